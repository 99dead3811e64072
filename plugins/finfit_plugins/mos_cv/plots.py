"""The curve with the points that were used, and each construction."""

from collections.abc import Iterator

import numpy as np

import finfit
from finfit import Plot, Quantity, Trace
from finfit_plugins.mos_cv.analysis import Analysis
from finfit_plugins.mos_cv.depletion import doping_profile
from finfit_plugins.shared.constants import CHARGE, PER_CM2

_V_G = finfit.quantity("v_g")
_MOST_CURVES = 8


def curve_plot(analysis: Analysis) -> Plot:
    curve, branch = analysis.curve, analysis.branch
    traces = [Trace(curve.v_g, curve.measured, "measured")]
    if not np.allclose(analysis.c, curve.measured, rtol=1e-3, atol=0):
        traces.append(Trace(curve.v_g, analysis.c, "corrected"))
    if (c_ox := analysis.c_ox.value) is not None:
        traces.append(Trace(curve.v_g[[0, -1]], [c_ox, c_ox], "C_ox", "guide"))
    for name, used in (("used for C_ox", analysis.extrapolation), ("used for doping", analysis.line)):
        if used:
            traces.append(Trace(branch.sign * branch.v[used.inside], branch.smooth[used.inside], name, "fit"))
    if (v_fb := analysis.v_fb.value) is not None:
        traces.append(Trace([branch.sign * v_fb], [np.interp(v_fb, branch.v, branch.smooth)], "V_FB", "marker"))
    return Plot("Capacitance against gate voltage", _V_G, finfit.quantity("c"), traces)


def all_plots(analysis: Analysis) -> Iterator[Plot]:
    yield curve_plot(analysis)
    branch, line, c_ox, area = analysis.branch, analysis.line, analysis.c_ox.value, analysis.area
    if (found := analysis.extrapolation) and c_ox:
        x, scale = np.linspace(0, found.inverse_q.max(), 20), found.inverse_q.min()
        traces = [
            Trace(found.inverse_q / scale, 1 / found.inverse_c, "accumulation"),
            Trace(x / scale, 1 / (1 / c_ox + found.slope * x), "accumulation", "guide"),
            Trace([0], [c_ox], "C_ox", "marker", [analysis.c_ox.stderr or 0.0]),
        ]
        axis = Quantity("inverse_charge", "", "Q_max/Q")
        yield Plot("Extrapolation to infinite charge", axis, Quantity("c_layer", "F", "Capacitance C"), traces)
    if line:
        v = branch.v[line.inside][[0, -1]]
        traces = [
            Trace(branch.sign * branch.v, (1e-12 / branch.c) ** 2, "curve"),
            Trace(branch.sign * v, 1e-24 * (line.offset - line.slope * v), "depletion", "fit"),
        ]
        yield Plot("1/C² against gate voltage", _V_G, Quantity("inverse_square", "pF^-2", "1/C²"), traces)
    if line and area:
        depth, doping = doping_profile(branch, c_ox or branch.smooth.max(), area, analysis.permittivity)
        axes = Quantity("depth", "m", "Depth"), Quantity("doping", "cm^-3", "Doping N", log=True)
        yield Plot("Doping profile", *axes, [Trace(depth, doping, "from 1/C²")])
    if (peaks := analysis.peaks) and area and (data := analysis.curve.data):
        shown = np.unique(np.linspace(0, len(peaks.v_g) - 1, _MOST_CURVES).round().astype(int))
        traces = [
            Trace(data.frequency, peaks.loss[k], finfit.describe_conditions({"v_g": peaks.v_g[k]}), role)
            for k in shown
            for role in ("data", "guide")
        ]
        yield Plot("Conductance peaks", finfit.quantity("frequency"), Quantity("loss", "F", "G_p/ω"), traces)
        trace = Trace(peaks.v_g, peaks.capacitance / (CHARGE * area * PER_CM2), "conductance method")
        yield Plot(
            "D_it against gate voltage", _V_G, Quantity("d_it", "cm^-2 eV^-1", "Trap density D_it", log=True), [trace]
        )
