"""What a method found for one device under one set of conditions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from finfit.base.frozen import FrozenDict
from finfit.data.device import Device
from finfit.data.sweep import Sweep, describe_conditions
from finfit.results.flags import REJECTED, Flag, Status, in_order, status_of
from finfit.results.plot import Plot
from finfit.results.value import Value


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

    `status` and `messages` follow from `flags`.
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
    flags: tuple[Flag, ...] = ()

    def __post_init__(self) -> None:
        for name in ("conditions", "values", "sources", "settings", "units"):
            object.__setattr__(self, name, FrozenDict(getattr(self, name)))
        if self.flags and not self.messages:
            flags = in_order(self.flags)
            vars(self).update(flags=flags, status=status_of(flags), messages=tuple({f.text: 0 for f in flags}))

    @property
    def all_flags(self) -> tuple[Flag, ...]:
        """`flags`, or for a result that was stored with messages alone, a Flag for each of those."""
        if self.flags:
            return self.flags
        first = {"ok": "note", "warning": "warning", "rejected": "warning"}[self.status]
        return tuple(
            Flag(REJECTED if self.status == "rejected" and not k else "stored", text, (), "note" if k else first)  # type: ignore[arg-type]
            for k, text in enumerate(self.messages)
        )

    def warnings_on(self, *names: str) -> list[Flag]:
        """The warnings that touch any of these values."""
        return [flag for flag in self.all_flags if flag.level == "warning" and flag.touches(*names)]

    def with_flags(self, *flags: Flag) -> "Result":
        """A copy with these flags in front of its own, and the status and messages that follow."""
        return replace(self, flags=(*flags, *self.all_flags), messages=())

    def __getitem__(self, name: str) -> Value:
        return self.values[name]

    @property
    def conditions_text(self) -> str:
        """`V_B = 0 V, T = 300 K`."""
        return describe_conditions({k: v for k, v in self.conditions.items() if (k, v) != ("v_s", 0)}, self.units)
