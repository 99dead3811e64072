"""One function per way of exploring a model."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

import finfit
from finfit import Plot, Results
from finfit.host.model import input_quantities
from finfit.predicting.grid import parse_grid
from finfit.predicting.plots import contour_plot, line_plot
from finfit_dashboard.explore.controls import (
    Exploration,
    choose_figure,
    choose_parameter,
    choose_range,
    computed,
    level_field,
    show_common_messages,
)
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.charts import show_figure, show_plots, with_axis_switches
from finfit_dashboard.widgets.downloads import export_buttons
from finfit_dashboard.widgets.forms import number_field
from finfit_dashboard.widgets.result_card import show_result
from finfit_dashboard.widgets.tables import Table
from finfit_dashboard.widgets.text import literal, with_unit
from finfit_dashboard.widgets.units import field_unit

_LINE_POINTS, _MAP_POINTS, _SOLVE_POINTS = 41, 30, 9
_SAMPLES = (200, 500, 2000, 10000)
_NOTHING = "nothing"


def _row() -> Any:
    return st.container(horizontal=True, vertical_alignment="bottom")


def _over_grid(name: str, model: str, given: dict[str, Any], sweep: dict[str, list[float]]) -> Results | None:
    request = repr((model, given, sweep))
    return computed(name, request, lambda progress: finfit.predict(model, given, sweep, plots=False, progress=progress))


def _finish(results: Results, plot: Plot, key: str) -> None:
    own = f"{key}:{plot.x.name}:{plot.y.name}:{plot.x.log}:{plot.y.log}"
    show_figure(with_axis_switches(plot, own).to_figure(), own)
    show_common_messages(results)
    export_buttons(results, "explore:export", results[0].method)


def curves(exploring: Exploration) -> None:
    model, sweep = exploring.model, {}
    with _row():
        for item in input_quantities(model):
            about = "One value, a list a,b,c, or start:stop:step. The first one that you sweep runs along the x axis."
            hint = model.sweep.get(item.name, "the model's own")
            if text := kept.text(
                literal(with_unit(item)), f"{exploring.key}:sweep:{item.name}", placeholder=hint, help=about
            ):
                sweep[item.name] = text
    sweep = dict(sorted(sweep.items(), key=lambda pair: ":" not in pair[1]))
    results = computed("curves", repr((exploring, sweep)), lambda _: finfit.predict(model.name, exploring.given, sweep))
    if results:
        plots, values = st.columns([7, 3])
        with plots:
            show_plots(results[0].plots, exploring.key)
        with values:
            parameters = {parameter.name for parameter in model.parameters}
            show_result(replace(results[0], values={n: v for n, v in results[0].values.items() if n not in parameters}))
        export_buttons(results, "explore:export", model.name)


def against_one(exploring: Exploration) -> None:
    model, key = exploring.model, exploring.key
    with (row := _row()):
        figure, given = choose_figure(exploring)
        x, grid = choose_range(exploring, choose_parameter(exploring, "Against", "x"), _LINE_POINTS)
    sweep = {x.name: grid}
    others = {parameter.name: parameter for parameter in model.parameters if parameter.name != x.name}
    with row:
        names = {_NOTHING: "Nothing", **{name: parameter.label for name, parameter in others.items()}}
        stepped = others.get(kept.select("A line for each", list(names), f"{key}:stepped", name=names.__getitem__))
        if stepped:
            unit = field_unit(stepped)
            levels = kept.text(literal(unit.heading("At")), f"{key}:levels:{stepped.name}", placeholder="a, b, c")
            levels = re.sub(r"[^,:]+", lambda number: unit.read(number[0]), levels)
            value = exploring.value_of(stepped)
            usual = [max(0.75 * value, stepped.min) if value > 0 else value, value, min(1.25 * value, stepped.max)]
            sweep[stepped.name] = parse_grid(stepped, levels).tolist() if levels else sorted(set(usual))
    if results := _over_grid("line", model.name, given, sweep):
        _finish(results, line_plot(results, x, figure, stepped), key)


def contour_map(exploring: Exploration) -> None:
    model, key = exploring.model, exploring.key
    with _row():
        figure, given = choose_figure(exploring)
        level = level_field(exploring, figure, given, "Mark the level")
    with _row():
        x, across = choose_range(exploring, choose_parameter(exploring, "Across", "x"), _MAP_POINTS)
        y, up = choose_range(exploring, choose_parameter(exploring, "Up", "y", [x]), _MAP_POINTS)
    sweep = {x.name: across, y.name: up}
    if results := _over_grid("map", model.name, given, sweep):
        _finish(results, contour_plot(results, x, y, figure, figure.parse(level) if level else None), key)


def meet_a_target(exploring: Exploration) -> None:
    model, key = exploring.model, exploring.key
    with _row():
        figure, given = choose_figure(exploring)
        level = level_field(exploring, figure, given, "Target")
    x, sweep = None, {}
    with _row():
        if len(model.parameters) > 1:
            x, grid = choose_range(exploring, choose_parameter(exploring, "At each", "x"), _SOLVE_POINTS)
            sweep = {x.name: grid}
        unknown, ends = choose_range(exploring, choose_parameter(exploring, "Solve for", "y", [x] if x else []), 2)
    if not level:
        st.info("Type the target that the figure is to meet.")
        return
    arguments = (model.name, unknown.name, (ends[0], ends[1]), (figure.name, level), given, sweep)
    if results := computed("solve", repr(arguments), lambda progress: finfit.solve(*arguments, progress=progress)):
        table = Table()
        if x:
            table.numbers(x.label, (result.conditions[x.name] for result in results), x.unit)
        table.values(unknown.label, [result.values.get(unknown.name) for result in results])
        table.text("Messages", (" ".join(result.messages) for result in results))
        if x:
            _finish(results, line_plot(results, x, unknown), key)
        table.show()


def monte_carlo(exploring: Exploration) -> None:
    model, key = exploring.model, exploring.key
    parameters = {parameter.name: parameter for parameter in model.parameters}
    with _row():
        figure, given = choose_figure(exploring)
        samples = kept.select("Samples", _SAMPLES, "explore:samples", 500)
    varied = kept.several("Vary", list(parameters), f"{key}:vary", list(parameters)[:3], lambda n: parameters[n].label)
    with _row():
        sigmas = {
            name: number_field(
                parameters[name],
                f"{key}:sigma:{name}",
                label=literal(field_unit(parameters[name]).heading(f"σ of {parameters[name].label}")),
                placeholder="3%",
            )
            or "3%"
            for name in varied
        }
    if not sigmas:
        st.info("Choose the parameters that vary from device to device.")
        return
    request = repr((model.name, sigmas, given, samples))
    results = computed(
        "spread", request, lambda p: finfit.monte_carlo(model.name, sigmas, given, samples=samples, progress=p)
    )
    for result in (result for result in results or () if result.conditions["figure"] == figure.name):
        plot, table = st.columns([5, 3])
        with plot:
            show_plots(result.plots, f"{key}:spread")
        with table:
            shares = {v.label: v.value for name, v in result.values.items() if name.startswith("share_")}
            show_result(replace(result, values={n: v for n, v in result.values.items() if not n.startswith("share_")}))
            bar = st.column_config.ProgressColumn("Share of the variance", format="percent", min_value=0, max_value=1)
            frame = pd.DataFrame({"Cause": list(shares), "share": list(shares.values())})
            st.dataframe(frame.sort_values("share", ascending=False), hide_index=True, column_config={"share": bar})
        export_buttons(results or (), "explore:export", model.name)


def presets(exploring: Exploration) -> None:
    model = exploring.model
    known = {preset.name: preset for preset in model.presets}
    name = kept.select("Design study", list(known), f"{exploring.key}:preset", name=lambda name: known[name].title)
    st.caption(literal(known[name].about))
    request = repr((exploring, name))
    if results := computed("preset", request, lambda _: finfit.predict(model.name, exploring.given, preset=name)):
        show_plots([plot for result in results for plot in result.plots], f"{exploring.key}:{name}")
        export_buttons(results, "explore:export", name)
