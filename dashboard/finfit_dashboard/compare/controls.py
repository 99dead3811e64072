"""The Compare page's filters and limits."""

from collections.abc import Collection

import pandas as pd
import streamlit as st

from finfit import FinfitError, Quantity
from finfit_dashboard.compare.sheet import DEVICE, Sheet, at_level
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.text import literal, with_unit

_ALL = "all"
_MAX_BOXES = 4


def filtered_rows(sheet: Sheet, key: str, on_axes: Collection[str]) -> pd.DataFrame:
    """The rows that pass. A stepped condition that is on no axis starts at one level, so that none are mixed unseen."""
    rows = sheet.frame
    conditions = [column for column in sheet.varying if column.startswith("condition:") and column not in on_axes]
    for column in conditions[:_MAX_BOXES]:
        names = {level: sheet.level_name(column, level) for level in sheet.levels(column)}
        commonest = max(names, key=lambda level: (len(at_level(rows, column, level)), level == 0))
        if sheet.frame.groupby(DEVICE)[column].nunique(dropna=False).max() == 1:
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
    return rows


def limits_form(axis: Quantity, key: str) -> tuple[float | None, float | None]:
    st.caption(literal(f"Limits on {with_unit(axis)}"))
    limits: list[float | None] = []
    for column, end in zip(st.columns(2), ("Lowest", "Highest"), strict=True):
        with column:
            text = kept.text(f"{end} allowed", f"{key}:{end}", placeholder=end.lower(), label_visibility="collapsed")
        try:
            limits.append(axis.parse(text) if text else None)
        except FinfitError as error:
            st.error(literal(error))
            limits.append(None)
    return limits[0], limits[1]
