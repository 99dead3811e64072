"""What a fit's residuals say about the noise, and which points are outliers."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from finfit.base.frozen import Array

# A misfit below this share of the signal is rounding or a solver's tolerance, however smooth it is.
NEGLIGIBLE = 1e-4
_SMALLEST_OUTLIER = 1e-3
_MOST_OUTLIERS = 8
_NEIGHBOURS = 5
_LEAST_FLOOR = 1e-3
_WINDOW = np.ones(11)
_SECOND_DIFFERENCE = np.array([1, -2, 1]) / math.sqrt(6)


@lru_cache(maxsize=256)
def _within_curves(lengths: tuple[int, ...]) -> tuple[Array, int, Array]:
    """1 for each second difference that lies on one curve and 0 for one that spans two; their sums."""
    curve = np.arange(len(lengths)).repeat(lengths)
    valid = (curve[2:] == curve[:-2]).astype(float)
    return valid, int(valid.sum()), _nearby_sums(valid) if len(valid) else valid


def _nearby_sums(second: Array) -> Array:
    """Of values that belong to the second differences, around each point."""
    return np.correlate(second, _WINDOW, "full")[len(_WINDOW) // 2 - 1 :][: len(second) + 2]


def curve_layout(points: int, curve_lengths: Sequence[int]) -> tuple[int, ...]:
    return tuple(curve_lengths) if sum(curve_lengths) == points else (points,)


class Residuals:
    """Residuals in units of the signal's RMS, with their outliers taken out before the noise is judged.

    `outliers` maps a point's position to how far it lies off its neighbours, and `clean` has those points put
    back in line. `noise` is the RMS from second differences, or None for too few points.
    """

    def __init__(self, residual: Array, lengths: tuple[int, ...]) -> None:
        self.lengths, self.clean = lengths, residual
        self._valid, count, self._nearby_valid = _within_curves(lengths)
        self._squares = self._second_squares()
        self.outliers: dict[int, float] = {}
        self.noise: float | None = None
        if count >= 4:
            self._remove_outliers(count)
            self.noise = math.sqrt(self._squares.dot(self._valid) / count)
        self.rms = math.sqrt(self.clean.dot(self.clean) / len(residual))

    @property
    def systematic(self) -> bool:
        """Whether the residual is far above the noise."""
        # On pure noise the ratio is 1, give or take 0.5/√points; noise that sits on few points scatters it more.
        allowed = 1.5 + 4 / math.sqrt(len(self.clean))
        return self.noise is not None and self.rms >= max(NEGLIGIBLE, allowed * self.noise)

    def undo_pull(self, jacobian: Array, influence: Array) -> None:
        """Take out what the outliers did to the fit, which is no misfit of the model."""
        self.clean = self.clean - jacobian.dot(self.clean.dot(influence))
        self.rms = math.sqrt(self.clean.dot(self.clean) / len(self.clean))

    def local_variance(self) -> Array:
        """Of the noise at each point, which often grows with the signal."""
        pooled = (self.noise or 0.0) ** 2
        return (_nearby_sums(self._squares) + pooled) / (self._nearby_valid + 1)

    def variance_with(self, signal: Array) -> Array:
        """The noise as a floor and a share of the signal, which is steadier than `local_variance`."""
        pooled, power = (self.noise or 0.0) ** 2 or self.rms**2, signal * signal
        inner, mean_power = power[1:-1], float(power.dot(np.ones(len(power)))) / len(power) or 1.0
        floor, share = pooled / 2, pooled / 2 / mean_power
        for _ in range(4):  # Each round splits what is seen between the two, as they now stand.
            weights = self._valid / (floor + share * inner)
            seen = weights * weights * self._squares
            floor = max(floor * float(seen.sum() / weights.sum()), _LEAST_FLOOR * pooled)
            share *= float(seen.dot(inner)) / (float(weights.dot(inner)) or 1.0)
        return floor + share * power

    def place(self, position: int) -> str:
        curve = int(np.searchsorted(np.cumsum(self.lengths), position, side="right"))
        point = f"point {position - sum(self.lengths[:curve]) + 1}"
        return f"{point} of curve {curve + 1}" if len(self.lengths) > 1 else point

    def _second_squares(self) -> Array:
        if not len(self._valid):
            return self._valid
        second = np.correlate(self.clean, _SECOND_DIFFERENCE)
        return second * second * self._valid

    def _remove_outliers(self, count: int) -> None:
        typical = None
        for _ in range(_MOST_OUTLIERS):
            worst = int(self._squares.argmax())
            if self._squares[worst] < _SMALLEST_OUTLIER**2 / 6 or not (found := self._outlier_near(worst + 1)):
                return
            typical = typical or float(np.partition(self._squares, -(count // 2))[-(count // 2)])
            if self._squares[worst] < 25 * typical:
                return
            position, excess = found
            self.outliers[position] = excess
            self.clean = self.clean.copy()
            self.clean[position] -= excess
            self._squares = self._second_squares()

    def _outlier_near(self, centre: int) -> tuple[int, float] | None:
        """A kink or a step of the model also bends the residual, but leaves the neighbours as far apart."""
        start = 0
        for length in self.lengths:
            if centre < start + length:
                break
            start += length
        first = max(start, min(centre - _NEIGHBOURS, start + length - 2 * _NEIGHBOURS - 1))
        near = self.clean[first : min(start + length, first + 2 * _NEIGHBOURS + 1)].tolist()
        if len(near) < 6:
            return None
        middle = sorted(near)[len(near) // 2]
        # The second farthest is passed over too, since spikes may come in pairs.
        *rest, _, far = sorted(range(len(near)), key=lambda k: abs(near[k] - middle))
        spread = max(near[k] for k in rest) - min(near[k] for k in rest)
        excess = near[far] - middle
        stands_out = abs(excess) > max((3.5 + 20 / len(near) ** 1.5) * spread, _SMALLEST_OUTLIER)
        return (first + far, excess) if stands_out and abs(first + far - centre) <= 2 else None
