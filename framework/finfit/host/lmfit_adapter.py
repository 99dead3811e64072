"""An existing `lmfit.Model` as a finfit Model."""

import inspect
import math
from collections.abc import Mapping, Sequence
from typing import Any

from finfit.base.declarations import Parameter, Quantity
from finfit.base.errors import UsageError
from finfit.base.quantities import QUANTITIES
from finfit.host.model import Model


def from_lmfit(
    model: Any,
    output: str | Quantity = "i_d",
    *,
    inputs: Sequence[str | Quantity] | None = None,
    name: str | None = None,
    units: Mapping[str, str] | None = None,
    signed: Sequence[str] = (),
    sweep: Mapping[str, str] | None = None,
) -> Model:
    """Defaults, bounds and `guess` are taken over, and parameters given by an expression become derived figures.

    `inputs` says what the independent variables are, in order, unless they are named like quantities already.
    `units` goes by parameter, and `signed` names those that change sign for a p device.
    """
    units = units or {}
    # lmfit counts a keyword with a default that is no number among the independent variables.
    variables = [
        v
        for v in model.independent_vars
        if v not in (*getattr(model, "independent_vars_defvals", ()), *_options(model))
    ]
    variables = variables or model.independent_vars[:1]
    inputs = list(inputs or variables)
    if len(inputs) != len(variables):
        raise UsageError(f"the model has the independent variables {', '.join(variables)}; give an input for each")

    def declare(item: str | Quantity) -> Quantity:
        return item if isinstance(item, Quantity) else QUANTITIES.get(item) or Quantity(item, units.get(item, ""))

    function = getattr(model, "func", None)
    plain = function is not None and function.__name__.isidentifier() and not function.__name__.startswith("_")
    if not (name or plain):
        raise UsageError("give this model a name")
    adapted = _Adapted(model, dict(zip(variables, map(declare, inputs), strict=True)), declare(output))
    adapted.name = name or model.func.__name__
    adapted.title = adapted.name.replace("_", " ").capitalize()
    adapted.__doc__ = (plain and inspect.getdoc(function)) or f"The lmfit model {model.name}."
    adapted.sweep = sweep or {item.name: "0.02:1:0.02" if not k else "1" for k, item in enumerate(adapted.columns)}
    adapted.nan_policy = model.nan_policy
    theirs = model.make_params()
    adapted.parameters = [
        Parameter(key, units.get(key, ""), default=_default(p), min=p.min, max=p.max, vary=p.vary, signed=key in signed)
        for key, p in theirs.items()
        if not p.expr
    ]
    adapted.derived = [Quantity(key, units.get(key, ""), signed=key in signed) for key, p in theirs.items() if p.expr]
    return adapted


def _options(model: Any) -> dict[str, Any]:
    """Keywords such as `form="erf"`, of the model and of its parts."""
    return {key: value for part in model.components for key, value in part.opts.items()}


def _default(parameter: Any) -> float:
    """lmfit's -inf stands for "no value"."""
    value = parameter.value if math.isfinite(parameter.value) else 1.0
    return float(min(max(value, parameter.min), parameter.max))


class _Adapted(Model):
    def __init__(self, model: Any, variables: Mapping[str, Quantity], output: Quantity) -> None:
        self._model, self._variables, self._output = model, variables, output
        self.inputs = self.columns = list(variables.values())
        self.output = output

    def _their_inputs(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {variable: values[item.name] for variable, item in self._variables.items()}

    def evaluate(self, **values: Any) -> Any:
        numbers = {parameter.name: values[parameter.name] for parameter in self.parameters}
        if any(item.name in self._model.param_names for item in self.derived):
            numbers |= self.derive(**values)
        return self._model.eval(**numbers, **self._their_inputs(values))

    def guess(self, **values: Any) -> dict[str, float]:
        try:
            inputs = self._their_inputs(values)
            # lmfit's own signature calls the first one x, whatever the model calls it.
            if "x" in inspect.signature(self._model.guess).parameters:
                inputs.setdefault("x", next(iter(inputs.values())))
            guessed = self._model.guess(values[self._output.name], **inputs)
        except NotImplementedError:
            return {}
        return {name: parameter.value for name, parameter in guessed.items() if math.isfinite(parameter.value)}

    def derive(self, **values: Any) -> dict[str, float]:
        if not self.derived:
            return {}
        theirs = self._model.make_params()
        for parameter in self.parameters:
            theirs[parameter.name].set(values[parameter.name])
        theirs.update_constraints()
        return {item.name: theirs[item.name].value for item in self.derived}
