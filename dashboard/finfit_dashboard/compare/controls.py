"""The Compare page's filters and limits."""

from collections.abc import Collection
from contextlib import suppress

import pandas as pd
import streamlit as st

from finfit import FinfitError, Quantity
from finfit.comparing.limits import Limit
from finfit.host.registry import default_registry
from finfit_dashboard.compare.sheet import AS_MEASURED, DEVICE, POLARITY, Sheet, at_level
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.limits import study_limit_fields, view_limit_fields
from finfit_dashboard.widgets.text import literal
from finfit_dashboard.widgets.units import Unit

_ALL = "all"
_MAX_BOXES = 4


def filtered_rows(sheet: Sheet, key: str, on_axes: Collection[str], value: str) -> pd.DataFrame:
    """The rows that pass. A stepped condition that is on no axis starts at one level, so that none are mixed unseen."""
    rows, has_value = sheet.frame, sheet.frame[value].notna()
    if POLARITY in sheet.varying and {POLARITY, DEVICE}.isdisjoint(on_axes) and any(on_axes):
        # A group's median over n and p devices together would mean nothing.
        level = kept.select("Polarity", [*sheet.levels(POLARITY), _ALL], f"{key}:polarity")
        rows = rows if level == _ALL else at_level(rows, POLARITY, level)
    conditions = [column for column in sheet.varying if column.startswith("condition:") and column not in on_axes]
    for column in conditions[:_MAX_BOXES]:
        names = {level: sheet.level_name(column, level) for level in sheet.levels(column)}
        known = rows[has_value[rows.index]]
        commonest = max(names, key=lambda level: (len(at_level(known, column, level)), level == 0))
        if not sheet.is_stepped(column):
            commonest = _ALL  # Each device has one level, so choosing would only hide devices.
        label = literal(sheet.label(column))
        level = kept.select(label, [*names, _ALL], f"{key}:at:{column}", commonest, {**names, _ALL: _ALL}.__getitem__)
        rows = rows if level == _ALL else at_level(rows, column, level)
    for column in kept.several("Filter by", sheet.varying, f"{key}:filters", name=sheet.label, placeholder="Nothing"):
        names = {level: sheet.level_name(column, level) for level in sheet.levels(column)}
        label = literal(sheet.label(column))
        if levels := kept.several(
            label, list(names), f"{key}:only:{column}", name=names.__getitem__, placeholder="Any"
        ):
            rows = at_level(rows, column, *levels)
    about = "Only from this page. A fit across devices that took them in is not made again."
    options = {"placeholder": "No device", "help": about}
    left_out = kept.several(
        "Leave out", list(sheet.short_names), "compare:left_out", name=sheet.short_names.__getitem__, **options
    )
    return rows[~rows[DEVICE].isin(left_out)] if left_out else rows


def limits_form(axis: Quantity, unit: Unit, per: str, key: str) -> Limit:
    st.caption(literal(unit.heading(f"Limits on {axis.label}")))
    with suppress(FinfitError):
        if per == AS_MEASURED and default_registry().reported(axis.name).unit == axis.unit:
            return study_limit_fields(axis.name, axis.label, unit)
    return view_limit_fields(key, axis.unit, unit)
