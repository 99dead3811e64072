"""The thresholds that are read above and around the knee. Each gives a number per row of a SmoothCurve."""

from dataclasses import dataclass, replace

import numpy as np

from finfit import Array
from finfit_plugins.shared.numerics.ranks import median
from finfit_plugins.shared.transistor.smooth_curve import SmoothCurve, spread
from finfit_plugins.shared.transistor.thresholds import NotReached

# d ln g_m / d ln I_D is 1 in weak inversion, 1/2 for a square law and 0 at the peak of g_m.
_LEVELLED_OFF = 0.2
# Half of a chord's length, as a share of the overdrive.
_CHORD = 0.25
# Of g_m/I_D as a share of its largest; and in units of the curve's scale.
_WEAK, _PEAK_REACH = 0.85, 2.0
_AROUND = np.array([[-1], [0], [1]])
# √I_D counts as straight where its slope is this share of the steepest. The line takes the steeper half of that
# stretch, and whatever noise cannot tell from it.
_STRAIGHT = 0.9
# In units of the curve's scale above threshold: past moderate inversion, and short of second-order mobility loss.
_Y_START, _Y_LENGTH = 5.0, 20.0
# In σ. Half a window is many times noisier than the whole, so a false alarm is dear.
_SIGNIFICANT = 3.3


@dataclass(frozen=True)
class Tangent:
    """At `v_g`, where g_m peaks or else has levelled off. `intercept` is where it meets zero current."""

    v_g: float
    g_m: Array
    intercept: Array
    at_peak: bool


@dataclass(frozen=True)
class YLine:
    """I_D = gain·V_D·V/(1 + theta·V) with V = V_G − intercept, over `window`. `halves` are the same from the
    window's lower and upper half, if the points bend away from the line."""

    intercept: Array
    gain: Array
    theta: Array
    window: tuple[float, float]
    halves: tuple["YLine", ...] = ()


@dataclass(frozen=True)
class RootLine:
    """√I_D = slope·(V_G − intercept), over `window`. `halves` are as for a YLine."""

    intercept: Array
    slope: Array
    window: tuple[float, float]
    halves: tuple["RootLine", ...] = ()


