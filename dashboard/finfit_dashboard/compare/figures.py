"""The Compare page's figures. Every point carries its row, so that a click can open that fit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from finfit import Quantity, format_number
from finfit.results.drawing import COLOURS, DASHES, GREY, SYMBOLS, Scale, base_layout, plain_text, rich_text
from finfit_dashboard.compare.sheet import DEVICE, STATUS, Sheet, at_level

_FAIL = "#E5484D"
_MAX_LEGEND = 16
_MAX_GROUPS = 40
_MAX_LABELLED_CELLS = 160
_PATTERNS = ("", "/", ".", "x", "\\", "-", "+", "|")


@dataclass(frozen=True)
class Selection:
    """What to draw: `points` has columns `y` and `error` on `axis`, and `group` is a column or ""."""

    sheet: Sheet
    points: pd.DataFrame
    axis: Quantity
    group: str = ""
    limits: tuple[float | None, float | None] = (None, None)

    @property
    def scale(self) -> Scale:
        return Scale(self.axis, [self.points["y"].to_numpy()])

    def failing(self, rows: pd.DataFrame) -> pd.Series:
        low, high = self.limits
        return (rows["y"] < (-np.inf if low is None else low)) | (rows["y"] > (np.inf if high is None else high))

    def groups(self) -> list[tuple[str, pd.DataFrame]]:
        levels = self.sheet.levels(self.group, self.points) if self.group else []
        if not 0 < len(levels) <= _MAX_GROUPS:
            return [("all", self.points)]
        return [
            (self.sheet.level_name(self.group, level), at_level(self.points, self.group, level)) for level in levels
        ]

    def hover(self, rows: pd.DataFrame) -> dict[str, Any]:
        texts = [
            f"{plain_text(name)}<br>{plain_text(format_number(y, self.axis.unit, error if error > 0 else None))}"
            f"<br>{plain_text(status)}"
            for name, y, error, status in zip(rows[DEVICE], rows["y"], rows["error"], rows[STATUS], strict=True)
        ]
        return {"customdata": [[row] for row in rows.index.tolist()], "hovertext": texts, "hoverinfo": "text"}


def _style(index: int, count: int) -> tuple[str, str]:
    # Beyond the palette, the groups' order is the more useful thing to see.
    colour = COLOURS[index] if count <= len(COLOURS) else sample_colorscale("Turbo", 0.08 + 0.85 * index / count)[0]
    return colour, SYMBOLS[index % len(SYMBOLS)]


def _figure(chosen: Selection, data: list[Any], x: dict[str, Any], y: dict[str, Any], limits_on: str = "") -> go.Figure:
    legend = {"title": {"text": rich_text(chosen.sheet.label(chosen.group))}} if chosen.group else {}
    listed = sum(trace.get("showlegend", True) for trace in data)
    layout = {**base_layout(""), "height": 450, "xaxis": x, "yaxis": y, "legend": legend, "dragmode": "zoom"}
    figure = go.Figure(data, {**layout, "showlegend": 1 < listed <= _MAX_LEGEND + 4, "clickmode": "event+select"})
    for limit in chosen.limits if limits_on else ():
        if limit is not None:
            add = figure.add_hline if limits_on == "y" else figure.add_vline
            add(float(chosen.scale(np.array(limit))), line={"color": _FAIL, "dash": "dash", "width": 1.5})
    return figure


def _categories(title: str, names: list[str]) -> dict[str, Any]:
    return {"title": {"text": rich_text(title)}, "type": "category", "categoryarray": names, "automargin": True}


def trend_figure(chosen: Selection, x: str, log_x: bool, lines: bool, models: list[Any]) -> go.Figure:
    """`models` are Traces in SI units, to draw through the points."""
    sheet, y_scale, groups = chosen.sheet, chosen.scale, chosen.groups()
    numeric = sheet.is_numeric(x)
    x_scale = Scale(replace(sheet.axes[x], log=log_x), [chosen.points[x].to_numpy()] if numeric else [])

    def across(rows: pd.DataFrame) -> Any:
        return x_scale(rows[x].to_numpy()) if numeric else [plain_text(level) for level in rows[x]]

    data: list[dict[str, Any]] = []
    for index, (name, rows) in enumerate(groups):
        colour, symbol = _style(index, len(groups))
        symbols = [symbol + "-open" * (status != "ok") for status in rows[STATUS]]
        marker: dict[str, Any] = {"color": colour, "symbol": symbols, "size": 9 if len(chosen.points) < 60 else 7}
        errors = {"array": rows["error"].to_numpy() / y_scale.factor, "thickness": 1, "width": 2, "color": colour}
        points = {"x": across(rows), "y": y_scale(rows["y"].to_numpy()), "mode": "markers", "error_y": errors}
        legend = {"name": plain_text(name), "legendgroup": str(index)}
        data.append(
            {**points, **legend, **chosen.hover(rows), "marker": {**marker, "line": {"width": 1.5, "color": colour}}}
        )
        if lines and numeric and (line := _trend_line(points["x"], points["y"], log_x, y_scale.log)):
            style = {"color": colour, "width": 1.2, "dash": DASHES[index % len(DASHES)]}
            data[-1]["name"] += line.pop("label")
            data.append({**line, **legend, "mode": "lines", "line": style, "showlegend": False, "hoverinfo": "skip"})
    for index, trace in enumerate(models):
        curve: dict[str, Any] = {
            "x": x_scale(trace.x),
            "y": y_scale(trace.y),
            "mode": "lines",
            "line": {"color": GREY, "width": 1.5},
        }
        data.append(
            {
                **curve,
                "name": "fitted model",
                "legendgroup": "model",
                "showlegend": not index,
                "hovertext": rich_text(trace.name),
            }
        )
    if len(failed := chosen.points[chosen.failing(chosen.points)]):
        marker = {"symbol": "x-thin-open", "color": _FAIL, "size": 16, "line": {"width": 1.5}}
        crosses = {"x": across(failed), "y": y_scale(failed["y"].to_numpy()), "mode": "markers", "marker": marker}
        data.append({**crosses, **chosen.hover(failed), "name": "fail"})
    x_axis = (
        x_scale.layout()
        if numeric
        else _categories(sheet.label(x), [plain_text(v) for v in sheet.levels(x, chosen.points)])
    )
    return _figure(chosen, data, x_axis, y_scale.layout(), "y")


def _trend_line(x: Any, y: Any, log_x: bool, log_y: bool) -> dict[str, Any]:
    """Least squares, straight on the axes as they are drawn."""
    u, v = np.log10(x) if log_x else x, np.log10(y) if log_y else y
    known = np.isfinite(u) & np.isfinite(v)
    u, v = u[known], v[known]
    if len(np.unique(u)) < 2:
        return {}
    ends = np.array([u.min(), u.max()])
    heights = np.polynomial.Polynomial.fit(u, v, 1)(ends)
    label = f"  (R² {np.corrcoef(u, v)[0, 1] ** 2:.3f})" if len(np.unique(u)) > 2 and np.ptp(v) else ""
    return {"x": 10**ends if log_x else ends, "y": 10**heights if log_y else heights, "label": label}


def map_figure(chosen: Selection, x: str, y: str, rejected: pd.DataFrame, to_scale: bool) -> go.Figure:
    """The median in each cell of two facts: width and length, or a die's position (`to_scale`)."""
    sheet, scale = chosen.sheet, chosen.scale
    points, rejected = chosen.points.dropna(subset=[x, y]), rejected.dropna(subset=[x, y])
    levels = {key: sheet.levels(key, pd.concat([points, rejected])) for key in (x, y)}
    to_scale = to_scale and sheet.is_numeric(x) and sheet.is_numeric(y)
    names = {key: {v: v if to_scale else plain_text(sheet.level_name(key, v)) for v in levels[key]} for key in (x, y)}
    cells = points.assign(row=points.index, fails=chosen.failing(points)).groupby([y, x])
    cells = cells.agg(median=("y", "median"), count=("y", "size"), row=("row", "first"), fails=("fails", "any"))
    shown = scale(cells["median"].to_numpy())
    colours = pd.Series(np.log10(shown) if scale.log else shown, cells.index)
    grid = colours.unstack().reindex(index=levels[y], columns=levels[x])
    title = f"log<sub>10</sub> {scale.title}" if scale.log else scale.title
    heat = {"type": "heatmap", "z": grid.to_numpy(), "x": list(names[x].values()), "y": list(names[y].values())}
    heat |= {"colorscale": "Cividis", "xgap": 2, "ygap": 2, "hoverinfo": "skip", "showlegend": False}
    data = [{**heat, "colorbar": {"title": {"text": title, "side": "right"}, "exponentformat": "power"}}]
    bright = (colours - colours.min()) >= 0.5 * np.ptp(colours.to_numpy())
    texts = [f"{value:.3g}{' ✕' * fails}" for value, fails in zip(shown, cells["fails"], strict=True)]
    crowded = grid.size > _MAX_LABELLED_CELLS
    labels = {
        "x": [names[x][key[1]] for key in cells.index],
        "y": [names[y][key[0]] for key in cells.index],
        "mode": "markers+text",
        "text": ["✕" * fails for fails in cells["fails"]] if crowded else texts,
        "textfont": {"color": ["black" if light else "white" for light in bright], "size": 11},
        "marker": {"opacity": 0, "size": 10 if crowded else 26},
        "customdata": [[row] for row in cells["row"].tolist()],
        "hovertext": [
            plain_text(sheet.frame.at[row, DEVICE] + f" and {count - 1} more" * (count > 1) + f": {text} {scale.unit}")
            for row, count, text in zip(cells["row"], cells["count"], texts, strict=True)
        ],
    }
    data.append({**labels, "hoverinfo": "text", "showlegend": False})
    empty = rejected[[(row[y], row[x]) not in cells.index for _, row in rejected.iterrows()]]
    if len(empty):
        marks: dict[str, Any] = {
            "x": [names[x][v] for v in empty[x]],
            "y": [names[y][v] for v in empty[y]],
            "mode": "markers+text",
        }
        marks |= {"text": "⊘" if crowded else "rejected", "marker": {"opacity": 0, "size": 20}, "hoverinfo": "skip"}
        data.append({**marks, "showlegend": False})
    axes = [
        {"title": {"text": rich_text(sheet.label(key))}}
        if to_scale
        else _categories(sheet.label(key), list(names[key].values()))
        for key in (x, y)
    ]
    plain = {"showgrid": False, "zeroline": False, "constrain": "domain"}
    return _figure(chosen, data, axes[0] | plain, axes[1] | plain | ({"scaleanchor": "x"} if to_scale else {}))


