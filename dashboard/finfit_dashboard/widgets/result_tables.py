"""Many results at a glance, and the way from any of them to its fit."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from finfit import Result
from finfit_dashboard.navigation import go_to
from finfit_dashboard.widgets.text import STATUS_MARKS, count
from finfit_dashboard.workspace import workspace


def by_method() -> dict[str, list[Result]]:
    """The study's results. The lists stay the same objects until the results change."""
    results = workspace().study.results

    def group() -> dict[str, list[Result]]:
        groups: dict[str, list[Result]] = {}
        for result in results:
            groups.setdefault(result.method, []).append(result)
        return groups

    return workspace().cached("by method", results, group)


def open_fit(result: Result) -> None:
    view = workspace().view
    view["fit:method"], view["fit:part"] = result.method, "Result"
    view["device" if result.device.name in workspace().study.data.devices else "fit:set"] = result.device.name
    view["fit:conditions"] = result.conditions_text
    go_to("Fit")


def results_table(results: Sequence[Result], key: str, values: bool = True) -> None:
    """Values ± errors as text, or only the reasons. A click on a row opens that fit."""
    rows = []
    for result in results:
        row = {
            "Device": result.device.name,
            "Conditions": result.conditions_text,
            "Status": STATUS_MARKS[result.status],
        }
        if values:
            row |= {value.label or name: str(value) for name, value in result.values.items()}
        else:
            row = {"Device": row["Device"], "Conditions": row["Conditions"], "Method": result.info.title}
        rows.append(row)
    frame = pd.DataFrame(rows).fillna("—")
    frame["Messages" if values else "Reason"] = [" ".join(result.messages) for result in results]
    if not frame["Conditions"].any():
        frame = frame.drop(columns="Conditions")
    event = st.dataframe(frame, hide_index=True, key=key, on_select="rerun", selection_mode="single-row")
    if event.selection.rows:
        open_fit(results[event.selection.rows[0]])


def rejected_list(results: Sequence[Result], key: str) -> None:
    if rejected := [result for result in results if result.status == "rejected"]:
        st.markdown(f"**Rejected: {count(len(rejected), 'result')}**")
        results_table(rejected, key, values=False)
