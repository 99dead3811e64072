"""One method's results as a table whose every column can be an axis, a group or a filter."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from finfit import Quantity, Result, ResultTable, Value, format_number, quantity
from finfit.base.units import show_unit
from finfit_dashboard.widgets.text import fact_label, is_short, short_names

DEVICE, STATUS, WIDTH, LENGTH = "identity:device", "status:status", "fact:width", "fact:length"
POLARITY, INVERSE_LENGTH = "fact:polarity", "fact:inverse_length"
AS_MEASURED, PER_WIDTH, PER_FIN = "as it is", "per µm of effective width", "per fin"
SCALES = (AS_MEASURED, PER_WIDTH, PER_FIN)
UNKNOWN = "not stated"
# A method that gives `v_th` from the data may give `v_th_model` from what it fitted.
MODELLED = "_model"
# Values in these units grow with the size of the device.
_EXTENSIVE_UNITS = {"A": "A/um", "S": "S/um", "A/V": "A/(V um)", "A/V^2": "A/(V^2 um)", "F": "F/um"}
_NUMBER_WITH_UNIT = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?) ?([A-Za-zµ°%][\w/^-]{0,10})")


class Sheet:
    """`frame` has a row per result, in order, and columns named `kind:name`; `axes` declares each of them."""

    def __init__(self, results: Sequence[Result]) -> None:
        self.results = results
        table = ResultTable()
        rows = [table.row(result) for result in results]
        self.axes: dict[str, Quantity] = {}
        columns: dict[str, Any] = {}
        for column in table.headers():
            if column.kind in ("text", "flags", "stderr") or column.name == "method":
                continue
            key = f"{column.kind}:{column.name}"
            key += f":{column.unit}" if key in columns else ""
            cells = [row.get(column) for row in rows]
            if not all(map(is_short, cells)):
                continue
            values, unit = _numeric_if_possible(cells, column.unit, column.kind)
            if column.kind == "condition" and unit in ("V", "K"):
                values = values.round(3 if unit == "V" else 0) + 0.0  # read-back biases are one level
            label = fact_label(column.name) if column.kind == "fact" else table.labels[column]
            columns[key], self.axes[key] = values, Quantity(column.name, unit, label)
        folders = [next(iter(result.sources), "").rpartition("/")[0] or None for result in results]
        if "fact:folder" not in columns and len(set(folders)) > 1:
            columns["fact:folder"], self.axes["fact:folder"] = pd.Series(folders, dtype=object), quantity("folder")
        if LENGTH in columns:
            columns[INVERSE_LENGTH] = 1e-6 / columns[LENGTH]
            self.axes[INVERSE_LENGTH] = Quantity("inverse_length", "1/um", "Inverse length 1/L")
        self.frame = pd.DataFrame(columns)
        self.values = [key for key in columns if key.startswith("value:") and self.frame[key].notna().any()]
        describing = [key for key in columns if not key.startswith(("value:", "uncertainty:"))]
        self.varying = [key for key in describing if self.frame[key].nunique(dropna=False) > 1 and key != DEVICE]
        self.varying.append(DEVICE)
        self.short_names = short_names(dict.fromkeys(self.frame[DEVICE]))
        self._sizes = {per: np.array([size_of(result, per) for result in results]) for per in SCALES}

    def usual_value(self, headlines: Sequence[str]) -> str:
        """Of the values that most results have: a headline, one with a model beside it, or else the first."""
        counts = self.frame[self.values].count()
        common = [key for key in self.values if 2 * counts[key] >= counts.max()]
        leading = [key for name in headlines if (key := f"value:{name}") in common]
        modelled = [key for key in common if key + MODELLED in self.axes]
        return [*leading, *modelled, *(key for key in common if counts[key] == counts.max())][0]

    def is_stepped(self, key: str) -> bool:
        """Whether any device has results at several levels of it."""
        return len(self.frame[[DEVICE, key]].drop_duplicates()) > len(self.short_names)

    def value_at(self, row: int, name: str, per: str) -> Value:
        value = self.results[row][name]
        return value if per == AS_MEASURED else value.scaled(1 / self._sizes[per][row])

    def label(self, key: str) -> str:
        label = self.axes[key].label
        twin = key.startswith("fact:") and f"value:{key[5:]}" in self.axes
        unit = f" ({show_unit(self.axes[key].unit)})" if key.count(":") > 1 else ""
        return f"{label} (stated)" if twin else label + unit

    def is_numeric(self, key: str) -> bool:
        return bool(pd.api.types.is_float_dtype(self.frame[key]))

    def levels(self, key: str, rows: pd.DataFrame | None = None) -> list[Any]:
        """A column's distinct values in order, with UNKNOWN last if some rows have none."""
        column = (self.frame if rows is None else rows)[key]
        return [*sorted(column.dropna().unique().tolist()), *([UNKNOWN] if column.isna().any() else [])]

    def level_name(self, key: str, level: Any) -> str:
        return level if isinstance(level, str) else format_number(level, self.axes[key].unit)

    def scalable(self, value: str) -> bool:
        return self.axes[value].unit in _EXTENSIVE_UNITS

    @cached_property
    def has_scalable_curves(self) -> bool:
        return any(plot.y.unit in _EXTENSIVE_UNITS for result in self.results for plot in result.plots)

    def points(self, rows: pd.DataFrame, value: str, per: str = AS_MEASURED) -> tuple[pd.DataFrame, Quantity]:
        """The rows with columns `y`, `error` and perhaps `modelled`, and y's axis. What is unknown is NaN."""
        sizes = self._sizes[per][rows.index]
        errors = rows[value.replace("value:", "uncertainty:", 1)].astype(float)
        points = rows.assign(y=rows[value].astype(float) / sizes, error=errors / sizes)
        if value + MODELLED in rows:
            points["modelled"] = rows[value + MODELLED].astype(float) / sizes
        return points, scaled_axis(self.axes[value], per)


def at_level(rows: pd.DataFrame, key: str, *levels: Any) -> pd.DataFrame:
    return rows[rows[key].isin(levels) | (rows[key].isna() & (UNKNOWN in levels))]


def size_of(result: Result, per: str) -> float:
    device = result.device
    if per == PER_WIDTH:
        return (device.effective_width or np.nan) * 1e6
    if per == PER_FIN:
        return (device.fins or 1) * (device.multiplier or 1) if device.fins or device.height else np.nan
    return 1.0


def scaled_axis(axis: Quantity, per: str) -> Quantity:
    if per == PER_WIDTH:
        return replace(axis, unit=_EXTENSIVE_UNITS.get(axis.unit, f"{axis.unit}/um"), label=f"{axis.label} per width")
    return replace(axis, label=f"{axis.label} per fin") if per == PER_FIN else axis


def _numeric_if_possible(cells: list[Any], unit: str, kind: str) -> tuple[pd.Series, str]:
    """Tags such as "3 nm" become numbers, if they all have one unit."""
    known = [cell for cell in cells if cell is not None]
    if not any(isinstance(cell, str) for cell in known):
        return pd.Series([np.nan if cell is None else float(cell) for cell in cells], dtype=float), unit
    matches = {cell: _NUMBER_WITH_UNIT.fullmatch(str(cell)) for cell in known} if kind == "fact" else {}
    units = {match and match[2] for match in matches.values()}
    if len(units) == 1 and (tag_unit := units.pop()):
        numbers = pd.to_numeric(pd.Series([(m := matches.get(cell)) and m[1] for cell in cells]), errors="coerce")
        return numbers.astype(float), tag_unit
    return pd.Series([None if cell is None else str(cell) for cell in cells], dtype=object), unit
