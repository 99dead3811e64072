"""A transistor's gate-to-channel curve: its threshold, its inversion thickness and the split C-V mobility."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

import finfit
from finfit import Array, Finding, Flag, Plot, Quantity, Settings, Sweep, Trace, Value
from finfit_plugins.mos_cv.correction import Corrected
from finfit_plugins.mos_cv.model import EOT
from finfit_plugins.mos_cv.search import Trial, despiked
from finfit_plugins.mos_cv.whole_curve import DESCRIBED, SIGNIFICANT
from finfit_plugins.shared.capacitor.cv_curve import NO_AREA, noise_of, running_integral, smoothed
from finfit_plugins.shared.constants import CHARGE, PER_CM2, VACUUM_PERMITTIVITY

MOBILITY = Quantity("mobility", "cm^2/Vs", "Effective mobility μ_eff", about="Its peak, by the split C-V method.")
LINEAR_DRAIN_BIAS = 0.15
_NO_FLAT_BAND = "a gate-to-channel curve shows no accumulation; measure gate to body"
# Below this overdrive the current is partly diffusion, and the least error in V_G counts.
_LEAST_OVERDRIVE = 0.15
# The extrapolated threshold moves by about kT/q with the place of the tangent.
_DEFINITION = 0.026
# Of the overlap capacitance with bias, as a share of the step.
_MOST_DRIFT = 0.08


def fits_as_channel(capacitor: Trial) -> bool:
    """Whether the curve's step is better described by an inversion layer than by the capacitor that was fitted."""
    sign, level = -capacitor.capacitor.sign, despiked(capacitor.c)
    v = sign * capacitor.v_g
    middle = float(np.interp(level.min() + np.ptp(level) / 2, np.maximum.accumulate(level[::sign]), v[::sign]))
    # Further off, the overlap capacitance changes with bias.
    kept = capacitor.kept & (v > middle - 0.5)
    if (kept & (v < middle)).sum() < 4 or level[kept].min() - level.min() > _MOST_DRIFT * np.ptp(level):
        return False
    floor, physics = float(level[kept].min()), replace(capacitor.capacitor, sign=sign, response="channel")
    start = dict.fromkeys(capacitor.values, 0.0) | {"area": capacitor.values["area"], "doping": 1e17, "c_stray": floor}
    eot_per_area = physics.eps_ox * VACUUM_PERMITTIVITY / (level.max() - floor)
    if "area" in capacitor.free:
        start["area"] = EOT.default / eot_per_area
    start["eot"] = eot_per_area * start["area"]
    start["v_fb"] = sign * (middle - 0.1) - physics.threshold(start)
    free = ("eot", "doping", "v_fb", "c_stray")
    channel = replace(capacitor, capacitor=physics, values=start, free=free, kept=kept).fitted()
    return (
        channel.misfit < 2 * DESCRIBED
        and channel.evidence_over(replace(capacitor, kept=kept).fitted()) > 2 * SIGNIFICANT
    )


