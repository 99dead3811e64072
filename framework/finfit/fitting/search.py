"""The search for the optimum.

On fits as small as ours, lmfit and SciPy spend most of their time on bookkeeping, and a second on being imported.
So a plain bounded Levenberg-Marquardt goes first, and SciPy's trust region takes over where that does not settle.
"""

import math
from typing import Literal

import numpy as np

from finfit.base.frozen import Array
from finfit.fitting.problem import ScaledProblem

# The search ends when the next step would gain less than this in χ², which is 0.003 standard errors.
_CHI_SQUARED_LEFT = 1e-5
_LEAST_STEP = 1e-11
_MOST_ROUNDS = 80
_RIDGE = 1e-14


def search(problem: ScaledProblem, max_evaluations: int | None = None) -> tuple[Array, bool]:
    """The scaled optimum, and whether the search converged."""
    x, ending = _levenberg_marquardt(problem, min(_MOST_ROUNDS, max_evaluations or _MOST_ROUNDS))
    if ending == "settled" or (max_evaluations or math.inf) <= _MOST_ROUNDS:
        return x, ending == "settled"
    starts = [x, np.ones(len(x))] if ending == "astray" and not max_evaluations else [x]
    ends = [_trust_region(problem, start, max_evaluations or 400 * (len(x) + 1)) for start in starts]
    return min(ends, key=lambda end: _cost(problem.residual(end[0])) * (1 if end[1] else 1 + 1e-6))


def _cost(residual: Array) -> float:
    return float(residual.dot(residual))


def _levenberg_marquardt(problem: ScaledProblem, rounds: int) -> tuple[Array, Literal["settled", "stuck", "astray"]]:
    """It is astray if it runs out of rounds, or ends on a plateau where a parameter has lost its effect."""
    low, high = problem.low, problem.high
    x, identity = np.ones(len(low)), np.eye(len(low))
    residual = problem.residual(x)
    cost, damping, reach, sizes = _cost(residual), 1e-4, 1.0, np.zeros(len(x))
    strongest, bounds = sizes.tolist(), list(zip(low.tolist(), high.tolist(), strict=True))
    for _ in range(rounds):
        jacobian = problem.quick_jacobian(x, residual)
        gradient, normal = residual.dot(jacobian), jacobian.T.dot(jacobian)
        effects = normal.diagonal().tolist()
        if not math.isfinite(sum(effects)):
            return x, "astray"
        strongest = list(map(max, strongest, effects))
        lost = any(now < 1e-14 * most for now, most in zip(effects, strongest, strict=True))
        places = zip(x.tolist(), gradient.tolist(), bounds, strict=True)
        loose = [not (at <= least if slope > 0 else slope < 0 and at >= most) for at, slope, (least, most) in places]
        if not all(loose):
            gradient, normal = gradient * loose, normal * np.outer(loose, loose)
        sizes = np.maximum(0.3 * sizes, normal.diagonal())
        # The second term keeps a parameter that has almost no effect from taking over the step.
        scaling = identity * (sizes + (1e-10 * max(sizes.tolist()) + 1e-300))
        newton = -np.linalg.solve(normal + _RIDGE * scaling, gradient)
        settled = -float(newton.dot(gradient)) * len(residual) <= _CHI_SQUARED_LEFT * cost
        growth = 2.0
        while True:
            step = newton if settled else -np.linalg.solve(normal + damping * scaling, gradient)
            if (longest := max(map(abs, step.tolist()))) > reach and not settled:
                damping = max(damping * 4, 1e-9)
                continue
            trial = np.minimum(np.maximum(x + step, low), high)
            trial_residual = problem.residual(trial)
            gained = cost - _cost(trial_residual)
            if settled or not longest > _LEAST_STEP:
                # With no step left that helps, this is a kink, the rounding of exact data, or a valley too narrow.
                stuck = not settled and cost > 1e-20 * len(residual) and float(np.abs(newton).max()) > 1e-6
                x = trial if gained > 0 and longest <= reach else x
                return x, "astray" if lost else "stuck" if stuck else "settled"
            if gained > 0:
                break
            damping, growth = max(damping * growth, 1e-9), 2 * growth
        step = trial - x
        quality = gained / max(-float(step.dot(2 * gradient + normal.dot(step))), 1e-300)
        damping *= max(0.1, 1 - (2 * min(quality, 1.0) - 1) ** 3)
        reach = max(reach, 2 * longest) if quality > 0.5 else reach
        x, residual, cost = trial, trial_residual, cost - gained
    return x, "astray"


def _trust_region(problem: ScaledProblem, start: Array, max_evaluations: int) -> tuple[Array, bool]:
    from scipy.optimize import least_squares

    try:
        outcome = least_squares(
            problem.residual,
            start,
            problem.jacobian if problem.analytic_jacobian else "2-point",
            (problem.low, problem.high),
            x_scale="jac",
            ftol=1e-10,
            xtol=1e-10,
            gtol=1e-14,
            max_nfev=max_evaluations,
        )
    except (ValueError, np.linalg.LinAlgError):  # The derivatives are not finite there.
        return start, False
    better = 2 * outcome.cost <= _cost(problem.residual(start))
    return (outcome.x if better else start), bool(outcome.success)
