"""Plain CSV and TSV, with facts as `# key: value` lines above the header."""

import re
from collections.abc import Iterable

import numpy as np

import finfit

_ALIASES = {"vgs": "v_g", "vgf": "v_g", "vds": "v_d", "vgb": "v_b", "cgds": "c", "vbias": "v_g", "freq": "frequency"}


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
        known = {**{name.replace("_", ""): name for name in options.quantities}, **_ALIASES}
        columns = {}
        for position, title in enumerate(titles):
            name, _, unit = title.rstrip(") ").partition("(")
            if meaning := known.get(name.strip().lower().replace("_", "")):
                values = np.array([row[position] for row in rows], dtype=float)
                columns[meaning] = finfit.convert(values, unit, options.quantities[meaning].unit)
        if len(columns) < 2:
            raise finfit.ReadError(f"no drain current or capacitance column among: {', '.join(titles)}")
        return finfit.split_sweeps(columns, header)
