"""A device's measured curves, and choosing points on them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import streamlit as st

from finfit import Plot, Quantity, Sweep, Trace, curve_names
from finfit.host.registry import default_registry
from finfit.results.drawing import drawn_step
from finfit.studies.study import LEFT_OUT_BY_USER
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.charts import show_figure, tool_row, with_axis_switches
from finfit_dashboard.widgets.text import count, literal
from finfit_dashboard.workspace import workspace

_STIMULI = ("v_g", "v_d", "v_s", "v_b", "frequency", "temperature")


def declared(name: str) -> Quantity:
    return default_registry().quantities().get(name) or Quantity(name)


def choose_curves(sweeps: Sequence[Sweep], key: str) -> tuple[list[Sweep], Plot] | None:
    """Lets the user pick what to plot against what. The plot's first traces are the sweeps, in order."""
    pairs = dict.fromkeys(f"{y} {s.swept}" for s in sweeps for y in s.data if y != s.swept and y not in _STIMULI)
    if not pairs:
        return None
    options = sorted(pairs, key=lambda pair: pair.split()[0] not in ("i_d", "c"))

    def title(pair: str) -> str:
        y, x = (declared(name).label for name in pair.split())
        return f"{y} against {x[0].lower()}{x[1:]}"

    with (row := tool_row()):
        pair = kept.select("Curves", options, f"{key}:pair", name=title, label_visibility="collapsed", width=380)
    y, x = pair.split()
    chosen = [sweep for sweep in sweeps if sweep.swept == x and y in sweep.data]
    traces = [Trace(s.x[s.kept], s[y][s.kept], name) for s, name in zip(chosen, curve_names(chosen), strict=True)]
    traces += [Trace(s.x[~s.kept], s[y][~s.kept], "left out", "left_out") for s in chosen if s.left_out]
    return chosen, with_axis_switches(Plot("", declared(x), declared(y), traces), key, row)


def show_curves(sweeps: Sequence[Sweep], key: str) -> None:
    if chosen := choose_curves(sweeps, key):
        show_figure(chosen[1].to_figure(), key, title_in_report=sweeps[0].device.name)
    for message in dict.fromkeys(text for sweep in sweeps for text in sweep.warnings):
        st.warning(literal(message))
    for message in dict.fromkeys(text for sweep in sweeps for text in sweep.notes):
        st.caption(literal(message))


def choose_points(sweeps: Sequence[Sweep], window_key: str) -> bool:
    """Drag over points to leave them out, or to make their range the window. True once something changed."""
    chosen = choose_curves(sweeps, "points")
    if not chosen:
        return False
    shown, plot = chosen
    space = workspace()
    turn = st.session_state.get("points:turn", 0)
    figure = plot.to_figure().update_layout(dragmode="select", height=450)
    selection = show_figure(figure, "points", select=("points", "box", "lasso"), turn=turn)
    picked = _picked(selection["points"], shown)
    mine = {sweep: sweep.left_out.get(LEFT_OUT_BY_USER, ()) for sweep in sweeps}
    selected, left_out = (sum(map(len, points.values())) for points in (picked, mine))
    st.caption(
        f"Drag a box over points, or click one. {count(selected, 'point')} selected; {left_out} left out by you."
    )
    with st.container(horizontal=True):
        leave = st.button("Leave out the selection", disabled=not selected)
        window = st.button("Fit only its range", disabled=not selected)
        restore = st.button("Restore all points", disabled=not left_out)
    if leave:
        space.study.leave_out({sweep: [*mine[sweep], *points] for sweep, points in picked.items()})
    elif restore:
        space.study.leave_out(dict.fromkeys(sweeps, ()))
    elif window:
        x = np.concatenate([sweep.x[points] for sweep, points in picked.items()])
        space.view[f"{window_key}:{plot.x.name}:from"] = f"{x.min():.7g}"
        space.view[f"{window_key}:{plot.x.name}:to"] = f"{x.max():.7g}"
    st.session_state["points:turn"] = turn + (leave or window or restore)
    return leave or window or restore


def _picked(points: Sequence[Mapping[str, Any]], sweeps: Sequence[Sweep]) -> dict[Sweep, list[int]]:
    """From places in the figure to positions in the sweeps; a long curve is drawn thinned."""
    picked: dict[Sweep, list[int]] = {}
    for point in points:
        if point["curve_number"] < len(sweeps):
            sweep = sweeps[point["curve_number"]]
            positions = np.flatnonzero(sweep.kept)
            step = drawn_step(len(positions))
            picked.setdefault(sweep, []).extend(positions[point["point_index"] * step :][:step].tolist())
    return picked
