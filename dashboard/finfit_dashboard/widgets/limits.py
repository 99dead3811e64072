"""Fields for the lowest and the highest allowed of a value."""

import streamlit as st

from finfit import FinfitError
from finfit.base.units import parse_number
from finfit.comparing.limits import Limit
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.text import literal
from finfit_dashboard.widgets.units import Unit
from finfit_dashboard.workspace import workspace

_ENDS = ("Lowest", "Highest")


def study_limit_fields(name: str, label: str, unit: Unit) -> Limit:
    """The study's limit, which the summary, Compare and the report all use."""
    limit = workspace().study.limits.get(name, (None, None))
    for side, column in enumerate(st.columns(2, gap="xsmall")):
        key = f"limit:{name}:{_ENDS[side]}"
        end = limit[side]
        st.session_state[key] = "" if end is None else f"{end / unit.factor:.10g}"
        options = {"placeholder": _ENDS[side].lower(), "on_change": _set, "args": (name, side, unit, key)}
        column.text_input(literal(f"{_ENDS[side]} allowed {label}"), key=key, label_visibility="collapsed", **options)  # type: ignore[call-overload]
    return limit


def _set(name: str, side: int, unit: Unit, key: str) -> None:
    space = workspace()
    limits = space.study.limits
    ends: list[object] = list(limits.pop(name, (None, None)))
    ends[side] = unit.read(st.session_state[key].strip()) or None
    try:
        space.study.set_limits(limits if ends == [None, None] else {**limits, name: ends})
    except FinfitError as error:
        space.notices.append(("error", str(error)))


def view_limit_fields(key: str, declared_unit: str, unit: Unit) -> Limit:
    """For what the study can hold no limit on, such as a value per fin."""
    limits: list[float | None] = []
    for column, end in zip(st.columns(2, gap="xsmall"), _ENDS, strict=True):
        with column:
            text = kept.number(
                f"{end} allowed", f"{key}:{end}", unit, placeholder=end.lower(), label_visibility="collapsed"
            )
        try:
            limits.append(parse_number(text, declared_unit) if text else None)
        except FinfitError as error:
            st.error(literal(error))
            limits.append(None)
    return limits[0], limits[1]
