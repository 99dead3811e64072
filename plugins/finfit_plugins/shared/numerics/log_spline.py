"""A penalised spline through the logarithm of a current, which finds the noise for itself.

Its knots are even, so the basis is one small matrix. That spares `transfer` the import of SciPy, which takes as
long as a hundred curves, and lets the trials of one search run side by side.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from finfit import Array
from finfit_plugins.shared.numerics.ranks import median

_DEGREE = 5
_KNOT_SPACING = 0.4
_RELATIVE_NOISES = np.geomspace(5e-4, 0.256, 19)
_ROUGHNESSES = np.array([0.1, 0.3, 1.0, 3.0])
# What a noise above the known floor, and a far rougher curve, must gain in −2 ln(evidence) to be believed.
_DOUBT, _WRINKLED = 6.0, 8.0
# The prior allows wrinkles that the points cannot show, and with all of them the errors of derivatives would be twice
# their scatter. Transistors have about this share of those that 1 % of noise hides, and less of the finer ones.
_UNSEEN = 0.42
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
    """`root` is the Cholesky factor of the coefficients' inverse covariance, of which `penalty` is the prior's part.

    The noise is searched for in steps, and `between` is the factor from the best step to the best noise.
    `score` is −2 ln(evidence), which can be compared between splines through the same points.
    """

    knots: Knots
    coefficients: Array
    root: Array
    penalty: Array
    between: float
    relative_noise: float
    absolute_noise: float
    score: float

    def with_slope(self, u: Array) -> tuple[Array, Array]:
        columns, powers = self.knots.pieces(u)
        own = self.coefficients[columns]
        value, slope = (np.einsum("ij,ij->i", powers @ basis, own) for basis in (_BASIS, _SLOPES))
        return value, slope / self.knots.spacing

    def draw(self, shocks: Array) -> Array:
        """Coefficients with the best curve in row 0, and then one that the data allows for each row of shocks."""
        rows = np.zeros((len(shocks) + 1, len(self.coefficients)))
        inverse = np.linalg.inv(self.root)
        unseen = min(_UNSEEN * (self.relative_noise / 0.01) ** 0.25, 1.0)
        kept = np.eye(len(inverse)) - (1 - unseen**2) * inverse @ self.penalty @ inverse.T
        rows[1:] = self.between * shocks @ np.linalg.cholesky(kept).T @ inverse
        return rows + self.coefficients


@lru_cache(maxsize=64)
def _penalty(size: int) -> Array:
    """Of the third differences, with a last row and column of zeros for the data."""
    third = np.diff(np.eye(size, size + 1), 3, axis=0)
    return third.T @ third


def fit_log_spline(u: Array, current: Array, floor: float) -> LogSpline:
    """The two kinds of noise and the true curve's roughness are those with the greatest evidence. `u` rises."""
    spline = _fit(u, current, floor, 1)
    # A real wrinkle, such as a hump, passes for noise while the curve is too stiff to follow it.
    if spline.relative_noise > _SUSPECT_NOISE and len(u) > 16 and not _falls_back(current, floor):
        wiggles = np.diff(np.log(current[len(u) // 3 :]), 4)
        if spline.relative_noise > 1.5 * median(np.abs(wiggles)) / (0.6745 * 70**0.5):
            supple = _fit(u, current, floor, _SUPPLE)
            if supple.score < spline.score - _WRINKLED and supple.relative_noise < 0.6 * spline.relative_noise:
                return supple
    return spline


def _falls_back(current: Array, floor: float) -> bool:
    """Whether the current drops, clear of its floor, as no second transistor makes it do."""
    return bool((current[1:] + 5 * floor < 0.85 * current[:-1]).any())


def _fit(u: Array, current: Array, floor: float, suppleness: int) -> LogSpline:
    intervals = min(max(int((u[-1] - u[0]) / _KNOT_SPACING), 10), 70) if suppleness == 1 else _SUPPLE_INTERVALS
    knots, size = Knots(float(u[0]), float(u[-1] - u[0]) / intervals, intervals), intervals + _DEGREE
    # The chord is taken out first, so that the misfit is no small difference of large sums.
    y = np.log(current)
    chord = y[0] + (y[-1] - y[0]) / intervals * (np.arange(size) - 2)
    design = knots.design(u)
    columns = np.column_stack([design, y - design @ chord])
    penalty, inverse_square = _penalty(size) / knots.spacing**5, current**-2.0

    def trials(absolute: Array, relative: Array, roughness: Array) -> tuple[Array, Array]:
        """With the data as a last column, one factorisation gives the determinant and the misfit."""
        weights = 1 / ((relative * relative)[:, None] + (absolute * absolute)[:, None] * inverse_square)
        normal = (columns.T * weights[:, None]) @ columns + penalty * (roughness**-2.0)[:, None, None]
        normal[:, -1, -1] += 1.0
        roots = np.linalg.cholesky(normal)
        diagonal = roots.diagonal(axis1=1, axis2=2)
        volume = (
            2 * np.log(diagonal[:, :-1]).sum(axis=1) + 2 * (size - 3) * np.log(roughness) - np.log(weights).sum(axis=1)
        )
        # The last term widens the noise as Student's t would, where few points are spare to tell it by.
        return diagonal[:, -1] ** 2 + volume + _DOUBT * (absolute > floor) - 2 * np.log(relative), roots

    options = (_absolute_noises(current, floor), _RELATIVE_NOISES, _ROUGHNESSES * suppleness)
    known: dict[tuple[int, ...], tuple[float, Array]] = {}

    def best_along(at: tuple[int, ...], axis: int, positions: range) -> tuple[int, ...]:
        places = [(*at[:axis], k, *at[axis + 1 :]) for k in positions if 0 <= k < len(options[axis])]
        if new := [place for place in places if place not in known]:
            scores, roots = trials(*(own[list(ks)] for own, ks in zip(options, zip(*new, strict=True), strict=True)))
            known.update(zip(new, zip(scores.tolist(), roots, strict=True), strict=True))
        return min(places, key=lambda place: known[place][0])

    at = best_along((0, 8, 1), 0, range(len(options[0])))
    # Most curves are quiet and smooth, so the far ends are tried only if the near ones point there.
    at = best_along(at, 1, range(2, 9, 3))
    at = best_along(at, 1, range(8, len(_RELATIVE_NOISES), 3)) if at[1] == 8 else at
    at = best_along(at, 2, range(2))
    at = best_along(at, 2, range(1, len(_ROUGHNESSES))) if at[2] else at
    at = best_along(at, 0, range(len(options[0])))
    for _ in _RELATIVE_NOISES:
        before, at = at, best_along(at, 1, range(at[1] - 1, at[1] + 2))
        if at == before:
            break
    root = known[at][1]
    best = np.linalg.solve(root[:-1, :-1].T, root[-1, :-1])
    below, own, above = (known.get((at[0], at[1] + k, at[2]), (np.nan,))[0] for k in (-1, 0, 1))
    lean = (below - above) / (2 * (below - 2 * own + above)) if below > own < above else 0.0
    between = float(_RELATIVE_NOISES[1] / _RELATIVE_NOISES[0]) ** lean
    absolute, relative, roughness = (float(values[k]) for values, k in zip(options, at, strict=True))
    prior = penalty[:-1, :-1] / roughness**2
    score = own + (5 * (size - 3) + 6) * np.log(knots.spacing)
    return LogSpline(knots, best + chord, root[:-1, :-1], prior, between, between * relative, absolute, score)


def _absolute_noises(current: Array, floor: float) -> Array:
    lowest = np.sort(current)[:4].tolist()
    low, high = 0.01 * lowest[1], max(lowest[3], 3 * lowest[0])
    # Far above a known floor, scatter is the device's own, as from single traps, and no reason to drop points.
    most = min(4 * floor or np.inf, 1e-3 * current.max())
    higher = (low * (high / low) ** (k / 8) for k in range(9))
    return np.array([floor, *(noise for noise in higher if 1.5 * floor < noise < most)])
