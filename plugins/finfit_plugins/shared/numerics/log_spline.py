"""A penalised spline through the logarithm of a current, which finds the noise for itself.

Its knots are even, so the basis is one small matrix. That spares `transfer` the import of SciPy, which takes as
long as a hundred curves, and lets the trials of one search run side by side.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from finfit import Array
from finfit_plugins.shared.numerics.ranks import median

_DEGREE = 5
_KNOT_SPACING = 0.4
_RELATIVE_NOISES = np.geomspace(5e-4, 0.256, 19)
# The kinds of curve. Below `_CALM_BELOW` in u their wrinkles die away as √I does, down to a share that is `_CALMEST`.
_ROUGHNESSES, _CALMEST = np.array([[0.06, 0.22, 0.7, 2.5], [0.1, 0.1, 0.3, 1.0]])[:, :, None]
_CALM_BELOW = -2.0
# Jitter, which acts as noise in x does, is one of these times the plain relative noise where the curve is steepest.
_JITTERS = np.array([[0.0], [3.0], [20.0]])
# What must be gained in −2 ln(evidence) to believe in a noise above the known floor, in jitter, and in a curve that is
# far smoother or far rougher than most.
_DOUBT, _JITTER_DOUBT, _ROUGHNESS_DOUBTS, _WRINKLED = 6.0, 1.5, np.array([13.0, 0, 0, 0]), 8.0
# The prior allows wrinkles that the points cannot show, and with all of them the errors of derivatives would be twice
# their scatter. Transistors have all of its long wrinkles and few of the short, so the share that counts grows with
# the length that the noise, or a gap between points, leaves unresolved.
_BY_NOISE, _BY_GAP = 1.3, 0.28
# The usual floor of an instrument, as a share of the largest current of a sweep, and the doubt that it has none.
_DEEPEST, _NO_FLOOR_DOUBT = 1e-8, 1.0
_SUSPECT_NOISE, _SUPPLE, _SUPPLE_INTERVALS = 0.005, 30, 110
# The six quintic B-splines on one interval, as polynomials with the constant in the first row.
_BASIS = np.array(
    [
        [1, 26, 66, 26, 1, 0],
        [-5, -50, 0, 50, 5, 0],
        [10, 20, -60, 20, 10, 0],
        [-10, 20, 0, -20, 10, 0],
        [5, -20, 30, -20, 5, 0],
        [-1, 5, -10, 10, -5, 1],
    ]
) / 120  # fmt: skip
_SLOPES = np.vstack([_BASIS[1:] * np.arange(1, 6)[:, None], np.zeros(6)])
_SPAN = np.arange(_DEGREE + 1)
Place = tuple[int, ...]
Trial = tuple[float, Array]


@dataclass(frozen=True)
class Knots:
    start: float
    spacing: float
    intervals: int

    def pieces(self, u: Array) -> tuple[Array, Array]:
        """For each u, the positions of its six coefficients and the powers of its place in the interval."""
        place = (u - self.start) / self.spacing
        interval = np.minimum(np.maximum(place, 0), self.intervals - 1).astype(int)
        powers = np.empty((_DEGREE + 1, len(u)))
        powers[0], powers[1:] = 1.0, place - interval
        np.multiply.accumulate(powers, out=powers)
        return interval[:, None] + _SPAN, powers.T

    def design(self, u: Array, slope: bool = False) -> Array:
        columns, powers = self.pieces(u)
        matrix = np.zeros((len(u), self.intervals + _DEGREE))
        matrix[np.arange(len(u))[:, None], columns] = powers @ (_SLOPES / self.spacing if slope else _BASIS)
        return matrix


@dataclass(frozen=True)
class LogSpline:
    """`root` is the Cholesky factor of the coefficients' inverse covariance, of which `absent` stands for wrinkles
    that the prior allows and transistors lack. `relative_noises` are by point, and `relative_noise` is typical of them.

    The noise is searched for in steps, and `between` is the factor from the best step to the best noise.
    `score` is −2 ln(evidence), which can be compared between splines through the same points.
    """

    knots: Knots
    coefficients: Array
    root: Array
    absent: Array
    between: float
    relative_noise: float
    relative_noises: Array
    absolute_noise: float
    score: float

    def errors(self, current: Array) -> Array:
        """Of the logarithms of the points that were fitted."""
        return np.hypot(self.relative_noises, self.absolute_noise / current)

    def with_slope(self, u: Array) -> tuple[Array, Array]:
        columns, powers = self.knots.pieces(u)
        own = self.coefficients[columns]
        value, slope = (np.einsum("ij,ij->i", powers @ basis, own) for basis in (_BASIS, _SLOPES))
        return value, slope / self.knots.spacing

    def draw(self, shocks: Array) -> Array:
        """Coefficients with the best curve in row 0, and then one that the data allows for each row of shocks."""
        rows = np.zeros((len(shocks) + 1, len(self.coefficients)))
        inverse = np.linalg.inv(self.root)
        kept = np.eye(len(inverse)) - inverse @ self.absent @ inverse.T
        rows[1:] = self.between * shocks @ np.linalg.cholesky(kept).T @ inverse
        return rows + self.coefficients


@lru_cache(maxsize=64)
def _third_differences(size: int) -> Array:
    """With a last column of zeros for the data."""
    return np.diff(np.eye(size, size + 1), 3, axis=0)


def fit_log_spline(u: Array, current: Array, floor: float, steepness: Array) -> LogSpline:
    """The noise and the true curve's roughness are those with the greatest evidence. `u` rises.

    The noise has an absolute part, a relative one, and maybe jitter, which follows `steepness` (from 0 to 1).
    """
    spline = _fit(u, current, floor, steepness, 1)
    # A real wrinkle, such as a hump, passes for noise while the curve is too stiff to follow it.
    if spline.relative_noise > _SUSPECT_NOISE and len(u) > 16 and not _falls_back(current, floor):
        wiggles = np.diff(np.log(current[len(u) // 3 :]), 4)
        if spline.relative_noise > 1.5 * median(np.abs(wiggles)) / (0.6745 * 70**0.5):
            supple = _fit(u, current, floor, steepness, _SUPPLE)
            if supple.score < spline.score - _WRINKLED and supple.relative_noise < 0.6 * spline.relative_noise:
                return supple
    return spline


def _falls_back(current: Array, floor: float) -> bool:
    """Whether the current drops, clear of its floor, as no second transistor makes it do."""
    return bool((current[1:] + 5 * floor < 0.85 * current[:-1]).any())


def _fit(u: Array, current: Array, floor: float, steepness: Array, suppleness: int) -> LogSpline:
    intervals = min(max(int((u[-1] - u[0]) / _KNOT_SPACING), 10), 70) if suppleness == 1 else _SUPPLE_INTERVALS
    knots, size = Knots(float(u[0]), float(u[-1] - u[0]) / intervals, intervals), intervals + _DEGREE
    # The chord is taken out first, so that the misfit is no small difference of large sums.
    y = np.log(current)
    chord = y[0] + (y[-1] - y[0]) / intervals * (np.arange(size) - 2)
    design = knots.design(u)
    columns = np.column_stack([design, y - design @ chord])
    middles = knots.start + knots.spacing * (np.arange(size - 3) - 0.5)
    calm = np.minimum(np.maximum(np.exp((middles - _CALM_BELOW) / 2), suppleness * _CALMEST), 1)
    wrinkles = suppleness * knots.spacing**2.5 * _ROUGHNESSES * calm
    third = _third_differences(size) / wrinkles[:, :, None]
    penalties, priors = third.transpose(0, 2, 1) @ third, 2 * np.log(wrinkles).sum(axis=1) + _ROUGHNESS_DOUBTS
    inverse_square = current**-2.0
    shapes = 1 + (_JITTERS * steepness) ** 2
    shapes /= np.exp(np.log(shapes).sum(axis=1, keepdims=True) / len(u))

    absolutes, floor_doubt = _absolute_noises(current, floor)

    def trials(absolute: Array, relative: Array, roughness: Array, jitter: Array) -> tuple[Array, Array]:
        """With the data as a last column, one factorisation gives the determinant and the misfit."""
        weights = 1 / ((relative**2)[:, None] * shapes[jitter] + (absolute**2)[:, None] * inverse_square)
        normal = (columns.T * weights[:, None]) @ columns + penalties[roughness]
        normal[:, -1, -1] += 1.0
        roots = np.linalg.cholesky(normal)
        diagonal = roots.diagonal(axis1=1, axis2=2)
        volume = 2 * np.log(diagonal[:, :-1]).sum(axis=1) - np.log(weights).sum(axis=1)
        doubt = (
            floor_doubt * (absolute > absolutes[0])
            + _NO_FLOOR_DOUBT * (absolute == 0)
            + _JITTER_DOUBT * (jitter > 0)
            + priors[roughness]
        )
        # The last term widens the noise as Student's t would, where few points are spare to tell it by.
        return diagonal[:, -1] ** 2 + volume + doubt - 2 * np.log(relative), roots

    options = (absolutes, _RELATIVE_NOISES, np.arange(len(_ROUGHNESSES)), np.arange(len(_JITTERS)))
    at, known = _search(trials, options)
    root = known[at][1]
    best = np.linalg.solve(root[:-1, :-1].T, root[-1, :-1])
    below, own, above = (known.get((at[0], at[1] + k, *at[2:]), (np.nan,))[0] for k in (-1, 0, 1))
    lean = (below - above) / (2 * (below - 2 * own + above)) if below > own < above else 0.0
    between = float(_RELATIVE_NOISES[1] / _RELATIVE_NOISES[0]) ** lean
    absolute, relative = float(absolutes[at[0]]), float(_RELATIVE_NOISES[at[1]])
    gap = float((u[1:] - u[:-1]).max())
    unseen = min(math.hypot(_BY_NOISE * (relative**2 * gap) ** (1 / 6), _BY_GAP * gap), 1.0)
    prior = (1 - unseen**2) * penalties[at[2], :-1, :-1]
    score = own + 6 * math.log(knots.spacing)
    noises = between * relative * np.sqrt(shapes[at[3]])
    return LogSpline(knots, best + chord, root[:-1, :-1], prior, between, between * relative, noises, absolute, score)


def _search(trials: Callable[..., tuple[Array, Array]], options: Sequence[Array]) -> tuple[Place, dict[Place, Trial]]:
    """The best place among the absolute noises, relative noises, roughnesses and jitter, and all that were tried."""
    known: dict[Place, Trial] = {}

    def best_of(places: list[Place]) -> Place:
        if new := [place for place in places if place not in known]:
            scores, roots = trials(*(own[list(ks)] for own, ks in zip(options, zip(*new, strict=True), strict=True)))
            known.update(zip(new, zip(scores.tolist(), roots, strict=True), strict=True))
        return min(places, key=lambda place: known[place][0])

    def along(at: Place, axis: int, positions: Iterable[int]) -> list[Place]:
        return [(*at[:axis], k, *at[axis + 1 :]) for k in positions if 0 <= k < len(options[axis])]

    def downhill(at: Place, axis: int) -> Place:
        while (best := best_of([at, *along(at, axis, (at[axis] - 1, at[axis] + 1))])) != at:
            at = best
        return at

    absolutes = range(len(options[0]))
    at = best_of(along((0, 8, 1, 0), 0, absolutes))
    # Most curves are quiet, so the far end is tried only if the near one points there.
    at = best_of(along(at, 1, range(2, 9, 3)))
    at = best_of(along(at, 1, range(8, len(options[1]), 3))) if at[1] == 8 else at
    # Jitter takes the few noisiest points for its own, so the rest are quieter.
    at = downhill(best_of([at, (*at[:3], 1), *along((*at[:3], 2), 1, (at[1], at[1] - 2))]), 2)
    at = downhill(best_of(along(at, 0, absolutes)), 1)
    return downhill(downhill(at, 3), 1), known


def _absolute_noises(current: Array, floor: float) -> tuple[Array, float]:
    """Those to try, and how far to doubt those above the first."""
    lowest = np.sort(current)[:4].tolist()
    low, high = 0.01 * lowest[1], max(lowest[3], 3 * lowest[0])
    # Far above a known floor, scatter is the device's own, as from single traps, and no reason to drop points.
    most = min(4 * floor or np.inf, 1e-3 * current.max())
    higher = (low * (high / low) ** (k / 8) for k in range(9))
    # A deep sweep that shows no floor may start just above one, which only quiet points rule out.
    likely = floor or min(0.15 * lowest[0], _DEEPEST * current.max())
    noises = [likely, *[0.0] * (not floor), *(noise for noise in higher if 1.5 * likely < noise < most)]
    return np.array(noises), _DOUBT if floor or lowest[0] > 1e-5 * current.max() else _DOUBT / 3
