"""Histories from series of whole curves, through the fits of `trapped_charge` and `mos_cv`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import finfit
from finfit import Finding, Flag, Result, Settings, Sweep, Value
from finfit_plugins.aging.bti.history import CLOCKS, History
from finfit_plugins.aging.bti.wear import fresh_device
from finfit_plugins.aging.common import declarations as shared
from finfit_plugins.aging.common.fresh import missing_fact
from finfit_plugins.aging.common.series import NO_FRESH_CURVE, exposure, is_stressed, reference_for, stress_series
from finfit_plugins.aging.common.stressed import fit_series

_ANY_STACK = {"eot": 2e-9, "body": "planar"}
_MATCHED = ("stress_time", "recovery_time", "dose", "temperature", "direction", "v_stress", "v_b", "v_d")


class AnyStack(finfit.Extractor):
    """The shifts of a device whose oxide or body is not stated, which `trapped_charge` does not take.

    ΔV_th hardly depends on the oxide that the fit assumes, as the charges scale to make up for it.
    """

    name = "any_stack"
    separate_by = ()
    settings = shared.STACK_SETTINGS
    outputs = (shared.DELTA_V_TH,)

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        return sweeps if has_transfer_series(sweeps) and missing_fact(sweeps[0].device, settings) else []

    def extract(self, sweeps: Sequence[Sweep], settings: Settings) -> Iterator[Finding]:
        assumed = Settings(shared.STACK_SETTINGS, _stated_stack(settings) | _ANY_STACK)
        for series in transfer_series(sweeps):
            if not (references := [sweep for sweep in series if not is_stressed(sweep)]):
                continue
            try:
                outcomes = fit_series(series, references, assumed)
            except finfit.Rejected as error:
                outcomes = dict.fromkeys(filter(is_stressed, series), str(error))
            for sweep, found in outcomes.items():
                if isinstance(found, str):
                    yield Finding(rejected=found, sweeps=[sweep])
                else:
                    yield Finding(found.values, sweeps=[sweep])


def has_transfer_series(sweeps: Sequence[Sweep]) -> bool:
    return any(len(series) > 2 for series in transfer_series(sweeps))


def transfer_series(sweeps: Sequence[Sweep], fits: Sequence[Result] = ()) -> list[list[Sweep]]:
    """One device's series of transfer curves that run in time and not in dose, at the lowest drain bias with fits."""
    series = [one for one in stress_series(sweeps) if any(s.conditions.get(c) for s in one for c in CLOCKS)]
    series = [one for one in series if _matched(one, fits)] or series
    least = min((abs(one[0]["v_d"][0]) for one in series), default=0.0)
    return [one for one in series if abs(one[0]["v_d"][0]) < least + 1e-3]


def capacitor_series(sweeps: Sequence[Sweep]) -> list[list[Sweep]]:
    """One device's C-V curves at each temperature at which it has two stress times or doses, in order of those."""
    groups = finfit.group_sweeps((sweep for sweep in sweeps if "c" in sweep.data), "temperature")
    return [sorted(group, key=exposure) for group in groups if len(set(map(exposure, group)) - {0.0}) > 1]


def _stated_stack(settings: Settings) -> dict[str, Any]:
    return {item.name: settings[item.name] for item in shared.STACK_SETTINGS if settings.stated(item.name)}


def from_transfer_curves(
    series: Sequence[Sweep], fits: Sequence[Result], any_stack: Sequence[Result], settings: Settings
) -> Iterator[History]:
    """`fits` are those of `trapped_charge`, and `any_stack` stands in for them."""
    references = [sweep for sweep in series if not is_stressed(sweep)]
    if not references:
        raise finfit.Rejected(f"{NO_FRESH_CURVE}.")
    device, wanted = series[0].device, settings["quantity"]
    if wanted == "delta_v_fb":
        raise finfit.Rejected("Transfer curves cannot give delta_v_fb; leave the setting quantity unset.")
    matched = _matched(filter(is_stressed, series), fits)
    lack = "" if matched else missing_fact(device, Settings(shared.STACK_SETTINGS, _stated_stack(settings), device))
    if lack and wanted == "d_it":
        raise finfit.Rejected(f"D_it cannot be found: {lack}.")
    if lack:
        matched, fits = _matched(filter(is_stressed, series), any_stack), any_stack
    values, faults = _usable(matched, fits, "delta_v_th")
    split = not lack and all(found["d_it"].value is not None for found in values.values())
    name = wanted or ("d_it" if split else "delta_v_th")
    for clock, group in _phases(values):
        reference = reference_for(group[0], references)
        own, n_ox = (
            History.of_values(reference, {sweep: values[sweep][key] for sweep in group}, clock, key)
            for key in (name, "n_ox")
        )
        used = [] if lack else [matched[sweep] for sweep in group]
        fresh = fresh_device(used[0], reference) if used else None
        yield replace(own, fresh=fresh, n_ox=n_ox if name == "d_it" else None, flags=_left_out(faults), results=used)


