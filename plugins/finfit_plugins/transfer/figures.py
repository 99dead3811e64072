"""All the figures of one device under one set of conditions."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

import finfit
from finfit import Array, Sweep, Value
from finfit_plugins.shared import constants
from finfit_plugins.shared.transistor import thresholds
from finfit_plugins.shared.transistor.smooth_curve import SmoothCurve, estimate, spread
from finfit_plugins.shared.transistor.thresholds import NotReached
from finfit_plugins.shared.transistor.transfer_curves import SAME_BIAS, SATURATED, Curve, by_drain_bias
from finfit_plugins.transfer import constructions
from finfit_plugins.transfer.hump import find_hump, pull_on_threshold
from finfit_plugins.transfer.supply import on_off_ratio, supply_current

_LEAST_DIBL_SPAN = 0.1

UPPER_BOUND = "an upper bound"
# Up to this share of the swing, what moderate inversion adds is taken out. Beyond it the swing is an upper bound.
_NOTABLE_EXCESS = 0.03
# Of `strength`.
OFF, _MODERATE, ON = 0.7, 0.5, 0.25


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
        self._crossings: dict[Curve, Array] = {}
        width, length = self.device.effective_width, self.device.length
        self.squares = width / length if width and length else None
        self.i_cc: float = settings["i_cc"] or settings["i_cc_per_square"] * (self.squares or 1.0)

    def values(self) -> dict[str, Value]:
        linear, smooth = self.linear, self.linear.smooth
        figures: dict[str, Callable[[], Value]] = {
            "v_th_gm": self.v_th_gm,
            "v_th_cc": lambda: estimate(self.crossing(linear)),
            "v_th_d2": self.v_th_d2,
            "v_th_gm_id": lambda: self.knee_peak(constructions.efficiency_fall),
            "v_th_y": lambda: _of_line(self.y_line, lambda line: line.intercept - linear.v_d / 2),
            "v_th_sat": lambda: estimate(self.crossing(self.saturated)),
            "swing": lambda: self.swing(linear),
            "swing_sat": lambda: self.swing(self.saturated),
            "dibl": self.dibl,
            "i_on": lambda: self.i_on,
            "i_off": lambda: self.i_off,
            "i_on_per_width": lambda: self.per_width(self.i_on),
            "i_off_per_width": lambda: self.per_width(self.i_off),
            "gm_max": lambda: estimate(self.tangent.g_m),
            "gain": lambda: _of_line(self.y_line, lambda line: line.gain),
            "mobility": lambda: _of_line(self.y_line, lambda line: line.gain * self.mobility_per_gain),
            "theta": lambda: _of_line(self.y_line, lambda line: line.theta),
            "hysteresis": self.hysteresis,
            "i_cc": lambda: Value(self.i_cc),
            "floor": lambda: Value(smooth.floor.level or None, note="" if smooth.floor.level else "the sweep has none"),
            "v_th_sqrt": lambda: _of_line(self.root_line, lambda line: line.intercept),
            "mobility_sat": lambda: _of_line(self.root_line, lambda line: 2 * line.slope**2 * self.mobility_per_gain),
            "mobility_fe": self.mobility_fe,
            "on_off_ratio": lambda: on_off_ratio(self.curves[-1]),
            "r_on": self.r_on,
        }
        values = {name: attempt(figure) for name, figure in figures.items()}
        if self.hump is not None and values["v_th_gm"].value is not None:
            pull = pull_on_threshold(smooth, self.hump, float(values["v_th_gm"]))
            values |= {name: values[name].widened(model=pull) for name in ("v_th_gm", "v_th_y", "v_th_sqrt")}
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
    def hump(self) -> float | None:
        return find_hump(self.linear.smooth)

    @cached_property
    def tangent(self) -> constructions.Tangent:
        return constructions.steepest_tangent(self.linear.smooth)

    @cached_property
    def linear_tangent(self) -> constructions.Tangent:
        """The tangent, provided that the device is linear where it touches, or over most of the sweep."""
        v_d, tangent, end = self.linear.v_d, self.tangent, self.linear.smooth.v_g[-1]
        if v_d >= SATURATED and max(tangent.v_g, end - 4 * v_d) - tangent.intercept[0] < v_d:
            raise NotReached(f"at |V_D| = {v_d:.3g} V the device is not in its linear region; add a curve near 50 mV")
        return tangent

    @cached_property
    def y_line(self) -> constructions.YLine:
        return constructions.y_function(self.linear.smooth, self.linear.v_d, self.linear_tangent.intercept[0])

    @cached_property
    def root_line(self) -> constructions.RootLine:
        return constructions.root_line(self.saturated.smooth, self.saturated.v_d)

    @cached_property
    def i_on(self) -> Value:
        if strength(self.driven.smooth, self.v_dd) > OFF:
            raise NotReached(f"the device is still off at |V_G| = {self.v_dd:.4g} V; set v_dd")
        return supply_current(self.curves, self.sweeps, self.v_dd, self.v_dd)

    @cached_property
    def i_off(self) -> Value:
        if self.v_dd and self.normally_on:
            raise NotReached("the device is on at V_G = 0")
        return supply_current(self.curves, self.sweeps, 0.0, self.v_dd)

    @cached_property
    def driven(self) -> Curve:
        """The usable curve at the highest V_D, up to the supply's."""
        most = abs(self.settings["v_dd"] or math.inf) + SAME_BIAS
        return next((curve for curve in self.curves[::-1] if curve.v_d < most and not curve.fault), self.linear)

    @property
    def normally_on(self) -> bool:
        smooth = self.driven.smooth
        return bool(smooth.v_g[0] < -smooth.step) and strength(smooth, 0.0) < ON

    def v_th_gm(self) -> Value:
        return estimate(self.linear_tangent.intercept - self.linear.v_d / 2)

    def crossing(self, curve: Curve) -> Array:
        if curve not in self._crossings:
            self._crossings[curve] = thresholds.gate_voltage_at(curve.smooth, self.i_cc)
        return self._crossings[curve]

    def v_th_d2(self) -> Value:
        if self.linear.v_d >= SATURATED:
            raise NotReached("in saturation the second derivative does not peak at threshold; add a curve near 50 mV")
        return self.knee_peak(constructions.g_m_slope)

    def knee_peak(self, derivative: Callable[[SmoothCurve, Array], Array]) -> Value:
        smooth = self.linear.smooth
        return estimate(constructions.knee_peak(smooth, derivative(smooth, smooth.knee_rows)))

    def swing_window(self, curve: Curve) -> tuple[float, float]:
        low, high = self.settings["swing_from"], self.settings["swing_to"]
        if low is None and high is None:
            return thresholds.steepest_decade(curve.smooth)
        low, high = sorted((low or high / 10, high or low * 10))
        if high < 1.01 * low:
            raise NotReached("swing_from and swing_to leave no window")
        return low * self.i_cc, high * self.i_cc

    def swing(self, curve: Curve) -> Value:
        if self.settings["swing_from"] or self.settings["swing_to"]:
            return estimate(thresholds.swing_between(curve.smooth, *self.swing_window(curve)))
        low, decade, excess = thresholds.decade_and_excess(curve.smooth)
        if excess > _NOTABLE_EXCESS * decade[0]:
            return replace(estimate(decade).widened(model=excess), note=UPPER_BOUND)
        if excess:
            fitted = thresholds.moderate_inversion_excess(curve.smooth, low)
            if abs(fitted[0] - excess / 2) < excess + 3 * spread(fitted):
                return estimate(decade - fitted)
        return estimate(decade).widened(model=excess)

    def dibl(self) -> Value:
        span = self.saturated.v_d - self.linear.v_d
        if span < _LEAST_DIBL_SPAN:
            raise NotReached("it needs transfer curves at a low and a high V_D")
        low, high = self.crossing(self.linear), self.crossing(self.saturated)
        if self.criterion_strength < ON:
            return self._dibl_below_threshold().scaled(1e3 / span)
        # Towards strong inversion the two curves part even with no DIBL, which a lower current shows.
        others = []
        with suppress(NotReached):
            if self.criterion_strength < _MODERATE:
                low_too, high_too = (
                    thresholds.gate_voltage_at(c.smooth, self.i_cc / 30) for c in (self.linear, self.saturated)
                )
                others.append(low_too - high_too)
        return estimate(low - high, *others).scaled(1e3 / span)

    def _dibl_below_threshold(self) -> Value:
        linear, smooth = self.linear, self.linear.smooth
        current = max(thresholds.steepest_decade(curve.smooth)[1] for curve in (linear, self.saturated))
        low, high = (thresholds.gate_voltage_at(curve.smooth, current) for curve in (linear, self.saturated))
        # At a V_D of a few kT/q the current has not quite saturated, which looks like a little DIBL.
        unsaturated = -smooth.scale * math.log(-math.expm1(-linear.v_d / smooth.scale))
        note = f"read at {finfit.format_number(float(f'{current:.1g}'), 'A')}, below threshold"
        return replace(estimate(low - high).widened(model=unsaturated), note=note)

    @cached_property
    def criterion_strength(self) -> float:
        return strength(self.linear.smooth, float(self.crossing(self.linear)[0]))

    def per_width(self, current: Value) -> Value:
        if not self.device.effective_width:
            raise NotReached("it needs the device's width")
        return current.scaled(1 / self.device.effective_width)

    @cached_property
    def mobility_per_gain(self) -> float:
        if not (self.squares and self.settings["eot"]):
            raise NotReached("it needs eot and the device's width and length")
        c_ox = constants.oxide_capacitance(self.settings["eot"], self.settings["eps_ox"])
        return constants.PER_CM2 / (c_ox * self.squares)

    def mobility_fe(self) -> Value:
        return estimate(self.linear_tangent.g_m).scaled(self.mobility_per_gain / self.linear.v_d)

    def r_on(self) -> Value:
        smooth, v_d = self.linear.smooth, self.linear.v_d
        end = float(smooth.v_g[-1])
        if strength(smooth, end) > ON or smooth.efficiency[-1] * v_d > 1:
            raise NotReached("the device is not in its linear region where the sweep ends")
        return replace(estimate(v_d / np.exp(smooth.log_rows(np.array([end]))[:, 0])), note=f"at |V_G| = {end:.4g} V")

    @cached_property
    def loop(self) -> tuple[Curve, Curve, float]:
        """The way there and back at the lowest V_D that has both, and the current at which they are compared."""
        for there, *others in self.groups:
            back = next((curve for curve in others if curve.reverse), None)
            if back and not there.reverse:
                rows = (there.smooth.log_current, back.smooth.log_current)
                low, high = max(row[0] for row in rows), min(row.max() for row in rows)
                return there, back, self.i_cc if low < math.log(self.i_cc) < high else math.exp((low + high) / 2)
        raise NotReached("it needs a sweep there and back")

    def hysteresis(self) -> Value:
        there, back, current = self.loop
        ends = [thresholds.gate_voltage_at(curve.smooth, current) for curve in (there, back)]
        return estimate(ends[1] - ends[0])


def strength(curve: SmoothCurve, v_g: float) -> float:
    """g_m/I_D as a share of its largest: 1 below threshold and on the floor, about 0.6 at it, and 0 far above."""
    steepest = int(curve.efficiency.argmax())
    if v_g <= curve.v_g[steepest]:
        return 1.0 if curve.climbing[-1] - curve.climbing[0] > 3 else 0.5
    return float(np.interp(v_g, curve.v_g, curve.efficiency)) * curve.scale


def _of_line(line: Any, figure: Callable[[Any], Array]) -> Value:
    return estimate(figure(line), *map(figure, line.halves))


def attempt(figure: Callable[[], Value]) -> Value:
    try:
        return figure()
    except NotReached as error:
        return Value(None, note=str(error))
