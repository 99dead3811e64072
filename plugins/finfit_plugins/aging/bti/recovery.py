"""Fits the relaxation after stress: y = y₀ / (1 + (t/t_half)^β). Reaction and diffusion give β near 1/2."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

import finfit
from finfit import Array, Finding, Flag, Parameter, Quantity, Trace, Value
from finfit_plugins.aging.bti.history import History
from finfit_plugins.aging.bti.plots import AXES, as_reported
from finfit_plugins.shared.passing_on import passed_on

_START = Parameter(
    "recovery_start", "", "Degradation y_0 as recovery starts", default=1.0, about="Positive as A is: for harm."
)
_HALF_TIME = Parameter("half_time", "s", "Time to half recovery", default=1.0, min=0, log=True, about="t_half.")
_BETA = Parameter("beta", "", "Recovery exponent β", default=0.3, min=0.01, max=5, about="Small if it spans decades.")
OUTPUTS = (
    _START,
    _HALF_TIME,
    _BETA,
    Quantity("recovered", "", "Share recovered", about="By the last reading, from the fit."),
)


def _relaxing(time: Array, values: Mapping[str, float]) -> Array:
    return values["recovery_start"] / (1 + (time / values["half_time"]) ** values["beta"])


def fit_recovery(history: History, stresses: Sequence[History]) -> Finding:
    """The end of the same device's stress, if it is among `stresses`, is the point at time 0."""
    time, y = history.time, history.y
    before = [
        stress
        for stress in stresses
        if (stress.device, stress.quantity) == (history.device, history.quantity)
        and history.voltage in (None, stress.voltage)
        and history.condition("temperature") == stress.condition("temperature")
        and history.condition(stress.clock) in (None, stress.end)
    ]
    stressed_for = {}
    if len(before) == 1:
        stressed_for[before[0].clock] = before[0].end
    if len(before) == 1 and before[0].time.max() == before[0].end:
        time, y = np.r_[0.0, time], np.r_[before[0].y[before[0].time.argmax()], y]
    if len(np.unique(time)) < 4:
        raise finfit.Rejected("Recovery needs readings at four times or more.")
    order = np.argsort(time)
    time, y = time[order], y[order]
    start = float(y[: max(len(y) // 10, 1)].mean())
    if not start or abs(y[-max(len(y) // 10, 1) :].mean()) >= abs(start):
        raise finfit.Rejected("Nothing recovers: the degradation is no smaller at the end than at the start.")
    half = float(time[1:][np.abs(y[1:] - start / 2).argmin()]) or float(time[-1])
    parameters = [replace(_START, default=start), replace(_HALF_TIME, default=half), _BETA]
    fit = finfit.least_squares(lambda values: _relaxing(time, values), y, parameters)
    values = fit.estimates()
    values["recovery_start"] = as_reported(values["recovery_start"], history)
    values["recovered"] = fit.propagate(lambda v: 1 - _relaxing(time[-1], v) / v["recovery_start"])
    values["misfit"] = Value(fit.rms / np.sqrt(np.mean(fit.predicted**2)))
    flags = [*history.flags, *passed_on(history.results, {history.quantity: ()})]
    if fit.values["half_time"] > time[-1]:
        text = "Less than half has recovered by the last reading, so the time to half is extrapolated; wait longer."
        flags.append(Flag.warning("extrapolated", text, "half_time"))

    def plots() -> list[finfit.Plot]:
        shown = time > 0
        fine = np.geomspace(time[shown][0], time[-1], 80)
        line, band = _relaxing(fine, fit.values), fit.band(lambda v: _relaxing(fine, v))
        name = history.device.name
        traces = [
            Trace(fine, line, name, "band", band),
            Trace(time[shown], y[shown], name),
            Trace(fine, line, name, "fit"),
        ]
        return [finfit.Plot("Recovery", finfit.quantity("recovery_time"), AXES[history.quantity], traces)]

    conditions = {**history.sweeps[-1].conditions, **stressed_for, "phase": "recovery"}
    conditions.pop("recovery_time", None)
    return Finding(
        values,
        fit=fit,
        flags=flags,
        plots=plots,
        sweeps=history.sweeps,
        conditions=conditions,
        device=history.device,
    )
