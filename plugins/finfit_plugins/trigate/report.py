"""The values, warnings and notes of a fit across devices."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

import finfit
from finfit import Settings, Value
from finfit_plugins.trigate.lot import Lot
from finfit_plugins.trigate.readings import Measured

_POOR_MISFIT = 3.0
_MOST_NAMES = 4


def parameter_values(
    fit: finfit.Fit, estimates: Mapping[str, Value], known: Sequence[Mapping[str, float]]
) -> dict[str, Value]:
    """A held parameter is given as the devices had it, and not at all if that differs between them."""
    values = {}
    for parameter in fit.parameters:
        used = {one[parameter.name] for one in known}
        if parameter.vary:
            values[parameter.name] = estimates[parameter.name]
        elif len(used) == 1:
            values[parameter.name] = Value(used.pop(), note="fixed")
    return values


def misfits(fitted: Lot, fit: finfit.Fit) -> dict[str, Value]:
    kinds = np.array([reading.kind for reading in fitted.readings])
    values = {
        name: Value(math.sqrt(np.mean(fit.residual[kinds == kind] ** 2)))
        for name, kind in (("v_g_misfit", "position"), ("swing_misfit", "swing"))
        if kind in kinds
    }
    if "position" not in kinds and not fitted.settings.stated("work_function"):
        values["work_function"] = Value(None, note="only a threshold voltage shows it")
    return {**values, "devices": Value(len(fitted.devices))}


def doubts(fitted: Lot, fit: finfit.Fit, estimates: Mapping[str, Value]) -> Iterator[str]:
    by_name = {parameter.name: parameter for parameter in fit.parameters}
    if (misfit := fitted.misfit(fit)) > _POOR_MISFIT:
        gates = {one.device.tags.get("work_function") for one in fitted.devices} - {None}
        cure = "check the stated facts, or free a size bias, as with width_bias.start=0"
        yield (
            f"The misfit is {misfit:.0f} times what noise and the model's own error explain, so the error bars "
            f"understate the uncertainty; {'fit the devices of each gate metal apart' if len(gates) > 1 else cure}."
        )
    for name in ("t_dielectric", "doping"):
        if fitted.lacking(name) and not by_name[name].vary:
            yield (
                f"{name} is not stated and there are too few sizes to fit it, so it is taken as "
                f"{finfit.format_number(by_name[name].value, by_name[name].unit)}, which the error bars leave out; "
                "state it."
            )
    for name, found in estimates.items():
        size = max(abs(found.value or 0.0), by_name[name].typical or 0.0)
        if (found.stderr or 0.0) > size / 2 and (fit.stderr[name] or 0.0) <= size:
            yield f"{by_name[name].label} ({name}) is poorly determined; fix it, or add shorter and wider fins."
    unknown_k = [one.device for one in fitted.devices if not fitted.states(one.device, "k_dielectric")]
    if not by_name["k_dielectric"].vary and any(fitted.states(device, "t_dielectric") for device in unknown_k):
        yield "k_dielectric is not stated, so the dielectric is taken as SiO₂; state it."
    if fitted.lacking("mobility") and by_name["work_function"].vary and not by_name["mobility"].vary:
        slower = fitted.predict({**fit.values, "mobility": fit.values["mobility"] / 5}) - fit.predicted
        shift = np.median([move for move, r in zip(slower, fitted.readings, strict=True) if r.kind == "position"])
        yield (
            f"The mobility is not stated and is taken as {fit.values['mobility']:g} cm²/Vs. A fifth of that would "
            f"move the work function by {1e3 * shift:.0f} meV, which its error bar leaves out; state it."
        )


def definition(one: Measured, settings: Settings) -> str:
    criterion = finfit.format_number(settings["i_cc_per_square"], "A")
    return f"As measured: V_th at {criterion}·W_total/L, and V_th and swing at |V_D| = {one.drain_voltages[0]:g} V."


def table_note(fitted: Lot) -> Iterator[str]:
    if not fitted.devices[0].windows and any("v_th" in one.figures for one in fitted.devices):
        yield (
            f"The table's V_th is taken to be at {finfit.format_number(fitted.settings['i_cc_per_square'], 'A')}"
            "·W_total/L; if it is not, set i_cc_per_square, or the work function takes up the difference."
        )


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")
