"""Fits one stressed curve against the fresh one.

Both curves are in the fit, with the fresh device's parameters shared, so the errors hold the noise of both.
Where the model misses the fresh curve, the shared part is a smooth correction in ψ_s instead. What the model
lacks is then common to both curves, and does not pass for trapped charge.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

import finfit
from finfit import Array, Parameter, Settings, Sweep, Value
from finfit_plugins.aging.common import declarations as shared
from finfit_plugins.aging.common.current import threshold_shifts
from finfit_plugins.aging.common.fresh import UNSTRESSED, Fresh, fit_fresh
from finfit_plugins.aging.common.guides import is_given
from finfit_plugins.aging.common.series import Curve, reference_for, usable_curve

PARAMETERS = (shared.N_OX, shared.D_IT, shared.MOBILITY_LOSS)
_MOST_TERMS = 12


@dataclass(frozen=True, eq=False)
class Shape:
    """The model with its correction: a cubic spline whose knots are spread over the fresh curve's points."""

    fresh: Fresh

    @cached_property
    def reach(self) -> Array:
        return self.fresh.channel.stack(self.fresh.values).surface_potential(self.fresh.curve.v_g)

    @cached_property
    def terms(self) -> list[str]:
        count = min(max(len(self.reach) // 3, 4), _MOST_TERMS) if self.fresh.fit.systematic else 0
        return [f"shape_{k}" for k in range(count)]

    @cached_property
    def _knots(self) -> Array:
        inner = np.quantile(self.reach, np.linspace(0, 1, len(self.terms) - 2))
        return np.pad((inner + np.linspace(inner[0], inner[-1], len(inner))) / 2, 3, mode="edge")

    def parameters(self) -> list[Parameter]:
        fit = self.fresh.fit
        own = [replace(p, start=fit.values[p.name], vary=p.vary and not self.terms) for p in fit.parameters]
        return [*own, *(Parameter(name, label="Shape correction", default=0.0, typical=1) for name in self.terms)]

    def log_current(self, v_g: Array, values: Mapping[str, float]) -> Array:
        from scipy.interpolate import BSpline

        channel = self.fresh.channel
        modelled = channel.log_current(v_g, self.fresh.curve.v_d, values)
        if not self.terms:
            return modelled
        psi_s = np.clip(channel.stack(values).surface_potential(v_g), self.reach[0], self.reach[-1])
        return modelled + BSpline.construct_fast(self._knots, np.array([values[n] for n in self.terms]), 3)(psi_s)


@dataclass(frozen=True, eq=False)
class Stressed:
    """`unknown` maps each value that the curves cannot give to the reason.

    `fit` may hold an ideal fresh swing, and `free_fit` never does. How far they differ is a model error.
    """

    shape: Shape
    curve: Curve
    fit: finfit.Fit
    free_fit: finfit.Fit
    unknown: Mapping[str, str]

    @cached_property
    def values(self) -> dict[str, Value]:
        fit, fresh = self.fit, self.shape.fresh
        top = np.array([min(self.curve.v_g[-1], fresh.curve.v_g[-1])])

        @cache
        def figures(*numbers: float) -> dict[str, float]:
            values = dict(zip(fit.values, numbers, strict=True))
            change = self.shape.log_current(top, values) - self.shape.log_current(top, {**values, **UNSTRESSED})
            return {**threshold_shifts(fresh.channel.stack(values)), "delta_i_on": -float(np.expm1(change[0]))}

        def estimate(name: str) -> Value:
            return fit.propagate(lambda values: figures(*(values[key] for key in fit.values))[name])

        of_fresh = {parameter.name for parameter in self.shape.parameters()}
        found = {name: value for name, value in fit.estimates().items() if name not in of_fresh}
        found |= {name: estimate(name) for name in figures(*fit.values.values())}
        free = {**self.free_fit.values, **figures(*(self.free_fit.values[key] for key in fit.values))}
        # Either fit may be the right one, so each counts by half in the variance.
        found |= {
            name: value.widened(model=abs(float(value) - free[name]) / 2**0.5)
            for name, value in found.items()
            if value.stderr and name in free
        }
        return found | {name: Value(None, note=why) for name, why in self.unknown.items()}


def fit_series(sweeps: Sequence[Sweep], references: Sequence[Sweep], settings: Settings) -> dict[Sweep, Stressed | str]:
    """For each curve that is no reference, its fit or the reason why it has none."""

    @cache
    def shape_of(reference: Sweep) -> Shape:
        try:
            return Shape(fit_fresh(reference, settings))
        except finfit.Rejected as error:
            raise finfit.Rejected(f"The fresh curve cannot be fitted. {error}") from None

    outcomes: dict[Sweep, Stressed | str] = {}
    for sweep in (sweep for sweep in sweeps if sweep not in references):
        shape = shape_of(reference_for(sweep, references))
        try:
            outcomes[sweep] = _fit_stressed(sweep, shape, settings)
        except finfit.Rejected as error:
            outcomes[sweep] = str(error)
    return outcomes


def _fit_stressed(sweep: Sweep, shape: Shape, settings: Settings) -> Stressed:
    fresh, curve = shape.fresh, usable_curve(sweep)
    channel = fresh.channel
    guess = _guess(curve, fresh)
    subthreshold = fresh.subthreshold and channel.has_subthreshold(curve, {**fresh.values, **guess})
    hold: dict[str, float] = {}
    unknown: dict[str, str] = {}
    if not subthreshold and not (is_given(settings, "d_it") or is_given(settings, "n_ox")):
        hold["d_it"] = 0.0
        why = "with no subthreshold region, a shift by N_ox looks like a stretch by D_it"
        unknown = dict.fromkeys(("n_ox", "d_it", "delta_v_ox", "delta_v_it"), why)
    elif not fresh.strong:
        hold["mobility_loss"] = 0.0
        why = "with no strong inversion, neither the mobility nor the place of midgap is known"
        unknown = dict.fromkeys(("n_ox", "mobility_loss", "delta_v_th", "delta_v_ox", "delta_v_it"), why)
    unknown = {name: why for name, why in unknown.items() if not is_given(settings, name)}
    fit = _fit(curve, shape, [*settings.constrain(PARAMETERS, guess, hold), *shape.parameters()])
    if shape.terms:
        # The correction is known only where the fresh curve has been.
        psi_s = channel.stack(fit.values).surface_potential(curve.v_g)
        curve = curve.take((psi_s >= shape.reach[0]) & (psi_s <= shape.reach[-1]))
        fit = _fit(curve, shape, [replace(p, start=fit.values[p.name]) for p in fit.parameters])
    if not fresh.ideal:
        return Stressed(shape, curve, fit, fit, unknown)
    starts = {**fit.values, "d_it_fresh": 0.0}
    held = [replace(p, start=starts[p.name], vary=p.vary and p.name != "d_it_fresh") for p in fit.parameters]
    return Stressed(shape, curve, _fit(curve, shape, held), fit, unknown)


def _fit(curve: Curve, shape: Shape, parameters: Sequence[Parameter]) -> finfit.Fit:
    before = shape.fresh.curve

    def both(values: Mapping[str, Any]) -> Array:
        return np.r_[shape.log_current(before.v_g, {**values, **UNSTRESSED}), shape.log_current(curve.v_g, values)]

    return finfit.least_squares(
        both,
        np.r_[before.log_current, curve.log_current],
        parameters,
        weights=1 / np.r_[before.error, curve.error],
        curve_lengths=[len(before.v_g), len(curve.v_g)],
        max_evaluations=600,
    )


def _guess(curve: Curve, fresh: Fresh) -> dict[str, float]:
    """From the gate shift at equal current, which is a line in ψ_s."""
    stack, before = fresh.channel.stack(fresh.values), fresh.curve
    climbing = np.maximum.accumulate(before.log_current)
    shared_range = curve.take((curve.log_current >= climbing[0]) & (curve.log_current <= climbing[-1]))
    v_g = np.interp(shared_range.log_current, climbing, before.v_g)
    psi_s, shift = stack.surface_potential(v_g), shared_range.v_g - v_g
    weak = psi_s < stack.surface_potential(stack.threshold())
    if fresh.subthreshold and weak.sum() >= 3 and np.ptp(psi_s[weak]) > stack.v_t:
        slope, intercept = np.polyfit(psi_s[weak], shift[weak], 1, w=1 / shared_range.error[weak])
    else:
        slope, intercept = 0.0, np.median(shift[: len(shift) // 2])
    return {"n_ox": -stack.sign * intercept / stack.volts_per_charge, "d_it": slope / stack.volts_per_charge}
