"""The table in which device facts are seen and corrected."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from finfit import Device, FinfitError, quantity
from finfit.base.quantities import DEVICE_FACTS, QUANTITIES
from finfit.base.units import engineering_unit
from finfit_dashboard.widgets.text import fact_label
from finfit_dashboard.workspace import workspace

_ORIGINS = "Where the facts came from"


def device_table() -> None:
    space = workspace()
    data = space.study.data
    devices = list(data.devices.values())
    frame = space.cached("device table", data, lambda: _frame(devices))
    st.caption("Double-click a cell to correct it. Units are understood: 20 nm, 1.5u, 400 um^2.")
    key = f"devices:{id(data)}:{st.session_state.get('devices:turn', 0)}"
    config: dict[str, Any] = {name: st.column_config.TextColumn(fact_label(name)) for name in frame.columns}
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
        facts = {name: text or None for name, text in cells.items() if text or name != "name"}
        _set_facts(facts, [devices[int(row)].name])


def _set_facts(facts: Mapping[str, Any], devices: Sequence[str]) -> None:
    st.session_state["devices:turn"] = st.session_state.get("devices:turn", 0) + 1
    try:
        workspace().study.set_facts(facts, devices)
    except FinfitError as error:
        workspace().notices.append(("error", f"{devices[0]}: {error}" if len(devices) == 1 else str(error)))


def _frame(devices: Sequence[Device]) -> pd.DataFrame:
    names = list(dict.fromkeys([*DEVICE_FACTS, *(tag for device in devices for tag in device.tags)]))
    rows = [[*(_cell(name, device.facts.get(name)) for name in names), _origins(device)] for device in devices]
    frame = pd.DataFrame(rows, columns=[*names, _ORIGINS], dtype="string")
    return frame[[*DEVICE_FACTS, _ORIGINS, *names[len(DEVICE_FACTS) :]]]


def _cell(name: str, value: Any) -> str | None:
    if not isinstance(value, float):
        return None if value is None else str(value)
    factor, unit = engineering_unit(value, quantity(name).unit)
    return f"{value / factor:.6g} {unit}".strip()


def _origins(device: Device) -> str:
    by_origin: dict[str, list[str]] = {}
    for name, origin in device.origins.items():
        if name != "name":
            by_origin.setdefault(origin, []).append(name.replace("_", " "))
    return "; ".join(f"{origin}: {', '.join(names)}" for origin, names in by_origin.items())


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
        text = value.text_input("Value", placeholder="40 nm")
        chosen = which.multiselect("Devices", [device.name for device in devices], placeholder="All devices")
        if apply.form_submit_button("Apply") and name:
            _set_facts({name.strip().lower(): text.strip() or None}, chosen or [device.name for device in devices])
            st.rerun()
