"""C_ox by extrapolation. An accumulation layer of charge Q has a capacitance of Q/2V_t, so 1/C is a line in 1/Q."""

import math
from dataclasses import dataclass

import numpy as np

from finfit import Array, Value
from finfit_plugins.mos_cv.shape import Branch
from finfit_plugins.shared.capacitor.cv_curve import noise_of, running_integral
from finfit_plugins.shared.constants import CHARGE

_ELECTRON_MASS = 9.1093837e-31
_HBAR = 1.054571817e-34
# Silicon's, normal to a (100) surface, by the substrate's sign: electrons and heavy holes.
_MASSES = {1: 0.916, -1: 0.29}
_QUANTUM_ERROR = 0.3
# The share of the extrapolation that is doubted however straight the line is.
_FORM_ERROR = 0.15
# As shares of the largest charge. The first is the one reported.
_WINDOWS = ((0.4, 1.0), (0.25, 1.0), (0.6, 1.0), (0.3, 0.7))
_LEVELLED_OFF = 0.5


@dataclass(frozen=True)
class Extrapolation:
    """`inverse_c` against `inverse_q` over the points `inside`, and the line through them."""

    c_ox: Value
    inside: Array
    inverse_q: Array
    inverse_c: Array
    slope: float


def has_plateau(branch: Branch) -> bool:
    """Whether the rise has slowed to half its steepest before the sweep ends."""
    slope, count = branch.slope, max(2, len(branch.v) // 25)
    return bool(np.polyfit(branch.v[-count:], branch.c[-count:], 1)[0] < _LEVELLED_OFF * slope.max())


def falls_again(branch: Branch) -> bool:
    return bool(branch.smooth.max() - branch.smooth[-1] > max(5 * noise_of(branch.c), 0.005 * branch.smooth.max()))


def extrapolate(
    branch: Branch, origin: float | None, quantum: tuple[float, float] | None = None
) -> Extrapolation | None:
    """The charge is counted from `origin`, or if that is None from wherever gives the straightest line.

    `quantum` holds the area and the permittivity for the quantum correction. The error covers the noise, the
    choice of window, the line's form and an origin that is 2V_t off. None if too few points lie in accumulation.
    """
    end = int(branch.smooth.argmax()) + 1 if falls_again(branch) else len(branch.v)
    charge = running_integral(branch.c, branch.v)[:end]
    c = branch.c[:end]
    if origin is None:
        shifts = charge[-1] * np.geomspace(0.02, 3, 60)
        charge = charge + min(
            shifts, key=lambda shift: np.polyfit(shift / (charge + shift), c[-1] / c, 1, full=True)[1].sum()
        )
    else:
        charge = charge - np.interp(origin, branch.v[:end], charge)
    layer = np.zeros(end) if quantum is None else _centroid_elastance(np.abs(charge), *quantum, _MASSES[branch.sign])
    y = 1 / c - layer
    windows = [(charge >= low * charge[-1]) & (charge <= high * charge[-1]) for low, high in _WINDOWS]
    windows = [window for window in windows if window.sum() >= 3]
    if charge[-1] <= 0 or not windows:
        return None
    inside = windows[0]
    slope, intercept, noise = _line(1 / charge[inside], y[inside])
    if intercept <= 0:
        return None
    by_window = max(abs(_line(1 / charge[window], y[window])[1] - intercept) for window in windows)
    by_origin = _line(1 / (charge[inside] + 0.05 * c[-1]), y[inside])[1] - intercept
    error = math.hypot(by_window, by_origin, _FORM_ERROR * slope / charge[-1], _QUANTUM_ERROR * layer[-1])
    c_ox = Value(1 / intercept, noise / intercept**2, budget={"model": error / intercept**2})
    mask = np.append(inside, np.zeros(len(branch.v) - end, dtype=bool))
    return Extrapolation(c_ox, mask, 1 / charge[inside], y[inside], slope)


def _line(x: Array, y: Array) -> tuple[float, float, float]:
    """Slope, intercept and the intercept's standard error."""
    centred = x - x.mean()
    slope = centred @ y / (centred @ centred)
    intercept = y.mean() - slope * x.mean()
    variance = ((y - intercept - slope * x) ** 2).sum() / (len(x) - 2)
    return slope, intercept, math.sqrt(variance * (1 / len(x) + x.mean() ** 2 / (centred @ centred)))


def _centroid_elastance(charge: Array, area: float, permittivity: float, mass: float) -> Array:
    """What the layer's depth z adds to 1/C, with Fang and Howard's z ∝ Q^(−1/3): d(Qz)/dQ is 2z/3."""
    decay = np.cbrt(12 * mass * _ELECTRON_MASS * CHARGE * (11 / 32) * charge / (area * permittivity * _HBAR**2))
    return 2 / (decay * permittivity * area)
