"""Forms built from what a plugin declares. Numbers are typed as text, so that `20nm` and `145±4` work."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import streamlit as st

from finfit import Device, Parameter, Quantity, Setting, UsageError, format_number
from finfit.base.tolerance import tolerance_of
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.text import literal
from finfit_dashboard.widgets.units import field_unit

_AUTOMATIC, _FREE, _FIXED = "automatic", "free", "fixed"
_NOTHING: Mapping[str, Any] = {}


def field_text(declared: Quantity, value: Any) -> str:
    """A value that a fit was given, as its field or its box holds it."""
    if value is None or isinstance(value, bool) or (isinstance(declared, Setting) and declared.choices):
        return "" if value is None else _choice(value)
    try:
        return field_unit(declared).written(declared.parse(value))
    except UsageError:
        return str(value)


def number_field(declared: Quantity, key: str, used: Any = None, label: str = "", **options: Any) -> str:
    unit = field_unit(declared)
    return kept.number(label or literal(unit.heading(declared.label)), key, unit, field_text(declared, used), **options)


def settings_form(
    settings: Sequence[Setting], key: str, device: Device | None = None, used: Mapping[str, Any] = _NOTHING
) -> dict[str, Any]:
    """Only what the user set, by name. The form starts from the values in `used`."""
    given = {}
    for setting in settings:
        name = setting.name
        own_key, about = f"{key}:{name}", literal(f"{setting.about} Key: {name}")
        stated = device.facts.get(name) if device else None
        if setting.choices or isinstance(setting.default, bool):
            options = [_choice(choice) for choice in setting.choices or (True, False)]
            unset = setting.default is None or stated is not None
            default = _AUTOMATIC if unset else _choice(setting.default)
            options = [_AUTOMATIC, *options] if unset else options
            start = field_text(setting, used.get(name)) or default
            chosen = kept.select(literal(setting.label), options, own_key, start, _spaced, help=about)
            value = "" if chosen == default else chosen
        else:
            hint = hint_for(setting.default, setting.unit)
            hint = hint if stated is None else f"{hint_for(stated, setting.unit)} (from the device)"
            value = number_field(setting, own_key, used.get(name), placeholder=hint, help=about)
        if value:
            given[name] = value
    return given


def parameter_form(
    parameters: Sequence[Parameter], key: str, device: Device | None = None, used: Mapping[str, Any] = _NOTHING
) -> dict[str, Any]:
    """A row per parameter. Returns `name`, `name.start`, `name.min`, `name.max`, `name.vary` and `name.expr`."""
    widths = [4.6, 2.1, 2.1, 1.7, 1.7, 2.4]
    headings = ("Parameter", "In the fit", "Start or value", "Minimum", "Maximum", "Tied to")
    for column, heading in zip(st.columns(widths, gap="xsmall"), headings, strict=True):
        column.caption(heading)
    given: dict[str, Any] = {}
    for parameter in parameters:
        columns = st.columns(widths, vertical_alignment="center", gap="xsmall")
        given |= _parameter_row(parameter, f"{key}:{parameter.name}", device, used, columns)
    st.caption(
        "A tie is a formula of the other parameters’ keys, such as `0.5*k_n`, with its numbers in the declared units "
        "(V, A, m). A held value may carry a tolerance: `145±4`."
    )
    if ties := " ".join(text for name, text in given.items() if name.endswith(".expr")):
        words = set(re.findall(r"[A-Za-z_]\w*", ties)) - {parameter.name for parameter in parameters}
        before = ", ".join(f"{name}={value}" for name, value in used.items() if name.partition(".")[0] in words)
        typed = kept.text("Variables of your own in the ties", f"{key}:own", before, placeholder="gap.start=0.1")
        for name, _, value in (part.partition("=") for part in typed.split(",") if part.strip()):
            given[name.strip()] = value.strip()
    return given


def _parameter_row(
    parameter: Parameter, key: str, device: Device | None, used: Mapping[str, Any], columns: Sequence[Any]
) -> dict[str, Any]:
    name, label = parameter.name, literal(parameter.label)
    quiet: dict[str, Any] = {"label_visibility": "collapsed"}
    heading = literal(field_unit(parameter).heading(parameter.label))
    columns[0].markdown(f"{heading} `{name}`", help=literal(parameter.about) or None)
    with columns[5]:
        tie = kept.text(f"{label} tied to", f"{key}:expr", str(used.get(f"{name}.expr", "")), **quiet)
    modes = [_AUTOMATIC, _FREE, _FIXED] if parameter.vary else [_FIXED, _FREE]
    freed = used.get(f"{name}.vary", True if not parameter.vary and f"{name}.start" in used else None)
    was = _FIXED if name in used or freed is False else _FREE if freed else None
    with columns[1]:
        mode = kept.select(f"{label} in the fit", modes, f"{key}:mode", was, disabled=bool(tie), **quiet)
    sign = device.sign if device and parameter.signed else 1
    stated = device.facts.get(name) if device and not parameter.vary else None
    usual = sign * parameter.default + 0.0 if stated is None else stated
    low, high = sorted((sign * parameter.min + 0.0, sign * parameter.max + 0.0))
    start = hint_for(usual, parameter.unit) if mode == _FIXED or not parameter.vary else "from the data"
    hints = {"start": start, "min": hint_for(low, parameter.unit), "max": hint_for(high, parameter.unit)}
    typed = {}
    for column, (part, hint) in zip(columns[2:], hints.items(), strict=False):
        before = used.get(f"{name}.{part}", used.get(name) if part == "start" else None)
        idle = bool(tie) if part == "start" else mode == _FIXED and not tie
        with column:
            options = {"placeholder": hint, "disabled": idle, **quiet}
            text = number_field(parameter, f"{key}:{part}", before, f"{label} {part}", **options)
        if text and not idle:
            typed[f"{name}.{part}"] = text
    if tie:
        return {**typed, f"{name}.expr": tie}
    if mode == _FIXED:
        return {name: typed.get(f"{name}.start", usual)} if typed or parameter.vary else {}
    return {**typed, f"{name}.vary": True} if mode == _FREE else typed


def _choice(value: Any) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)


def _spaced(choice: str) -> str:
    return choice.replace("_", " ")


def hint_for(value: Any, unit: str) -> str:
    if value is None or isinstance(value, str):
        return value or _AUTOMATIC
    if value == 0 and not tolerance_of(value):
        return "0"
    return format_number(value, unit, tolerance_of(value)) if math.isfinite(value) else "none"
