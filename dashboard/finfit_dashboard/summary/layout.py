"""The table, the trends and the gallery side by side, within a screen of 1366 × 768."""

from typing import Any

import numpy as np
import streamlit as st

from finfit_dashboard.summary.devices import Devices
from finfit_dashboard.summary.figures import trends_figure, usual_values
from finfit_dashboard.summary.gallery import gallery_figure
from finfit_dashboard.summary.table import show_table
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.charts import figure_tools, pin_button, show_clickable, show_plots, tool_row
from finfit_dashboard.widgets.methods import sweeps_by_device
from finfit_dashboard.widgets.report import pin
from finfit_dashboard.widgets.result_tables import open_fit
from finfit_dashboard.widgets.text import literal
from finfit_dashboard.workspace import workspace

# Of what stands under the row of tools.
HEIGHT = 595
_GALLERY_SIZE, _ACROSS_ON_PAPER = 40, 5
_LINE_HEIGHT, _LINE_LETTERS = 21, 125


def three_columns() -> Any:
    return st.columns([3.85, 2.15, 1.1], gap="small")


def show_devices(devices: Devices) -> None:
    if len(devices.rows) == 1:
        table, plots = st.columns(2)
        with plots:
            show_plots(devices.result(0).plots, "summary:one", HEIGHT - 100, devices.names[0])
    else:
        table, trends, gallery = three_columns()
        with trends, st.container(gap=None):
            _trends(devices)
        with gallery, st.container(gap=None):
            _gallery(devices)
    with table, st.container(gap="xsmall"):
        _table(devices)


def _table(devices: Devices) -> None:
    shared = devices.summary.conditions[0]
    source = " and ".join(dict.fromkeys(row.lead.info.title for row in devices.rows)) + f", at {shared}" * bool(shared)
    guide = f"{source}. ± is the 1σ uncertainty. Click a row, a point or a curve to open its fit."
    notes = [guide, *devices.summary.notes]
    lines = sum(1 + len(note) // _LINE_LETTERS for note in notes)
    if cell := show_table(devices, "summary:devices", HEIGHT + 30 - _LINE_HEIGHT * min(lines, 5)):
        open_fit(devices.result(*cell))
    st.caption("  \n".join(map(literal, notes)))


def _trends(devices: Devices) -> None:
    columns, shown = devices.summary.columns, np.arange(len(devices.rows))
    with tool_row():
        with st.popover("Values", type="tertiary", icon=":material/checklist:"):
            names = kept.several(
                "Plot", list(columns), "summary:values", usual_values(devices), lambda n: columns[n].label
            )
        if len(set(devices.signs.tolist())) > 1 and len(shown) > 2:
            kind = kept.switch("Polarity", ["n", "p"], "summary:polarity")
            shown = shown[devices.signs == (1 if kind == "n" else -1)]
        figure_tools("summary:trends", axes=False)
    if names:
        figure = trends_figure(devices, names, shown, HEIGHT)
        show_clickable(figure, "summary:trends", lambda row, k: devices.result(row, names[k]), "Trends with size")


def _gallery(devices: Devices) -> None:
    total = len(devices.rows)
    starts = {start: f"{start + 1} to {min(start + _GALLERY_SIZE, total)}" for start in range(0, total, _GALLERY_SIZE)}
    with tool_row():
        st.markdown("Curves", help="As measured, on shared scales. Doubtful devices come first.", width="stretch")
        pinned = pin_button("summary:gallery:paper")
    first, height = 0, HEIGHT
    if len(starts) > 1:
        first = kept.select(
            "Devices", list(starts), "summary:page", 0, starts.__getitem__, label_visibility="collapsed"
        )
        height -= 40
    rows = range(first, min(first + _GALLERY_SIZE, total))
    if pinned:
        pin(gallery_figure(devices, rows, min(_ACROSS_ON_PAPER, len(rows)), sweeps_by_device()), "Measured curves")
    across = 1 if total < 5 else 2
    figure = workspace().cached(
        "gallery", (devices, rows), lambda: gallery_figure(devices, rows, across, sweeps_by_device())
    )
    with st.container(height=height, border=False):
        show_clickable(figure, "summary:gallery", lambda row, _: devices.result(row), toolbar=False)
