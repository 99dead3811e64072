"""Whether the data shows leakage at all, and whether it supports α ≠ 0."""

from dataclasses import dataclass

import numpy as np

import finfit
from finfit import Array, Flag, Settings, Value
from finfit_plugins.shared.capacitor.admittance import Admittance
from finfit_plugins.shared.capacitor.leaky_circuit import PARAMETERS, ROUNDING, CircuitFit, fit_circuit, with_inductance

_SIGNIFICANCE = 1e-3
_FEW_BIASES = 0.25
_LEAST_LOSS = 1e-3
# An exponent this near to zero is plain leakage, whatever the statistics say.
_LEAST_ALPHA = 0.02


@dataclass(frozen=True)
class Verdict:
    """The fit to report, and the biases at which its shunt means something. A `tight` oxide does not leak."""

    circuit: CircuitFit
    leaks: Array
    supported: Value
    flags: list[Flag]
    tight: bool = False


def judge(data: Admittance, settings: Settings) -> Verdict:
    """An F-test of the fit with α free against the one with α = 0."""
    from scipy.special import fdtrc

    circuit = fit_circuit(data, settings)
    leaks = _leak_is_resolved(data, circuit) | ("r_po" in settings)
    if not circuit.free_alpha:
        assumed = f"α is held at {np.median(circuit.fit.values['alpha']):g}, and R_S and C rest on that assumption."
        return Verdict(circuit, leaks, Value(None, note="α is fixed"), [Flag.note("alpha_held", assumed, "c", "r_s")])
    others = {key: value for key, value in settings.as_used().items() if not key.startswith("alpha")}
    simpler = _with_plain_leakage(data, Settings(PARAMETERS, others), circuit)
    free, plain = circuit.fit, simpler.fit
    shift = float(np.max(np.abs(plain.values["c"] / free.values["c"] - 1)))
    r_s = [finfit.format_number(fit.values["r_s"], "ohm") for fit in (free, plain)]
    both = f"R_S is {r_s[0]} with α free and {r_s[1]} with α = 0, and C differs by up to {100 * shift:.2g} %"
    flags = []
    if len(data.frequency) == 2 and "r_s" not in settings:
        text = f"Two frequencies leave R_S dependent on the model: {both}. Add a frequency, or fix alpha or r_s."
        flags.append(Flag.warning("two_frequencies", text, "c", "r_s", "r_po", "alpha"))
    if free.spare < 1:
        return Verdict(circuit, leaks, Value(None, note="no points are to spare for the test"), flags)
    extra, noise = max(plain.spare - free.spare, len(data.v_g)), max(free.cost / free.spare, ROUNDING**2)
    significant = fdtrc(extra, free.spare, max(plain.cost - free.cost, 0) / extra / noise) < _SIGNIFICANCE
    sizeable = np.abs(free.values["alpha"]) > np.fmax(_LEAST_ALPHA, 3 * free.stderr["alpha"])
    lossless = _is_lossless(data, simpler)
    if significant and not lossless and (sizeable.any() or np.median(np.abs(free.values["alpha"])) > 5 * _LEAST_ALPHA):
        gain = np.sqrt(plain.cost / max(plain.spare, 1) / noise)
        times = f"{gain:.3g}" if gain < 100 else "over 100"
        text = f"The data supports α ≠ 0: with α = 0 the residual is {times} times as large."
        return Verdict(circuit, leaks, Value(True), [*flags, Flag.note("alpha_supported", text, "alpha")])
    plain_leaks = _leak_is_resolved(data, simpler) | ("r_po" in settings)
    text = "The data does not support α ≠ 0: plain leakage fits as well, so α is held at 0."
    flags.append(Flag.note("alpha_held", text, "alpha"))
    return Verdict(simpler, plain_leaks, Value(False), flags, lossless or plain_leaks.mean() < _FEW_BIASES)


def _is_lossless(data: Admittance, circuit: CircuitFit) -> bool:
    """At the lowest frequency, on the plateau: in depletion the traps have a loss of their own."""
    values = circuit.fit.values
    inner = data.behind(values["r_s"], values["inductance"]).y[values["c"] >= np.quantile(values["c"], 0.8), 0]
    return bool(abs(np.nanmedian(inner.real / np.abs(inner))) < _LEAST_LOSS)


def _with_plain_leakage(data: Admittance, settings: Settings, free: CircuitFit) -> CircuitFit:
    """A free α can hide an inductance, so the fit without α gets its own chance at one."""
    without = CircuitFit(data, settings, free.weights, {"alpha": 0.0, "inductance": 0.0})
    return with_inductance(data, settings, without, {"alpha": 0.0}) or without


def _leak_is_resolved(data: Admittance, circuit: CircuitFit) -> Array:
    """Whether the shunt conductance stands clear of its error at any of the frequencies."""
    fit = circuit.fit
    errors = [
        fit.band(lambda values, f=f: values["alpha"] * np.log(f / circuit.f_o) - np.log(values["r_po"]))  # type: ignore[misc]
        for f in np.geomspace(data.frequency[0], data.frequency[-1], 5)
    ]
    if fit.spare < 1:
        return np.ones(len(data.v_g), dtype=bool)
    shunt = data.frequency ** fit.values["alpha"][:, None] / circuit.r_po[:, None]
    loss = np.nanmax(shunt * np.abs((1 - fit.values["r_s"] * data.y) ** 2 / data.y), axis=1)
    # With α at a bound there is no error to go by, and the misfit stands in for it.
    fallback = loss > 5 * max(np.sqrt(fit.cost / fit.spare), ROUNDING)
    best = np.fmin.reduce(errors)
    return np.where(np.isnan(best), fallback, (best < (1 / 3 if circuit.free_alpha else 1 / 2)) & (loss > ROUNDING))
