"""Everything that one corrected C-V curve gives, with the reason for whatever it does not."""

import math
from collections.abc import Iterator

import numpy as np

import finfit
from finfit import Settings, Value
from finfit_plugins.mos_cv import accumulation, conductance
from finfit_plugins.mos_cv.correction import Corrected
from finfit_plugins.mos_cv.depletion import depletion_line, flat_band
from finfit_plugins.mos_cv.shape import accumulation_branch
from finfit_plugins.shared import constants
from finfit_plugins.shared.capacitor.cv_curve import NO_AREA, noise_of
from finfit_plugins.shared.constants import CHARGE, PER_CM2, VACUUM_PERMITTIVITY

_NO_PLATEAU = "the curve has no plateau in accumulation; sweep further into it"
_NO_DEPLETION = "the sweep does not reach depletion"
_TOO_STEEP = "the curve falls too abruptly, or in too few steps, to show the depletion of a substrate"
# C_min/C_max above this leaves too little of a step to tell depletion from the tail of accumulation.
_SHALLOW = 0.85
_LEAST_BENDING = 0.2
_FURTHEST_REACH = 1.35
# A peak's height is interpolated between few frequencies.
_PEAK_ERROR = 0.05
_SHORT_GATE = 2e-6


class Analysis:
    """`values` are as reported. `v_fb`, like the branch, is counted towards accumulation."""

    def __init__(self, curve: Corrected, device: finfit.Device, temperature: float, settings: Settings) -> None:
        self.curve, self.device, self.settings = curve, device, settings
        self.area, self.permittivity = device.gate_area, settings["eps_si"] * VACUUM_PERMITTIVITY
        self.v_t, self.n_i = constants.thermal_voltage(temperature), constants.intrinsic_density(settings, temperature)
        self.c = curve.c - settings["c_parasitic"]
        if self.c.min() <= 0:
            raise finfit.Rejected(
                "The capacitance falls to zero or below, which no MOS capacitor's does. Check c_parasitic and the "
                "meter's open correction, or leave those biases out."
            )
        self.branch = branch = accumulation_branch(curve.v_g, self.c, settings["substrate"])
        if len(branch.v) < 5 or branch.smooth.argmax() <= branch.smooth.argmin():
            raise finfit.Rejected("The curve does not rise towards this substrate's accumulation; check substrate.")
        self.c_max = Value(branch.smooth.max(), noise_of(branch.c[len(branch.c) // 2 :]))
        self.starts_on_plateau = branch.slope.argmax() < 2 and branch.smooth.min() > 0.5 * branch.smooth.max()
        shallow = self.starts_on_plateau or branch.smooth.min() > _SHALLOW * branch.smooth.max()
        self.line, self.no_line = None if shallow else depletion_line(branch), _NO_DEPLETION
        if self.line and self.line.bending < _LEAST_BENDING and self._reaches_floor():
            self.line, self.no_line = None, _TOO_STEEP
        elif not (self.line or shallow):
            self.no_line = _TOO_STEEP
        self.v_fb = Value(None, note=_NO_PLATEAU if self.line else self.no_line)
        self.extrapolation = self._extrapolate() if accumulation.has_plateau(branch) else None
        self.c_ox = self.extrapolation.c_ox if self.extrapolation else Value(None, note=_NO_PLATEAU)
        self.peaks: conductance.TrapPeaks | None = None
        self.doping = Value(None, note=NO_AREA if self.line else self.no_line)
        if self.line and self.area:
            self.doping = self.line.doping(self.area, self.permittivity)
        self.values = {
            "c_ox": self.c_ox,
            "c_max": self.c_max,
            "eot": self._thickness(self.c_ox),
            "eot_c_max": self._thickness(self.c_max),
            "doping": self.doping,
            "p_type": Value(branch.sign < 0),
            "v_fb": self.v_fb if self.v_fb.value is None else Value(branch.sign * self.v_fb.value, self.v_fb.stderr),
            "oxide_charge": self._oxide_charge(),
            "r_s": curve.r_s,
            "d_it": self._trap_density(),
        }

    def is_channel_curve(self) -> bool:
        """Whether a transistor's capacitance is high only where its channel is on."""
        device, branch = self.device, self.branch
        on_side = device.polarity is not None and device.length is not None and device.sign == branch.sign
        return on_side and not branch.turns_up and not self.settings["substrate"]

    def warnings(self) -> Iterator[str]:
        branch, c_ox = self.branch, self.c_ox.value
        if c_ox is None or self.extrapolation is None:
            yield f"C_ox cannot be found: {_NO_PLATEAU}."
        elif (reach := c_ox * self.extrapolation.inverse_c.min() - 1) > 0.1:
            yield f"C_ox is extrapolated {reach:.0%} above the largest capacitance; sweep further into accumulation."
        if not self.area:
            yield f"Thickness and densities are missing: {NO_AREA}."
        elif c_ox and not 2e-10 < (eot := self.values["eot"].value or 0.0) < 1e-5:
            yield f"An oxide of {finfit.format_number(eot, 'm')} is not plausible; check the area and the units."
        if branch.ambiguous:
            yield "The curve rises alike on both sides, so which one is accumulation is a guess; set substrate."
        if accumulation.falls_again(branch):
            yield "C falls again in accumulation, from leakage, series resistance or gate depletion, so C_ox reads low."
        if self.no_line == _TOO_STEEP:
            yield (
                "No depletion shows, so this may be a gate-to-channel curve, whose C_ox includes any overlap; "
                "sweep in finer steps, or see c_parasitic."
            )
        elif self.line:
            yield from self._depletion_warnings(self.line.unevenness, self.line.bending)
        if self.peaks and len(self.peaks.v_g) < 3:
            yield "D_it rests on a conductance peak at only one or two biases; add frequencies or finer steps."
        if self.device.length and self.device.length < _SHORT_GATE and not self.settings["c_parasitic"]:
            yield "On so short a gate, overlap and fringe capacitance distort every value; set c_parasitic."
        if self.settings["eps_si"] != constants.EPS_SI.default:
            if self.settings["quantum"]:
                yield "The quantum correction uses silicon's effective masses."
            if self.values["oxide_charge"].value is not None and not all(map(self.settings.stated, ("n_i", "midgap"))):
                yield "The oxide charge uses silicon's n_i or midgap work function; set n_i and midgap."

    def _depletion_warnings(self, unevenness: float, bending: float) -> Iterator[str]:
        if unevenness > 0.25:
            yield (
                f"The slope of 1/C² changes by {unevenness:.0%} within depletion, from uneven doping, traps or a "
                "parasitic capacitance, so doping and V_FB are rough; see the profile and c_parasitic."
            )
        phi_f = self._fermi_potential()
        if phi_f and self._reaches_floor() and bending < 1.3 * phi_f:
            yield (
                f"C levels off after {bending:.2f} V of band bending, where inversion takes {2 * phi_f:.2f} V. "
                "A parasitic capacitance or uneven doping does that, and distorts the doping; see c_parasitic."
            )
        elif not self._reaches_floor() and bending < 15 * self.v_t:
            yield "The sweep barely enters depletion, so the doping reads high; sweep further into it."

    def _reaches_floor(self) -> bool:
        v, y = self.branch.v, self.branch.smooth**-2.0
        count = max(2, len(v) // 10)
        return self.branch.turns_up or bool(
            self.line and -np.polyfit(v[:count], y[:count], 1)[0] < 0.3 * self.line.slope
        )

    def _extrapolate(self) -> accumulation.Extrapolation | None:
        """V_FB needs C_ox, and C_ox counts its charge from V_FB, so the two are found in turns."""
        branch = self.branch
        origin = None if self.starts_on_plateau else float(branch.v[branch.slope.argmax()])
        found = accumulation.extrapolate(branch, origin)
        for _ in range(4):
            if found and self.line:
                self.v_fb = flat_band(branch, self.line, found.c_ox, self.v_t)
                origin = origin if self.v_fb.value is None else self.v_fb.value
                found = accumulation.extrapolate(branch, origin)
        if found and (found.c_ox.value or 0.0) > _FURTHEST_REACH * branch.smooth.max():
            self.v_fb = Value(None, note=_NO_PLATEAU)
            return None
        if found and self.settings["quantum"]:
            if not self.area:
                raise finfit.Rejected(f"The quantum correction cannot be made: {NO_AREA}.")
            return accumulation.extrapolate(branch, origin, (self.area, self.permittivity))
        return found

    def _thickness(self, c: Value) -> Value:
        if c.value is None or not self.area:
            return Value(None, note=NO_AREA if c.value else c.note)
        thickness = self.settings["eps_ox"] * VACUUM_PERMITTIVITY * self.area / c.value
        return Value(thickness, c.stderr and thickness * c.stderr / c.value)

    def _fermi_potential(self) -> float | None:
        return self.doping.value and self.v_t * math.asinh(self.doping.value / (2 * self.n_i))

    def _oxide_charge(self) -> Value:
        phi_f, v_fb, c_ox = self._fermi_potential(), self.v_fb.value, self.c_ox.value
        if phi_f is None or v_fb is None or c_ox is None or not self.area:
            return Value(None, note=self.doping.note or self.v_fb.note or self.c_ox.note)
        if self.settings["work_function"] is None:
            return Value(None, note="it needs the gate's work_function")
        sign, per_volt = self.branch.sign, c_ox / (CHARGE * self.area * PER_CM2)
        volts = self.settings["work_function"] - (self.settings["midgap"] - sign * phi_f) - sign * v_fb
        by_doping = self.v_t * (self.line.share if self.line else 0.0)
        error = math.hypot(self.v_fb.stderr or 0.0, by_doping, volts * (self.c_ox.stderr or 0.0) / c_ox)
        return Value(per_volt * volts, per_volt * error)

    def _trap_density(self) -> Value:
        data, c_ox, v_fb = self.curve.data, self.c_ox.value, self.v_fb.value
        if data is None or len(data.frequency) < conductance.LEAST_FREQUENCIES:
            return Value(None, note=f"it needs C and G at {conductance.LEAST_FREQUENCIES} frequencies or more")
        if c_ox is None or v_fb is None or not self.area or not self.line:
            return Value(None, note=self.c_ox.note or self.v_fb.note or NO_AREA)
        along = self.branch.sign * data.v_g
        depleted = (along < v_fb) & (along >= self.branch.v[self.line.inside][0])
        offset = self.settings["c_parasitic"]
        peaks = conductance.trap_peaks(data, self.curve.r_s.value or 0.0, c_ox, offset, depleted)
        if not len(peaks.v_g):
            return Value(None, note="G_p/ω has no peak within the measured frequencies at any bias in depletion")
        self.peaks = peaks
        densities = peaks.capacitance / (CHARGE * self.area * PER_CM2)
        middle = float(np.median(densities))
        return Value(middle, math.hypot(densities.std(ddof=1), _PEAK_ERROR * middle) if len(densities) > 1 else None)
