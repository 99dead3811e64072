"""Where each setting and parameter of one run comes from: the user, then the device, then the default."""

import difflib
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from finfit.base.declarations import Parameter, Quantity, Setting, check_range
from finfit.base.errors import FinfitError, UsageError
from finfit.base.expression import names_in
from finfit.base.frozen import changed
from finfit.data.device import Device
from finfit.fitting.ties import Tied

_VARY = Setting("vary", default=True)
_CONSTRAINTS = ("start", "min", "max")


def parse_settings(given: Mapping[str, Any], declared: Iterable[Quantity], owner: str) -> dict[str, Any]:
    """Check what a user set. `name` sets a setting or fixes a parameter; `name.start`, `name.min` and
    `name.max` guide a parameter's fit, `name.vary` frees one that is held, and `name.expr` ties it to others."""
    by_name = {item.name: item for item in declared}
    by_name |= {helper.name: helper for helper in _helpers(given, by_name)}
    parsed = {}
    for key, value in given.items():
        name, _, constraint = key.partition(".")
        item = by_name.get(name) or by_name.get(name + "_")  # `lambda` for `lambda_`
        if item is None:
            close = difflib.get_close_matches(name, by_name, n=1)
            hint = f"did you mean {close[0]}?" if close else f"it has: {', '.join(by_name) or 'none'}"
            raise UsageError(f"{owner} has no setting or parameter '{name}'; {hint}")
        if constraint and not (isinstance(item, Parameter) and constraint in (*_CONSTRAINTS, "vary", "expr")):
            raise UsageError(f"'{key}' is not understood: only a parameter takes .start, .min, .max, .vary or .expr")
        if value is None:
            continue
        if constraint in ("vary", "expr"):
            parsed[f"{item.name}.{constraint}"] = str(value) if constraint == "expr" else _VARY.parse(value)
            continue
        number = item.parse(value)
        if isinstance(item, Parameter) and not item.signed:
            check_range(item, number)
        parsed[f"{item.name}.{constraint}" if constraint else item.name] = number
    for name in by_name:
        low, high = parsed.get(f"{name}.min", -math.inf), parsed.get(f"{name}.max", math.inf)
        if low >= high:
            raise UsageError(f"{name}.min must be below {name}.max; to fix it, set {name} itself")
        if not low <= parsed.get(f"{name}.start", low) <= high:
            raise UsageError(f"{name}.start lies outside its bounds")
        if f"{name}.expr" in parsed and (name in parsed or f"{name}.start" in parsed):
            raise UsageError(f"{name} is tied by {name}.expr, so it cannot also be given a value")
    return parsed


def _helpers(given: Mapping[str, Any], declared: Mapping[str, Quantity]) -> list[Parameter]:
    """The variables of the user's own in constraints, such as `gap` in `v_th.expr=0.4+gap` with `gap.start=0.1`."""
    uses = {key[:-5]: names_in(str(text)) for key, text in given.items() if key.endswith(".expr") and text}
    if not uses:
        return []
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        raise UsageError(f"the constraints go round in a circle: {', '.join(error.args[1])}") from None
    own = [name for name in dict.fromkeys(name for names in uses.values() for name in names) if name not in declared]
    for name in own:
        if not given.keys() & {name, f"{name}.start", f"{name}.expr"}:
            raise UsageError(f"a constraint uses '{name}', which is no parameter; set {name} or {name}.start")
    return [Parameter(name, label=name, default=0.0) for name in own]


