"""Which methods sum a device up, and under which conditions."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

from finfit.base.errors import UsageError
from finfit.data.grouping import group_by_device
from finfit.data.sweep import Sweep
from finfit.host.extractor import Extractor
from finfit.host.registry import Registry
from finfit.results.result import Result
from finfit.running.job import Job, Outcome, nothing_applies
from finfit.running.methods import make_job, settings_of
from finfit.running.nominal import distance_from_nominal

_STAND_IN = range(1, 51)


def headline_keys(registry: Registry, limited: Iterable[str] = ()) -> dict[str, tuple[str, ...]]:
    """By method, the leading one first: its headlines, and the values with limits that it is the first to give."""
    methods = sorted(map(registry.method, registry.method_names()), key=lambda method: -method.leads)
    keys, wanted = {}, list(limited)
    for method in methods:
        gives = () if method.across_devices else {item.name for item in (*method.parameters, *method.outputs)}
        if own := tuple(dict.fromkeys([*method.headlines, *(name for name in wanted if name in gives)])):
            keys[method.name] = own
    return keys


@cache
def symbol_of(label: str) -> str:
    """`V_th` of `Threshold V_th`; a label without a symbol is returned whole."""
    return next(
        (word for word in label.replace(",", "").split() if re.fullmatch(r"Δ?\w_[\w/]+|[A-Z]{3,}", word)), label
    )


def substitutes(method: Extractor, headline: str) -> list[str]:
    """The method's other outputs under the same symbol, such as V_th at a constant current for V_th by maximum g_m."""
    symbols = {symbol_of(item.label) for item in (*method.parameters, *method.outputs) if item.name == headline}
    return [item.name for item in method.outputs if item.name != headline and symbol_of(item.label) in symbols]


class Voices(NamedTuple):
    """The results that sum one device up, the leading one first, each with the names of the values that it is asked
    for. `passed_over` would have led, had it suited the device."""

    asked: list[tuple[Result, Sequence[str]]]
    passed_over: Result | None


def voices(
    methods: Iterable[Extractor],
    keys: Mapping[str, Sequence[str]],
    limited: Collection[str],
    result_of: Callable[[Extractor], Result | None],
) -> Voices:
    """`methods` are in the order of their `leads`, and `result_of` is called only for those that may have a say."""
    asked: list[tuple[Result, Sequence[str]]] = []
    known, unsuited, passed_over = set[str](), None, None
    for method in methods:
        own = keys[method.name]
        wanted = any(name in limited and name not in known for name in own)
        speaks = wanted or (bool(method.headlines) and (not asked or method.leads not in _STAND_IN))
        may_lead = unsuited is not None and method.headlines and not method.across_devices
        if not ((speaks or may_lead) and (result := result_of(method))):
            continue
        if unsuited and may_lead and _suits(result, method) and unsuited.sources.keys() <= result.sources.keys():
            asked[:1] = [(result, own), (unsuited, [name for name in asked[0][1] if name in limited])]
            unsuited, passed_over = None, unsuited
        elif speaks:
            unsuited = unsuited if asked else result if _is_at_a_loss(result, method) else None
            asked.append((result, own))
        else:
            continue
        known.update(name for name in own if name in result.values or len(asked) == 1)
    return Voices(asked, passed_over)


def has_value(result: Result, name: str) -> bool:
    return name in result.values and result[name].value is not None


def _given(result: Result, method: Extractor) -> list[str]:
    return [name for name in method.headlines if has_value(result, name)]


def _is_at_a_loss(result: Result, method: Extractor) -> bool:
    """It gives few of its headlines, and doubts those. A rejection is a verdict on the device, and stands."""
    given = _given(result, method)
    few = 3 * len(given) < len(method.headlines) and result.status != "rejected"
    return few and all(map(result.warnings_on, given))


def _suits(result: Result, method: Extractor) -> bool:
    return len(_given(result, method)) == len(method.headlines) and not result.warnings_on(*method.headlines)


def voices_by_device(results: Iterable[Result], registry: Registry, limited: Collection[str] = ()) -> list[Voices]:
    """Of results that exist already, for each device that any of them sums up."""
    keys = headline_keys(registry, limited)
    methods = {name: registry.method(name) for name in keys}
    by_device: dict[str, dict[str, list[Result]]] = {}
    for result in (one for one in results if one.method in keys and is_of_one_device(one, methods[one.method])):
        by_device.setdefault(result.device.name, {}).setdefault(result.method, []).append(result)

    def of(own: Mapping[str, Sequence[Result]]) -> Voices:
        present = (method for name, method in methods.items() if name in own)
        return voices(present, keys, limited, lambda method: nominal(own[method.name], method))

    return [found for found in map(of, by_device.values()) if found.asked]


