"""Fits the fresh curve, which fixes everything but the trapped charge."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import finfit
from finfit import Array, Parameter, Settings, Sweep
from finfit_plugins.aging.common import declarations as shared
from finfit_plugins.aging.common.current import drain_current, squares
from finfit_plugins.aging.common.guides import is_guided
from finfit_plugins.aging.common.series import Curve, usable_curve
from finfit_plugins.shared.constants import ROOM_TEMPERATURE
from finfit_plugins.shared.transistor.trap_stack import TrapStack, is_fin, trap_stack, usual_doping

PARAMETERS = (shared.WORK_FUNCTION, shared.MOBILITY, shared.D_IT_FRESH, shared.THETA)
UNSTRESSED = {"n_ox": 0.0, "d_it": 0.0, "mobility_loss": 0.0}
# The electrons' charge over C_ox·kT/q, at which weak inversion ends and strong inversion is reached.
_WEAK, _STRONG = 0.2, 3.0


@dataclass(frozen=True, eq=False)
class Channel:
    """One device's model, as a function of the fitted values."""

    facts: Mapping[str, Any]
    blank: TrapStack
    squares: float | None

    def stack(self, values: Mapping[str, float]) -> TrapStack:
        charges: dict[str, Any] = {name: values[name] for name in ("work_function", "d_it_fresh", "n_ox", "d_it")}
        return replace(self.blank, **charges)

    def log_current(self, v_g: Array, v_d: float, values: Mapping[str, float]) -> Array:
        return np.log(np.maximum(drain_current(self.stack(values), v_g, v_d, values, self.squares or 1.0), 1e-300))

    def inversion(self, curve: Curve, values: Mapping[str, float]) -> Array:
        """The electrons' charge at the source, over C_ox·kT/q."""
        stack = self.stack(values)
        charge = np.exp(np.interp(curve.v_g, stack.gate_voltages(), stack.body.log_electrons))
        return charge / (stack.c_ox * stack.v_t)

    def weak(self, curve: Curve, values: Mapping[str, float]) -> Array:
        return self.inversion(curve, values) < _WEAK

    def has_subthreshold(self, curve: Curve, values: Mapping[str, float]) -> bool:
        """Whether the curve holds a decade of weak inversion."""
        weak = curve.log_current[self.weak(curve, values)]
        return len(weak) >= 3 and bool(np.ptp(weak) > np.log(10))


@dataclass(frozen=True, eq=False)
class Fresh:
    """`subthreshold` and `strong` say which regions the curve reaches. `ideal` means that it shows no traps."""

    curve: Curve
    channel: Channel
    fit: finfit.Fit
    subthreshold: bool
    strong: bool
    ideal: bool = False

    @property
    def values(self) -> dict[str, float]:
        return {**UNSTRESSED, **self.fit.values}


def device_facts(device: finfit.Device, settings: Mapping[str, Any], temperature: float | None) -> dict[str, Any]:
    facts = {**device.facts, **settings, "temperature": temperature or ROOM_TEMPERATURE}
    return {**facts, "doping": facts["doping"] or usual_doping(facts)}


def missing_fact(device: finfit.Device, settings: Settings) -> str:
    if settings["eot"] is None:
        return "it needs the oxide's thickness to turn volts into charge; state it, as in --set eot=1.5nm"
    if is_fin({**device.facts, **settings}) and not device.width:
        return "it needs the fin's width; state it, as in --device width=20nm"
    return ""


def fit_fresh(sweep: Sweep, settings: Settings) -> Fresh:
    facts = device_facts(sweep.device, settings, sweep.conditions.get("temperature"))
    if not shared.TEMPERATURE.min <= facts["temperature"] <= shared.TEMPERATURE.max:
        raise finfit.Rejected(f"The model holds from 50 to 700 K, not at {facts['temperature']:g} K; check the unit.")
    fresh = _fit(usable_curve(sweep), facts, settings)
    if settings["doping"] is None and not is_fin(facts) and fresh.subthreshold:
        stack = fresh.channel.stack(fresh.values)
        # C_dep grows about as the root of the doping.
        growth = max(1 + (stack.stretch - 1) / max(stack.depletion_ratio(), 1e-6), 0.0)
        doping = float(f"{np.clip(facts['doping'] * growth**2.1, 1e15, 5e18):.2g}")
        return _fit(fresh.curve, {**facts, "doping": doping}, settings)
    traps, error = fresh.fit.values["d_it_fresh"], fresh.fit.stderr["d_it_fresh"] or 0.0
    ideal = abs(traps) < 2.5 * error and not fresh.fit.systematic and not is_guided(settings, "d_it_fresh")
    return replace(fresh, ideal=ideal)


def _fit(curve: Curve, facts: Mapping[str, Any], settings: Settings) -> Fresh:
    channel = Channel(facts, trap_stack(facts), squares(facts))

    def run(parameters: Sequence[Parameter]) -> finfit.Fit:
        return finfit.least_squares(
            lambda values: channel.log_current(curve.v_g, curve.v_d, {**UNSTRESSED, **values}),
            curve.log_current,
            parameters,
            weights=1 / curve.error,
            max_evaluations=300,
        )

    guess = _guess(curve, channel)
    fit = run(settings.constrain(PARAMETERS, guess))
    values = {**UNSTRESSED, **fit.values}
    # A curve with no exponential stretch can pass for one with a huge swing, so its own shape must agree.
    bends = _slope_ratio(curve) > 2
    subthreshold = channel.has_subthreshold(curve, values)
    strong = bool(channel.inversion(curve, values)[-1] > _STRONG) and (bends or not subthreshold)
    if not subthreshold:
        fit = run(settings.constrain(PARAMETERS, guess, {"d_it_fresh": 0.0}))
    elif not strong:
        fit = run(settings.constrain(PARAMETERS, guess, {"theta": 0.0, "mobility": fit.values["mobility"]}))
    return Fresh(curve, channel, fit, subthreshold, strong)


def _slope_ratio(curve: Curve) -> float:
    """How much steeper, on a log scale, the curve is in its lowest quarter than in its highest."""
    count = max(len(curve.v_g) // 4, 3)
    low, high = (
        np.polyfit(curve.v_g[part], curve.log_current[part], 1)[0] for part in (slice(count), slice(-count, None))
    )
    return float(low / max(high, 1e-9))


def _guess(curve: Curve, channel: Channel) -> dict[str, float]:
    """The best of a grid of thresholds and swings, each with its own best mobility."""
    blank, weights = channel.blank, curve.error**-2.0
    span = np.ptp(curve.v_g)
    thresholds = np.linspace(curve.v_g[0] - span / 2, curve.v_g[-1] + span / 4, 50)[:, None]
    best_cost, best = np.inf, {}
    for excess in (0.0, 0.3, 1.0, 3.0, 10.0):
        values = {**UNSTRESSED, **{p.name: p.default for p in PARAMETERS}}
        values["d_it_fresh"] = excess / blank.volts_per_charge
        shifts = thresholds - channel.stack(values).threshold()
        miss = curve.log_current - channel.log_current(curve.v_g - shifts, curve.v_d, values)
        level = miss @ weights / weights.sum()
        costs = (miss - level[:, None]) ** 2 @ weights
        if costs[at := int(costs.argmin())] < best_cost:
            values["work_function"] += blank.sign * float(shifts[at, 0])
            best_cost, best = costs[at], {**values, "mobility": values["mobility"] * float(np.exp(level[at]))}
    return best
