"""A small plot of each device's measured curves, all in one figure. Each cell carries its row."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from finfit import Plot, Result, Sweep
from finfit.base.frozen import Array
from finfit.results.drawing import base_layout, plain_text
from finfit_dashboard.summary.devices import VERDICT_COLOURS, VERDICTS, Devices

_CELL_POINTS, _CELL_CURVES = 40, 5
# In pixels, of a gallery that stands beside the table.
_GALLERY_WIDTH, _LETTER_WIDTH = 190, 5.6


def _first_curves(result: Result) -> Plot | None:
    return next((plot for plot in result.plots if any(trace.role == "data" for trace in plot.traces)), None)


def _curves(devices: Devices, rows: Sequence[int], sweeps: Mapping[str, Sequence[Sweep]]) -> dict[int, Any]:
    """By row, the kind of plot and its curves. A rejected device has no plot, and is drawn as the others are."""
    plots = {row: _first_curves(devices.result(row)) for row in rows}
    usual, curves = next(filter(None, plots.values()), None), {}
    for row, own in plots.items():
        if not (plot := own or usual):
            continue
        x, y = plot.x, plot.y
        if own:
            pairs = [(trace.x, trace.y) for trace in own.traces if trace.role == "data" and len(trace.x)]
        else:
            raw = sweeps.get(devices.names[row], ())
            pairs = [(sweep.x, sweep[y.name]) for sweep in raw if sweep.swept == x.name and y.name in sweep.data]
        drawn = [(_along(a, x.log), _along(b, y.log)) for a, b in pairs[:: math.ceil(len(pairs) / _CELL_CURVES) or 1]]
        curves[row] = (x.name, y.name, y.log, devices.signs[row]), drawn
    return curves


def _labels(devices: Devices, rows: Sequence[int], letters: int) -> Iterator[str]:
    """Their names, or their W/L where the names are too long to tell apart in a cell."""
    names = [devices.short_names[devices.names[row]].removeprefix("…") for row in rows]
    by_size = max(map(len, names)) > letters
    for row, text in zip(rows, names, strict=True):
        mark, device = VERDICTS[devices.verdicts[row]][:2].replace("✓ ", ""), devices.rows[row].device
        if by_size and device.width and device.length:
            factor, unit = (1e-9, "nm") if max(device.width, device.length) < 1e-7 else (1e-6, "µm")
            text = f"{device.width / factor:.4g}/{device.length / factor:.4g} {unit}"
        yield plain_text(mark + (text if len(text) <= letters else f"{text[: letters - 1]}…"))


def gallery_figure(
    devices: Devices, rows: Sequence[int], across: int, sweeps: Mapping[str, Sequence[Sweep]]
) -> go.Figure:
    """The measured curves of each device's leading fit. Like plots share their scales, so that they compare."""
    curves = _curves(devices, rows, sweeps)
    ranges = {
        kind: [_range([one[side] for other, own in curves.values() if other == kind for one in own]) for side in (0, 1)]
        for kind in {kind for kind, _ in curves.values()}
    }
    lines: dict[str, list[Array]] = {verdict: [] for verdict in VERDICTS}
    corners = np.array([(k % across, -(k // across)) for k in range(len(rows))], dtype=float)
    for row, corner in zip(rows, corners, strict=True):
        kind, drawn = curves.get(row, (None, []))
        for curve in drawn:
            shares = np.column_stack([(v - low) / size for v, (low, size) in zip(curve, ranges[kind], strict=True)])
            lines[devices.verdicts[row]] += [corner + [0.08, 0.08] + shares * [0.84, 0.66], np.full((1, 2), np.nan)]
    data: list[dict[str, Any]] = []
    for verdict, parts in lines.items():
        x, y = np.concatenate(parts or [np.zeros((0, 2))]).T
        style = {"color": VERDICT_COLOURS[verdict], "width": 1.3}
        data.append({"type": "scatter", "mode": "lines", "x": x, "y": y, "line": style, "hoverinfo": "skip"})
    width = _GALLERY_WIDTH / min(across, 2)
    height, letters = 0.78 * width, int(width / _LETTER_WIDTH)
    texts = list(_labels(devices, rows, letters))
    labels = {"x": corners[:, 0] + 0.5, "y": corners[:, 1] + 0.86, "text": texts, "textfont": {"size": 10}}
    data.append({"type": "scatter", "mode": "text", **labels, "hoverinfo": "skip"})
    # Unseen and as large as its cell, so that a click anywhere on the curves finds the device.
    targets = {"x": corners[:, 0] + 0.5, "y": corners[:, 1] + 0.45, "customdata": [[row, -1] for row in rows]}
    targets |= {"marker": {"size": 0.9 * height, "color": "rgba(0,0,0,0)", "symbol": "square"}}
    hover = [f"{plain_text(devices.names[row])}: {devices.verdicts[row]}" for row in rows]
    data.append({"type": "scatter", "mode": "markers", **targets, "hovertext": hover, "hoverinfo": "text"})
    levels = math.ceil(len(rows) / across)
    frames = [
        {"type": "rect", "x0": x + 0.03, "x1": x + 0.97, "y0": y + 0.03, "y1": y + 0.97, "layer": "below"}
        | {"line": {"color": "rgba(128,128,128,0.3)", "width": 1}}
        for x, y in corners.tolist()
    ]
    hidden = {"visible": False, "fixedrange": True}
    layout = {**base_layout(""), "height": round(height * levels), "showlegend": False, "shapes": frames}
    layout["margin"] = dict.fromkeys("lrtb", 0)
    layout |= {"xaxis": {**hidden, "range": [0, across]}, "yaxis": {**hidden, "range": [1 - levels, 1]}}
    return go.Figure(data, {**layout, "clickmode": "event+select"}, _validate=False)


def _along(values: Array, log: bool) -> Array:
    values = values[:: math.ceil(len(values) / _CELL_POINTS)]
    return np.log10(np.where(values != 0, np.abs(values), np.nan)) if log else values


def _range(columns: Sequence[Array]) -> tuple[float, float]:
    values = np.concatenate([*columns, np.zeros(0)])
    values = values[np.isfinite(values)]
    return (float(values.min()), float(np.ptp(values)) or 1.0) if len(values) else (0.0, 1.0)
