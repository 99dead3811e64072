"""Each figure's construction, drawn on the curve that it was read from."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

import finfit
from finfit import Array, Plot, Quantity, Trace, Value
from finfit_plugins.shared.transistor import thresholds
from finfit_plugins.shared.transistor.definitions import OUTPUTS
from finfit_plugins.shared.transistor.smooth_curve import SmoothCurve, spread
from finfit_plugins.shared.transistor.thresholds import NotReached
from finfit_plugins.transfer import constructions
from finfit_plugins.transfer.figures import Figures

_DRAWN_POINTS = 100
_V_G, _I_D = finfit.quantity("v_g"), finfit.quantity("i_d")
_G_M = Quantity("g_m", "S", "Transconductance g_m")
_EFFICIENCY = Quantity("g_m_over_i_d", "1/V", "Efficiency g_m/|I_D|")
_Y = Quantity("y_function", "√(A·V)", "Y = |I_D|/√g_m")
_ROOT = Quantity("root_current", "√A", "√|I_D|")
_HEIGHT = Quantity("peak_share", "", "Share of the peak")


def transfer_plots(figures: Figures, values: Mapping[str, Value]) -> Iterator[Plot]:
    for plot in _plots(figures, values):
        yield replace(plot, traces=[_thinned(trace) for trace in plot.traces])


def _thinned(trace: Trace) -> Trace:
    """The grid that figures are read from is far finer than a plot needs, and a study stores every plot."""
    if trace.role not in ("fit", "band") or len(trace.x) <= _DRAWN_POINTS:
        return trace
    shown = np.linspace(0, len(trace.x) - 1, _DRAWN_POINTS).round().astype(int)
    return replace(trace, x=trace.x[shown], y=trace.y[shown], error=None if trace.error is None else trace.error[shown])


def _plots(figures: Figures, values: Mapping[str, Value]) -> Iterator[Plot]:
    found = {name: value.value for name, value in values.items() if value.value is not None}
    yield _logarithmic(figures, found)
    yield _linear(figures, found)
    peak = [Trace([figures.tangent.v_g], [found["gm_max"]], "peak g_m", "marker")] if "gm_max" in found else []
    yield Plot("Transconductance", _V_G, _G_M, _family(figures, _g_m_rows) + peak)
    knee = _marks(figures.linear.smooth, figures.linear.smooth.efficiency, found, "v_th_gm_id")
    yield Plot("g_m/I_D", _V_G, _EFFICIENCY, _family(figures, SmoothCurve.efficiency_rows) + knee)
    if "v_th_d2" in found or "v_th_gm_id" in found:
        yield _peaks(figures.linear.smooth, found)
    if "v_th_y" in found:
        yield _y_function(figures)
    if "v_th_sqrt" in found:
        yield _root(figures)
    if "mobility_fe" in found:
        yield _mobility(figures, found)


def _logarithmic(figures: Figures, found: Mapping[str, float]) -> Plot:
    curves = [curve for group in figures.groups for curve in group]
    traces = []
    for curve, name in zip(curves, finfit.curve_names([curve.sweep for curve in curves]), strict=True):
        v_g, i_d = curve.sweep.x, curve.sweep["i_d"]
        clear = np.zeros(len(v_g), dtype=bool) if curve.fault else curve.smooth.floor.clear
        traces.append(Trace(v_g[clear], i_d[clear], name))
        if not curve.fault:
            traces.append(Trace(curve.smooth.v_g, curve.smooth.current, name, "fit"))
        if not clear.all():
            traces.append(Trace(v_g[~clear], i_d[~clear], "left out", "left_out"))
    traces.append(Trace(figures.linear.sweep.x[[0, -1]], [figures.i_cc] * 2, "threshold current", "guide"))
    for name in ("v_th_cc", "v_th_sat"):
        if name in found:
            traces.append(Trace([found[name]], [figures.i_cc], OUTPUTS[name].label, "marker"))
    if "swing" in found:
        window = figures.swing_window(figures.linear)
        ends = [thresholds.gate_voltage_at(figures.linear.smooth, current)[0] for current in window]
        traces += [Trace(ends, window, "swing window", role) for role in ("guide", "marker")]
    if "i_on" in found:
        traces.append(Trace([figures.v_dd], [found["i_on"]], "I_on and I_off", "marker"))
    if "i_off" in found:
        traces.append(Trace([0.0], [found["i_off"]], "I_on and I_off", "marker"))
    with suppress(NotReached):
        there, back, current = figures.loop
        ends = [thresholds.gate_voltage_at(curve.smooth, current)[0] for curve in (there, back)]
        traces.append(Trace(ends, [current] * 2, "hysteresis", "marker"))
    return Plot("Transfer curves", _V_G, replace(_I_D, log=True), traces)


def _linear(figures: Figures, found: Mapping[str, float]) -> Plot:
    sweep, smooth = figures.linear.sweep, figures.linear.smooth
    (name,) = finfit.curve_names([sweep])
    traces = [Trace(sweep.x, sweep["i_d"], name), Trace(smooth.v_g, smooth.current, name, "fit")]
    if "v_th_gm" in found:
        tangent = figures.tangent
        ends = np.array([tangent.intercept[0], min(2 * tangent.v_g - tangent.intercept[0], smooth.v_g[-1])])
        traces.append(Trace(ends, tangent.g_m[0] * (ends - ends[0]), "tangent at peak g_m", "guide"))
        traces.append(Trace([found["v_th_gm"]], [0.0], OUTPUTS["v_th_gm"].label, "marker"))
    traces += _marks(smooth, smooth.current, found, "v_th_cc", "v_th_d2", "v_th_gm_id", "v_th_y")
    return Plot("Thresholds side by side", _V_G, _I_D, traces)


def _marks(smooth: SmoothCurve, curve: Array, found: Mapping[str, float], *names: str) -> list[Trace]:
    return [
        Trace([found[name]], [np.interp(found[name], smooth.v_g, curve)], OUTPUTS[name].label, "marker")
        for name in names
        if name in found
    ]


def _g_m_rows(smooth: SmoothCurve, v_g: Array) -> Array:
    return np.exp(smooth.log_rows(v_g)) * smooth.efficiency_rows(v_g)


def _family(figures: Figures, rows_of: Callable[[SmoothCurve, Array], Array]) -> list[Trace]:
    curves = [curve for curve in figures.curves if not curve.fault]
    names = finfit.curve_names([curve.sweep for curve in curves])
    return [trace for curve, name in zip(curves, names, strict=True) for trace in _banded(curve.smooth, rows_of, name)]


def _banded(smooth: SmoothCurve, rows_of: Callable[[SmoothCurve, Array], Array], name: str) -> list[Trace]:
    v_g = smooth.v_g[np.linspace(0, len(smooth.v_g) - 1, _DRAWN_POINTS).astype(int)]
    rows = rows_of(smooth, v_g)
    return [Trace(v_g, rows[0], name, "band", spread(rows)), Trace(v_g, rows[0], name, "fit")]


def _root(figures: Figures) -> Plot:
    sweep, line = figures.saturated.sweep, figures.root_line
    ends = np.array([line.intercept[0], *line.window])
    heights = line.slope[0] * (ends - ends[0])
    traces = [
        Trace(sweep.x, np.sqrt(np.maximum(sweep["i_d"], 0)), finfit.curve_names([sweep])[0]),
        Trace(ends, heights, "line and its window", "guide"),
        Trace(ends[1:], heights[1:], "line and its window", "marker"),
        Trace(ends[:1], [0.0], OUTPUTS["v_th_sqrt"].label, "marker"),
    ]
    return Plot("√I_D in saturation", _V_G, _ROOT, traces)


def _mobility(figures: Figures, found: Mapping[str, float]) -> Plot:
    factor = figures.mobility_per_gain / figures.linear.v_d
    traces = _banded(figures.linear.smooth, lambda smooth, v_g: factor * _g_m_rows(smooth, v_g), "from g_m")
    peak = Trace([figures.tangent.v_g], [found["mobility_fe"]], "peak", "marker")
    return Plot("Field-effect mobility", _V_G, OUTPUTS["mobility_fe"], [*traces, peak])


def _peaks(smooth: SmoothCurve, found: Mapping[str, float]) -> Plot:
    traces = []
    for key, name, derivative in (
        ("v_th_d2", "slope of g_m", constructions.g_m_slope),
        ("v_th_gm_id", "fall of g_m/I_D", constructions.efficiency_fall),
    ):
        if key in found:
            row = derivative(smooth, smooth.knee_rows)[0]
            traces += [Trace(smooth.knee_v_g, row / row.max(), name, "fit"), Trace([found[key]], [1.0], name, "marker")]
    return Plot("Second derivatives", _V_G, _HEIGHT, traces)


def _y_function(figures: Figures) -> Plot:
    smooth, line, v_d = figures.linear.smooth, figures.y_line, figures.linear.v_d
    y = smooth.current / np.sqrt(np.where(smooth.g_m > 0, smooth.g_m, np.nan))
    ends = np.array([line.intercept[0], *line.window])
    heights = np.sqrt(line.gain[0] * v_d) * (ends - ends[0])
    traces = [
        Trace(smooth.v_g, y, "Y function", "fit"),
        Trace(ends, heights, "line and its window", "guide"),
        Trace(ends[1:], heights[1:], "line and its window", "marker"),
        Trace([ends[0] - v_d / 2], [0.0], OUTPUTS["v_th_y"].label, "marker"),
    ]
    return Plot("Y function", _V_G, _Y, traces)
