"""Threshold, swing and DIBL against length."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

import finfit
from finfit import Finding, Flag, Quantity, Result, Settings, Sweep, Trace, Value
from finfit_plugins.shared.numerics.budgets import carried
from finfit_plugins.shared.passing_on import passed_on
from finfit_plugins.shared.transistor.definitions import OUTPUTS
from finfit_plugins.shared.transistor.series import sweeps_of
from finfit_plugins.trends.survey import (
    USUAL_SWING,
    Trend,
    column,
    having,
    lacking,
    survey,
    threshold_key,
    threshold_note,
    with_length_series,
)

_LENGTH = replace(finfit.quantity("length"), log=True)
_NOTABLE_RISE = 0.01
# Roll-offs by two definitions that differ by less than this are the same to an engineer.
_NOTABLE_DISAGREEMENT = 0.01
_NOTABLE_THETA = 0.1
# In errors, the rise of θ from which a resistance is allowed for.
_SHOWS = 1.5
# The middle of the Y function's window, in e-folds of gate voltage above threshold.
_Y_OVERDRIVE = 12.0
# θ moves the peak of g_m down into the knee, where the tangent reads low by about this times √(θ·scale³).
_KNEE_PULL = 3.0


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
            key, flags = _threshold(series, settings)
            ends = {"short": series[0].device.length, "long": series[-1].device.length}
            values = {
                f"{name}_{end}": _at_length(series, figure, length)
                for name, figure in (("v_th", key), ("swing", "swing"), ("dibl", "dibl"))
                for end, length in ends.items()
            }
            left = _left_by_resistance(series, key, sweeps)
            if not left and key == "v_th_cc" and any(flag.code == "series_resistance" for flag in flags):
                # It is too large for θ to measure, and so is most of the on-resistance.
                left = float(series[0]["i_cc"]) * (series[0]["r_on"].value or 0.0)
            values["v_th_short"] = values["v_th_short"].widened(model=left)
            values |= {f"length_{end}": Value(length) for end, length in ends.items()}
            flags += [threshold_note(key), *lost, *lacking(series, key)]
            if (rise := reverse_effect(series, key)) > _NOTABLE_RISE:
                text = (
                    f"|V_th| rises by up to {finfit.format_number(rise, 'V')} at shorter lengths, as halo implants "
                    "make it do."
                )
                flags.append(Flag.note("halo", text))
            for end, length in ends.items():
                uses = {key: ("delta_v_th", f"v_th_{end}"), "swing": (f"swing_{end}",), "dibl": (f"dibl_{end}",)}
                flags += passed_on([result for result in series if result.device.length == length], uses)
            yield Finding(
                {
                    "delta_v_th": _roll_off(series, key).widened(model=left),
                    **values,
                    "devices": len(series),
                },
                flags=flags,
                sweeps=sweeps_of(series, sweeps),
                device=device,
                plots=partial(_plots, series, key),
            )


def _threshold(series: Sequence[Result], settings: Settings) -> tuple[str, list[Flag]]:
    """Series resistance lowers the tangent's threshold, and most in short devices, but not the other two."""
    key, sign = threshold_key(series, settings), series[0].device.sign
    if key not in ("v_th_gm", "v_th_d2"):
        return key, []
    own, by_y, by_current, theta = (_roll_off(series, name) for name in (key, "v_th_y", "v_th_cc", "theta"))
    gap_y, gap_current = (sign * (float(other) - float(own)) for other in (by_y, by_current))
    # θ rises by R_SD·β, which shows the resistance even where noise hides the gap between the thresholds.
    resistive = float(theta) > max(3 * (theta.stderr or 0.0), _NOTABLE_THETA)
    if (
        resistive
        and gap_y + 2 * (by_y.stderr or 0.0) > _NOTABLE_DISAGREEMENT / 2
        and by_y.budget.get("model", 0.0) < max(gap_y, _NOTABLE_DISAGREEMENT)
    ):
        better = "v_th_y"
    elif gap_current > _NOTABLE_DISAGREEMENT and not gap_y < _NOTABLE_DISAGREEMENT:
        better = "v_th_cc"
    else:
        return key, []
    text = f"Series resistance lowers {key} in the short devices, which would pass for roll-off"
    if settings["threshold"]:
        return key, [Flag.warning("series_resistance", f"{text}; try threshold={better}.", "delta_v_th", "v_th_short")]
    return better, [Flag.note("series_resistance", f"{text}, so {better} is used.", "delta_v_th", "v_th_short")]


