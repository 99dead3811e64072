"""A file's raw rows, with a choice of meaning and unit for each column."""

import pandas as pd
import streamlit as st

from finfit import Preview
from finfit.base.units import show_unit
from finfit.studies.study import contents_of
from finfit_dashboard.widgets.text import count, literal
from finfit_dashboard.workspace import workspace

_IGNORE = "ignore"
_PER_ROW = 6
_MAX_COLUMNS = 60


def column_mapper(source: str) -> None:
    space = workspace()
    study = space.study
    previews: dict[str, Preview | None] = space.cached("previews", study.data, dict)

    def preview_of(name: str) -> Preview | None:
        if name not in previews:
            previews[name] = study.preview(name)
        return previews[name]

    preview = preview_of(source)
    if preview is None:
        st.caption("This file has no columns to map.")
        return
    headings = [f"Column {k}" if name == str(k) else f"{k}. {name}" for k, name in enumerate(preview.names, 1)]
    rows = [[*row, *[""] * len(headings)][: len(headings)] for row in preview.rows]
    st.dataframe(pd.DataFrame(rows, columns=headings), hide_index=True, height=180)
    with st.form(f"mapper:{source}:{preview.meanings}", border=False):
        mapping = _choose(preview, headings, source)
        with st.container(horizontal=True):
            apply = st.form_submit_button("Apply to all files of this layout", type="primary")
            reset = st.form_submit_button("Back to automatic")
    if apply or reset:
        alike = [name for name in study.sources if (other := preview_of(name)) and other.names == preview.names]
        study.map_columns(mapping if apply else {}, alike)
        space.notices.append(("info", f"Read {count(len(alike), 'file')} again."))
        st.rerun()


def _choose(preview: Preview, headings: list[str], source: str) -> dict[str, str]:
    """Only the columns that the user changed or had mapped before, so that the rest keep their headings' meaning."""
    labels = {_IGNORE: "Not used", **{choice.name: choice.label for choice in preview.choices}}
    units = {choice.name: show_unit(choice.unit) for choice in preview.choices}
    mapping = dict(contents_of(workspace().study).columns.get(source, {}))
    for position, (heading, meaning) in enumerate(list(zip(headings, preview.meanings, strict=True))[:_MAX_COLUMNS]):
        if position % _PER_ROW == 0:
            columns = st.columns(_PER_ROW)
        name, _, unit = (meaning or _IGNORE).partition(":")
        options = list(dict.fromkeys([*labels, name]))
        key = f"map:{source}:{position}:{meaning}"
        with columns[position % _PER_ROW]:
            chosen = st.selectbox(
                literal(heading), options, options.index(name), lambda n: labels.get(n, n.replace("_", " ")), key=key
            )
            hint = f"Unit ({units[name]})" if units.get(name) else "Unit, if not SI"
            typed = st.text_input(
                "Unit", unit, key=f"{key}:unit", placeholder=hint, label_visibility="collapsed"
            ).strip()
        if (chosen, typed) != (name, unit):
            mapping[str(position + 1)] = f"{chosen}:{typed}" if typed and chosen != _IGNORE else chosen
    return mapping
