"""What the user wants in the report: its title, the pinned plots and the appendix."""

import html
import json
import re
from typing import Any

import streamlit as st

from finfit import ExportOptions
from finfit.results.drawing import rich_text
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.text import literal
from finfit_dashboard.workspace import workspace

_PINS = "report:pins"
_DRAWN_TYPES = ("scatter", "box", "bar", "heatmap", "contour")


def pin(figure: Any, title: str = "") -> None:
    """`title` serves a figure that has none, or only its plot's own."""
    record = json.loads(figure.to_json())
    heading = record["layout"].setdefault("title", {})
    if title and (not heading.get("text") or rich_text(title).startswith(heading["text"])):
        heading["text"] = rich_text(title)
    if (record := _portable(record)) not in pins():
        workspace().view[_PINS] = [*pins(), record]
    st.toast("Pinned. The Save page has the report.", icon=":material/push_pin:")


def _portable(record: dict[str, Any]) -> dict[str, Any]:
    """Without Streamlit's theme, and without what could make a report fetch anything: pins come from files too."""
    layout = {name: value for name, value in record["layout"].items() if name not in ("template", "images")}
    data = [trace for trace in record["data"] if isinstance(trace, dict)]
    return {"data": [trace for trace in data if trace.get("type", "scatter") in _DRAWN_TYPES], "layout": layout}


def pins() -> list[dict[str, Any]]:
    stored = workspace().view.get(_PINS)
    return [
        _portable(one)
        for one in (stored if isinstance(stored, list) else ())
        if isinstance(one, dict) and isinstance(one.get("data"), list) and isinstance(one.get("layout"), dict)
    ]


def report_options() -> ExportOptions:
    space = workspace()
    title, appendix = str(space.view.get("report:title", "")).strip(), bool(space.view.get("report:appendix"))
    return ExportOptions(title, space.study.limits, pins(), appendix)


def report_form() -> None:
    kept.text("Title of the report", "report:title", placeholder="Lot 42, wafer 7")
    kept.check("Add every single fit as an appendix", "report:appendix")
    if not (pinned := pins()):
        st.caption("No plot is pinned. Press Pin above any plot to put it into the report.")
    for position, figure in enumerate(pinned):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f":material/push_pin: {literal(_title_of(figure) or f'Plot {position + 1}')}", width="stretch")
            if st.button("Unpin", key=f"unpin:{position}", type="tertiary"):
                workspace().view[_PINS] = pinned[:position] + pinned[position + 1 :]
                st.rerun()


def _title_of(figure: dict[str, Any]) -> str:
    title = figure["layout"].get("title")
    text = str(title.get("text") or "") if isinstance(title, dict) else ""
    return html.unescape(re.sub(r"</sub>", "", text).replace("<sub>", "_"))
