"""Finds the levels at which an instrument held a stimulus, though it read them back a little off."""

from dataclasses import dataclass

import numpy as np

from finfit.frozen import Array
from finfit.quantities import quantity

# By unit: the least and the greatest gap that can part two levels, and how far one level may spread.
_READ_BACK = {"V": (1.5e-3, 20e-3, 3e-3), "K": (0.6, 3.0, 1.0)}
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Levels:
    """`labels` numbers each point's level. `values` is each level's setting, or NaN where it was not held still."""

    labels: Array
    values: Array

    @property
    def changes(self) -> int:
        return int(np.count_nonzero(self.labels[1:] != self.labels[:-1]))


def middle(values: Array) -> float:
    """The upper median, which costs a tenth of numpy's on a short array."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2]) if len(values) else 0.0


def find_levels(name: str, values: Array) -> Levels:
    unit = quantity(name).unit
    steps = np.abs(values[1:] - values[:-1])
    moved = np.flatnonzero(steps)
    if not len(moved):
        return Levels(np.zeros(len(values), dtype=np.intp), np.array([_setting(float(values[0]), 0.0, unit)]))
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    least, greatest, spread = _READ_BACK.get(unit, (0.0, 0.0, 0.0))
    noise = middle(steps)
    if not greatest:
        gap = _ROUNDING * np.abs(ordered[1:])
    elif noise == 0 and steps[moved].min() > least / 2 and (np.diff(moved) >= 4).all():
        gap = least / 2
    else:
        gap = min(max(8 * noise, least), greatest)
    parted = ordered[1:] - ordered[:-1] > gap
    labels = np.zeros(len(values), dtype=np.intp)
    labels[order[1:]] = np.cumsum(parted)
    edges = np.concatenate(([0], np.flatnonzero(parted) + 1, [len(values)]))
    centres = ordered[(edges[:-1] + edges[1:]) // 2]
    widths = ordered[edges[1:] - 1] - ordered[edges[:-1]]
    if greatest:
        allowed = max(spread, 10 * noise if noise < greatest / 4 else 0.0) + 0.01 * np.abs(centres)
        centres = np.where(widths <= allowed, centres, np.nan)
    if 2 * len(centres) <= len(values):
        centres = np.array([_setting(c, w, unit) for c, w in zip(centres.tolist(), widths.tolist(), strict=True)])
    return Levels(labels, centres)


def _setting(level: float, width: float, unit: str) -> float:
    """The round number that was set: 0.6 for 0.600000024, and 0 for readings around -0.3 mV."""
    if unit in _READ_BACK and width > 0:
        if unit == "V" and abs(level) < 5e-4:
            return 0.0
        for decimals in range(1, 6):
            if abs(round(level, decimals) - level) <= max(width / 2, 2e-4 * abs(level)):
                return round(level, decimals) + 0.0
    short = float(f"{level:.6g}")
    return (short if abs(short - level) <= 1.2e-7 * abs(level) else level) + 0.0
