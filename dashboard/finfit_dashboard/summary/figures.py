"""The summary's trends against size. Each point carries its row."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go

from finfit import format_number, quantity
from finfit.base.frozen import Array
from finfit.results.drawing import GREY, Scale, base_layout, plain_text
from finfit_dashboard.summary.devices import VERDICT_COLOURS, Devices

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
