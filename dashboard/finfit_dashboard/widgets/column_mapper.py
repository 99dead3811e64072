"""A file's raw rows, with a choice of meaning and unit for each column, and the curves that the choice gives."""

import re
from collections.abc import Mapping

import pandas as pd
import streamlit as st

from finfit import Preview, Study
from finfit.base.units import show_unit
from finfit.reading.answers import FILE_NAME, layout_of, read_answers
from finfit.studies.study import contents_of
from finfit_dashboard.widgets.curves import show_curves
from finfit_dashboard.widgets.downloads import download_button
from finfit_dashboard.widgets.text import count, literal
from finfit_dashboard.workspace import workspace

_IGNORE = "ignore"
_PER_ROW = 6
_MAX_COLUMNS = 60


def without_flags(text: str) -> str:
    """A message with the dashboard's own way in the place of the command line's."""
    text = re.sub(r"; [^;]*--column.*", "; say what its columns are under “Files and columns”", text)
    return re.sub(r"--device (\S+?)=", r"the devices’ table, \1 = ", text)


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
    if preview.question:
        ask = "The best guess is filled in below. Is it right?" if preview.guess else "Say below what they are."
        st.warning(literal(f"{preview.question[0].upper()}{preview.question[1:]}. {ask}"))
    headings = [f"Column {k}" if name == str(k) else f"{k}. {name}" for k, name in enumerate(preview.names, 1)]
    rows = [[*row, *[""] * len(headings)][: len(headings)] for row in preview.rows]
    st.dataframe(pd.DataFrame(rows, columns=headings), hide_index=True, height=180)
    stored = contents_of(study).columns.get(source, {})
    mapping = _choose(preview, headings, source, stored)
    with st.container(horizontal=True):
        apply = st.button("Apply to all files of this layout", type="primary")
        reset = st.button("Back to automatic")
        _download(study)
    if apply or reset:
        layout = layout_of(source, preview.names)
        alike = [name for name in study.sources if (own := preview_of(name)) and layout_of(name, own.names) == layout]
        study.map_columns(mapping if apply else {}, alike)
        space.notices.append(("info", f"Read {count(len(alike), 'file')} again."))
        st.session_state["map:turn"] = st.session_state.get("map:turn", 0) + 1
        st.rerun()
    _draw(study, source, mapping)


def _choose(preview: Preview, headings: list[str], source: str, stored: Mapping[str, str]) -> dict[str, str]:
    """Only the columns that were guessed, changed or mapped before, so that the rest keep their headings' meaning."""
    labels = {_IGNORE: "Not used", **{choice.name: choice.label for choice in preview.choices}}
    units = {choice.name: show_unit(choice.unit) for choice in preview.choices}
    mapping = {**stored, **preview.guess}
    for position, (heading, own) in enumerate(list(zip(headings, preview.meanings, strict=True))[:_MAX_COLUMNS]):
        if position % _PER_ROW == 0:
            columns = st.columns(_PER_ROW)
        meaning = preview.guess.get(str(position + 1), own)
        name, _, unit = (meaning or _IGNORE).partition(":")
        options = list(dict.fromkeys([*labels, name]))
        key = f"map:{source}:{position}:{meaning}:{st.session_state.get('map:turn', 0)}"
        with columns[position % _PER_ROW]:
            chosen = st.selectbox(
                literal(heading), options, options.index(name), lambda n: labels.get(n, n.replace("_", " ")), key=key
            )
            hint = f"Unit ({units[chosen]})" if units.get(chosen) else "Unit, if not SI"
            typed = st.text_input(
                "Unit", unit, key=f"{key}:unit", placeholder=hint, label_visibility="collapsed"
            ).strip()
        if (chosen, typed) != (name, unit):
            mapping[str(position + 1)] = f"{chosen}:{typed}" if typed and chosen != _IGNORE else chosen
    return mapping


def _draw(study: Study, source: str, mapping: Mapping[str, str]) -> None:
    """What the choice would give, before it is applied."""
    trial = workspace().cached(
        "column trial", (study.data, source, dict(mapping)), lambda: study.try_columns(source, mapping)
    )
    if trial.sweeps:
        show_curves([sweep for sweep in trial if sweep.device is trial.sweeps[0].device], "mapper")
    for problem in trial.errors if mapping else ():
        st.error(literal(f"With this choice, {re.sub(r'; [^;]*--column.*', '', problem.message)}."))


def _download(study: Study) -> None:
    saved = workspace().cached("saved columns", study.data, study.saved_columns)
    if read_answers(saved)[0]:
        about = f"Put {FILE_NAME} beside the data, or upload it with them, and these layouts need no mapping again."
        download_button("Keep these answers", lambda: saved, FILE_NAME, "map:keep", help=about)
