"""Compare: any value across devices. It only draws stored results, and never reads or fits."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from finfit_dashboard.compare import figures
from finfit_dashboard.compare.controls import filtered_rows, limits_form
from finfit_dashboard.compare.figures import Selection
from finfit_dashboard.compare.overlays import ALL_CURVES, curve_choices, model_trends, overlay
from finfit_dashboard.compare.sheet import (
    AS_MEASURED,
    DEVICE,
    INVERSE_LENGTH,
    LENGTH,
    PER_FIN,
    PER_WIDTH,
    STATUS,
    WIDTH,
    Sheet,
)
from finfit_dashboard.compare.statistics import group_table, lot_against_lot, near_a_limit
from finfit_dashboard.navigation import empty_state
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.charts import format_switch, show_figure, with_axis_switches
from finfit_dashboard.widgets.downloads import export_buttons
from finfit_dashboard.widgets.result_tables import by_method, open_fit, rejected_list, results_table
from finfit_dashboard.widgets.text import count, literal, short_names
from finfit_dashboard.workspace import workspace

_VIEWS = ("Trend", "Heat map", "Box plot", "Distribution", "Wafer map", "Lot against lot", "Curves", "Table")
_MAPS = {"Heat map": (LENGTH, WIDTH), "Wafer map": ("fact:x", "fact:y")}
_PER = (AS_MEASURED, PER_WIDTH, PER_FIN)
_NO_GROUP = "nothing"
_FIRST_CURVES = 8


def show() -> None:
    groups = by_method()
    if not groups:
        empty_state("There is nothing to compare yet. Fit some devices first.", "Fit")
        return
    controls, body = st.columns([1, 3.4], gap="medium")
    with controls:
        usual = max(
            groups, key=lambda m: (len({r.device.name for r in groups[m]}), m == workspace().view.get("fit:method"))
        )
        method = kept.select("Method", list(groups), "compare:method", usual, lambda m: groups[m][0].info.title)
    sheet = workspace().cached(("sheet", method), workspace().study.results, lambda: Sheet(groups[method]))
    key = f"compare:{method}"
    if not sheet.values:
        with body:
            rejected_list(sheet.results, f"{key}:rejected")
        return
    with body:
        view = kept.switch("View", _VIEWS, "compare:view")
    with controls:
        value = kept.select("Value", sheet.values, f"{key}:value", name=sheet.label)
        x, group = _axes(sheet, key, view)
        scalable = sheet.scalable(value) or view == "Curves"
        per = kept.select("Scale", _PER, f"{key}:per") if scalable else AS_MEASURED
        rows = filtered_rows(sheet, key, (x, group))
        if len(rows) < len(sheet.results):
            st.caption(f"{len(rows)} of {count(len(sheet.results), 'result')} pass these filters.")
        points, axis = sheet.points(rows[rows[STATUS] != "rejected"], value, per)
        limits = limits_form(axis, f"{key}:limit:{value}:{per}")
    known = points.dropna(subset=["y", x] if x else ["y"])
    chosen = Selection(sheet, known, axis, group, limits)
    results = [sheet.results[row] for row in rows.index]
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
            _plot(chosen, view, x, rows, f"{key}:{value}", per)
            _statistics(chosen, len(points) - len(known), key)
        rejected_list(results, f"{key}:rejected")
        st.caption(f"Download these {count(len(results), 'result')}:")
        export_buttons(results, f"{key}:export", method)


def _axes(sheet: Sheet, key: str, view: str) -> tuple[str, str]:
    """The columns to plot against and to group by; "" where the view has no use for one."""
    x = ""
    describing = [column for column in sheet.varying if column != STATUS]
    if view == "Trend":
        stepped = [column for column in describing if column.startswith("condition:") and sheet.is_numeric(column)]
        stepped.sort(key=lambda column: -sheet.frame[column].nunique())
        # Sizes, unless the results are mostly steps of a few devices, as in C-V and aging.
        many_steps = bool(stepped) and sheet.frame[stepped[0]].nunique() > sheet.frame[DEVICE].nunique()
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


def _plot(chosen: Selection, view: str, x: str, rows: pd.DataFrame, key: str, per: str) -> None:
    sheet = chosen.sheet
    with st.container(horizontal=True, vertical_alignment="center"):
        wide = view == "Trend" and sheet.is_numeric(x) and _spans_decades(chosen.points[x]) and "inverse" not in x
        log_x = view == "Trend" and kept.check("Log x", f"{key}:{x}:log_x", wide)
        log_y = kept.check(
            "Log y" if view in ("Trend", "Box plot") else "Log scale",
            f"{key}:log_y",
            _spans_decades(chosen.points["y"], 300),
        )
        lines = view == "Trend" and kept.check("Trend lines", "compare:lines")
        cumulative = view == "Distribution" and kept.check("Cumulative", "compare:cumulative")
        models = []
        if view == "Trend" and per == AS_MEASURED and x in (LENGTH, WIDTH, INVERSE_LENGTH):
            shown = [sheet.results[row] for row in chosen.points.index]
            models = model_trends(workspace().study.results, shown, sheet.axes[x].name, chosen.axis.name)
            models = models if models and kept.check("Fitted models", "compare:models", True) else []
        format_switch("compare")
    chosen = replace(chosen, axis=replace(chosen.axis, log=log_y))
    if view == "Lot against lot":
        _lots(chosen, key)
    elif view in _MAPS:
        across, up = _MAPS[view]
        if not {across, up} <= set(sheet.axes) or chosen.points[[across, up]].dropna().empty:
            needs = "a width and a length" if view == "Heat map" else "the tags x and y"
            st.info(f"This map needs devices with {needs}. State them on the Data page, or in a devices.csv.")
            return
        _clickable(figures.map_figure(chosen, across, up, rows[rows[STATUS] == "rejected"], view == "Wafer map"), sheet)
        st.caption("Each cell shows the median of its results; ✕ marks a cell with one outside the limits.")
    elif view == "Trend":
        _clickable(figures.trend_figure(chosen, x, log_x, lines, models), sheet)
        st.caption("Click a point to open its fit. Error bars are ±1σ, and a hollow point carries a warning.")
    else:
        _clickable(
            figures.box_figure(chosen) if view == "Box plot" else figures.distribution_figure(chosen, cumulative), sheet
        )


def _spans_decades(values: pd.Series, ratio: float = 30) -> bool:
    one_sign = (values > 0).all() or (values < 0).all()
    return bool(one_sign and values.abs().max() > ratio * values.abs().min())


def _clickable(figure: Any, sheet: Sheet) -> None:
    turn = st.session_state.get("compare:turn", 0)
    for point in show_figure(figure, "compare", select=("points",), turn=turn)["points"]:
        if carried := point.get("customdata"):
            st.session_state["compare:turn"] = turn + 1
            open_fit(sheet.results[int(next(iter(carried.values())) if isinstance(carried, dict) else carried[0])])


def _statistics(chosen: Selection, missing: int, key: str) -> None:
    if missing:
        st.caption(
            f"Not drawn: {count(missing, 'result')} without this value, or without the fact that it is set against."
        )
    st.dataframe(group_table(chosen), hide_index=True)
    if chosen.limits == (None, None):
        return
    failed = chosen.points[chosen.failing(chosen.points)]
    near = near_a_limit(chosen)
    doubt = f" {near} of all lie within two standard errors of a limit." if near else ""
    (st.error if len(failed) else st.success)(f"{len(chosen.points) - len(failed)} pass and {len(failed)} fail.{doubt}")
    if len(failed):
        results_table([chosen.sheet.results[row] for row in failed.index], f"{key}:failed")


def _lots(chosen: Selection, key: str) -> None:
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
    table, plot = lot_against_lot(chosen, column, lots)
    if len(plot.traces[0].x):
        show_figure(plot.to_figure(), "compare:lots", format_of="compare")
    else:
        st.info("These two share no device size, so there is nothing to set side by side.")
    st.dataframe(table, hide_index=True)


def _curves(sheet: Sheet, points: pd.DataFrame, key: str, per: str) -> None:
    results = [sheet.results[row] for row in points.index]
    choices = curve_choices(results)
    if not choices:
        st.info("These results hold no measured curves. Choose another method, or widen the filters.")
        return
    with st.container(horizontal=True):
        title = kept.select("Plot", list(choices), f"{key}:plot")
        curve = kept.select("Curve", [ALL_CURVES, *choices[title]], f"{key}:curve", choices[title][-1])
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
        show_figure(with_axis_switches(plot, f"{key}:curves").to_figure().update_layout(height=450), f"{key}:curves")
    if lacking:
        st.caption(literal(f"Not drawn: {count(lacking, 'result')} without this curve or the size to scale it by."))
