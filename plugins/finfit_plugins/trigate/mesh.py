"""A geometry's solution at the points over which carriers are summed. It holds for any doping, gate and bias."""

import math
from functools import cache, cached_property, lru_cache

import numpy as np

from finfit import Array
from finfit_plugins.trigate.series import Geometry, Response, Series

# In a heavily doped fin the electrons lie within a fraction of this of the walls.
_SKIN = 2e-9


class Mesh:
    """Half of the fin, with `areas` and `steps` as the weights of the cross-section and the length.

    `fineness` multiplies the numbers of terms and points, to test their convergence.
    """

    def __init__(self, geometry: Geometry, fineness: float = 1.0) -> None:
        length, width, height = geometry[:3]
        reach = min(geometry.natural_length, length / 5)
        self.series = Series(geometry, reach / fineness)
        x, across = _crowded_at_walls(width, fineness)
        self.x, across = x[: len(x) // 2], 2 * across[: len(x) // 2]
        self.z, up = _crowded_at_walls(height, fineness)
        self.areas = np.outer(across, up).ravel()
        # The summand dies away at source and drain, and then the midpoint rule converges faster than Gauss's.
        crowding = math.log(1 + length / (6 * reach)) / 2 + 0.3
        count = int(fineness * (12 + 9 * crowding))
        self.y, self.steps = _stretched(length, crowding, np.arange(1 - count, count, 2) / count, 2 / count)

    def sections(self, y: Array) -> Response:
        """Indexed [y, point of the cross-section]."""
        return Response(*(part.reshape(len(y), -1) for part in self.series.response(self.x, y, self.z)))

    @cached_property
    def volume(self) -> Response:
        return self.sections(self.y)

    @cached_property
    def middle(self) -> Response:
        """At mid-length, indexed [side wall or centre, mid-height or top]."""
        length, width, height = self.series.geometry[:3]
        places = np.array([0, width / 2]), np.array([length / 2]), np.array([height / 2, height])
        return Response(*(part[0] for part in self.series.response(*places)))


@lru_cache(maxsize=128)
def solved(geometry: Geometry) -> Mesh:
    return Mesh(geometry)


def _crowded_at_walls(size: float, fineness: float) -> tuple[Array, Array]:
    crowding = math.log(1 + size / _SKIN) / 4
    return _stretched(size, crowding, *_gauss(2 * int(fineness * (4 + 7 * crowding))))


def _stretched(size: float, crowding: float, nodes: Array, weights: Array | float) -> tuple[Array, Array]:
    """A rule on −1..1, moved to 0..size with its points drawn towards both ends."""
    scale, bent = size / 2 / math.tanh(crowding), np.tanh(crowding * nodes)
    return size / 2 + scale * bent, weights * scale * crowding * (1 - bent * bent)


@cache
def _gauss(count: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(count)
