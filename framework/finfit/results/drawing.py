"""Draws a Plot with Plotly, for the dashboard, reports and notebooks alike."""

import html
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from finfit.base.declarations import Quantity
from finfit.base.frozen import Array
from finfit.base.quantities import QUANTITIES
from finfit.base.units import engineering_unit
from finfit.results.plot import Plot, Surface, Trace

# After Okabe and Ito: told apart with any colour vision, on light and on dark. Symbols and dashes vary too.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#9C8F00", "#8A8A8A")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "star", "hexagon", "cross", "pentagon")
DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
GREY = "#8A8A8A"
_MAX_LEGEND = 16
_MAX_DRAWN_POINTS = 4000
# A symbol such as V_th, and not a part of a name such as SG13_nmos or W10_L2.
_SUBSCRIPT = re.compile(r"((?<![\w~-])Δ?[A-Za-z]|[α-ω])_([A-Za-z0-9]{1,5}(?:,[a-z0-9]+)?)(?![\w~])")


def plain_text(text: object) -> str:
    """Text that Plotly shows as it is, whatever it looks like."""
    return html.escape(str(text), quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def rich_text(label: str) -> str:
    """A label as HTML, with `V_th` subscripted and all else inert."""
    return _SUBSCRIPT.sub(r"\1<sub>\2</sub>", plain_text(label))


class Scale:
    """How one axis shows its numbers: in the engineering unit that suits them, or as magnitudes on a log scale."""

    def __init__(self, axis: Quantity, columns: Sequence[Array]) -> None:
        values = np.concatenate([np.ravel(column) for column in columns]) if columns else np.zeros(0)
        values = values[np.isfinite(values)]
        self.log, self._sizes = axis.log, np.abs(values)
        largest, least = self._sizes.max(initial=0.0), self._sizes[self._sizes > 0].min(initial=np.inf)
        # What the instrument sets or reads keeps its plain unit where a prefix would serve only one end.
        measured = axis.name in QUANTITIES and (axis.log or (axis.unit == "V" and largest > 0.05))
        plain = measured or (axis.log and largest > 1e5 * least)
        self.factor, self.unit = engineering_unit(1.0 if plain or not largest else float(largest), axis.unit)
        label = rich_text(axis.label)
        if axis.log and len(values) and np.median(values) < 0:
            label = f"|{label}|"
        self.title = f"{label} ({plain_text(self.unit)})" if self.unit else label

    def __call__(self, values: Array) -> Array:
        return np.where(values != 0, np.abs(values), np.nan) / self.factor if self.log else values / self.factor

    def layout(self) -> dict[str, Any]:
        layout: dict[str, Any] = {"title": {"text": self.title}, "exponentformat": "power", "automargin": True}
        layout["type"] = "log" if self.log else "linear"
        sizes = self._sizes[self._sizes > 0] / self.factor
        if self.log and len(sizes) and 3 < sizes.max() / sizes.min() < 1e5:
            # Plotly's own ticks here are a crowd of bare digits between the decades.
            if sizes.max() / sizes.min() > 300:
                return {**layout, "dtick": 1}
            plain = sizes.min() > 1e-4 and sizes.max() < 1e5
            return {**layout, "dtick": "D2", "minorloglabels": "complete", "tickformat": "~f" if plain else ".0e"}
        return layout


def drawn_step(points: int) -> int:
    """Of a long trace, only every so many points are drawn."""
    return 1 + points // _MAX_DRAWN_POINTS


def base_layout(title: str) -> dict[str, Any]:
    return {
        "title": {"text": rich_text(title), "font": {"size": 15}},
        "margin": {"l": 10, "r": 10, "t": 36, "b": 10},
        "height": 400,
        "hovermode": "closest",
    }


def draw(plot: Plot, residuals: Plot | None = None) -> Any:
    """`residuals` go into a strip below, on the same x axis."""
    import plotly.graph_objects as go

    below = residuals.traces if residuals else ()
    shown: list[Any] = [*plot.traces, *([plot.surface] if plot.surface else [])]
    x_scale = Scale(plot.x, [item.x for item in shown])
    y_scale = Scale(plot.y, [item.y for item in shown])
    names = list(dict.fromkeys(trace.name for trace in (*plot.traces, *below) if trace.role != "left_out"))
    with_points = {trace.name for trace in plot.traces if trace.role == "data"}
    data = _contours(plot.surface, x_scale, y_scale) if plot.surface else []
    in_legend = set()
    for trace in plot.traces:
        index = 0 if trace.role == "left_out" else names.index(trace.name)
        for drawn in _draw_trace(trace, index, trace.name in with_points, x_scale, y_scale):
            listed = bool(trace.name) and trace.role != "band" and trace.name not in in_legend
            in_legend.add(trace.name if listed else "")
            name = rich_text(trace.name)
            data.append({"name": name, "legendgroup": name, "showlegend": listed, **drawn})
    layout: dict[str, Any] = {
        **base_layout(plot.title),
        "xaxis": x_scale.layout(),
        "yaxis": {**y_scale.layout(), **_data_range(plot, y_scale)},
        "showlegend": len(names) <= _MAX_LEGEND,
    }
    if residuals:
        strip = Scale(residuals.y, [trace.y for trace in below])
        for trace in (trace for trace in below if trace.role != "left_out"):
            own = {"name": rich_text(trace.name), "legendgroup": rich_text(trace.name), "yaxis": "y3"}
            drawn_below = _draw_trace(trace, names.index(trace.name), True, x_scale, strip)
            data += [{**drawn, **own, "showlegend": False} for drawn in drawn_below]
        title = {"text": strip.title.replace(" (", "<br>(").replace(", ", ",<br>"), "font": {"size": 12}}
        layout["yaxis3"] = {**strip.layout(), "title": title, "domain": [0, 0.2], "zeroline": True, "nticks": 4}
        layout["yaxis"]["domain"], layout["xaxis"]["anchor"] = [0.24, 1], "y3"
    if any(drawn.get("yaxis") == "y2" for drawn in data):
        layout["yaxis2"] = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    if plot.surface:
        layout["legend"] = {"orientation": "h", "y": 1.0, "yanchor": "bottom", "x": 0.45}
        for name, scale, values in (("xaxis", x_scale, plot.surface.x), ("yaxis", y_scale, plot.surface.y)):
            ends = scale(np.array([values.min(), values.max()]))
            layout[name]["range"] = np.log10(ends) if scale.log else ends
    return go.Figure(data, layout)


def _data_range(plot: Plot, scale: Scale) -> dict[str, Any]:
    """On a log axis, a model that runs on for ten decades below the noise must not flatten the data."""
    points = [scale(trace.y) for trace in plot.traces if trace.role in ("data", "left_out")]
    lines = [scale(trace.y) for trace in plot.traces if trace.role == "fit"]
    if not (scale.log and points and np.isfinite(np.concatenate(points)).any()):
        return {}
    low, high = (np.log10(np.nanmin(np.concatenate(points))), np.log10(np.nanmax(np.concatenate(points + lines))))
    return {"range": [low - 0.05 * (high - low) - 0.05, high + 0.05 * (high - low) + 0.05]}


def _draw_trace(trace: Trace, index: int, has_points: bool, x_scale: Scale, y_scale: Scale) -> list[dict[str, Any]]:
    shown = slice(None, None, drawn_step(len(trace.x)))
    x, y = x_scale(trace.x[shown]), y_scale(trace.y[shown])
    colour, symbol = COLOURS[index % len(COLOURS)], SYMBOLS[index % len(SYMBOLS)]
    drawn: dict[str, Any] = {"type": "scatter", "x": x, "y": y, "mode": "markers"}
    error = None if trace.error is None else trace.error[shown] / y_scale.factor
    if trace.role == "band":
        known = np.isfinite(y) & np.isfinite(np.nan if error is None else error)
        if error is None or not known.any():
            return []
        x, y, error = x[known], y[known], error[known]
        lower = np.maximum(y - error, y / 100) if y_scale.log else y - error
        outline = {"x": np.r_[x, x[::-1]], "y": np.r_[y + error, lower[::-1]], "mode": "lines", "line": {"width": 0}}
        return [{**drawn, **outline, "fill": "toself", "fillcolor": colour, "opacity": 0.25, "hoverinfo": "skip"}]
    if error is not None:
        drawn["error_y"] = {"array": error, "thickness": 1, "color": colour}
    if trace.role == "left_out":
        drawn["marker"] = {"symbol": "x-thin-open", "color": GREY, "size": 7}
        # A point with no reading has no height, and is marked along the bottom edge.
        blank = x[~np.isfinite(trace.y[shown])]
        return [drawn, {**drawn, "x": blank, "y": np.full(len(blank), 0.02), "yaxis": "y2"}][: 2 if len(blank) else 1]
    if trace.role in ("fit", "guide"):
        dash = "dash" if trace.role == "guide" else "solid" if has_points else DASHES[index % len(DASHES)]
        drawn |= {"mode": "lines", "line": {"color": colour, "dash": dash, "width": 2 if trace.role == "fit" else 1.3}}
    elif trace.role == "marker":
        drawn["marker"] = {"symbol": f"{symbol}-open", "color": colour, "size": 13, "line": {"width": 2.5}}
    else:
        drawn["marker"] = {"symbol": symbol, "color": colour, "size": 7 if len(x) < 20 else 5 if len(x) < 150 else 3}
    return [drawn]


def _contours(surface: Surface, x_scale: Scale, y_scale: Scale) -> list[dict[str, Any]]:
    z_scale = Scale(surface.quantity, [surface.z])
    transform = (lambda z: np.log10(z_scale(z))) if z_scale.log else z_scale
    grid: dict[str, Any] = {
        "type": "contour",
        "x": x_scale(surface.x),
        "y": y_scale(surface.y),
        "z": transform(surface.z),
    }
    title = f"log<sub>10</sub> {z_scale.title}" if z_scale.log else z_scale.title
    colorbar = {"title": {"text": title, "side": "right"}, "exponentformat": "power"}
    drawn: list[dict[str, Any]] = [
        {**grid, "colorscale": "Viridis", "colorbar": colorbar, "line": {"width": 0.3}, "name": ""}
    ]
    known = grid["z"][np.isfinite(grid["z"])]
    if len(known) and np.ptp(ends := np.percentile(known, [3, 97])) > 0:
        # One wild corner would else leave a single colour for all the rest.
        drawn[0] |= {"zmin": ends[0], "zmax": ends[1], "ncontours": 20}
    if surface.level is not None:
        level = float(transform(np.array(surface.level)))
        contours = {"type": "constraint", "operation": "=", "value": level, "showlabels": True}
        line = {"color": "#FF5A36", "width": 3}
        drawn.append({**grid, "contours": contours, "line": line, "showscale": False, "showlegend": False})
    return drawn
