"""Fits the leaky circuit at every bias, with one series resistance."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

import finfit
from finfit import Array, Finding, Quantity, Settings, Sweep, Value
from finfit_plugins.leaky_cv import plots
from finfit_plugins.leaky_cv.model import LeakyCapacitor
from finfit_plugins.leaky_cv.pairs import middle_and_spread, pair_capacitances
from finfit_plugins.leaky_cv.verdict import judge
from finfit_plugins.shared.capacitor.admittance import Admittance, has_admittance, on_one_grid
from finfit_plugins.shared.capacitor.leaky_circuit import PARAMETERS, CircuitFit, with_two_frequencies
from finfit_plugins.shared.samples import sample_folder


class LeakyCv(finfit.Extractor):
    """The true capacitance of a leaky oxide, from C and G at two or more frequencies.

    Each bias gets its own C, R_Po and α, and all share one series resistance. The first result holds the
    plots of all biases. One frequency gives only the series-resistance correction.
    """

    name = LeakyCapacitor.name
    title = LeakyCapacitor.title
    equation = LeakyCapacitor.equation
    model = LeakyCapacitor()
    parameters = PARAMETERS
    separate_by = (*finfit.Extractor.separate_by, "direction")
    mirrored = False
    sample = finfit.Sample(
        "Leaky capacitor (generated)",
        sample_folder("leaky_capacitor"),
        "A thin, stressed oxide at four frequencies, behind 300 Ω.",
    )
    outputs = (
        Quantity("alpha_supported", "", "Data supports α ≠ 0", about="By an F-test of all biases against α = 0."),
        Quantity("c_two_frequency", "F", "Two-frequency C", about="The conventional formula; median over the pairs."),
        Quantity("spread_two_frequency", "%", "Two-frequency spread", about="Its range over the frequency pairs."),
        Quantity("c_with_alpha", "F", "Two-frequency C with α", about="The paper's formula; median over the pairs."),
        Quantity("spread_with_alpha", "%", "Spread with α", about="Its range over the frequency pairs."),
    )

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        curves = [s for s in sweeps if "c" in s.data and "v_g" in s and s.swept in ("v_g", "frequency")]
        if chosen := [sweep for sweep in curves if has_admittance(sweep)]:
            return chosen
        if any("g" in sweep.data for sweep in curves):
            raise finfit.NotApplicable(
                "the file does not record the frequency; state it, as in --device frequency=1MHz"
            )
        raise finfit.NotApplicable("it needs C-V curves with their conductance or loss, and their frequency")

    def extract(self, sweeps: Sequence[Sweep], settings: Settings) -> Iterator[Finding]:
        data = on_one_grid(sweeps)
        if np.nanmax(np.abs(data.y.imag / data.y.real)) < 1e-3:
            raise finfit.Rejected("The device is a resistor or a short: no capacitive current shows at any frequency.")
        if len(data.frequency) == 1:
            return _series_correction(data, settings)
        return _joint_fit(data, settings)


def _joint_fit(whole: Admittance, settings: Settings) -> Iterator[Finding]:
    data = with_two_frequencies(whole)
    verdict = judge(data, settings)
    circuit, fit, leaks, notes = verdict.circuit, verdict.circuit.fit, verdict.leaks, list(verdict.notes)
    if np.nanmedian(fit.stderr["c"] / fit.values["c"]) > 0.5:
        raise finfit.Rejected(
            "The capacitance is lost in noise or misfit at most biases. Check the contacts and units."
        )
    if whole.interpolated:
        notes.append("The biases differ between frequencies, so the curves were interpolated onto one grid.")
    if dropped := len(whole.v_g) - len(data.v_g):
        notes.append(f"{dropped} biases that were measured at only one frequency have no result.")
    conventional, conventional_spread = middle_and_spread(pair_capacitances(data, 0.0))
    modified, modified_spread = middle_and_spread(pair_capacitances(data, fit.values["alpha"]))
    for k, v_g in enumerate(data.v_g.tolist()):
        values, own = fit.estimates(k), fit.set_warnings(k)
        values["r_po"] = Value(circuit.r_po[k], circuit.r_po_error[k], note=values["r_po"].note)
        if not leaks[k]:
            for name in ("r_po",) if "alpha" in settings else ("r_po", "alpha"):
                values[name] = Value(None, note="the leakage at this bias is lost in the noise or the misfit")
                own.pop(name, None)
        elif circuit.r_po_error[k] > circuit.r_po[k]:
            own["r_po"] = "R_Po is an extrapolation to 1 Hz, and uncertain by a large factor; add lower frequencies."
        values = {name: values[name] for name in ("c", "r_po", "alpha", "r_s")}
        values["alpha_supported"] = verdict.supported
        values["c_two_frequency"] = Value(conventional[k])
        values["c_with_alpha"] = _or_why(modified[k], "the formula is singular near α = 1")
        if len(data.frequency) > 2:
            values["spread_two_frequency"] = _or_why(conventional_spread[k], "it needs three frequencies")
            values["spread_with_alpha"] = _or_why(modified_spread[k], "the formula is singular near α = 1")
        yield Finding(
            values,
            warnings=[*verdict.warnings, *fit.warnings, *own.values()],
            notes=notes,
            conditions={"v_g": v_g},
            plots=partial(_plots, data, circuit, leaks, k),
        )


def _or_why(value: float, reason: str) -> Value:
    return Value(value) if np.isfinite(value) else Value(None, note=reason)


def _plots(data: Admittance, circuit: CircuitFit, leaks: Array, index: int) -> Iterator[finfit.Plot]:
    if index == 0 and len(data.v_g) > 1:
        yield from plots.overview(data, circuit, leaks)
    yield plots.one_bias(data, circuit, index)


def _series_correction(data: Admittance, settings: Settings) -> Iterator[Finding]:
    warnings = []
    if "r_s" in settings:
        r_s = Value(settings["r_s"], note="fixed")
    else:
        r_s = data.accumulation_resistance()
        warnings.append(
            "One frequency gives only the series-resistance correction, which takes all loss in accumulation "
            "for R_S and so overstates C if the oxide leaks; add a second frequency."
        )
    resistance, error = r_s.value or 0.0, r_s.stderr or 0.0
    c = data.capacitance(resistance)[:, 0]
    # C is stationary in R_S where R_S was taken, so the derivative alone would promise no error there.
    moved = np.max([np.abs(data.capacitance(resistance + side * error)[:, 0] - c) for side in (-1, 1)], axis=0)
    noise = np.median(np.abs(np.diff(c, 2) / c[1:-1])) / (0.6745 * 6**0.5) if len(c) > 5 else np.nan
    c_error = np.hypot(moved, noise * c)
    unknown = Value(None, note="one frequency cannot tell leakage from series resistance")
    for k, v_g in enumerate(data.v_g.tolist()):
        yield Finding(
            {"c": Value(c[k], c_error[k]), "r_po": unknown, "alpha": unknown, "r_s": r_s},
            warnings=warnings,
            conditions={"v_g": v_g},
            plots=None if k else lambda: [plots.corrected_plot(data, resistance, c, c_error)],
        )
