"""Outliers among repeated devices, and how the spread of the rest falls with their area."""

import numpy as np

from finfit import Array, Value

LEAST_FOR_OUTLIERS = 4


def outliers(values: Array, errors: Array, level: float) -> Array:
    """A mask, by Rosner's generalised ESD test, in which outliers cannot hide one another.

    A fixed multiple of the median deviation would flag a sound device in one of four sets of five.
    """
    from scipy.special import stdtrit

    flagged, rest = np.zeros(len(values), dtype=bool), np.ones(len(values), dtype=bool)
    if len(values) < LEAST_FOR_OUTLIERS:
        return flagged
    for _ in range(len(values) // LEAST_FOR_OUTLIERS):
        count = int(rest.sum())
        suspect = int(np.where(rest, np.abs(values - np.median(values[rest])), -1).argmax())
        rest[suspect] = False
        # A device is no outlier for a difference that its own measurement cannot resolve.
        spread = max(values[rest].std(ddof=1) * np.sqrt(count / (count - 1)), errors[suspect])
        if abs(values[suspect] - values[rest].mean()) > spread * stdtrit(count - 2, 1 - level / (2 * count)):
            flagged = ~rest
    return flagged


def sigma(values: Array) -> Value:
    if len(values) < 2:
        return Value(None, note="fewer than two devices give the figure")
    spread = values.std(ddof=1)
    return Value(spread, spread / np.sqrt(2 * (len(values) - 1)))


def area_law(areas: Array, sigmas: Array, counts: Array) -> tuple[Value, float]:
    """A in σ = A/√area, and the chance of so poor an agreement if that law holds (Bartlett's test)."""
    from scipy.special import chdtrc

    freedom, squares = counts - 1, sigmas**2 * areas
    pooled = freedom @ squares / freedom.sum()
    correction = 1 + ((1 / freedom).sum() - 1 / freedom.sum()) / (3 * (len(areas) - 1))
    chance = chdtrc(len(areas) - 1, max(freedom @ np.log(pooled / squares), 0.0) / correction)
    return Value(np.sqrt(pooled), np.sqrt(pooled / (2 * freedom.sum()))), float(chance)
