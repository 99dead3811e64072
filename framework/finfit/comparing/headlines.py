"""Which methods sum a device up, and under which conditions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from finfit.base.errors import UsageError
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


def has_a_say(method: Extractor, keys: Sequence[str], known: Iterable[str] | None, limited: Iterable[str]) -> bool:
    """`known` are the values that methods ahead of it gave; None if none of those applied."""
    if known is not None and not set(limited).difference(known).isdisjoint(keys):
        return True
    if not method.headlines:
        return known is None and not set(limited).isdisjoint(keys)
    return known is None or method.leads not in _STAND_IN


def is_of_one_device(result: Result, method: Extractor) -> bool:
    """A method across devices sums a device up only where it took that one alone, and gave its headlines."""
    if not method.across_devices:
        return True
    judged = result.status == "rejected" or not set(method.headlines).isdisjoint(result.values)
    return judged and "name" in result.device.origins


def nominal(results: Sequence[Result], method: Extractor | None) -> Result:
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
            jobs.append(replace(make_job(name, given, where, plots=plots, registry=registry), only_nominal=True))
        if unused:
            raise UsageError(f"no method of the summary has a setting or parameter '{min(unused)}'")
        return cls(jobs, keys, limited, slim)

    def __call__(self, sweeps: Sequence[Sweep]) -> Outcome:
        whole, known = Outcome(), None
        for job in self.jobs:
            method, keys = job.extractor, self.keys[job.extractor.name]
            if has_a_say(method, keys, known, self.limited):
                outcome = job(sweeps)
                whole.errors += outcome.errors
                if own := [result for result in outcome.results if is_of_one_device(result, method)]:
                    result = nominal(own, method)
                    known = {*(known or ()), *keys}
                    whole.results.append(_slim(result, keys) if self.slim else result)
        if not (whole.results or whole.errors):
            whole.skipped.append(nothing_applies(self.jobs, sweeps))
        return whole


def _slim(result: Result, keys: Sequence[str]) -> Result:
    values = {name: result.values[name] for name in keys if name in result.values}
    flags = tuple(flag for flag in result.flags if flag.level == "warning" and flag.touches(*keys))
    return Result(result.method, result.device, result.conditions, values, sources=result.sources, flags=flags)
