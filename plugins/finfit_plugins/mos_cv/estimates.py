"""The chosen fit's values, each with all that can be wrong with it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

import finfit
from finfit import Value
from finfit_plugins.mos_cv.correction import Corrected
from finfit_plugins.mos_cv.model import LATER_TERMS
from finfit_plugins.mos_cv.physics import Values
from finfit_plugins.mos_cv.search import Trial, despiked
from finfit_plugins.mos_cv.textbook import NO_PLATEAU, Textbook
from finfit_plugins.mos_cv.whole_curve import DESCRIBED, QUANTUM_DEPTH, SIGNIFICANT, Choice
from finfit_plugins.shared.capacitor.cv_curve import NO_AREA, noise_of
from finfit_plugins.shared.constants import CHARGE, PER_CM2, VACUUM_PERMITTIVITY

NO_DEPLETION = "the sweep does not reach depletion"
THIN_OXIDE = 5e-9
_QUANTUM_ERROR = 0.3
# In χ².
_FAR_OFF = 50.0
_NEGLIGIBLE_CABLE = 2e-3
_NEED_AREA = ("eot", "eot_c_max", "eot_extrapolated", "doping", "depletion_width", "oxide_charge", "d_it_stretch")
_NEED_PLATEAU = ("c_ox", "eot", "v_fb", "v_th", "oxide_charge", "d_it_stretch", "c_stray")
_NEED_DEPLETION = ("doping", "v_fb", "v_th", "c_min", "depletion_width", "oxide_charge", "d_it_stretch", "c_stray")


def engine_fit(trial: Trial) -> finfit.Fit:
    """The engine's errors and misfit, at the optimum that the search has found."""
    v_g, kept = trial.v_g[trial.kept], trial.kept
    return finfit.least_squares(
        lambda values: trial.capacitor.capacitance(v_g, values),
        trial.c[kept],
        trial.parameters(),
        weights=1 / trial.scale[kept],
        at_optimum=True,
    )


