"""Turns tables, spot currents and series of transfer curves into one degradation against time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import finfit
from finfit import Array, Settings, Sweep
from finfit_plugins.aging.trapped_charge.extractor import NO_FRESH_CURVE, TrappedChargeFit, fit_series, missing_fact
from finfit_plugins.aging.trapped_charge.fresh import Fresh
from finfit_plugins.aging.trapped_charge.series import is_stressed, rising_branch, stress_series
from finfit_plugins.aging.trapped_charge.stressed import Stressed
from finfit_plugins.shared.transistor import behaviour

QUANTITIES = ("d_it", "delta_v_th", "delta_i_on")
_CLOCKS = ("stress_time", "recovery_time")
# ΔV_th hardly depends on the oxide that the fit assumes, as the charges scale to make up for it.
_ANY_STACK = {"eot": 2e-9, "body": "planar"}
# No law is expected to hold better than this, however quiet the curves.
_LAW_ERROR = 0.02


@dataclass(frozen=True, eq=False)
class History:
    """One device under one stress. `y` is `quantity` in n-type form, at times of `clock`.

    `error` gives the points' relative sizes of error; None means in proportion to `y`. With `floating`, `y` is a
    loss of current against one noisy reading, which the fit may correct. `common_error` is shared by all the
    points, as they count from one fresh curve.
    """

    sweeps: Sequence[Sweep]
    clock: str
    quantity: str
    time: Array
    y: Array
    error: Array | None = None
    floating: bool = False
    common_error: float = 0.0
    fresh: Fresh | None = None
    n_ox: "History | None" = None
    warnings: Sequence[str] = field(default_factory=tuple)

    @property
    def device(self) -> finfit.Device:
        return self.sweeps[-1].device

    def condition(self, name: str) -> Any:
        return self.sweeps[-1].conditions.get(name)

    def grows(self, sign: float) -> bool:
        """Whether most points, at two times or more, show degradation of this sign."""
        harmed = (sign * self.y > 0) & (self.time > 0)
        return len(np.unique(self.time[harmed])) >= 2 and harmed.sum() >= 0.6 * (self.time > 0).sum()

    @property
    def end(self) -> float:
        """When the stress or recovery ended, which may be after the last usable point."""
        return float(self.sweeps[-1][self.clock].max())

    @property
    def voltage(self) -> float | None:
        return abs(self.condition("v_stress") or 0.0) or None


def is_timed(sweep: Sweep) -> bool:
    return sweep.swept in _CLOCKS and any(name in sweep.data for name in (*QUANTITIES, "i_d"))


def timed_series(sweeps: Sequence[Sweep]) -> list[list[Sweep]]:
    """One device's series of transfer curves at its lowest drain bias, if they run in time and not in dose."""
    series = [one for one in stress_series(sweeps) if any(s.conditions.get(c) for s in one for c in _CLOCKS)]
    least = min((abs(one[0]["v_d"][0]) for one in series), default=0.0)
    return [one for one in series if abs(one[0]["v_d"][0]) < least + 1e-3]


def histories(sweeps: Sequence[Sweep], settings: Settings) -> Iterator[History | finfit.Finding]:
    """Those of one device, and a rejected Finding for whatever gives none."""
    timed = [sweep for sweep in sweeps if is_timed(sweep)]
    sources = [[sweep] for sweep in timed] + (
        [] if any(s.swept == "stress_time" for s in timed) else timed_series(sweeps)
    )
    for source in sources:
        try:
            if not is_timed(source[0]):
                yield from _from_curves(source, settings)
            elif any(name in source[0].data for name in QUANTITIES if settings["quantity"] in (None, name)):
                yield _from_table(source[0], settings["quantity"])
            else:
                yield _from_currents(source[0], sweeps, settings["quantity"])
        except finfit.Rejected as error:
            yield finfit.Finding(rejected=str(error), sweeps=source, device=source[0].device)


def _from_table(sweep: Sweep, wanted: str | None) -> History:
    name = wanted or next(name for name in QUANTITIES if name in sweep.data)
    known = np.isfinite(sweep[name])
    time, y = sweep.x[known], sweep[name][known]
    warnings = []
    if sweep.swept == "stress_time" and (time == 0).any() and (start := y[time == 0].mean()):
        y = y - start
        warnings.append(f"The table's {name} is not zero at time 0, so the law is fitted to its increase from there.")
    # A table may give a p device's shift, or a loss of current, with either sign.
    if name == "delta_i_on" or (name == "delta_v_th" and sweep.device.polarity != "n"):
        y = y * (np.sign(y.sum()) or 1.0)
    return History([sweep], sweep.swept, name, time, y, warnings=warnings)


