"""Choosing a figure, a parameter and its range, and running the work with progress."""

import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import streamlit as st

from finfit import Model, Parameter, Quantity, Results, UsageError, format_number
from finfit.host.model import input_quantities, output_quantity
from finfit.predicting.grid import parse_grid
from finfit.predicting.point import ModelPoint
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.forms import number_field
from finfit_dashboard.widgets.text import count, literal, with_unit
from finfit_dashboard.widgets.units import field_unit, unit_for
from finfit_dashboard.workspace import Progress, workspace

_QUIET_SECONDS = 0.4
_COMMON_MESSAGES = 2


@dataclass(frozen=True)
class Exploration:
    """A model, and the values that the user has set."""

    model: Model
    given: Mapping[str, Any]

    @property
    def key(self) -> str:
        return f"explore:{self.model.name}"

    def value_of(self, parameter: Parameter) -> float:
        point = ModelPoint(self.model, self.given)
        return point.values[parameter.name] * (point.sign if parameter.signed else 1)


def choose_figure(exploring: Exploration) -> tuple[Quantity, dict[str, Any]]:
    """A derived figure, or the output at inputs that the user gives; and the settings that include those."""
    model, output = exploring.model, output_quantity(exploring.model)
    figures = {item.name: item for item in (*model.derived, output)}
    figure = figures[kept.select("Figure", list(figures), f"{exploring.key}:figure", name=lambda n: figures[n].label)]
    given = dict(exploring.given)
    for item in input_quantities(model) if figure is output else ():
        usual = ""
        if item.name in model.sweep:
            sign = -1 if item.signed and given.get("polarity") == "p" else 1
            usual = f"{sign * parse_grid(item, model.sweep[item.name])[-1]:g}"
        if (
            text := kept.text(literal(f"At {with_unit(item)}"), f"{exploring.key}:at:{item.name}", placeholder=usual)
            or usual
        ):
            given[item.name] = text
    return figure, given


def choose_parameter(exploring: Exploration, label: str, key: str, taken: Sequence[Quantity] = ()) -> Parameter:
    free = {
        parameter.name: parameter
        for parameter in exploring.model.parameters
        if parameter.name not in {t.name for t in taken}
    }
    if not free:
        raise UsageError("This takes a model with more parameters.")
    return free[kept.select(label, list(free), f"{exploring.key}:{key}", name=lambda name: free[name].label)]


def choose_range(exploring: Exploration, parameter: Parameter, points: int) -> tuple[Quantity, list[float]]:
    """The parameter as an axis, and values along it; by default around its present value."""
    value = exploring.value_of(parameter)
    size = abs(value) or parameter.typical or 1.0
    wide = parameter.log and parameter.max > 1e3 * parameter.min and parameter.unit != "m"
    ends = [value / 10, value * 10] if wide else [value - size / 2, value + (size if parameter.log else size / 2)]
    sign = -1 if parameter.signed and exploring.given.get("polarity") == "p" else 1
    least, most = sorted((sign * parameter.min, sign * parameter.max))
    ends = [min(max(end, least), most) for end in ends]
    for side, label in enumerate(("From", "To")):
        hint = format_number(ends[side], parameter.unit)
        heading = literal(field_unit(parameter).heading(label))
        text = number_field(parameter, f"{exploring.key}:{parameter.name}:{label}", label=heading, placeholder=hint)
        ends[side] = parameter.parse(text) if text else ends[side]
    low, high = sorted(ends)
    if low == high:
        raise UsageError(f"The range of {parameter.label} is empty; give two different ends.")
    log = parameter.log and low > 0 and high > 8 * low
    return replace(parameter, log=log), (np.geomspace if log else np.linspace)(low, high, points).tolist()


def computed(name: str, request: Hashable, work: Callable[[Progress], Results]) -> Results | None:
    """`work`, unless it was done already for this request; None once the user has stopped it."""
    place = st.empty()
    if st.session_state.get("explore:stopped") == (name, request):
        place.button("Stopped. Compute again", on_click=st.session_state.pop, args=("explore:stopped",))
        return None
    due, bar = time.monotonic() + _QUIET_SECONDS, None

    def progress(done: int, total: int) -> None:
        # Streamlit takes a click, on Stop or on anything else, only when the page draws something.
        nonlocal due, bar
        if time.monotonic() > due:
            if bar is None:
                box = place.container()
                bar = box.empty()
                stop = {"explore:stopped": (name, request)}
                box.button("Stop", icon=":material/stop:", on_click=st.session_state.update, args=(stop,))
            bar.progress(done / total, f"{done} of {total}")
            due = time.monotonic() + _QUIET_SECONDS / 2

    with st.spinner("Computing…"):
        results = workspace().cached(("explore", name), request, lambda: work(progress))
    place.empty()
    for problem in results.errors[:_COMMON_MESSAGES]:
        st.error(literal(problem))
    return results


def show_common_messages(results: Results) -> None:
    alike: dict[str, list[str]] = {}
    for result in results:
        for flag in [flag for flag in result.all_flags if flag.level == "warning"][:1]:
            # A model may give bare sentences, which all have one code.
            alike.setdefault(flag.code + "".join(filter(str.isalpha, flag.text))[:24], []).append(flag.text)
    for texts in sorted(alike.values(), key=len, reverse=True)[:_COMMON_MESSAGES]:
        st.warning(literal(f"{count(len(texts), 'point')} of {len(results)}, such as: {texts[0]}"))


def level_field(exploring: Exploration, figure: Quantity, given: Mapping[str, Any], label: str) -> str:
    """For a level of a figure, in the unit that suits that figure at the present values."""
    present = ModelPoint(exploring.model, given).figures().get(figure.name)
    unit = unit_for(figure.unit, [present.value] if present else [])
    return kept.number(literal(unit.heading(label)), f"{exploring.key}:level:{figure.name}", unit)
