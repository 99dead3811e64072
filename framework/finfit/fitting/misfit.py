"""How far a misfit moves the parameters: other windows and nearby models, all from the Jacobian with no refit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from finfit.base.frozen import Array
from finfit.fitting.diagnostics import NEGLIGIBLE, Residuals

# In σ. A window is tested for each parameter, and so more strictly than a nearby model that a method has named.
_WINDOW_LEVEL, _NEARBY_LEVEL = 3.6, 2.4
_CUT = 0.25
# How many times a window raises a variance before it counts for less, and before it says nothing.
_FAIR_INFLATION, _MOST_INFLATION = 2.5, 400.0
_LEAST_POINTS = 12


@dataclass(frozen=True)
class Misfit:
    """`covariance` is of the scaled parameters, and None where noise explains the residual.

    `nearby` has, for each named nearby model, the coefficient of its term and that coefficient's error.
    """

    covariance: Array | None = None
    nearby: Mapping[str, tuple[float, float]] = field(default_factory=dict)


def judge_misfit(
    jacobian: Array, influence: Array, signal: Array, residuals: Residuals, nearby: Mapping[str, Array]
) -> Misfit:
    """`influence` is how each point moves each parameter, and `signal` the scaled prediction."""
    residual, (points, free) = residuals.clean, jacobian.shape
    if residuals.noise is None or residuals.rms < NEGLIGIBLE / 100 or points < max(_LEAST_POINTS, 2 * free):
        return Misfit()
    variance = residuals.local_variance()
    # The noise is itself estimated, from the few points that carry most of a shift.
    caution = 1 + 6 / points
    shifts, spreads = _window_shifts(jacobian, influence, _windows(residuals.lengths, signal), residual, variance)
    squares = shifts * shifts
    significant = residuals.systematic or bool((squares > (caution * _WINDOW_LEVEL) ** 2 * spreads).any())
    moves, estimates = [], {}
    for name, column in nearby.items():
        absorbed = column @ influence
        left = column - jacobian @ absorbed
        if (norm := float(left @ left)) > 1e-8 * float(column @ column):
            size, error = -float(left @ residual) / norm, float(np.sqrt((left * left) @ variance)) / norm
            estimates[name] = size, error
            if abs(size) > caution * _NEARBY_LEVEL * error:
                moves.append(absorbed * size)
    if not (significant or moves):
        return Misfit(None, estimates)
    # What noise alone would have moved is in the standard error already.
    shifts = shifts * np.sqrt(np.maximum(1 - spreads / np.maximum(squares, 1e-300), 0.0))
    covariance = shifts.T @ shifts / max(len(shifts) / 2, 1)
    return Misfit(sum((move[:, None] * move for move in moves), covariance), estimates)


@lru_cache(maxsize=256)
def _windows_by_place(lengths: tuple[int, ...]) -> Array:
    along = np.concatenate([(np.arange(length) + 0.5) / length for length in lengths])
    windows = [along > _CUT, along < 1 - _CUT] if max(lengths) >= 4 else []
    if len(lengths) > 2:
        across = ((np.arange(len(lengths)) + 0.5) / len(lengths)).repeat(lengths)
        windows += [across > _CUT, across < 1 - _CUT]
    return np.array(windows, dtype=float).reshape(-1, len(along))


def _windows(lengths: tuple[int, ...], signal: Array) -> Array:
    """Masks that drop a quarter of the points: at each end of the curves, of the family, and of the signal."""
    by_place = _windows_by_place(lengths)
    if len(lengths) == 1:
        return by_place
    ordered = np.sort(signal)
    cut = int(_CUT * len(signal))
    return np.concatenate([by_place, [signal >= ordered[cut], signal <= ordered[-1 - cut]]])


def _window_shifts(
    jacobian: Array, influence: Array, windows: Array, residual: Array, variance: Array
) -> tuple[Array, Array]:
    """A row for each window: how far each parameter would move, and the variance that noise gives that move."""
    columns = jacobian.T
    kept = windows[:, None, :] * columns
    normal = kept @ jacobian
    diagonal = np.arange(len(columns))
    normal[:, diagonal, diagonal] += 1e-12 * np.einsum("pi,pi->p", columns, columns) + 1e-100
    inverse = np.linalg.inv(normal)
    change = inverse @ kept
    change -= influence.T
    whole = np.einsum("ip,ip->p", influence, influence)
    inflation = inverse[:, diagonal, diagonal] / (whole + 1e300 * (whole == 0))
    # Without the points that determine it, a parameter drifts for that reason alone.
    trust = _FAIR_INFLATION / np.maximum(inflation, _FAIR_INFLATION)
    shifts, spreads = change @ residual * np.sqrt(trust), (change * change) @ variance * trust
    if inflation.max(initial=0.0) < _MOST_INFLATION:
        return shifts, spreads
    usable = inflation.max(axis=1) < _MOST_INFLATION
    return shifts[usable], spreads[usable]
