"""Forms built from what a plugin declares. Numbers are typed as text, so that `20nm` and `1e-12` work."""

import math
from collections.abc import Sequence
from typing import Any

import streamlit as st

from finfit import Device, Parameter, Setting, format_number
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.text import literal, with_unit

_AUTOMATIC = "automatic"


def settings_form(settings: Sequence[Setting], key: str, device: Device | None = None) -> dict[str, Any]:
    """Only what the user set, by name."""
    given = {}
    for setting in settings:
        own_key, about = f"{key}:{setting.name}", literal(f"{setting.about} Key: {setting.name}")
        stated = device.facts.get(setting.name) if device else None
        if setting.choices or isinstance(setting.default, bool):
            options = [_choice(choice) for choice in setting.choices or (True, False)]
            unset = setting.default is None or stated is not None
            default = _AUTOMATIC if unset else _choice(setting.default)
            options = [_AUTOMATIC, *options] if unset else options
            chosen = kept.select(literal(setting.label), options, own_key, default, _spaced, help=about)
            value = "" if chosen == default else chosen
        else:
            placeholder = _shown(setting.default, setting.unit) if stated is None else _stated(stated, setting.unit)
            value = kept.text(literal(with_unit(setting)), own_key, placeholder=placeholder, help=about)
        if value:
            given[setting.name] = value
    return given


def parameter_form(parameters: Sequence[Parameter], key: str, device: Device | None = None) -> dict[str, Any]:
    """A row per parameter with start, bounds and a fixed box. Returns `name`, `name.start`, `name.min`…"""
    widths = [3, 2, 2, 2, 1]
    for column, heading in zip(st.columns(widths), ("Parameter", "Start", "Minimum", "Maximum", "Fixed"), strict=True):
        column.caption(heading)
    given: dict[str, Any] = {}
    for parameter in parameters:
        name, own_key, label = parameter.name, f"{key}:{parameter.name}", literal(parameter.label)
        columns = st.columns(widths, vertical_alignment="center")
        columns[0].markdown(literal(with_unit(parameter)), help=literal(f"{parameter.about} Key: {name}"))
        with columns[4]:
            fixed = kept.check(f"Fix {label}", f"{own_key}:fixed", not parameter.vary, label_visibility="collapsed")
        sign = device.sign if device and parameter.signed else 1
        stated = device.facts.get(name) if device and not parameter.vary else None
        usual = sign * parameter.default + 0.0 if stated is None else stated
        low, high = sorted((sign * parameter.min + 0.0, sign * parameter.max + 0.0))
        start = _shown(usual, parameter.unit) if fixed or not parameter.vary else "from the data"
        hints = {"start": start, "min": _shown(low, parameter.unit), "max": _shown(high, parameter.unit)}
        typed = {}
        for column, (part, hint) in zip(columns[1:], hints.items(), strict=False):
            with column:
                options: dict[str, Any] = {
                    "placeholder": hint,
                    "label_visibility": "collapsed",
                    "disabled": fixed and part != "start",
                }
                typed[part] = kept.text(f"{label} {part}", f"{own_key}:{part}", **options)
        if not fixed:
            given |= {f"{name}.{part}": value for part, value in typed.items() if value}
        if fixed and (typed["start"] or parameter.vary):
            given[name] = typed["start"] or usual
        elif not (fixed or parameter.vary or typed["start"]):
            given[f"{name}.start"] = usual
    return given


def _choice(value: Any) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)


def _spaced(choice: str) -> str:
    return choice.replace("_", " ")


def _shown(value: Any, unit: str) -> str:
    if value is None or isinstance(value, str):
        return value or _AUTOMATIC
    return format_number(value, unit) if math.isfinite(value) else "none"


def _stated(value: Any, unit: str) -> str:
    return f"{_shown(value, unit)} (from the device)"
