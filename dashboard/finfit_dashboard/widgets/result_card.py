"""One result: its status, values, and how sure they are."""

import pandas as pd
import streamlit as st

from finfit import Result, format_number
from finfit.results.drawing import rich_text
from finfit.results.result import MethodInfo
from finfit.running.findings import null_flags
from finfit_dashboard.widgets.text import literal

_TABLE_STYLE = """<style>
.values { width: 100%; border-collapse: collapse; }
.values td { padding: 0.3em 0.4em; border-bottom: 1px solid rgba(128, 128, 128, 0.25); vertical-align: top; }
.values td + td { text-align: right; white-space: nowrap; font-weight: 600; font-variant-numeric: tabular-nums; }
.values small { display: block; opacity: 0.7; line-height: 1.25; }
</style>"""


def show_heading(info: MethodInfo, expanded: bool = False) -> None:
    if info.equation:
        # It may come from someone else's study, and a $$ in it would end the formula and start Markdown.
        st.latex(" ".join(info.equation.replace("$", "").split()))
    first, _, rest = info.about.partition("\n\n")
    st.caption(literal(info.about if expanded else first), help=None if expanded or not rest else literal(rest))


def show_result(result: Result) -> None:
    """Warnings above the values, and mere notes below them."""
    beside_values = [flag.text for flag in null_flags(result.values)]
    lines = [literal(message) for message in result.messages if message not in beside_values]
    text = "\n".join(f"- {line}" for line in lines) if len(lines) > 1 else "".join(lines)
    if result.status == "rejected":
        st.error(f"**Rejected.**\n{text}")
    elif result.status == "warning":
        st.warning(f"**Warning.**\n{text}")
    _show_values(result)
    if result.status == "ok" and text:
        st.caption(text)


def _show_values(result: Result) -> None:
    rows, last_note = [], ""
    for name, value in result.values.items():
        note = "as above" if value.note == last_note and len(value.note) > 30 else value.note
        label = f"{rich_text(value.label or name)}<small>{rich_text(note)}</small>"
        rows.append(f"<tr><td>{label}</td><td>{rich_text(str(value))}</td></tr>")
        last_note = value.note
    if rows:
        st.html(f"{_TABLE_STYLE}<table class='values'>{''.join(rows)}</table>")


def show_correlations(result: Result) -> None:
    assert result.fit
    labels = {name: result[name].label if name in result.values else name for name in result.fit.correlations}
    if len(labels) > 1:
        st.markdown("**Correlations**", help="Near ±1, the data fixes only a combination of the two parameters.")
        rows = [
            {"": labels[name], **{labels[other]: f"{value:+.3f}" for other, value in row.items()}}
            for name, row in result.fit.correlations.items()
        ]
        st.dataframe(pd.DataFrame(rows), hide_index=True)


def show_intervals(result: Result) -> None:
    assert result.fit
    rows = []
    for name, ends in result.fit.intervals.items():
        if name in result.values:
            low, high = ("not bounded" if end is None else format_number(end, result[name].unit) for end in ends)
            rows.append({"Parameter": result[name].label, "Value ± 1σ": str(result[name]), "From": low, "To": high})
    about = "Each parameter is stepped while the others are fitted again. It assumes equal noise on all points."
    st.markdown("**95 % profile intervals**", help=about)
    st.dataframe(pd.DataFrame(rows), hide_index=True)
