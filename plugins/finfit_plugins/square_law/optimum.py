"""The global least-squares optimum of the square law.

k_N and k_N·λ enter linearly, so the cost is a function of V_th alone. It has several minima on single
measured curves, which is why a local search from a fixed start is not enough.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from finfit import Array

# A single curve has a shallow minimum between each two of its points; a family's cost is smooth.
_CURVE_STEPS, _FAMILY_STEPS = 240, 24
_BELOW_GRID = np.geomspace(300, 0.05, 14)
_MINIMA_TRIED = 3
_SCAN_POINTS = 2000
_VOLTS_RESOLVED = 1e-7


def channel(v_g: Array, v_d: Array, v_th: Any) -> tuple[Array, Array]:
    """I_D/k_N without modulation, and the voltage along the channel. Below V_D = 0 the drain is the source."""
    overdrive = np.maximum(v_g - np.minimum(v_d, 0) - v_th, 0)
    v_channel = np.minimum(np.abs(v_d), overdrive)
    signed = np.copysign(v_channel, v_d)
    return (overdrive - v_channel / 2) * signed, signed


def best_parameters(v_g: Array, v_d: Array, i_d: Array, lambda_: float | None = None) -> dict[str, float]:
    """`lambda_` holds λ at a value. Returns {} if no positive k_N fits."""
    size = float(np.abs(i_d).max()) or 1.0
    cost = _Projection(v_g, v_d, i_d / size, lambda_)
    thinned = slice(None, None, 1 + len(i_d) // _SCAN_POINTS)
    coarse = cost if len(i_d) < _SCAN_POINTS else _Projection(v_g[thinned], v_d[thinned], cost.y[thinned], lambda_)
    # Below `low` every point is in the triode region, and the cost changes only slowly.
    high, low = float(cost.gate.max()), float((cost.gate - cost.reach).min())
    span = high - low or 1.0
    steps = _FAMILY_STEPS if v_g.max() - v_g.min() > 0.1 * span else _CURVE_STEPS
    grid = np.concatenate([low - span * _BELOW_GRID, low + span * np.arange(steps + 1) / steps])
    grid[-1] -= span * 1e-4
    found = [cost.descend(*bracket) for bracket in _brackets(grid.tolist(), coarse.scan(grid).tolist())]
    _, v_th, k_n, slope = min(found, default=(0.0, 0.0, 0.0, 0.0))
    if not k_n > 0:
        return {}
    return {"v_th": v_th, "k_n": k_n * size, "lambda_": slope / k_n if lambda_ is None else lambda_}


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

    def __init__(self, v_g: Array, v_d: Array, y: Array, lambda_: float | None) -> None:
        self.gate, self.reach, self.y = v_g - np.minimum(v_d, 0), np.abs(v_d), np.where(v_d < 0, -y, y)
        self.free_slope = lambda_ is None
        # The two columns are the channel's shape times each row of `factors`.
        first = 1 + (lambda_ or 0.0) * self.reach
        self.factors = np.array([first, self.reach])
        self.products = np.array([first * first, first * self.reach, self.reach * self.reach]).T
        self.targets = (self.factors * self.y).T

    def scan(self, v_th: Array) -> Array:
        overdrive = np.maximum(self.gate - v_th[:, None], 0)
        v_channel = np.minimum(self.reach, overdrive)
        shape = (overdrive - 0.5 * v_channel) * v_channel
        (aa, ab, bb), (ay, by) = ((shape * shape) @ self.products).T, (shape @ self.targets).T
        explained = np.where(ay > 0, ay * ay / (aa + 1e-300), 0.0)
        if self.free_slope:
            determinant = aa * bb - ab * ab
            usable = (determinant > 1e-12 * aa * bb) & (ay * bb > by * ab)
            both = (ay * ay * bb - 2 * ay * by * ab + by * by * aa) / np.where(usable, determinant, 1.0)
            explained = np.where(usable, both, explained)
        return self.y @ self.y - explained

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
        overdrive = np.maximum(self.gate - v_th, 0)
        v_channel = np.minimum(self.reach, overdrive)
        shape = (overdrive - 0.5 * v_channel) * v_channel
        (aa, ab, bb), (ay, by) = ((shape * shape) @ self.products).tolist(), (shape @ self.targets).tolist()
        determinant = aa * bb - ab * ab
        if self.free_slope and determinant > 1e-12 * aa * bb and ay * bb > by * ab:
            k_n, slope = (ay * bb - by * ab) / determinant, (by * aa - ay * ab) / determinant
        else:
            k_n, slope = max(ay, 0.0) / (aa + 1e-300), 0.0
        gain = np.array([k_n, slope]) @ self.factors
        residual, pull = shape * gain - self.y, v_channel * gain
        # What the linear parameters can absorb of a move in V_th does not count towards the curvature.
        pa, pb = (self.factors @ (pull * shape)).tolist()
        absorbed = (pa * pa * bb - 2 * pa * pb * ab + pb * pb * aa) / determinant if slope else pa * pa / (aa + 1e-300)
        return float(residual @ residual), k_n, slope, -float(residual @ pull), float(pull @ pull - absorbed)
