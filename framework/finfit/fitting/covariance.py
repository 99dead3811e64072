"""Errors that survive a useless parameter and uneven noise."""

from dataclasses import dataclass
from operator import mul

import numpy as np

from finfit.base.frozen import Array

# A parameter that changes the curve by less than this share of its size has no effect.
_NO_EFFECT = 1e-9
# Below this, a combination of parameters is lost in the error of the numerical derivatives.
_SINGULAR = 1e-7
# Up to this inflation of a variance, the normal equations are exact enough, and quicker than an SVD.
_WELL_CONDITIONED = 1e6
# With fewer spare points per parameter, their separate residuals are too noisy a guide to the local noise.
_SPARE_POINTS_FOR_SANDWICH = 6


@dataclass(frozen=True)
class Covariance:
    """`matrix` holds for any combination of parameters with no part along a row of `blind`.

    It is None where no points are to spare, so that nothing tells the size of the noise. `influence` is how
    each point moves each parameter.
    """

    matrix: Array | None
    blind: Array
    no_effect: list[bool]
    rank: int
    influence: Array

    def determines(self, gradient: Array) -> Array:
        if not len(self.blind):
            return np.ones(gradient.shape[:-1], dtype=bool)
        along = np.abs(gradient @ self.blind.T).max(axis=-1, initial=0.0)
        return along <= 1e-4 * np.linalg.norm(gradient, axis=-1)


def estimate_covariance(jacobian: Array, residual: Array) -> Covariance:
    points, normal = len(residual), jacobian.T.dot(jacobian)
    squares = normal.diagonal().tolist()
    no_effect = [not square > _NO_EFFECT**2 * points for square in squares]
    inverse = None if any(no_effect) else _sound_inverse(normal, squares)
    if inverse is None:
        jacobian = np.where(no_effect, 0.0, jacobian)
        influence, blind = _pseudo_inverse(jacobian, np.where(no_effect, 1.0, np.sqrt(squares)))
    else:
        influence, blind = jacobian.dot(inverse), inverse[:0]
    rank = len(squares) - len(blind)
    if points <= rank:
        return Covariance(None, blind, no_effect, rank, influence)
    variance = pooled = float(residual.dot(residual)) / (points - rank)
    if points - rank >= _SPARE_POINTS_FOR_SANDWICH * rank:
        # The HC2 sandwich: noise often grows with the current, and the pooled variance then misjudges each
        # parameter differently. A point that the fit must pass through shows no residual, and gets the pooled one.
        freedom = 1 - (influence * jacobian).dot(np.ones(len(squares)))
        variance = residual * residual / freedom
        variance[freedom <= 0.05] = pooled
    return Covariance((influence.T * variance).dot(influence), blind, no_effect, rank, influence)


def _sound_inverse(normal: Array, squares: list[float]) -> Array | None:
    try:
        inverse = np.linalg.inv(normal)
    except np.linalg.LinAlgError:
        return None
    inflations = map(mul, inverse.diagonal().tolist(), squares)
    return inverse if all(0.5 < inflation < _WELL_CONDITIONED for inflation in inflations) else None


def _pseudo_inverse(jacobian: Array, norms: Array) -> tuple[Array, Array]:
    """How each point moves each parameter, and the combinations of parameters that no point sees."""
    left, singular, right = np.linalg.svd(jacobian / norms, full_matrices=len(jacobian) < len(norms))
    rank = int(np.count_nonzero(singular > _SINGULAR))
    blind = right[rank:] / norms
    influence = left[:, :rank] @ (right[:rank] / singular[:rank, None]) / norms
    return influence, blind / np.linalg.norm(blind, axis=1, keepdims=True)
