"""A number with all that we know can be wrong with it."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from finfit.base.frozen import FrozenDict
from finfit.base.units import format_number

NOISE = "noise"
_BOUNDS = {"an upper bound": "≤", "a lower bound": "≥"}
_NO_BUDGET: Mapping[str, float] = FrozenDict()


@dataclass(frozen=True, repr=False)
class Value:
    """A number, or a yes/no verdict. What is not known is None, and `note` says why.

    `stderr` covers noise. `budget` holds the 1σ parts of `uncertainty`: `noise`, which is always `stderr`,
    `model` for how far the value moves with the window or a nearby model, and each given fact by its name.
    A method leaves `unit` and `label` empty: the host takes them from its declarations.
    """

    value: float | None
    stderr: float | None = None
    unit: str = ""
    _: KW_ONLY
    label: str = ""
    note: str = ""
    budget: Mapping[str, float] = field(default_factory=lambda: _NO_BUDGET, hash=False)

    def __post_init__(self) -> None:
        value: Any = self.value
        if type(value) is not float or not math.isfinite(value):
            value = value.item() if hasattr(value, "item") else value
            if value is not None and not isinstance(value, int):
                value = float(value) if math.isfinite(value) else None
        budget = _NO_BUDGET
        if value is not None and (self.stderr is not None or self.budget):
            parts = {NOISE: None, **self.budget, NOISE: self.stderr}  # noqa: F602 (noise comes first, and is stderr)
            budget = FrozenDict({name: float(p) for name, p in parts.items() if p is not None and 0 < p < math.inf})
        vars(self).update(value=value, stderr=budget.get(NOISE), budget=budget)

    @property
    def uncertainty(self) -> float | None:
        """The 1σ total of the budget."""
        return math.hypot(*self.budget.values()) or None

    def widened(self, **parts: float | None) -> "Value":
        """A copy with these parts added to the budget, in quadrature where it has them: `widened(model=0.004)`."""
        added = {name: math.hypot(self.budget.get(name, 0.0), part) for name, part in parts.items() if part}
        return replace(self, stderr=added.get(NOISE, self.stderr), budget={**self.budget, **added}) if added else self

    def scaled(self, factor: float) -> "Value":
        """The value times an exact factor, with its whole budget."""
        budget = {name: part * abs(factor) for name, part in self.budget.items()}
        value = None if self.value is None else self.value * factor
        return replace(self, value=value, stderr=budget.get(NOISE), budget=budget)

    @property
    def bound(self) -> str:
        """`≤` or `≥` for a number whose note starts with `an upper bound` or `a lower bound`, and else ""."""
        if not self.note or self.value is None:
            return ""
        return next((sign for words, sign in _BOUNDS.items() if self.note.startswith(words)), "")

    @property
    def budget_text(self) -> str:
        """`model 40 mV, noise 3 mV`, the largest part first."""
        parts = sorted(self.budget.items(), key=lambda item: -item[1])
        return ", ".join(f"{name} {format_number(float(f'{part:.2g}'), self.unit)}" for name, part in parts)

    def __float__(self) -> float:
        return math.nan if self.value is None else float(self.value)

    def __str__(self) -> str:
        return f"{self.bound} {format_number(self.value, self.unit, self.uncertainty)}".lstrip()

    def __repr__(self) -> str:
        return f"<Value {self}>"
