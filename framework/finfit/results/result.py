"""What a method found for one device under one set of conditions."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from finfit.base.frozen import FrozenDict
from finfit.base.units import format_number
from finfit.data.device import Device
from finfit.data.sweep import Sweep, describe_conditions
from finfit.results.plot import Plot

Status = Literal["ok", "warning", "rejected"]


def _is_plain_error(stderr: object) -> bool:
    return stderr is None or (type(stderr) is float and 0 < stderr < math.inf)


@dataclass(frozen=True)
class Value:
    """A number, or a yes/no verdict, with its standard error. What is not known is None, and `note` says why.

    A method leaves `unit` and `label` empty: the host takes them from its declarations.
    """

    value: float | None
    stderr: float | None = None
    unit: str = ""
    _: KW_ONLY
    label: str = ""
    note: str = ""

    def __post_init__(self) -> None:
        value: Any = self.value
        if type(value) is float and math.isfinite(value) and _is_plain_error(self.stderr):
            return
        value = value.item() if hasattr(value, "item") else value
        if value is not None and not isinstance(value, int):
            value = float(value) if math.isfinite(value) else None
        known = value is not None and self.stderr is not None and 0 < self.stderr < math.inf
        object.__setattr__(self, "value", value)
        object.__setattr__(self, "stderr", float(self.stderr or 0) if known else None)

    def __str__(self) -> str:
        return format_number(self.value, self.unit, self.stderr)


@dataclass(frozen=True)
class FitSummary:
    """How a least-squares fit went. `intervals` holds 95 % profile intervals, if they were asked for."""

    points: int
    free_parameters: int
    aic: float | None
    bic: float | None
    correlations: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    intervals: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)


@dataclass(frozen=True)
class MethodInfo:
    """How a method described itself. A result carries this, so that it can be shown without its plugin."""

    title: str = ""
    about: str = ""
    equation: str = ""
    version: str = ""


@dataclass(frozen=True)
class Result:
    """Values with units and errors, a status with its reasons, plots, and all that reproduces them.

    `sources` maps each file's name to the SHA-256 of its bytes. `settings` holds every setting as it was used.
    A prediction also has the `curves` that it computed, and the `units` of their columns and of its conditions.
    """

    method: str
    device: Device
    conditions: Mapping[str, Any]
    values: Mapping[str, Value]
    status: Status = "ok"
    messages: tuple[str, ...] = ()
    sources: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    info: MethodInfo = field(default=MethodInfo(), repr=False)
    fit: FitSummary | None = None
    plots: tuple[Plot, ...] = field(default=(), compare=False, repr=False)
    curves: tuple[Sweep, ...] = field(default=(), compare=False, repr=False)
    units: Mapping[str, str] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        for name in ("conditions", "values", "sources", "settings", "units"):
            object.__setattr__(self, name, FrozenDict(getattr(self, name)))

    def __getitem__(self, name: str) -> Value:
        return self.values[name]

    @property
    def conditions_text(self) -> str:
        """`V_B = 0 V, T = 300 K`."""
        return describe_conditions({k: v for k, v in self.conditions.items() if (k, v) != ("v_s", 0)}, self.units)