def from_capacitances(series: Sequence[Sweep], fits: Sequence[Result], settings: Settings) -> Iterator[History]:
    if settings["quantity"] not in (None, "delta_v_fb"):
        raise finfit.Rejected(f"C-V curves give delta_v_fb, and not {settings['quantity']}; leave quantity unset.")
    # The way back is the same device again, and no second one.
    forward = [sweep for sweep in series if sweep.conditions.get("direction") != "reverse"] or series
    matched = _matched(forward, fits)
    values, faults = _usable(matched, fits, "delta_v_fb")
    if not (references := [sweep for sweep in values if not is_stressed(sweep)]):
        raise finfit.Rejected(
            "There is no usable C-V curve from before stress, so the shift of V_FB has no start; add the fresh curve."
        )
    timed = len({sweep.conditions.get("stress_time") for sweep in filter(is_stressed, values)}) > 1
    for clock, group in _phases(filter(is_stressed, values), "stress_time" if timed else "dose"):
        shifts = {sweep: values[sweep]["delta_v_fb"] for sweep in group}
        history = History.of_values(references[0], shifts, clock, "delta_v_fb")
        yield replace(history, flags=_left_out(faults), results=[matched[sweep] for sweep in group])


def _matched(sweeps: Iterable[Sweep], fits: Sequence[Result]) -> dict[Sweep, Result]:
    """Each curve with its own result, which has the device's own signs."""
    waiting, matched = list(fits), {}
    for sweep in sweeps:
        own = {name: sweep.conditions.get(name) for name in _MATCHED}
        own |= {name: sweep.device.sign * level for name, level in own.items() if level and name.startswith("v_")}
        for k, result in enumerate(waiting):
            if sweep.source in result.sources and all(result.conditions.get(n) == v for n, v in own.items()):
                matched[sweep] = waiting.pop(k)
                break
    return matched


def _usable(
    matched: Mapping[Sweep, Result], fits: Sequence[Result], key: str
) -> tuple[dict[Sweep, Mapping[str, Value]], list[str]]:
    """The values, in n-type form, of the curves that have `key`; and why the others do not."""
    values: dict[Sweep, Mapping[str, Value]] = {
        sweep: {**result.values, key: result[key].scaled(sweep.device.sign)}
        for sweep, result in matched.items()
        if key in result.values
    }
    if not values:
        reasons = (result.messages[0] for result in (*matched.values(), *fits) if result.status == "rejected")
        raise finfit.Rejected(next(reasons, f"No curve gives {key}; fit the curves on their own to see why."))
    lost = [result for sweep, result in matched.items() if sweep not in values]
    return values, [result.messages[0] if result.status != "ok" else f"It gives no {key}." for result in lost]


def _left_out(faults: Iterable[str]) -> list[Flag]:
    return [Flag.warning("curve_left_out", f"A curve is left out. {fault}") for fault in faults]


def _phases(stressed: Iterable[Sweep], clock: str = "stress_time") -> Iterator[tuple[str, list[Sweep]]]:
    """The curves of each stress and of each recovery, with the condition that they run on."""
    sweeps = list(stressed)
    recovering = [sweep for sweep in sweeps if sweep.conditions.get("recovery_time")]
    growing = [sweep for sweep in sweeps if sweep.conditions.get(clock) and sweep not in recovering]
    yield from ((clock, group) for group in finfit.group_sweeps(growing, "v_stress"))
    yield from (("recovery_time", group) for group in finfit.group_sweeps(recovering, "v_stress", clock))
