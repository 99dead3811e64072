"""What the curves say against the figures that were read from them."""

import math
from collections.abc import Iterator, Mapping

import finfit
from finfit import Flag, Value
from finfit_plugins.shared import constants
from finfit_plugins.shared.transistor.transfer_curves import SAME_BIAS
from finfit_plugins.transfer.figures import ON, UPPER_BOUND, Figures

_BY_CURRENT = ("v_th_cc", "v_th_sat", "dibl")
_FROM_SLOPES = (
    "v_th_gm",
    "v_th_d2",
    "v_th_gm_id",
    "v_th_y",
    "gm_max",
    "gain",
    "mobility",
    "mobility_fe",
    "theta",
    "r_on",
)
_AT_SUPPLY = ("i_on", "i_off", "i_on_per_width", "i_off_per_width")
_ON_CURRENT = ("i_on", "i_on_per_width", "v_th_sqrt", "mobility_sat")
# As a share of its peak. Mobility reduction alone leaves a tenth or more.
_LEAST_FINAL_G_M = 0.06
_HARMFUL_EXCESS = 0.15


def doubts(figures: Figures, values: Mapping[str, Value]) -> Iterator[Flag]:
    yield from _of_criterion(figures, values)
    yield from _of_swing(figures, values)
    yield from _of_curves(figures, values)
    yield from _of_supply(figures, values)


def _of_criterion(figures: Figures, values: Mapping[str, Value]) -> Iterator[Flag]:
    if not (figures.squares or figures.settings["i_cc"]):
        shown = finfit.format_number(figures.i_cc, "A")
        text = (
            f"The device's size is not known, so the threshold current is {shown} as for W = L; state width and "
            "length, or set i_cc."
        )
        yield Flag.warning("size_unknown", text, *_BY_CURRENT)
    if values["v_th_cc"].value is not None and figures.criterion_strength < ON:
        shown = finfit.format_number(figures.i_cc, "A")
        text = (
            f"The threshold current of {shown} flows only far above threshold, so it marks no threshold, and the DIBL "
            "is read at a lower one; set a lower i_cc."
        )
        yield Flag.warning("criterion_current", text, "v_th_cc", "v_th_sat")


def _of_swing(figures: Figures, values: Mapping[str, Value]) -> Iterator[Flag]:
    swing, smooth = values["swing"], figures.linear.smooth
    temperature = figures.linear.sweep.conditions.get("temperature") or constants.ROOM_TEMPERATURE
    limit = 1e3 * math.log(10) * constants.thermal_voltage(temperature)
    if (swing.value or limit) + 2 * (swing.uncertainty or 0.0) < 0.95 * limit:
        text = (
            f"The swing is below the thermal limit of {limit:.1f} mV/dec; check the temperature, and look for a jump "
            "in the curve."
        )
        yield Flag.warning("below_thermal_limit", text, "swing", "swing_sat")
    if bounded := [name for name in ("swing", "swing_sat") if values[name].note == UPPER_BOUND]:
        where = "meets its floor" if smooth.floor.level else "starts"
        text = (
            f"The curve still steepens where it {where}, so the swing is an upper bound, high by about "
            f"{values[bounded[0]].budget['model']:.0f} mV/dec; measure lower currents."
        )
        harmed = [name for name in bounded if values[name].budget["model"] > _HARMFUL_EXCESS * float(values[name])]
        yield Flag.warning("swing_at_floor", text, *harmed) if harmed else Flag.note("swing_at_floor", text, *bounded)
    if figures.hump is not None:
        text = (
            f"g_m/I_D falls in two steps, with a pause at V_G = {figures.device.sign * figures.hump:.2f} V: a hump, "
            "as from an edge transistor that turns on early; rely on v_th_gm."
        )
        yield Flag.warning(
            "hump", text, *_BY_CURRENT, "v_th_gm_id", "v_th_d2", "swing", "swing_sat", "i_off", "i_off_per_width"
        )


def _of_curves(figures: Figures, values: Mapping[str, Value]) -> Iterator[Flag]:
    linear, smooth = figures.linear, figures.linear.smooth
    if linear is not figures.curves[0]:
        text = f"The curve at the lowest V_D is unusable, so that at |V_D| = {linear.v_d:.3g} V stands in."
        yield Flag.warning("curve_unusable", text)
    if smooth.g_m[-len(smooth.g_m) // 10 :].mean() < _LEAST_FINAL_G_M * smooth.g_m.max():
        text = (
            "The current levels off, so series resistance or a poor contact rules it: g_m, the mobility and "
            "the thresholds from derivatives read low. Rely on the constant-current threshold."
        )
        yield Flag.warning("series_resistance", text, *_FROM_SLOPES, *_ON_CURRENT)
    if smooth.noise > 0.05:
        text = f"The points scatter by {smooth.noise:.0%} about a smooth curve; look for jumps, or measure more slowly."
        yield Flag.warning("erratic", text)
    if smooth.floor.spikes:
        yield Flag.note("outliers", f"Points far off the curve at the lowest V_D were left out: {smooth.floor.spikes}.")
    if any(sum(not curve.reverse for curve in group) > 1 for group in figures.groups):
        text = "Some curves were measured more than once; the figures come from the widest sweep, or the first."
        yield Flag.note("repeated_curves", text)
    if values["v_th_gm"].value is not None and not figures.tangent.at_peak:
        text = "g_m levels off without a peak, so v_th_gm and gm_max depend a little on where the sweep ends."
        yield Flag.note("no_gm_peak", text, "v_th_gm", "gm_max", "mobility_fe")


def _of_supply(figures: Figures, values: Mapping[str, Value]) -> Iterator[Flag]:
    stated = figures.settings["v_dd"]
    if values["i_on"].value and not stated:
        text = f"v_dd is not set, so I_on and I_off are at {figures.v_dd:.4g} V, the largest |V_D| of the curves."
        yield Flag.note("supply", text, *_AT_SUPPLY)
    if values["v_th_sat"].value and stated and abs(figures.saturated.v_d - figures.v_dd) >= SAME_BIAS:
        text = f"No transfer curve is at v_dd, so the saturation figures are at |V_D| = {figures.saturated.v_d:.4g} V."
        yield Flag.note("supply", text, "v_th_sat", "swing_sat", "dibl")
    if figures.normally_on:
        text = (
            "The device is on at V_G = 0, so it has no I_off there; on_off_ratio and floor tell how far it turns off."
        )
        yield Flag.note("normally_on", text, "i_off", "i_off_per_width")
