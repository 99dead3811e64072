"""Threshold, swing and DIBL against length."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

import finfit
from finfit import Finding, Quantity, Result, Settings, Sweep, Trace, Value
from finfit_plugins.shared.transistor.definitions import OUTPUTS
from finfit_plugins.shared.transistor.series import sweeps_of
from finfit_plugins.trends.survey import (
    Trend,
    caveats,
    column,
    having,
    lacking,
    survey,
    threshold_key,
    with_length_series,
)

_LENGTH = replace(finfit.quantity("length"), log=True)
_NOTABLE_RISE = 0.01


class RollOff(Trend):
    """Threshold, swing and DIBL against gate length, for each width: how far the channel can be shortened.

    Repeated devices of one length count by their median.
    """

    name = "roll_off"
    title = "Roll-off with length"
    equation = r"\Delta V_{th} = V_{th}(L_\text{min}) - V_{th}(L_\text{max})"
    outputs = (
        Quantity("delta_v_th", "V", "Roll-off ΔV_th", about="The shortest's less the longest's.", signed=True),
        Quantity("v_th_short", "V", "V_th, shortest", about="At the least length.", signed=True),
        Quantity("v_th_long", "V", "V_th, longest", about="At the greatest length.", signed=True),
        Quantity("swing_short", "mV/dec", "Swing, shortest", about="At the least length."),
        Quantity("swing_long", "mV/dec", "Swing, longest", about="At the greatest length."),
        Quantity("dibl_short", "mV/V", "DIBL, shortest", about="At the least length."),
        Quantity("dibl_long", "mV/V", "DIBL, longest", about="At the greatest length."),
        Quantity("length_short", "m", "Least length", about="Among the working devices."),
        Quantity("length_long", "m", "Greatest length", about="Among the working devices."),
        Quantity("devices", "", "Devices", about="How many working devices the series has."),
    )

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        return with_length_series(sweeps)

    def extract(
        self, sweeps: Sequence[Sweep], settings: Settings, results: Mapping[str, finfit.Results]
    ) -> Iterator[Finding]:
        for device, series, lost in survey(sweeps, results).length_series():
            key = threshold_key(series, settings)
            ends = {"short": series[0].device.length, "long": series[-1].device.length}
            values = {
                f"{name}_{end}": _at_length(series, figure, length)
                for name, figure in (("v_th", key), ("swing", "swing"), ("dibl", "dibl"))
                for end, length in ends.items()
            }
            values |= {f"length_{end}": Value(length) for end, length in ends.items()}
            notes = [f"The threshold is {key}.", *lost, *lacking(series, key)]
            if (rise := reverse_effect(series, key)) > _NOTABLE_RISE:
                shown = finfit.format_number(rise, "V")
                notes.append(f"|V_th| rises by up to {shown} at shorter lengths, as halo implants make it do.")
            yield Finding(
                {
                    "delta_v_th": _difference(values["v_th_short"], values["v_th_long"]),
                    **values,
                    "devices": len(series),
                },
                warnings=caveats(series),
                notes=notes,
                sweeps=sweeps_of(series, sweeps),
                device=device,
                plots=partial(_plots, series, key),
            )


def reverse_effect(series: Sequence[Result], key: str) -> float:
    """How far |V_th| at any length lies above that at the greatest."""
    medians = series[0].device.sign * np.array(list(_medians(series, key).values()))
    return float(medians.max() - medians[-1]) if len(medians) else 0.0


def _medians(series: Sequence[Result], key: str) -> dict[float | None, float | None]:
    lengths = dict.fromkeys(result.device.length for result in having(series, key))
    return {length: _at_length(series, key, length).value for length in lengths}


def _at_length(series: Sequence[Result], key: str, length: float | None) -> Value:
    same = [result for result in series if result.device.length == length]
    y, errors = column(having(same, key), key)
    if len(y) < 2:
        return Value(y[0], errors[0]) if len(y) else Value(None, note=same[0][key].note)
    return Value(np.median(y), max(1.25 * y.std(ddof=1), errors.mean()) / np.sqrt(len(y)))


def _difference(short: Value, long: Value) -> Value:
    if short.value is None or long.value is None:
        return Value(None, note=short.note or long.note)
    return Value(short.value - long.value, np.hypot(short.stderr or 0.0, long.stderr or 0.0))


def _plots(series: Sequence[Result], threshold: str) -> Iterator[finfit.Plot]:
    for key in dict.fromkeys((threshold, "swing", "dibl", "v_th_cc", "v_th_sat")):
        if usable := having(series, key):
            (y, errors), medians = column(usable, key), _medians(series, key)
            traces = [
                Trace([result.device.length for result in usable], y, "devices", error=errors),
                Trace(list(medians), list(medians.values()), "median", "fit"),
            ]
            yield finfit.Plot(f"{OUTPUTS[key].label} against length", _LENGTH, OUTPUTS[key], traces)