def steepest_tangent(curve: SmoothCurve) -> Tangent:
    """At the peak of g_m, or near the sweep's end if g_m has only levelled off."""
    v_g, g_m = curve.v_g, curve.g_m
    # Chords choose the place, as the noisy far end of a flat g_m would otherwise win by chance.
    half = _CHORD * np.minimum(1 / np.maximum(curve.efficiency, 1e-30), v_g - v_g[0] + curve.scale)
    fits = np.flatnonzero((v_g - half >= v_g[0]) & (v_g + half <= v_g[-1]))
    if len(fits) < 3:
        raise NotReached("the sweep is too short to show a peak of g_m")
    places, half = v_g[fits], half[fits]
    chords = (np.interp(places + half, v_g, curve.current) - np.interp(places - half, v_g, curve.current)) / (2 * half)
    near = np.flatnonzero(chords >= 0.8 * chords.max()) if chords.max() > 0 else np.zeros(1, dtype=int)
    some = near[:: 1 + len(near) // 12]
    ends = np.exp(curve.log_rows(np.concatenate([places[some] + half[some], places[some] - half[some]])))
    errors = spread(ends[:, : len(some)] - ends[:, len(some) :]) / (2 * half[some])
    peak = int(fits[near[np.argmax(chords[near] - np.interp(near, some, errors))]])
    if peak == fits[0]:
        raise NotReached("g_m peaks before the sweep starts")
    earlier = int(np.argmax(curve.log_current >= curve.log_current[peak] - 0.5))
    growth = np.log(g_m[peak] / g_m[earlier]) / 0.5
    at_peak = bool(places[-1] - v_g[peak] >= max(curve.step, curve.scale))
    if not at_peak and not growth < _LEVELLED_OFF:
        raise NotReached("g_m is still rising where the sweep ends")
    # The intercept is stationary at the peak of g_m, so every row can share one place.
    place = v_g[peak : peak + 1]
    efficiency = curve.efficiency_rows(place)[:, 0]
    return Tangent(float(place[0]), np.exp(curve.log_rows(place)[:, 0]) * efficiency, place - 1 / efficiency, at_peak)


def g_m_slope(curve: SmoothCurve, log_rows: Array) -> Array:
    """dg_m/dV_G over `knee_v_g`."""
    return _second_derivative(curve, np.exp(log_rows))


def efficiency_fall(curve: SmoothCurve, log_rows: Array) -> Array:
    """−d(g_m/I_D)/dV_G over `knee_v_g`."""
    return -_second_derivative(curve, log_rows)


def knee_peak(curve: SmoothCurve, rows: Array) -> Array:
    """Where `g_m_slope` or `efficiency_fall` peaks."""
    v_g = curve.knee_v_g
    if curve.efficiency[-1] * curve.scale > 0.4:
        raise NotReached("the sweep ends before strong inversion")
    if v_g[-1] - v_g[0] < 4 * curve.step:
        raise NotReached("the gate steps are too coarse for a second derivative")
    # In weak inversion, noise and single traps make higher peaks than the knee does.
    weak = np.flatnonzero(np.interp(v_g, curve.v_g, curve.efficiency) * curve.scale > _WEAK)
    first = int(weak[-1]) if len(weak) else 0
    sure = first + int(np.argmax(rows[0, first:] - 2 * spread(rows[:, first:])))
    near = np.flatnonzero(np.abs(v_g - v_g[sure]) < _PEAK_REACH * curve.scale)
    inner = near[(near > 0) & (near < len(v_g) - 1)]
    top = inner[rows[:, inner].argmax(axis=1)]
    left, middle, right = rows[np.arange(len(rows)), top + _AROUND]
    place = v_g[top] + (v_g[1] - v_g[0]) * np.fmin(np.fmax((left - right) / (2 * (left - 2 * middle + right)), -1), 1)
    if not (middle[0] >= max(left[0], right[0], 0) and v_g[0] + curve.scale < place[0] < v_g[-1] - curve.scale):
        raise NotReached("the second derivative has no peak within the sweep and above its floor")
    return place


def y_function(curve: SmoothCurve, v_d: float, onset: float) -> YLine:
    """Ghibaudo's I_D/√g_m, as a line in strong inversion. `onset` is the tangent's intercept."""
    low = onset + max(_Y_START * curve.scale, v_d)
    high = min(low + _Y_LENGTH * curve.scale, curve.v_g[-1])
    inside = (curve.v_g >= low) & (curve.v_g <= high)
    if high - low < 3 * max(curve.step, curve.scale) or not inside.any():
        raise NotReached("the sweep ends too soon after threshold")
    if curve.efficiency[inside].min() <= 0:
        raise NotReached("g_m falls to zero in strong inversion")
    line = _y_line(curve, v_d, onset, low, high)
    if line.gain[0] <= 0 or line.intercept[0] > low:
        raise NotReached("the Y function is no rising line")
    if not _misses(curve, line.window, float(line.intercept[0]), 1, float(line.theta[0])):
        return line
    half = max((high - low) / 2, 3 * curve.step)
    halves = tuple(_y_line(curve, v_d, onset, *window) for window in ((low, low + half), (high - half, high)))
    return replace(line, halves=halves)


def _y_line(curve: SmoothCurve, v_d: float, origin: float, low: float, high: float) -> YLine:
    """The line's integral, I·(1 + θV) = slope·V, is fitted in its place: noise in g_m would bias the line."""
    inside, weights = _window(curve, low, high)
    x, current = curve.point_v_g[inside] - origin, curve.point_rows[:, inside]
    # Gauss-Newton about the smoothed current: the points' own noise in the terms would bias the fit as well.
    smooth = np.interp(x + origin, curve.v_g, curve.current)
    size, excess = smooth[-1], current / smooth - 1
    terms = np.array([size / smooth, x * size / smooth, -x])
    weighted = terms * weights
    influence = np.linalg.solve(weighted @ terms.T * (1 + 1e-14 * np.eye(3)), weighted)
    steady, rising = influence @ (1 + excess).T, influence @ (excess * x).T
    loss = steady[2] / (1 - rising[2])
    offset, slope = steady[:2] + loss * rising[:2]
    shift = -offset / slope
    return YLine(origin + shift, size * slope / (1 + loss * shift) / v_d, loss / (1 + loss * shift), (low, high))


def root_line(curve: SmoothCurve, v_d: float) -> RootLine:
    """√I_D against V_G, where it is steepest while the device is saturated."""
    v_g, root = curve.v_g, np.exp(curve.log_current / 2)
    half = _CHORD * np.minimum(2 / np.maximum(curve.efficiency, 1e-30), v_g - v_g[0] + curve.scale)
    low, high = np.maximum(v_g - half, v_g[0]), np.minimum(v_g + half, v_g[-1])
    slopes = (np.interp(high, v_g, root) - np.interp(low, v_g, root)) / np.maximum(high - low, 1e-30)
    straight = slopes >= _STRAIGHT * slopes.max()
    first = int(straight.argmax())
    if curve.efficiency[straight].min() * curve.scale > 0.5 or slopes[first] <= 0:
        raise NotReached("the sweep ends before √I_D has become straight")
    onset = v_g[first] - root[first] / slopes[first]
    end = min(float(v_g[straight][-1]), onset + v_d)
    if end - v_g[first] < 2 * curve.step:
        raise NotReached("too little of the curve is both saturated and above threshold")
    # The median and not the largest, which noise would choose.
    typical = median(np.interp(np.linspace(v_g[first], end, 15), v_g, slopes))
    best = v_g[(v_g <= end) & (slopes >= typical * (1 - curve.noise * (curve.step / curve.scale) ** 0.5))]
    start = max(float(v_g[first]), min(best[0], end - 3 * curve.step))
    end = min(end, max(best[-1], start + 3 * curve.step))
    line = _root_line(curve, start, end)
    if not _misses(curve, line.window, float(line.intercept[0]), 2):
        return line
    half_way = max((end - start) / 2, 2 * curve.step)
    halves = tuple(_root_line(curve, *window) for window in ((start, start + half_way), (end - half_way, end)))
    return replace(line, halves=halves)


def _root_line(curve: SmoothCurve, low: float, high: float) -> RootLine:
    inside, weights = _window(curve, low, high, least=2)
    x, roots = curve.point_v_g[inside], np.sqrt(curve.point_rows[:, inside])
    weights = weights / np.interp(x, curve.v_g, curve.current)
    weights /= weights.sum()
    centred = x - weights @ x
    slope = roots @ (weights * centred) / (weights @ centred**2)
    return RootLine(weights @ x - roots @ weights / slope, slope, (low, high))


def _misses(
    curve: SmoothCurve, window: tuple[float, float], onset: float, power: int, theta: float | None = None
) -> bool:
    """Whether the points bend away from I_D ∝ V^power, or that over 1 + theta·V, beyond noise. V is V_G − onset."""
    inside, weights = _window(curve, *window, least=2)
    drive = curve.point_v_g[inside] - onset
    loss = 1 + (theta or 0.0) * drive
    fitted = [np.ones(len(drive)), 1 / drive, *([] if theta is None else [drive / loss])]
    if np.count_nonzero(np.diff(drive)) < len(fitted) or min(drive.min(), loss.min()) <= 0:
        return True
    # What the fitted terms cannot mimic of the next one.
    terms, further = np.array(fitted), drive ** (len(fitted) - 1)
    weighted = terms * weights
    bend = weights * (further - np.linalg.solve(weighted @ terms.T, weighted @ further) @ terms)
    size = bend @ np.log(curve.points[inside] * loss / drive**power)
    return bool(size**2 > _SIGNIFICANT**2 * (bend**2 @ curve.errors[inside] ** 2))


def _window(curve: SmoothCurve, low: float, high: float, least: int = 3) -> tuple[Array, Array]:
    """Its points and their weights. The edges are soft, so that a result does not jump when a point enters."""
    share = np.minimum(np.minimum(curve.point_v_g - low, high - curve.point_v_g) / curve.step + 0.5, 1)
    inside = share > 0
    if np.count_nonzero(inside) < least:
        raise NotReached("there are too few points in strong inversion")
    return inside, share[inside]


def _second_derivative(curve: SmoothCurve, rows: Array) -> Array:
    second = np.empty_like(rows)
    second[:, 1:-1] = (rows[:, 2:] - 2 * rows[:, 1:-1] + rows[:, :-2]) / (curve.knee_v_g[1] - curve.knee_v_g[0]) ** 2
    second[:, 0], second[:, -1] = second[:, 1], second[:, -2]
    return second
