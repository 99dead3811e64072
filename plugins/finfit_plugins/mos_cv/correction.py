"""From what the meter read to the one curve that is analysed."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

import finfit
from finfit import Array, Settings, Sweep, Value
from finfit_plugins.shared.capacitor.admittance import Admittance, has_admittance, merge_repeats, on_one_grid
from finfit_plugins.shared.capacitor.leaky_circuit import PARAMETERS, fit_circuit, with_two_frequencies

_LARGE_CORRECTION = 0.05
_MOST_DISPERSION = 0.02


@dataclass(frozen=True)
class Corrected:
    """`measured` is the highest frequency's curve before any correction, and `data` the admittance at all of them."""

    v_g: Array
    c: Array
    measured: Array
    r_s: Value
    data: Admittance | None = None
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def correct(sweeps: Sequence[Sweep], settings: Settings) -> Corrected:
    complete = [sweep for sweep in sweeps if has_admittance(sweep)]
    data = on_one_grid(complete) if complete else None
    if settings["correction"] == "leaky_cv":
        if data is None or len(data.frequency) < 2:
            raise finfit.Rejected(
                "The leaky_cv correction needs C and G at two frequencies or more; use correction=series."
            )
        return _leaky(with_two_frequencies(data), settings)
    if data is not None and settings["correction"] == "series":
        return _series(data, settings)
    highest = max(sweep.conditions.get("frequency", 0.0) for sweep in sweeps)
    chosen = [sweep for sweep in sweeps if sweep.conditions.get("frequency", 0.0) >= highest * (1 - 1e-4)]
    v_g, c = merge_repeats(*finfit.join_columns(chosen, "v_g", "c"))
    reason = "the correction is turned off"
    if data is None:
        lacking = "frequency (state it, as in --device frequency=1MHz)" if "g" in chosen[0] else "conductance"
        reason = f"the series correction needs the {lacking}"
    unused = [f"r_s is set but not used: {reason}."] if settings["r_s"] else []
    return Corrected(v_g, c, c, Value(None, note=reason), data, unused)


def _series(data: Admittance, settings: Settings) -> Corrected:
    r_s = data.accumulation_resistance() if settings["r_s"] is None else Value(settings["r_s"], note="set")
    every = data.capacitance(r_s.value or 0.0)
    known = np.isfinite(every[:, -1])
    c, measured = every[known, -1], data.capacitance()[known, -1]
    warnings, notes = [], []
    top = every[known][c >= np.quantile(c, 0.9)]
    dispersion = float(np.median(np.nanmax(top, axis=1) / np.nanmin(top, axis=1) - 1))
    change = c.max() / measured.max() - 1
    if abs(dispersion) > _MOST_DISPERSION:
        warnings.append(
            f"After the series correction the frequencies still differ by {abs(dispersion):.0%} on the plateau, "
            "so the oxide leaks or is lossy; set correction=leaky_cv."
        )
    elif len(data.frequency) == 1 and settings["r_s"] is None and change > _LARGE_CORRECTION:
        warnings.append(
            f"The series correction raises C by {change:.0%}, and is wrong if the loss is leakage; "
            "add a second frequency."
        )
    if len(data.frequency) > 1:
        notes.append(
            f"The curve at {finfit.format_number(data.frequency[-1], 'Hz')}, the highest frequency, is analysed."
        )
    return Corrected(data.v_g[known], c, measured, r_s, data, warnings, notes)


def _leaky(data: Admittance, settings: Settings) -> Corrected:
    given = {name: settings[name] for name in ("r_s", "alpha") if settings[name] is not None}
    fit = fit_circuit(data, Settings(PARAMETERS, given)).fit
    warnings = [f"In the leaky_cv correction: {text[0].lower()}{text[1:]}" for text in fit.warnings]
    if len(data.frequency) == 2 and not given:
        warnings.append("Two frequencies leave R_S and C dependent on the model; add a frequency, or set alpha or r_s.")
    measured = data.capacitance()[:, -1]
    return Corrected(data.v_g, fit.values["c"], measured, fit.estimates(0)["r_s"], data, warnings)
