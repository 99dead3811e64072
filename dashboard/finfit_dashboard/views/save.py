"""Save: the whole study in one file, and the results in every installed format."""

import streamlit as st

from finfit import Study
from finfit.studies.reproduce import STUDY_FILE
from finfit_dashboard.navigation import empty_state
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.downloads import download_button, export_buttons
from finfit_dashboard.widgets.intake import uploader
from finfit_dashboard.widgets.report import report_form, report_options
from finfit_dashboard.widgets.result_tables import by_method, fitted_alone
from finfit_dashboard.widgets.saved_work import list_saved_work
from finfit_dashboard.widgets.text import count
from finfit_dashboard.workspace import workspace


def show() -> None:
    left, right = st.columns(2, gap="large")
    with left:
        _study()
    with right:
        _exports()


def _study() -> None:
    space = workspace()
    study = space.study
    st.subheader("Study")
    st.write("One file holds the original data, device facts, column maps, settings, limits, pins and results.")
    st.caption(f"Now: {count(len(study.sources), 'file')} and {count(len(study.results), 'result')}.")
    with st.container(horizontal=True):
        download_button("Save study", study.to_bytes, STUDY_FILE, "save", type="primary", disabled=not study.sources)
        if st.button("Start a new study", disabled=not study.sources):
            space.replace_study(Study())
            st.rerun()
        if space.previous and st.button("Back to the previous study"):
            space.replace_study(space.previous)
            st.rerun()
    uploader("Open a study", "open", only_studies=True)
    list_saved_work()


def _exports() -> None:
    st.subheader("Report and export")
    groups = by_method()
    if not groups:
        empty_state("There are no results to export yet. Fit something first.", "Fit")
        return
    report_form()
    titles = {method: results[0].info.title for method, results in groups.items()}
    methods = kept.several("Methods", list(groups), "save:methods", name=titles.__getitem__, placeholder="All methods")
    results = [result for method in methods or groups for result in groups[method]]
    st.caption(
        f"{count(len(results), 'result')}, with units and uncertainties. The camera on any plot saves it as PNG or SVG."
    )
    alone = [result for result in fitted_alone() if result.method in (methods or groups)]
    export_buttons(results, "save:export", options=report_options(), for_summary=alone)
