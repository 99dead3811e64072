"""What a fitted law predicts at the conditions of use."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import finfit
from finfit import Array, Quantity, Settings, Value
from finfit_plugins.aging.bti import pulses
from finfit_plugins.aging.bti.declarations import LIFETIME, LIMITS, TEN_YEARS
from finfit_plugins.aging.bti.law import Law
from finfit_plugins.aging.bti.wear import Clock, ReadOut
from finfit_plugins.aging.trapped_charge.fresh import Fresh
from finfit_plugins.aging.trapped_charge.model import threshold_shifts
from finfit_plugins.aging.trapped_charge.series import rising_branch

OUTPUTS = (
    LIFETIME,
    Quantity("lifetime_low", "s", "Lifetime, at least", log=True, about="The lower end of its 95 % interval."),
    Quantity("lifetime_high", "s", "Lifetime, at most", log=True, about="The upper end of its 95 % interval."),
    Quantity("extrapolation", "dec", "Extrapolation", about="Decades from the measured times to the lifetime."),
    *TEN_YEARS.values(),
)
_FAR_DECADES = 3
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
    def limit(self) -> float:
        return float(self.settings[LIMITS[self.quantity].name])

    @property
    def pulse(self) -> tuple[float, float]:
        return self.settings["period"], self.settings["duty"]

    @property
    def first_time(self) -> float:
        return min(float(history.time[history.time > 0].min()) for history in self.law.histories)

    @property
    def last_time(self) -> float:
        return max(float(history.time.max()) for history in self.law.histories)

    @property
    def fresh(self) -> Fresh | None:
        """The fresh device that was measured nearest to the temperature of use."""
        measured = [history.fresh for history in self.law.histories if history.fresh and history.fresh.strong]
        use = self.law.temperature or 0.0
        return min(measured, key=lambda fresh: abs(fresh.channel.facts["temperature"] - use), default=None)

    def band(self, time: Array) -> tuple[Array, Array]:
        """|y| at the ends of the pulses, and the half-width of the 95 % interval of its logarithm."""
        from scipy.stats import t

        size = abs(self.law.at_one_second(self.voltage)) * pulses.envelope(time, self.law.n, *self.pulse)
        return size, t.ppf(0.975, self.law.freedom) * self.law.log_size(time, self.voltage)[1]

    @cached_property
    def lifetime(self) -> float:
        return pulses.time_to_reach(self.limit / abs(self.law.at_one_second(self.voltage)), self.law.n, *self.pulse)

    @cached_property
    def read_out(self) -> ReadOut | None:
        if self.quantity != "d_it" or not (fresh := self.fresh):
            return None
        return ReadOut(fresh.channel.stack(fresh.values), fresh.curve.v_g[-1], fresh.curve.v_d, fresh.values["theta"])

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

    def values(self) -> dict[str, Value]:
        if self.blocked:
            return {"lifetime": Value(None, note=self.blocked)}
        return {**self._lifetime_values(), **self._ten_year_values()}

    def warnings(self) -> Iterator[str]:
        if self.blocked:
            yield f"There is no forecast: {self.blocked}."
        elif self.lifetime > self.last_time * 10**_FAR_DECADES:
            yield (
                f"The lifetime lies over {_FAR_DECADES} decades past the last measurement, at "
                f"{self.last_time:.3g} s. Its interval holds only if the power law does."
            )
        if not self.blocked and self.pulse[1] < 1 and not 0.12 < self.law.n < 0.3:
            yield "Recovery between pulses assumes reaction and diffusion, but n is far from their 1/6 to 1/4."

    def summary(self) -> str:
        stress = ["static stress" if self.pulse[1] >= 1 else f"pulses of {self.pulse[1]:.0%} duty"]
        stress += [f"|V_st| = {self.voltage:.4g} V"] if self.voltage else []
        stress += [f"{self.law.temperature:.4g} K"] if self.law.temperature else []
        limit = LIMITS[self.quantity]
        shown = finfit.format_number(self.limit, limit.unit)
        return f"The lifetime is the time to {limit.name} = {shown}: {', '.join(stress)}."

    def _growth(self, law: Law | None, clock: Clock) -> Array:
        return law.at_one_second(self.voltage) * clock(law.n) if law else np.zeros(())

    def _shifted_curve(self) -> tuple[Array, Array, float] | None:
        """For a law of ΔV_th, the fresh curve that it shifts and the gate voltage at which that is read."""
        history = self.law.histories[0]
        if self.quantity != "delta_v_th" or history.sweeps[0].swept != "v_g":
            return None
        v_g, log_current = rising_branch(history.sweeps[0])
        return v_g, log_current, min(float(history.sweeps[-1]["v_g"].max()), v_g[-1])

    def _lifetime_values(self) -> dict[str, Value]:
        if self.lifetime < self.first_time / 10**_FAR_DECADES:
            why = (
                f"the limit is passed long before the first reading; raise {LIMITS[self.quantity].name} or lower v_use"
            )
            return {"lifetime": Value(None, note=why)}
        if self.lifetime == np.inf:
            return {"lifetime": Value(None, note="the law is too flat to cross the limit at any meaningful time")}
        steps = np.r_[0, np.geomspace(1e-5, 100, 200)]
        ends = {}
        for name, side in (("lifetime_low", -1), ("lifetime_high", 1)):
            size, width = self.band(self.lifetime * np.exp(side * steps))
            clear = np.maximum.accumulate(side * np.log(size / self.limit) - width)
            ends[name] = Value(None, note="the data are too few or too scattered to bound it")
            if clear[-1] > 0:
                ends[name] = Value(self.lifetime * np.exp(side * np.interp(0, clear, steps)))
        error = float(self.law.log_size(self.lifetime, self.voltage)[1]) / self.law.n
        return {
            # Beyond this the interval is too lopsided for one symmetric error.
            "lifetime": Value(self.lifetime, self.lifetime * error if error < 0.5 else None),
            **ends,
            "extrapolation": Value(np.log10(max(self.lifetime / self.last_time, self.first_time / self.lifetime, 1))),
        }

    def _ten_year_values(self) -> dict[str, Value]:
        def clock(n: float) -> Array:
            return pulses.envelope(10 * pulses.YEAR, n, *self.pulse)

        def figures(scale: float = 1.0, oxide_scale: float = 1.0) -> dict[str, float]:
            y = scale * float(self._growth(self.law, clock))
            if self.read_out:
                n_ox = oxide_scale * float(self._growth(self.oxide, clock))
                shift = threshold_shifts(self.read_out.aged(n_ox, y))["delta_v_th"]
                return {"d_it": y, "delta_v_th": shift, "delta_i_on": float(self.read_out.current_loss(n_ox, y))}
            loss = {"delta_i_on": float(self.current_loss(lambda n: scale * clock(n)))} if self.gives_current else {}
            return {self.quantity: y, **loss}

        spreads = [
            float(law.log_size(10 * pulses.YEAR, self.voltage)[1]) if law else 0.0 for law in (self.law, self.oxide)
        ]
        best, moved = figures(), (figures(1.01), figures(1.0, 1.01))
        values = {"delta_i_on_10y": Value(None, note="it needs currents or transfer curves; try `finfit predict bti`")}
        for name, figure in best.items():
            # The two laws come from the same curves, so their errors may add.
            error = sum(100 * abs(other[name] - figure) * spread for other, spread in zip(moved, spreads, strict=True))
            beyond = not np.isfinite(figure) or (name == "delta_i_on" and figure >= 1)
            values[TEN_YEARS[name].name] = Value(None, note=_SPENT) if beyond else Value(figure, error)
        return values
