"""A stressed curve with its fit, and the overview of its series."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

import finfit
from finfit import Plot, Quantity, Trace, Value
from finfit_plugins.aging.common import declarations as shared
from finfit_plugins.aging.common.fresh import UNSTRESSED
from finfit_plugins.aging.common.series import Curve
from finfit_plugins.aging.common.stressed import Shape, Stressed
from finfit_plugins.aging.trapped_charge.model import LOG_CURRENT

_CLOCKS = ("stress_time", "dose", "recovery_time")
_RESIDUAL = Quantity("residual", "%", "Measured − fit")


def series_plots(found: Mapping[Stressed, Mapping[str, Value]]) -> Iterator[Plot]:
    series = list(found)
    names = finfit.curve_names([one.curve.sweep for one in series]) if len(series) > 1 else ["stressed"]
    traces = _fresh_traces(series[0])
    for one, name in zip(series, names, strict=True):
        traces += _traces(one.curve, one.shape, one.fit.values, name)
    yield Plot("All curves and their fits", finfit.quantity("v_g"), LOG_CURRENT, traces)
    for clock in _CLOCKS:
        timed = [one for one in series if _runs_on(one.curve.sweep, clock)]
        if len({one.curve.sweep.conditions[clock] for one in timed}) > 1:
            yield from _trends({one: found[one] for one in timed}, finfit.quantity(clock))


def own_plots(one: Stressed) -> Iterator[Plot]:
    v_g, fresh = finfit.quantity("v_g"), one.shape.fresh.curve
    traces = [*_fresh_traces(one), *_traces(one.curve, one.shape, one.fit.values, "stressed")]
    yield Plot("This curve and the fresh one", v_g, LOG_CURRENT, traces)
    yield Plot("The same on a linear scale", v_g, finfit.quantity("i_d"), traces)
    before, after = np.split(100 * one.fit.residual, [len(fresh.v_g)])
    residuals = [Trace(fresh.v_g, before, "fresh", "residual"), Trace(one.curve.v_g, after, "stressed", "residual")]
    yield Plot("Residuals", v_g, _RESIDUAL, residuals)


def _runs_on(sweep: finfit.Sweep, clock: str) -> bool:
    recovering = bool(sweep.conditions.get("recovery_time"))
    return bool(sweep.conditions.get(clock)) and recovering == (clock == "recovery_time")


def _fresh_traces(one: Stressed) -> list[Trace]:
    return _traces(one.shape.fresh.curve, one.shape, {**one.fit.values, **UNSTRESSED}, "fresh")


def _traces(curve: Curve, shape: Shape, values: Mapping[str, float], name: str) -> list[Trace]:
    v_g = np.linspace(curve.v_g[0], curve.v_g[-1], 100)
    v_d = curve.sweep["v_d"][0]
    line = np.sign(v_d) * np.exp(shape.log_current(v_g, values))
    return [Trace(curve.sweep.x, curve.sweep["i_d"], name), Trace(v_g + min(v_d, 0), line, name, "fit")]


def _trends(found: Mapping[Stressed, Mapping[str, Value]], clock: Quantity) -> Iterator[Plot]:
    def against(key: str, name: str = "") -> list[Trace]:
        known = [one for one in found if found[one][key].value is not None]
        x, y = [one.curve.sweep.conditions[clock.name] for one in known], [found[one][key].value for one in known]
        errors = [found[one][key].uncertainty or np.nan for one in known]
        return [Trace(x, y, name, error=errors), Trace(x, y, name, "guide")] if known else []

    when = clock.label.lower()
    shares = [*against("delta_v_th", "ΔV_th"), *against("delta_v_ox", "from N_ox"), *against("delta_v_it", "from D_it")]
    if shares:
        yield Plot(f"ΔV_th and each charge's share, against {when}", clock, shared.DELTA_V_TH, shares)
    for charge in (shared.N_OX, shared.D_IT):
        if traces := against(charge.name):
            axis = replace(charge, log=bool(traces[0].y.min() > 0))
            yield Plot(f"{charge.label.split()[-1]} against {when}", clock, axis, traces)
