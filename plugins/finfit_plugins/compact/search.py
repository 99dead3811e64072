"""A bounded Levenberg-Marquardt search that suits cards: many weak parameters, and derivatives that cost much.

The framework's engine would work out errors and diagnostics for a hundred parameters that are no measurements.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from finfit import Array
from finfit_plugins.compact.objective import Objective

# A card's misfit is systematic, so a device's curves tell about as much as this many independent points.
_POINTS_WORTH = 60
# A device this many times further off than the best quarter begins to count less. Half of a real lot may be wrong.
_STRAY, _GOOD_SHARE = 4.0, 0.25
_STEPS_PER_JACOBIAN, _RECHECK_EVERY, _LONGEST_STEP = 8, 4, 1.5


@dataclass(frozen=True)
class Found:
    """`determined` are the free positions on which the data had more say than the pull to their starts."""

    x: Array
    cost: float
    determined: frozenset[int] = frozenset()
    refusal: str = ""


def search(
    objective: Objective, x: Array, free: Sequence[int], rounds: int, tick: Callable[[], None], enough: float = 0.01
) -> Found:
    """Ends when a round gains less than the share `enough`, twice running."""
    parts = objective.residuals(x)
    if parts is None:
        return Found(x, np.inf, refusal=objective.refusal or "the model gives no current")
    active, damping, idle = np.array(free, int), 1.0, 0
    for count in range(rounds if free else 0):
        tick()
        active = np.array(free, int) if count % _RECHECK_EVERY == 0 else active
        weights = _weights(parts)
        misfit = max(float(np.linalg.norm(weights * np.concatenate(parts))), 1e-4)
        # In these units the pull to the starts is one per plausible change, and it fades as the card gets better.
        weights *= (_POINTS_WORTH * len(parts)) ** 0.5 / misfit
        jacobian = weights[:, None] * objective.jacobian(x, active.tolist())
        telling = (np.linalg.norm(jacobian, axis=0) > 0.3) | (np.abs(x[active]) > 0.3)
        active, jacobian = active[telling], jacobian[:, telling]
        if not len(active):
            break
        x, parts, damping, gain = _descend(objective, x, parts, active, weights, jacobian, damping)
        idle = idle + 1 if gain < enough else 0
        if idle == 2:
            break
    cost = typical_square(parts) * float(1 + x @ x / (_POINTS_WORTH * len(parts)))
    return Found(x, cost, frozenset(active.tolist()))


def typical_square(parts: Sequence[Array] | None) -> float:
    """The geometric mean of the blocks' squared errors, which a stray device does not decide."""
    return np.inf if parts is None else float(np.exp(np.mean([np.log(part @ part + 1e-8) for part in parts])))


def _weights(parts: Sequence[Array]) -> Array:
    sizes = np.array([np.linalg.norm(part) for part in parts])
    usual = np.quantile(sizes[sizes > 0], _GOOD_SHARE) if sizes.any() else 1.0
    return np.repeat(1 / np.hypot(1, sizes / (_STRAY * usual)), [len(part) for part in parts])


def _descend(
    objective: Objective, x: Array, parts: list[Array], active: Array, weights: Array, jacobian: Array, damping: float
) -> tuple[Array, list[Array], float, float]:
    """Several steps on one Jacobian, which Broyden's update keeps fresh. Also gives the share of the cost gained."""
    low, high = objective.space.low[active], objective.space.high[active]
    residuals = weights * np.concatenate(parts)
    first = cost = residuals @ residuals + x @ x
    failures = 0
    for _ in range(_STEPS_PER_JACOBIAN + 6):
        curvature, slope = jacobian.T @ jacobian, jacobian.T @ residuals + x[active]
        curvature += (1 + damping * len(parts)) * np.eye(len(active))
        room = np.maximum(low - x[active], -_LONGEST_STEP), np.minimum(high - x[active], _LONGEST_STEP)
        step = _bounded_step(curvature, slope, *room)
        if -slope @ step < 5e-4 * cost:
            damping /= 4
            break
        trial = x.copy()
        trial[active] += step
        tried = objective.residuals(trial)
        after = None if tried is None else weights * np.concatenate(tried)
        if after is not None and after @ after < 4 * cost:
            jacobian += np.outer(after - residuals - jacobian @ step, step / (step @ step))
        if tried is not None and after is not None and after @ after + trial @ trial < cost:
            x, parts, residuals, cost, damping = trial, tried, after, after @ after + trial @ trial, damping / 3
        else:
            damping, failures = max(4 * damping, 0.02), failures + 1
            if failures >= 3 and cost < first:
                damping /= 8
                break
    return x, parts, min(damping, 1e4), 1 - cost / first


def _bounded_step(curvature: Array, slope: Array, low: Array, high: Array) -> Array:
    """The minimum of a quadratic within a box."""
    from scipy.linalg import cholesky, solve_triangular
    from scipy.optimize import lsq_linear

    root = cholesky(curvature + 1e-12 * curvature.max() * np.eye(len(slope)))
    target = -solve_triangular(root, slope, trans="T")
    return np.clip(lsq_linear(root, target, (low, np.maximum(high, low + 1e-12)), method="bvls").x, low, high)
