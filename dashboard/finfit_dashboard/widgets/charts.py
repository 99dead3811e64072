"""Plots on the page, with their axis switches and download format."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from finfit import Plot
from finfit_dashboard.widgets import kept
from finfit_dashboard.workspace import workspace

_FORMATS = ("PNG", "SVG")


def axis_switches(key: str, log_x: bool, log_y: bool) -> tuple[bool, bool]:
    with st.container(horizontal=True, vertical_alignment="center"):
        chosen = kept.check("Log x", f"{key}:log_x", log_x), kept.check("Log y", f"{key}:log_y", log_y)
        format_switch(key)
    return chosen


def format_switch(key: str) -> None:
    st.space("stretch")
    st.caption("The camera saves", width="content")
    kept.switch("Image format", _FORMATS, f"{key}:format")


def show_figure(figure: Any, key: str, *, format_of: str = "", select: Sequence[str] = (), turn: int = 0) -> Any:
    """Draws a Plotly figure. With `select` (points, box, lasso), returns the selection; a new `turn` clears it."""
    chosen = workspace().view.get(f"{format_of or key}:format")
    image = {"format": "svg", "scale": 1} if chosen == "SVG" else {"format": "png", "scale": 3}
    config = {
        "displaylogo": False,
        "showSendToCloud": False,
        "displayModeBar": True,
        "modeBarButtonsToRemove": ["zoomIn2d", "zoomOut2d", "autoScale2d"],
        "toImageButtonOptions": {**image, "filename": "finfit-plot"},
    }
    if not select:
        return st.plotly_chart(figure, key=f"{key}:chart", config=config)
    modes: Any = tuple(select)
    return st.plotly_chart(
        figure, key=f"{key}:{turn}", config=config, on_select="rerun", selection_mode=modes
    ).selection


def with_axis_switches(plot: Plot, key: str) -> Plot:
    """Draws the switches, and returns the plot as they have it."""
    log_x, log_y = axis_switches(key, plot.x.log, plot.y.log)
    return replace(plot, x=replace(plot.x, log=log_x), y=replace(plot.y, log=log_y))


def show_plots(plots: Sequence[Plot], key: str) -> None:
    """One plot at a time, chosen by title, with the residuals that follow it below."""
    main = [k for k, plot in enumerate(plots) if not (k and is_residual(plot))]
    if not main:
        return
    chosen = main[0]
    if len(main) > 1:
        chosen = kept.select("Plot", main, f"{key}:plot", name=_numbered(plots), label_visibility="collapsed")
    own_key = f"{key}:{plots[chosen].x.name}:{plots[chosen].y.name}:{plots[chosen].y.log}"
    plot = with_axis_switches(plots[chosen], own_key)
    show_figure(plot.to_figure(), own_key)
    if chosen + 1 < len(plots) and is_residual(residuals := plots[chosen + 1]):
        figure = replace(residuals, x=replace(residuals.x, log=plot.x.log)).to_figure()
        show_figure(figure.update_layout(height=240), f"{own_key}:residuals", format_of=own_key)


def is_residual(plot: Plot) -> bool:
    return any(trace.role == "residual" for trace in plot.traces)


def _numbered(plots: Sequence[Plot]) -> Any:
    titles = [plot.title for plot in plots]
    return lambda k: titles[k] if titles.count(titles[k]) == 1 else f"{titles[k]} ({titles[: k + 1].count(titles[k])})"
