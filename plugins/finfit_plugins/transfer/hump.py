"""Finds a second transistor that turns on before the channel, as the edge of an isolation trench does.

In a single transistor g_m/I_D falls ever faster until threshold, whatever its model. With a second one the fall
slackens before it steepens again. That kink is searched for in the points themselves, with filters matched to it.
"""

import numpy as np

from finfit_plugins.shared.transistor.smooth_curve import SmoothCurve

_NEAR_FLOOR = 30.0
# Lengths are in units of the curve's scale, and g_m/I_D is a share of its largest.
_SPACING, _FOOT = 0.6, 6.0
_WINDOWS = np.array([(4.0, 2.4), (7.0, 2.0), (7.0, 3.2), (10.0, 2.6)])
_HIGHEST, _LOWEST = 0.94, 0.12
_LEAST_KINK, _LEAST_STEEPENING = 0.006, 0.025
# By g_m/I_D, how firmly a sound curve bends the other way: not at all near the top, where it may be straight.
# A kink must stand so many σ clear of that.
_LEVELS, _FIRMNESS, _SIGMAS = (0.75, 0.85, 0.97), (0.1, 0.04, 0.0), 3.5


def find_hump(curve: SmoothCurve) -> float | None:
    """The gate voltage at which the fall of g_m/I_D slackens; None if it falls only once."""
    x, errors, logs = curve.point_v_g / curve.scale, curve.errors, np.log(curve.points)
    clear = curve.points > _NEAR_FLOOR * curve.floor.level
    if np.count_nonzero(clear) < 8:
        return None
    grid = np.linspace(x[clear][0], x[-1], min(int((x[-1] - x[clear][0]) / _SPACING) + 3, 400))
    level = np.interp(grid * curve.scale, curve.v_g, curve.efficiency) * curve.scale
    fall = (level - np.interp(grid + 2, grid, level)) / 2
    later = np.maximum.accumulate(fall[::-1])[::-1]
    open_ = (level < _HIGHEST) & (level > _LOWEST) & (later > fall + _LEAST_STEEPENING) & (grid > grid[0] + 2)
    if not open_.any():
        return None
    places = np.repeat(grid[open_], len(_WINDOWS))
    before, after = np.tile(_WINDOWS.T, np.count_nonzero(open_))
    step = curve.step / curve.scale
    near = clear & (x > places[0] - before.max() - step) & (x < places[-1] + after.max() + step)
    offsets = x[near] - places[:, None]
    inside = np.minimum(offsets + before[:, None], after[:, None] - offsets) / step + 0.5
    weights = np.clip(inside, 0, 1) / errors[near] ** 2
    # ln I_D where g_m/I_D is two straight lines that meet at the place.
    terms = np.stack([np.ones_like(offsets), offsets, offsets**2 / 2, np.maximum(offsets, 0) ** 2 / 2], axis=1)
    weighted = terms * weights[:, None]
    normal = weighted @ terms.transpose(0, 2, 1)
    filters = np.linalg.solve(normal + 1e-9 * normal[:, :1, :1] * np.eye(4) + 1e-30 * np.eye(4), weighted)
    slopes, kinks = (filters[:, 2:] @ (logs[near] - logs[near].mean())).T
    firm = np.interp(np.interp(places, grid, level), _LEVELS, _FIRMNESS)
    sigmas = (kinks + firm) / np.maximum(np.linalg.norm(filters[:, 3] * errors[near], axis=1), 1e-30)
    sigmas *= (slopes < 0) & (kinks > _LEAST_KINK) & (np.count_nonzero(weights * (offsets < 0), axis=1) > 2)
    # With no long stretch of weak inversion below it, a mere pause may be an instrument's change of range.
    sigmas *= (places > grid[0] + _FOOT) | (slopes + kinks > _LEAST_STEEPENING)
    best = int(sigmas.argmax())
    return float(places[best] * curve.scale) if sigmas[best] > _SIGMAS else None


def pull_on_threshold(curve: SmoothCurve, hump: float, v_th: float) -> float:
    """Roughly how far the early transistor lowers a threshold that is read far above it: its share times its lead."""
    # At the hump both carry alike, and the early one is a few scales above its own threshold.
    share = float(np.interp(hump, curve.v_g, curve.current)) / (5 * curve.scale * float(curve.g_m.max()))
    return min(share, 1.0) * max(v_th - hump + 2 * curve.scale, 0.0)
