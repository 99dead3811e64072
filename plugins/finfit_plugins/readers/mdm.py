"""Keysight IC-CAP .mdm files."""

import re
from collections.abc import Iterator

import numpy as np

import finfit

_FACTS = {"MAIN.W": "width", "MAIN.L": "length", "MAIN.M": "multiplier"}


def _quantity(name: str) -> str:
    name = name.lower()
    return "c" if name[0] == "c" else "v_g" if name == "vbc" else f"{name[0]}_{name[1:]}"


class MdmReader(finfit.Reader):
    """Keysight IC-CAP measured data."""

    name = "mdm"
    title = "IC-CAP .mdm"

    def detect(self, source: finfit.Source) -> float:
        return float(b"BEGIN_HEADER" in source.data[:4096])

    def read(self, source: finfit.Source, options: finfit.ReadOptions) -> Iterator[finfit.Sweep]:
        head, *blocks = source.data.decode("latin-1").split("BEGIN_DB")
        stated = dict(re.findall(r'^\s*(\S+) "(.*)"', head, re.M))
        header: dict[str, object] = {
            fact: finfit.parse_number(stated[key]) for key, fact in _FACTS.items() if key in stated
        }
        if "TEMP" in stated:
            header["temperature"] = f"{stated['TEMP']} C"
        if "TYPE" in stated:
            header["polarity"] = "n" if stated["TYPE"] == "1" else "p"
        sign = -1 if re.search(r"^\s*vg +V +B G", head, re.M) else 1
        for block in blocks:
            variables, _, table = block.partition("#")
            names, _, rows = table.partition("END_DB")[0].partition("\n")
            values = np.array(rows.split(), dtype=float).reshape(-1, len(names.split()))
            columns = dict(zip(map(_quantity, names.split()), values.T, strict=True))
            if sign < 0:
                columns["v_g"] = -columns["v_g"]
            biases = {_quantity(name): value for name, value in re.findall(r"ICCAP_VAR (\S+) +(\S+)", variables)}
            yield from finfit.split_sweeps(columns, {**header, **biases})
