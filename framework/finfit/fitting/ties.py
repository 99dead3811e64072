"""Parameters that an expression ties to others, as lmfit's `expr` does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

from finfit.base.declarations import Parameter
from finfit.base.errors import FinfitError
from finfit.base.expression import evaluate, names_in


@dataclass(frozen=True, kw_only=True)
class Tied(Parameter):
    """`expr` is in the device's own signs, so the names in `flipped` are turned before and after it.

    `helpers` are variables of the user's own that it uses, and `constants` the settings that it may use.
    """

    expr: str
    flipped: frozenset[str] = frozenset()
    helpers: tuple[Parameter, ...] = ()
    constants: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def at(self, values: Mapping[str, Any]) -> Any:
        own = {name: -value if name in self.flipped else value for name, value in {**self.constants, **values}.items()}
        value = evaluate(self.expr, own)
        value = np.clip(-value if self.name in self.flipped else value, self.min, self.max)
        return value if np.ndim(value) else float(value)


class Ties:
    """Those among a list of parameters, in an order in which each can be worked out."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.tied: list[Tied] = []
        self.helpers: list[Parameter] = []
        waiting = [parameter for parameter in parameters if isinstance(parameter, Tied)]
        if not waiting:
            return
        known = {parameter.name: parameter for parameter in parameters}
        for parameter in waiting:
            new = [helper for helper in parameter.helpers if helper.name not in known]
            known |= {helper.name: helper for helper in new}
            self.helpers += new
            waiting += [helper for helper in new if isinstance(helper, Tied)]
        uses = {parameter.name: names_in(parameter.expr) for parameter in waiting}
        for parameter in waiting:
            if lacking := [name for name in uses[parameter.name] if name not in known | dict(parameter.constants)]:
                raise FinfitError(f"{parameter.name} cannot be tied to {lacking[0]}, which is not fitted along with it")
        by_name = {parameter.name: parameter for parameter in waiting}
        self.tied = [by_name[name] for name in TopologicalSorter(uses).static_order() if name in by_name]

    def resolved(self, values: Mapping[str, Any]) -> dict[str, Any]:
        values = dict(values)
        for parameter in self.tied:
            values[parameter.name] = parameter.at(values)
        return values

    def declared(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Resolved, and without the helpers, of which the model knows nothing."""
        hidden = {helper.name for helper in self.helpers}
        return {name: value for name, value in self.resolved(values).items() if name not in hidden}
