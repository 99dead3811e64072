"""One curve, from the sweeps as measured to a Finding: of a capacitor, a transistor's channel or a junction."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

import finfit
from finfit import Array, Finding, Flag, Settings, Sweep, Value
from finfit_plugins.mos_cv import plots
from finfit_plugins.mos_cv.channel import Channel, fits_as_channel
from finfit_plugins.mos_cv.correction import Corrected, correct
from finfit_plugins.mos_cv.doubts import doubts
from finfit_plugins.mos_cv.estimates import Estimates
from finfit_plugins.mos_cv.junction import Junction
from finfit_plugins.mos_cv.model import EOT
from finfit_plugins.mos_cv.search import Trial
from finfit_plugins.mos_cv.settling import settling_points
from finfit_plugins.mos_cv.traps import Traps
from finfit_plugins.mos_cv.whole_curve import Choice, choose, high_side, lesser_rise
from finfit_plugins.shared import constants
from finfit_plugins.shared.capacitor.admittance import merge_repeats
from finfit_plugins.shared.capacitor.cv_curve import NO_AREA, reject_featureless

LEAST_POINTS = 8
_PLAUSIBLE_OXIDE = (2e-10, 1e-5)
_NOT_A_CAPACITOR = 0.1
# Silicon reaches this near 30 K.
_LEAST_N_I = 1e-80
_IN_FARADS = ("c_ox", "c_max", "c_min", "c_stray", "c_overlap", "eot", "eot_c_max", "eot_extrapolated", "t_inv")


@dataclass(frozen=True)
class Reading:
    """`trial` is the fitted capacitor, if the curve is that of one."""

    finding: Finding
    trial: Trial | None = None


def read_curve(sweeps: Sequence[Sweep], transfer: Sequence[Sweep], settings: Settings) -> Reading:
    """`sweeps` are one curve at all its frequencies, and `transfer` the device's linear transfer curves."""
    try:
        if any("c" in sweep.data for sweep in sweeps):
            reading = _Curve([sweep for sweep in sweeps if "c" in sweep.data], settings).read(transfer)
        else:
            reading = _normalised(sweeps, settings)
    except finfit.Rejected as error:
        reading = Reading(Finding(rejected=str(error), plots=lambda: [plots.as_measured(sweeps)]))
    used = [*sweeps, *transfer] if float(reading.finding.values.get("mobility") or 0) > 0 else sweeps
    return replace(reading, finding=replace(reading.finding, sweeps=used))


def _normalised(sweeps: Sequence[Sweep], settings: Settings) -> Reading:
    """C/C_ox as a capacitance: with the stated oxide's C_ox, so that it gives the doping, or else with any."""
    device, eot = sweeps[0].device, settings.get("eot")
    if eot is None and "eot" in device.tags:
        with suppress(finfit.UsageError):
            eot = EOT.parse(device.tags["eot"])
    area = 1e-8
    c_ox = area * constants.oxide_capacitance(eot or EOT.default, settings["eps_ox"])
    bare = finfit.Device(polarity=device.polarity, area=area if eot else None)
    scaled = [replace(one, data={"v_g": one["v_g"], "c": c_ox * one["c_norm"]}, device=bare) for one in sweeps]
    reading = _Curve(scaled, settings).read(())
    lacking = Value(None, note="the curve is normalised to C_ox" + "; state the eot for the rest" * (not eot))
    values = {
        name: lacking if name in _IN_FARADS or (isinstance(value, Value) and value.note == NO_AREA) else value
        for name, value in reading.finding.values.items()
    }
    flags = [flag for flag in reading.finding.flags if flag.code != "no_area"]
    drawn = reading.finding.plots
    shown = (lambda: plots.normalised(drawn(), c_ox)) if drawn else None
    return Reading(replace(reading.finding, values=values, flags=flags, fit=None, plots=shown), reading.trial)


