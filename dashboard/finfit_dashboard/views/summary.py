"""Summary: what every method found, what was rejected, and why."""

import re
from collections import Counter
from collections.abc import Sequence
from statistics import median

import pandas as pd
import streamlit as st

from finfit import Result, format_number
from finfit_dashboard.navigation import empty_state, go_to
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.result_tables import by_method, open_fit, rejected_list, results_table
from finfit_dashboard.widgets.text import count, literal
from finfit_dashboard.widgets.work import run_all_button
from finfit_dashboard.workspace import workspace

_HEADLINE_VALUES = 2
_COMMON_MESSAGES = 4


def show() -> None:
    study = workspace().study
    results, groups = study.results, by_method()
    if not (study.data.sweeps or results):
        empty_state("There is no data yet. Drop files or load a sample on the Data page.", "Data")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(f"{count(len(results), 'result')} from {count(len(groups), 'method')}")
        run_all_button()
    if groups:
        st.dataframe(pd.DataFrame([row for own in groups.values() for row in _overview(own)]), hide_index=True)
    else:
        st.info("Nothing is fitted yet. Run every method, or choose one on the Fit page.")
    rejected_list(results, "summary:rejected")
    _problems()
    if not groups:
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        method = kept.select("Results of", list(groups), "summary:method", name=lambda m: groups[m][0].info.title)
        if st.button("See the fits"):
            open_fit(next((result for result in groups[method] if result.status != "rejected"), groups[method][0]))
        if st.button("Compare"):
            workspace().view["compare:method"] = method
            go_to("Compare")
    _common_warnings(groups[method])
    results_table(groups[method], f"summary:table:{method}")


def _overview(results: Sequence[Result]) -> list[dict[str, object]]:
    """A row for each polarity, since the median of n and p thresholds means nothing."""
    polarities = dict.fromkeys(result.device.polarity for result in results)
    return [
        _row([r for r in results if r.device.polarity == one], f", {one}-type" if one and len(polarities) > 1 else "")
        for one in polarities
    ]


def _row(results: Sequence[Result], suffix: str) -> dict[str, object]:
    statuses = Counter(result.status for result in results)
    found: dict[tuple[str, str], list[float]] = {}
    for value in (value for result in results for value in result.values.values()):
        if isinstance(value.value, float):
            found.setdefault((value.label, value.unit), []).append(value.value)
    headline = list(found.items())[:_HEADLINE_VALUES]
    return {
        "Method": results[0].info.title + suffix,
        "✓ OK": statuses["ok"],
        "⚠ Warning": statuses["warning"],
        "✕ Rejected": statuses["rejected"],
        "Medians over devices and conditions": ";  ".join(
            f"{label} = {format_number(median(values), unit)}" for (label, unit), values in headline
        ),
    }


def _problems() -> None:
    study = workspace().study
    rows = [(problem.source, problem.message) for problem in (*study.data.errors, *study.results.errors)]
    if study.results:
        used = {source for result in study.results for source in result.sources}
        unused = dict.fromkeys(sweep.source for sweep in study.data if sweep.source not in used)
        rows += [(source, "No method has used it; the Fit page says what each one needs.") for source in unused]
    if rows:
        st.markdown(f"**Not read, failed or not used: {len(rows)}**")
        st.dataframe(pd.DataFrame(rows, columns=["File", "Cause"]), hide_index=True)


def _common_warnings(results: Sequence[Result]) -> None:
    alike: dict[str, list[str]] = {}
    for message in (result.messages[0] for result in results if result.status == "warning"):
        alike.setdefault(re.sub(r"[\d.]+", "", message), []).append(message)
    common = sorted(alike.values(), key=len, reverse=True)[:_COMMON_MESSAGES]
    if common:
        st.warning("\n".join(f"- {count(len(own), 'result')}, such as: {literal(own[0])}" for own in common))