def taken_alone(results: Sequence[Result], sweeps: Iterable[Sweep], registry: Registry) -> list[Result]:
    """For each device that only a fit of several together sums up, that fit made again of it alone."""
    methods = {name: method for name in headline_keys(registry) if (method := registry.method(name)).across_devices}
    pooled = {
        source: result
        for result in results
        if result.method in methods and result.values and "name" not in result.device.origins
        for source in result.sources
    }
    if not pooled:
        return []
    leads = [found.asked[0][0] for found in voices_by_device(results, registry)]
    names, found = {lead.device.name for lead in leads}, list[Result]()
    for own in group_by_device(sweeps):
        pool = next((pooled[sweep.source] for sweep in own if sweep.source in pooled), None)
        if pool and own[0].device.name not in names:
            method = methods[pool.method]
            usual = {item.name: item.default for item in method.settings}
            given = {name: value for name, value in pool.settings.items() if value != usual.get(name)}
            outcome = make_job(pool.method, given, registry=registry)(own)
            alone = (result for result in outcome.results if is_of_one_device(result, method))
            found += [result for result in alone if result.device.name not in names]
    return found


def is_of_one_device(result: Result, method: Extractor) -> bool:
    """A method across devices sums a device up only where it took that one alone, and gave its headlines."""
    if not method.across_devices:
        return True
    judged = result.status == "rejected" or not set(method.headlines).isdisjoint(result.values)
    return judged and "name" in result.device.origins


def nominal(results: Sequence[Result], method: Extractor | None) -> Result:
    if len(results) == 1:
        return results[0]
    return min(results, key=lambda result: distance_from_nominal(result.conditions, method))


@dataclass(frozen=True)
class Headliner:
    """Runs, on one device, the methods that sum it up. With `slim` it keeps only what a summary shows."""

    jobs: Sequence[Job]
    keys: Mapping[str, Sequence[str]]
    limited: Sequence[str]
    slim: bool

    @classmethod
    def of(
        cls,
        registry: Registry,
        settings: Mapping[str, Any],
        where: Mapping[str, Any],
        limited: Sequence[str],
        slim: bool = False,
        plots: bool = False,
    ) -> "Headliner":
        keys, jobs, unused = headline_keys(registry, limited), [], set(settings)
        for name in (name for name in keys if registry.method(name).in_all):
            given = settings_of(registry.method(name), settings)
            unused -= given.keys()
            job = make_job(name, given, where, plots=plots, registry=registry)
            jobs.append(replace(job, only_nominal=True, among_all=True))
        if unused:
            raise UsageError(f"no method of the summary has a setting or parameter '{min(unused)}'")
        return cls(jobs, keys, limited, slim)

    def __call__(self, sweeps: Sequence[Sweep]) -> Outcome:
        whole, jobs = Outcome(), {job.extractor.name: job for job in self.jobs}

        def run(method: Extractor) -> Result | None:
            outcome = jobs[method.name](sweeps)
            whole.errors += outcome.errors
            # A table of figures holds a device in each row.
            by_device: dict[str, list[Result]] = {}
            for result in (result for result in outcome.results if is_of_one_device(result, method)):
                by_device.setdefault(result.device.name, []).append(result)
            chosen = [nominal(own, method) for own in by_device.values()]
            whole.results += [_slim(one, method, self.keys[method.name]) if self.slim else one for one in chosen]
            return next(iter(chosen), None)

        voices((job.extractor for job in self.jobs), self.keys, self.limited, run)
        if not (whole.results or whole.errors):
            whole.skipped.append(nothing_applies(self.jobs, sweeps))
        return whole


def _slim(result: Result, method: Extractor, keys: Sequence[str]) -> Result:
    given = _given(result, method)
    keys = [*keys, *(other for name in method.headlines if name not in given for other in substitutes(method, name))]
    values = {name: result.values[name] for name in keys if name in result.values}
    flags = tuple(flag for flag in result.flags if flag.level == "warning" and flag.touches(*keys))
    return Result(result.method, result.device, result.conditions, values, sources=result.sources, flags=flags)
