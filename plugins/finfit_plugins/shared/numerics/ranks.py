"""Medians and quantiles of a few finite numbers, on which NumPy's own spend most of their time on overhead."""

import numpy as np

from finfit import Array


def quantile(values: Array, share: float) -> float:
    ordered = np.sort(values)
    below, part = divmod(share * (len(ordered) - 1), 1)
    low, high = ordered[int(below)], ordered[int(below) + (part > 0)]
    return float(low + part * (high - low))


def median(values: Array) -> float:
    return quantile(values, 0.5)


def median_of_threes(values: Array) -> Array:
    """Of each inner value and its two neighbours."""
    before, own, after = values[:-2], values[1:-1], values[2:]
    return np.maximum(np.minimum(before, own), np.minimum(np.maximum(before, own), after))
