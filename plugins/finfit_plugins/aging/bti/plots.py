"""The fitted law, and its forecast."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import finfit
from finfit import Plot, Quantity, Trace, Value
from finfit_plugins.aging.bti import pulses
from finfit_plugins.aging.bti.declarations import DELTA_V_FB
from finfit_plugins.aging.bti.forecast import Forecast
from finfit_plugins.aging.bti.history import History
from finfit_plugins.aging.bti.law import Law
from finfit_plugins.aging.bti.wear import pulse_plots
from finfit_plugins.aging.common import declarations as shared
from finfit_plugins.shared.constants import thermal_voltage

AXES = {item.name: item for item in (shared.D_IT, shared.N_OX, shared.DELTA_V_TH, shared.DELTA_I_ON, DELTA_V_FB)}
_LONGEST_SHOWN = 1e13


def as_reported(size: Value, history: History) -> Value:
    """With the quantity's unit. A flat-band shift gets the device's own sign back, as neither direction is harm."""
    sign = history.device.sign if history.quantity == "delta_v_fb" else 1
    return replace(size.scaled(sign), unit=AXES[history.quantity].unit)


def forecast_plots(forecast: Forecast) -> Iterator[Plot]:
    law = forecast.law
    yield _law_plot(law)
    if not forecast.blocked:
        yield _lifetime_plot(forecast)
    if forecast.gives_current:
        yield from pulse_plots(forecast.current_loss, *forecast.pulse)
    if forecast.oxide:
        yield _law_plot(forecast.oxide)
    yield from _acceleration_plots(law)
    residuals = [
        Trace(history.time, 100 * (law.own_points(k) / law.own_line(k, history.time) - 1), _name(history), "residual")
        for k, history in enumerate(law.histories)
    ]
    yield Plot("Residuals", _clock(law), Quantity("residual", "%", "Measured − fit"), residuals)


def _clock(law: Law) -> Quantity:
    return replace(finfit.quantity(law.histories[0].clock), log=True)


def _axis(law: Law) -> Quantity:
    return replace(AXES[law.histories[0].quantity], log=True)


def _name(history: History) -> str:
    stress = {"v_stress": history.voltage and history.device.sign * history.voltage}
    stress["temperature"] = history.condition("temperature")
    shown = finfit.describe_conditions({name: value for name, value in stress.items() if value})
    return f"{history.device.name}: {shown}" if shown else history.device.name


def _law_plot(law: Law) -> Plot:
    traces = []
    for k, history in enumerate(law.histories):
        y = law.own_points(k)
        shown = (history.time > 0) & (law.sign * y > 0)
        ends = np.array([history.time[shown].min(), history.time.max()])
        name = _name(history)
        traces += [Trace(history.time[shown], y[shown], name), Trace(ends, law.own_line(k, ends), name, "fit")]
    return Plot(f"{_axis(law).label} against {_clock(law).label.lower()}", _clock(law), _axis(law), traces)


def _lifetime_plot(forecast: Forecast) -> Plot:
    law, first, last = forecast.law, forecast.first_time, forecast.last_time
    end = max(10 * pulses.YEAR * (forecast.clock != "dose"), 10 * last, min(10 * forecast.lifetime, _LONGEST_SHOWN))
    measured, beyond = np.geomspace(first, last, 30), np.geomspace(last, end, 40)
    time = np.r_[measured, beyond]
    bands = [one.band(time) for one in forecast.under_each_law]
    edges = [size * np.exp(side * np.minimum(width, 4.0)) for size, width in bands for side in (-1, 1)]
    low, high = np.min(edges, axis=0), np.max(edges, axis=0)
    y, limit = law.sign * bands[0][0], law.sign * forecast.limit
    traces = [
        # A band is symmetric about its line, and this one is not.
        Trace(time, law.sign * (high + low) / 2, "measured times", "band", (high - low) / 2),
        Trace(measured, y[: len(measured)], "measured times", "fit"),
        Trace(beyond, y[len(measured) :], "extrapolated", "guide"),
        Trace([first, end], [limit, limit], "failure limit", "guide"),
        *(Trace(time, law.sign * size, "under exp(γV)", "guide") for size, _ in bands[1:]),
    ]
    if first <= forecast.lifetime <= end:
        traces.append(Trace([forecast.lifetime], [limit], "lifetime", "marker"))
    return Plot("Forecast in use, with its 95 % band", _clock(law), _axis(law), traces)


def _acceleration_plots(law: Law) -> Iterator[Plot]:
    """Each history's level against one cause, with the other's effect taken out."""
    _, m, e_a, _ = law.numbers
    levels = np.array([law.own_line(k, np.array(law.in_time.pivot)) for k in range(len(law.histories))])
    voltages = np.array([history.voltage or 1.0 for history in law.histories])
    kelvins = np.array([history.condition("temperature") or 1.0 for history in law.histories])
    heat = np.exp(e_a * (1 / thermal_voltage(law.temperature or 1.0) - 1 / (thermal_voltage(1.0) * kelvins)))
    base, when = law.at_one_second(None) * law.in_time.pivot**law.n, f"after {law.in_time.pivot:.3g} {_clock(law).unit}"
    if "m" not in law.unknown and np.ptp(voltages):
        traces = [
            Trace(voltages, levels / heat, "devices"),
            Trace(np.sort(voltages), base * np.sort(voltages) ** m, "law", "fit"),
        ]
        yield Plot(f"Against voltage, {when}", Quantity("v_stress", "V", "|V_st|", log=True), _axis(law), traces)
    if "e_a" not in law.unknown and np.ptp(kelvins):
        x, order, scale = 1000 / kelvins, np.argsort(kelvins), voltages.min() ** m
        traces = [
            Trace(x, scale * levels / voltages**m, "devices"),
            Trace(x[order], scale * base * heat[order], "law", "fit"),
        ]
        yield Plot(f"Against temperature, {when}", Quantity("coldness", "1/K", "1000/T"), _axis(law), traces)