class Channel:
    """`sign` is that of the gate voltage that turns the transistor on, and `v` rises that way."""

    def __init__(self, curve: Corrected, sign: int, settings: Settings) -> None:
        self.curve, self.sign, self.settings = curve, sign, settings
        self.v = v = sign * curve.v_g[::sign]
        self.c = c = smoothed(despiked(curve.c[::sign]), len(v) // 100)
        slope = np.gradient(smoothed(c, len(v) // 50), v)
        self.steepest = int(slope.argmax())
        self.levels_off = slope[-max(2, len(v) // 25) :].mean() < 0.3 * slope.max()
        ends = max(2, len(v) // 30)
        self.floor = 0.0 if settings.stated("c_parasitic") else float(c[:ends].mean())
        self.peak = int(smoothed(c, 2 * ends).argmax())
        self.top = float(c[max(self.peak - ends, 0) : self.peak + ends].mean())
        self.noise = self.top * noise_of(curve.c / despiked(curve.c)) / math.sqrt(ends)
        # The channel begins a little below where the step flattens out, and below that C is overlap.
        gentle = v[np.flatnonzero(slope[: self.steepest] < 0.5 * slope.max()).max(initial=0)]
        self.onset = gentle - 1.6 * (v[self.steepest] - gentle)
        self.foot = max(float(np.interp(self.onset, v, c)), self.floor)

    def charge(self, overlap: float) -> Array:
        """Of the inversion layer, along `v`."""
        own = np.where(self.v >= self.onset, np.maximum(self.c - overlap, 0), 0.0)
        return running_integral(own, self.v)

    def threshold(self, overlap: float) -> float:
        """Where the charge extrapolates to zero, from where C has made nine tenths of its step."""
        level = overlap + 0.9 * (self.top - overlap)
        at = float(np.interp(level, np.maximum.accumulate(self.c), self.v))
        return at - float(np.interp(at, self.v, self.charge(overlap))) / (level - overlap)

    def finding(self, device: finfit.Device, area: float | None, transfer: Sequence[Sweep]) -> Finding:
        steepest, drift = float(self.v[self.steepest]), self.foot - self.floor
        # An inversion layer's own charge extrapolates to beyond its steepest point; only overlap can undercut that.
        v_th = max(self.threshold(self.foot), steepest)
        by_model = math.hypot((self.threshold(self.foot) - steepest) / 2, _DEFINITION, np.diff(self.v).max() / 5)
        step = Value(self.top - self.floor, self.noise, budget={"model": math.hypot(drift / 2, 0.3 * self.floor)})
        values = {
            "v_th": Value(self.sign * v_th, 0.3 * self.noise / float(step), budget={"model": by_model}),
            "t_inv": Value(None, note=NO_AREA),
            "c_max": Value(self.top, self.noise),
            "c_overlap": Value(self.floor, self.noise, budget={"model": drift / 2}),
            "p_type": Value(self.sign > 0),
            **dict.fromkeys(("c_ox", "eot", "doping", "v_fb"), Value(None, note=_NO_FLAT_BAND)),
        }
        if area:
            values["t_inv"] = step.scaled(self.settings["eps_ox"] * VACUUM_PERMITTIVITY * area / float(step) ** 2)
        plots = [self._plot(v_th)]
        values["mobility"] = self._mobility(device, area, transfer, v_th, plots)
        return Finding(values, flags=[*self.curve.flags, *self._flags(drift / float(step))], plots=lambda: plots)

    def _flags(self, drift: float) -> Iterator[Flag]:
        yield Flag.note(
            "gate_to_channel",
            "C is high only where the transistor is on, so this is taken as a gate-to-channel curve; set "
            "structure=capacitor if it is not.",
        )
        if not self.levels_off:
            text = "C has not levelled off in inversion, so the thickness reads high; sweep further."
            yield Flag.warning("no_plateau", text, "t_inv", "v_th")
        if drift > _MOST_DRIFT:
            text = f"The overlap capacitance changes with bias by {drift:.0%} of the channel's; measure a longer gate."
            yield Flag.warning("short_gate", text, "t_inv", "c_overlap", "mobility")

    def _mobility(
        self, device: finfit.Device, area: float | None, transfer: Sequence[Sweep], v_th: float, plots: list[Plot]
    ) -> Value:
        """μ = L²·I_D/(V_D·Q), with the charge taken half the drain bias lower, as it is in mid-channel."""
        if not transfer or not device.length:
            return Value(None, note="it needs the gate length and a linear transfer curve of the same device")
        sweep = min(transfer, key=lambda one: abs(one.conditions["v_d"]))
        v_d, order = abs(sweep.conditions["v_d"]), np.argsort(self.sign * sweep["v_g"])
        v, current = self.sign * sweep["v_g"][order] - v_d / 2, np.abs(sweep["i_d"][order])
        inside = (v > v_th + _LEAST_OVERDRIVE) & (v <= self.v[-1])
        if inside.sum() < 3:
            return Value(None, note="the transfer curve and the C-V curve share too few biases above threshold")
        charge, other = (np.interp(v[inside], self.v, self.charge(overlap)) for overlap in (self.floor, self.foot))
        mobility = PER_CM2 * device.length**2 * current[inside] / (v_d * charge)
        peak = int(smoothed(mobility, len(mobility) // 5).argmax())
        x, axis = self.sign * (v[inside] + v_d / 2), finfit.quantity("v_g")
        if area:
            x, axis = charge / (CHARGE * area * PER_CM2), Quantity("n_inv", "cm^-2", "Inversion charge N_inv")
        plots.append(Plot("Split C-V mobility", axis, MOBILITY, [Trace(x, mobility, "μ_eff")]))
        # A few millivolts between the two measurements' thresholds, and the overlap.
        share = math.hypot(0.003 * (self.top - self.floor) / charge[peak], other[peak] / charge[peak] - 1)
        return Value(mobility[peak], noise_of(mobility), budget={"model": share * mobility[peak]})

    def _plot(self, v_th: float) -> Plot:
        traces = [
            Trace(self.curve.v_g, self.curve.c, "gate to channel"),
            Trace(self.curve.v_g[[0, -1]], [self.floor] * 2, "overlap", "guide"),
            Trace([self.sign * v_th], [np.interp(v_th, self.v, self.c)], "V_th", "marker"),
        ]
        return Plot("Capacitance against gate voltage", finfit.quantity("v_g"), finfit.quantity("c"), traces)
