"""A slider for each parameter, with the model drawn over the data as they move."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import streamlit as st

import finfit
from finfit import FinfitError, Model, Parameter, Plot, Result, Sweep, Trace
from finfit.base.quantities import same_value
from finfit.data.sweep import describe_conditions
from finfit.host.model import input_quantities, output_quantity, required_inputs
from finfit_dashboard.explore.fitted import model_of, send_to_explore
from finfit_dashboard.fit.request import form_key
from finfit_dashboard.widgets.charts import show_figure, with_axis_switches
from finfit_dashboard.widgets.forms import field_text
from finfit_dashboard.widgets.text import literal
from finfit_dashboard.widgets.units import Unit, unit_for
from finfit_dashboard.workspace import workspace

_MOST_CURVES, _STEPS, _LINE_POINTS = 12, 200, 80


def measured_curves(result: Result, sweeps: Sequence[Sweep]) -> list[Sweep]:
    """The device's points under this result's conditions, as curves along one input of its model."""
    found = model_of(result)
    if not found:
        return []
    model = found[0]
    inputs, output = [item.name for item in input_quantities(model)], output_quantity(model).name
    usable = [s for s in sweeps if output in s.data and all(name in s for name in required_inputs(model))]
    along = [*(plot.x.name for plot in result.plots), *(sweep.swept for sweep in usable)]
    x = next((name for name in along if name in inputs), "")
    # A capacitor's frequencies may each be a sweep of the bias, of which a result takes one point.
    usable = [s for s in usable if s.swept == x] or [s for s in usable if x in s and s.swept in result.conditions]
    points: dict[tuple[tuple[str, float], ...], list[tuple[float, float]]] = {}
    for sweep in usable:
        for k in _under_conditions(sweep, result.conditions, x):
            levels = tuple((name, float(f"{sweep[name][k]:.4g}")) for name in inputs if name != x and name in sweep)
            points.setdefault(levels, []).append((sweep[x][k], sweep[output][k]))
    curves = [
        Sweep(dict(zip((x, output), np.array(own).T, strict=True)), x, dict(levels)) for levels, own in points.items()
    ]
    curves = [curve for curve in curves if len(curve) > 1]
    return curves[:: math.ceil(len(curves) / _MOST_CURVES) or 1]


def _under_conditions(sweep: Sweep, conditions: Mapping[str, Any], x: str) -> Iterator[int]:
    if all(same_value(name, level, conditions.get(name, level)) for name, level in sweep.conditions.items()):
        held = [name for name in sweep.data if name in conditions and name != x]
        for k in np.flatnonzero(sweep.kept).tolist():
            if all(same_value(name, float(sweep[name][k]), conditions[name]) for name in held):
                yield k


def show_sliders(result: Result, curves: Sequence[Sweep], height: int) -> None:
    found = model_of(result)
    assert found
    model, fitted = found
    plot_side, slider_side = st.columns([7, 3])
    key = f"slider:{id(result)}:{st.session_state.get('slider:turn', 0)}"
    with slider_side:
        buttons = st.container(horizontal=True, gap="xsmall")
        with st.container(height=height - 10, border=False, gap="xsmall"):
            moved = {
                p.name: _slider(p, fitted[p.name], result.device.sign, key)
                for p in model.parameters
                if p.name in fitted
            }
        with buttons:
            _buttons(result, model, fitted, moved)
    with plot_side:
        try:
            plot = _overlay(model, {**fitted, **moved}, curves)
        except FinfitError as error:
            st.error(literal(error))
            return
        if result.plots and result.plots[0].y.name == plot.y.name:
            plot = replace(plot, y=replace(plot.y, log=result.plots[0].y.log))
        own_key = f"sliders:{model.name}"
        figure = with_axis_switches(plot, own_key).to_figure().update_layout(height=height)
        show_figure(figure, own_key, title_in_report=f"{plot.title}: {result.device.name}")


def _buttons(result: Result, model: Model, fitted: Mapping[str, Any], moved: Mapping[str, float]) -> None:
    changed = [p for p in model.parameters if p.name in moved and moved[p.name] != fitted[p.name]]
    if st.button("Reset", disabled=not changed):
        st.session_state["slider:turn"] = st.session_state.get("slider:turn", 0) + 1
        st.rerun()
    if st.button("Use as starts", disabled=not changed, help="Puts the values that you moved under Parameters."):
        form = form_key(result.method, result.device.name)
        starts = {f"{form}:parameter:{p.name}:start": field_text(p, float(f"{moved[p.name]:.5g}")) for p in changed}
        workspace().view.update(starts)
        st.rerun()
    if st.button("Send to Explore"):
        send_to_explore(model, {**fitted, **moved})


def _slider(parameter: Parameter, fitted: float, sign: int, key: str) -> float:
    size = max(abs(fitted), abs(parameter.typical or 0.0)) or abs(parameter.default) or 1.0
    ends = (fitted / 4, fitted * 3) if parameter.log and fitted > 0 else (fitted - size, fitted + size)
    least, most = sorted((sign if parameter.signed else 1) * end for end in (parameter.min, parameter.max))
    low, high = min(max(ends[0], least), fitted), max(min(ends[1], most), fitted)
    if low == high:
        return fitted
    unit = unit_for(parameter.unit, [size])
    if not 1e-3 <= size / unit.factor < 1e5:
        power = math.floor(math.log10(size / unit.factor))
        unit = Unit(unit.factor * 10.0**power, f"1e{power} {unit.text}".strip())
    start, step = fitted / unit.factor, (high - low) / unit.factor / _STEPS
    # The steps are counted from the fitted value, so that the slider can come back to it.
    below, above = (math.floor(abs(end / unit.factor - start) / step - 1e-6) for end in (low, high))
    ends = start - max(below, 0) * step, start + max(above, 0) * step
    label = literal(unit.heading(parameter.label))
    chosen = st.slider(label, *ends, start, step, "%.4g", key=f"{key}:{parameter.name}")
    return fitted if abs(chosen - start) < step / 2 else min(max(chosen * unit.factor, low), high)


def _overlay(model: Model, values: Mapping[str, Any], curves: Sequence[Sweep]) -> Plot:
    x = next(item for item in input_quantities(model) if item.name == curves[0].swept)
    y, traces = output_quantity(model), []
    for curve in curves:
        differing = {n: v for n, v in curve.conditions.items() if any(c.conditions.get(n) != v for c in curves)}
        name = describe_conditions(differing) or "measured"
        low, high = curve.x.min(), curve.x.max()
        grid = (np.geomspace if x.log and low > 0 else np.linspace)(low, high, _LINE_POINTS)
        predicted = finfit.predict(model, {**values, **curve.conditions}, {x.name: grid}, plots=False)
        if predicted.errors:
            raise FinfitError(f"The model fails at these values: {predicted.errors[0].message}")
        traces += [Trace(curve.x, curve[y.name], name), Trace(grid, predicted[0].curves[0][y.name], name, "fit")]
    return Plot("The model at the sliders’ values", x, y, traces)
