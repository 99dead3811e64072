"""The usual definitions of threshold and swing. Each gives one number per row of a SmoothCurve."""

import math
from dataclasses import dataclass

import numpy as np

import finfit
from finfit import Array
from finfit_plugins.shared.transistor.smooth_curve import SmoothCurve

_DECADE = math.log(10)
# d ln g_m / d ln I_D is 1 in weak inversion, 1/2 for a square law and 0 at the peak of g_m.
_LEVELLED_OFF = 0.2
# Half of a chord's length, as a share of the overdrive.
_CHORD = 0.25
# In units of the curve's scale above threshold: past moderate inversion, and short of second-order mobility loss.
_Y_START, _Y_LENGTH = 5.0, 20.0


class NotReached(finfit.FinfitError):
    """The sweep does not hold what a figure needs. The text says why, as the note of a null Value."""


@dataclass(frozen=True)
class Tangent:
    """At `v_g`, where g_m peaks or else has levelled off. `intercept` is where it meets zero current."""

    v_g: float
    g_m: Array
    intercept: Array
    at_peak: bool


@dataclass(frozen=True)
class YLine:
    """I_D = gain·V_D·V/(1 + theta·V) with V = V_G − intercept, over `window`. `drift` is how far the
    intercept moves when only the window's lower half is used."""

    intercept: Array
    gain: Array
    theta: Array
    window: tuple[float, float]
    drift: Array


def gate_voltage_at(curve: SmoothCurve, current: float) -> Array:
    """The constant-current threshold."""
    best, shown = curve.log_current[0], finfit.format_number(current, "A")
    if math.log(current) > best.max():
        raise NotReached(f"the current never reaches {shown}")
    if math.log(current) < best[0]:
        if curve.floor.level:
            raise NotReached(f"{shown} is not clear of the floor of {finfit.format_number(curve.floor.level, 'A')}")
        raise NotReached(f"the sweep starts above {shown}")
    return _crossings(curve, math.log(current))


def swing_between(curve: SmoothCurve, low: float, high: float) -> Array:
    """The mean swing between two currents, in mV/dec."""
    return 1e3 * (gate_voltage_at(curve, high) - gate_voltage_at(curve, low)) / math.log10(high / low)


def steepest_decade(curve: SmoothCurve) -> tuple[float, float]:
    """The two currents, a decade apart, between which the curve is steepest beyond doubt."""
    best = curve.log_current[0]
    if best.max() - best[0] < 1.01 * _DECADE:
        raise NotReached("the current spans less than a decade above its floor")
    # Where no floor shows, the first point may yet be touched by one, and nothing before it would tell.
    second = float(np.interp(curve.point_v_g[1], curve.v_g, best))
    least = second if not curve.floor.level and best.max() - second > 2 * _DECADE else best[0]
    lows = np.linspace(least + 1e-6, best.max() - _DECADE - 1e-6, 60)
    starts, ends = _crossings(curve, lows), _crossings(curve, lows + _DECADE)
    widths = ends - starts
    # The plain minimum would pick whichever decade the noise, or an offset of the floor's size, has steepened.
    chosen = int(np.argmin(widths[0] * (1 + curve.floor.level / np.exp(lows)) + 3 * widths[1:].std(axis=0)))
    bottom, top = np.interp([starts[0, chosen], ends[0, chosen]], curve.v_g, curve.efficiency[0])
    if top < 0.6 * bottom:
        raise NotReached("the curve has no exponential decade above its floor")
    return math.exp(lows[chosen]), math.exp(lows[chosen] + _DECADE)


def steepest_tangent(curve: SmoothCurve) -> Tangent:
    """At the peak of g_m, or near the sweep's end if g_m has only levelled off."""
    v_g, current = curve.v_g, curve.current
    # Chords choose the place, as the noisy far end of a flat g_m would otherwise win by chance.
    half = _CHORD * np.minimum(1 / np.maximum(curve.efficiency[0], 1e-30), v_g - v_g[0] + curve.scale)
    fits = np.flatnonzero((v_g - half >= v_g[0]) & (v_g + half <= v_g[-1]))
    if len(fits) < 3:
        raise NotReached("the sweep is too short to show a peak of g_m")
    places, half = v_g[fits], half[fits]
    chords = np.array([np.interp(places + half, v_g, row) - np.interp(places - half, v_g, row) for row in current])
    chords /= 2 * half
    peak = int(fits[np.argmax(chords[0] - chords[1:].std(axis=0))])
    if peak == fits[0]:
        raise NotReached("g_m peaks before the sweep starts")
    earlier = int(np.argmax(curve.log_current[0] >= curve.log_current[0, peak] - 0.5))
    g_m = curve.g_m
    growth = np.log(g_m[0, peak] / g_m[0, earlier]) / 0.5
    at_peak = bool(places[-1] - v_g[peak] >= max(curve.step, curve.scale))
    if not at_peak and not growth < _LEVELLED_OFF:
        raise NotReached("g_m is still rising where the sweep ends")
    place = float(v_g[peak])
    return Tangent(place, *_tangent_at(curve, place, 1 / curve.efficiency[0, peak]), at_peak)


