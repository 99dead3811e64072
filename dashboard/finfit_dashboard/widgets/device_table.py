"""The table in which device facts are seen and corrected."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from finfit import Device, FinfitError, quantity
from finfit.base.facts import doubt_about, stated_facts
from finfit.base.quantities import DEVICE_FACTS, QUANTITIES
from finfit_dashboard.widgets.text import fact_label, is_short
from finfit_dashboard.widgets.units import Unit, unit_for
from finfit_dashboard.workspace import workspace

_ORIGINS = "Where the facts came from"
_FIGURE_SPACE = "\u2007"


def device_table() -> None:
    space = workspace()
    data = space.study.data
    devices = list(data.devices.values())
    frame = space.cached("device table", data, lambda: _frame(devices))
    st.caption(
        "Double-click a cell to correct it. A bare number is in its column’s unit; 20 nm, 1.5u and 145±4 nm work too."
    )
    key = f"devices:{id(data)}:{st.session_state.get('devices:turn', 0)}"
    config: dict[str, Any] = {
        name: (st.column_config.TextColumn if kind == "string" else st.column_config.NumberColumn)(
            _unit(name, devices).heading(fact_label(name))
        )
        for name, kind in frame.dtypes.items()
    }
    config["polarity"] = st.column_config.SelectboxColumn("Polarity", options=["n", "p"])
    st.data_editor(
        frame,
        key=key,
        hide_index=True,
        column_config=config,
        disabled=[_ORIGINS],
        placeholder="",
        on_change=lambda: apply_edits(devices, st.session_state[key]["edited_rows"]),
    )
    _state_for_many(devices)


def apply_edits(devices: Sequence[Device], edits: Mapping[int, Mapping[str, Any]]) -> None:
    for row, cells in edits.items():
        facts = {
            name: _unit(name, devices).read(str("" if text is None else text).strip()) for name, text in cells.items()
        }
        _set_facts(
            {name: text or None for name, text in facts.items() if text or name != "name"}, [devices[int(row)].name]
        )


def _set_facts(facts: Mapping[str, Any], devices: Sequence[str]) -> None:
    space = workspace()
    st.session_state["devices:turn"] = st.session_state.get("devices:turn", 0) + 1
    try:
        facts = stated_facts(facts)
        space.study.set_facts(facts, devices)
        space.notices += [("warning", doubt) for name, given in facts.items() if (doubt := doubt_about(name, given))]
    except FinfitError as error:
        space.notices.append(("error", f"{devices[0]}: {error}" if len(devices) == 1 else str(error)))


def _unit(name: str, devices: Sequence[Device]) -> Unit:
    if name not in DEVICE_FACTS or not DEVICE_FACTS[name].unit:
        return Unit(1.0, "")
    return unit_for(DEVICE_FACTS[name].unit, [getattr(device, name) for device in devices])


def _frame(devices: Sequence[Device]) -> pd.DataFrame:
    tags = dict.fromkeys(name for device in devices for name, tag in device.tags.items() if is_short(tag))
    facts = [device.facts for device in devices]
    columns = {name: _column([own.get(name) for own in facts], _unit(name, devices)) for name in (*DEVICE_FACTS, *tags)}
    columns[_ORIGINS] = pd.Series(map(_origins, devices), dtype="string")
    return pd.DataFrame(columns)[[*DEVICE_FACTS, _ORIGINS, *tags]]


def _column(values: Sequence[Any], unit: Unit) -> pd.Series:
    """Text, so that a cell takes a unit and a tolerance; padded, so that it sorts as the numbers do."""
    known = [value for value in values if value is not None]
    if not unit.text and known and all(type(value) in (int, float) for value in known) and min(known) < 0:
        return pd.Series(values, dtype=float)
    cells = [None if value is None else unit.written(value).removesuffix(f" {unit.text}") for value in values]
    digits = [len(re.split(r"\D", cell or "", maxsplit=1)[0]) for cell in cells]
    most = max(digits, default=0)
    padded = [cell and _FIGURE_SPACE * (most - n) * bool(n) + cell for cell, n in zip(cells, digits, strict=True)]
    return pd.Series(padded, dtype="string")


def _origins(device: Device) -> str:
    by_origin: dict[str, list[str]] = {}
    for name, origin in device.origins.items():
        if name != "name":
            by_origin.setdefault(origin, []).append(name.replace("_", " "))
    return "; ".join(f"{origin}: {', '.join(names)}" for origin, names in by_origin.items())


def _key(typed: str) -> str:
    """Tags are in lower case, as the settings that they stand for are; but T is a temperature."""
    return typed.strip() if typed.strip() == "T" else typed.strip().lower()


def _state_for_many(devices: Sequence[Device]) -> None:
    conditions = [name for name, declared in QUANTITIES.items() if declared.unit not in ("A", "F", "S")]
    options = [*list(DEVICE_FACTS)[1:], *conditions]
    with st.expander("State a fact, a tag or a missing bias for many devices"), st.form("many", border=False):
        fact, value, which, apply = st.columns([2, 2, 3, 1], vertical_alignment="bottom")
        name = fact.selectbox(
            "Fact",
            options,
            format_func=lambda name: quantity(name).label,
            accept_new_options=True,
            help="Type a new name, such as eot or wafer, for a tag.",
        )
        text = value.text_input("Value", placeholder="40 nm, or 145nm±4nm")
        chosen = which.multiselect("Devices", [device.name for device in devices], placeholder="All devices")
        if apply.form_submit_button("Apply") and name:
            _set_facts({_key(name): text.strip() or None}, chosen or [device.name for device in devices])
            st.rerun()
