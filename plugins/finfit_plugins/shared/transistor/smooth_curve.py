"""A transfer curve and its derivatives, smoothed as far as its noise demands.

ln I_D is fitted by a penalised spline in u = ln ln(1 + exp((V_G − centre)/width)). Any transistor is nearly
straight in u, in weak and in strong inversion, so smoothing hardly rounds the knee that thresholds are read from.
"""

from dataclasses import dataclass, replace

import numpy as np

import finfit
from finfit import Array, Value
from finfit_plugins.shared.numerics.log_spline import fit_log_spline
from finfit_plugins.shared.transistor.knee import Knee, fit_knee, stretch
from finfit_plugins.shared.transistor.noise_floor import CLEARANCE, Floor, find_floor

_LEAST_POINTS = 6
_GRID = 300
_DRAWS = 64


@dataclass(frozen=True)
class SmoothCurve:
    """Over the fine grid `v_g`, each array has the best curve in row 0, and then others that the data allows.

    `efficiency` is g_m/I_D. `point_current`, over `point_v_g`, is the unsmoothed data above the floor.
    `knee_log_current`, over `knee_v_g`, is the stiffer fit that second derivatives come from. `scale` is the least
    gate voltage that raises the current e-fold, `step` the measurement's step, and `noise` its relative scatter.
    """

    v_g: Array
    log_current: Array
    efficiency: Array
    point_v_g: Array
    point_current: Array
    knee_v_g: Array
    knee_log_current: Array
    floor: Floor
    scale: float
    step: float
    noise: float

    @property
    def current(self) -> Array:
        return np.exp(self.log_current)

    @property
    def g_m(self) -> Array:
        return self.current * self.efficiency

    def at(self, rows: Array, v_g: Array | float) -> Array:
        """Each row's value at its own gate voltage, or all at one."""
        position = np.interp(np.broadcast_to(v_g, len(rows)), self.v_g, np.arange(len(self.v_g)))
        left = np.minimum(np.nan_to_num(position).astype(int), len(self.v_g) - 2)
        low, high = (rows[np.arange(len(rows)), left + side] for side in (0, 1))
        return low + (position - left) * (high - low)


def estimate(draws: Array) -> Value:
    """A figure that was computed on every row of a SmoothCurve, with its spread as the error."""
    others = draws[1:][np.isfinite(draws[1:])]
    return Value(draws[0], float(np.std(others)) if len(others) > 2 else None)


def smooth_curve(v_g: Array, i_d: Array, seed: int = 0) -> SmoothCurve:
    """From points in order of V_G. Curves whose figures will be combined need different seeds."""
    floor = find_floor(v_g, i_d)
    for last_try in (False, True):
        x, current = v_g[floor.clear], i_d[floor.clear]
        levels = np.unique(x)
        if len(levels) < _LEAST_POINTS or current.max() < 1.1 * current[0]:
            raise finfit.Rejected(
                f"The current does not rise over {_LEAST_POINTS} or more points above its floor; "
                "sweep the gate further or in finer steps, and check the current's sign."
            )
        log_current, step = np.log(current), float(np.median(np.diff(levels)))
        knee = fit_knee(x, log_current, floor.level / current, step)
        u = stretch(x, knee.centre, knee.width)[0]
        spline = fit_log_spline(u, current, floor.level)
        # A sweep that only touches its floor shows it as a few stray points, and not as a flat stretch.
        stray = floor.clear & (i_d < CLEARANCE * spline.absolute_noise)
        if last_try or not stray.any():
            break
        floor = replace(floor, level=spline.absolute_noise, noise=spline.absolute_noise, clear=floor.clear & ~stray)
    # Half of the grid is even in u, which keeps it fine at the knee of a long sweep.
    grid = np.r_[np.linspace(x[0], x[-1], _GRID), np.interp(np.linspace(u[0], u[-1], _GRID), u, x)]
    grid = np.unique(grid.round(9))
    random = np.random.default_rng(seed)
    u, du = stretch(grid, knee.centre, knee.width)
    rows = spline.draw(random, _DRAWS)
    errors = np.hypot(spline.relative_noise, spline.absolute_noise / current)
    shocks = random.standard_normal((_DRAWS, len(x)))
    points = np.vstack([current, current * np.exp(errors * shocks)])
    near = _around_knee(knee, x, log_current, errors, shocks)
    return SmoothCurve(
        grid, rows(u).T, rows(u, 1).T * du, x, points, *near, floor, knee.scale, step, spline.relative_noise
    )


def _around_knee(knee: Knee, v_g: Array, log_current: Array, errors: Array, shocks: Array) -> tuple[Array, Array]:
    """A grid across the knee, and ln I_D on it: as fitted, and as refitted to points moved within their errors."""
    grid = np.linspace(max(knee.centre - 8 * knee.scale, v_g[0]), min(knee.centre + 10 * knee.scale, v_g[-1]), _GRID)
    misfit = np.average((log_current - knee.log_current(v_g)) ** 2, weights=knee.weights**2) ** 0.5
    moves = (shocks * np.maximum(errors, misfit) * knee.weights).T
    shifts = np.linalg.lstsq(knee.sensitivities(v_g) * knee.weights[:, None], moves, rcond=1e-7)[0]
    best = knee.log_current(grid)
    return grid, np.vstack([best, best + (knee.sensitivities(grid) @ shifts).T])
