"""The bend of a transfer curve from weak to strong inversion: where it lies and how wide it is.

ln I_D = a + b·ln s + c·s + d·ln(1 + s), with s = ln(1 + exp((V_G − centre)/width)).
"""

from dataclasses import dataclass

import numpy as np

from finfit import Array
from finfit_plugins.shared.numerics.ranks import quantile

# The points' weights fall off as a Gaussian this many scales wide.
_REACH = 4.0
_EVEN = np.linspace(0, 1, 200)
_MOST_STEPS = 25
# Far below the knee, two of the terms are the same.
_RIDGE = 1 + 1e-12 * np.eye(4)
Pair = tuple[float, float]


@dataclass(frozen=True)
class Knee:
    """`scale` is the least gate voltage that raises the current e-fold."""

    centre: float
    width: float
    scale: float


def rough_knee(v_g: Array, log_current: Array) -> tuple[float, float]:
    """Where the exponential rise ends, and its voltage per e-fold, with no fit."""
    climbing = np.maximum.accumulate(log_current)
    span = min(2.0, (climbing[-1] - climbing[0]) / 3)
    lows = climbing[0] + (climbing[-1] - span - climbing[0]) * _EVEN
    per_fold = (np.interp(lows + span, climbing, v_g) - np.interp(lows, climbing, v_g)) / span
    # Not the very least, which noise would choose.
    scale = max(quantile(per_fold, 0.15), 1e-3 * (v_g[-1] - v_g[0]))
    last_steep = np.flatnonzero(per_fold <= scale / 0.72)[-1]
    return float(np.interp(lows[last_steep] + span / 2, climbing, v_g)), scale


def fit_knee(v_g: Array, log_current: Array, floor_share: Array, step: float) -> Knee:
    start, scale = rough_knee(v_g, log_current)
    reach = max(_REACH * scale, 2.5 * step)
    weights = np.exp(-(((v_g - start - scale) / reach) ** 2) / 4) / np.hypot(1, floor_share / 0.01)
    offset = float(log_current.sum()) / len(v_g)

    def solve(centre: float, width: float) -> tuple[float, Array, Array]:
        """The cost at the best linear coefficients, and the normal matrix and gradient of centre and width."""
        rows, slopes, x = _terms(v_g, centre, width)
        rows[6] = log_current - offset
        terms = rows[:4] * weights
        inverse = np.linalg.inv(terms @ terms.T * _RIDGE)
        coefficients = inverse @ (terms @ (rows[6] * weights))
        rows[4] = coefficients[1:] @ slopes / -width
        rows[5] = rows[4] * x
        rest = rows[4:] * weights
        rest -= rest @ terms.T @ inverse @ terms
        products = rest @ rest.T
        return float(products[2, 2]), products[:2, :2], products[2, :2]

    # Gauss-Newton on two parameters, by hand: through the general engine this was half of all of `transfer`.
    low, high = (start - 5 * scale, 0.5 * scale), (start + 5 * scale, 5 * scale)
    at, damping = (start, 1.5 * scale), 1e-3
    cost, normal, pull = solve(*at)
    for _ in range(_MOST_STEPS):
        move = _bounded_step(normal.tolist(), pull.tolist(), damping, at, low, high)
        trial = (min(max(at[0] + move[0], low[0]), high[0]), min(max(at[1] + move[1], low[1]), high[1]))
        if float(pull @ move) * len(v_g) <= 1e-2 * cost or max(map(abs, move)) < 0.1 * scale:
            break
        outcome = solve(*trial)
        if outcome[0] < cost:
            at, (cost, normal, pull), damping = trial, outcome, damping / 5
        else:
            damping = max(10 * damping, 0.1)
    return Knee(*at, scale)


def _bounded_step(
    normal: list[list[float]], pull: list[float], damping: float, at: Pair, low: Pair, high: Pair
) -> Pair:
    (a, b), (_, d) = normal
    a, d = a * (1 + damping) + 1e-300, d * (1 + damping) + 1e-300
    pinned = [
        (x <= least and p < 0) or (x >= most and p > 0) for x, p, least, most in zip(at, pull, low, high, strict=True)
    ]
    if any(pinned) or not a * d - b * b > 0:
        return 0.0 if pinned[0] else pull[0] / a, 0.0 if pinned[1] else pull[1] / d
    first, second = (d * pull[0] - b * pull[1]) / (a * d - b * b), (a * pull[1] - b * pull[0]) / (a * d - b * b)
    shrink = max(1.0, abs(first) / (2 * at[1]), abs(second) / (0.6 * at[1]))
    return first / shrink, second / shrink


def stretch(v_g: Array, centre: float, width: float) -> tuple[Array, Array]:
    """ln s and its derivative by V_G."""
    x = (v_g - centre) / width
    held = np.maximum(x, -30)
    soft = np.logaddexp(0, held)
    return np.log(soft) + x - held, np.exp(held - soft) / soft / width


def _terms(v_g: Array, centre: float, width: float) -> tuple[Array, Array, Array]:
    """The four terms with three rows to spare, the derivatives of the last three by x, and x."""
    x = (v_g - centre) / width
    held = np.maximum(x, -30)
    soft = np.logaddexp(0, held)
    rows, rise = np.empty((7, len(x))), np.exp(held - soft)
    rows[0], rows[1], rows[2], rows[3] = 1.0, np.log(soft) + x - held, soft, np.log1p(soft)
    return rows, np.array([rise / soft, rise, rise / (1 + soft)]), x
