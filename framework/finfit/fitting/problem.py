"""A least-squares problem in physical units, and its image in which every number is about 1.

A search needs that image. On a 3 fF value, lmfit returns a third of the truth with `success=True`, never leaves
its start, or takes the bounds for equal.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from finfit.base.declarations import Parameter
from finfit.base.errors import Rejected
from finfit.base.frozen import Array
from finfit.fitting.ties import Ties

Predict = Callable[[Mapping[str, float]], Array]
Jacobian = Callable[[Mapping[str, float]], Mapping[str, Any]]

STEP = 1e-5
_FORWARD_STEP = 1e-7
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
        self.ties = Ties(parameters)
        self.weights, self.analytic_jacobian = weights, None if self.ties.tied else jacobian
        everything = (*parameters, *self.ties.helpers)
        self.free = [parameter for parameter in everything if parameter.vary]
        self.names = [parameter.name for parameter in self.free]
        self.start = {parameter.name: float(parameter.value) for parameter in everything}
        weighted = measured if weights is None else measured * weights
        self.size = math.sqrt(weighted.dot(weighted) / max(len(weighted), 1)) or 1.0
        if not math.isfinite(self.size):
            raise Rejected("The data or its weights are not finite; leave those points out.")
        self.factor = (1.0 if weights is None else weights) / self.size
        self._log = [parameter.log and parameter.value > 0 for parameter in self.free]
        self._scales = self._find_scales()
        self.low = np.array([self.scaled(k, parameter.min) for k, parameter in enumerate(self.free)])
        self.high = np.array([self.scaled(k, parameter.max) for k, parameter in enumerate(self.free)])

    def restarted(self, x: Array, weights: Array | None) -> "ScaledProblem":
        """The same problem with other weights, starting from `x`."""
        values = self.all_values(x)
        parameters = [replace(parameter, start=values[parameter.name]) for parameter in self.parameters]
        return ScaledProblem(self.predict, self.measured, parameters, weights, self.analytic_jacobian)

    def scaled(self, k: int, value: float) -> float:
        start = self.start[self.names[k]]
        if self._log[k]:
            return 1 + math.log(value / start) if value > 0 else -math.inf
        return 1 + (value - start) / self._scales[k]

    def values(self, x: Array) -> dict[str, float]:
        """What the model takes."""
        return self._declared(self._untied(x))

    def all_values(self, x: Array) -> dict[str, float]:
        """With the helper variables of the user's constraints."""
        return self.ties.resolved(self._untied(x))

    def _declared(self, values: dict[str, float]) -> dict[str, float]:
        return self.ties.declared(values) if self.ties.tied else values

    def _untied(self, x: Array) -> dict[str, float]:
        values = dict(self.start)
        for parameter, log, scale, scaled in zip(self.free, self._log, self._scales, x.tolist(), strict=True):
            start, shift = values[parameter.name], scaled - 1
            value = start * math.exp(min(max(shift, -300), 300)) if log else start + scale * shift
            values[parameter.name] = min(max(value, parameter.min), parameter.max)
        return values

    def slopes(self, values: Mapping[str, float]) -> list[float]:
        """d(physical value)/d(scaled value) of each free parameter."""
        return [values[n] if log else s for n, log, s in zip(self.names, self._log, self._scales, strict=True)]

    def scale_residual(self, predicted: Array) -> Array:
        residual = (predicted - self.measured) * self.factor
        if residual.dot(residual) < 1e200:
            return residual
        return np.nan_to_num(residual, nan=_FAR_OFF, posinf=_FAR_OFF, neginf=-_FAR_OFF).clip(-1e100, 1e100)

    def predicted(self, values: Mapping[str, float]) -> Array:
        """With a value for each point, even if the model gives one for all."""
        return self.predict(values) + np.zeros(len(self.measured))

    def residual(self, x: Array) -> Array:
        return self.scale_residual(self.predict(self.values(x)))

    def jacobian(self, x: Array, values: Mapping[str, float] | None = None) -> Array:
        """`values` are those at `x`, if they are at hand."""
        if self.analytic_jacobian is None:
            return self.differences(self.residual, x)
        values = values or self.values(x)
        derivatives = self.analytic_jacobian(values)
        rows = np.empty((len(self.names), len(self.measured)))
        for k, (name, slope) in enumerate(zip(self.names, self.slopes(values), strict=True)):
            np.multiply(derivatives[name], slope, out=rows[k])
        rows *= self.factor
        return rows.T

    def quick_jacobian(self, x: Array, residual: Array) -> Array:
        """Good enough to search with: forward differences from a residual that is known."""
        if self.analytic_jacobian is not None:
            return self.jacobian(x)
        rows = np.empty((len(x), len(residual)))
        for k, row in enumerate(rows):
            moved = x.copy()
            moved[k] += _FORWARD_STEP if x[k] + _FORWARD_STEP <= self.high[k] else -_FORWARD_STEP
            row[:] = (self.residual(moved) - residual) / (moved[k] - x[k])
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
                base = self.scale_residual(self.predict(self._declared(self.start))) if base is None else base
                size = self._probe(parameter, size, base)
            scales.append(size)
        return scales

    def _probe(self, parameter: Parameter, size: float, base: Array) -> float:
        """The size of a parameter whose start may be zero, or nearly so, and so says nothing about it."""

        def effect(trial: float) -> float:
            step = trial * 1e-3 if parameter.value + trial * 1e-3 <= parameter.max else -trial * 1e-3
            try:
                moved = self.scale_residual(
                    self.predict(self._declared({**self.start, parameter.name: parameter.value + step}))
                )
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