class Settings(Mapping[str, Any]):
    """The settings of one method for one device, by name and in their declared units.

    A parameter is in here too if it is held: fixed by the user, or declared with `vary=False`.
    `passed_over` has a warning for each fact of the device that could not be understood. `among_all` says that the user
    ran every method and not this one by name, so a method with little to say should be brief.
    """

    among_all = False

    def __init__(
        self,
        declared: Iterable[Setting | Parameter],
        given: Mapping[str, Any] | None = None,
        device: Device | None = None,
        mirrored: bool = False,
    ) -> None:
        self._declared = {item.name: item for item in declared}
        self._given = dict(given or {})
        self._mirrored = mirrored
        self._stated: dict[str, Any] = {}
        self.passed_over: list[str] = []
        facts = device.facts if device else {}
        for name, item in self._declared.items():
            if f"{name}.expr" in self._given:
                continue
            if name in self._given:
                self._stated[name] = self._given[name]
            elif name in facts and not (isinstance(item, Parameter) and item.vary):
                self._take_fact(item, facts[name])
        self._values = {
            name: self._to_n_type(name, self._stated[name]) if name in self._stated else item.default
            for name, item in self._declared.items()
            if name in self._stated or not (isinstance(item, Parameter) and item.vary)
        }

    def _take_fact(self, item: Setting | Parameter, stated: Any) -> None:
        try:
            value = item.parse(stated)
            if isinstance(item, Parameter) and not item.signed:
                check_range(item, value)
            self._stated[item.name] = value
        except UsageError as error:
            # A header's `mode: sweep` shares no more than its name with a method's choice of mode.
            if not (isinstance(item, Setting) and item.choices):
                self.passed_over.append(f"A fact of the device was not used ({error}).")

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def stated(self, name: str) -> bool:
        """Whether the user or the device gave this value, so that it is no mere default."""
        return name in self._stated

    def as_used(self) -> dict[str, Any]:
        """Every value and constraint, with the device's own signs."""
        return {**{name: self._to_n_type(name, value) for name, value in self._values.items()}, **self._given}

    def constrain(
        self,
        parameters: Sequence[Parameter],
        guess: Mapping[str, float] | None = None,
        hold: Mapping[str, float] | None = None,
    ) -> list[Parameter]:
        """The parameters ready to fit: started from `guess`, with those in `hold` fixed at its values,
        and the user's own starts, bounds and fixed values above both."""
        guess, hold = guess or {}, hold or {}
        constrained: list[Parameter] = []
        for parameter in parameters:
            name = parameter.name
            start, low, high = (self._to_n_type(name, self._given.get(f"{name}.{key}")) for key in _CONSTRAINTS)
            if self._mirrored and parameter.signed:
                low, high = high, low
            low, high = parameter.min if low is None else low, parameter.max if high is None else high
            if f"{name}.expr" in self._given:
                constrained.append(self._tied(replace(parameter, min=low, max=high, vary=False)))
                continue
            vary = self._given.get(f"{name}.vary", start is not None or (parameter.vary and name not in hold))
            vary = vary and name not in self._given
            if name in self._given or (start is None and name in self._stated):
                start = self._values.get(name, self._given.get(name))
            elif start is None:
                start = hold.get(name, guess.get(name, parameter.value))
            if vary:
                if low >= high:
                    raise FinfitError(f"the bounds on {name} leave it no room")
                start = min(max(start if math.isfinite(start) else parameter.default, low), high)
            constrained.append(changed(parameter, start=float(start), min=low, max=high, vary=vary))
        return constrained

    def _tied(self, parameter: Parameter) -> Tied:
        expr = self._given[f"{parameter.name}.expr"]
        own = [helper for helper in _helpers(self._given, self._declared) if helper.name in names_in(expr)]
        return Tied(
            **{field.name: getattr(parameter, field.name) for field in fields(Parameter)},
            expr=expr,
            flipped=frozenset(name for name, item in self._declared.items() if self._mirrored and item.signed),
            helpers=tuple(self.constrain(own)),
            constants={name: value for name, value in self._values.items() if isinstance(value, int | float)},
        )

    def __repr__(self) -> str:
        return (
            f"<Settings {', '.join(f'{name}={value}' for name, value in self._stated.items()) or 'at their defaults'}>"
        )

    def _to_n_type(self, name: str, value: Any) -> Any:
        flips = self._mirrored and value is not None and name in self._declared and self._declared[name].signed
        return 0.0 - value if flips else value