def _from_currents(sweep: Sweep, others: Sequence[Sweep], wanted: str | None) -> History:
    if wanted == "d_it" or "i_d" not in sweep.data:
        raise finfit.Rejected(f"These readings against time cannot give {wanted}; leave the setting quantity unset.")
    time, current = sweep.x, np.abs(sweep["i_d"])
    curve = _fresh_curve(sweep, others)
    if curve is not None and wanted != "delta_i_on":
        return _through_curve(sweep, curve)
    if wanted == "delta_v_th":
        raise finfit.Rejected("A current gives ΔV_th only with its read biases and a fresh Id-Vg curve at that V_D.")
    stress = next((s for s in others if _same_stress(s, sweep)), sweep)
    first, warnings = int(stress.x.argmin()), []
    used = [sweep]
    if stress.swept == "stress_time" and stress.x[first] == 0:
        reference = abs(stress["i_d"][first])
    elif curve is not None:
        reference, used = np.exp(np.interp(sweep["v_g"][0], *rising_branch(curve))), [curve, sweep]
        if sweep.swept == "stress_time":
            time, current = np.r_[0.0, time], np.r_[reference, current]
    elif stress.swept == "stress_time":
        reference = abs(stress["i_d"][first])
        warnings.append(
            "There is no reading from before stress, so the fresh current is "
            + ("fitted, and trades against n" if stress is sweep else "taken as the first one under stress")
            + "; add a row at time 0."
        )
    else:
        raise finfit.Rejected("Recovery needs the fresh current; add the stress readings or a fresh Id-Vg curve.")
    if not reference:
        raise finfit.Rejected("The fresh current is zero; check the first reading.")
    loss = 1 - current / reference
    return History(used, sweep.swept, "delta_i_on", time, loss, np.ones(len(time)), True, warnings=warnings)


def _same_stress(stress: Sweep, sweep: Sweep) -> bool:
    if sweep.swept == "stress_time" or stress.swept != "stress_time" or "i_d" not in stress.data:
        return stress is sweep and sweep.swept == "stress_time"
    return sweep.conditions.get("v_stress") in (None, 0, stress.conditions.get("v_stress"))


def _fresh_curve(sweep: Sweep, others: Sequence[Sweep]) -> Sweep | None:
    """The unstressed transfer curve that passes through the read biases."""
    if "v_g" not in sweep or "v_d" not in sweep:
        return None
    for curve in behaviour.transfer_curves(others):
        alike = len(finfit.group_sweeps([curve, sweep], "v_b", "temperature")) == 1
        reaches = curve.x.min() <= sweep["v_g"][0] <= curve.x.max() + 1e-3
        if alike and reaches and not is_stressed(curve) and abs(curve["v_d"][0] - sweep["v_d"][0]) < 5e-3:
            return curve
    return None


def _through_curve(sweep: Sweep, fresh: Sweep) -> History:
    """The shift that brings the fresh curve to each reading."""
    (v_g, climbing), current = rising_branch(fresh), np.log(np.abs(sweep["i_d"]))
    inside = (current >= climbing[0]) & (current <= climbing[-1])
    shift = sweep["v_g"] - np.interp(current, climbing, v_g)
    warnings = []
    if lost := int((~inside).sum()):
        warnings.append(
            f"{lost} readings of {sweep.device.name} lie outside the fresh curve's currents, and give no ΔV_th."
        )
    time = sweep.x[inside]
    return History(
        [fresh, sweep], sweep.swept, "delta_v_th", time, shift[inside], np.ones(len(time)), warnings=warnings
    )


def _from_curves(series: Sequence[Sweep], settings: Settings) -> Iterator[History]:
    references = [sweep for sweep in series if not is_stressed(sweep)]
    if not references:
        raise finfit.Rejected(f"{NO_FRESH_CURVE}.")
    device, wanted = series[0].device, settings["quantity"]
    declared = (*TrappedChargeFit.settings, *TrappedChargeFit.parameters)
    given = {item.name: settings[item.name] for item in declared if settings.stated(item.name)}
    lack = missing_fact(device, Settings(declared, given, device))
    if lack and wanted == "d_it":
        raise finfit.Rejected(f"D_it cannot be found: {lack}.")
    outcomes = fit_series(series, references, Settings(declared, given | (_ANY_STACK if lack else {}), device))
    fits = [one for one in outcomes.values() if isinstance(one, Stressed)]
    if not fits:
        raise finfit.Rejected(str(next(iter(outcomes.values()))))
    name = wanted or ("delta_v_th" if lack or any("d_it" in one.unknown for one in fits) else "d_it")
    left_out = [f"A curve is left out. {one}" for one in outcomes.values() if isinstance(one, str)]
    by_sweep = {one.curve.sweep: one for one in fits}
    recovering = [sweep for sweep in by_sweep if sweep.conditions.get("recovery_time")]
    groups = [("stress_time", g) for g in finfit.group_sweeps((s for s in by_sweep if s not in recovering), "v_stress")]
    groups += [("recovery_time", g) for g in finfit.group_sweeps(recovering, "v_stress", "stress_time")]
    for clock, group in groups:
        members = [by_sweep[sweep] for sweep in group if sweep.conditions.get(clock)]
        if members:
            n_ox = _of_fits(members, clock, "n_ox") if name == "d_it" else None
            fresh = None if lack else members[0].shape.fresh
            yield replace(_of_fits(members, clock, name), fresh=fresh, n_ox=n_ox, warnings=left_out)


def _of_fits(fits: Sequence[Stressed], clock: str, name: str) -> History:
    known: Mapping[Sweep, finfit.Value] = {
        one.curve.sweep: one.values[name] for one in fits if one.values[name].value is not None
    }
    time = np.array([sweep.conditions[clock] for sweep in known])
    y, error = (np.array([getattr(value, part) or 0.0 for value in known.values()]) for part in ("value", "stderr"))
    sweeps = [fits[0].shape.fresh.curve.sweep, *(one.curve.sweep for one in fits)]
    common = float(error.min()) / 2**0.5 if len(error) else 0.0
    return History(sweeps, clock, name, time, y, np.hypot(error, _LAW_ERROR * y).clip(1e-30), common_error=common)
