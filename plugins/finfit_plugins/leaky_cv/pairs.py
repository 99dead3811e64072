"""The two-frequency formulas of Baek et al., for every pair of frequencies."""

from itertools import combinations

import numpy as np

import finfit
from finfit import Array
from finfit_plugins.shared.capacitor.admittance import Admittance

# Where f^(2(1 − α)) differs by less than this between the two, eq. 7 multiplies the noise by over 20.
_SINGULAR = 0.1


def pair_capacitances(data: Admittance, alpha: Array | float) -> Array:
    """Eq. 7, with a column for each pair; α = 0 makes it eq. 4. NaN where it is singular, near α = 1."""
    low, high = np.triu_indices(len(data.frequency), 1)
    series = -1 / (data.omega * (1 / data.y).imag)  # C_m·(1 + D_m²)
    exponent = 2 * (1 - np.reshape(alpha, (-1, 1)))
    ratio = (data.frequency[high] / data.frequency[low]) ** exponent
    return np.where(np.abs(ratio - 1) < _SINGULAR, np.nan, (ratio * series[:, high] - series[:, low]) / (ratio - 1))


def pair_names(data: Admittance) -> list[str]:
    return [" and ".join(finfit.format_number(f, "Hz") for f in pair) for pair in combinations(data.frequency, 2)]


def middle_and_spread(pairs: Array) -> tuple[Array, Array]:
    """At each bias, the median over the pairs, and their range as a percentage of it; NaN without enough pairs."""
    known = np.ma.masked_invalid(pairs)
    middle = np.ma.median(known, axis=1).filled(np.nan)
    width = (known.max(axis=1) - known.min(axis=1)).filled(np.nan)
    return middle, np.where(known.count(axis=1) > 1, 100 * width / np.abs(middle), np.nan)
