"""Errors that survive a useless parameter and uneven noise."""

from dataclasses import dataclass

import numpy as np

from finfit.frozen import Array

# A parameter that changes the curve by less than this share of its size has no effect.
_NO_EFFECT = 1e-9
# Below this, a combination of parameters is lost in the error of the numerical derivatives.
_SINGULAR = 1e-7
# With fewer spare points per parameter, their separate residuals are too noisy a guide to the local noise.
_SPARE_POINTS_FOR_SANDWICH = 6


@dataclass(frozen=True)
class Covariance:
    """`matrix` holds for any combination of parameters with no part along a row of `blind`.

    It is None where no points are to spare, so that nothing tells the size of the noise.
    """

    matrix: Array | None
    blind: Array
    no_effect: Array
    rank: int

    def determines(self, gradient: Array) -> Array:
        along = np.abs(gradient @ self.blind.T).max(axis=-1, initial=0.0)
        return along <= 1e-4 * np.linalg.norm(gradient, axis=-1)


def estimate_covariance(jacobian: Array, residual: Array) -> Covariance:
    points, count = jacobian.shape
    norms = np.sqrt(np.einsum("ij,ij->j", jacobian, jacobian))
    no_effect = ~(norms > _NO_EFFECT * np.sqrt(points))
    norms[no_effect] = 1.0
    unit_columns = np.where(no_effect, 0.0, jacobian / norms)
    left, singular, right = np.linalg.svd(unit_columns, full_matrices=points < count)
    rank = int(np.count_nonzero(singular > _SINGULAR))
    blind = right[rank:] / norms
    blind /= np.linalg.norm(blind, axis=1, keepdims=True)
    if points <= rank:
        return Covariance(None, blind, no_effect, rank)
    left, back = left[:, :rank], right[:rank] / singular[:rank, None] / norms
    pooled = residual @ residual / (points - rank)
    if points - rank < _SPARE_POINTS_FOR_SANDWICH * rank:
        return Covariance(pooled * back.T @ back, blind, no_effect, rank)
    # The HC2 sandwich: noise often grows with the current, and the pooled variance then misjudges each
    # parameter differently. A point that the fit must pass through shows no residual, and gets the pooled one.
    freedom = 1 - np.einsum("ij,ij->i", left, left)
    variance = np.where(freedom > 0.05, residual**2 / np.maximum(freedom, 0.05), pooled)
    influence = left @ back
    return Covariance((influence.T * variance) @ influence, blind, no_effect, rank)
