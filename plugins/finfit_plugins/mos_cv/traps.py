"""The surface potential, and the density of interface traps against energy by three methods."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from finfit import Array, Flag, Value
from finfit_plugins.mos_cv import conductance
from finfit_plugins.mos_cv.search import Trial
from finfit_plugins.shared.capacitor.admittance import Admittance
from finfit_plugins.shared.capacitor.cv_curve import running_integral, smoothed
from finfit_plugins.shared.constants import CHARGE, PER_CM2

# In kT/q. Nearer to flat band the traps follow even a high frequency, and nearer to inversion its layer counts.
_MARGIN = 3.0
_GAIN_MISMATCH = 0.005


@dataclass(frozen=True)
class Spectrum:
    """`energy` is that of the Fermi level at the surface, in eV above the intrinsic level."""

    energy: Array
    density: Array

    def typical(self) -> Value:
        """The median, with the scatter over the energies."""
        if len(self.density) < 2:
            return Value(np.median(self.density))
        scatter = float(self.density.std(ddof=1))
        return Value(np.median(self.density), 1.25 * scatter / math.sqrt(len(self.density)), budget={"energy": scatter})


class Traps:
    """`potentials` has the surface potential against V_G, and `spectra` the traps, each by the name of its method.

    `quasi_static` is that column against V_G, where one was measured.
    """

    def __init__(self, trial: Trial, data: Admittance | None, quasi_static: tuple[Array, Array] | None) -> None:
        self.trial, self.capacitor = trial, trial.capacitor
        self.fermi, self.c_ox = self.capacitor.fermi(trial.values["doping"]), self.capacitor.c_ox(trial.values)
        self.v_g, self.c = trial.v_g[trial.kept], trial.c[trial.kept] - trial.values["c_stray"]
        self.per_farad = 1 / (CHARGE * PER_CM2 * trial.values["area"])
        self.potentials = {"fit": (self.v_g, self._volts(self.capacitor.bending(self.v_g, trial.values)))}
        self.spectra: dict[str, Spectrum] = {}
        self.peaks: conductance.TrapPeaks | None = None
        self.gain = 1.0
        if self.capacitor.response != "low":
            self._terman()
        if quasi_static:
            self._high_low(*quasi_static)
        self.values = self._conductance(data)
        if quasi_static:
            found = self.spectra.get("high-low")
            self.values["d_it_high_low"] = found.typical() if found else Value(None, note="no point lies in depletion")

    def flags(self) -> Iterator[Flag]:
        if self.peaks and len(self.peaks.v_g) < 3:
            text = "D_it rests on a conductance peak at only one or two biases; add frequencies or finer steps."
            yield Flag.warning("few_peaks", text, "d_it", "potential_spread")
        if abs(self.gain - 1) > _GAIN_MISMATCH:
            yield Flag.note(
                "gain_mismatch",
                f"In accumulation the quasi-static curve reads {self.gain - 1:+.1%} against the other, and is scaled "
                "to it; one of the two meters is off by that much.",
                "d_it_high_low",
                "c_ox",
                "eot",
            )

    def _volts(self, bending: Array) -> Array:
        return self.capacitor.sign * self.capacitor.v_t * bending

    def _depleted(self, bending: Array) -> Array:
        return (bending > _MARGIN) & (bending < 2 * self.fermi - 2 * _MARGIN)

    def _spectrum(self, name: str, bending: Array, capacitance: Array) -> None:
        if len(bending):
            self.spectra[name] = Spectrum(self._volts(bending - self.fermi), self.per_farad * capacitance)

    def _terman(self) -> None:
        """Each capacitance gives the band bending, and what V_G needs beyond the ideal curve is trapped charge."""
        u, ideal_v, ideal_c = self.capacitor.table({**self.trial.values, "d_it_stretch": 0.0, "c_stray": 0.0})
        falling = (u > -2 * _MARGIN) & (u < 2 * self.fermi - _MARGIN)
        bending = np.interp(-self.c, -ideal_c[falling], u[falling], left=np.nan, right=np.nan)
        inside = np.isfinite(bending) & (self.capacitor.bending(self.v_g, self.trial.values) < 2 * self.fermi)
        v_g, bending = self.v_g[inside], bending[inside]
        self.potentials["Terman"] = v_g, self._volts(bending)
        if len(v_g) >= 5:
            excess = self.capacitor.sign * v_g - np.interp(bending, u, ideal_v)
            excess, bending = (smoothed(values, len(v_g) // 5) for values in (excess, bending))
            slope = np.gradient(excess) / np.gradient(self.capacitor.v_t * bending)
            self._spectrum("Terman", bending, self.c_ox * slope)

    def _high_low(self, v_g: Array, measured: Array) -> None:
        """The band bending is Berglund's integral of the quasi-static curve, from flat band."""
        sign, stray = self.capacitor.sign, self.trial.values["c_stray"]
        low = np.interp(self.v_g, v_g, measured)
        top = np.argsort(sign * self.v_g)[: max(3, len(low) // 20)]
        self.gain = float(np.median(low[top] / (self.c[top] + stray)))
        low = low / self.gain - stray
        share = 1 - low / self.c_ox
        potential = running_integral(share, self.v_g)
        potential -= np.interp(self.trial.values["v_fb"], self.v_g, potential)
        self.potentials["Berglund"] = self.v_g, potential
        bending = sign * potential / self.capacitor.v_t
        inside = self._depleted(bending) & (share > 0) & (self.v_g >= v_g[0]) & (self.v_g <= v_g[-1])
        traps = low / share - self.c / (1 - self.c / self.c_ox)
        self._spectrum("high-low", bending[inside], traps[inside])

    def _conductance(self, data: Admittance | None) -> dict[str, Value]:
        if data is None or len(data.frequency) < conductance.LEAST_FREQUENCIES:
            reason = f"it needs C and G at {conductance.LEAST_FREQUENCIES} usable frequencies or more"
            return {"d_it": Value(None, note=reason)}
        bending = self.capacitor.bending(data.v_g, self.trial.values)
        depleted = (bending > 0) & (bending < 2 * self.fermi - 2 * _MARGIN)
        self.peaks = peaks = conductance.trap_peaks(data, self.c_ox, self.trial.values["c_stray"], depleted)
        if peaks is None:
            reason = "with the leakage taken out, G_p/ω has no peak within the measured frequencies"
            return {"d_it": Value(None, note=reason)}
        self._spectrum("conductance", np.interp(peaks.v_g, data.v_g, bending), peaks.capacitance)
        density = self.spectra["conductance"].typical()
        return {"d_it": density.widened(model=peaks.share * float(density)), "potential_spread": peaks.spread}
