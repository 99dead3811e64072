"""The overview of all biases, and the view of one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

import finfit
from finfit import Array, Plot, Trace
from finfit_plugins.leaky_cv.pairs import pair_capacitances, pair_names
from finfit_plugins.shared.capacitor.admittance import Admittance
from finfit_plugins.shared.capacitor.leaky_circuit import ALPHA, R_PO, CircuitFit, admittance

_V_G, _C, _G, _F = (finfit.quantity(name) for name in ("v_g", "c", "g", "frequency"))
_MOST_CURVES = 15


def corrected_plot(data: Admittance, r_s: float, inductance: float, c: Array, error: Array) -> Plot:
    measured = _family(data, data.capacitance(), _frequencies(data), "guide")
    corrected = _family(data, data.behind(r_s, inductance).capacitance(), _frequencies(data))
    return Plot(
        "Corrected (points) and as measured (dashed)", _V_G, _C, [*measured, *corrected, *_band(data, c, error)]
    )


def overview(data: Admittance, circuit: CircuitFit, leaks: Array) -> Iterator[Plot]:
    fit, names = circuit.fit, _frequencies(data)
    c, alpha = fit.values["c"], fit.values["alpha"]
    yield corrected_plot(data, fit.values["r_s"], fit.values["inductance"], c, fit.stderr["c"])
    g_fit, b_fit = np.hsplit(fit.predicted, 2)
    for title, axis, measured, fitted in (
        ("Measured dispersion", _C, data.capacitance(), b_fit / data.omega),
        ("Measured conductance", replace(_G, log=True), data.y.real, g_fit),
    ):
        yield Plot(title, _V_G, axis, [*_family(data, measured, names), *_family(data, fitted, names, "fit")])
    for title, exponent in (("Conventional two-frequency curves", 0.0), ("Two-frequency curves with α", alpha)):
        pairs = _family(data, pair_capacitances(data, exponent), pair_names(data))
        yield Plot(title, _V_G, _C, [*pairs, Trace(data.v_g, c, "fitted C", "fit")])
    yield Plot("C against gate voltage", _V_G, _C, [Trace(data.v_g, c, "C", error=fit.stderr["c"])])
    for title, axis, values, error in (
        ("R_Po against gate voltage", R_PO, circuit.r_po, circuit.r_po_error),
        ("α against gate voltage", ALPHA, alpha, fit.stderr["alpha"]),
    ):
        yield Plot(title, _V_G, axis, [Trace(data.v_g[leaks], values[leaks], "fitted", error=error[leaks])])
    miss = 100 * np.abs(data.y - (g_fit + 1j * b_fit)) / np.abs(data.y)
    yield Plot("Residuals", _V_G, finfit.Quantity("miss", "%", "|Y − fit|/|Y|"), _family(data, miss, names, "residual"))


def one_bias(data: Admittance, circuit: CircuitFit, index: int) -> Plot:
    values = circuit.fit.values
    f = np.geomspace(data.frequency[0], data.frequency[-1], 16)
    own = values["c"][index], circuit.r_po[index], values["alpha"][index]
    y = admittance(f, *own, values["r_s"], inductance=values["inductance"]) / (2 * np.pi * f)
    measured = data.y[index] / data.omega
    traces = [
        Trace(data.frequency, measured.imag, "C_m"),
        Trace(f, y.imag, "C_m", "fit"),
        Trace(data.frequency, measured.real, "G/ω"),
        Trace(f, y.real, "G/ω", "fit"),
    ]
    return Plot("Dispersion at this bias", _F, _C, traces)


def _frequencies(data: Admittance) -> list[str]:
    return [finfit.format_number(f, "Hz") for f in data.frequency]


def _family(
    data: Admittance, columns: Array, names: Sequence[str], role: Literal["data", "fit", "guide", "residual"] = "data"
) -> list[Trace]:
    shown = np.unique(np.linspace(0, len(names) - 1, _MOST_CURVES).round().astype(int))
    return [Trace(data.v_g, columns[:, j], names[j], role) for j in shown]


def _band(data: Admittance, c: Array, error: Array) -> list[Trace]:
    return [Trace(data.v_g, c, "C", "band", error), Trace(data.v_g, c, "C", "fit")]
