"""What is read below threshold: the constant-current threshold and the swing. Each gives a number per row."""

import math

import numpy as np

import finfit
from finfit import Array
from finfit_plugins.shared.transistor.smooth_curve import SmoothCurve, spread

_DECADE = math.log(10)
_MOST_NOISIER = 3.0
_MODERATE = 0.67
_POWERS = np.array([0.5, 1.0, 1.5])
_DECADES = np.linspace(0, 1, 40)


class NotReached(finfit.FinfitError):
    """The sweep does not hold what a figure needs. The text says why, as the note of a null Value."""


def gate_voltage_at(curve: SmoothCurve, current: float) -> Array:
    """The constant-current threshold."""
    return _checked_crossings(curve, current)[:, 0]


def _checked_crossings(curve: SmoothCurve, *currents: float) -> Array:
    for current in currents:
        if math.log(current) > curve.climbing[-1]:
            raise NotReached(f"the current never reaches {finfit.format_number(current, 'A')}")
        if math.log(current) < curve.climbing[0]:
            shown, floor = (finfit.format_number(level, "A") for level in (current, curve.floor.level))
            raise NotReached(
                f"{shown} is not clear of the floor of {floor}"
                if curve.floor.level
                else f"the sweep starts above {shown}"
            )
    return _crossings(curve, np.log(currents))


def swing_between(curve: SmoothCurve, low: float, high: float) -> Array:
    """The mean swing between two currents, in mV/dec."""
    ends = _checked_crossings(curve, low, high)
    return 1e3 * (ends[:, 1] - ends[:, 0]) / math.log10(high / low)


def steepest_decade(curve: SmoothCurve) -> tuple[float, float]:
    """The two currents, a decade apart, between which the curve is steepest beyond doubt."""
    low = decade_and_excess(curve)[0]
    return low, 10 * low


def decade_and_excess(curve: SmoothCurve) -> tuple[float, Array, float]:
    """The current at which `steepest_decade` starts, its swing, and by how many mV/dec the curve would be steeper
    if it could be followed further down."""
    best, top = curve.log_current, float(curve.climbing[-1])
    if top - best[0] < 1.01 * _DECADE:
        raise NotReached("the current spans less than a decade above its floor")
    # Where no floor shows, the first point may yet be touched by one, and nothing before it would tell.
    second = float(np.interp(curve.point_v_g[1], curve.v_g, best))
    least = second if not curve.floor.level and top - second > 2 * _DECADE else best[0]
    lows = least + 1e-6 + (top - _DECADE - least - 2e-6) * _DECADES
    ends = _crossings(curve, np.concatenate([lows, lows + _DECADE]))
    rows = ends[:, len(lows) :] - ends[:, : len(lows)]
    widths, errors = rows[0], spread(rows)
    # Leakage flattens the decades just above it, and an offset may steepen them.
    offset = math.sqrt(max(curve.floor.level**2 - curve.floor.noise**2, 0.0))
    leaks = widths * 0.4 * offset * np.exp(-lows)
    steepest = int(np.argmin(widths + 2.5 * leaks + 4 * errors))
    # Moderate inversion adds an excess in proportion to √I_D, whose size shows a little further up.
    further = float(np.interp(lows[steepest] + _DECADE, lows, widths))
    rise = widths[steepest] * math.log(max(further / widths[steepest], 1.0))
    excess = rise / (10**0.5 - 1) * np.exp((lows - lows[steepest]) / 2)
    # The plain minimum is whichever decade the noise has steepened. This choice does not look at a decade's luck.
    alike = widths - widths[steepest] < 3 * np.hypot(errors, errors[steepest])
    usable = np.flatnonzero(alike & (errors < _MOST_NOISIER * errors[steepest]) & (leaks <= np.maximum(errors, excess)))
    unbiased = usable[excess[usable] < 0.4 * errors[usable]]
    surest = usable[np.argmin(np.hypot(errors, excess)[usable])] if len(usable) else steepest
    chosen = int(min(unbiased[-1], steepest) if len(unbiased) else surest)
    if len(unbiased) > 1 and lows[unbiased[-1]] - lows[unbiased[0]] > _DECADE:
        chosen = int(unbiased[np.argmin(np.abs(lows[unbiased] - lows[unbiased[[0, -1]]].mean()))])
    # A curve that is flatter further down has passed its steepest, and has no excess.
    flatter_below = (widths[:steepest] - widths[steepest] > 4 * errors[:steepest] + 2 * leaks[:steepest]).any()
    chosen = steepest if flatter_below else chosen
    bottom, upper = np.interp(ends[0, [chosen, chosen + len(lows)]], curve.v_g, curve.efficiency)
    if upper < 0.6 * bottom:
        raise NotReached("the curve has no exponential decade above its floor")
    left = 0.0 if flatter_below else float(excess[chosen] + leaks[chosen])
    return math.exp(lows[chosen]), 1e3 * rows[:, chosen], 1e3 * left * (left > 0.5 * errors[chosen])


def moderate_inversion_excess(curve: SmoothCurve, low: float) -> Array:
    """What moderate inversion adds to the swing of the decade above the current `low`, in mV/dec.

    Whatever the model of the charge, V_G is a line in ln I_D plus a series in √I_D. That is fitted from `low` to
    where g_m/I_D has fallen by a third.
    """
    bottom = math.log(low)
    start = int(np.searchsorted(curve.climbing, bottom))
    fallen = np.flatnonzero(curve.efficiency[start:] < _MODERATE * curve.efficiency[start])
    span = max(float(curve.climbing[start + fallen[0] if len(fallen) else -1]) - bottom, _DECADE)
    rows = _crossings(curve, bottom + span * _DECADES)
    weights, roots = 1 / spread(rows), np.exp(_POWERS[:, None] * span * (_DECADES - 1))
    terms = np.vstack([np.ones(len(weights)), _DECADES, roots]) * weights
    series = np.linalg.solve(terms @ terms.T, terms)[2:] * weights
    return 1e3 * rows @ (roots[:, 0] * (10**_POWERS - 1) @ series)


def _crossings(curve: SmoothCurve, log_currents: Array) -> Array:
    """One Newton step from where the best curve crosses, which is exact for it and near enough for the other rows."""
    v_g = np.interp(log_currents, curve.climbing, curve.v_g)
    slopes = np.maximum(np.interp(v_g, curve.v_g, curve.efficiency), 0.1 / (curve.v_g[-1] - curve.v_g[0]))
    return v_g + (log_currents - curve.log_rows(v_g)) / slopes
