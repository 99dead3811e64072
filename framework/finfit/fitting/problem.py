"""A least-squares problem in physical units, and its image in which every number is about 1.

lmfit needs that image. On a 3 fF value it returns a third of the truth with `success=True`, never leaves
its start, or takes the bounds for equal.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from finfit.base.declarations import Parameter
from finfit.base.frozen import Array

Predict = Callable[[Mapping[str, float]], Array]
Jacobian = Callable[[Mapping[str, float]], Mapping[str, Any]]

STEP = 1e-5
_FAR_OFF = 1e8


class ScaledProblem:
    """Each free parameter is 1 at its start, and moves by about 1 when it changes by its own size."""

    def __init__(
        self,
        predict: Predict,
        measured: Array,
        parameters: Sequence[Parameter],
        weights: Array | None = None,
        jacobian: Jacobian | None = None,
    ) -> None:
        self.predict, self.measured, self.parameters = predict, measured, tuple(parameters)
        self.weights, self.analytic_jacobian = weights, jacobian
        self.free = [parameter for parameter in parameters if parameter.vary]
        self.names = [parameter.name for parameter in self.free]
        self.start = {parameter.name: float(parameter.value) for parameter in parameters}
        weighted = measured if weights is None else measured * weights
        self.size = math.sqrt(weighted @ weighted / max(len(weighted), 1)) or 1.0
        self.factor = (1.0 if weights is None else weights) / self.size
        self._log = [parameter.log and parameter.value > 0 for parameter in self.free]
        self._scales = self._find_scales()
        self.low = np.array([self.scaled(k, parameter.min) for k, parameter in enumerate(self.free)])
        self.high = np.array([self.scaled(k, parameter.max) for k, parameter in enumerate(self.free)])

    def restarted(self, x: Array, weights: Array | None) -> "ScaledProblem":
        """The same problem with other weights, starting from `x`."""
        values = self.values(x)
        parameters = [replace(parameter, start=values[parameter.name]) for parameter in self.parameters]
        return ScaledProblem(self.predict, self.measured, parameters, weights, self.analytic_jacobian)

    def scaled(self, k: int, value: float) -> float:
        start = self.start[self.names[k]]
        if self._log[k]:
            return 1 + math.log(value / start) if value > 0 else -math.inf
        return 1 + (value - start) / self._scales[k]

    def values(self, x: Array) -> dict[str, float]:
        values = dict(self.start)
        for parameter, log, scale, shift in zip(self.free, self._log, self._scales, (x - 1).tolist(), strict=True):
            start = values[parameter.name]
            value = start * math.exp(min(max(shift, -300), 300)) if log else start + scale * shift
            values[parameter.name] = min(max(value, parameter.min), parameter.max)
        return values

    def slopes(self, values: Mapping[str, float]) -> list[float]:
        """d(physical value)/d(scaled value) of each free parameter."""
        return [values[n] if log else s for n, log, s in zip(self.names, self._log, self._scales, strict=True)]

    def scale_residual(self, predicted: Array) -> Array:
        residual = (predicted - self.measured) * self.factor
        if residual @ residual < 1e200:
            return residual
        return np.nan_to_num(residual, nan=_FAR_OFF, posinf=_FAR_OFF, neginf=-_FAR_OFF).clip(-1e100, 1e100)

    def residual(self, x: Array) -> Array:
        return self.scale_residual(self.predict(self.values(x)))

    def jacobian(self, x: Array) -> Array:
        if self.analytic_jacobian is None:
            return self.differences(self.residual, x)
        values = self.values(x)
        derivatives = self.analytic_jacobian(values)
        rows = np.empty((len(self.names), len(self.measured)))
        for row, name, slope in zip(rows, self.names, self.slopes(values), strict=True):
            row[:] = derivatives[name] * (slope * self.factor)
        return rows.T

    def differences(self, function: Callable[[Array], Any], x: Array) -> Array:
        """Central differences that never step past a bound, with the parameters along the last axis."""
        columns = []
        for k in range(len(x)):
            above, below = x.copy(), x.copy()
            above[k], below[k] = min(x[k] + STEP, self.high[k]), max(x[k] - STEP, self.low[k])
            columns.append((np.asarray(function(above)) - function(below)) / (above[k] - below[k]))
        return np.stack(columns, axis=-1)

    def _find_scales(self) -> list[float]:
        scales = []
        base = None
        for parameter, log in zip(self.free, self._log, strict=True):
            size = max(abs(parameter.value), parameter.typical or 0.0)
            if not (log or parameter.typical):
                base = self.scale_residual(self.predict(self.start)) if base is None else base
                size = self._probe(parameter, size, base)
            scales.append(size)
        return scales

    def _probe(self, parameter: Parameter, size: float, base: Array) -> float:
        """The size of a parameter whose start may be zero, or nearly so, and so says nothing about it."""

        def effect(trial: float) -> float:
            step = trial * 1e-3 if parameter.value + trial * 1e-3 <= parameter.max else -trial * 1e-3
            try:
                moved = self.scale_residual(self.predict({**self.start, parameter.name: parameter.value + step}))
            except (ArithmeticError, ValueError):
                return math.inf
            return 1e3 * float(np.sqrt(np.mean((moved - base) ** 2)))

        span = parameter.max - parameter.min
        first = trial = size or min(abs(parameter.default) or 1.0, span)
        change = effect(trial)
        while not size and change > 100 and trial > 1e-40:
            trial /= 100
            change = effect(trial)
        ceiling = min(span, max(abs(parameter.default), 1.0) if size else 1e24)
        while change < 1e-4 and trial < ceiling:
            larger = min(trial * 100, ceiling)
            if (change := effect(larger)) > 1e4:  # off a plateau, and not in proportion
                return first
            trial = larger
        return trial if change > 0 else first


def search(problem: ScaledProblem, max_evaluations: int | None = None) -> tuple[Array, bool]:
    """The scaled optimum, and whether the search converged."""
    import lmfit

    parameters = lmfit.Parameters()
    for k in range(len(problem.free)):
        parameters.add(f"x{k}", 1.0, min=problem.low[k], max=problem.high[k])
    best_cost, best = math.inf, np.ones(len(problem.free))

    def position(trial: lmfit.Parameters) -> Array:
        return np.array([parameter.value for parameter in trial.values()], dtype=float)

    def residual(trial: lmfit.Parameters) -> Array:
        # When lmfit runs out of evaluations it returns its last trial, which need not be its best.
        nonlocal best_cost, best
        x = position(trial)
        scaled = problem.residual(x)
        if (cost := float(scaled @ scaled)) < best_cost:
            best_cost, best = cost, x
        return scaled

    jacobian = (lambda trial: problem.jacobian(position(trial))) if problem.analytic_jacobian else "2-point"
    outcome = lmfit.Minimizer(residual, parameters, nan_policy="propagate").least_squares(
        max_nfev=max_evaluations or 400 * (len(problem.free) + 1),
        jac=jacobian,
        x_scale="jac",
        ftol=1e-10,
        xtol=1e-10,
        gtol=1e-14,
    )
    return best, bool(outcome.success and not outcome.aborted)
