"""One result: its status, values, and how sure they are."""

from collections.abc import Sequence

import streamlit as st

from finfit import Flag, Result, Value, format_number
from finfit.results.drawing import rich_text
from finfit.results.result import MethodInfo
from finfit.running.findings import null_flags
from finfit_dashboard.widgets.tables import STYLE, Table, fixed_table
from finfit_dashboard.widgets.text import fact_label, literal


def show_heading(info: MethodInfo, expanded: bool = False) -> None:
    if info.equation:
        # It may come from someone else's study, and a $$ in it would end the formula and start Markdown.
        st.latex(" ".join(info.equation.replace("$", "").split()))
    first, _, rest = info.about.partition("\n\n")
    st.caption(literal(info.about if expanded else first), help=None if expanded or not rest else literal(rest))


def show_result(result: Result, first: Sequence[str] = ()) -> None:
    """Warnings above the values, and notes below them. The values in `first` lead."""
    beside_values = {flag.text for flag in null_flags(result.values)}
    flags = [flag for flag in result.all_flags if flag.text not in beside_values]
    # A result that was stored with messages alone does not say which of them are warnings.
    warnings = [f for f in flags if f.level == "warning" or (f.code == "stored" and result.status != "ok")]
    if result.status == "rejected":
        st.error(f"**Rejected.**\n{_listed(warnings)}")
    elif result.status == "warning":
        st.warning(f"**Warning.**\n{_listed(warnings)}")
    _show_values(result, first, {name for flag in warnings for name in flag.values})
    if notes := [flag for flag in flags if flag not in warnings]:
        st.caption(f"**Notes.**\n{_listed(notes)}")


def _listed(flags: Sequence[Flag]) -> str:
    lines = list(dict.fromkeys(literal(flag.text) for flag in flags))
    return "\n".join(f"- {line}" for line in lines) if len(lines) > 1 else "".join(lines)


def _show_values(result: Result, first: Sequence[str], doubted: set[str]) -> None:
    rows, last_note = [], ""
    for name in sorted(result.values, key=lambda name: (name not in first, result[name].value is None)):
        value = result[name]
        note = "as above" if value.note == last_note and len(value.note) > 30 else value.note
        label = f"{rich_text(value.label or name)}{' ⚠' * (name in doubted)}<small>{rich_text(note)}</small>"
        rows.append(f"<tr><td>{label}</td><td class='number'>{_with_budget(value)}</td></tr>")
        last_note = value.note
    if rows:
        st.html(f"{STYLE}<table class='values'>{''.join(rows)}</table>")


def _with_budget(value: Value) -> str:
    if not value.budget:
        return rich_text(str(value))
    number = f"<summary title='Click for the parts of this uncertainty'>{rich_text(str(value))}</summary>"
    return f"<details>{number}<small>{rich_text(value.budget_text)}</small></details>"


def show_budget(result: Result) -> None:
    values = {name: value for name, value in result.values.items() if value.budget}
    if not values:
        st.caption("None of these values has an uncertainty.")
        return
    parts = list(dict.fromkeys(part for value in values.values() for part in value.budget))
    about = "The parts add in quadrature. Model is how far a value moves with the window or a nearby model."
    st.markdown("**What each 1σ uncertainty is made of**", help=about)

    def size(value: Value, part: str) -> str:
        return format_number(float(f"{value.budget[part]:.2g}"), value.unit) if part in value.budget else ""

    rows = ([value.label or name, value, *(size(value, part) for part in parts)] for name, value in values.items())
    fixed_table(["", "Value ± 1σ", *map(fact_label, parts)], rows)


def show_correlations(result: Result) -> None:
    assert result.fit
    correlations = result.fit.correlations
    labels = {name: result[name].label if name in result.values else name for name in correlations}
    if len(labels) > 1:
        st.markdown("**Correlations**", help="Near ±1, the data fixes only a combination of the two parameters.")
        table = Table()
        table.text("", labels.values())
        for other, label in labels.items():
            table.numbers(label, (row.get(other) for row in correlations.values()), digits=3)
        table.show()


def show_intervals(result: Result) -> None:
    assert result.fit
    rows = []
    for name, ends in result.fit.intervals.items():
        if name in result.values:
            shown = ("not bounded" if end is None else format_number(end, result[name].unit) for end in ends)
            rows.append([result[name].label, result[name], *shown])
    about = "Each parameter is stepped while the others are fitted again. It assumes equal noise on all points."
    st.markdown("**95 % profile intervals**", help=about)
    fixed_table(["Parameter", "Value ± 1σ", "From", "To"], rows)
