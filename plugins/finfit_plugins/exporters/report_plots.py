"""The report's figures."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

import finfit

_MOST_TRENDS = 4
_MOST_GROUPS = 10


def figure_of(plot: finfit.Plot | Mapping[str, Any]) -> Any:
    """As Plotly's JSON, styled for paper; None if there is nothing to see."""
    import plotly.graph_objects as go

    if isinstance(plot, finfit.Plot) and not (plot.surface or any(np.isfinite(t.y).any() for t in plot.traces)):
        return None
    figure = plot.to_figure() if isinstance(plot, finfit.Plot) else go.Figure(plot, skip_invalid=True)
    # A pinned figure of several panels needs more height than a plot does.
    height = min(max(0.75 * (figure.layout.height or 0), 290), 460)
    axis = {"gridcolor": "#e4e4e4", "zerolinecolor": "#bbb", "showline": True, "linecolor": "#888"}
    figure.update_layout(
        template="none", width=430, height=height, font_size=11, title_font_size=12, xaxis=axis, yaxis=axis
    )
    figure.update_layout(legend_font_size=9, margin={"t": 36}, font_color="#1c1c1c")
    record = json.loads(figure.to_json())
    for trace in record["data"]:
        # A browser keeps only a few WebGL canvases alive, and prints the others blank.
        trace["type"] = {"scattergl": "scatter"}.get(trace.get("type"), trace.get("type", "scatter"))
    return record if record["data"] else None


def front_plots(summary: finfit.Summary, in_full: bool) -> list[finfit.Plot]:
    """The first headline values against size. Where no size varies, the first fits, unless they follow anyway."""
    trends = [plot for item in summary.columns.values() if (plot := _trend(summary, item))]
    leads = [row.lead for row in summary if row.lead.plots and not in_full][:_MOST_TRENDS]
    fits = [replace(lead.plots[0], title=f"{lead.plots[0].title}: {lead.device.name}") for lead in leads]
    return trends[:_MOST_TRENDS] or fits


def _trend(summary: finfit.Summary, item: finfit.Quantity) -> finfit.Plot | None:
    known = [(row.device, row.values[item.name]) for row in summary if item.name in row.values]
    for varied, other, symbol in (("length", "width", "W"), ("width", "length", "L")):
        sized = [(device, value) for device, value in known if getattr(device, varied) and value.value is not None]
        sizes = {getattr(device, varied) for device, _ in sized}
        if len(sizes) < 2:
            continue
        groups: dict[tuple[int, float], list[tuple[float, float, float]]] = {}
        few = len({getattr(device, other) for device, _ in sized}) <= _MOST_GROUPS
        for device, value in sized:
            key = device.sign, (getattr(device, other) or 0.0) * few
            groups.setdefault(key, []).append((getattr(device, varied), float(value), value.uncertainty or np.nan))
        both = len({sign for sign, _ in groups}) > 1
        traces = []
        for (sign, level), points in sorted(groups.items()):
            parts = ["np"[sign < 0]] * both + [f"{symbol} = {finfit.format_number(level, 'm')}"] * bool(level)
            x, y, errors = zip(*points, strict=True)
            traces.append(finfit.Trace(x, y, ", ".join(parts), error=errors))
        x_axis = replace(finfit.quantity(varied), log=max(sizes) > 20 * min(sizes))
        return finfit.Plot(f"{item.label} against {varied}", x_axis, item, traces)
    return None
