"""What a fitted law predicts at the conditions of use."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from finfit import Array, Settings, Value
from finfit_plugins.aging.bti import pulses
from finfit_plugins.aging.bti.declarations import LIMITS, TEN_YEARS
from finfit_plugins.aging.bti.law import Law
from finfit_plugins.aging.bti.wear import Clock, FreshDevice, ReadOut
from finfit_plugins.aging.common.current import threshold_shifts
from finfit_plugins.aging.common.series import rising_branch

# ln of the odds at which the data rules one voltage law out.
_DECISIVE = np.log(1000)
_SPENT = "by then the law has left the range in which the current is known"


@dataclass(frozen=True, eq=False)
class Forecast:
    """`oxide` is the law of N_ox beside that of D_it. `blocked` says why the law cannot reach these conditions."""

    law: Law
    oxide: Law | None
    voltage: float | None
    settings: Settings
    blocked: str

    @property
    def quantity(self) -> str:
        return self.law.histories[0].quantity

    @property
    def clock(self) -> str:
        return self.law.histories[0].clock

    @property
    def keys(self) -> tuple[str, ...]:
        """Those of the forecast's values."""
        if self.clock == "dose":
            return "dose_to_limit", "dose_to_limit_low", "dose_to_limit_high"
        return "lifetime", "lifetime_low", "lifetime_high", *(item.name for item in TEN_YEARS.values())

    @property
    def limit(self) -> float:
        return float(self.settings[LIMITS[self.quantity].name])

    @property
    def pulse(self) -> tuple[float, float]:
        return self.settings["period"], 1.0 if self.clock == "dose" else self.settings["duty"]

    @property
    def first_time(self) -> float:
        return min(float(history.time[history.time > 0].min()) for history in self.law.histories)

    @property
    def last_time(self) -> float:
        return max(float(history.time.max()) for history in self.law.histories)

    @property
    def fresh(self) -> FreshDevice | None:
        """The fresh device that was measured nearest to the temperature of use."""
        measured = [history.fresh for history in self.law.histories if history.fresh]
        use = self.law.temperature or 0.0
        return min(measured, key=lambda fresh: abs(fresh.temperature - use), default=None)

    @cached_property
    def exponential(self) -> "Forecast | None":
        """The same under the exponential voltage law."""
        if not self.law.exponential:
            return None
        return replace(self, law=self.law.exponential, oxide=self.oxide and (self.oxide.exponential or self.oxide))

    @property
    def favoured(self) -> str:
        """The voltage law that the data singles out, or ""."""
        odds = self.law.log_odds
        return "power" if odds > _DECISIVE else "exponential" if odds < -_DECISIVE else ""

    @property
    def under_each_law(self) -> list["Forecast"]:
        return [self, self.exponential] if self.exponential and self.favoured != "power" else [self]

    def law_error(self, figure: Callable[["Forecast"], float]) -> float:
        """Half the way to the other law's figure where either law may hold, and all of it where only the other does."""
        return abs(figure(self.under_each_law[-1]) - figure(self)) * (1.0 if self.favoured else 0.5)

    def band(self, time: Array) -> tuple[Array, Array]:
        """|y| at the ends of the pulses, and the half-width of the 95 % interval of its logarithm."""
        from scipy.special import stdtrit

        size = abs(self.law.at_one_second(self.voltage)) * pulses.envelope(time, self.law.n, *self.pulse)
        errors = self.law.log_errors(time, self.voltage)
        noise = stdtrit(self.law.freedom, 0.975) * errors.pop("noise")
        return size, np.sqrt(noise**2 + 1.96**2 * sum(error**2 for error in errors.values()))

    @cached_property
    def lifetime(self) -> float:
        return pulses.time_to_reach(self.limit / abs(self.law.at_one_second(self.voltage)), self.law.n, *self.pulse)

    @cached_property
    def read_out(self) -> ReadOut | None:
        return self.fresh.read_out if self.fresh and self.quantity == "d_it" else None

    @property
    def gives_current(self) -> bool:
        return not self.blocked and bool(self.quantity == "delta_i_on" or self.read_out or self._shifted_curve())

    def current_loss(self, clock: Clock) -> Array:
        y = self._growth(self.law, clock)
        if self.read_out:
            return self.read_out.current_loss(self._growth(self.oxide, clock), y)
        if not (curve := self._shifted_curve()):
            return np.where(y < 1, y, np.nan)
        v_g, log_current, read = curve
        return -np.expm1(np.interp(read - y, v_g, log_current, np.nan, np.nan) - np.interp(read, v_g, log_current))

    def _growth(self, law: Law | None, clock: Clock) -> Array:
        return law.at_one_second(self.voltage) * clock(law.n) if law else np.zeros(())

    def _shifted_curve(self) -> tuple[Array, Array, float] | None:
        """For a law of ΔV_th, the fresh curve that it shifts and the gate voltage at which that is read."""
        history = self.law.histories[0]
        if self.quantity != "delta_v_th" or history.sweeps[0].swept != "v_g":
            return None
        v_g, log_current = rising_branch(history.sweeps[0])
        return v_g, log_current, min(float(history.sweeps[-1]["v_g"].max()), v_g[-1])

    def _after_ten_years(self, scale: float = 1.0, oxide_scale: float = 1.0) -> dict[str, float]:
        def clock(n: float) -> Array:
            return pulses.envelope(10 * pulses.YEAR, n, *self.pulse)

        y = scale * float(self._growth(self.law, clock))
        if self.read_out:
            n_ox = oxide_scale * float(self._growth(self.oxide, clock))
            shift = threshold_shifts(self.read_out.aged(n_ox, y))["delta_v_th"]
            return {"d_it": y, "delta_v_th": shift, "delta_i_on": float(self.read_out.current_loss(n_ox, y))}
        loss = {"delta_i_on": float(self.current_loss(lambda n: scale * clock(n)))} if self.gives_current else {}
        return {self.quantity: y, **loss}

    def ten_year_values(self) -> dict[str, Value]:
        if self.blocked or self.clock == "dose":
            return {}
        spreads = [law.log_errors(10 * pulses.YEAR, self.voltage) if law else {} for law in (self.law, self.oxide)]
        best = {one: one._after_ten_years() for one in self.under_each_law}
        moved = self._after_ten_years(1.01), self._after_ten_years(1.0, 1.01)

        def estimate(name: str) -> Value:
            figure = best[self][name]
            if not np.isfinite(figure) or (name == "delta_i_on" and figure >= 1):
                return Value(None, note=_SPENT)
            budget = {"voltage_law": self.law_error(lambda one: best[one][name])}
            for other, errors in zip(moved, spreads, strict=True):
                # The two laws come from the same curves, so their errors may add.
                for cause, error in errors.items():
                    budget[cause] = budget.get(cause, 0.0) + 100 * abs(other[name] - figure) * float(error)
            if name != self.quantity:
                budget.pop("eot", None)  # It turned volts into charge, and cancels on the way back.
            return Value(figure, budget["noise"], budget=budget)

        values = {TEN_YEARS[name].name: estimate(name) for name in best[self]}
        if self.quantity == "delta_v_fb":
            return values
        why = "it needs currents or transfer curves; try `finfit predict bti`"
        return {"delta_i_on_10y": Value(None, note=why), **values}
