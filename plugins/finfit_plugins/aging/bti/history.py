"""One device's degradation against time or dose, whatever it was read from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import finfit
from finfit import Array, Flag, Result, Sweep, Value
from finfit_plugins.aging.bti.wear import FreshDevice

QUANTITIES = ("d_it", "delta_v_th", "delta_i_on", "delta_v_fb")
CLOCKS = ("stress_time", "recovery_time")
# No law is expected to hold better than this, however quiet the curves.
_LAW_ERROR = 0.02


@dataclass(frozen=True, eq=False)
class History:
    """One device under one stress. `y` is `quantity` in n-type form, at times of `clock`, which may be a dose.

    `error` gives the points' relative sizes of error; None means in proportion to `y`. With `floating`, `y` is a
    loss of current against one noisy reading, which the fit may correct. `common` holds, by cause, the errors that
    move all the points together, and `results` are the fits of another method that the points come from.
    """

    sweeps: Sequence[Sweep]
    clock: str
    quantity: str
    time: Array
    y: Array
    error: Array | None = None
    floating: bool = False
    common: Mapping[str, Array] = field(default_factory=dict)
    fresh: FreshDevice | None = None
    n_ox: "History | None" = None
    flags: Sequence[Flag] = ()
    results: Sequence[Result] = ()

    @classmethod
    def of_values(cls, fresh: Sweep, values: Mapping[Sweep, Value], clock: str, quantity: str) -> "History":
        """From each stressed curve's change since the fresh one, whose noise they all share."""
        known = {sweep: value for sweep, value in values.items() if value.value is not None}
        time = np.array([sweep.conditions[clock] for sweep in known])
        y = np.array([float(value) for value in known.values()])
        causes = dict.fromkeys(["noise", *(cause for value in known.values() for cause in value.budget)])
        parts = {cause: np.array([value.budget.get(cause, 0.0) for value in known.values()]) for cause in causes}
        error = np.hypot(parts["noise"], _LAW_ERROR * y).clip(1e-30)
        parts["noise"] = np.full(len(y), min(parts["noise"], default=0.0) / 2**0.5)
        return cls([fresh, *values], clock, quantity, time, y, error, common=parts)

    @property
    def device(self) -> finfit.Device:
        return self.sweeps[-1].device

    def condition(self, name: str) -> Any:
        return self.sweeps[-1].conditions.get(name)

    def grows(self, sign: float) -> bool:
        """Whether most points, at two times or more, show degradation of this sign."""
        harmed = (sign * self.y > 0) & (self.time > 0)
        return len(np.unique(self.time[harmed])) >= 2 and harmed.sum() >= 0.6 * (self.time > 0).sum()

    def after_start(self) -> "History":
        kept = self.time >= 0 if self.floating else self.time > 0
        error = None if self.error is None else self.error[kept]
        common = {cause: part[kept] for cause, part in self.common.items()}
        return replace(self, time=self.time[kept], y=self.y[kept], error=error, common=common)

    @property
    def end(self) -> float:
        """When the stress or recovery ended, which may be after the last usable point."""
        return float(self.sweeps[-1][self.clock].max())

    @property
    def voltage(self) -> float | None:
        return abs(self.condition("v_stress") or 0.0) or None
