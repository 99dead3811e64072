"""A held voltage that sags under load is still one setting, and does not cut the curve."""

import numpy as np

from finfit.base.frozen import Array
from finfit.reading.legs import find_legs
from finfit.reading.levels import Levels

SAGGED = "where a held voltage sagged"
_SHORTEST_CURVE = 10


def steadied(x: Array, held: Array, levels: Levels) -> tuple[Array, Array] | None:
    """The held voltage as it was set, and the points at which it was far from that; None if it did not sag."""
    values, sagged, found = held.copy(), np.zeros(len(x), dtype=bool), False
    for start, stop, _ in find_legs(x):
        own, labels = held[start:stop], levels.labels[start:stop]
        if stop - start < _SHORTEST_CURVE or labels.min() == labels.max():
            continue
        # Biases taken in turn repeat each x, and a bias that is swept along has no level that it stays at.
        usual = labels == np.bincount(labels).argmax()
        level = float(np.median(own[usual]))
        moving = np.count_nonzero(np.diff(x[start:stop])) > 0.9 * len(own)
        if moving and 5 * usual.sum() >= len(own) and np.abs(own - level).max() < 0.5 * abs(level):
            values[start:stop] = np.where(usual, own, level)
            sagged[start:stop] = np.abs(own - level) > 0.01 * abs(level) + 3e-3
            found = True
    return (values, sagged) if found else None