def _roll_off(series: Sequence[Result], key: str) -> Value:
    short, long = (_at_length(series, key, result.device.length) for result in (series[0], series[-1]))
    if short.value is None or long.value is None:
        return Value(None, note=short.note or long.note)
    return carried(Value(short.value - long.value), [short, long], np.array([1.0, -1.0]))


def _left_by_resistance(series: Sequence[Result], key: str, sweeps: Sequence[Sweep]) -> float:
    """How far the series resistance that θ shows still moves this threshold of the shortest devices."""
    rise, gain = _roll_off(series, "theta"), _roll_off(series, "gain")
    if not (float(rise) > _SHOWS * (rise.stderr or 0.0) and float(gain) > 0):
        return 0.0
    theta, swing, i_cc = (_at_length(series, name, series[0].device.length) for name in ("theta", "swing", "i_cc"))
    if key in ("v_th_cc", "v_th_sat"):
        return float(i_cc) * float(rise) / float(gain)
    # The gate voltage that raises the current e-fold.
    scale, whole = 1e-3 * (swing.value or USUAL_SWING) / np.log(10), max(float(theta), float(rise))
    if key != "v_th_y":
        return float(_KNEE_PULL * scale**1.5 * (whole**0.5 - (whole - float(rise)) ** 0.5))
    dropped = float(rise) / (whole + 1 / (_Y_OVERDRIVE * scale))
    v_d = min(abs(float(sweep["v_d"][0])) for sweep in sweeps_of(series[:1], sweeps))
    # The Y function takes the channel's middle to lie V_D/2 above the source. For the share of V_D that the resistance
    # drops, that holds only as far as source and drain act alike, so between none and all of it is left.
    return float(dropped * v_d / 4)


def reverse_effect(series: Sequence[Result], key: str) -> float:
    """How far |V_th| at any length lies above that at the greatest, where that is beyond noise."""
    medians = list(_medians(series, key).values())
    rises = [(series[0].device.sign * (float(one) - float(medians[-1])), one) for one in medians]
    clear = (rise for rise, one in rises if rise > 3 * math.hypot(one.stderr or 0.0, medians[-1].stderr or 0.0))
    return max(clear, default=0.0)


def _medians(series: Sequence[Result], key: str) -> dict[float | None, Value]:
    lengths = dict.fromkeys(result.device.length for result in having(series, key))
    return {length: _at_length(series, key, length) for length in lengths}


def _at_length(series: Sequence[Result], key: str, length: float | None) -> Value:
    same = [result for result in series if result.device.length == length]
    known = [result[key] for result in having(same, key)]
    if len(known) < 2:
        return replace(known[0] if known else same[0][key], unit="", label="")
    y = np.array([float(value) for value in known])
    return carried(Value(np.median(y), 1.25 * y.std(ddof=1) / np.sqrt(len(y))), known, np.full(len(y), 1 / len(y)))


def _plots(series: Sequence[Result], threshold: str) -> Iterator[finfit.Plot]:
    for key in dict.fromkeys((threshold, "swing", "dibl", "v_th_cc", "v_th_sat")):
        if usable := having(series, key):
            (y, errors), medians = column(usable, key), _medians(series, key)
            traces = [
                Trace([result.device.length for result in usable], y, "devices", error=errors),
                Trace(list(medians), list(map(float, medians.values())), "median", "guide"),
            ]
            yield finfit.Plot(f"{OUTPUTS[key].label} against length", _LENGTH, OUTPUTS[key], traces)
