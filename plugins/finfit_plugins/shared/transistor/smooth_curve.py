"""A transfer curve and its derivatives, smoothed as far as its noise demands.

ln I_D is fitted by a penalised spline in u = ln ln(1 + exp((V_G − centre)/width)). Any transistor is nearly
straight in u, in weak and in strong inversion, so smoothing hardly rounds the knee that thresholds are read from.

A figure is worked out on many rows: the best curve in row 0, and then others that the data allows.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

import finfit
from finfit import Array, Value
from finfit_plugins.shared.numerics.log_spline import LogSpline, fit_log_spline
from finfit_plugins.shared.numerics.ranks import median
from finfit_plugins.shared.transistor.knee import Knee, fit_knee, stretch
from finfit_plugins.shared.transistor.noise_floor import CLEARANCE, Floor, find_floor

_LEAST_POINTS, _LEAST_FOR_SPIKE = 6, 15
_QUIET = 0.002
_EVEN = np.linspace(0, 1, 200)
_KNEE_GRID = np.linspace(0, 1, 90)
_DRAWS = 64
_MEAN = np.full(_DRAWS, 1 / _DRAWS)


@dataclass(frozen=True)
class SmoothCurve:
    """`log_current`, `current` and `efficiency` (g_m/I_D) are the best curve on the fine grid `v_g`.

    `point_v_g` and `points` are the unsmoothed data above the floor, and `step` is the measurement's step.
    """

    v_g: Array
    log_current: Array
    efficiency: Array
    point_v_g: Array
    points: Array
    floor: Floor
    step: float
    knee: Knee
    spline: LogSpline
    seed: int

    @property
    def scale(self) -> float:
        """The least gate voltage that raises the current e-fold."""
        return self.knee.scale

    @property
    def noise(self) -> float:
        """The relative scatter of a typical point."""
        return self.spline.relative_noise

    @cached_property
    def current(self) -> Array:
        return np.exp(self.log_current)

    @cached_property
    def g_m(self) -> Array:
        return self.current * self.efficiency

    @cached_property
    def climbing(self) -> Array:
        return np.maximum.accumulate(self.log_current)

    def log_rows(self, v_g: Array) -> Array:
        """ln I_D at these gate voltages."""
        return self._coefficients @ self.spline.knots.design(stretch(v_g, self.knee.centre, self.knee.width)[0]).T

    def efficiency_rows(self, v_g: Array) -> Array:
        u, slope = stretch(v_g, self.knee.centre, self.knee.width)
        return self._coefficients @ self.spline.knots.design(u, slope=True).T * slope

    @cached_property
    def point_rows(self) -> Array:
        """The points as measured, and then moved within their errors."""
        return np.vstack([self.points, self.points * np.exp(self.errors * _shocks(self.seed, len(self.points)))])

    @cached_property
    def knee_v_g(self) -> Array:
        low = max(self.knee.centre - 8 * self.scale, self.v_g[0])
        return low + (min(self.knee.centre + 10 * self.scale, self.v_g[-1]) - low) * _KNEE_GRID

    @cached_property
    def knee_rows(self) -> Array:
        """ln I_D over `knee_v_g`."""
        return self.log_rows(self.knee_v_g)

    @cached_property
    def errors(self) -> Array:
        """Of the points' logarithms."""
        return self.spline.errors(self.points)

    @cached_property
    def _coefficients(self) -> Array:
        return self.spline.draw(_shocks(self.seed + 1, len(self.spline.coefficients)))


@lru_cache(maxsize=256)
def _shocks(seed: int, count: int) -> Array:
    """As uncorrelated as so few draws can be, so that their spread is hardly a matter of chance."""
    shocks = np.random.default_rng(seed).standard_normal((_DRAWS, count))
    left, _, right = np.linalg.svd(shocks - shocks.mean(axis=0), full_matrices=False)
    return left @ right * math.sqrt(max(_DRAWS, count))


def spread(rows: Array) -> Array:
    """The standard error of row 0, along the first axis."""
    offsets = rows[1:] - _MEAN @ rows[1:]
    return np.sqrt(_MEAN @ (offsets * offsets))


def estimate(rows: Array, *alternatives: Array) -> Value:
    """A figure that was computed on every row, with its spread as the error.

    `alternatives` are the same figure from other windows. What they differ by beyond noise is its model error.
    """
    error = float(spread(rows))
    if not math.isfinite(error):
        others = rows[1:][np.isfinite(rows[1:])]
        error = float(np.std(others)) if len(others) > 2 else math.nan
    moved = max((beyond_noise(other - rows) for other in alternatives), default=0.0)
    return Value(float(rows[0]), error, budget={"model": moved})


def beyond_noise(rows: Array) -> float:
    """The size of a difference, less what noise would explain at 2.5σ."""
    excess = float(rows[0]) ** 2 - (2.5 * float(spread(rows))) ** 2
    return math.sqrt(excess) if excess > 0 else 0.0


def _spike(spline: LogSpline, u: Array, current: Array) -> int | None:
    """The point that alone, with its pull on its neighbours, makes for most of the noise."""
    if spline.relative_noise < _QUIET or len(u) < _LEAST_FOR_SPIKE:
        return None
    squares = ((np.log(current) - spline.with_slope(u)[0]) / spline.errors(current)) ** 2
    worst = int(squares.argmax())
    return worst if squares[worst] > 7 + 0.12 * squares.sum() + 0.06 * len(u) else None


def smooth_curve(v_g: Array, i_d: Array, seed: int = 0) -> SmoothCurve:
    """From points in order of V_G. Curves whose figures will be combined need different seeds."""
    floor = find_floor(v_g, i_d)
    for last_try in (False, False, True):
        x, current = v_g[floor.clear], i_d[floor.clear]
        steps = x[1:] - x[:-1]
        steps = steps[steps > 0]
        if len(steps) < _LEAST_POINTS - 1 or current.max() < 1.1 * current[0]:
            raise finfit.Rejected(
                f"The current does not rise over {_LEAST_POINTS} or more points above its floor; "
                "sweep the gate further or in finer steps, and check the current's sign."
            )
        step = median(steps)
        knee = fit_knee(x, np.log(current), floor.level / current, step)
        u, slope = stretch(x, knee.centre, knee.width)
        # Traps and the gate's source make V_G jitter, which moves ln I_D in proportion to g_m/I_D.
        spline = fit_log_spline(u, current, floor.level, slope * knee.width)
        # A sweep that only touches its floor shows it as a few stray points, and not as a flat stretch.
        stray = floor.clear & (i_d < CLEARANCE * spline.absolute_noise)
        if last_try:
            break
        if stray.any():
            floor = replace(floor, level=spline.absolute_noise, noise=spline.absolute_noise, clear=floor.clear & ~stray)
        elif (spike := _spike(spline, u, current)) is not None:
            clear = floor.clear.copy()
            clear[np.flatnonzero(clear)[spike]] = False
            floor = replace(floor, clear=clear, spikes=floor.spikes + 1)
        else:
            break
    # Half of the grid is even in u, which keeps it fine at the knee of a long sweep.
    grid = np.sort(
        np.concatenate([x[0] + (x[-1] - x[0]) * _EVEN, np.interp(u[0] + (u[-1] - u[0]) * _EVEN[1:-1], u, x)])
    )
    u, slope = stretch(grid, knee.centre, knee.width)
    log_current, rise = spline.with_slope(u)
    return SmoothCurve(grid, log_current, rise * slope, x, current, floor, step, knee, spline, 2 * seed)
