"""Interface traps by the conductance method, with the leakage and the peak's width fitted.

The traps form a continuum, and the surface potential varies across the gate with a normal spread, after Nicollian
and Brews. One spread serves all biases.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from finfit import Array, Value
from finfit_plugins.shared.capacitor.admittance import Admittance
from finfit_plugins.shared.capacitor.cv_curve import noise_of

LEAST_FREQUENCIES = 4
# In kT/q, and in ln ωτ.
_SPREADS = np.linspace(0, 5, 26)
_LAGS = np.linspace(-30, 30, 601)
# ωτ at the peak is between 2 and 2.7 for every spread.
_PEAK_LAG = 0.8
_MOST_BIASES = 30
# No meter resolves a dissipation factor below this.
_LEAST_LOSS = 2e-5
_SIGNIFICANT = 50.0


@dataclass(frozen=True)
class TrapPeaks:
    """At each bias whose peak lies within the band: G_p/ω without the leakage, its fit, and the traps' q·D_it·A.

    `spread` is that of the surface potential in kT/q, and `share` the relative error that it gives the traps.
    """

    v_g: Array
    loss: Array
    fitted: Array
    capacitance: Array
    spread: Value
    share: float


@cache
def _shapes() -> Array:
    """G_p/ω over the traps' capacitance: a row for each spread, against ln ωτ."""
    single = np.logaddexp(0, 2 * _LAGS) * np.exp(-_LAGS) / 2
    kernels = np.exp(-0.5 * (_LAGS / np.maximum(_SPREADS, 1e-3)[:, None]) ** 2)
    return np.array([np.convolve(single, kernel / kernel.sum(), "same") for kernel in kernels])


def trap_peaks(data: Admittance, c_ox: float, c_stray: float, depleted: Array) -> TrapPeaks | None:
    """`data` is free of the series resistance. None if no bias shows a peak."""
    rows = np.flatnonzero(depleted & np.isfinite(data.y).all(axis=1))
    rows = rows[:: 1 + len(rows) // _MOST_BIASES]
    if not len(rows):
        return None
    omega, y = data.omega, data.y[rows] - 1j * data.omega * c_stray
    phases = (data.y.real / np.abs(data.y))[np.isfinite(data.y).all(axis=1)]
    noise = np.maximum([noise_of(column) for column in phases.T], _LEAST_LOSS)
    log_taus = _PEAK_LAG - np.arange(math.log(omega[0]) - 2, math.log(omega[-1]) + 2, 0.1)
    shapes = np.array([np.interp(np.log(omega) + log_taus[:, None], _LAGS, shape) for shape in _shapes()])
    weights = 1 / (np.abs(y) * np.maximum(noise, np.median(noise)))
    target, flat = y.real * weights, weights / np.linalg.norm(weights, axis=1, keepdims=True)
    target = target - flat * (flat * target).sum(axis=1, keepdims=True)
    leak, each = np.zeros((len(rows), 1)), np.arange(len(rows))
    for _ in range(3):
        # The oxide divides the signal, so the meter sees this much of the traps' G_p/ω.
        seen = omega * np.abs(1 - (y - leak) / (1j * omega * c_ox)) ** 2
        # By spread, time constant and bias. The leakage is projected out.
        overlap = shapes @ (seen * weights * target).T
        norm = shapes**2 @ ((seen * weights) ** 2).T - (shapes @ (seen * weights * flat).T) ** 2
        gain = np.maximum(overlap, 0) ** 2 / norm
        place, left = gain.argmax(axis=1), (target**2).sum(axis=1) - gain.max(axis=1)
        own = left.argmin(axis=0)
        peak = _PEAK_LAG - log_taus[place[own, each]]
        inside = (peak > math.log(omega[0]) + 0.7) & (peak < math.log(omega[-1]) - 0.7)
        inside &= gain.max(axis=(0, 1)) > _SIGNIFICANT * np.maximum(left.min(axis=0) / max(len(omega) - 3, 1), 1)
        if not inside.any():
            return None
        costs = left[:, inside].sum(axis=1)
        best = int(costs.argmin())
        heights = np.take_along_axis(overlap / norm, place[:, None, :], axis=1)[:, 0]
        fitted = heights[best][:, None] * shapes[best, place[best]]
        leak = ((y.real - seen * fitted) * flat**2).sum(axis=1, keepdims=True)
    variance = max(costs[best] / max(inside.sum() * (len(omega) - 3) - 1, 1), 1.0)
    likelihood = np.exp(-0.5 * (costs - costs[best]) / variance)
    likelihood /= likelihood.sum()
    levels = np.median(heights[:, inside], axis=1)
    spread = Value(
        _SPREADS[best], math.sqrt(likelihood @ (_SPREADS - _SPREADS[best]) ** 2), budget={"model": _SPREADS[1] / 3}
    )
    step = abs(np.gradient(levels)[best]) / 3
    share = math.sqrt(likelihood @ (levels - levels[best]) ** 2 + step**2) / levels[best]
    loss = (y.real - leak) / seen
    return TrapPeaks(data.v_g[rows][inside], loss[inside], fitted[inside], heights[best, inside], spread, share)
