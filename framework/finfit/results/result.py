"""What a method found for one device under one set of conditions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from finfit.base.display import html_table
from finfit.base.frozen import FrozenDict
from finfit.data.device import Device
from finfit.data.sweep import Sweep, describe_conditions
from finfit.results.flags import REJECTED, Flag, Status, in_order, status_of
from finfit.results.params import lmfit_parameters
from finfit.results.plot import Plot
from finfit.results.value import Value

if TYPE_CHECKING:
    import lmfit


@dataclass(frozen=True)
class FitSummary:
    """How a least-squares fit went. `intervals` holds 95 % profile intervals, if they were asked for.

    `held` has the value of each parameter that was not fitted.
    """

    points: int
    free_parameters: int
    aic: float | None
    bic: float | None
    correlations: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    intervals: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)
    held: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class MethodInfo:
    """How a method described itself. A result carries this, so that it can be shown without its plugin.

    `parameters` has the `min`, `max` and `signed` of each of its parameters.
    """

    title: str = ""
    about: str = ""
    equation: str = ""
    version: str = ""
    parameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, repr=False)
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

    @property
    def params(self) -> "lmfit.Parameters":
        """The fitted parameters with their errors and correlations, for `lmfit.fit_report` or another fit."""
        return lmfit_parameters(self)

    def __repr__(self) -> str:
        known = [f"{name} = {value}" for name, value in self.values.items() if value.value is not None]
        shown = ", ".join(known[:3] + ["…"] * (len(known) > 3))
        return f"<Result {self.method} of {self.device.name}, {self.status}: {shown}>"

    def _repr_html_(self) -> str:
        caption = ", ".join(filter(None, (f"{self.method} of {self.device.name}", self.conditions_text, self.status)))
        rows = [(name, value.label, value, value.budget_text or value.note) for name, value in self.values.items()]
        return html_table(caption, ("Key", "Value", "", "Budget"), rows, self.messages)

    def __getitem__(self, name: str) -> Value:
        return self.values[name]

    @property
    def conditions_text(self) -> str:
        """`V_B = 0 V, T = 300 K`."""
        return describe_conditions({k: v for k, v in self.conditions.items() if (k, v) != ("v_s", 0)}, self.units)
