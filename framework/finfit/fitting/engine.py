"""Least squares in physical units, with errors and the warnings that every method shares."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from finfit.base.declarations import Parameter
from finfit.base.errors import Rejected
from finfit.base.frozen import Array
from finfit.fitting.covariance import Covariance, estimate_covariance
from finfit.fitting.diagnostics import systematic_misfit
from finfit.fitting.problem import Jacobian, Predict, ScaledProblem, search
from finfit.results.result import Value


def least_squares(
    predict: Predict,
    measured: ArrayLike,
    parameters: Sequence[Parameter],
    *,
    weights: ArrayLike | None = None,
    curve_lengths: Sequence[int] = (),
    jacobian: Jacobian | None = None,
    at_optimum: bool = False,
    max_evaluations: int | None = None,
) -> "Fit":
    """Fit `predict(values)` to `measured`. `Settings.constrain` gives the parameters their starts.

    `weights` multiply the residuals; only their ratios matter. `curve_lengths` says how `measured` divides
    into curves, so that noise is told from misfit. `jacobian(values)` returns d(prediction)/d(parameter) by
    name. `at_optimum` skips the search, for a method that has found the optimum in its own way.
    """
    measured = np.asarray(measured, dtype=float)
    weights = None if weights is None else np.broadcast_to(np.asarray(weights, dtype=float), measured.shape)
    free = sum(parameter.vary for parameter in parameters)
    if len(measured) < max(free, 1):
        raise Rejected(f"{len(measured)} points cannot determine {free} parameters; widen the window or fix some.")
    if not np.isfinite(measured if weights is None else measured * weights).all():
        raise Rejected("The data or its weights are not finite; leave those points out.")
    with np.errstate(all="ignore"):
        problem = ScaledProblem(predict, measured, parameters, weights, jacobian)
        x, converged = (np.ones(free), True) if at_optimum or not free else search(problem, max_evaluations)
        return Fit(problem, x, converged, curve_lengths)


class Fit:
    """The outcome of `least_squares`. `values` and `stderr` cover every parameter; an unknown error is None.

    `residual` is measured minus predicted, unweighted, and `rms` its root mean square. `warnings` names
    parameters at a bound or not determined, a search that did not converge, and a systematic residual.
    """

    def __init__(self, problem: ScaledProblem, x: Array, converged: bool, curve_lengths: Sequence[int]) -> None:
        self._problem, self._x = problem, x
        self.parameters = problem.parameters
        self.converged = converged
        self.values = problem.values(x)
        self.predicted = problem.predict(self.values) + np.zeros(len(problem.measured))
        self.residual = problem.measured - self.predicted
        self.rms = math.sqrt(self.residual @ self.residual / len(self.residual))
        if not math.isfinite(self.rms):
            raise Rejected("The model is not finite on this data; try other start values or a narrower window.")
        self._scaled_residual = problem.scale_residual(self.predicted)
        self._misfit = systematic_misfit(self._scaled_residual, curve_lengths)
        self.stderr: dict[str, float | None] = dict.fromkeys(self.values)
        self._notes = {parameter.name: "fixed" for parameter in self.parameters if not parameter.vary}
        self._covariance: Covariance | None = None
        self.warnings = list(self._judge_parameters()) if problem.free else []
        if not converged:
            self.warnings.insert(0, "The search did not converge; try other start values or fewer free parameters.")
        if self._misfit:
            self.warnings.append(self._misfit)

    @property
    def systematic(self) -> bool:
        """Whether the residual is far above the noise."""
        return self._misfit is not None

    def estimates(self) -> dict[str, Value]:
        """Every parameter as a Value, ready for a Finding."""
        return {
            name: Value(value, self.stderr[name], note=self._notes.get(name, "")) for name, value in self.values.items()
        }

    def propagate(self, function: Callable[[Mapping[str, float]], Any]) -> Value:
        """A figure computed from the parameters, with the error that their covariance gives it."""
        with np.errstate(all="ignore"):
            value = function(self.values)
        if value is None or isinstance(value, bool | np.bool_):
            return Value(value)  # type: ignore[arg-type]
        return Value(value, float(self.band(function)))

    def band(self, function: Callable[[Mapping[str, float]], Any]) -> Array:
        """The standard error of a number or a whole curve computed from the parameters; NaN where unknown."""
        covariance = self._covariance
        with np.errstate(all="ignore"):
            if covariance is None or covariance.matrix is None:
                return np.full(np.shape(function(self.values)), np.nan)
            gradient = self._problem.differences(
                lambda x: np.asarray(function(self._problem.values(x)), dtype=float), self._x
            )
            variance = np.einsum("...i,ij,...j->...", gradient, covariance.matrix, gradient)
            return np.where(covariance.determines(gradient), np.sqrt(variance), np.nan)

    @cached_property
    def correlations(self) -> dict[str, dict[str, float]]:
        """Between the parameters that have an error."""
        if self._covariance is None or self._covariance.matrix is None:
            return {}
        matrix = self._covariance.matrix.tolist()
        known = [(k, name) for k, name in enumerate(self._problem.names) if self.stderr[name]]
        return {
            name: {other: matrix[k][j] / math.sqrt(matrix[k][k]) / math.sqrt(matrix[j][j]) for j, other in known}
            for k, name in known
        }

    @property
    def cost(self) -> float:
        """The sum of the squared weighted residuals."""
        return float(self._scaled_residual @ self._scaled_residual) * self._problem.size**2

    def refit(self, parameters: Sequence[Parameter]) -> "Fit":
        """The same data and model, fitted with other starts, bounds or fixed values."""
        problem = self._problem
        return least_squares(
            problem.predict, problem.measured, parameters, weights=problem.weights, jacobian=problem.analytic_jacobian
        )

    def _judge_parameters(self) -> Iterator[str]:
        problem = self._problem
        covariance = self._covariance = estimate_covariance(problem.jacobian(self._x), self._scaled_residual)
        determined = covariance.determines(np.eye(len(problem.free)))
        slopes = problem.slopes(self.values)
        gaps = np.minimum(self._x - problem.low, problem.high - self._x).tolist()
        entangled = []
        for k, parameter in enumerate(problem.free):
            name, label = parameter.name, f"{parameter.label} ({parameter.name})"
            spread = 0.0 if covariance.matrix is None else math.sqrt(max(covariance.matrix[k, k], 0.0))
            if covariance.no_effect[k]:
                self._notes[name] = "has no effect on this data"
                yield f"{label} has no effect on this data, so its value means nothing; fix it."
            elif gaps[k] < max(1e-6, 1e-3 * min(spread, 1.0)):
                self._notes[name] = "at a bound"
                yield f"{label} is at a bound, so it has no error bar; widen the bound or fix it."
            elif not determined[k]:
                self._notes[name] = "not determined by this data"
                entangled.append(label)
            elif spread:
                error = self.stderr[name] = spread * abs(slopes[k])
                usual = 0.0 if parameter.log else parameter.typical or abs(parameter.default)
                # Zero within its error is a finding, unless the error also exceeds any usual value.
                if error > max(abs(self.values[name]), usual):
                    yield f"{label} is poorly determined: its error exceeds its value; fix it or add data."
        if entangled:
            yield f"This data cannot separate {' and '.join(entangled)}; fix one of them or add other curves."
        if covariance.matrix is None:
            yield "There are no more points than parameters, so the errors are unknown; add points."
