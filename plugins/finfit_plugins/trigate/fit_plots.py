"""The fitted model over the measured curves, and its trends through the measured figures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

import finfit
from finfit import Array, Plot, Quantity, Trace
from finfit_plugins.trigate.declarations import DIBL, SWING, V_TH
from finfit_plugins.trigate.figures import SWING_FROM, SWING_TO, figures_of
from finfit_plugins.trigate.fin import Fin
from finfit_plugins.trigate.lot import Lot
from finfit_plugins.trigate.readings import Measured, Window, fins_in_parallel, threshold_current

_MOST_LINES, _LINE_POINTS = 8, 15
_CURRENT = replace(finfit.quantity("i_d"), log=True)
# What `transfer` reports by default. Under this name the Compare page draws the model through those points too.
_V_TH_CC, _TRANSFER_CRITERION = Quantity("v_th_cc", "V", "V_th by constant current", signed=True), 1e-7


def device_plots(lot: Lot, one: Measured, values: Mapping[str, float]) -> Iterator[Plot]:
    traces, residuals = [], []
    for window in one.windows:
        (v_g, measured, model), name = _fitted_stretch(lot, one, window, values), window.traces[0].name
        traces += [*window.traces, Trace(v_g, model, name, "fit")]
        residuals.append(Trace(v_g, np.log10(measured / model), name, "residual"))
    gate = finfit.quantity("v_g")
    yield Plot("Subthreshold curves", gate, _CURRENT, traces)
    yield Plot("Residuals against gate voltage", gate, Quantity("residual", "", "Measured − fit, decades"), residuals)


def lot_plots(lot: Lot, values: Mapping[str, float]) -> Iterator[Plot]:
    with_curves = [one for one in lot.devices if one.windows]
    if with_curves:
        traces = []
        for one in with_curves[:: 1 + (len(with_curves) - 1) // _MOST_LINES]:
            window, name = min(one.windows, key=lambda window: window.v_d), one.device.name
            v_g, _, model = _fitted_stretch(lot, one, window, values)
            traces += [replace(window.traces[0], name=name), Trace(v_g, model, name, "fit")]
        yield Plot("Subthreshold curves at the lowest |V_D|", finfit.quantity("v_g"), _CURRENT, traces)
    for size in ("length", "width"):
        if len({getattr(one.device, size) for one in lot.devices}) > 1:
            yield from _trends(lot, size, values, bool(with_curves))


def _fitted_stretch(lot: Lot, one: Measured, window: Window, values: Mapping[str, float]) -> tuple[Array, Array, Array]:
    """V_G, the measured current and the model's, across the window."""
    curve, fins = window.traces[0], fins_in_parallel(one.device)
    inside = (curve.y >= fins * window.low / 2) & (curve.y <= fins * window.high * 2)
    model = lot.fin(one.device, values).log_current(curve.x[inside], window.v_d)
    return curve.x[inside], curve.y[inside], fins * np.exp(model)


def _trends(lot: Lot, size: str, values: Mapping[str, float], with_transfer: bool) -> Iterator[Plot]:
    """Each line's name carries its definition, since the Compare page may draw it over another method's points."""
    sizes = [getattr(one.device, size) for one in lot.devices]
    grid = np.geomspace(min(sizes), max(sizes), _LINE_POINTS)
    criterion = lot.settings["i_cc_per_square"]
    currents = {V_TH: [criterion], SWING: [SWING_FROM * criterion, SWING_TO * criterion], DIBL: [criterion]}
    currents |= {_V_TH_CC: [_TRANSFER_CRITERION]} if with_transfer else {}
    definitions = {
        figure: "–".join(finfit.format_number(level, "A") for level in levels) + "·W/L"
        for figure, levels in currents.items()
    }
    traces: dict[Quantity, list[Trace]] = {figure: [] for figure in definitions}
    for label, series in _series(lot, size, values):
        lines = [_modelled(lot, series[0], values, size, place) for place in grid]
        places = [getattr(one.device, size) for one in series]
        for figure, definition in definitions.items():
            name, points = f"{label} at {definition}", [one.figures.get(figure.name) for one in series]
            if known := [(x, p.value) for x, p in zip(places, points, strict=True) if p and p.value is not None]:
                traces[figure].append(Trace([x for x, _ in known], [y for _, y in known], name))
            traces[figure].append(Trace(grid, [line[figure.name] for line in lines], name, "fit"))
    for figure, drawn in traces.items():
        if any(np.isfinite(trace.y).any() for trace in drawn):
            yield Plot(f"{figure.label} against {size}", finfit.quantity(size), figure, drawn)


def _series(lot: Lot, size: str, values: Mapping[str, float]) -> list[tuple[str, Sequence[Measured]]]:
    """The largest sets of devices that differ in this size alone, each with its name."""
    groups: dict[object, list[Measured]] = {}
    for one in lot.devices:
        groups.setdefault((lot.fin(one.device, values, **{size: 1e-7}), one.drain_voltages), []).append(one)
    largest = sorted(groups.values(), key=len, reverse=True)[:_MOST_LINES]
    others = ("width" if size == "length" else "length", "height")
    return [
        (" ".join(f"{name[0].upper()}{getattr(group[0].device, name) * 1e9:.4g}" for name in others), group)
        for group in largest
    ]


def _modelled(lot: Lot, like: Measured, values: Mapping[str, float], size: str, place: float) -> dict[str, float]:
    """The figures of a device like this one but for its size, as they would be measured."""
    known = lot.model_values(like.device, values, **{size: place})
    fin, (low, high) = Fin.of(known), like.drain_voltages
    # A measurement's criterion goes by the stated size, whatever the real one is.
    squares = threshold_current(like.device.with_facts({size: place}), {"i_cc_per_square": 1.0})
    criterion = known["i_cc_per_square"] * squares / fin.squares
    figures = figures_of(fin, {"i_cc_per_square": criterion, "v_d_lin": low, "v_d_sat": high})
    v_th, v_th_sat = (_screened(fin, v_d, criterion * fin.squares) for v_d in (low, high))
    dibl = 1e3 * (v_th - v_th_sat) / (high - low) if np.isfinite(figures.dibl) else np.nan
    v_th_cc = _screened(fin, low, _TRANSFER_CRITERION * squares)
    return {"v_th": v_th, "swing": figures.swing, "dibl": dibl, "v_th_cc": v_th_cc}


def _screened(fin: Fin, v_d: float, current: float) -> float:
    """V_G at this current, with the drop that the electrons' own charge makes across the dielectric.

    The model neglects it, but a measured threshold holds it. By the charge-sheet law, in which `drop` is in kT/q.
    """
    from scipy.optimize import brentq
    from scipy.special import wrightomega

    def excess(drop: float) -> float:
        at_drain = wrightomega(np.log(drop) + drop - v_d / fin.v_t)
        return float(fin.current_limit(np.inf) * (drop - at_drain) * (1 + (drop + at_drain) / 2) - current)

    unscreened = current / fin.current_limit(v_d)
    drop = brentq(excess, 1e-6 * unscreened, 10 * unscreened + 10)
    return float(fin.gate_voltages([v_d], [fin.current_limit(v_d) * drop * np.exp(drop)])[0])
