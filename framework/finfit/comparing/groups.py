"""Statistics of one value over groups of devices, and one lot against another."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from finfit.comparing.limits import Limit
from finfit.results.value import Value


class Spread(NamedTuple):
    """Of the values that are known. `failed` counts those outside the limit."""

    devices: int
    median: float
    sigma: float | None
    lowest: float
    highest: float
    failed: int


class Difference(NamedTuple):
    """At one size. `change` is the second lot's mean less the first's, with its error from the scatter."""

    first: Sequence[float]
    second: Sequence[float]
    change: Value


def spread_of(values: Iterable[float], limit: Limit = (None, None)) -> Spread:
    y = np.fromiter(values, dtype=float)
    low, high = (-math.inf if limit[0] is None else limit[0]), (math.inf if limit[1] is None else limit[1])
    sigma = float(y.std(ddof=1)) if len(y) > 1 else None
    return Spread(
        len(y), float(np.median(y)), sigma, float(y.min()), float(y.max()), int(((y < low) | (y > high)).sum())
    )


def lot_against_lot(
    first: Iterable[tuple[Hashable, float]], second: Iterable[tuple[Hashable, float]]
) -> Mapping[Any, Difference]:
    """From each lot's (size, value) pairs. Size by size, since lots of different sizes would else differ for that."""
    by_size: dict[Hashable, tuple[list[float], list[float]]] = {}
    for side, lot in enumerate((first, second)):
        for size, value in lot:
            by_size.setdefault(size, ([], []))[side].append(value)
    return {size: Difference(a, b, _change(a, b)) for size, (a, b) in by_size.items()}


def _change(first: Sequence[float], second: Sequence[float]) -> Value:
    if not (first and second):
        return Value(None, note="only one lot has this size")
    # One device per lot has no scatter to tell.
    variances = [np.var(lot, ddof=1) / len(lot) if len(lot) > 1 else math.nan for lot in (first, second)]
    return Value(float(np.mean(second) - np.mean(first)), math.sqrt(sum(variances)))
