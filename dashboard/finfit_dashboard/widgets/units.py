"""The units in which numbers are shown, and typed."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from finfit import Parameter, Quantity, Setting
from finfit.base.facts import is_bare
from finfit.base.tolerance import tolerance_of
from finfit.base.units import engineering_unit

# For a field that has no default to go by.
_USUAL_SIZES = {"m": 1e-9, "m^2": 1e-12, "F": 1e-12, "A": 1e-9, "A/m": 1.0}
_PLAIN_SPELLING = str.maketrans({"µ": "u", "Ω": "ohm", "²": "^2"})


class Unit(NamedTuple):
    """`text` is `factor` times the declared unit."""

    factor: float
    text: str

    def heading(self, label: str) -> str:
        return f"{label} ({self.text})" if self.text else label

    def written(self, value: Any) -> str:
        """A number, with any tolerance, as text that parses to it again."""
        if not isinstance(value, float):
            return str(value)
        spread = f"±{tolerance_of(value) / self.factor:.10g}" * bool(tolerance_of(value))
        return f"{value / self.factor:.10g}{spread} {self.text * (self.factor != 1)}".strip()

    def read(self, typed: str) -> str:
        """What was typed, with this unit after a bare number, so that it means the same wherever it goes."""
        if self.text.endswith("A/µm") and re.fullmatch(r"[-+\d.eE ]+[fpnuµm]", typed):
            return f"{typed}A/um"  # Beside µA/µm, 500u is not 500 µA/m.
        if not is_bare(typed) or self.factor == 1:
            return typed
        number, *spread = re.split(r"(?=±|\+/?-)", typed.strip(), maxsplit=1)
        return f"{number.strip()} {self.text.translate(_PLAIN_SPELLING)}{''.join(spread)}"


def unit_for(unit: str, values: Iterable[Any]) -> Unit:
    """One for a whole column, which suits its middle value."""
    sizes = np.abs(np.asarray(values if hasattr(values, "dtype") else list(values), dtype=float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    return Unit(*engineering_unit(float(np.median(sizes)) if len(sizes) else _USUAL_SIZES.get(unit, 1.0), unit))


def within_reach(unit: Unit, numbers: Any, reach: float = 1e15) -> Unit:
    """The browser's table shows a number beyond 2⁵³, such as a doping, as a fault; so its power goes into the unit."""
    largest = np.abs(numbers[np.isfinite(numbers)]).max(initial=0.0) / unit.factor
    if largest < reach:
        return unit
    power = int(np.log10(largest))
    return Unit(unit.factor * 10.0**power, f"1e{power} {unit.text}".strip())


def field_unit(declared: Quantity) -> Unit:
    """The unit in a field's label. A bias stays in volts, and a threshold is in millivolts."""
    if not isinstance(declared, Parameter | Setting):
        return Unit(*engineering_unit(1.0, declared.unit))
    default = declared.default if isinstance(declared.default, int | float) else None
    size = abs(default or getattr(declared, "typical", None) or 0.0)
    if declared.unit == "V":
        size = 0.1 if isinstance(declared, Parameter) and size < 1 else 1.0
    return unit_for(declared.unit, [size])
