"""All the figures of one device under one set of conditions."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import finfit
from finfit import Array, Sweep, Value
from finfit_plugins.shared import constants
from finfit_plugins.shared.transistor import thresholds
from finfit_plugins.shared.transistor.smooth_curve import estimate
from finfit_plugins.shared.transistor.thresholds import NotReached
from finfit_plugins.shared.transistor.transfer_curves import SAME_BIAS, SATURATED, Curve, by_drain_bias
from finfit_plugins.transfer.supply import supply_current

_LEAST_DIBL_SPAN = 0.1

# As a share of its peak. Mobility reduction alone leaves a tenth or more.
_LEAST_FINAL_G_M = 0.06


class Figures:
    """Each figure raises NotReached if the sweeps do not hold it; `values` turns that into a null with its reason."""

    def __init__(self, sweeps: Sequence[Sweep], settings: Mapping[str, Any]) -> None:
        self.sweeps, self.settings, self.device = sweeps, settings, sweeps[0].device
        self.groups = by_drain_bias(sweeps)
        self.curves = [group[0] for group in self.groups]
        linear = next((curve for curve in self.curves if not curve.fault), None)
        if linear is None:
            raise finfit.Rejected(self.curves[0].fault)
        self.linear = linear
        width, length = self.device.effective_width, self.device.length
        self.squares = width / length if width and length else None
        self.i_cc: float = settings["i_cc"] or settings["i_cc_per_square"] * (self.squares or 1.0)

    def values(self) -> dict[str, Value]:
        linear, smooth = self.linear, self.linear.smooth
        figures: dict[str, Callable[[], Array | Value]] = {
            "v_th_gm": lambda: self.linear_tangent.intercept - linear.v_d / 2,
            "v_th_cc": lambda: self.v_th_cc(linear),
            "v_th_d2": self.v_th_d2,
            "v_th_gm_id": lambda: thresholds.knee_peak(smooth, thresholds.efficiency_fall(smooth)),
            "v_th_y": lambda: self.y_line.intercept - linear.v_d / 2,
            "v_th_sat": lambda: self.v_th_cc(self.saturated),
            "swing": lambda: self.swing(linear),
            "swing_sat": lambda: self.swing(self.saturated),
            "dibl": self.dibl,
            "i_on": lambda: self.i_on,
            "i_off": lambda: self.i_off,
            "i_on_per_width": lambda: self.per_width(self.i_on),
            "i_off_per_width": lambda: self.per_width(self.i_off),
            "gm_max": lambda: self.tangent.g_m,
            "gain": lambda: self.y_line.gain,
            "mobility": self.mobility,
            "theta": lambda: self.y_line.theta,
            "hysteresis": self.hysteresis,
            "i_cc": lambda: Value(self.i_cc),
            "floor": lambda: Value(smooth.floor.level or None, note="" if smooth.floor.level else "the sweep has none"),
        }
        values = {name: attempt(figure) for name, figure in figures.items()}
        span = smooth.v_g[-1] - smooth.v_g[0]
        vague = [name for name in values if name.startswith("v_th") and (values[name].stderr or 0.0) > 0.1 * span]
        return values | dict.fromkeys(vague, Value(None, note="the curve is too noisy to place it"))

    @cached_property
    def v_dd(self) -> float:
        if self.settings["v_dd"]:
            return abs(float(self.settings["v_dd"]))
        if self.curves[-1].v_d < SATURATED:
            raise NotReached("no transfer curve is in saturation, and v_dd is not set")
        return self.curves[-1].v_d

    @cached_property
    def saturated(self) -> Curve:
        wanted = abs(self.settings["v_dd"] or 0.0)
        curve = next((curve for curve in self.curves if abs(curve.v_d - wanted) < SAME_BIAS), self.curves[-1])
        if curve.v_d < SATURATED:
            raise NotReached(f"it needs a transfer curve at |V_D| of {SATURATED} V or more")
        return curve

    @cached_property
    def tangent(self) -> thresholds.Tangent:
        return thresholds.steepest_tangent(self.linear.smooth)

    @cached_property
    def linear_tangent(self) -> thresholds.Tangent:
        """The tangent, provided that the device is not saturated where it touches."""
        v_d = self.linear.v_d
        if v_d >= SATURATED and self.tangent.v_g - self.tangent.intercept[0] < v_d:
            raise NotReached(f"at |V_D| = {v_d:.3g} V the device is not in its linear region; add a curve near 50 mV")
        return self.tangent

    @cached_property
    def y_line(self) -> thresholds.YLine:
        return thresholds.y_function(self.linear.smooth, self.linear.v_d, self.linear_tangent.intercept[0])

    @cached_property
    def i_on(self) -> Value:
        return supply_current(self.curves, self.sweeps, self.v_dd, self.v_dd)

    @cached_property
    def i_off(self) -> Value:
        return supply_current(self.curves, self.sweeps, 0.0, self.v_dd)

    def v_th_cc(self, curve: Curve) -> Array:
        return thresholds.gate_voltage_at(curve.smooth, self.i_cc)

    def v_th_d2(self) -> Array:
        if self.linear.v_d >= SATURATED:
            raise NotReached("in saturation the second derivative does not peak at threshold; add a curve near 50 mV")
        return thresholds.knee_peak(self.linear.smooth, thresholds.g_m_slope(self.linear.smooth))

    def swing_window(self, curve: Curve) -> tuple[float, float]:
        low, high = self.settings["swing_from"], self.settings["swing_to"]
        if low is None and high is None:
            return thresholds.steepest_decade(curve.smooth)
        low, high = sorted((low or high / 10, high or low * 10))
        if high < 1.01 * low:
            raise NotReached("swing_from and swing_to leave no window")
        return low * self.i_cc, high * self.i_cc

    def swing(self, curve: Curve) -> Array:
        return thresholds.swing_between(curve.smooth, *self.swing_window(curve))

    def dibl(self) -> Array:
        span = self.saturated.v_d - self.linear.v_d
        if span < _LEAST_DIBL_SPAN:
            raise NotReached("it needs transfer curves at a low and a high V_D")
        return 1e3 * (self.v_th_cc(self.linear) - self.v_th_cc(self.saturated)) / span

    def per_width(self, current: Value) -> Value:
        width = self.device.effective_width
        if not width or current.value is None:
            raise NotReached("it needs the device's width")
        return Value(current.value / width, current.stderr and current.stderr / width)

    def mobility(self) -> Array:
        gain = self.y_line.gain
        if not (self.squares and self.settings["eot"]):
            raise NotReached("it needs eot and the device's width and length")
        c_ox = constants.oxide_capacitance(self.settings["eot"], self.settings["eps_ox"])
        return constants.PER_CM2 * gain / (c_ox * self.squares)

    @cached_property
    def loop(self) -> tuple[Curve, Curve, float]:
        """The way there and back at the lowest V_D that has both, and the current at which they are compared."""
        for there, *others in self.groups:
            back = next((curve for curve in others if curve.reverse), None)
            if back and not there.reverse:
                rows = (there.smooth.log_current[0], back.smooth.log_current[0])
                low, high = max(row[0] for row in rows), min(row.max() for row in rows)
                return there, back, self.i_cc if low < math.log(self.i_cc) < high else math.exp((low + high) / 2)
        raise NotReached("it needs a sweep there and back")

    def hysteresis(self) -> Array:
        there, back, current = self.loop
        return thresholds.gate_voltage_at(back.smooth, current) - thresholds.gate_voltage_at(there.smooth, current)

    def warnings(self, values: Mapping[str, Value]) -> Iterator[str]:
        if not (self.squares or self.settings["i_cc"]):
            yield (
                f"The device's size is not known, so the threshold current is {finfit.format_number(self.i_cc, 'A')} "
                "as for W = L; state width and length, or set i_cc."
            )
        if self.linear is not self.curves[0]:
            yield f"The curve at the lowest V_D is unusable, so that at |V_D| = {self.linear.v_d:.3g} V stands in."
        temperature = self.linear.sweep.conditions.get("temperature")
        limit = 1e3 * math.log(10) * constants.thermal_voltage(temperature or constants.ROOM_TEMPERATURE)
        if (values["swing"].value or limit) < 0.95 * limit:
            yield (
                f"The swing is below the thermal limit of {limit:.1f} mV/dec; check the temperature, "
                "and look for a jump in the curve."
            )
        g_m = self.linear.smooth.g_m[0]
        if g_m[-len(g_m) // 10 :].mean() < _LEAST_FINAL_G_M * g_m.max():
            yield (
                "The current levels off, so series resistance or a poor contact rules it: g_m, the mobility and "
                "the thresholds from derivatives read low. Rely on the constant-current threshold."
            )
        if self.linear.smooth.noise > 0.05:
            yield "The points scatter by over 5 % about a smooth curve; look for jumps, or measure more slowly."

    def notes(self, values: Mapping[str, Value]) -> Iterator[str]:
        if spikes := self.linear.smooth.floor.spikes:
            yield f"Points far off the curve at the lowest V_D were left out: {spikes}."
        if any(sum(not curve.reverse for curve in group) > 1 for group in self.groups):
            yield "Some curves were measured more than once; the figures come from the widest sweep, or the first."
        if values["i_on"].value and not self.settings["v_dd"]:
            yield f"v_dd is not set, so I_on and I_off are at {self.v_dd:.4g} V, the largest |V_D| of the curves."
        if values["v_th_sat"].value and self.settings["v_dd"] and abs(self.saturated.v_d - self.v_dd) >= SAME_BIAS:
            yield f"No transfer curve is at v_dd, so the saturation figures are at |V_D| = {self.saturated.v_d:.4g} V."
        if values["v_th_gm"].value is not None and not self.tangent.at_peak:
            yield "g_m levels off without a peak, so v_th_gm and gm_max depend a little on where the sweep ends."
        if values["v_th_y"].value is not None:
            drift = estimate(self.y_line.drift)
            if abs(drift.value or 0.0) > max(3 * (drift.stderr or 0.0), 0.01):
                moved = finfit.format_number(abs(drift.value or 0.0), "V")
                yield f"The Y function is curved: over half its window v_th_y moves by {moved}, far beyond its error."


def attempt(figure: Callable[[], Array | Value]) -> Value:
    try:
        found = figure()
    except NotReached as error:
        return Value(None, note=str(error))
    return found if isinstance(found, Value) else estimate(found)
