"""From what the meter read to the one curve that is analysed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

import finfit
from finfit import Array, Flag, Settings, Sweep, Value
from finfit_plugins.mos_cv.leads import Leads, fit_leads
from finfit_plugins.shared.capacitor.admittance import (
    USUAL_INDUCTANCE,
    Admittance,
    has_admittance,
    merge_repeats,
    on_one_grid,
)
from finfit_plugins.shared.capacitor.cv_curve import noise_of, smoothed
from finfit_plugins.shared.capacitor.leaky_circuit import PARAMETERS, fit_circuit, with_two_frequencies

_LARGE_CORRECTION = 0.05
_MOST_DISPERSION = 0.02
_LEAKY = 0.2
# A frequency is crushed if it still reads this much less than the next lower one, and ωRC says why.
_CRUSHED, _LEAST_PHASE = 0.003, 0.05
_NOT_SEEN = Value(None)


@dataclass(frozen=True)
class Corrected:
    """`measured` is the analysed curve before any correction, and `data` the admittance behind the leads.

    `cable` is the share by which an inductance that one frequency cannot show may have raised the largest C.
    """

    v_g: Array
    c: Array
    measured: Array
    r_s: Value
    data: Admittance | None = None
    flags: list[Flag] = field(default_factory=list)
    inductance: Value = _NOT_SEEN
    cable: float = 0.0

    def take(self, points: Array) -> "Corrected":
        return replace(self, v_g=self.v_g[points], c=self.c[points], measured=self.measured[points])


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
    unused = [Flag.warning("setting_not_used", f"r_s is set but not used: {reason}.")] if settings["r_s"] else []
    return Corrected(v_g, c, c, Value(None, note=reason), data, unused)


def _series(data: Admittance, settings: Settings) -> Corrected:
    typical = np.nanmedian(data.capacitance(), axis=1)
    leads = _leads(data, typical, settings)
    inner = data.behind(max(float(leads.r_s), 0.0), leads.inductance.value or 0.0)
    every, top = inner.capacitance(), typical >= 0.9 * np.quantile(typical, 0.95)
    used = _highest_uncrushed(data, every, top)
    known = np.isfinite(every[:, used])
    c, measured = every[known, used], data.capacitance()[known, used]
    flags = list(_series_flags(data, every[top, : used + 1], c.max() / measured.max() - 1, settings))
    if henries := leads.inductance.value:
        text = f"A series inductance of {finfit.format_number(henries, 'H')} is taken out, with R_S."
        flags.append(Flag.note("series_inductance", text))
    cable = 0.0
    if len(data.frequency) == 1 and settings["inductance"] is None:
        cable = float(data.omega[0] ** 2 * USUAL_INDUCTANCE * c.max())
    inner = replace(inner, frequency=inner.frequency[: used + 1], y=inner.y[:, : used + 1])
    r_s = replace(leads.r_s, value=max(float(leads.r_s), 0.0))
    return Corrected(data.v_g[known], c, measured, r_s, inner, flags, leads.inductance, cable)


def _leads(data: Admittance, typical: Array, settings: Settings) -> Leads:
    """From the biases around the largest capacitance, where the traps hardly count."""
    r_s, inductance = settings["r_s"], settings["inductance"]
    complete = np.flatnonzero(np.isfinite(data.y).all(axis=1))
    if len(data.frequency) > 1 and len(complete) >= 3:
        peak = complete[smoothed(typical[complete], 3).argmax()]
        near = complete[np.argsort(np.abs(complete - peak))[: max(3, len(complete) // 12)]]
        # Heavy leakage hides the traps anyway, and is where an inductance shows.
        leaky = complete[np.abs(data.y[complete, 0].real) > 10 * np.abs(data.y[complete, 0].imag)]
        near = np.union1d(near, leaky)
        found = fit_leads(replace(data, v_g=data.v_g[near], y=data.y[near]), r_s, inductance)
        return found if found.inductance.value else replace(found, inductance=_NOT_SEEN)
    return Leads(data.accumulation_resistance() if r_s is None else Value(r_s, note="set"), Value(inductance))


def _highest_uncrushed(data: Admittance, corrected: Array, top: Array) -> int:
    """One resistance cannot correct a frequency at which that of the well or the channel changes with bias."""
    resistance = np.nanquantile((1 / data.y[top]).real, 0.9, axis=0)
    for j in range(len(data.frequency) - 1, 0, -1):
        loss = 1 - corrected[top, j] / corrected[top, j - 1]
        loss = loss[np.isfinite(loss)]
        phase = data.omega[j] * resistance[-1] * np.nanmax(corrected[top, 0])
        if not len(loss) or phase < _LEAST_PHASE or np.quantile(np.abs(loss), 0.8) < _CRUSHED + 3 * noise_of(loss):
            return j
    # If no two agree, the lowest is no better: the oxide leaks.
    leaks = np.nanmedian(np.abs(data.y[top, 0].real / data.y[top, 0].imag)) > 0.1
    return len(data.frequency) - 1 if leaks else 0


def _series_flags(data: Admittance, plateau: Array, change: float, settings: Settings) -> Iterator[Flag]:
    """`plateau` has a column for each frequency up to the one that is analysed."""
    levels, used = np.nanmedian(plateau / plateau[:, -1:], axis=0), plateau.shape[1] - 1
    frequency = finfit.format_number(data.frequency[used], "Hz")
    by_chance = 5 * np.nan_to_num(noise_of(plateau[:, -1] / np.nanmax(plateau))) / np.sqrt(max(len(plateau), 1))
    if (dispersion := float(np.nanmax(levels) - np.nanmin(levels))) > _MOST_DISPERSION + by_chance:
        yield Flag.warning(
            "dispersion",
            f"After the series correction the frequencies still differ by {dispersion:.0%} on the plateau, "
            "so the oxide leaks or is lossy; set correction=leaky_cv.",
        )
    elif len(data.frequency) == 1 and settings["r_s"] is None and change > _LARGE_CORRECTION:
        yield Flag.warning(
            "one_frequency",
            f"The series correction raises C by {change:.0%}, and is wrong if the loss is leakage; "
            "add a second frequency.",
        )
    elif used and (loss := float(np.nanmedian(data.y[:, 0].real / np.abs(data.y[:, 0])))) > _LEAKY:
        text = f"The oxide leaks: {loss:.0%} of the lowest frequency's current is loss; try correction=leaky_cv too."
        yield Flag.note("leaks", text)
    if used < len(data.frequency) - 1:
        text = f"Series resistance or leakage distorts the higher frequencies, so the curve at {frequency} is analysed."
        yield Flag.note("frequency_used", text)
    elif used:
        yield Flag.note("frequency_used", f"The curve at {frequency}, the highest frequency, is analysed.")


def _leaky(data: Admittance, settings: Settings) -> Corrected:
    given = {name: settings[name] for name in ("r_s", "alpha", "inductance") if settings[name] is not None}
    fit = fit_circuit(data, Settings(PARAMETERS, given)).fit
    flags = [
        replace(flag, text=f"In the leaky_cv correction: {flag.text[0].lower()}{flag.text[1:]}", values=())
        for flag in fit.flags
        if flag.level == "warning"
    ]
    if len(data.frequency) == 2 and not given:
        text = "Two frequencies leave R_S and C dependent on the model; add a frequency, or set alpha or r_s."
        flags.append(Flag.warning("two_frequencies", text))
    found, measured = fit.estimates(0), data.capacitance()[:, -1]
    inner = data.behind(fit.values["r_s"], fit.values["inductance"])
    inductance = found["inductance"] if fit.values["inductance"] else _NOT_SEEN
    return Corrected(data.v_g, fit.values["c"], measured, found["r_s"], inner, flags, inductance)
