"""`lmfit.Parameters` as the settings of a fit."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from finfit.base.declarations import Parameter, Quantity
from finfit.base.errors import UsageError


def as_settings(
    given: Mapping[str, Any], parameters: Iterable[Parameter], derived: Iterable[Quantity]
) -> dict[str, Any]:
    """Each `lmfit.Parameter` among the values as `name`, `name.start`, `name.min`, `name.max` and `name.expr`."""
    declared, figures = {item.name: item for item in parameters}, {item.name for item in derived}
    settings = {}
    for name, theirs in given.items():
        if not (hasattr(theirs, "vary") and hasattr(theirs, "expr")):
            settings[name] = theirs
        elif name in figures and name not in declared:
            if not theirs.expr:
                raise UsageError(f"{name} follows from the parameters, so it cannot be fixed or fitted")
        else:
            settings |= _guides(name, theirs, declared.get(name))
    return settings


def _guides(name: str, theirs: Any, ours: Parameter | None) -> dict[str, Any]:
    if not (theirs.expr or theirs.vary):
        return {name: theirs.value}
    bounds = {
        f"{name}.{end}": bound
        for end in ("min", "max")
        # `make_parameters` gives the declared bounds, which are an n device's and apply anyway.
        if math.isfinite(bound := getattr(theirs, end)) and bound != getattr(ours, end, None)
    }
    if theirs.expr:
        return {f"{name}.expr": theirs.expr, **bounds}
    start = {f"{name}.start": theirs.value} if math.isfinite(theirs.value) else {f"{name}.vary": True}
    return start | bounds
