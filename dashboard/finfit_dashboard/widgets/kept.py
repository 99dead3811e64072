"""Widgets whose values outlast a change of page, a reload, and saving the study.

Streamlit forgets a widget as soon as it is not drawn, so the value lives in the workspace's view. That may
have come from a file, so each widget checks it before use.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import streamlit as st

from finfit import UsageError
from finfit.base.facts import is_bare
from finfit.base.units import parse_number
from finfit_dashboard.widgets.units import Unit
from finfit_dashboard.workspace import workspace


def _bind(key: str, value: Any) -> dict[str, Any]:
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": _keep, "args": (key,)}


def _keep(key: str, kept_as: str = "") -> None:
    workspace().view[kept_as or key] = st.session_state[key]


def _chosen(key: str, options: Sequence[Any], default: Any) -> Any:
    for value in (workspace().view.get(key), default):
        if value is not None and value in options:
            return value
    return options[0] if options else None


def select(
    label: str, options: Sequence[Any], key: str, default: Any = None, name: Callable[[Any], str] = str, **more: Any
) -> Any:
    value = _chosen(key, options, default)
    # The browser tells options apart by their text, so it is sent again whenever the texts change.
    names = [name(option) for option in options]
    if st.session_state.get(f"{key}:names") != names:
        st.session_state[f"{key}:names"], st.session_state[key] = names, value
    shown = dict(zip(options, names, strict=True))
    return st.selectbox(label, options, format_func=lambda option: shown.get(option, ""), **_bind(key, value), **more)


def switch(label: str, options: Sequence[str], key: str, default: str | None = None, shared: str = "") -> str:
    """A row of buttons, of which one is always down. Unlike tabs, only the chosen part is computed.

    Several switches on a page show one choice if they name the same `shared` key for it.
    """
    value = _chosen(shared or key, options, default)
    bound = _bind(key, value)
    bound["args"] = (key, shared)
    return st.segmented_control(label, options, required=True, label_visibility="collapsed", **bound) or value


def several(
    label: str,
    options: Sequence[Any],
    key: str,
    default: Sequence[Any] = (),
    name: Callable[[Any], str] = str,
    **more: Any,
) -> list[Any]:
    stored = workspace().view.get(key)
    values = [value for value in stored if value in options] if isinstance(stored, list) else []
    if not values and stored != []:
        values = list(default)
    shown = {option: name(option) for option in options}
    return st.multiselect(label, options, format_func=lambda o: shown.get(o, ""), **_bind(key, values), **more)


def text(label: str, key: str, default: str = "", **more: Any) -> str:
    return (st.text_input(label, **_bind(key, str(workspace().view.get(key, default))), **more) or "").strip()


def number(label: str, key: str, unit: Unit, default: str = "", **more: Any) -> str:
    """A bare number is read in `unit`, which is then written after it. One that is stored bare is in the declared
    unit, whatever unit is shown by now."""
    value = str(workspace().view.get(key, default)).strip()
    if unit.factor != 1 and is_bare(value):
        with suppress(UsageError):
            value = unit.written(parse_number(value))

    def keep() -> None:
        workspace().view[key] = unit.read((st.session_state[key] or "").strip())

    bound = _bind(key, value)
    bound.update(on_change=keep, args=())
    return (st.text_input(label, **bound, **more) or "").strip()


def check(label: str, key: str, default: bool = False, **more: Any) -> bool:
    return st.checkbox(label, **_bind(key, bool(workspace().view.get(key, default))), **more)
