"""Finds the parameters that fit a set of points."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

import finfit
from finfit import Array, Parameter
from finfit_plugins.ekv.equations import drain_current
from finfit_plugins.ekv.points import Points


def fit_points(points: Points, parameters: Sequence[Parameter], loss: str, at_optimum: bool = False) -> finfit.Fit:
    free = [parameter for parameter in parameters if parameter.vary]
    return finfit.least_squares(
        partial(_predict, points),
        np.ones(len(points.i_d)),
        parameters,
        weights=points.weights,
        curve_lengths=[len(sweep) for sweep in points.sweeps],
        jacobian=partial(_derivatives, points, free),
        at_optimum=at_optimum,
        max_evaluations=300,
        loss=loss,
    )


def _predict(points: Points, values: Mapping[str, float | Array]) -> Array:
    return points.scaled(drain_current(points.v_g, points.v_d, **values))


def _derivatives(points: Points, free: Sequence[Parameter], values: Mapping[str, float]) -> dict[str, Array]:
    """Every forward difference in one call, which costs little more than one of them."""
    names, steps = [p.name for p in free], np.array([[1e-7 * (p.typical or values[p.name])] for p in free])
    trials = np.eye(len(free), len(free) + 1, 1) * steps + np.array([[values[name]] for name in names])
    rows = _predict(points, {**values, **dict(zip(names, trials[:, :, None], strict=True))})
    return dict(zip(names, (rows[1:] - rows[0]) / steps, strict=True))
