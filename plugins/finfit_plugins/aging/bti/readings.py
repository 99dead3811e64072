"""Histories from readings against time: tables and spot currents."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

import finfit
from finfit import Flag, Sweep
from finfit_plugins.aging.bti.history import CLOCKS, QUANTITIES, History
from finfit_plugins.aging.common.series import is_stressed, rising_branch
from finfit_plugins.shared.transistor import behaviour

# In ln I_D: between points further apart than this, a curve that bends cannot be interpolated to a per cent.
_COARSE = 0.5


def is_timed(sweep: Sweep) -> bool:
    return sweep.swept in CLOCKS and any(name in sweep.data for name in (*QUANTITIES, "i_d"))


def from_readings(sweep: Sweep, others: Sequence[Sweep], wanted: str | None) -> History:
    """`others` are the device's other sweeps."""
    if any(name in sweep.data for name in QUANTITIES if wanted in (None, name)):
        return _from_table(sweep, wanted)
    return _from_currents(sweep, others, wanted)


def _from_table(sweep: Sweep, wanted: str | None) -> History:
    name = wanted or next(name for name in QUANTITIES if name in sweep.data)
    known = np.isfinite(sweep[name])
    time, y = sweep.x[known], sweep[name][known]
    flags = []
    if sweep.swept == "stress_time" and (time == 0).any() and (start := y[time == 0].mean()):
        y = y - start
        text = f"The table's {name} is not zero at time 0, so the law is fitted to its increase from there."
        flags.append(Flag.warning("nonzero_start", text))
    # A table may give a p device's shift, or a loss of current, with either sign.
    if name == "delta_i_on" or (name == "delta_v_th" and sweep.device.polarity != "n"):
        y = y * (np.sign(y.sum()) or 1.0)
    elif name == "delta_v_fb":
        y = y * sweep.device.sign  # The host mirrors only the built-in quantities.
    return History([sweep], sweep.swept, name, time, y, flags=flags)


def _from_currents(sweep: Sweep, others: Sequence[Sweep], wanted: str | None) -> History:
    if wanted in ("d_it", "delta_v_fb") or "i_d" not in sweep.data:
        raise finfit.Rejected(f"These readings against time cannot give {wanted}; leave the setting quantity unset.")
    time, current = sweep.x, np.abs(sweep["i_d"])
    curve = _fresh_curve(sweep, others)
    if curve is not None and wanted != "delta_i_on":
        if wanted:
            return _through_curve(sweep, curve)
        # A curve that is too poor to give a shift leaves the loss of current.
        with suppress(finfit.Rejected):
            return _through_curve(sweep, curve)
    if wanted == "delta_v_th":
        raise finfit.Rejected("A current gives ΔV_th only with its read biases and a fresh Id-Vg curve at that V_D.")
    stress = next((s for s in others if _same_stress(s, sweep)), sweep)
    first, flags = int(stress.x.argmin()), []
    used = [sweep]
    if stress.swept == "stress_time" and stress.x[first] == 0:
        reference = abs(stress["i_d"][first])
    elif curve is not None and (reference := _current_at(curve, sweep["v_g"][0])):
        used = [curve, sweep]
        if sweep.swept == "stress_time":
            time, current = np.r_[0.0, time], np.r_[reference, current]
    elif stress.swept == "stress_time":
        reference = abs(stress["i_d"][first])
        text = "There is no reading from before stress, so the fresh current is {}; add a row at time 0."
        if stress is sweep:
            flags.append(Flag.note("no_fresh_reading", text.format("fitted, which widens n's uncertainty")))
        else:
            flags.append(Flag.warning("no_fresh_reading", text.format("taken as the first one under stress")))
    else:
        raise finfit.Rejected("Recovery needs the fresh current; add the stress readings or a fresh Id-Vg curve.")
    if not reference:
        raise finfit.Rejected("The fresh current is zero; check the first reading.")
    left = current / reference
    # A reading's noise goes with its current, down to a floor.
    return History(used, sweep.swept, "delta_i_on", time, 1 - left, left.clip(0.3), True, flags=flags)


def _current_at(curve: Sweep, v_g: float) -> float:
    """0 if the curve is too coarse there to tell."""
    order = np.argsort(curve.x)
    x, current = curve.x[order], np.abs(curve["i_d"][order])
    after = int(np.clip(np.searchsorted(x, v_g), 1, len(x) - 1))
    if np.abs(x - v_g).min() > 1e-3 and not abs(np.log(current[after] / current[after - 1])) < _COARSE:
        return 0.0
    return float(np.exp(np.interp(v_g, x, np.log(current.clip(1e-300)))))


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
    flags = []
    if lost := int((~inside).sum()):
        text = f"{lost} readings of {sweep.device.name} lie outside the fresh curve's currents, and give no ΔV_th."
        if lost == len(inside):
            raise finfit.Rejected(text)
        flags.append(Flag.warning("readings_left_out", text))
    time = sweep.x[inside]
    return History([fresh, sweep], sweep.swept, "delta_v_th", time, shift[inside], np.ones(len(time)), flags=flags)
