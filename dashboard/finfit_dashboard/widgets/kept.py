"""Widgets whose values outlast a change of page, a reload, and saving the study.

Streamlit forgets a widget as soon as it is not drawn, so the value lives in the workspace's view. That may
have come from a file, so each widget checks it before use.
"""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from finfit_dashboard.workspace import workspace


def _bind(key: str, value: Any) -> dict[str, Any]:
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": _keep, "args": (key,)}


def _keep(key: str) -> None:
    workspace().view[key] = st.session_state[key]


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


def switch(label: str, options: Sequence[str], key: str, default: str | None = None) -> str:
    """A row of buttons, of which one is always down. Unlike tabs, only the chosen part is computed."""
    value = _chosen(key, options, default)
    bound = _bind(key, value)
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


def check(label: str, key: str, default: bool = False, **more: Any) -> bool:
    return st.checkbox(label, **_bind(key, bool(workspace().view.get(key, default))), **more)
