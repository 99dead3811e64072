"""Fits the model to a device's output and transfer curves together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

import finfit
from finfit import Array, Finding, Flag, Settings, Sweep, Value
from finfit_plugins.ekv.equations import drain_current
from finfit_plugins.ekv.guess import start_values
from finfit_plugins.ekv.model import LOG_CURRENT, Ekv
from finfit_plugins.ekv.points import Points
from finfit_plugins.ekv.search import fit_points
from finfit_plugins.shared import constants
from finfit_plugins.shared.samples import FINFET_LOT
from finfit_plugins.shared.transistor import behaviour

# At these values an effect is absent, or a corner is sharp, which is a finding and no fault of the fit.
_LIMITS = {"theta": 0.0, "theta_2": 0.0, "lambda_c": 0.0, "clm": 0.0, "knee": 12.0}
# These only shape the curve. That one of them is uncertain changes nothing that an engineer would do.
_SHAPE = {"n_ratio", "theta", "theta_2", "lambda_c", "clm", "knee"}
_POOR_RMS_ON = 0.03
_POOR_RMS_SUB = 0.2
# In e-folds from threshold, where weak inversion ends.
_FOOT = -3.0


class EkvFit(finfit.Extractor):
    """One charge-based model through a device's output and transfer curves, from weak to strong inversion.

    It gives the threshold, slope factor, DIBL, mobility reduction, velocity saturation and output conductance.
    One transfer curve is enough: what the curves cannot determine is held, and the result says so.
    """

    name = Ekv.name
    title = Ekv.title
    equation = Ekv.equation
    model: Ekv = Ekv()
    parameters = Ekv.parameters
    settings = (finfit.LOSS,)
    outputs = (
        *Ekv.derived,
        finfit.Quantity("rms_on", "", "Error when on", about="RMS on the output family, over its largest current."),
        finfit.Quantity("rms_sub", "dec", "Error below threshold", about="RMS of log₁₀ I_D, above the floor."),
    )
    sample = FINFET_LOT
    headlines = ("v_th", "swing", "dibl", "i_spec")
    leads = 30

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        curves = [*behaviour.transfer_curves(sweeps), *behaviour.output_curves(sweeps)]
        chosen = [
            sweep
            for group in finfit.group_sweeps(curves, *self.separate_by)
            if group[0].swept == "v_g" or len(finfit.group_sweeps(group, "v_g")) >= 3
            for sweep in group
        ]
        if not chosen:
            raise behaviour.missing_curves(sweeps, "a curve of I_D against V_G, or three or more against V_D")
        return chosen

    def extract(self, sweeps: Sequence[Sweep], settings: Settings) -> Iterator[Finding]:
        if fault := behaviour.not_a_transistor(sweeps):
            raise finfit.Rejected(fault)
        points = Points(sweeps)
        recorded = sweeps[0].conditions.get("temperature")
        hold = {"temperature": recorded or constants.ROOM_TEMPERATURE}
        guess = start_values(points.v_g, points.v_d, points.i_d, hold["temperature"])
        if not guess:
            raise finfit.Rejected("The current flows against the drain voltage. Check its sign and the polarity.")
        reasons: dict[str, str] = {}
        for held, reason in points.undetermined():
            hold |= held
            reasons |= {name: reason for name in held if not settings.stated(name)}
        parameters = settings.constrain(self.parameters, guess, hold)
        reasons = {p.name: reasons[p.name] for p in parameters if p.name in reasons and not p.vary}
        fit = free = fit_points(points, parameters, settings["loss"])
        if points.transfers and not fit.systematic:
            points = Points(sweeps, exact=True)
            fit = free = fit_points(points, settings.constrain(self.parameters, fit.values, hold), settings["loss"])
        if absent := {p.name: _LIMITS[p.name] for p in parameters if p.vary and _at_limit(p.name, fit)}:
            fit = fit_points(
                points, settings.constrain(self.parameters, fit.values, hold | absent), settings["loss"], True
            )
            reasons |= dict.fromkeys(absent, "the best fit lies at that limit")
        # Noise may be all that put a parameter at its limit, so the others keep the errors that they had with it free.
        values = {
            name: replace(value, stderr=value.stderr and max(value.stderr, free.stderr[name] or 0.0))
            for name, value in fit.estimates().items()
        }
        values |= {name: replace(values[name], note=f"held: {reason}") for name, reason in reasons.items()}
        if values["n"].stderr:
            values["n"] = values["n"].widened(model=fit.values["n"] * _slope_missed(points, fit))
        swing = replace(values["n"].scaled(self.model.derive(1.0, fit.values["temperature"])["swing"]), note="")
        values["swing"] = Value(None, note=reasons["n"]) if "n" in reasons else swing
        values |= _errors(points, fit)
        flags = [
            *behaviour.gate_leak_flags(sweeps),
            *behaviour.erratic_flags(sweeps),
            *self.model.check(fit.values["n"]),
            *_doubts(points, values, fit),
        ]
        flags += _held_notes(reasons, fit.values)
        if not (recorded or settings.stated("temperature")):
            text = "The temperature is not recorded, so n and I_spec are for 300 K."
            flags.append(Flag.note("temperature_assumed", text, "n", "i_spec"))
        yield Finding(values, fit=fit, flags=flags, plots=lambda: _plots(sweeps, points, fit))


def _at_limit(name: str, fit: finfit.Fit) -> bool:
    return name in _LIMITS and fit.stderr[name] is None and abs(fit.values[name] - _LIMITS[name]) < 1e-3


def _errors(points: Points, fit: finfit.Fit) -> dict[str, Value]:
    miss, values = fit.residual, fit.values
    below = points.v_g < values["v_th"] - 1e-3 * values["dibl"] * points.v_d
    on, sub = miss[: points.linear], (miss / np.log(10))[points.linear :][below[points.linear :]]
    return {
        "rms_on": Value((on.dot(on) / len(on)) ** 0.5) if len(on) else Value(None, note="there are no output curves"),
        "rms_sub": Value((sub.dot(sub) / len(sub)) ** 0.5)
        if len(sub)
        else Value(None, note="no point of a transfer curve is below threshold and above the floor"),
    }


def _slope_missed(points: Points, fit: finfit.Fit) -> float:
    """By what share the curves' foot is steeper or flatter than the fit's, beyond noise.

    A long sweep has so few points there that no window of the engine shows it.
    """
    values, start, information, pull = fit.values, points.linear, 0.0, 0.0
    for sweep in points.transfers:
        own, start = slice(start, start + len(sweep)), start + len(sweep)
        e_folds = (sweep.x - values["v_th"] + 1e-3 * values["dibl"] * sweep["v_d"]) / (
            values["n"] * constants.thermal_voltage(values["temperature"])
        )
        weights = points.weights[own] ** 2 * (e_folds < _FOOT)
        if np.count_nonzero(weights) > 1:
            x, miss = (column - weights @ column / weights.sum() for column in (e_folds, fit.residual[own]))
            information, pull = information + weights @ x**2, pull + weights @ (x * miss)
    if not (information and fit.noise):
        return 0.0
    return float(max((pull / information) ** 2 - 9 * fit.noise**2 / information, 0.0) ** 0.5)


def _held_notes(reasons: Mapping[str, str], values: Mapping[str, float]) -> Iterator[Flag]:
    for reason in dict.fromkeys(reasons.values()):
        names = [name for name in reasons if reasons[name] == reason]
        yield Flag.note("held", f"Held, as {reason}: {', '.join(f'{n} = {values[n]:g}' for n in names)}.", *names)


def _doubts(points: Points, values: Mapping[str, Value], fit: finfit.Fit) -> Iterator[Flag]:
    for flag in fit.flags:
        # I_spec trades against the shape; what the misfit does to each value is in its uncertainty.
        minor = flag.values and _SHAPE.union(["i_spec"] * (flag.code in ("misfit", "outliers"))).issuperset(flag.values)
        yield replace(flag, level="note") if minor else flag
    if (rms_on := values["rms_on"].value or 0.0) > _POOR_RMS_ON:
        text = f"The fit misses the output curves by {rms_on:.1%}; check that all the curves are of one sound device."
        yield Flag.warning("poor_fit", text)
    if (rms_sub := values["rms_sub"].value or 0.0) > _POOR_RMS_SUB:
        text = f"The fit misses by {rms_sub:.2f} decades below threshold; look for a hump or leakage there."
        yield Flag.warning("poor_fit", text, "v_th", "n", "swing", "dibl")
    if (values["v_th"].value or 0.0) > points.v_g.max():
        text = "The sweep ends below the fitted threshold, so V_th and I_spec are extrapolated; sweep the gate further."
        yield Flag.warning("extrapolated", text, "v_th", "i_spec")


def _plots(sweeps: Sequence[Sweep], points: Points, fit: finfit.Fit) -> Iterator[finfit.Plot]:
    def along(sweep: Sweep, values: Mapping[str, float]) -> Array:
        return drain_current(sweep["v_g"], sweep["v_d"], **values)

    yield from finfit.curve_plots([*points.outputs, *behaviour.transfer_curves(sweeps)], "i_d", along, fit)
    if points.transfers:
        plot = finfit.curve_plots(points.transfers, LOG_CURRENT, along, fit, title="Transfer curves on a log scale")[0]
        floor = [finfit.Trace(s.x, s["i_d"], "left out", "left_out") for s in points.below_floor]
        yield replace(plot, traces=(*plot.traces, *floor))
