"""Finds the parameters that fit a set of points."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

import finfit
from finfit import Array, Parameter
from finfit_plugins.ekv.equations import drain_current
from finfit_plugins.ekv.points import Points


def fit_points(points: Points, parameters: Sequence[Parameter], at_optimum: bool = False) -> finfit.Fit:
    free = [parameter for parameter in parameters if parameter.vary]
    if not (at_optimum or points.outputs) and (found := _unbounded_optimum(points, parameters)):
        parameters, at_optimum = [replace(p, start=found[p.name]) if p.vary else p for p in parameters], True
    return finfit.least_squares(
        partial(_predict, points),
        np.ones(len(points.i_d)),
        parameters,
        weights=points.weights,
        curve_lengths=[len(sweep) for sweep in points.sweeps],
        jacobian=lambda values: _with_derivatives(points, free, values)[1],
        at_optimum=at_optimum,
        max_evaluations=300,
    )


def _predict(points: Points, values: Mapping[str, float | Array]) -> Array:
    return points.scaled(drain_current(points.v_g, points.v_d, **values))


def _with_derivatives(
    points: Points, free: Sequence[Parameter], values: Mapping[str, float]
) -> tuple[Array, dict[str, Array]]:
    """The prediction and every forward difference in one call, which costs little more than one of them."""
    steps = [1e-7 * (p.typical or values[p.name]) for p in free]
    shifts = np.eye(len(free) + 1, len(free), -1) * steps
    rows = _predict(points, {**values, **{p.name: values[p.name] + shifts[:, k, None] for k, p in enumerate(free)}})
    return rows[0], {p.name: (rows[k + 1] - rows[0]) / steps[k] for k, p in enumerate(free)}


def _unbounded_optimum(points: Points, parameters: Sequence[Parameter]) -> dict[str, float] | None:
    """MINPACK's optimum, if it lies within the bounds, as it mostly does for transfer curves alone.

    On so few points, a bounded search spends most of its time on its own bookkeeping.
    """
    from scipy.optimize import leastsq

    start = {parameter.name: parameter.value for parameter in parameters}
    free = [parameter for parameter in parameters if parameter.vary]
    if not 0 < len(free) < len(points.i_d):
        return None

    def physical(x: Sequence[float]) -> dict[str, float]:
        return start | {p.name: np.exp(value) if p.log else value for p, value in zip(free, x, strict=True)}

    # MINPACK asks for the residual and then the Jacobian at nearly every point, and one call gives both.
    @lru_cache(maxsize=1)
    def linearise(*x: float) -> tuple[Array, Array]:
        values = physical(x)
        predicted, slopes = _with_derivatives(points, free, values)
        residual = (predicted - 1) * points.weights
        jacobian = np.array([slopes[p.name] * (values[p.name] if p.log else 1) for p in free]) * points.weights
        return np.where(np.isfinite(residual), residual, 1e3), jacobian

    x, _, report, _, status = leastsq(
        lambda x: linearise(*x)[0].copy(),
        [np.log(p.value) if p.log else p.value for p in free],
        Dfun=lambda x: linearise(*x)[1].copy(),
        col_deriv=True,
        full_output=True,
        ftol=1e-5,
        maxfev=40,
    )
    values = physical(x)
    sound = status in (1, 2, 3) and np.isfinite(report["fjac"]).all()
    return values if sound and all(p.min < values[p.name] < p.max for p in free) else None
