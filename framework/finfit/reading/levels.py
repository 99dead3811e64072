"""Finds the levels at which an instrument held a stimulus, though it read them back a little off."""

from dataclasses import dataclass

import numpy as np

from finfit.base.frozen import Array
from finfit.base.quantities import quantity

# By unit: the least and the greatest gap that can part two levels, and how far one level may spread.
_READ_BACK = {"V": (1.5e-3, 20e-3, 3e-3), "K": (0.6, 3.0, 1.0)}
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Levels:
    """`labels` numbers each point's level. `centres` is NaN for a level that was not held still."""

    unit: str
    labels: Array
    changes: int
    centres: Array
    widths: Array

    @property
    def is_scatter(self) -> bool:
        """Whether the levels are only chance gaps among values in no order."""
        return self.changes > 3 * len(self.centres) and bool(np.isnan(self.centres).any())

    def setting_at(self, point: int) -> float:
        level = self.labels[point]
        return _setting(float(self.centres[level]), float(self.widths[level]), self.unit)


def middle(values: Array) -> float:
    """The upper median, which costs a tenth of numpy's on a short array."""
    if not len(values):
        return 0.0
    ordered = values.copy()
    ordered.partition(len(values) // 2)
    return float(ordered[len(values) // 2])


def find_levels(name: str, values: Array) -> Levels:
    unit = quantity(name).unit
    steps = np.abs(values[1:] - values[:-1])
    (moved,) = steps.nonzero()
    if not len(moved):
        return Levels(unit, np.zeros(len(values), dtype=np.intp), 0, values[:1], np.zeros(1))
    ordered = np.sort(values)
    least, greatest, spread = _READ_BACK.get(unit, (0.0, 0.0, 0.0))
    noise = middle(steps) if 2 * len(moved) >= len(steps) else 0.0
    gap: Array | float
    if not greatest:
        gap = _ROUNDING * np.abs(ordered[1:])
    elif noise == 0 and steps[moved].min() > least / 2 and (moved[1:] - moved[:-1] >= 4).all():
        gap = least / 2
    else:
        gap = min(max(8 * noise, least), greatest)
    (parted,) = (ordered[1:] - ordered[:-1] > gap).nonzero()
    firsts, lasts = np.concatenate(([0], parted + 1)), np.concatenate((parted, [len(values) - 1]))
    labels = ordered[lasts].searchsorted(values)
    centres, widths = ordered[(firsts + lasts) // 2], ordered[lasts] - ordered[firsts]
    if greatest and widths.max() > spread:
        allowed = max(spread, 10 * noise if noise < greatest / 4 else 0.0) + 0.01 * np.abs(centres)
        centres = np.where(widths <= allowed, centres, np.nan)
    return Levels(unit, labels, int(np.count_nonzero(labels[1:] != labels[:-1])), centres, widths)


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
