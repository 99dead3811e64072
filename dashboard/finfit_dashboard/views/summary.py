"""Summary: which devices are good, how they scale, and what every method made of them."""

import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import streamlit as st

from finfit import Result, Summary
from finfit.comparing.headlines import headline_keys
from finfit.host.registry import default_registry
from finfit_dashboard.navigation import empty_state, go_to
from finfit_dashboard.summary.devices import Devices, summed_up
from finfit_dashboard.summary.layout import show_devices
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.charts import show_plots
from finfit_dashboard.widgets.column_mapper import without_flags
from finfit_dashboard.widgets.downloads import download_button
from finfit_dashboard.widgets.limits import study_limit_fields
from finfit_dashboard.widgets.methods import applies_to, choose_method
from finfit_dashboard.widgets.result_tables import by_method, open_fit, rejected_list, results_table
from finfit_dashboard.widgets.tables import Table
from finfit_dashboard.widgets.text import count, literal
from finfit_dashboard.widgets.units import unit_for
from finfit_dashboard.widgets.work import run_all_button
from finfit_dashboard.workspace import METHOD, workspace

_COMMON_WARNINGS = 4


def show() -> None:
    study = workspace().study
    results, groups = study.results, by_method()
    if not (study.data.sweeps or results):
        empty_state("There is no data yet. Drop files or load a sample on the Data page.", "Data")
        return
    devices = summed_up()
    made = f"{count(len(results), 'result')} from {count(len(groups), 'method')}"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"#### {literal(devices.summary.headline if devices.rows else made)}", width="stretch")
        if devices.rows:
            _limits(devices)
            download_button("Table", lambda: _as_csv(devices.summary), "summary.csv", "summary:csv")
            if st.button("Report", icon=":material/description:"):
                go_to("Save")
        run_all_button(primary=not groups)
    if not groups:
        st.info("Nothing is fitted yet. Run every method, or choose one on the Fit page.")
    elif devices.rows:
        _say_if_stand_in(devices)
        show_devices(devices)
        st.markdown(f"#### {made}")
    if groups:
        _by_method(groups, with_plot=not devices.rows)
    rejected_list(results, "summary:rejected")
    _problems()


def _as_csv(summary: Summary) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        summary.export(path := Path(folder, "summary.csv"))
        return path.read_bytes()


def _limits(devices: Devices) -> None:
    registry, summary = default_registry(), devices.summary
    with st.popover(f"Limits ({len(summary.limits)})" if summary.limits else "Limits", key="summary:limits"):
        methods = [registry.method(name) for name in registry.method_names() if name in by_method()]
        offered = {q.name for one in methods if not one.across_devices for q in (*one.parameters, *one.outputs)}
        names = list(dict.fromkeys([*summary.columns, *summary.limits]))
        others = {name: registry.reported(name).label for name in sorted(offered - set(names))}
        fields = st.container(gap="xsmall", width=380)
        added = kept.several(
            "More values", list(others), "summary:limited", name=lambda name: f"{others[name]} ({name})"
        )
        with fields:
            for name in (*names, *added):
                item = summary.columns.get(name) or registry.reported(name)
                unit = devices.unit(name) if name in summary.columns else unit_for(item.unit, _values_of(name))
                st.caption(literal(unit.heading(item.label)))
                study_limit_fields(name, item.label, unit)


def _values_of(name: str) -> list[float | None]:
    methods = [method for method, keys in headline_keys(default_registry(), [name]).items() if name in keys]
    results = next((by_method()[method] for method in methods if method in by_method()), [])
    return [result[name].value for result in results if name in result.values]


def _say_if_stand_in(devices: Devices) -> None:
    """Until the leading method has run, the rows are not those that `finfit summary` gives."""
    registry, lead = default_registry(), devices.rows[0].lead
    for name in headline_keys(registry):
        if name == lead.method:
            return
        if name not in by_method() and (method := registry.method(name)).in_all and applies_to(name, lead.device.name):
            text = f"These rows are from {lead.info.title}. {method.title} leads for such devices, and has not run yet."
            st.caption(literal(text))
            return


def _by_method(groups: Mapping[str, Sequence[Result]], with_plot: bool) -> None:
    titles = {method: results[0].info.title for method, results in groups.items()}
    statuses = [Counter[str](result.status for result in results) for results in groups.values()]
    table = Table()
    table.text("Method", titles.values())
    for status, heading in (("ok", "✓ OK"), ("warning", "⚠ Warning"), ("rejected", "✕ Rejected")):
        table.numbers(heading, (own[status] for own in statuses), digits=6)
    if cell := table.show("summary:methods"):
        workspace().view[METHOD] = list(groups)[cell[0]]
        go_to("Fit")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        reach = {method: {result.device.name for result in results} for method, results in groups.items()}
        method = choose_method(titles, reach, width=340)
        if st.button("See the fits"):
            open_fit(next((result for result in groups[method] if result.status != "rejected"), groups[method][0]))
        if st.button("Compare"):
            workspace().view[METHOD] = method
            go_to("Compare")
    _common_warnings(groups[method])
    results_table(groups[method], f"summary:table:{method}")
    if with_plot:
        first = groups[method][0]
        show_plots(first.plots, f"summary:{method}", subject=first.device.name)


def _problems() -> None:
    study = workspace().study

    def find() -> list[tuple[str, str]]:
        rows = [(one.source, without_flags(one.message)) for one in (*study.data.errors, *study.results.errors)]
        used = {source for result in study.results for source in result.sources}
        unused = dict.fromkeys(sweep.source for sweep in study.data if used and sweep.source not in used)
        return rows + [(source, "No method has used it; the Fit page says what each one needs.") for source in unused]

    if rows := workspace().cached("problems", (study.data, study.results), find):
        st.markdown(f"**Not read, failed or not used: {len(rows)}**")
        table = Table()
        table.text("File", (source for source, _ in rows))
        table.text("Cause", (cause for _, cause in rows))
        table.show()


def _common_warnings(results: Sequence[Result]) -> None:
    alike: dict[str, list[str]] = {}
    for result in (result for result in results if result.status == "warning"):
        for code, text in {flag.code: flag.text for flag in result.all_flags if flag.level == "warning"}.items():
            alike.setdefault(code, []).append(text)
    common = sorted(alike.values(), key=len, reverse=True)[:_COMMON_WARNINGS]
    if common:
        st.warning("\n".join(f"- {count(len(own), 'result')}, such as: {literal(own[0])}" for own in common))
