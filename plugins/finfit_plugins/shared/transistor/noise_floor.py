"""Where a transfer curve leaves its floor of noise and leakage. Curves are in n-type form, V_G rising."""

import math
from dataclasses import dataclass, replace

import numpy as np

import finfit
from finfit import Array
from finfit_plugins.shared.numerics.ranks import median, median_of_threes

CLEARANCE = 5.0
_SIGMA_PER_MEDIAN = 1.4826
_SPIKE = 1.5


@dataclass(frozen=True)
class Floor:
    """`level` is the size of the current where the gate has lost control, and `noise` the part of it that is
    scatter; both are 0 if the sweep never gets there. `clear` marks the points well above it, but for `spikes`."""

    level: float
    noise: float
    clear: Array
    spikes: int = 0


def rising(sweep: finfit.Sweep) -> finfit.Sweep:
    """The sweep's finite points, in order of the swept quantity."""
    if (sweep.x[1:] >= sweep.x[:-1]).all() and math.isfinite(sweep.x @ sweep["i_d"]):
        return sweep
    order = np.argsort(sweep.x, kind="stable")
    return sweep.take(order[np.isfinite(sweep.x + sweep["i_d"])[order]])


def find_floor(v_g: Array, i_d: Array) -> Floor:
    """It uses no absolute current or voltage, so it suits any device and instrument."""
    if len(i_d) < 5 or i_d.max() <= 0:
        return Floor(0.0, 0.0, i_d > 0)
    if i_d[:5].min() > 0:
        first, *later = np.diff(np.log(i_d[:5]))
        # Noise that happens to be near zero looks like a very steep first step.
        if first > max(1.0, 2 * max(later)):
            rest = find_floor(v_g[1:], i_d[1:])
            return replace(rest, clear=np.r_[False, rest.clear])
    # A running median leaves a rising curve as it is, and takes out single bad readings.
    steady = np.concatenate([i_d[:1], median_of_threes(i_d), [i_d[-2:].max()]])
    top = int(steady.argmax())
    below = steady[: top + 1]
    end = _last(below <= max(below.min(), 0.0))
    # A reading that is negative, or well under the one before, is noise unless the device is well on there.
    erratic = ((i_d <= 0) | (i_d < np.concatenate([[0.0], i_d[:-1]]) / _SPIKE))[: top + 1]
    erratic &= below < min(30 * median(np.abs(i_d[:5])), 0.01 * below[-1])
    end = max(end, _last(erratic))
    reach = max(5, len(i_d) // 8)
    for _ in range(8):
        off = i_d[max(0, end + 1 - reach) : end + 1]
        # An instrument's last digit can make most readings exactly zero.
        level = _SIGMA_PER_MEDIAN * (median(np.abs(off)) or float(np.abs(i_d[i_d != 0]).min()) / 4)
        end, before = max(end, _last(below <= 1.5 * level)), end
        if end == before:
            break
    if off.min() > 0 and not erratic.any() and not _flattens(v_g[: top + 1], below, end):
        level, start = 0.0, 0
    else:
        # A median of a few points may be far too low, which is the worse mistake.
        level = max(level, math.sqrt(off @ off / len(off))) if len(off) <= 6 else level
        if (foot := i_d[max(0, end - 3 * reach) : end + 1]).min() <= 0:
            level = max(level, _noise_of(foot))
        start = _last(below <= CLEARANCE * level) + 1
    beyond = np.arange(len(i_d)) >= start
    sound = (i_d > steady / _SPIKE) & (i_d < steady * _SPIKE) & (i_d > level)
    return Floor(level, _scatter(off, level), beyond & sound, int((beyond & ~sound).sum()))


def _noise_of(foot: Array) -> float:
    """Noise, unlike leakage, is the same further back, where there are more points to tell it by."""
    wiggles = np.abs(np.diff(foot, 2)) / 6**0.5 if len(foot) > 7 else np.abs(foot)
    held = np.minimum(wiggles, 8 * median(wiggles))
    # Widened as Student's t is: a floor that is put too low lets noise pass for signal.
    return math.sqrt(held @ held / len(held)) * (1 + 1.5 / len(held))


def _last(mask: Array) -> int:
    found = mask.nonzero()[0]
    return int(found[-1]) if len(found) else 0


def _flattens(v_g: Array, current: Array, end: int) -> bool:
    """Whether the foot of the curve is much flatter, on a log scale, than the stretch that follows it."""
    end = max(end, 1)
    if end >= len(current) - 1 or current[: end + 1].min() <= 0:
        return end < len(current) - 1
    later = min(max(_last(current <= 30 * current[end]), end + 1), len(current) - 1)
    foot = np.log(current[end] / current[0]) * (v_g[later] - v_g[end])
    stretch = np.log(current[later] / current[end]) * (v_g[end] - v_g[0])
    return bool(foot < 0.6 * stretch)


def _scatter(off: Array, level: float) -> float:
    if off.min() <= 0 or len(off) < 4:
        return level
    return min(level, _SIGMA_PER_MEDIAN * median(np.abs(np.diff(off, 2))) / 6**0.5)
