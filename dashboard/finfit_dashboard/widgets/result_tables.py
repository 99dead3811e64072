"""Many results at a glance, and the way from any of them to its fit."""

from collections.abc import Sequence

import streamlit as st

from finfit import Result, Value, quantity
from finfit.comparing.headlines import taken_alone
from finfit.host.registry import default_registry
from finfit_dashboard.navigation import go_to
from finfit_dashboard.widgets.tables import Table
from finfit_dashboard.widgets.text import STATUS_MARKS, count
from finfit_dashboard.workspace import METHOD, workspace


def by_method() -> dict[str, list[Result]]:
    """The study's results. The lists stay the same objects until the results change."""
    results = workspace().study.results

    def group() -> dict[str, list[Result]]:
        groups: dict[str, list[Result]] = {}
        for result in results:
            groups.setdefault(result.method, []).append(result)
        return groups

    return workspace().cached("by method", results, group)


def fitted_alone() -> list[Result]:
    """The summary's rows for devices that the study has fitted only together. The study does not keep them."""
    study = workspace().study
    results = study.results
    return workspace().cached("alone", results, lambda: taken_alone(results, study.data, default_registry()))


def open_fit(result: Result) -> None:
    view = workspace().view
    view[METHOD], view["fit:part"] = result.method, "Result"
    view["device"] = view["fit:set"] = result.device.name
    view["fit:conditions"] = result.conditions_text
    go_to("Fit")


def table_of(results: Sequence[Result]) -> Table:
    table = Table()
    table.text("Device", (result.device.name for result in results), pinned=True)
    table.text("Status", (STATUS_MARKS[result.status] for result in results))
    for name in dict.fromkeys(name for result in results for name in result.conditions):
        levels = [result.conditions.get(name) for result in results]
        if any(isinstance(level, str) for level in levels):
            table.text(quantity(name).label, (None if level is None else str(level) for level in levels))
        elif len(set(levels)) > 1:
            table.numbers(quantity(name).label, levels, quantity(name).unit)
    columns: dict[tuple[str, str], list[Value | None]] = {}
    for row, result in enumerate(results):
        for name, value in result.values.items():
            if (key := (value.label or name, value.unit)) not in columns:
                columns[key] = [None] * len(results)
            columns[key][row] = value
    for (label, _), cells in columns.items():
        table.values(label, cells)
    table.text("Warnings", (" ".join(flag.text for flag in result.warnings_on(*result.values)) for result in results))
    table.text("Notes", (" ".join(f.text for f in result.all_flags if f.level == "note") for result in results))
    return table


def results_table(results: Sequence[Result], key: str) -> None:
    """A click on a row opens that fit."""
    _show(workspace().cached(key, list(results), lambda: table_of(results)), results, key)


def rejected_list(results: Sequence[Result], key: str) -> None:
    if rejected := [result for result in results if result.status == "rejected"]:
        st.markdown(f"**Rejected: {count(len(rejected), 'result')}**")
        table = Table()
        table.text("Device", (result.device.name for result in rejected))
        if any(conditions := [result.conditions_text for result in rejected]):
            table.text("Conditions", conditions)
        table.text("Method", (result.info.title for result in rejected))
        table.text("Reason", (" ".join(result.messages) for result in rejected))
        _show(table, rejected, key)


def _show(table: Table, results: Sequence[Result], key: str) -> None:
    if (cell := table.show(key)) and cell[0] < len(results):
        open_fit(results[cell[0]])
