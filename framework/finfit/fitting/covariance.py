"""Errors that survive a useless parameter and uneven noise."""

import math
from contextlib import suppress
from dataclasses import dataclass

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
    no_effect: Array
    rank: int
    influence: Array

    def determines(self, gradient: Array) -> Array:
        if not len(self.blind):
            return np.ones(gradient.shape[:-1], dtype=bool)
        along = np.abs(gradient @ self.blind.T).max(axis=-1, initial=0.0)
        return along <= 1e-4 * np.linalg.norm(gradient, axis=-1)


def estimate_covariance(jacobian: Array, residual: Array) -> Covariance:
    points = len(residual)
    norms = np.sqrt(np.einsum("ij,ij->j", jacobian, jacobian))
    no_effect = ~(norms > _NO_EFFECT * math.sqrt(points))
    if no_effect.any():
        norms[no_effect] = 1.0
        jacobian = np.where(no_effect, 0.0, jacobian)
    influence, blind = _pseudo_inverse(jacobian / norms)
    influence, rank = influence / norms, len(norms) - len(blind)
    if len(blind):
        blind = blind / norms
        blind /= np.linalg.norm(blind, axis=1, keepdims=True)
    if points <= rank:
        return Covariance(None, blind, no_effect, rank, influence)
    variance = pooled = residual @ residual / (points - rank)
    if points - rank >= _SPARE_POINTS_FOR_SANDWICH * rank:
        # The HC2 sandwich: noise often grows with the current, and the pooled variance then misjudges each
        # parameter differently. A point that the fit must pass through shows no residual, and gets the pooled one.
        freedom = 1 - np.einsum("ij,ij->i", influence, jacobian)
        variance = np.where(freedom > 0.05, residual * residual / np.maximum(freedom, 0.05), pooled)
    return Covariance((influence.T * variance) @ influence, blind, no_effect, rank, influence)


def _pseudo_inverse(unit_columns: Array) -> tuple[Array, Array]:
    """How each point moves each parameter, and the combinations of parameters that no point sees."""
    points, count = unit_columns.shape
    with suppress(np.linalg.LinAlgError):
        inverse = np.linalg.inv(unit_columns.T @ unit_columns)
        if all(0.5 < value < _WELL_CONDITIONED for value in inverse.diagonal().tolist()):
            return unit_columns @ inverse, np.empty((0, count))
    left, singular, right = np.linalg.svd(unit_columns, full_matrices=points < count)
    rank = int(np.count_nonzero(singular > _SINGULAR))
    return left[:, :rank] @ (right[:rank] / singular[:rank, None]), right[rank:]
