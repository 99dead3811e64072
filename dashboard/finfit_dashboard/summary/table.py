"""The table of devices. Streamlit's own cannot hold a ± beside a number that sorts, or a reason under its row."""

import json
import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from finfit import quantity
from finfit.base.frozen import Array
from finfit.results.drawing import rich_text
from finfit_dashboard.summary.devices import VERDICTS, Devices
from finfit_dashboard.widgets.units import Unit, unit_for, within_reach
from finfit_dashboard.workspace import workspace

_SIZE_HEADINGS = {"width": "W", "length": "L", "height": "H", "multiplier": "M"}


def show_table(devices: Devices, key: str, height: int, clickable: bool = True) -> tuple[int, str] | None:
    """Returns the row that was clicked, and the name of the value under the pointer, if any."""
    table = st.components.v2.component("finfit_devices", css=_asset(".css"), js=_asset(".js"), isolate_styles=False)
    # As text, since Streamlit would encode every number twice on each run of the page.
    contents = workspace().cached("summary table", devices, lambda: json.dumps(_contents(devices), allow_nan=False))
    shown = table(
        key=key, data={"contents": contents, "height": height, "clickable": clickable}, on_opened_change=lambda: None
    )
    match shown.get("opened"):
        case [int(row), str(name)] if 0 <= row < len(devices.rows):
            return row, name
    return None


@cache
def _asset(suffix: str) -> str:
    return Path(__file__).with_suffix(suffix).read_text("utf-8")


def _contents(devices: Devices) -> dict[str, Any]:
    rows = devices.rows
    columns = [
        {**_text("Device", [devices.short_names[name] for name in devices.names], "name"), "notes": devices.names},
        _text("Verdict", [VERDICTS[row.verdict] for row in rows], "verdict"),
    ]
    if len(set(devices.signs.tolist())) > 1:
        columns.append(_text("Type", [row.device.polarity for row in rows]))
    for name, sizes in devices.sizes.items():
        item = quantity(name)
        heading = _SIZE_HEADINGS.get(name, item.label)
        columns.append(_numbers(heading, item.label, sizes, unit_for(item.unit, sizes)))
    if any(devices.conditions):
        columns.append(_text("Conditions", devices.conditions))
    columns += [_values(devices, name) for name in devices.summary.columns]
    names = re.compile(rf"^({'|'.join(map(re.escape, devices.labels)) or '$'})(?= )")
    reasons = [" ".join(names.sub(lambda key: devices.labels[key[1]], text) for text in row.reasons) for row in rows]
    return {"columns": columns, "verdicts": devices.verdicts.tolist(), "reasons": reasons}


def _text(heading: str, cells: list[Any], kind: str = "") -> dict[str, Any]:
    return {"heading": heading, "cells": cells, "kind": kind}


def _numbers(heading: str, about: str, numbers: Array, unit: Unit) -> dict[str, Any]:
    return {**_text(rich_text(heading), _listed(numbers, unit), "number"), "unit": unit.text, "about": about}


def _listed(numbers: Array, unit: Unit) -> list[float | None]:
    return np.where(np.isfinite(numbers), (numbers / unit.factor).astype(object), None).tolist()  # type: ignore[call-overload]


def _values(devices: Devices, name: str) -> dict[str, Any]:
    (values, errors), cells = devices.numbers(name), devices.cells[name]
    unit = within_reach(devices.unit(name), values, 1e9)
    column = _numbers(devices.labels[name], f"{devices.summary.columns[name].label} ({name})", values, unit)
    if any(cell and isinstance(cell.value, bool) for cell in cells):
        column["cells"] = [cell and str(cell) for cell in cells]
    blamed = [k for k, row in enumerate(devices.rows) for reason in row.reasons if reason.startswith(f"{name} ")]
    notes = {k: cell.note for k, cell in enumerate(cells) if cell and cell.note}
    bounds = {k: cell.bound for k, cell in enumerate(cells) if cell and cell.bound}
    marks = {"notes": notes, "bounds": bounds, "blamed": blamed}
    return {**column, "value": name, "errors": _listed(errors, unit), **marks}
