"""One result for each stressed curve of a device."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import finfit
from finfit import Finding, Settings, Sweep, Value
from finfit_plugins.aging.common import declarations as shared
from finfit_plugins.aging.common import fresh as fresh_fit
from finfit_plugins.aging.common import stressed
from finfit_plugins.aging.common.series import NO_FRESH_CURVE, is_stressed, stress_series
from finfit_plugins.aging.common.stressed import Stressed
from finfit_plugins.aging.trapped_charge import midgap, plots
from finfit_plugins.aging.trapped_charge.doubts import Judged, judge
from finfit_plugins.aging.trapped_charge.drain_biases import compare_drain_biases
from finfit_plugins.aging.trapped_charge.model import SHIFTS, TrappedCharge
from finfit_plugins.shared.samples import sample_folder
from finfit_plugins.shared.transistor import behaviour

_REFERENCE = finfit.Setting(
    "reference",
    label="Count from",
    default="fresh",
    choices=("fresh", "earliest"),
    about="With no fresh curve, the earliest one can stand in; the charges then leave out what it already had.",
)


class TrappedChargeFit(finfit.Extractor):
    """Oxide charge N_ox and interface traps D_it from transfer curves taken before and after stress or irradiation.

    Oxide charge shifts a curve and traps stretch it; a loss of mobility is fitted too. It needs a fresh curve
    and the EOT, and for a fin its width.
    """

    name = TrappedCharge.name
    title = TrappedCharge.title
    equation = TrappedCharge.equation
    model = TrappedCharge()
    separate_by = ("v_b", "temperature")
    headlines = ("delta_v_th", "n_ox", "d_it", "delta_i_on")
    leads = 60
    nominal = {"stress_time": math.inf, "dose": math.inf, "v_d": 0.0}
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
        if lack := fresh_fit.missing_fact(chosen[0].device, settings):
            raise finfit.NotApplicable(lack)
        return chosen

    def extract(self, sweeps: Sequence[Sweep], settings: Settings) -> Iterator[Finding]:
        fitted = []
        for series in finfit.group_sweeps(sweeps, "v_d"):
            try:
                fitted.append(stressed.fit_series(series, _references(series, settings), settings))
            except finfit.Rejected as error:
                yield Finding(rejected=str(error), sweeps=series)
        fits = [one for outcomes in fitted for one in outcomes.values() if isinstance(one, Stressed)]
        judged = compare_drain_biases({one: judge(one, _values(one, settings), settings) for one in fits})
        for outcomes in fitted:
            yield from _findings(outcomes, judged)


def _references(series: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
    references = [sweep for sweep in series if not is_stressed(sweep)]
    if not references and settings["reference"] == "earliest":
        references = finfit.group_sweeps(series, "stress_time", "dose", "recovery_time")[0]
    if len(references) in (0, len(series)):
        raise finfit.Rejected(f"{NO_FRESH_CURVE}, or count from the first of several with reference=earliest.")
    return references


def _findings(outcomes: Mapping[Sweep, Stressed | str], judged: Mapping[Stressed, Judged]) -> Iterator[Finding]:
    """Those of one drain bias."""
    found = {one: judged[one].values for one in outcomes.values() if isinstance(one, Stressed)}
    overview = cache(lambda: list(plots.series_plots(found)))

    def draw(one: Stressed) -> list[finfit.Plot]:
        return [*overview(), *plots.own_plots(one)]

    for sweep, one in outcomes.items():
        if isinstance(one, str):
            yield Finding(rejected=one, sweeps=[sweep])
            continue
        yield Finding(
            found[one],
            fit=one.fit,
            flags=judged[one].flags,
            sweeps=[one.shape.fresh.curve.sweep, sweep],
            conditions=sweep.conditions,
            plots=partial(draw, one),
        )


def _values(one: Stressed, settings: Settings) -> dict[str, Value]:
    return {**one.values, **midgap.midgap_values(one), **_fresh_values(one.shape.fresh, settings)}


def _fresh_values(fresh: fresh_fit.Fresh, settings: Settings) -> dict[str, Value]:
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
