"""The values and flags of a fit across devices."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

import finfit
from finfit import Flag, Settings, Value
from finfit_plugins.trigate.lot import SIZE_TOLERANCES, Lot
from finfit_plugins.trigate.readings import Measured

_POOR_MISFIT = 3.0
# The share of a value beyond which the sizes' tolerances would make an engineer measure the sizes.
_HARMFUL = 0.2


def parameter_values(estimates: Mapping[str, Value], known: Sequence[Mapping[str, float]]) -> dict[str, Value]:
    """A held parameter is given as the devices had it, and not at all if that differs between them."""
    values = {}
    for name, found in estimates.items():
        if found.note != "fixed" or name not in known[0]:
            values[name] = found
        elif len(used := {one[name] for one in known}) == 1:
            values[name] = Value(used.pop(), note="fixed")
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


def doubts(fitted: Lot, fit: finfit.Fit, estimates: Mapping[str, Value]) -> Iterator[Flag]:
    if (misfit := fitted.misfit(fit)) > _POOR_MISFIT:
        gates = {one.device.tags.get("work_function") for one in fitted.devices} - {None}
        cure = "check the stated facts, or free a size bias, as with width_bias.start=0"
        text = (
            f"The misfit is {misfit:.0f} times what noise and the model's own error explain, so the error bars "
            f"understate the uncertainty; {'fit the devices of each gate metal apart' if len(gates) > 1 else cure}."
        )
        yield Flag.warning("misfit", text)
    yield from _assumptions(fitted, fit)
    yield from _size_flags(fitted, fit, estimates)
    for parameter in fit.parameters:
        found = estimates[parameter.name]
        if math.hypot(found.stderr or 0.0, found.budget.get("model", 0.0)) > _usual_size(parameter, found) / 2:
            text = f"{parameter.label} ({parameter.name}) is poorly determined; fix it, or add shorter and wider fins."
            yield Flag.warning("poorly_determined", text, parameter.name)


def _usual_size(parameter: finfit.Parameter, found: Value) -> float:
    return max(abs(found.value or 0.0), parameter.typical or 0.0)


def _assumptions(fitted: Lot, fit: finfit.Fit) -> Iterator[Flag]:
    by_name = {parameter.name: parameter for parameter in fit.parameters}
    for name in ("t_dielectric", "doping"):
        if fitted.lacking(name) and not by_name[name].vary:
            text = (
                f"{name} is not stated and there are too few sizes to fit it, so it is taken as "
                f"{finfit.format_number(by_name[name].value, by_name[name].unit)}, which the error bars leave out; "
                "state it."
            )
            yield Flag.warning("assumed_value", text)
    unknown_k = [one.device for one in fitted.devices if not fitted.states(one.device, "k_dielectric")]
    held_k = not (by_name["k_dielectric"].vary or fitted.is_tied("k_dielectric"))
    if held_k and any(fitted.states(device, "t_dielectric") for device in unknown_k):
        yield Flag.warning("assumed_value", "k_dielectric is not stated, so the dielectric is taken as SiO₂; state it.")
    if fitted.lacking("mobility") and by_name["work_function"].vary and not by_name["mobility"].vary:
        slower = fitted.predict({**fit.values, "mobility": fit.values["mobility"] / 5}) - fit.predicted
        shift = np.median([move for move, r in zip(slower, fitted.readings, strict=True) if r.kind == "position"])
        text = (
            f"The mobility is not stated and is taken as {fit.values['mobility']:g} cm²/Vs; a fifth of that would "
            f"move the work function by {1e3 * shift:.0f} meV, which its error bar leaves out, so state it."
        )
        yield Flag.warning("assumed_value", text, "work_function")


def _size_flags(fitted: Lot, fit: finfit.Fit, estimates: Mapping[str, Value]) -> Iterator[Flag]:
    for size in fitted.untoleranced():
        assumed, moves, harmed = SIZE_TOLERANCES[size], {}, []
        for parameter in fit.parameters:
            found = estimates[parameter.name]
            if part := found.budget.get(size):
                per_nm = finfit.format_number(float(f"{part * 1e-9 / assumed:.2g}"), parameter.unit)
                moves[parameter.name] = f"{parameter.name} by {per_nm}"
                harmed += [parameter.name] * (part > _HARMFUL * _usual_size(parameter, found))
        text = (
            f"1 nm between the stated and the electrical {size} moves {' and '.join(moves.values())}, and the "
            f"uncertainty allows for {assumed * 1e9:g} nm; state your own, as in --set {size}_bias=0±0.5nm, or fit it "
            f"with {size}_bias.start=0."
        )
        if harmed:
            yield Flag.warning("size_tolerance", text, *harmed)
        elif moves:
            yield Flag.note("size_tolerance", text, *moves)


def definition(one: Measured, settings: Settings) -> Flag:
    criterion = finfit.format_number(settings["i_cc_per_square"], "A")
    text = f"As measured: V_th at {criterion}·W_total/L, and V_th and swing at |V_D| = {one.drain_voltages[0]:g} V."
    return Flag.note("definition", text)


def table_note(fitted: Lot) -> Iterator[Flag]:
    if not fitted.devices[0].windows and any("v_th" in one.figures for one in fitted.devices):
        text = (
            f"The table's V_th is taken to be at {finfit.format_number(fitted.settings['i_cc_per_square'], 'A')}"
            "·W_total/L; if it is not, set i_cc_per_square, or the work function takes up the difference."
        )
        yield Flag.note("definition", text, "work_function")
