"""Doping and flat band from the slope of 1/C² in depletion."""

import math
from dataclasses import dataclass

import numpy as np

from finfit import Array, Value
from finfit_plugins.mos_cv.shape import Branch
from finfit_plugins.shared.capacitor.cv_curve import noise_of
from finfit_plugins.shared.constants import CHARGE, PER_CM3

# As shares of the deepest depletion: past three Debye lengths, and short of inversion.
_WINDOW = (0.5, 0.85)
_PROFILE = (0.3, 0.92)
# The depletion approximation, and the stretch-out by the traps of a good interface.
_METHOD_ERROR = 0.02


@dataclass(frozen=True)
class Depletion:
    """The line 1/C² = `offset` − `slope`·v over the points `inside`.

    `noise` and `share` are the slope's relative errors: from noise, and from the method and the window's two halves.
    """

    slope: float
    offset: float
    inside: Array
    noise: float
    share: float

    def doping(self, area: float, permittivity: float) -> Value:
        doping = float(density(self.slope, area, permittivity))
        return Value(doping, doping * self.noise, budget={"model": doping * self.share})


def density(slope: float | Array, area: float, permittivity: float) -> Array:
    return np.asarray(2 / (CHARGE * permittivity * area**2 * slope * PER_CM3))[()]


def _between(branch: Branch, shares: tuple[float, float]) -> Array:
    top, floor = 1 / branch.smooth.max(), 1 / branch.smooth.min()
    near, deep = (branch.reaches(1 / (top + share * (floor - top))) for share in shares)
    if near is None or deep is None:
        return np.zeros(len(branch.v), dtype=bool)
    return (branch.v >= deep) & (branch.v <= near)


def depletion_line(branch: Branch) -> Depletion | None:
    """None if too few points lie in depletion."""
    inside = _between(branch, _WINDOW)
    v, y = branch.v[inside], branch.c[inside] ** -2.0
    if len(v) < 3:
        return None
    slope, offset = np.polyfit(v, y, 1)
    if slope >= 0:
        return None
    noise = np.sqrt(((y - slope * v - offset) ** 2).sum() / (len(v) - 2)) / (v.std() * math.sqrt(len(v)))
    halves = [np.polyfit(v[part], y[part], 1)[0] for part in (slice((len(v) + 1) // 2), slice(len(v) // 2, None))]
    difference = abs(halves[0] - halves[1])
    return Depletion(-slope, offset, inside, noise / -slope, math.hypot(difference / 2, _METHOD_ERROR * slope) / -slope)


def flat_band(branch: Branch, line: Depletion, c_ox: Value, v_t: float) -> Value:
    """Where C is C_ox in series with the Debye capacitance, along `branch.v`. The area cancels."""

    def at(oxide: float, slope: float) -> float:
        place = branch.reaches(1 / (1 / oxide + math.sqrt(slope * v_t / 2)))
        return math.nan if place is None else place

    oxide = c_ox.value or math.nan
    place = at(oxide, line.slope)
    if math.isnan(place):
        return Value(None, note="the curve does not pass through the flat-band capacitance")
    shifts = [
        at(oxide - (c_ox.uncertainty or 0.0), line.slope) - place,
        at(oxide, line.slope * (1 + line.share)) - place,
    ]
    noise = noise_of(branch.c) / np.interp(place, branch.v, branch.slope)
    step = np.interp(place, branch.v, np.gradient(branch.v))
    return Value(place, noise, budget={"model": math.hypot(*shifts, step / 10)})


def doping_profile(branch: Branch, c_ox: float, area: float, permittivity: float) -> tuple[Array, Array]:
    """Depth and doping, each from a slope over a fifth of the depletion range."""
    inside = _between(branch, _PROFILE)
    v, c = branch.v[inside], branch.c[inside]
    count = max(3, len(v) // 5)
    if len(v) < count:
        return np.zeros(0), np.zeros(0)
    volts, y = (np.lib.stride_tricks.sliding_window_view(values, count) for values in (v, c**-2.0))
    centred = volts - volts.mean(axis=1, keepdims=True)
    slopes = -(centred * y).sum(axis=1) / (centred**2).sum(axis=1)
    depth = permittivity * area * (np.sqrt(y.mean(axis=1)) - 1 / c_ox)
    return depth[slopes > 0], density(slopes[slopes > 0], area, permittivity)
