"""The summary's trends against size, and its gallery of curves. Each point carries its row."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go

from finfit import Plot, Result, format_number, quantity
from finfit.base.frozen import Array
from finfit.results.drawing import GREY, Scale, base_layout, plain_text
from finfit_dashboard.summary.devices import VERDICT_COLOURS, VERDICTS, Devices

GALLERY_ACROSS = 8
_CELL_POINTS, _CELL_CURVES, _CELL_HEIGHT = 40, 5, 125
# From blue through green to purple: clear on light and on dark, and unlike the colours of the verdicts.
_RAMP = [[0, "#56B4E9"], [0.35, "#0072B2"], [0.7, "#009E73"], [1, "#B565A7"]]
_SMALL = {"size": 12}


def usual_values(devices: Devices) -> list[str]:
    """The first two headlines and, if there is one, the first current among the rest."""
    columns = devices.summary.columns
    names = [name for name in columns if any(cell and isinstance(cell.value, float) for cell in devices.cells[name])]
    return [*names[:2], *sorted(names[2:], key=lambda name: not columns[name].unit.startswith("A"))[:1]]


def _varying_sizes(devices: Devices) -> list[str]:
    order: list[str] = [name for name in ("length", "width", "height", "area", "fins") if name in devices.sizes]
    return [name for name in order if len(np.unique(devices.sizes[name][devices.sizes[name] > 0])) > 1][:2]


def _is_wide(values: Array, ratio: float) -> bool:
    sizes = np.abs(values[np.isfinite(values)])
    return bool(len(sizes) and sizes.min() > 0 and sizes.max() > ratio * sizes.min())


def trends_figure(devices: Devices, names: Sequence[str], shown: Array, height: int) -> go.Figure:
    """A row for each value and a column for each size, coloured by the other size. `shown` are rows."""
    sizes = _varying_sizes(devices) or [""]
    layout: dict[str, Any] = {**base_layout(""), "height": height, "showlegend": False, "clickmode": "event+select"}
    data, hover = [], np.array([plain_text(devices.names[row]) for row in shown.tolist()])
    for level, name in enumerate(names):
        values, errors = (column[shown] for column in devices.numbers(name))
        item = replace(devices.summary.columns[name], label=devices.labels[name], log=_is_wide(values, 30))
        scale, y_name = Scale(item, [values]), f"y{level + 1 if level else ''}"
        top = 1 - level / len(names)
        title = {"text": scale.title, "font": _SMALL, "standoff": 6}
        domain = [top - 0.9 / len(names), top]
        layout[f"yaxis{y_name[1:]}"] = {**scale.layout(), "title": title, "domain": domain, "anchor": "x"}
        for column, size in enumerate(sizes):
            x_name = "x2" if column else "x"
            x, axis = _size_axis(devices, size, shown)
            span = [0.52 * column, 0.52 * column + 0.48] if len(sizes) > 1 else [0, 1]
            layout[f"xaxis{x_name[1:]}"] = {**axis, "domain": span, "anchor": "free", "position": 0.1 / len(names)}
            place = {"type": "scatter", "mode": "markers", "xaxis": x_name, "yaxis": y_name}
            carried = np.column_stack([shown, np.full(len(shown), level)]).astype(np.int32)
            marker = _marker(devices, sizes[1 - column] if len(sizes) > 1 else "", shown, span, with_key=not level)
            bars = {"array": errors / scale.factor, "thickness": 1, "width": 0, "color": GREY}
            said = "%{hovertext}<br>%{y:.4~g} " + plain_text(scale.unit) + "<extra></extra>"
            y = scale(values)
            points = {"x": x, "y": y, "error_y": bars, "marker": marker, "customdata": carried}
            data.append({**place, **points, "hovertext": hover, "hovertemplate": said})
            for verdict in ("suspect", "bad"):
                if (own := devices.verdicts[shown] == verdict).any():
                    ring = {
                        "symbol": "circle-open",
                        "size": 15,
                        "color": VERDICT_COLOURS[verdict],
                        "line": {"width": 2},
                    }
                    data.append({**place, "x": x[own], "y": y[own], "marker": ring, "hoverinfo": "skip"})
        for limit in (end for end in devices.summary.limits.get(name, ()) if end is not None):
            height_of = float(scale(np.array(limit)))
            line = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "yref": y_name, "y0": height_of, "y1": height_of}
            style = {"color": VERDICT_COLOURS["bad"], "dash": "dash", "width": 1}
            layout.setdefault("shapes", []).extend([{**line, "line": style}] * math.isfinite(height_of))
    layout["margin"] = {**layout["margin"], "t": 78 if len(sizes) > 1 else 36, "b": 34}
    return go.Figure(data, layout, _validate=False)


def _sparse(scale: Scale) -> dict[str, Any]:
    """A small panel has room for the decades of a log axis, and no more."""
    layout = scale.layout()
    return {**layout, "dtick": 1} if layout.get("dtick") == "D2" else layout


def _size_axis(devices: Devices, size: str, shown: Array) -> tuple[Array, dict[str, Any]]:
    if not size:
        names = np.array([plain_text(devices.short_names[devices.names[row]]) for row in shown.tolist()])
        return names, {"type": "category", "categoryorder": "category ascending", "automargin": True}
    values = devices.sizes[size][shown]
    scale = Scale(replace(quantity(size), log=_is_wide(values, 20)), [values])
    return scale(values), {**_sparse(scale), "title": {"text": scale.title, "font": _SMALL, "standoff": 6}}


def _marker(devices: Devices, size: str, shown: Array, span: Sequence[float], with_key: bool) -> dict[str, Any]:
    marker: dict[str, Any] = {"size": 7 if len(shown) < 200 else 4, "color": VERDICT_COLOURS["good"]}
    sizes = devices.sizes[size][shown] if size else np.zeros(0)
    if not (known := sizes[sizes > 0]).size or known.min() == known.max():
        return marker
    ends, item = np.array([known.min(), known.max()]), quantity(size)
    symbol = item.label.split()[-1]
    key: dict[str, Any] = {
        "orientation": "h",
        "x": sum(span) / 2,
        "len": 0.3,
        "y": 1.0,
        "yanchor": "bottom",
        "thickness": 6,
        "ypad": 4,
    }
    key |= {
        "tickvals": np.log(ends),
        "ticktext": [f"{symbol} = {format_number(end, item.unit)}" for end in ends],
        "tickfont": _SMALL,
    }
    key["outlinewidth"] = 0
    return marker | {"color": np.log(sizes), "colorscale": _RAMP, "showscale": with_key, "colorbar": key}


def _first_curves(result: Result) -> Plot | None:
    return next((plot for plot in result.plots if any(trace.role == "data" for trace in plot.traces)), None)


def gallery_figure(devices: Devices, rows: Sequence[int]) -> go.Figure:
    """The measured curves of each device's leading fit. Like plots share their scales, so that they compare."""
    curves: dict[int, tuple[Any, list[tuple[Array, Array]]]] = {}
    for row in rows:
        if plot := _first_curves(devices.result(row)):
            traces = [trace for trace in plot.traces if trace.role == "data" and len(trace.x)]
            drawn = [
                (_along(t.x, plot.x.log), _along(t.y, plot.y.log))
                for t in traces[:: math.ceil(len(traces) / _CELL_CURVES) or 1]
            ]
            curves[row] = (plot.x.name, plot.y.name, plot.y.log, devices.signs[row]), drawn
    ranges = {
        kind: [_range([one[side] for other, own in curves.values() if other == kind for one in own]) for side in (0, 1)]
        for kind in {kind for kind, _ in curves.values()}
    }
    lines: dict[str, list[Array]] = {verdict: [] for verdict in VERDICTS}
    corners = np.array([(k % GALLERY_ACROSS, -(k // GALLERY_ACROSS)) for k in range(len(rows))], dtype=float)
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
    names = [devices.short_names[devices.names[row]] for row in rows]
    marks = [VERDICTS[devices.verdicts[row]][:2].replace("✓ ", "") for row in rows]
    texts = [
        mark + plain_text(name if len(name) < 23 else f"{name[:21]}…") for mark, name in zip(marks, names, strict=True)
    ]
    labels = {"x": corners[:, 0] + 0.5, "y": corners[:, 1] + 0.86, "text": texts, "textfont": {"size": 11}}
    data.append({"type": "scatter", "mode": "text", **labels, "hoverinfo": "skip"})
    # Unseen and as large as its cell, so that a click anywhere on the curves finds the device.
    targets = {"x": corners[:, 0] + 0.5, "y": corners[:, 1] + 0.45, "customdata": [[row, -1] for row in rows]}
    targets |= {"marker": {"size": 0.9 * _CELL_HEIGHT, "color": "rgba(0,0,0,0)", "symbol": "square"}}
    hover = [f"{plain_text(devices.names[row])}: {devices.verdicts[row]}" for row in rows]
    data.append({"type": "scatter", "mode": "markers", **targets, "hovertext": hover, "hoverinfo": "text"})
    levels = math.ceil(len(rows) / GALLERY_ACROSS)
    frames = [
        {"type": "rect", "x0": x + 0.03, "x1": x + 0.97, "y0": y + 0.03, "y1": y + 0.97, "layer": "below"}
        | {"line": {"color": "rgba(128,128,128,0.3)", "width": 1}}
        for x, y in corners.tolist()
    ]
    hidden = {"visible": False, "fixedrange": True}
    layout = {**base_layout(""), "height": _CELL_HEIGHT * levels + 46, "showlegend": False, "shapes": frames}
    layout |= {"xaxis": {**hidden, "range": [0, GALLERY_ACROSS]}, "yaxis": {**hidden, "range": [1 - levels, 1]}}
    return go.Figure(data, {**layout, "clickmode": "event+select"}, _validate=False)


def _along(values: Array, log: bool) -> Array:
    values = values[:: math.ceil(len(values) / _CELL_POINTS)]
    return np.log10(np.where(values != 0, np.abs(values), np.nan)) if log else values


def _range(columns: Sequence[Array]) -> tuple[float, float]:
    values = np.concatenate([*columns, np.zeros(0)])
    values = values[np.isfinite(values)]
    return (float(values.min()), float(np.ptp(values)) or 1.0) if len(values) else (0.0, 1.0)
