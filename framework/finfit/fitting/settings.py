"""Where each setting and parameter of one run comes from: the user, then the device, then the default."""

import difflib
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from finfit.base.declarations import Parameter, Quantity, Setting, check_range
from finfit.base.errors import FinfitError, UsageError
from finfit.data.device import Device

_CONSTRAINTS = ("start", "min", "max")


def parse_settings(given: Mapping[str, Any], declared: Iterable[Quantity], owner: str) -> dict[str, Any]:
    """Check what a user set. `name` sets a setting or fixes a parameter; `name.start`, `name.min` and
    `name.max` guide a parameter's fit."""
    by_name = {item.name: item for item in declared}
    parsed = {}
    for key, value in given.items():
        name, _, constraint = key.partition(".")
        item = by_name.get(name) or by_name.get(name + "_")  # `lambda` for `lambda_`
        if item is None:
            close = difflib.get_close_matches(name, by_name, n=1)
            hint = f"did you mean {close[0]}?" if close else f"it has: {', '.join(by_name) or 'none'}"
            raise UsageError(f"{owner} has no setting or parameter '{name}'; {hint}")
        if constraint and not (isinstance(item, Parameter) and constraint in _CONSTRAINTS):
            raise UsageError(f"'{key}' is not understood: only a parameter takes .start, .min or .max")
        if value is None:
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
    return parsed


class Settings(Mapping[str, Any]):
    """The settings of one method for one device, by name and in their declared units.

    A parameter is in here too if it is held: fixed by the user, or declared with `vary=False`.
    `passed_over` has a warning for each fact of the device that could not be understood.
    """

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
        constrained = []
        for parameter in parameters:
            name = parameter.name
            start, low, high = (self._to_n_type(name, self._given.get(f"{name}.{key}")) for key in _CONSTRAINTS)
            if self._mirrored and parameter.signed:
                low, high = high, low
            low, high = parameter.min if low is None else low, parameter.max if high is None else high
            vary = name not in self._given and (start is not None or (parameter.vary and name not in hold))
            if name in self._given or (start is None and name in self._stated):
                start = self._values[name]
            elif start is None:
                start = hold.get(name, guess.get(name, parameter.value))
            if vary:
                if low >= high:
                    raise FinfitError(f"the bounds on {name} leave it no room")
                start = min(max(start if math.isfinite(start) else parameter.default, low), high)
            constrained.append(replace(parameter, start=float(start), min=low, max=high, vary=vary))
        return constrained

    def _to_n_type(self, name: str, value: Any) -> Any:
        flips = self._mirrored and value is not None and name in self._declared and self._declared[name].signed
        return 0.0 - value if flips else value
