"""One result for each stressed curve of a device."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

import finfit
from finfit import Finding, Settings, Sweep, Value
from finfit_plugins.aging import declarations as shared
from finfit_plugins.aging.trapped_charge import fresh as fresh_fit
from finfit_plugins.aging.trapped_charge import midgap, plots, stressed
from finfit_plugins.aging.trapped_charge.model import SHIFTS, TrappedCharge
from finfit_plugins.aging.trapped_charge.series import exposure, is_stressed, reference_for, stress_series
from finfit_plugins.aging.trapped_charge.stressed import Shape, Stressed
from finfit_plugins.shared.samples import sample_folder
from finfit_plugins.shared.transistor import behaviour
from finfit_plugins.shared.transistor.trap_stack import is_fin

NO_FRESH_CURVE = (
    "There is no fresh curve at this temperature and drain bias, so N_ox cannot be separated from the work function, "
    "nor D_it from the device's own swing. Add the curve from before stress (stress time 0, or 'fresh' in its name)"
)
_REFERENCE = finfit.Setting(
    "reference",
    label="Count from",
    default="fresh",
    choices=("fresh", "earliest"),
    about="With no fresh curve, the earliest one can stand in; the charges then leave out what it already had.",
)
_POOR_FIT = 0.1
_LOW_DRAIN_BIAS = 0.2


class TrappedChargeFit(finfit.Extractor):
    """Oxide charge N_ox and interface traps D_it from transfer curves taken before and after stress or irradiation.

    Oxide charge shifts a curve and traps stretch it; a loss of mobility is fitted too. It needs a fresh curve
    and the EOT, and for a fin its width.
    """

    name = TrappedCharge.name
    title = TrappedCharge.title
    equation = TrappedCharge.equation
    model = TrappedCharge()
    separate_by = ("v_b", "temperature", "v_d")
    parameters = (*stressed.PARAMETERS, *fresh_fit.PARAMETERS)
    settings = (*shared.STACK_SETTINGS, _REFERENCE, *shared.SPICE_SETTINGS)
    outputs = (*SHIFTS, shared.DELTA_I_ON, *midgap.OUTPUTS, shared.DOPING)
    sample = finfit.Sample(
        "Stressed FinFETs (generated)",
        sample_folder("stressed_fins"),
        "Transfer curves of a p and an n device, fresh and after five stress times.",
    )

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        chosen = [sweep for series in stress_series(sweeps) for sweep in series]
        if not chosen:
            raise behaviour.missing_curves(sweeps, "curves of I_D against V_G, fresh and after a stress time or dose")
        if lack := missing_fact(chosen[0].device, settings):
            raise finfit.NotApplicable(lack)
        return chosen

    def extract(self, sweeps: Sequence[Sweep], settings: Settings) -> Iterator[Finding]:
        references = [sweep for sweep in sweeps if not is_stressed(sweep)]
        if not references and settings["reference"] == "earliest":
            references = finfit.group_sweeps(sweeps, "stress_time", "dose", "recovery_time")[0]
        if len(references) in (0, len(sweeps)):
            raise finfit.Rejected(f"{NO_FRESH_CURVE}, or count from the first of several with reference=earliest.")
        outcomes = fit_series(sweeps, references, settings)
        overview = cache(lambda: list(plots.series_plots([o for o in outcomes.values() if isinstance(o, Stressed)])))

        def draw(one: Stressed) -> list[finfit.Plot]:
            return [*overview(), *plots.own_plots(one)]

        for sweep, one in outcomes.items():
            if isinstance(one, str):
                yield Finding(rejected=one, sweeps=[sweep])
                continue
            fresh = one.shape.fresh
            yield Finding(
                {**one.values, **midgap.midgap_values(one), **fresh_values(fresh, settings)},
                fit=one.fit,
                warnings=list(_warnings(one)),
                notes=list(_notes(one, settings)),
                sweeps=[fresh.curve.sweep, sweep],
                conditions=sweep.conditions,
                plots=partial(draw, one),
            )


def missing_fact(device: finfit.Device, settings: Settings) -> str:
    if settings["eot"] is None:
        return "it needs the oxide's thickness to turn volts into charge; state it, as in --set eot=1.5nm"
    if is_fin({**device.facts, **settings}) and not device.width:
        return "it needs the fin's width; state it, as in --device width=20nm"
    return ""


def fit_series(sweeps: Sequence[Sweep], references: Sequence[Sweep], settings: Settings) -> dict[Sweep, Stressed | str]:
    """For each curve that is no reference, its fit or the reason why it has none."""

    @cache
    def shape_of(reference: Sweep) -> Shape:
        try:
            return Shape(fresh_fit.fit_fresh(reference, settings))
        except finfit.Rejected as error:
            raise finfit.Rejected(f"The fresh curve cannot be fitted. {error}") from None

    outcomes: dict[Sweep, Stressed | str] = {}
    for sweep in (sweep for sweep in sweeps if sweep not in references):
        shape = shape_of(reference_for(sweep, references))
        try:
            outcomes[sweep] = stressed.fit_stressed(sweep, shape, settings)
        except finfit.Rejected as error:
            outcomes[sweep] = str(error)
    return outcomes


def fresh_values(fresh: fresh_fit.Fresh, settings: Settings) -> dict[str, Value]:
    values = fresh.fit.estimates()
    if fresh.channel.squares is None:
        values["mobility"] = Value(None, note="it needs the device's sizes")
    if not fresh.strong:
        names = ("work_function", "mobility", "theta")
        values |= {name: Value(None, note="the fresh curve ends before strong inversion") for name in names}
    if not fresh.subthreshold:
        values["d_it_fresh"] = replace(values["d_it_fresh"], note="held: the fresh curve has no subthreshold region")
    return {
        **values,
        "doping": Value(fresh.channel.facts["doping"], note="stated" if settings["doping"] else "assumed"),
    }


def _warnings(one: Stressed) -> Iterator[str]:
    fresh = one.shape.fresh
    if "d_it" in one.unknown:
        yield (
            "N_ox cannot be separated from D_it: the curves hold less than a decade of subthreshold current above the "
            "floor, and above threshold both only shift the curve. Start the sweep lower, or fix one of them."
        )
    elif one.unknown:
        yield (
            "N_ox cannot be separated from a loss of mobility: the fresh curve ends before strong inversion, and "
            "below threshold both only scale the current. Sweep the gate further."
        )
    if is_stressed(fresh.curve.sweep):
        yield (
            f"The charges count from the earliest curve (at {exposure(fresh.curve.sweep):g}), as there is no fresh "
            "one. What it already had cannot be separated from the work function and the device's own swing."
        )
    if (miss := _fresh_miss(fresh)) > _POOR_FIT:
        yield f"The model misses the fresh curve by {miss:.0%}, so ψ_s, and with it the split of the charges, is rough."
    if (d_it := one.values["d_it"]).value and d_it.stderr and d_it.value < -3 * d_it.stderr:
        yield "D_it is negative: the curve is steeper than the fresh one. Check the temperature and which one is fresh."
    if fresh.curve.v_d > _LOW_DRAIN_BIAS:
        yield "At this drain bias the current sees mostly the source's end of the channel; prefer a curve near 50 mV."
    yield from (flag.text for flag in behaviour.gate_leak_flags([one.curve.sweep]))


def _fresh_miss(fresh: fresh_fit.Fresh) -> float:
    return float(np.sqrt(np.average(fresh.fit.residual**2, weights=fresh.curve.error**-2.0)))


def _notes(one: Stressed, settings: Settings) -> Iterator[str]:
    fresh = one.shape.fresh
    facts = fresh.channel.facts
    if "temperature" not in fresh.curve.sweep.conditions:
        yield "The temperature is not recorded and is taken as 300 K; D_it scales as its inverse."
    if settings["doping"] is None and not is_fin(facts):
        per_decade = abs(one.fit.values["d_it"]) * fresh.channel.blank.v_t * np.log(10)
        yield (
            f"Taken as a planar device with a doping of {facts['doping']:.2g} cm⁻³. A doping that is ten times off "
            f"moves N_ox by up to {per_decade:.1g} cm⁻², which its error leaves out; state the doping if you know it."
        )
    if one.shape.terms and _fresh_miss(fresh) > 0.01:
        yield f"The model misses the fresh curve by {_fresh_miss(fresh):.1%}; both fits share a smooth correction."
