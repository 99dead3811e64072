"""A straight line through points, with errors from their scatter."""

from dataclasses import dataclass

import numpy as np

import finfit
from finfit import Array, Value


@dataclass(frozen=True)
class Line:
    """Through two points a line has no errors, and `r_squared` says nothing, so those are None."""

    slope: Value
    intercept: Value
    r_squared: float | None
    fit: finfit.Fit

    def at(self, x: Array) -> Array:
        return self.fit.values["intercept"] + self.fit.values["slope"] * x

    def traces(self, x: Array, name: str = "line") -> list[finfit.Trace]:
        band = self.fit.band(lambda values: values["intercept"] + values["slope"] * x)
        return [finfit.Trace(x, self.at(x), name, "band", band), finfit.Trace(x, self.at(x), name, "fit")]


def fit_line(x: Array, y: Array) -> Line:
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    spread, centred = x - x.mean(), y - y.mean()
    if np.ptp(x) == 0:
        raise finfit.Rejected("A line needs points at two different places.")
    slope = float(spread @ centred / (spread @ spread))
    size = float(np.abs(y).max()) or 1.0
    fit = finfit.least_squares(
        lambda values: values["intercept"] + values["slope"] * x,
        y,
        [
            finfit.Parameter("slope", default=slope, typical=size / float(np.ptp(x))),
            finfit.Parameter("intercept", default=float(y.mean() - slope * x.mean()), typical=size),
        ],
        jacobian=lambda values: {"slope": x, "intercept": 1.0},
        at_optimum=True,
    )
    total = float(centred @ centred)
    r_squared = 1 - float(fit.residual @ fit.residual) / total if len(np.unique(x)) > 2 and total > 0 else None
    estimates = fit.estimates()
    return Line(estimates["slope"], estimates["intercept"], r_squared, fit)
