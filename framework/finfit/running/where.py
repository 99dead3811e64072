"""`where`: choosing curves by their conditions and facts, and points by a window."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from finfit.base.errors import UsageError
from finfit.base.facts import fact_name, tag_value
from finfit.base.frozen import Array
from finfit.base.quantities import QUANTITIES, quantity, same_value
from finfit.base.units import parse_number
from finfit.data.sweep import Sweep

OUTSIDE_WINDOW = "outside the window"


@dataclass(frozen=True)
class Filter:
    """Either some `choices`, or the range from `low` to `high`.

    `labels` are the choices as a tag would hold them. `meant` is the filter on the fact that the name is a
    spelling of, which serves where nothing bears the name itself.
    """

    name: str
    choices: tuple[Any, ...] = ()
    low: float = -math.inf
    high: float = math.inf
    labels: tuple[Any, ...] = ()
    meant: "Filter | None" = None

    @property
    def text(self) -> str:
        if self.choices:
            return str(self.choices[-1])
        return ":".join(f"{end:g}" if math.isfinite(end) else "" for end in (self.low, self.high))

    def allows(self, value: Any) -> bool:
        if self.choices:
            return any(same_value(self.name, _number_if_bare(value), choice) for choice in self.choices)
        if not isinstance(value := _number_if_bare(value), int | float):
            return False
        return self.low <= value <= self.high or any(same_value(self.name, value, v) for v in (self.low, self.high))

    def allows_tag(self, value: Any) -> bool:
        """Wafer 1.10 is not wafer 1.1, nor lot 10001 lot 10002."""
        return value in self.labels or str(value) in self.labels if self.labels else self.allows(value)

    def allows_points(self, values: Array) -> Array:
        if self.choices:
            return np.array([self.allows(value) for value in values.tolist()], dtype=bool)
        slack = 1e-6 * np.abs(values)
        return (values >= self.low - slack) & (values <= self.high + slack)


def parse_where(where: Mapping[str, Any]) -> list[Filter]:
    """Each value is one value, `a,b,c`, or a range `low:high` or `(low, high)` with either end open."""
    filters = []
    for name, given in where.items():
        try:
            if fact_name(name) == name:
                filters.append(_filter(name, given))
            else:
                filters.append(_under_either_name(name, given))
        except (UsageError, TypeError) as error:
            raise UsageError(f"where {name}: {error}") from None
    return filters


def _under_either_name(name: str, given: Any) -> Filter:
    try:
        own = _filter(name, given)
    except UsageError:
        return _filter(fact_name(name), given)
    with suppress(UsageError):
        return replace(own, meant=_filter(fact_name(name), given))
    return own


def _filter(name: str, given: Any) -> Filter:
    unit = quantity(name).unit
    ends = given.split(":") if isinstance(given, str) and name != "name" else given
    if isinstance(ends, list | tuple) and len(ends) == 2:
        low, high = (None if end in ("", None) else parse_number(end, unit) for end in ends)
        low, high = sorted((-math.inf if low is None else low, math.inf if high is None else high))
        return Filter(name, low=low, high=high)
    parts = given.split(",") if isinstance(given, str) else [given]
    numeric = bool(unit) or name in QUANTITIES
    choices = [parse_number(part, unit) if numeric else _number_if_bare(part) for part in parts]
    labels = [part if name == "name" else tag_value(name, part) for part in parts]
    return Filter(name, (*choices, given), labels=(*labels, str(given)))


def _number_if_bare(value: Any) -> Any:
    if isinstance(value, str) and "_" not in value:
        with suppress(ValueError):
            return float(value)
    return value


def apply_where(sweeps: Sequence[Sweep], filters: Sequence[Filter]) -> list[Sweep]:
    """The sweeps of one device that pass, with the points outside a window left out."""
    chosen = list(sweeps)
    for rule in filters:
        if rule.meant and not any(rule.name in sweep or rule.name in sweep.device.tags for sweep in chosen):
            rule = rule.meant
        # `v_d=0.05` means the curves taken at that bias, not one point of each curve that passes through it.
        whole_curves = bool(rule.choices) and any(rule.name in sweep.conditions for sweep in chosen)
        passed = []
        for sweep in chosen:
            if rule.name not in sweep.data:
                is_label = rule.name not in sweep.conditions and (rule.name in sweep.device.tags or rule.name == "name")
                if (rule.allows_tag if is_label else rule.allows)(_stated(sweep, rule.name)):
                    passed.append(sweep)
            elif not whole_curves and (inside := rule.allows_points(sweep[rule.name])).any():
                passed.append(sweep.leave_out(~inside, OUTSIDE_WINDOW))
        chosen = passed
    return chosen


def _stated(sweep: Sweep, name: str) -> Any:
    if name in sweep.conditions:
        return sweep.conditions[name]
    return 0.0 if name in ("v_b", "v_s") else sweep.device.facts.get(name)
