"""The curve under its fit and its ideal, each textbook construction, and the traps."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

import finfit
from finfit import Plot, Quantity, Sweep, Trace
from finfit_plugins.mos_cv.correction import Corrected
from finfit_plugins.mos_cv.depletion import doping_profile
from finfit_plugins.mos_cv.estimates import Estimates
from finfit_plugins.mos_cv.model import SURFACE_POTENTIAL
from finfit_plugins.mos_cv.textbook import Textbook
from finfit_plugins.mos_cv.traps import Traps

C_NORM = Quantity("c_norm", "", "Normalised capacitance C/C_ox")
_V_G, _C = finfit.quantity("v_g"), finfit.quantity("c")
_D_IT = Quantity("d_it", "cm^-2 eV^-1", "Trap density D_it", log=True)
_TITLE = "Capacitance against gate voltage"
_MOST_CURVES = 8


def as_measured(sweeps: Sequence[Sweep]) -> Plot:
    axis = _C if "c" in sweeps[0].data else C_NORM
    named = zip(sweeps, finfit.curve_names(sweeps), strict=True)
    traces = [Trace(sweep["v_g"], sweep[axis.name], name) for sweep, name in named if axis.name in sweep.data]
    return Plot(_TITLE, _V_G, axis, traces)


def normalised(plots: Iterable[Plot], c_ox: float) -> Iterator[Plot]:
    """Those that mean something for a curve of C/C_ox."""
    for plot in plots:
        if plot.y.name == "c":
            yield replace(plot, y=C_NORM, traces=[replace(trace, y=np.divide(trace.y, c_ox)) for trace in plot.traces])
        elif plot.y.unit not in ("F", "pF^-2"):
            yield plot


def all_plots(found: Estimates, whole: Corrected, traps: Traps | None) -> Iterator[Plot]:
    yield _curve_plot(found, whole)
    trial = found.trial
    miss = Trace(trial.v_g[trial.kept], 100 * (trial.c / trial.predicted - 1)[trial.kept], "measured", "residual")
    yield Plot("Residuals", _V_G, Quantity("miss", "%", "C/fit − 1"), [miss])
    yield from _textbook_plots(found.book, found.area)
    if traps:
        yield from _trap_plots(traps, found.curve)


def _curve_plot(found: Estimates, whole: Corrected) -> Plot:
    trial, capacitor = found.trial, found.capacitor
    used, name = np.isin(whole.v_g, trial.v_g[trial.kept]), "measured"
    traces = []
    if not np.allclose(whole.c, whole.measured, rtol=1e-3, atol=0):
        traces, name = [Trace(whole.v_g, whole.measured, "measured")], "corrected"
    v_g = np.linspace(whole.v_g[0], whole.v_g[-1], 400)
    ideal = {**trial.values, "d_it_stretch": 0.0, "c_stray": 0.0}
    traces += [
        Trace(whole.v_g[used], whole.c[used], name),
        Trace(v_g, capacitor.capacitance(v_g, trial.values), name, "fit"),
        Trace(v_g, capacitor.capacitance(v_g, ideal), "ideal: no traps or stray", "guide"),
    ]
    if not used.all():
        traces.append(Trace(whole.v_g[~used], whole.c[~used], "left out", "left_out"))
    for key, label in (("v_fb", "V_FB"), ("v_th", "V_th")):
        if (place := found.values[key].value) is not None and v_g[0] <= place <= v_g[-1]:
            traces.append(Trace([place], capacitor.capacitance(np.array([place]), trial.values), label, "marker"))
    return Plot(_TITLE, _V_G, _C, traces)


def _textbook_plots(book: Textbook, area: float | None) -> Iterator[Plot]:
    branch, line, c_ox = book.branch, book.line, book.c_ox.value
    if (found := book.extrapolation) and c_ox:
        x, scale = np.linspace(0, found.inverse_q.max(), 20), found.inverse_q.min()
        traces = [
            Trace(found.inverse_q / scale, 1 / found.inverse_c, "accumulation"),
            Trace(x / scale, 1 / (1 / c_ox + found.slope * x), "accumulation", "guide"),
            Trace([0], [c_ox], "C_ox", "marker", [book.c_ox.uncertainty or 0.0]),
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
        depth, doping = doping_profile(branch, c_ox or branch.smooth.max(), area, book.permittivity)
        axes = Quantity("depth", "m", "Depth"), Quantity("doping", "cm^-3", "Doping N", log=True)
        yield Plot("Doping profile", *axes, [Trace(depth, doping, "from 1/C²")])


def _trap_plots(traps: Traps, curve: Corrected) -> Iterator[Plot]:
    traces = [Trace(*points, name, "fit" if name == "fit" else "data") for name, points in traps.potentials.items()]
    yield Plot("Surface potential", _V_G, SURFACE_POTENTIAL, traces)
    if (peaks := traps.peaks) and curve.data:
        traces = []
        for k in np.unique(np.linspace(0, len(peaks.v_g) - 1, _MOST_CURVES).round().astype(int)):
            name, frequency = finfit.describe_conditions({"v_g": peaks.v_g[k]}), curve.data.frequency
            traces += [Trace(frequency, peaks.loss[k], name), Trace(frequency, peaks.fitted[k], name, "fit")]
        yield Plot("Conductance peaks", finfit.quantity("frequency"), Quantity("loss", "F", "G_p/ω"), traces)
        trace = Trace(peaks.v_g, traps.spectra["conductance"].density, "conductance method")
        yield Plot("D_it against gate voltage", _V_G, _D_IT, [trace])
    traces = [
        Trace(one.energy[one.density > 0], one.density[one.density > 0], name)
        for name, one in traps.spectra.items()
        if (one.density > 0).any()
    ]
    if traces:
        yield Plot("D_it against energy", Quantity("energy", "eV", "Energy E − E_i"), _D_IT, traces)
