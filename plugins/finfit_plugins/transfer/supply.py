"""The on and off currents, read at the supply voltage and never beyond the data."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

import finfit
from finfit import Sweep, Value
from finfit_plugins.shared.numerics.ranks import median
from finfit_plugins.shared.transistor import behaviour
from finfit_plugins.shared.transistor.noise_floor import find_floor, rising
from finfit_plugins.shared.transistor.smooth_curve import estimate
from finfit_plugins.shared.transistor.thresholds import NotReached
from finfit_plugins.shared.transistor.transfer_curves import SAME_BIAS, Curve


def supply_current(curves: Sequence[Curve], sweeps: Sequence[Sweep], v_g: float, v_dd: float) -> Value:
    """I_D at `v_g` and V_D = `v_dd`: from the transfer curve at that V_D, or else the output curve at that V_G."""
    for curve in curves:
        if abs(curve.v_d - v_dd) < SAME_BIAS and _covers(curve.sweep, v_g):
            return _along_transfer(curve, v_g)
    for sweep in map(rising, behaviour.output_curves(sweeps)):
        if len(sweep) > 4 and abs(sweep["v_g"][0] - v_g) < SAME_BIAS and _covers(sweep, v_dd):
            near = np.sort(np.argsort(np.abs(sweep.x - v_dd))[:7])
            noise = float(np.std(np.diff(sweep["i_d"][near], 2))) / 6**0.5
            return _reading(float(np.interp(v_dd, sweep.x, sweep["i_d"])), noise)
    raise NotReached(f"no curve passes through |V_G| = {v_g:.4g} V at |V_D| = {v_dd:.4g} V; check v_dd")


def on_off_ratio(curve: Curve) -> Value:
    smooth = curve.smooth
    ends = smooth.log_rows(smooth.v_g[[0, int(smooth.log_current.argmax())]])
    floor = smooth.floor
    if not floor.level:
        return replace(
            estimate(np.exp(ends[:, 1] - ends[:, 0])),
            note="a lower bound: the current still falls where the sweep starts",
        )
    off = curve.sweep["i_d"][curve.sweep.x < smooth.v_g[0]]
    # Leakage may rise again towards the start of the sweep, so the lowest stretch counts.
    means = np.convolve(off, np.ones(3) / 3, "valid") if len(off) > 2 else np.zeros(1)
    largest = estimate(np.exp(ends[:, 1]))
    if means.min() < 3 * floor.noise or floor.noise > 0.3 * floor.level:
        ratio = float(largest) / floor.level
        return Value(ratio, ratio / max(len(off), 1) ** 0.5, note="a lower bound: the off current is lost in the noise")
    # All that noise cannot tell from the lowest, which alone would be low by luck.
    noise = _off_noise(curve, float(means.min()))
    level = np.flatnonzero(means <= means.min() + 2 * noise)
    lowest = off[level[0] : level[-1] + 3 - (len(level) > 3)]
    least = float(lowest.mean())
    share = math.hypot(noise / least / len(lowest) ** 0.5, (largest.stderr or 0.0) / float(largest))
    return Value(float(largest) / least, share * float(largest) / least)


def _covers(sweep: Sweep, voltage: float) -> bool:
    return bool(sweep.x[0] - 1e-3 <= voltage <= sweep.x[-1] + 1e-3)


def _along_transfer(curve: Curve, v_g: float) -> Value:
    x, i_d = curve.sweep.x, curve.sweep["i_d"]
    if not curve.fault and v_g >= curve.smooth.v_g[0] - 1e-3:
        # The last point may have been left out as a spike.
        if v_g > curve.smooth.v_g[-1] + 1.5 * curve.smooth.step:
            raise NotReached(f"the points near |V_G| = {v_g:.4g} V are far off the curve")
        return estimate(np.exp(curve.smooth.log_rows(np.array([v_g]))[:, 0]))
    # On the floor: leakage is a true off current, and scatter is not.
    right = int(np.clip(np.searchsorted(x, v_g), 1, len(x) - 1))
    pair = slice(right - 1, right + 1)
    positive = i_d[pair].min() > 0
    current = np.exp(np.interp(v_g, x[pair], np.log(i_d[pair]))) if positive else np.interp(v_g, x, i_d)
    return _reading(float(current), _off_noise(curve, float(current)))


def _off_noise(curve: Curve, current: float) -> float:
    """Of one reading on the floor. Differences of a high order do not take the channel's tail for noise."""
    if curve.fault:
        return find_floor(curve.sweep.x, curve.sweep["i_d"]).noise
    smooth = curve.smooth
    off = curve.sweep["i_d"][curve.sweep.x < smooth.v_g[0]]
    if len(off) < 8 or off.min() <= 0:
        return smooth.floor.noise
    return current * median(np.abs(np.diff(np.log(off), 3))) / (0.6745 * 20**0.5)


def _reading(current: float, noise: float) -> Value:
    if current <= 3 * noise:
        bound = finfit.format_number(max(3 * noise, abs(current)), "A")
        raise NotReached(f"the current there is lost in the noise, below about {bound}")
    return Value(current, noise)