def box_figure(chosen: Selection) -> go.Figure:
    scale, groups = chosen.scale, chosen.groups()
    data = []
    for index, (name, rows) in enumerate(groups):
        colour, symbol = _style(index, len(groups))
        box = {"type": "box", "y": scale(rows["y"].to_numpy()), "name": plain_text(name), "showlegend": False}
        points = {"boxpoints": "all", "jitter": 0.5, "pointpos": 0, "marker": {"color": colour, "symbol": symbol}}
        data.append({**box, **points, **chosen.hover(rows), "hoveron": "points", "line": {"color": colour, "width": 1}})
    title = chosen.sheet.label(chosen.group) if chosen.group else ""
    return _figure(chosen, data, _categories(title, [plain_text(name) for name, _ in groups]), scale.layout(), "y")


def distribution_figure(chosen: Selection, cumulative: bool) -> go.Figure:
    scale, groups = chosen.scale, chosen.groups()
    everything = scale(chosen.points["y"].to_numpy())
    everything = everything[np.isfinite(everything)]
    bins = int(np.clip(2 * np.sqrt(len(everything)), 4, 60))
    edges = np.histogram_bin_edges(np.log10(everything) if scale.log else everything, bins)
    edges = 10**edges if scale.log else edges
    data: list[dict[str, Any]] = []
    for index, (name, rows) in enumerate(groups):
        colour, symbol = _style(index, len(groups))
        rows = rows.iloc[np.argsort(scale(rows["y"].to_numpy()))]
        values = scale(rows["y"].to_numpy())
        if cumulative:
            share = 100 * (np.arange(len(rows)) + 0.5) / len(rows)
            line = {"x": values, "y": share, "mode": "lines+markers", "marker": {"color": colour, "symbol": symbol}}
            data.append({**line, **chosen.hover(rows), "name": plain_text(name), "line": {"width": 1}})
        else:
            counts = np.histogram(np.clip(values, edges[0], edges[-1]), edges)[0]
            bars = {"type": "bar", "x": edges[:-1], "offset": 0, "width": np.diff(edges), "y": counts}
            marker = {"color": colour, "pattern": {"shape": _PATTERNS[index % len(_PATTERNS)]}}
            data.append({**bars, "marker": marker, "name": plain_text(name)})
    y_axis = {"title": {"text": "Share at or below (%)" if cumulative else "Results"}}
    return _figure(chosen, data, scale.layout(), y_axis, "x").update_layout(barmode="stack")
