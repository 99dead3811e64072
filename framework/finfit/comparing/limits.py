"""Limits on values, and which values meet them."""

from collections.abc import Mapping
from typing import Any

from finfit.base.errors import UsageError
from finfit.base.units import format_number, parse_number
from finfit.host.registry import Registry
from finfit.results.value import Value

Limit = tuple[float | None, float | None]


def parse_limits(given: Mapping[str, Any], registry: Registry) -> dict[str, Limit]:
    """Each is `"low:high"` or `(low, high)` with either end open. A bare number is in the value's own unit."""
    limits = {}
    for name, both in given.items():
        unit = registry.reported(name).unit
        ends = both.split(":") if isinstance(both, str) else both
        if not isinstance(ends, list | tuple) or len(ends) != 2 or all(end in ("", None) for end in ends):
            raise UsageError(f"a limit is low:high with either end open, such as {name}=0.43:0.55; not '{both}'")
        try:
            low, high = (None if end in ("", None) else parse_number(end, unit) for end in ends)
        except UsageError as error:
            raise UsageError(f"the limit on {name}: {error}") from None
        limits[name] = (high, low) if low is not None and high is not None and low > high else (low, high)
    return limits


def breach(value: Value, limit: Limit) -> str:
    """`below 430 mV`, or "" for a value that is within the limit or unknown."""
    low, high = limit
    if value.value is not None and low is not None and value.value < low:
        return f"below {format_number(low, value.unit)}"
    if value.value is not None and high is not None and value.value > high:
        return f"above {format_number(high, value.unit)}"
    return ""


def is_marginal(value: Value, limit: Limit) -> bool:
    """Whether the verdict is within two uncertainties of changing."""
    return any(abs(float(value) - end) < 2 * (value.uncertainty or 0.0) for end in limit if end is not None)
