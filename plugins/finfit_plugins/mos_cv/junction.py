"""A p-n or Schottky junction by Mott and Schottky: 1/C² is a line in the reverse bias until the layer is depleted."""

from collections.abc import Iterator, Mapping

import numpy as np

import finfit
from finfit import Array, Finding, Flag, Parameter, Plot, Quantity, Settings, Trace, Value
from finfit_plugins.mos_cv.correction import Corrected
from finfit_plugins.mos_cv.depletion import density
from finfit_plugins.mos_cv.search import despiked
from finfit_plugins.shared.capacitor.cv_curve import NO_AREA, noise_of
from finfit_plugins.shared.constants import VACUUM_PERMITTIVITY

_STRAIGHT = 0.02
# A MOS capacitor inverts, and so levels off, before its bands bend this far.
_MOST_BENDING = 3.5
_MOST_BUILT_IN = 3.5


def _capacitance(reverse: Array, values: Mapping[str, float]) -> Array:
    bending = np.minimum(reverse, values["v_depletion"]) + values["intercept"]
    return (values["slope"] * np.maximum(bending, 1e-3)) ** -0.5


class Junction:
    """`forward` is the sign of the bias towards which C rises."""

    def __init__(self, curve: Corrected, forward: int) -> None:
        self.curve, self.forward = curve, forward
        self.reverse, self.c = -forward * curve.v_g[::-forward], curve.c[::-forward]
        y = despiked(self.c) ** -2.0
        rising = max(int(np.argmax(y > 0.8 * y.max())), 3)
        slope, offset = np.polyfit(self.reverse[:rising], self.c[:rising] ** -2.0, 1, w=self.c[:rising] ** 2)
        slope = max(slope, 1e-3 * y.max() / np.ptp(self.reverse))
        knee = (y.max() - offset) / slope
        self.depleted = bool((self.reverse > 1.15 * knee).sum() >= 3)
        parameters = [
            Parameter("slope", default=slope, min=0, log=True),
            Parameter("intercept", default=offset / slope, typical=1),
            Parameter("v_depletion", default=knee if self.depleted else self.reverse[-1], vary=self.depleted),
        ]
        self.fit = finfit.least_squares(
            lambda values: _capacitance(self.reverse, values), self.c, parameters, weights=1 / self.c
        )
        self.misfit = float(np.sqrt(np.mean((self.fit.residual / self.c) ** 2)))

    @staticmethod
    def may_be(curve: Corrected, forward: int) -> bool:
        """Whether C is steepest at its top, and that lies near zero bias."""
        v, c = curve.v_g[::-forward], despiked(curve.c)[::-forward]
        count = max(2, len(c) // 10)
        slopes = (c[:-count] - c[count:]) / np.abs(v[:-count] - v[count:])
        return bool(slopes[0] > 0.9 * slopes.max() and abs(v[0]) < 0.2 * np.ptp(v) + 1)

    def is_plausible(self) -> bool:
        values = self.fit.values
        straight = self.misfit < _STRAIGHT + 2 * noise_of(self.fit.residual / self.c)
        inverts = self.depleted and values["v_depletion"] + values["intercept"] < _MOST_BENDING
        return bool(straight and not inverts and 0 < values["intercept"] < _MOST_BUILT_IN)

    def finding(self, area: float | None, v_t: float, settings: Settings) -> Finding:
        fit, permittivity = self.fit, settings["eps_si"] * VACUUM_PERMITTIVITY
        values = {
            "doping": Value(None, note=NO_AREA),
            # The majority carriers' tail takes kT/q off the intercept. Formulas differ in whether they count it.
            "v_bi": fit.propagate(lambda values: values["intercept"] + v_t).widened(model=v_t / 2),
            "v_depletion": Value(None, note="C does not level off within the sweep"),
            "c_min": fit.propagate(lambda values: _capacitance(self.reverse[-1], values)),
            **dict.fromkeys(("c_ox", "eot", "v_fb"), Value(None, note="a junction has no oxide")),
        }
        if self.depleted:
            values["v_depletion"] = fit.estimates()["v_depletion"]
        if area:
            values["doping"] = fit.propagate(lambda values: density(values["slope"], area, permittivity))
            values["depletion_width"] = values["c_min"].scaled(permittivity * area / float(values["c_min"]) ** 2)
        return Finding(values, flags=[*self.curve.flags, *self._flags()], plots=lambda: self._plots(area, permittivity))

    def _flags(self) -> Iterator[Flag]:
        yield Flag.note(
            "junction",
            "1/C² is a line with no plateau of accumulation, so this is taken as a one-sided junction; set "
            "structure=capacitor if it is not.",
        )
        if self.fit.systematic and self.misfit > _STRAIGHT / 4:
            text = f"C misses the Mott-Schottky line by {self.misfit:.1%}, from uneven doping or a stray capacitance; "
            yield Flag.warning("misfit", text + "see the profile and c_parasitic.", "doping", "v_bi", "v_depletion")

    def _plots(self, area: float | None, permittivity: float) -> Iterator[Plot]:
        v, axis = -self.forward * self.reverse, finfit.quantity("v_g")
        for title, quantity, scale, power in (
            ("Capacitance against bias", finfit.quantity("c"), 1.0, 1),
            ("Mott-Schottky plot", Quantity("inverse_square", "pF^-2", "1/C²"), 1e12, -2),
        ):
            measured, fitted = (scale * self.c) ** power, (scale * self.fit.predicted) ** power
            yield Plot(title, axis, quantity, [Trace(v, measured, "junction"), Trace(v, fitted, "junction", "fit")])
        if area:
            slope = np.gradient(self.c**-2.0, self.reverse)
            inside = (slope > 0) & (self.reverse <= self.fit.values["v_depletion"])
            trace = Trace(permittivity * area / self.c[inside], density(slope[inside], area, permittivity), "from 1/C²")
            axes = Quantity("depth", "m", "Depth"), Quantity("doping", "cm^-3", "Doping N", log=True)
            yield Plot("Doping profile", *axes, [trace])
