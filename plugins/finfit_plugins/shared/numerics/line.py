"""A straight line through points, with errors from their scatter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

import finfit
from finfit import Array, Value
from finfit_plugins.shared.numerics.budgets import carried


@dataclass(frozen=True)
class Line:
    """Through two points a line has no errors, and `r_squared` says nothing, so those are None."""

    slope: Value
    intercept: Value
    r_squared: float | None
    fit: finfit.Fit
    weights: Array | None = None

    def at(self, x: Array) -> Array:
        return self.fit.values["intercept"] + self.fit.values["slope"] * x

    def traces(self, x: Array, name: str = "line") -> list[finfit.Trace]:
        band = self.fit.band(lambda values: values["intercept"] + values["slope"] * x)
        return [finfit.Trace(x, self.at(x), name, "band", band), finfit.Trace(x, self.at(x), name, "fit")]


def fit_line(x: Array, y: Array, errors: Array | None = None) -> Line:
    """Points weigh by their `errors`, together with whatever scatter about the line those do not explain."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    centred = y - y.mean()
    if np.ptp(x) == 0:
        raise finfit.Rejected("A line needs points at two different places.")
    weights = _weights(x, y, errors)
    slope, intercept = np.polyfit(x - x.mean(), y, 1, w=weights).tolist()
    size = float(np.abs(y).max()) or 1.0
    fit = finfit.least_squares(
        lambda values: values["intercept"] + values["slope"] * x,
        y,
        [
            finfit.Parameter("slope", default=slope, typical=size / float(np.ptp(x))),
            finfit.Parameter("intercept", default=intercept - slope * float(x.mean()), typical=size),
        ],
        jacobian=lambda values: {"slope": x, "intercept": 1.0},
        weights=weights,
        curve_lengths=[1] * len(x),
        at_optimum=True,
    )
    total = float(centred @ centred)
    r_squared = 1 - float(fit.residual @ fit.residual) / total if len(np.unique(x)) > 2 and total > 0 else None
    estimates = fit.estimates()
    return Line(estimates["slope"], estimates["intercept"], r_squared, fit, weights)


def line_through(x: Array, points: Sequence[Value]) -> Line:
    """A line through values, whose slope and intercept carry those values' budgets."""
    line = fit_line(x, np.array([float(point) for point in points]), np.array([p.uncertainty or 0.0 for p in points]))
    weights = np.ones(len(x)) if line.weights is None else line.weights
    slope, middle = (
        np.linalg.pinv(np.vander((x - x.mean()) / np.ptp(x), 2) * weights[:, None]) * weights / [[np.ptp(x)], [1]]
    )
    noise = np.array([point.stderr or 0.0 for point in points])
    # The larger of two estimates of one noise would be too large, so the scatter counts only where it shows more.
    if noise.all() and not beyond_chance(line.fit.residual / noise, 2, sigmas=1.3):
        line = replace(line, slope=Value(line.slope.value), intercept=Value(line.intercept.value))
    intercept = carried(line.intercept, points, middle - slope * x.mean())
    return replace(line, slope=carried(line.slope, points, slope), intercept=intercept)


def beyond_chance(misses: Array, parameters: int, sigmas: float) -> bool:
    """Whether misses, each in units of its error, are as unlikely from noise as a normal deviate above `sigmas`."""
    spare = len(misses) - parameters
    if spare < 1:
        return False
    # Wilson and Hilferty's form of the χ² quantile.
    spread = (2 / (9 * spare)) ** 0.5
    return bool(misses @ misses > spare * (1 - spread**2 + sigmas * spread) ** 3)


def _weights(x: Array, y: Array, errors: Array | None) -> Array | None:
    if errors is None or len(x) < 3 or not (errors > 0).all():
        return None
    misses = y - np.polyval(np.polyfit(x - x.mean(), y, 1, w=1 / errors), x - x.mean())
    # Misses are counted against each point's own error, so that one very uncertain point cannot pass for scatter.
    inverse = errors**-2.0
    scatter = max(float(inverse @ misses**2) - (len(x) - 2), 0.0) / float(inverse.sum())
    return 1 / np.sqrt(errors**2 + scatter)
