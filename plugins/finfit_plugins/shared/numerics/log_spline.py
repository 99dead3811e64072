"""A penalised spline through the logarithm of a current, which finds the noise for itself."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from finfit import Array

_DEGREE = 5
_KNOT_SPACING = 0.3
_RELATIVE_NOISES = np.geomspace(5e-4, 0.256, 19).tolist()
_ROUGHNESSES = [0.1, 0.3, 1.0, 3.0]
# What a noise above the known floor must gain in −2 ln(evidence) to be believed.
_DOUBT = 6.0


@dataclass(frozen=True)
class LogSpline:
    """`root` is the Cholesky factor of the coefficients' inverse covariance."""

    knots: Array
    coefficients: Array
    root: Array
    relative_noise: float
    absolute_noise: float

    def draw(self, random: np.random.Generator, count: int) -> Any:
        """A scipy BSpline with the best curve in column 0, and then `count` others that the data allows."""
        from scipy.interpolate import BSpline
        from scipy.linalg import solve_triangular

        shifts = solve_triangular(self.root.T, random.standard_normal((len(self.coefficients), count)))
        return BSpline(self.knots, self.coefficients[:, None] + np.pad(shifts, ((0, 0), (1, 0))), _DEGREE)


def fit_log_spline(u: Array, current: Array, floor: float) -> LogSpline:
    """The two kinds of noise and the true curve's roughness are those with the greatest evidence."""
    from scipy.interpolate import BSpline
    from scipy.linalg import cho_solve

    intervals = int(np.clip(np.ptp(u) / _KNOT_SPACING, 10, 70))
    spacing = np.ptp(u) / intervals
    knots = u[0] + spacing * np.arange(-_DEGREE, intervals + _DEGREE + 1)
    identity = np.eye(intervals + _DEGREE)
    design, third = BSpline(knots, identity, _DEGREE)(u), np.diff(identity, 3, axis=0) / spacing**2.5
    penalty, offset = third.T @ third, np.log(current).mean()
    y = np.log(current) - offset

    @cache
    def trial(absolute: float, relative: float, roughness: float) -> tuple[float, LogSpline]:
        weights = 1 / (relative**2 + (absolute / current) ** 2)
        weighted = design.T * weights
        root = np.linalg.cholesky(weighted @ design + penalty / roughness**2)
        best = cho_solve((root, True), weighted @ y, check_finite=False)
        misfit = weights @ (y - design @ best) ** 2 + best @ penalty @ best / roughness**2
        volume = 2 * np.log(root.diagonal()).sum() + 2 * (len(best) - 3) * math.log(roughness) - np.log(weights).sum()
        return misfit + volume + _DOUBT * (absolute > floor), LogSpline(knots, best + offset, root, relative, absolute)

    lowest = np.sort(current)[:4]
    higher = np.geomspace(0.01 * lowest[1], max(lowest[3], 3 * lowest[0]), 9)
    # Far above a known floor, scatter is the device's own, as from single traps, and no reason to drop points.
    most = min(4 * floor or math.inf, 1e-3 * current.max())
    absolutes = [floor, *higher[(higher > 1.5 * floor) & (higher < most)].tolist()]
    chosen = [floor, 0.008, 0.3]
    for _ in range(2):
        for k, options in enumerate((absolutes, _RELATIVE_NOISES, _ROUGHNESSES)):
            scores = [trial(*chosen[:k], option, *chosen[k + 1 :])[0] for option in options]
            chosen[k] = options[int(np.argmin(scores))]
    return trial(*chosen)[1]
