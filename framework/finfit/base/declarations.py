"""What a plugin declares. Forms, tables, plots and the command line are all built from these."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

from finfit.base.errors import UsageError
from finfit.base.units import format_number, parse_number

_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Quantity:
    """A named number with a unit: a column of data, a plot's axis, or a value that a method reports.

    In `label`, `V_th` is drawn with a subscript. `signed` marks what changes sign between an n and a p
    device. `log` marks what spans decades.
    """

    name: str
    unit: str = ""
    label: str = ""
    _: KW_ONLY
    about: str = ""
    signed: bool = False
    log: bool = False

    def __post_init__(self) -> None:
        if not self.label:
            object.__setattr__(self, "label", self.name.replace("_", " ").strip().capitalize())

    def __repr__(self) -> str:
        default = f" = {self.default}" if hasattr(self, "default") else ""
        return f"<{type(self).__name__} {self.name}{default}{' ' * bool(self.unit)}{self.unit}>"

    def parse(self, given: Any) -> Any:
        """What a user typed or a file said, as a value in the declared unit."""
        try:
            value = parse_number(given, self.unit)
        except (UsageError, TypeError) as error:
            raise UsageError(f"{self.name}: {error}") from None
        if math.isnan(value):
            raise UsageError(f"{self.name}: '{given}' is not a number")
        return value


@dataclass(frozen=True, kw_only=True, repr=False)
class Parameter(Quantity):
    """A number in an equation that a fit can vary, in physical units and as for an n device.

    `default` serves predictions, and fits that have no guess; `start` is where a fit begins instead.
    With `vary=False` it is held at the device's fact of the same name, or else at `default`.
    `log=True` fits its logarithm. `typical` is its usual size, for one that may be near zero.
    """

    default: float
    min: float = -math.inf
    max: float = math.inf
    vary: bool = True
    start: float | None = None
    typical: float | None = None

    @property
    def value(self) -> float:
        return self.default if self.start is None else self.start


@dataclass(frozen=True, kw_only=True, repr=False)
class Setting(Quantity):
    """A choice or a constant that is never fitted. Its type is that of `default`, or a float if that is None.

    A default of None means "not known" or "found from the data".
    """

    default: float | int | bool | str | None = None
    choices: tuple[Any, ...] = ()
    min: float = -math.inf
    max: float = math.inf

    def parse(self, given: Any) -> Any:
        if self.choices:
            text = f"{given:g}" if isinstance(given, float) else str(given).strip().lower()
            for choice in self.choices:
                if str(choice).lower() == text:
                    return choice
            raise UsageError(f"{self.name}: '{given}' is not one of {', '.join(map(str, self.choices))}")
        if isinstance(self.default, bool):
            if str(given).lower() not in _BOOLEANS:
                raise UsageError(f"{self.name}: '{given}' is neither true nor false")
            return _BOOLEANS[str(given).lower()]
        if isinstance(self.default, str):
            return str(given)
        value = super().parse(given)
        check_range(self, value)
        if isinstance(self.default, int):
            if not value.is_integer():
                raise UsageError(f"{self.name}: '{given}' is not a whole number")
            return int(value)
        return value


def check_range(declared: Parameter | Setting, value: float) -> None:
    if value < declared.min:
        raise UsageError(f"{declared.name} must be at least {format_number(declared.min, declared.unit)}")
    if value > declared.max:
        shown = [format_number(number, declared.unit) for number in (declared.max, value)]
        raise UsageError(f"{declared.name} must be at most {shown[0]}, not {shown[1]}; is its unit missing?")


@dataclass(frozen=True)
class Sample:
    """A folder of example files that the dashboard offers with one click, and settings that suit them."""

    title: str
    path: Path
    about: str = field(default="", repr=False)
    settings: Mapping[str, Any] = field(default_factory=dict)
