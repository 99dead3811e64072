"""Plots through the results of a swept prediction."""

import numpy as np

from finfit.base.declarations import Quantity
from finfit.base.units import format_number
from finfit.results.collection import Results
from finfit.results.plot import Plot, Surface, Trace
from finfit.results.result import Result

_WARNED = "with a warning"


def _value(result: Result, name: str) -> float:
    value = result.values[name].value if name in result.values else None
    return np.nan if value is None else value


def _warned(results: Results, x: Quantity, y: Quantity, y_is_swept: bool) -> list[Trace]:
    warned = [result for result in results if result.status == "warning"]
    heights = [result.conditions[y.name] if y_is_swept else _value(result, y.name) for result in warned]
    return [Trace([result.conditions[x.name] for result in warned], heights, _WARNED, "left_out")] if warned else []


def line_plot(results: Results, x: Quantity, y: Quantity, stepped: Quantity | None = None) -> Plot:
    """The value `y` against the swept `x`, with a line for each level of `stepped`."""
    lines: dict[str, list[Result]] = {}
    for result in results:
        name = f"{stepped.label} = {format_number(result.conditions[stepped.name], stepped.unit)}" if stepped else ""
        lines.setdefault(name, []).append(result)
    traces = [
        Trace([result.conditions[x.name] for result in line], [_value(result, y.name) for result in line], name, "fit")
        for name, line in lines.items()
    ]
    return Plot("", x, y, [*traces, *_warned(results, x, y, False)])


def contour_plot(results: Results, x: Quantity, y: Quantity, z: Quantity, level: float | None) -> Plot:
    across, up = (np.unique([result.conditions[axis.name] for result in results]) for axis in (x, y))
    grid = np.full((len(up), len(across)), np.nan)
    for result in results:
        row, column = np.searchsorted(up, result.conditions[y.name]), np.searchsorted(across, result.conditions[x.name])
        grid[row, column] = _value(result, z.name)
    return Plot("", x, y, _warned(results, x, y, True), surface=Surface(across, up, grid, z, level))