def _tangent_at(curve: SmoothCurve, place: float, overdrive: float) -> tuple[Array, Array]:
    """Its slope and intercept, from a local cubic, whose width, unlike the spline's, does not depend on the noise.

    The intercept is stationary at the peak of g_m, so every row can share one place.
    """
    x = curve.point_v_g - place
    width = max(0.33 * overdrive, 0.7 * np.sort(np.abs(x))[2])
    weights = np.exp(-((x / width) ** 2) / 4)
    current, g_m = np.polynomial.polynomial.polyfit(x / width, curve.point_current.T, 3, w=weights)[:2]
    return g_m / width, place - width * current / g_m


def g_m_slope(curve: SmoothCurve) -> Array:
    """dg_m/dV_G over `knee_v_g`."""
    return _second_derivative(curve, np.exp(curve.knee_log_current))


def efficiency_fall(curve: SmoothCurve) -> Array:
    """−d(g_m/I_D)/dV_G over `knee_v_g`."""
    return -_second_derivative(curve, curve.knee_log_current)


def knee_peak(curve: SmoothCurve, rows: Array) -> Array:
    """Where `g_m_slope` or `efficiency_fall` peaks."""
    v_g = curve.knee_v_g
    if curve.efficiency[0, -1] * curve.scale > 0.4:
        raise NotReached("the sweep ends before strong inversion")
    if np.ptp(v_g) < 4 * curve.step:
        raise NotReached("the gate steps are too coarse for a second derivative")
    top = np.clip(rows.argmax(axis=1), 1, len(v_g) - 2)
    left, middle, right = (rows[np.arange(len(rows)), top + side] for side in (-1, 0, 1))
    place = v_g[top] + (v_g[1] - v_g[0]) * np.clip((left - right) / (2 * (left - 2 * middle + right)), -1, 1)
    if not (middle[0] > 0 and v_g[0] + curve.scale < place[0] < v_g[-1] - curve.scale):
        raise NotReached("the second derivative has no peak within the sweep and above its floor")
    return place


def y_function(curve: SmoothCurve, v_d: float, onset: float) -> YLine:
    """Ghibaudo's I_D/√g_m, as a line in strong inversion. `onset` is the tangent's intercept."""
    low = onset + max(_Y_START * curve.scale, v_d)
    high = min(low + _Y_LENGTH * curve.scale, curve.v_g[-1])
    inside = (curve.v_g >= low) & (curve.v_g <= high)
    if high - low < 3 * max(curve.step, curve.scale):
        raise NotReached("the sweep ends too soon after threshold")
    if curve.efficiency[0, inside].min() <= 0:
        raise NotReached("g_m falls to zero in strong inversion")
    intercept, slope, theta = _y_parameters(curve, onset, low, high)
    if slope[0] <= 0 or intercept[0] > low:
        raise NotReached("the Y function is no rising line")
    shorter = max((low + high) / 2, low + 3 * curve.step)
    drift = _y_parameters(curve, onset, low, shorter)[0] - intercept
    return YLine(intercept, slope / v_d, theta, (low, high), drift)


def _y_parameters(curve: SmoothCurve, origin: float, low: float, high: float) -> tuple[Array, Array, Array]:
    """The line's integral, I·(1 + θV) = slope·V, is fitted in its place: noise in g_m would bias the line."""
    # Soft edges, so that the result does not jump when a point enters the window.
    share = np.clip(np.minimum(curve.point_v_g - low, high - curve.point_v_g) / curve.step + 0.5, 0, 1)
    x, weights = curve.point_v_g[share > 0] - origin, np.sqrt(share[share > 0])
    if len(x) < 3:
        raise NotReached("there are too few points in strong inversion")
    current = curve.point_current[:, share > 0]
    size = current.max()
    # Gauss-Newton about the smoothed current: the points' own noise in the terms would bias the fit as well.
    smooth = np.interp(x + origin, curve.v_g, curve.current[0])
    terms = np.column_stack([size / smooth, x * size / smooth, -x]) * weights[:, None]
    loss = np.zeros(len(current))
    for _ in range(3):
        target = 1 + (current / smooth - 1) * (1 + loss[:, None] * x)
        offset, slope, loss = np.linalg.lstsq(terms, (target * weights).T, rcond=None)[0]
    shift = -offset / slope
    return origin + shift, size * slope / (1 + loss * shift), loss / (1 + loss * shift)


def _crossings(curve: SmoothCurve, log_current: Array | float) -> Array:
    return np.array([np.interp(log_current, row, curve.v_g) for row in np.maximum.accumulate(curve.log_current, 1)])


def _second_derivative(curve: SmoothCurve, rows: Array) -> Array:
    step = curve.knee_v_g[1] - curve.knee_v_g[0]
    return np.pad(np.diff(rows, 2), ((0, 0), (1, 1)), mode="edge") / step**2