class Estimates:
    """`values` are as reported. `area` is None where it is unknown or cannot be right."""

    def __init__(self, choice: Choice, curve: Corrected, area: float | None) -> None:
        self.choice, self.curve, self.area = choice, curve, area
        best = self.trial = choice.best
        self.capacitor, self.settings = best.capacitor, best.settings
        self.book = Textbook(
            best.v_g[best.kept], best.c[best.kept], self.capacitor, area, bool(self.settings["quantum"])
        )
        if not self.book.rises:
            raise finfit.Rejected("The curve does not rise towards this substrate's accumulation; check substrate.")
        self.bending = self.capacitor.bending(best.v_g[best.kept], best.values)
        top = float(self.book.c_max) - best.values["c_stray"]
        self.has_plateau = self.book.has_plateau or top > 0.95 * self.capacitor.c_ox(best.values)
        self.fit = engine_fit(best)
        self.has_depletion = self.bending.max() > 2 and not self._only_plateau()
        if not (self.has_plateau and self.has_depletion):
            self.trial = best.holding(d_it_stretch=0.0, c_stray=0.0).fitted()
            self.fit = engine_fit(self.trial)
        self.fit.warnings.clear()  # They concern terms that may well be zero; doubts.py judges what is reported.
        self.quantum = self._with_quantum_depth()
        self.others = {"frequency": self._at_lower_frequency(), "inductance": self._behind_cables()}
        self.strayless = self.trial.holding(c_stray=0.0).fitted() if "c_stray" in self.trial.free else None
        self.values = self._values()

    def _only_plateau(self) -> bool:
        branch = self.book.branch
        steepest_first = self.book.line is None and branch.slope.argmax() < 2 and branch.c.min() > 0.5 * branch.c.max()
        return bool(steepest_first and (self.choice.rough or self.bending.max() < 10))

    def _with_quantum_depth(self) -> Trial | None:
        """The fit with silicon's depth where a thin oxide's curve allows it, or with the stated depth moved."""
        trial, depth = self.trial, QUANTUM_DEPTH[self.capacitor.sign]
        if self.settings["quantum"]:
            return trial.holding(quantum_depth=(1 - 2 * _QUANTUM_ERROR) * depth).fitted()
        if self.settings.stated("quantum") or not self.area or trial.values["eot"] > THIN_OXIDE:
            return None
        other = trial.holding(quantum_depth=depth).fitted()
        # Whatever of a fitted depth does not change with the charge cannot be told from oxide.
        if "quantum_depth" in trial.free:
            return other
        return other if trial.misfit > DESCRIBED / 4 or trial.evidence_over(other) < 2 * SIGNIFICANT else None

    def _at_lower_frequency(self) -> Trial | None:
        """The fit of the next lower frequency, if that curve differs: then traps follow this one in part too."""
        data, trial = self.curve.data, self.trial
        if data is None or len(data.frequency) < 2 or self.settings["correction"] != "series":
            return None
        lower = np.interp(trial.v_g, data.v_g, data.capacitance()[:, -2]) - self.settings["c_parasitic"]
        other = replace(trial, c=lower, kept=trial.kept & np.isfinite(lower))
        differs = replace(other, c=lower - trial.c + trial.predicted).misfit if other.kept.sum() > 10 else 0.0
        return other.fitted() if differs else None

    def _behind_cables(self) -> Trial | None:
        """The fit with a usual inductance taken out, where one frequency cannot show it and it would matter."""
        cable, c = self.curve.cable, self.trial.c
        return replace(self.trial, c=c / (1 + cable * c / c.max())).fitted() if cable > _NEGLIGIBLE_CABLE else None

    def _figure(self, function: Callable[[Values], float], textbook: Value | None = None) -> Value:
        found = self.fit.propagate(function)
        if found.stderr:
            found = replace(found, stderr=max(found.stderr, self.trial.pooled_error(function)))
        if found.stderr and self.strayless and 1 < (gain := self.trial.evidence_over(self.strayless)) < _FAR_OFF:
            # On a noisy curve χ² is lopsided: it rises more slowly towards no stray than its curvature says.
            secant = abs(function(self.strayless.values) - float(found)) / gain**0.5
            found = replace(found, stderr=max(found.stderr, secant))
        for cause, other in self.others.items():
            if other:
                found = found.widened(**{cause: abs(function(other.values) - float(found))})
        shifts = [abs(function(rival.values) - float(found)) for rival in self.choice.rivals]
        # The truth lies somewhere between two models that do about as well.
        found = found.widened(model=max(shifts, default=0.0) / 2)
        if self.quantum:
            found = found.widened(quantum=abs(function(self.quantum.values) - float(found)) / 2)
        if textbook and textbook.value is not None and self.choice.rough:
            found = found.widened(textbook=abs(textbook.value - float(found)) / 2)
        return found

    def _thickness(self, c: Value) -> Value:
        if c.value is None:
            return c
        thickness = self.capacitor.eps_ox * VACUUM_PERMITTIVITY * self.trial.values["area"] / c.value
        return c.scaled(thickness / c.value)

    def _values(self) -> dict[str, Value]:
        capacitor, book, trial = self.capacitor, self.book, self.trial
        c_ox = self._figure(capacitor.c_ox, book.c_ox)
        # Accumulation alone does not depend on the doping's profile. And unless quantum is set, C_ox is electrical.
        if book.c_ox.value and (self.choice.rough or "quantum_depth" in trial.free):
            depth = abs(book.c_ox.value - float(c_ox)) / 2 if "quantum_depth" in trial.free else 0.0
            c_ox = replace(c_ox, value=book.c_ox.value).widened(quantum=depth)
        values = {
            "c_ox": c_ox,
            "eot": self._thickness(c_ox),
            "doping": self._figure(lambda values: values["doping"], book.doping),
            "p_type": Value(capacitor.sign > 0),
            "v_fb": self._figure(lambda values: values["v_fb"], book.v_fb),
            "v_th": self._figure(capacitor.threshold),
            "c_min": self._least_capacitance(),
            "depletion_width": self._figure(lambda values: capacitor.depletion_width(values["doping"])),
            "oxide_charge": Value(None, note="it needs the gate's work_function"),
        }
        if self.choice.rough and book.v_fb.value is not None:  # It rests on the doping near the surface alone.
            values["v_fb"] = replace(values["v_fb"], value=book.v_fb.value)
        # The doping's error is a factor, and so larger upwards.
        share = (values["doping"].uncertainty or 0.0) / trial.values["doping"]
        if 0.15 < share < 3:
            values["doping"] = values["doping"].widened(model=share**2 * trial.values["doping"])
        if self.settings["work_function"] is not None:
            values["oxide_charge"] = self._figure(self._oxide_charge)
        for name in ("d_it_stretch", "c_stray", *(term.name for term in LATER_TERMS)):
            if name in trial.free or trial.values[name]:
                values[name] = self._figure(lambda values, name=name: values[name])  # type: ignore[misc]
        values |= {
            "c_max": book.c_max,
            "eot_c_max": self._thickness(book.c_max),
            "eot_extrapolated": self._thickness(book.c_ox),
            "doping_slope": book.doping,
            "v_fb_c_fb": book.v_fb,
            "r_s": self.curve.r_s,
        }
        if self.curve.inductance.value:
            values["inductance"] = self.curve.inductance
        if not self.has_plateau and book.doping.value:
            values["doping"] = values["doping"].widened(textbook=abs(book.doping.value - trial.values["doping"]))
        if not self.has_depletion and book.c_ox.value:
            values |= {"c_ox": book.c_ox, "eot": values["eot_extrapolated"]}
        inverts = np.max(self.bending) > 2 * capacitor.fermi(trial.values["doping"])
        for known, names, reason in (
            (self.area, _NEED_AREA, NO_AREA),
            (self.area or (inverts and "doping" in trial.free), ("v_th",), NO_AREA),
            (self.has_plateau, _NEED_PLATEAU, NO_PLATEAU),
            (self.has_depletion, _NEED_DEPLETION, NO_DEPLETION),
        ):
            if not known:
                values |= {name: Value(None, note=reason) for name in names if name in values}
        return values

    def _least_capacitance(self) -> Value:
        """Of the fit, or of the data where inversion is left out. No model can move it by more than its misfit."""
        trial = self.trial
        if self.choice.cut.any():
            least = float(despiked(trial.c).min())
            return Value(least, noise_of(trial.c / despiked(trial.c)) * least)
        error = trial.pooled_error(lambda values: self.capacitor.capacitance(trial.v_g, values).min())
        return Value(trial.predicted.min(), error, budget={"model": trial.misfit * trial.scale.min()})

    def _oxide_charge(self, values: Values) -> float:
        capacitor, settings = self.capacitor, self.settings
        semiconductor = settings["midgap"] + capacitor.sign * capacitor.v_t * capacitor.fermi(values["doping"])
        per_volt = capacitor.c_ox(values) / (CHARGE * values["area"] * PER_CM2)
        return float(per_volt * (settings["work_function"] - semiconductor - values["v_fb"]))
