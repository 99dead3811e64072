"""Information criteria, correlations and profile intervals of a fit."""

import math
from dataclasses import replace

from finfit.base.declarations import Parameter
from finfit.base.errors import Rejected
from finfit.fitting.engine import Fit
from finfit.results.result import FitSummary


def information_criteria(cost: float, points: int, free: int) -> tuple[float | None, float | None]:
    """AIC and BIC for Gaussian noise of unknown size. They compare only fits to the same points and weights."""
    if cost <= 0:
        return None, None
    misfit = points * math.log(cost / points)
    return misfit + 2 * free, misfit + math.log(points) * free


def summarize(fit: Fit, mirrored: bool, profile: bool) -> FitSummary:
    """With `mirrored`, the fit was made on a p device's mirror image, and the summary has its own signs."""
    sign = {parameter.name: -1 if mirrored and parameter.signed else 1 for parameter in fit.parameters}
    free = [parameter for parameter in fit.parameters if parameter.vary]
    correlations = {
        name: {other: sign.get(name, 1) * sign.get(other, 1) * value for other, value in row.items()}
        for name, row in fit.correlations.items()
    }
    intervals = {}
    for parameter in free if profile else ():
        if fit.stderr[parameter.name]:
            flip = sign[parameter.name]
            low, high = (_profile_limit(fit, parameter, side * flip) for side in (-1, 1))
            intervals[parameter.name] = (low and flip * low, high and flip * high)
    points = len(fit.residual)
    held = {p.name: sign[p.name] * fit.values[p.name] for p in fit.parameters if not p.vary}
    count = len(fit._problem.free)
    return FitSummary(points, count, *information_criteria(fit.cost, points, count), correlations, intervals, held)


def _profile_limit(fit: Fit, held: Parameter, side: int) -> float | None:
    """Where the cost, with the others fitted again, has risen to the 95 % level; None if it never does."""
    from scipy.optimize import brentq
    from scipy.stats import t

    spare = len(fit.residual) - sum(parameter.vary for parameter in fit.parameters)
    if spare < 1 or fit.cost <= 0:
        return None
    level = t.ppf(0.975, spare)
    best, error = fit.values[held.name], fit.stderr[held.name] or 0.0

    def value_at(distance: float) -> float:
        shift = side * distance * error
        return min(max(best * math.exp(min(shift / best, 50)) if held.log else best + shift, held.min), held.max)

    def excess(distance: float) -> float:
        values = {**fit.values, held.name: value_at(distance)}
        trial = [replace(p, start=values[p.name], vary=p.vary and p is not held) for p in fit.parameters]
        return math.sqrt(max(fit.refit(trial).cost / fit.cost - 1, 0.0) * spare) - level

    try:
        inner = 0.0
        for outer in (1.2 * level, 3 * level, 10 * level, 50 * level):
            if excess(outer) > 0:
                return value_at(brentq(excess, inner, outer, xtol=0.01))
            inner = outer
    except (Rejected, ValueError):
        pass
    return None