class _Curve:
    def __init__(self, sweeps: Sequence[Sweep], settings: Settings) -> None:
        self.sweeps, self.settings, self.device = sweeps, settings, sweeps[0].device
        known = "temperature" in sweeps[0]
        self.temperature = float(np.mean(sweeps[0]["temperature"])) if known else constants.ROOM_TEMPERATURE
        whole = correct(sweeps, settings)
        self.whole = whole = replace(whole, c=whole.c - settings["c_parasitic"])
        reject_featureless(whole.c)
        self.curve = self._settled(whole)
        if len(self.curve.c) < LEAST_POINTS or (self.curve.c <= 0).sum() > len(whole.c) // 50:
            raise finfit.Rejected(
                "The capacitance falls to zero or below, which no MOS capacitor's does. Check c_parasitic and the "
                "meter's open correction, or leave those biases out."
            )
        self.curve = self.curve.take(self.curve.c > 0)
        self.area = self.device.gate_area

    def _settled(self, curve: Corrected) -> Corrected:
        first = self.sweeps[0]
        step = -1 if first["v_g"][0] > first["v_g"][-1] else 1
        count = settling_points(curve.c[::step]) if first.swept == "v_g" else 0
        if not count:
            return curve
        last = finfit.format_number(curve.v_g[::step][count - 1], "V")
        points = f"{count} points, up to V_G = {last}, lie" if count > 1 else f"point, at V_G = {last}, lies"
        text = f"The first {points} low while the device settles; that is left out, and a hold time would cure it."
        kept = (np.arange(len(curve.c)) >= count)[::step]
        return replace(curve.take(kept), flags=[*curve.flags, Flag.note("settling", text)])

    def read(self, transfer: Sequence[Sweep]) -> Reading:
        curve, settings, device = self.curve, self.settings, self.device
        structure, high, one_sided = settings["structure"], high_side(curve.c), lesser_rise(curve.c) < 0.1
        stated = {"p": 1, "n": -1, None: None}[settings["substrate"]]
        open_question = structure is None and stated is None and one_sided
        if structure == "junction" or (open_question and Junction.may_be(curve, high)):
            junction = Junction(curve, high)
            if structure == "junction" or junction.is_plausible():
                v_t = constants.thermal_voltage(self.temperature)
                return self._checked(Reading(junction.finding(self.area, v_t, settings)), ())
        area_flags = list(self._check_area())
        polarity = device.sign if device.polarity else None
        if structure == "channel" or (structure is None and one_sided and stated == polarity == high):
            return self._checked(self._channel(high, transfer), area_flags)
        if one_sided and stated == high:
            raise finfit.Rejected("The curve does not rise towards this substrate's accumulation; check substrate.")
        choice = self._choose(stated or (None if one_sided else polarity))
        if choice.rough and polarity and not (stated or one_sided) and (other := self._choose(-polarity)).is_whole:
            choice = other
        on_side = open_question and polarity == high
        if open_question and polarity != -high and ((on_side and choice.rough) or fits_as_channel(choice.best)):
            return self._checked(self._channel(high, transfer), area_flags)
        if choice.best.misfit > _NOT_A_CAPACITOR:
            reason = (
                f"No MOS capacitor has this curve: the best one misses it by {choice.best.misfit:.0%}. Check the "
                "contacts, substrate and structure, or narrow the window."
            )
            return Reading(Finding(rejected=reason, flags=curve.flags, plots=lambda: [plots.as_measured(self.sweeps)]))
        found = Estimates(choice, curve, self.area)
        values, flags, traps = found.values, [*curve.flags, *doubts(found, device)], None
        if not stated and polarity == -found.capacitor.sign:
            text = f"The polarity is {device.polarity}, yet the curve is that of a capacitor on the other type of "
            flags.append(Flag.warning("substrate_type", text + "substrate; set substrate, or structure=channel."))
        if self.area and found.has_plateau and found.has_depletion:
            traps = Traps(found.trial, curve.data, self._quasi_static())
            values, flags = values | traps.values, [*flags, *traps.flags()]
        else:
            values["d_it"] = Value(None, note=values["eot"].note or values["doping"].note)
        finding = Finding(
            values,
            flags=flags,
            fit=found.fit if self.area else None,
            plots=lambda: plots.all_plots(found, self.whole, traps),
        )
        return self._checked(Reading(finding, found.trial), area_flags)

    def _choose(self, sign: int | None) -> Choice:
        if constants.intrinsic_density(self.settings, self.temperature) < _LEAST_N_I:
            raise finfit.Rejected(f"At {self.temperature:g} K the dopants freeze out, which the model leaves out.")
        return choose(self.curve.v_g, self.curve.c, self.area, self.temperature, self.settings, sign)

    def _channel(self, sign: int, transfer: Sequence[Sweep]) -> Reading:
        return Reading(Channel(self.curve, sign, self.settings).finding(self.device, self.area, transfer))

    def _checked(self, reading: Reading, area_flags: Sequence[Flag]) -> Reading:
        if self.device.gate_area is None:
            missing = [n for n, v in reading.finding.values.items() if isinstance(v, Value) and v.note == NO_AREA]
            area_flags = [Flag.warning("no_area", f"Thickness and densities are missing: {NO_AREA}.", *missing)]
        return replace(reading, finding=replace(reading.finding, flags=[*area_flags, *reading.finding.flags]))

    def _check_area(self) -> Iterator[Flag]:
        """An area that the capacitance rules out is not used."""
        if self.area:
            eot = self.settings["eps_ox"] * constants.VACUUM_PERMITTIVITY * self.area / self.curve.c.max()
            if not _PLAUSIBLE_OXIDE[0] < eot < _PLAUSIBLE_OXIDE[1]:
                self.area = None
                text = f"An oxide of {finfit.format_number(eot, 'm')} is not plausible; check the area and the units."
                yield Flag.warning("implausible_oxide", text)
        if self.settings["quantum"] and not self.area:
            raise finfit.Rejected(f"The quantum correction cannot be made: {NO_AREA}.")

    def _quasi_static(self) -> tuple[Array, Array] | None:
        if not (measured := [sweep for sweep in self.sweeps if "c_qs" in sweep.data]):
            return None
        v_g, c = finfit.join_columns(measured, "v_g", "c_qs")
        known = np.isfinite(c)
        return merge_repeats(v_g[known], c[known] - self.settings["c_parasitic"]) if known.sum() > 3 else None
