"""Whether the data shows leakage at all, and whether it supports α ≠ 0."""

from dataclasses import dataclass, field

import numpy as np

import finfit
from finfit import Array, Settings, Value
from finfit_plugins.shared.capacitor.admittance import Admittance
from finfit_plugins.shared.capacitor.leaky_circuit import PARAMETERS, CircuitFit, fit_circuit

_SIGNIFICANCE = 1e-3
# A relative misfit below this is the rounding of the file's numbers.
_ROUNDING = 1e-6
_FEW_BIASES = 0.25


@dataclass(frozen=True)
class Verdict:
    """The fit to report, and the biases at which its shunt means something."""

    circuit: CircuitFit
    leaks: Array
    supported: Value
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def judge(data: Admittance, settings: Settings) -> Verdict:
    """An F-test of the fit with α free against the one with α = 0."""
    from scipy.special import fdtrc

    circuit = fit_circuit(data, settings)
    leaks = _leak_is_resolved(data, circuit) | ("r_po" in settings)
    if not circuit.free_alpha:
        assumed = f"α is held at {settings['alpha']:g}, and R_S and C rest on that assumption."
        return Verdict(circuit, leaks, Value(None, note="α is fixed"), notes=[assumed])
    others = {key: value for key, value in settings.as_used().items() if not key.startswith("alpha")}
    simpler = CircuitFit(data, Settings(PARAMETERS, others), circuit.weights, {"alpha": 0.0})
    free, plain = circuit.fit, simpler.fit
    shift = float(np.max(np.abs(plain.values["c"] / free.values["c"] - 1)))
    r_s = [finfit.format_number(fit.values["r_s"], "ohm") for fit in (free, plain)]
    both = f"R_S is {r_s[0]} with α free and {r_s[1]} with α = 0, and C differs by up to {100 * shift:.2g} %"
    warnings = []
    if len(data.frequency) == 2 and "r_s" not in settings:
        warnings.append(
            f"Two frequencies leave R_S dependent on the model: {both}. Add a frequency, or fix alpha or r_s."
        )
    if free.spare < 1:
        return Verdict(circuit, leaks, Value(None, note="no points are to spare for the test"), warnings)
    extra, noise = max(plain.spare - free.spare, len(data.v_g)), max(free.cost / free.spare, _ROUNDING**2)
    if fdtrc(extra, free.spare, max(plain.cost - free.cost, 0) / extra / noise) < _SIGNIFICANCE:
        gain = np.sqrt(plain.cost / max(plain.spare, 1) / noise)
        times = f"{gain:.3g}" if gain < 100 else "over 100"
        note = f"The data supports α ≠ 0: with α = 0 the residual is {times} times as large."
        return Verdict(circuit, leaks, Value(True), warnings, [note])
    plain_leaks = _leak_is_resolved(data, simpler) | ("r_po" in settings)
    if plain_leaks.mean() < _FEW_BIASES:
        # With nothing to fit, a free α drifts to 2, where the shunt mimics the series resistance.
        note = "The data does not support α ≠ 0 and shows next to no leakage, so α is held at 0."
        return Verdict(simpler, plain_leaks, Value(False), warnings, [note])
    warnings.append(f"The data does not support α ≠ 0: plain leakage fits as well ({both}). Set alpha=0.")
    return Verdict(circuit, leaks & plain_leaks, Value(False), warnings)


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
    fallback = loss > 5 * max(np.sqrt(fit.cost / fit.spare), _ROUNDING)
    best = np.fmin.reduce(errors)
    return np.where(np.isnan(best), fallback, (best < (1 / 3 if circuit.free_alpha else 1 / 2)) & (loss > _ROUNDING))
