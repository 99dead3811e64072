"""Traps under pulsed stress, from the reaction-diffusion model, at a cost that does not grow with the cycles.

The traps N equal the hydrogen that has diffused away, so N is the half-integral of the hydrogen at the interface.
That is N^(1 − 1/2n) under stress, and zero in recovery. Static stress then gives t^n, with n = 1/6 for H₂.
A pulse from t₁ to t₂ leaves the share I(t₂/t) − I(t₁/t) of the static traps at t, where I is the incomplete beta
function of (n + 1/2, 1/2). Since fewer traps capture less hydrogen, pulses whose shares add up to φ at the end
of the last one each count φ^(2n − 1) times.
"""

from typing import Any

import numpy as np

from finfit import Array

YEAR = 365.25 * 86400
# Older pulses have diffused together, and count by their mean.
_SEPARATE_PULSES = 12


def time_law(time: Any, n: float, period: float, duty: float) -> Array:
    """f(t), which is t^n for static stress. Each period begins with its stress."""
    time = np.maximum(np.asarray(time, dtype=float), 0.0)
    if duty >= 1:
        return time**n
    cycle, phase = np.divmod(time, period)
    on, kind = duty * period, _diffusion_exponent(n)
    past, own = _shares(cycle, phase, kind, period, duty)
    gain, gain_before = (_peak_share(k, kind, period, duty) ** (2 * kind - 1) for k in (cycle, cycle - 1))
    history = past * (gain_before + (gain - gain_before) * np.minimum(phase / on, 1))
    # Under stress, share = history + own·share^(1 − 1/2n), whose right side falls as the share grows.
    low, high = np.full(time.shape, -60.0), np.full(time.shape, 1.0)
    for _ in range(45):
        middle = (low + high) / 2
        short = np.exp(middle) < history + own * np.exp(np.minimum(middle * (1 - 0.5 / kind), 600))
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return time**n * np.where(phase < on, np.exp(low), gain * (past + own))


def envelope(time: Any, n: float, period: float, duty: float) -> Array:
    """A smooth f(t) through the end of every pulse. It tends to duty^2n·t^n."""
    time = np.asarray(time, dtype=float)
    if duty >= 1:
        return time**n
    kind, cycle = _diffusion_exponent(n), np.maximum(time / period - duty, 0.0)
    before, after = (_peak_share(np.floor(cycle) + step, kind, period, duty) for step in (0, 1))
    return time**n * (before + (after - before) * (cycle % 1)) ** (2 * kind)


def long_run_factor(n: float, duty: float) -> float:
    """Pulsed over static traps, after many cycles."""
    return float(duty ** (2 * _diffusion_exponent(n)))


def time_to_reach(level: float, n: float, period: float, duty: float) -> float:
    """When the envelope of f(t) reaches `level`; infinite if that is out of all reason."""
    log_time = np.log(level) / n
    if not -200 < log_time < 200:
        return float("inf") if log_time > 0 else 0.0
    times = np.exp(log_time + np.linspace(0, 0.01 - np.log(long_run_factor(n, duty)) / n, 200).clip(max=400))
    reached = np.maximum.accumulate(np.log(envelope(times, n, period, duty)))
    return float(np.exp(np.interp(np.log(level), reached, np.log(times))))


def _diffusion_exponent(n: float) -> float:
    """Diffusion cannot give more than √t."""
    return min(n, 0.5)


def _peak_share(cycle: Array, n: float, period: float, duty: float) -> Array:
    past, own = _shares(np.maximum(cycle, 0), np.full(np.shape(cycle), duty * period), n, period, duty)
    return past + own


def _shares(cycle: Array, phase: Array, n: float, period: float, duty: float) -> tuple[Array, Array]:
    """Of the earlier pulses, and of this cycle's. Ages keep their digits where times since the start would not."""
    from scipy.special import betainc

    time = np.maximum(cycle * period + phase, 1e-300)[..., None]

    def younger_than(age: Array) -> Array:
        return betainc(0.5, n + 0.5, np.clip(age / time, 0, 1))

    starts = phase[..., None] + period * np.arange(_SEPARATE_PULSES + 1)
    shares = younger_than(starts) - younger_than(starts - duty * period)
    older = duty * (1 - younger_than(starts[..., -1:] + (1 - duty) * period / 2))[..., 0]
    return shares[..., 1:].sum(axis=-1) + np.where(cycle > _SEPARATE_PULSES, older, 0.0), shares[..., 0]
