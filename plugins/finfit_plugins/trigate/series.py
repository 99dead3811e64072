"""Poisson's equation in a depleted fin, as a series in the eigenfunctions of its cross-section.

x runs across the fin from a side wall, y from the source, and z up from the buried oxide.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from finfit import Array

# A term is kept until it has decayed by e to this power on its way to the nearest place of interest.
_DECAY = 7.0
_LEAST_TERMS, _MOST_TERMS = 8, 300


class Geometry(NamedTuple):
    """`side`, `top` and `bottom` are the dielectrics, as the thicknesses of silicon that have their capacitance.

    With `homogeneous` they are replaced by that silicon, doped like the fin, as in the paper. Otherwise they enter
    through the mixed boundary conditions 2-2 to 2-5.
    """

    length: float
    width: float
    height: float
    side: float
    top: float
    bottom: float
    homogeneous: bool = False

    @property
    def natural_length(self) -> float:
        """Roughly how far the source and drain reach into the channel."""
        return 1 / math.hypot(math.pi / (self.width + 2 * self.side), math.pi / 2 / (self.height + self.top))


class Response(NamedTuple):
    """The potential per volt on each electrode, and per unit of qN/ε_Si; each is indexed [y, x, z].

    `ends` has source and drain both at one volt, and `drain` the drain alone.
    """

    gate: Array
    back: Array
    ends: Array
    drain: Array
    charge: Array


class _Modes:
    """sin(k·s + phase) on 0 ≤ s ≤ size, for walls at which f ∓ wall·f' = 0. `of_one` expands the constant 1."""

    def __init__(self, size: float, low: float, high: float, orders: range) -> None:
        turns = np.array(orders) * math.pi
        # The phase is concave in k, so from below Newton's steps rise to the root and never pass it.
        k = np.maximum((turns - math.pi) / size, turns / (size + low + high))
        for _ in range(50):
            at_low, at_high = k * low, k * high
            miss = turns - k * size - np.arctan(at_low) - np.arctan(at_high)
            slope = size + low / (1 + at_low * at_low) + high / (1 + at_high * at_high)
            k = k + miss / slope
            if miss.max() < 1e-6:
                break
        self.k, self.phase = k, np.arctan(k * low)
        norm = (size + low / (1 + (k * low) ** 2) + high / (1 + (k * high) ** 2)) / 2
        self.of_one = (np.cos(self.phase) - np.cos(k * size + self.phase)) / (k * norm)
        self.low_wall = k * np.cos(self.phase) / norm

    def at(self, places: Array) -> Array:
        return np.sin(places[:, None] * self.k + self.phase)


# A sweep of one size keeps the modes along the others.
_modes = lru_cache(maxsize=512)(_Modes)


class Series:
    """The solution for one geometry, with enough terms for any place `nearest` or further from source and drain."""

    def __init__(self, geometry: Geometry, nearest: float) -> None:
        self.geometry = geometry
        _, width, height, side, top, bottom, homogeneous = geometry
        self._origin = (side, bottom) if homogeneous else (0.0, 0.0)
        if homogeneous:
            width, height, side, top, bottom = width + 2 * side, height + top + bottom, 0.0, 0.0, 0.0
        self._width, self._height, self._side, self._top, self._bottom = width, height, side, top, bottom
        across, up = (
            min(_LEAST_TERMS + int(_DECAY * size / (math.pi * nearest)), _MOST_TERMS) for size in (width / 2, height)
        )
        # The side gates are alike, so only the modes that are even about the fin's centre take part.
        self._x = x = _modes(width, side, side, range(1, 2 * across, 2))
        self._z = z = _modes(height, bottom, top, range(1, up + 1))
        squared = x.k[:, None] ** 2 + z.k**2
        self._decay = np.sqrt(squared)
        self._one = x.of_one[:, None] * z.of_one
        self._back = x.of_one[:, None] * z.low_wall / squared
        self._charge = self._one / squared

    def response(self, x: Array, y: Array, z: Array) -> Response:
        """On the grid that the three axes span."""
        length, x, z = self.geometry.length, x + self._origin[0], z + self._origin[1]
        across, up = self._x.at(x), self._z.at(z).T
        from_top, from_bottom = self._wall_profiles(z)
        long_back = across @ (self._x.of_one[:, None] * from_bottom)
        parabola = (x * (self._width - x) + self._side * self._width) / 2
        long_charge = parabola[:, None] - across @ ((self._x.of_one / self._x.k**2)[:, None] * (from_top + from_bottom))
        # Ratios of sinh as decaying exponentials, which cannot overflow.
        near, far = (np.exp(np.maximum(-way[:, None, None] * self._decay, -100.0)) for way in (y, length - y))
        whole = np.exp(np.maximum(-length * self._decay, -100.0))
        both, drain_only = (near + far) / (1 + whole), (far - near * whole) / (1 - whole * whole)

        def summed(terms: Array) -> Array:
            return across @ (terms.reshape(-1, len(up)) @ up).reshape(len(y), -1, len(z))

        ends, back = summed(both * self._one), long_back - summed(both * self._back)
        charge = summed(both * self._charge) - long_charge
        return Response(1 - ends - back, back, ends, summed(drain_only * self._one), charge)

    def _wall_profiles(self, z: Array) -> tuple[Array, Array]:
        """For each mode across the fin, how one volt on the top and on the bottom electrode decays with height."""
        k = self._x.k[:, None]
        top, bottom = ((1 - k * wall) / (1 + k * wall) for wall in (self._top, self._bottom))
        rising, falling, whole = np.exp(k * (z - self._height)), np.exp(-k * z), np.exp(-k * self._height)
        echo = 1 - top * bottom * whole * whole
        return (
            (rising - bottom * whole * falling) / ((1 + k * self._top) * echo),
            (falling - top * whole * rising) / ((1 + k * self._bottom) * echo),
        )
