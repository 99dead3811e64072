"""The Compare page's figures. Every point carries its row, so that a click can open that fit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from finfit import Quantity, Value
from finfit.comparing.limits import breach
from finfit.results.drawing import COLOURS, GREY, SYMBOLS, Scale, base_layout, plain_text, rich_text
from finfit_dashboard.compare.overlays import FittedLine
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

    @cached_property
    def scale(self) -> Scale:
        return Scale(self.axis, [self.points["y"].to_numpy()])

    @cached_property
    def failing(self) -> pd.Series:
        limited = self.limits != (None, None)
        verdicts = [bool(breach(Value(y), self.limits)) for y in self.points["y"]] if limited else False
        return pd.Series(verdicts, self.points.index, dtype=bool)

    def levels(self) -> list[Any]:
        """Those of the group; none if there is no group, or too many of them to tell apart."""
        levels = self.sheet.levels(self.group, self.points) if self.group else []
        return levels if len(levels) <= _MAX_GROUPS else []

    def groups(self) -> list[tuple[str, pd.DataFrame]]:
        short = self.sheet.short_names if self.group == DEVICE else {}
        return [
            (short.get(level) or self.sheet.level_name(self.group, level), at_level(self.points, self.group, level))
            for level in self.levels()
        ] or [("all", self.points)]

    def hover(self, rows: pd.DataFrame) -> dict[str, Any]:
        factor, unit = self.scale.factor, plain_text(self.scale.unit)
        columns = (rows[DEVICE].tolist(), (rows["y"] / factor).tolist(), (rows["error"] / factor).tolist())
        texts = [
            f"{plain_text(name)}<br>{y:.5g}{f' ± {error:.2g}' * (error > 0)} {unit}"
            for name, y, error in zip(*columns, strict=True)
        ]
        return {"customdata": [(row, 0) for row in rows.index.tolist()], "hovertext": texts, "hoverinfo": "text"}


def _style(index: int, count: int) -> tuple[str, str]:
    # Beyond the palette, the groups' order is the more useful thing to see.
    colour = COLOURS[index] if count <= len(COLOURS) else sample_colorscale("Turbo", 0.08 + 0.85 * index / count)[0]
    return colour, SYMBOLS[index % len(SYMBOLS)]


def _figure(chosen: Selection, data: list[Any], x: dict[str, Any], y: dict[str, Any], limits_on: str = "") -> go.Figure:
    legend = {"title": {"text": rich_text(chosen.sheet.label(chosen.group))}} if chosen.group else {}
    listed = sum(trace.get("showlegend", True) for trace in data)
    layout = {**base_layout(""), "height": 500, "xaxis": x, "yaxis": y, "legend": legend, "dragmode": "zoom"}
    layout |= {"showlegend": 1 < listed <= _MAX_LEGEND + 4, "clickmode": "event+select", "shapes": []}
    for limit in chosen.limits if limits_on else ():
        if limit is not None and np.isfinite(place := float(chosen.scale(np.array(limit)))):
            along = "x" if limits_on == "y" else "y"
            ends = {
                f"{along}ref": "paper",
                f"{along}0": 0,
                f"{along}1": 1,
                f"{limits_on}0": place,
                f"{limits_on}1": place,
            }
            layout["shapes"].append({"type": "line", **ends, "line": {"color": _FAIL, "dash": "dash", "width": 1.5}})
    # Plotly would check every point of a large lot, one by one.
    return go.Figure([{"type": "scatter", **trace} for trace in data], layout, _validate=False)


def _categories(title: str, names: list[str]) -> dict[str, Any]:
    return {"title": {"text": rich_text(title)}, "type": "category", "categoryarray": names, "automargin": True}


def trend_figure(chosen: Selection, x: str, log_x: bool, lines: bool, models: Sequence[FittedLine]) -> go.Figure:
    sheet, y_scale, groups = chosen.sheet, chosen.scale, chosen.groups()
    numeric = sheet.is_numeric(x)
    x_scale = Scale(replace(sheet.axes[x], log=log_x), [chosen.points[x].to_numpy()] if numeric else [])

    def across(rows: pd.DataFrame) -> Any:
        return x_scale(rows[x].to_numpy()) if numeric else [plain_text(level) for level in rows[x]]

    data: list[dict[str, Any]] = []
    fits: list[tuple[str, str, dict[str, Any]]] = []
    for index, (name, rows) in enumerate(groups):
        colour, symbol = _style(index, len(groups))
        symbols = [symbol + "-open" * (status != "ok") for status in rows[STATUS].tolist()]
        marker: dict[str, Any] = {"color": colour, "symbol": symbols, "size": 9 if len(chosen.points) < 60 else 7}
        errors = {"array": rows["error"].to_numpy() / y_scale.factor, "thickness": 1, "width": 2, "color": colour}
        points = {"x": across(rows), "y": y_scale(rows["y"].to_numpy()), "mode": "markers", "error_y": errors}
        legend = {"name": plain_text(name), "legendgroup": str(index)}
        data.append(
            {**points, **legend, **chosen.hover(rows), "marker": {**marker, "line": {"width": 1.5, "color": colour}}}
        )
        if lines and numeric and (line := _trend_line(points["x"], points["y"], log_x, y_scale.log)):
            style = {"color": colour, "width": 1.2, "dash": "dot"}
            data[-1]["name"] += line.pop("label")
            data.append({**line, **legend, "mode": "lines", "line": style, "showlegend": False, "hoverinfo": "skip"})
        if "modelled" in rows and len(own := rows.dropna(subset=["modelled"]).sort_values(x)):
            # Devices that differ in more than x lie on no one line.
            mode = "lines+markers" if numeric and own[x].is_unique else "markers"
            dashes = {"symbol": "line-ew-open", "size": 16, "color": colour, "line": {"width": 2}}
            curve = {"x": across(own), "y": y_scale(own["modelled"].to_numpy()), "mode": mode, "marker": dashes}
            fits.append((sheet.results[0].info.title, colour, {**curve, "hoverinfo": "skip"}))
    sources = [{s for row in rows.index for s in sheet.results[row].sources} for _, rows in groups] if models else []
    for model in models:
        owner = _group_of(model, [name for name, _ in groups], sources)
        curve = {"x": x_scale(model.x), "y": y_scale(model.y), "mode": "lines", "hovertext": rich_text(model.name)}
        fits.append((model.method, GREY if owner is None else _style(owner, len(groups))[0], curve))
    for title in dict.fromkeys(title for title, _, _ in fits):
        legend = {"name": rich_text(f"fit: {title}"), "legendgroup": title}
        data += [
            {**curve, **legend, "line": {"color": colour, "width": 1.5}, "showlegend": not position}
            for position, (_, colour, curve) in enumerate(fit for fit in fits if fit[0] == title)
        ]
    if len(failed := chosen.points[chosen.failing]):
        marker = {"symbol": "x-thin-open", "color": _FAIL, "size": 16, "line": {"width": 1.5}}
        crosses = {"x": across(failed), "y": y_scale(failed["y"].to_numpy()), "mode": "markers", "marker": marker}
        data.append({**crosses, **chosen.hover(failed), "name": "fail"})
    x_axis = (
        x_scale.layout()
        if numeric
        else _categories(sheet.label(x), [plain_text(v) for v in sheet.levels(x, chosen.points)])
    )
    return _figure(chosen, data, x_axis, y_scale.layout(), "y")


def _group_of(line: FittedLine, names: Sequence[str], sources: Sequence[set[str]]) -> int | None:
    """The one group whose files it rests on, or that it is named after; None for a line through several."""
    touched = [index for index, own in enumerate(sources) if not own.isdisjoint(line.sources)]
    if len(touched) > 1:
        spellings = {k: (re.escape(names[k]), "[WLH]" + re.escape(names[k].split()[0])) for k in touched}
        touched = [k for k in touched if re.search(rf"(?<![\d.])({'|'.join(spellings[k])})(?![\d.])", line.name)]
    return touched[0] if len(touched) == 1 else None


def _trend_line(x: Any, y: Any, log_x: bool, log_y: bool) -> dict[str, Any]:
    """Least squares, straight on the axes as they are drawn."""
    u, v = np.log10(x) if log_x else x, np.log10(y) if log_y else y
    known = np.isfinite(u) & np.isfinite(v)
    u, v = u[known], v[known]
    if len(np.unique(u)) < 2:
        return {}
    ends = np.array([u.min(), u.max()])
    heights = np.polynomial.Polynomial.fit(u, v, 1)(ends)
    label = f"  (straight line, R² {np.corrcoef(u, v)[0, 1] ** 2:.3f})" if len(np.unique(u)) > 2 and np.ptp(v) else ""
    return {"x": 10**ends if log_x else ends, "y": 10**heights if log_y else heights, "label": label}


def map_figure(chosen: Selection, x: str, y: str, rejected: pd.DataFrame, to_scale: bool) -> go.Figure:
    """The median in each cell of two facts: width and length, or a die's position (`to_scale`)."""
    sheet, scale = chosen.sheet, chosen.scale
    points, rejected = chosen.points.dropna(subset=[x, y]), rejected.dropna(subset=[x, y])
    levels = {key: sheet.levels(key, pd.concat([points, rejected])) for key in (x, y)}
    to_scale = to_scale and sheet.is_numeric(x) and sheet.is_numeric(y)
    names = {key: {v: v if to_scale else plain_text(sheet.level_name(key, v)) for v in levels[key]} for key in (x, y)}
    cells = points.assign(row=points.index, fails=chosen.failing[points.index]).groupby([y, x])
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
        "customdata": [(row, 0) for row in cells["row"].tolist()],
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
