"""Compare: any value across devices. It only draws stored results, and never reads or fits."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from finfit.comparing.limits import is_marginal
from finfit_dashboard.compare import figures
from finfit_dashboard.compare.controls import filtered_rows, limits_form
from finfit_dashboard.compare.figures import Selection
from finfit_dashboard.compare.overlays import ALL_CURVES, FittedLine, curve_choices, model_trends, overlay
from finfit_dashboard.compare.sheet import (
    AS_MEASURED,
    DEVICE,
    LENGTH,
    SCALES,
    STATUS,
    WIDTH,
    Sheet,
)
from finfit_dashboard.compare.statistics import group_table, lots_side_by_side
from finfit_dashboard.navigation import empty_state
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.charts import figure_tools, show_clickable, show_figure, tool_row, with_axis_switches
from finfit_dashboard.widgets.downloads import export_buttons
from finfit_dashboard.widgets.methods import choose_method, installed
from finfit_dashboard.widgets.result_tables import by_method, rejected_list, results_table
from finfit_dashboard.widgets.text import count, literal, short_names
from finfit_dashboard.widgets.units import Unit
from finfit_dashboard.workspace import workspace

_VIEWS = ("Trend", "Heat map", "Box plot", "Distribution", "Wafer map", "Lot against lot", "Curves", "Table")
_MAPS = {"Heat map": (LENGTH, WIDTH), "Wafer map": ("fact:x", "fact:y")}
_NO_GROUP = "nothing"
_FIRST_CURVES = 8


def show() -> None:
    groups = by_method()
    if not groups:
        empty_state("There is nothing to compare yet. Fit some devices first.", "Fit")
        return
    controls, body = st.columns([1, 3.6], gap="medium")
    controls = controls.container(gap="xsmall")
    with controls:
        reach = {method: {result.device.name for result in results} for method, results in groups.items()}
        method = choose_method({method: results[0].info.title for method, results in groups.items()}, reach)
    sheet = workspace().cached(("sheet", method), workspace().study.results, lambda: Sheet(groups[method]))
    key = f"compare:{method}"
    if not sheet.values:
        with body:
            rejected_list(sheet.results, f"{key}:rejected")
        return
    usual = sheet.usual_value(getattr(installed(method), "headlines", ()))
    # One number is no trend, and a fit of a whole lot has that lot's curves to show.
    alone = sheet.frame[usual].count() < 2 and curve_choices(sheet.results)
    with body:
        view = kept.switch("View", _VIEWS, "compare:view", "Curves" if alone else "Trend")
    with controls:
        value = usual if view == "Curves" else kept.select("Value", sheet.values, f"{key}:value", usual, sheet.label)
        x, group = _axes(sheet, key, view, value)
        scalable = sheet.has_scalable_curves if view == "Curves" else sheet.scalable(value)
        per = kept.select("Scale", SCALES, f"{key}:per") if scalable else AS_MEASURED
        rows = filtered_rows(sheet, key, (x, group), value)
        if len(rows) < len(sheet.results):
            st.caption(f"{len(rows)} of {count(len(sheet.results), 'result')} are shown.")
    points, axis = sheet.points(rows[rows[STATUS] != "rejected"], value, per)
    known = points.dropna(subset=["y", x] if x else ["y"])
    results = [sheet.results[row] for row in rows.index.tolist()]
    with body:
        if view == "Table":
            results_table(results, f"{key}:table")
        elif view == "Curves":
            _curves(sheet, points, key, per)
        elif known.empty:
            st.info(
                "No result here has this value and these facts. Widen the filters, or state the facts on the Data page."
            )
        else:
            with (tools := tool_row()):
                label = "Log y" if view in ("Trend", "Box plot") else "Log scale"
                log = kept.check(label, f"{key}:{value}:log_y", _spans_decades(known["y"], 300))
            chosen = Selection(sheet, known, replace(axis, log=log), group)
            with controls:
                unit = Unit(chosen.scale.factor, chosen.scale.unit)
                chosen = replace(chosen, limits=limits_form(axis, unit, per, f"{key}:limit:{value}:{per}"))
            _plot(chosen, view, x, rows, f"{key}:{value}", per, tools)
            _statistics(chosen, len(points) - len(known), key, per)
        rejected_list(results, f"{key}:rejected")
        st.caption(f"Download these {count(len(results), 'result')}:")
        export_buttons(results, f"{key}:export", method)


def _axes(sheet: Sheet, key: str, view: str, value: str) -> tuple[str, str]:
    """The columns to plot against and to group by; "" where the view has no use for one."""
    x = ""
    # Only what tells apart the results that have this value: one for a whole lot has no length.
    frame = sheet.frame[sheet.frame[value].notna()]
    describing = [
        column for column in sheet.varying if column == DEVICE or (column != STATUS and frame[column].nunique() > 1)
    ]
    if view == "Trend":
        stepped = [column for column in describing if column.startswith("condition:") and sheet.is_numeric(column)]
        stepped.sort(key=lambda column: -frame[column].nunique())
        # Sizes, unless the results are mostly steps of a few devices, as in C-V and aging.
        many_steps = bool(stepped) and frame[stepped[0]].nunique() > frame[DEVICE].nunique()
        sizes = [size for size in (LENGTH, WIDTH) if size in describing]
        usual = [*stepped[: int(many_steps)], *sizes, *stepped, DEVICE][0]
        options = list(
            dict.fromkeys(
                [*describing, *(c for c in sheet.axes if c.endswith(("width", "length")) and c.startswith("fact:"))]
            )
        )
        x = kept.select("Against", [*options, *sheet.values], f"{key}:x", usual, sheet.label)
    if view not in ("Trend", "Box plot", "Distribution", "Lot against lot"):
        return x, ""
    preferred: tuple[str, ...] = (DEVICE,) if x.startswith("condition:") else (WIDTH, LENGTH)
    if view == "Lot against lot":
        preferred, key = ("fact:lot", "fact:wafer", "fact:folder"), f"{key}:lots"
    usual = next((column for column in preferred if column in describing and column != x), _NO_GROUP)
    options = [_NO_GROUP, *sheet.varying]
    group = kept.select(
        "Group by", options, f"{key}:group", usual, lambda c: "Nothing" if c == _NO_GROUP else sheet.label(c)
    )
    return x, "" if group == _NO_GROUP else group


def _plot(chosen: Selection, view: str, x: str, rows: pd.DataFrame, key: str, per: str, tools: Any) -> None:
    sheet, own_key = chosen.sheet, f"{key}:{view}:{x}:{per}"
    with tools:
        wide = view == "Trend" and sheet.is_numeric(x) and _spans_decades(chosen.points[x]) and "inverse" not in x
        log_x = view == "Trend" and kept.check("Log x", f"{key}:{x}:log_x", wide)
        lines = view == "Trend" and kept.check("Straight lines", "compare:lines")
        cumulative = view == "Distribution" and kept.check("Cumulative", "compare:cumulative")
        models = _fitted_lines(chosen, x) if view == "Trend" and per == AS_MEASURED and sheet.is_numeric(x) else []
        if (models or (view == "Trend" and "modelled" in chosen.points)) and not kept.check(
            "Fits", "compare:models", True
        ):
            models, chosen = [], replace(chosen, points=chosen.points.drop(columns="modelled", errors="ignore"))
        figure_tools(own_key)

    def clickable(figure: Any) -> None:
        title = (
            chosen.axis.label + f" against {sheet.label(x)}" * bool(x) if x else f"{chosen.axis.label}: {view.lower()}"
        )
        show_clickable(figure, own_key, lambda row, _: sheet.results[row], title)

    if view == "Lot against lot":
        _lots(chosen, key, own_key)
    elif view in _MAPS:
        across, up = _MAPS[view]
        if not {across, up} <= set(sheet.axes) or chosen.points[[across, up]].dropna().empty:
            needs = "a width and a length" if view == "Heat map" else "the tags x and y"
            st.info(f"This map needs devices with {needs}. State them on the Data page, or in a devices.csv.")
            return
        clickable(figures.map_figure(chosen, across, up, rows[rows[STATUS] == "rejected"], view == "Wafer map"))
        st.caption("Each cell shows the median of its results; ✕ marks a cell with one outside the limits.")
    elif view == "Trend":
        clickable(figures.trend_figure(chosen, x, log_x, lines, models))
        st.caption(
            "Click a point to open its fit. Error bars are the 1σ uncertainty, and a hollow point carries a warning."
        )
    else:
        clickable(figures.box_figure(chosen) if view == "Box plot" else figures.distribution_figure(chosen, cumulative))


def _fitted_lines(chosen: Selection, x: str) -> list[FittedLine]:
    across = [method for method in by_method() if getattr(installed(method), "across_devices", True)]
    shown = [chosen.sheet.results[row] for row in chosen.points.index.tolist()]
    fits = (result for method in across for result in by_method()[method])
    return model_trends(fits, shown, chosen.sheet.axes[x].name, chosen.axis.name)


def _spans_decades(values: pd.Series, ratio: float = 30) -> bool:
    one_sign = (values > 0).all() or (values < 0).all()
    return bool(one_sign and values.abs().max() > ratio * values.abs().min())


def _statistics(chosen: Selection, missing: int, key: str, per: str) -> None:
    if missing:
        st.caption(
            f"Not drawn: {count(missing, 'result')} without this value, or without the fact that it is set against."
        )
    group_table(chosen).show()
    if chosen.limits == (None, None):
        return
    failed = chosen.points[chosen.failing]
    values = (chosen.sheet.value_at(row, chosen.axis.name, per) for row in chosen.points.index.tolist())
    near = sum(is_marginal(value, chosen.limits) for value in values)
    doubt = f" {near} of all lie within two uncertainties of a limit." if near else ""
    (st.error if len(failed) else st.success)(f"{len(chosen.points) - len(failed)} pass and {len(failed)} fail.{doubt}")
    if len(failed):
        results_table([chosen.sheet.results[row] for row in failed.index], f"{key}:failed")


def _lots(chosen: Selection, key: str, figure_key: str) -> None:
    sheet, column = chosen.sheet, chosen.group
    names = {level: sheet.level_name(column, level) for level in sheet.levels(column, chosen.points)} if column else {}
    if len(names) < 2:
        st.info(
            "This takes two lots. On the Data page, name the lot when you upload, or add a lot tag. Then group by it."
        )
        return
    lots = []
    for position, (place, label) in enumerate(zip(st.columns(2), ("Reference", "Compared with"), strict=True)):
        with place:
            lots.append(
                kept.select(label, list(names), f"{key}:lot:{position}", list(names)[position], names.__getitem__)
            )
    table, plot = lots_side_by_side(chosen, column, lots)
    if len(plot.traces[0].x):
        show_figure(plot.to_figure(), figure_key)
    else:
        st.info("These two share no device size, so there is nothing to set side by side.")
    table.show()


def _curves(sheet: Sheet, points: pd.DataFrame, key: str, per: str) -> None:
    results = [sheet.results[row] for row in points.index.tolist()]
    choices = curve_choices(results)
    if not choices:
        st.info("These results hold no measured curves. Choose another method, or widen the filters.")
        return
    with st.container(horizontal=True):
        title = kept.select("Plot", list(choices), f"{key}:plot")
        results = [result for result in results if any(plot.title == title for plot in result.plots)]
        usual = choices[title][-1] if len(results) > 1 else ALL_CURVES
        curve = kept.select("Curve", [ALL_CURVES, *choices[title]], f"{key}:curve", usual)
    names = list(dict.fromkeys(result.device.name for result in results))
    wanted = (
        kept.several(
            "Devices",
            names,
            f"{key}:devices",
            names[:_FIRST_CURVES],
            short_names(names).__getitem__,
            placeholder="All devices",
        )
        or names
    )
    plot, lacking = overlay([result for result in results if result.device.name in wanted], title, curve, per)
    if plot:
        show_figure(
            with_axis_switches(plot, f"{key}:curves").to_figure().update_layout(height=450),
            f"{key}:curves",
            title_in_report=title,
        )
    if lacking:
        st.caption(literal(f"Not drawn: {count(lacking, 'result')} without this curve or the size to scale it by."))
