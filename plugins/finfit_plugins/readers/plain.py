"""Plain CSV and TSV, with facts as `# key: value` lines above the header."""

import re
from collections.abc import Iterable

import numpy as np

import finfit

_ALIASES = {"vgs": "v_g", "vgf": "v_g", "vds": "v_d", "vgb": "v_b", "cgds": "c", "vbias": "v_g", "freq": "frequency"}
_ALIASES |= {"f": "frequency", "cp": "c", "cm": "c", "rm": "r_parallel", "rp": "r_parallel", "d": "dissipation"}
_ALIASES |= {"cs": "c_series", "rs": "r_series", "cpab": "c", "gpab": "g", "dcvab": "v_g", "fab": "frequency", "ch": "c"}
_FORMS = {"c_series": "F", "r_series": "ohm", "r_parallel": "ohm", "dissipation": "", "g_over_omega": "F"}


class PlainReader(finfit.Reader):
    """A table of text."""

    name = "table"
    title = "Text table"

    def detect(self, source: finfit.Source) -> float:
        return 0.0 if b"\0" in source.data[:4096] else 0.1

    def read(self, source: finfit.Source, options: finfit.ReadOptions) -> Iterable[finfit.Sweep]:
        lines = source.data.decode("utf-8-sig", "replace").splitlines()
        header = dict(re.findall(r"^# *(\w+): *(.*)", "\n".join(lines), re.M))
        if "device" in header:
            header["name"] = header.pop("device")
        titles, *rows = [re.split("[,\t]", line) for line in lines if line.strip() and line[0] != "#"]
        if re.match(r"[-+\d]", titles[0]):
            titles, rows = [""] * len(titles), [titles, *rows]
        units = {**{name: item.unit for name, item in options.quantities.items()}, **_FORMS}
        known = {**{name.replace("_", ""): name for name in units}, **_ALIASES}
        mapped = {key.lower(): value for key, value in options.columns.items()}
        columns = {}
        for position, title in enumerate(titles):
            title = mapped.get(str(position + 1), mapped.get(title.lower(), title)).replace(":", "(")
            name, _, unit = title.rstrip(") ").partition("(")
            if meaning := known.get(name.strip().lower().replace("_", "")):
                values = np.array([row[position] for row in rows if len(row) > 1], dtype=float)
                key = meaning + "_per_area" * (unit.endswith("/cm^2") and units[meaning] in "FS")
                columns[key] = finfit.convert(values, unit.removesuffix("/cm^2" * (key != meaning)), units[meaning])
        if len(columns) < 2:
            raise finfit.ReadError(f"no drain current or capacitance column among: {', '.join(titles)}")
        return finfit.split_sweeps(columns, header)
