"""Predicts the loss of on-current under static or pulsed stress, with no data."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

import finfit
from finfit import Array, Flag, Plot, Setting, Trace, Value
from finfit_plugins.aging.bti import declarations, pulses
from finfit_plugins.aging.bti.declarations import LIFETIME, LIMITS, TEN_YEARS
from finfit_plugins.aging.bti.wear import LINEAR_TIME, Clock, ReadOut, cycle_times, pulse_plots
from finfit_plugins.aging.common import declarations as shared
from finfit_plugins.aging.common.current import threshold_shifts
from finfit_plugins.shared.transistor.trap_stack import trap_stack

# In cm^-2 eV^-1: about every bond of the interface.
_MOST_TRAPS = 1e14


def _read_out(values: Mapping[str, Any]) -> ReadOut:
    return ReadOut(trap_stack(values), abs(values["v_g_read"]), abs(values["v_d_read"]), values["theta"])


def _charges(values: Mapping[str, Any], clock: Clock) -> tuple[Array, Array]:
    stress = np.float64(abs(values["v_stress"]))
    n_ox, d_it = (values[f"{k}a"] * stress ** values[f"{k}m"] * clock(values[f"{k}n"]) for k in ("ox_", ""))
    return n_ox, d_it


def _loss(values: Mapping[str, Any], clock: Clock) -> Array:
    return _read_out(values).current_loss(*_charges(values, clock))


def _at(time: Any, values: Mapping[str, Any]) -> Clock:
    return lambda n: pulses.time_law(time, n, values["period"], values["duty"])


def _peaks(time: Any, values: Mapping[str, Any]) -> Clock:
    return lambda n: pulses.envelope(time, n, values["period"], values["duty"])


def _figure_5a(values: Mapping[str, Any]) -> Iterator[Plot]:
    time = cycle_times(values["period"], values["duty"])
    traces = [
        Trace(time, _loss({**values, "v_stress": v}, _at(time, values)), f"|V_st| = {v} V", "fit") for v in (3.4, 2.8)
    ]
    yield Plot("Current loss under pulsed stress", LINEAR_TIME, shared.DELTA_I_ON, traces)


def _duties(values: Mapping[str, Any]) -> Iterator[Plot]:
    time = np.geomspace(1, 10 * pulses.YEAR, 60)
    traces = [
        Trace(time, _loss(values, _peaks(time, {**values, "duty": duty})), f"{duty:.0%} duty", "fit")
        for duty in (1.0, 0.75, 0.5, 0.25)
    ]
    yield Plot("Current loss out to ten years", finfit.quantity("stress_time"), shared.DELTA_I_ON, traces)


class Bti(finfit.Model):
    """The loss of on-current as interface traps build up under static or pulsed gate stress, out to ten years.

    Traps recover between pulses as in the reaction-diffusion model. The default A and m only illustrate:
    take your own from a `bti` fit.
    """

    name = declarations.NAME
    title = declarations.TITLE
    equation = declarations.MODEL_EQUATION
    inputs = (LINEAR_TIME,)
    output = shared.DELTA_I_ON
    parameters = (
        declarations.A,
        declarations.N,
        *(replace(p, vary=False) for p in (declarations.M, shared.WORK_FUNCTION, shared.D_IT_FRESH, shared.THETA)),
        *declarations.OXIDE_LAW,
    )
    settings = (
        Setting("v_stress", "V", "Stress voltage V_st", default=2.8, signed=True, about="Only its size counts."),
        declarations.PERIOD,
        declarations.DUTY,
        Setting("v_g_read", "V", "Read gate voltage", default=1.0, signed=True, about="Where I_on is read."),
        Setting("v_d_read", "V", "Read drain voltage", default=0.05, signed=True, about="Where I_on is read."),
        LIMITS["delta_i_on"],
        *shared.DEVICE_SETTINGS,
        *shared.SPICE_SETTINGS,
    )
    derived = (*(TEN_YEARS[name] for name in ("d_it", "delta_v_th", "delta_i_on")), LIFETIME)
    sweep = {"stress_time": "0:1000:5"}
    presets = (
        finfit.Preset(
            "pulsed_stress",
            "Pulsed stress at two voltages",
            _figure_5a,
            "Fig. 5a of Janković, Young and Marjanović: a p FinFET, a period of 200 s, 50 % duty, −3.4 and −2.8 V.",
            {"polarity": "p", "period": 200.0, "duty": 0.5},
        ),
        finfit.Preset("ten_years", "Ten years at four duties", _duties, "The loss at the end of each pulse."),
    )

    def evaluate(self, stress_time: Array, **values: Any) -> Array:
        return _loss(values, _at(stress_time, values))

    def derive(self, **values: Any) -> dict[str, Any]:
        read_out = _read_out(values)
        n_ox, d_it = map(float, _charges(values, _peaks(10 * pulses.YEAR, values)))
        time = np.geomspace(1e-9, 1e18, 136)
        loss, limit = np.maximum.accumulate(_loss(values, _peaks(time, values))), values["limit_i_on"]
        lifetime = Value(None, note="the limit is not crossed between 1 ns and 1e18 s")
        if loss[0] < limit < loss[-1]:
            lifetime = Value(np.exp(np.interp(np.log(limit), np.log(loss.clip(1e-300)), np.log(time))))
        return {
            "d_it_10y": d_it,
            "delta_v_th_10y": threshold_shifts(read_out.aged(n_ox, d_it))["delta_v_th"],
            "delta_i_on_10y": float(read_out.current_loss(n_ox, d_it)),
            "lifetime": lifetime,
        }

    def check(self, **values: Any) -> Iterator[Flag]:
        if _charges(values, _peaks(10 * pulses.YEAR, values))[1] > _MOST_TRAPS:
            text = "Within ten years D_it passes the number of bonds at the interface; a real device saturates before."
            yield Flag.warning("saturation", text)
        if values["n"] > 0.5 and values["duty"] < 1:
            text = "Diffusion cannot give n above 1/2, so the recovery between pulses is that of n = 1/2."
            yield Flag.warning("pulse_model", text)
        if abs(values["v_g_read"]) < _read_out(values).stack.threshold():
            text = "The read voltage is below threshold, so this is no on-current; raise v_g_read."
            yield Flag.warning("read_below_threshold", text, "delta_i_on", "delta_i_on_10y", "lifetime")

    def views(self, **values: Any) -> Iterator[Plot]:
        yield from pulse_plots(lambda clock: _loss(values, clock), values["period"], values["duty"])
