"""Cuts a run of points where its swept value turns round or starts again."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from finfit.base.errors import ReadError
from finfit.base.frozen import Array
from finfit.reading.files import MAX_CURVES
from finfit.reading.levels import middle

# A smaller retreat, as a share of the range, is noise in the read-back value.
_LEAST_RETREAT = 0.03


class Leg(NamedTuple):
    start: int
    stop: int
    direction: str | None = None


def find_legs(x: Array) -> list[Leg]:
    """The first leg of a there-and-back sweep is `forward`. A turning point read once ends the leg before it."""
    steps = x[1:] - x[:-1]
    if not len(steps) or not steps.min() < 0 < steps.max():
        return [Leg(0, len(x))]
    pivots = _pivots(x, steps)
    if len(pivots) > 2 * MAX_CURVES:
        raise ReadError(f"the file has more than the limit of {MAX_CURVES:,} curves")
    chains: list[list[int]] = [[0]]  # Where the legs start; those of one chain are joined by turns.
    for before, start, stop in zip([0, *pivots], pivots, pivots[1:], strict=False):
        if start == 0 and stop > 1:
            continue
        sizes = np.abs(steps[start:stop])
        moving = start + int(np.argmax(sizes > 0.2 * sizes[: max(2, len(sizes) // 2)].mean()))
        usual = middle(np.abs(steps[before:start]))
        jump = abs(steps[moving])
        flies_back = jump > 0.9 * abs(x[stop] - x[start]) and jump > 1.5 * usual
        leaps = jump > 0.4 * abs(x[start] - x[before]) and jump > 3 * max(usual, middle(sizes[1:]))
        if start and (flies_back or leaps):
            chains.append([moving + 1])
        elif start > chains[-1][-1]:
            arrived = start
            while arrived > before + 1 and abs(steps[arrived - 1]) < 0.05 * usual:
                arrived -= 1
            chains[-1].append(max((arrived + moving) // 2 + 1, chains[-1][-1] + 1))
    starts = [(start, len(chain), turn) for chain in chains for turn, start in enumerate(chain)]
    legs = [
        Leg(start, stop, None if count == 1 else ("forward", "reverse")[turn % 2])
        for (start, count, turn), (stop, _, _) in pairwise([*starts, (len(x), 0, 0)])
        if stop > start
    ]
    in_no_order = middle(np.array([leg.stop - leg.start for leg in legs])) < 3 and len(legs) > 2
    return [Leg(0, len(x))] if in_no_order else legs


def in_order(x: Array) -> Array:
    """With neighbours changed back that are the wrong way round, as in a curve traced from a picture."""
    steps = x[1:] - x[:-1]
    if len(x) < 10 or not steps.min() < 0 < steps.max():
        return x
    before, back, after = steps[:-2], steps[1:-1], steps[2:]
    swapped = np.flatnonzero(
        (before * back < 0) & (back * after < 0) & (np.minimum(abs(before), abs(after)) > abs(back))
    )
    if not 0 < 10 * len(swapped) <= len(x):
        return x
    ordered = x.copy()
    ordered[swapped + 1], ordered[swapped + 2] = x[swapped + 2], x[swapped + 1]
    return ordered


def _pivots(x: Array, steps: Array) -> list[int]:
    """The ends, and between them the first point of each extreme from which x retreats far enough."""
    moves = np.flatnonzero(steps)
    rising = steps[moves] > 0
    extremes = [*(moves[:-1][rising[1:] != rising[:-1]] + 1).tolist(), len(x) - 1]
    least = _LEAST_RETREAT * float(x.max() - x.min())
    pivots, best, sign = [0], 0, 0.0
    for at in extremes:
        change = float(x[at] - x[best])
        if change * sign > 0:
            best = at
        elif abs(change) > least:
            if sign:
                pivots.append(best)
            best, sign = at, change
    return [*pivots, len(x) - 1]
