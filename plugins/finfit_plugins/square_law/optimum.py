"""The global least-squares optimum of the square law.

k_N and k_N·λ enter linearly, so the cost is a function of V_th alone. It has several minima on single
measured curves, which is why a local search from a fixed start is not enough.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from finfit import Array
from finfit_plugins.square_law.biases import Biases

# A single curve has a shallow minimum between each two of its points; a family's cost is smooth.
_CURVE_STEPS, _FAMILY_STEPS = 240, 16
_MINIMA_TRIED = 3
_SCAN_POINTS = 2000
_VOLTS_RESOLVED = 1e-7


def best_parameters(biases: Biases, i_d: Array, lambda_: float | None = None) -> dict[str, float]:
    """`lambda_` holds λ at a value. Returns {} if no positive k_N fits."""
    size = math.sqrt(i_d.dot(i_d) / len(i_d)) or 1.0
    points = biases.gate, biases.reach, i_d * biases.sign / size
    coarse = cost = _Projection(*points, lambda_)
    if len(i_d) >= _SCAN_POINTS:
        gate, reach, y = (column[:: 1 + len(i_d) // _SCAN_POINTS] for column in points)
        coarse = _Projection(gate, reach, y, lambda_)
    # Below `low` every point is in the triode region, and the cost changes only slowly.
    high, low = float(cost.gate.max()), float((cost.gate - cost.reach).min())
    span = high - low or 1.0
    steps = _FAMILY_STEPS if biases.v_g.max() - biases.v_g.min() > 0.1 * span else _CURVE_STEPS
    grid = low + span * _grid(steps)
    found = [cost.descend(*bracket) for bracket in _brackets(grid.tolist(), coarse.scan(grid))]
    _, v_th, k_n, slope = min(found, default=(0.0, 0.0, 0.0, 0.0))
    if not k_n > 0:
        return {}
    return {"v_th": v_th, "k_n": k_n * size, "lambda_": slope / k_n if lambda_ is None else lambda_}


@cache
def _grid(steps: int) -> Array:
    """In units of the range of V_th over which the curves change their shape. It reaches far below that range."""
    below = np.geomspace(300, 0.05, 14 if steps == _CURVE_STEPS else 6)
    return np.concatenate([-below, np.arange(steps) / steps, [1 - 1e-4]])


def _brackets(grid: list[float], costs: list[float]) -> Iterator[tuple[float, float, float]]:
    """Around each minimum that could be the deepest: its two neighbours, and between them a place to start."""
    padded, last = [math.inf, *costs, math.inf], len(grid) - 1
    minima = sorted((cost, k) for k, cost in enumerate(costs) if padded[k] >= cost < padded[k + 2])
    for cost, k in minima[:_MINIMA_TRIED]:
        before, after = padded[k] - cost, padded[k + 2] - cost
        # A minimum can lie deeper than its grid point by about the rise to its neighbours, but hardly more.
        if cost - max(before, after) <= minima[0][0]:
            low, high = grid[max(k - 1, 0)], grid[min(k + 1, last)]
            lean = (before - after) / (before + after) if 0 < k < last else 0.0  # of a parabola's vertex
            yield low, grid[k] + lean * min(grid[k] - low, high - grid[k]) / 2, high


class _Projection:
    """The cost at a V_th, with the linear parameters at their best."""

    def __init__(self, gate: Array, reach: Array, y: Array, lambda_: float | None) -> None:
        self.gate, self.reach, self.y = gate, reach, y
        self.free_slope, self.total = lambda_ is None, float(y.dot(y))
        # The two columns are the channel's shape times each row of `factors`.
        first = 1 + (lambda_ or 0.0) * self.reach
        self.factors = np.array([first, self.reach])
        # Those columns, their derivatives by V_th, and the data.
        self.rows = np.empty((5, len(y)))
        self.rows[4] = self.y

    def scan(self, v_th: Array) -> list[float]:
        shape = self.gate - v_th[:, None]
        v_channel = np.minimum(self.reach, np.maximum(shape, 0, out=shape))
        shape -= 0.5 * v_channel
        shape *= v_channel
        with_data = shape.dot((self.factors * self.y).T).tolist()
        shape *= shape
        with_each_other = shape.dot((self.factors[:, None] * self.factors).reshape(4, -1).T).tolist()
        costs = []
        for (aa, ab, _, bb), (ay, by) in zip(with_each_other, with_data, strict=True):
            k_n, slope = self._linear(aa, ab, bb, ay, by)
            costs.append(self.total - k_n * ay - slope * by)
        return costs

    def _linear(self, aa: float, ab: float, bb: float, ay: float, by: float) -> tuple[float, float]:
        """k_N and k_N·λ from the products of the two columns and the data."""
        determinant = aa * bb - ab * ab
        if self.free_slope and determinant > 1e-12 * aa * bb and ay * bb > by * ab:
            return (ay * bb - by * ab) / determinant, (by * aa - ay * ab) / determinant
        return (ay / (aa + 1e-300) if ay > 0 else 0.0), 0.0

    def descend(self, low: float, v_th: float, high: float) -> tuple[float, float, float, float]:
        """Newton's method on the slope of the cost, kept inside the bracket. Gives cost, V_th, k_N and k_N·λ."""
        best = (np.inf, v_th, 0.0, 0.0)
        previous = None
        for _ in range(40):
            cost, k_n, slope, gradient, curvature = self._at(v_th)
            if cost <= best[0] * (1 + 1e-12):
                best = (cost, float(v_th), k_n, slope)
                low, high = (low, v_th) if gradient > 0 else (v_th, high)
            else:
                low, high = (low, v_th) if v_th > best[1] else (v_th, high)
            if previous and (secant := (gradient - previous[1]) / (v_th - previous[0])) > 0:
                curvature = secant
            step = -gradient / curvature if curvature > 0 else np.inf
            if (abs(step) < _VOLTS_RESOLVED and best[1] == v_th) or high - low < 1e-9:
                break
            previous = (v_th, gradient)
            v_th = v_th + step if low < v_th + step < high else (low + high) / 2
        return best

    def _at(self, v_th: float) -> tuple[float, float, float, float, float]:
        overdrive, rows = np.maximum(self.gate - v_th, 0), self.rows
        v_channel = np.minimum(self.reach, overdrive)
        np.multiply(self.factors, (overdrive - 0.5 * v_channel) * v_channel, out=rows[:2])
        np.multiply(self.factors, v_channel, out=rows[2:4])
        (aa, ab, ac, ad, ay), (_, bb, bc, bd, by), (*_, cc, cd, _), (*_, dd, _) = rows[:4].dot(rows.T).tolist()
        k_n, slope = self._linear(aa, ab, bb, ay, by)
        residual = np.array([k_n, slope, 0.0, 0.0, -1.0]).dot(rows)
        *_, rc, rd, _ = rows.dot(residual).tolist()
        # What the linear parameters can absorb of a move in V_th does not count towards the curvature.
        pa, pb, pull = (
            k_n * ac + slope * ad,
            k_n * bc + slope * bd,
            k_n * k_n * cc + slope * (2 * k_n * cd + slope * dd),
        )
        if slope:
            absorbed = (pa * pa * bb - 2 * pa * pb * ab + pb * pb * aa) / (aa * bb - ab * ab)
        else:
            absorbed = pa * pa / (aa + 1e-300)
        return float(residual.dot(residual)), k_n, slope, -(k_n * rc + slope * rd), pull - absorbed
