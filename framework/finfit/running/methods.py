"""Fitting sweeps that are in memory."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from finfit.base.errors import Problem, UsageError
from finfit.base.quantities import QUANTITIES
from finfit.data.sweep import Sweep
from finfit.fitting.lmfit_parameters import as_settings
from finfit.fitting.settings import parse_settings
from finfit.host.extractor import Extractor
from finfit.host.model import Model
from finfit.host.model_fit import ModelFit
from finfit.host.registry import Registry, default_registry, describe_plugin
from finfit.reading.frames import is_frame
from finfit.reading.load import Dataset, PathLike, read
from finfit.results.collection import Results
from finfit.running.job import Job, Outcome, Supply, collect, subject
from finfit.running.journal import Journal, fingerprint, job_fingerprint, sweeps_fingerprint
from finfit.running.needs import Needed, Work
from finfit.running.where import Filter, parse_where
from finfit.running.workers import Backend

Progress = Callable[[int, int], None]
WORKER_DIED = "the worker process died on this; it crashed or ran out of memory"


def fit(
    method: str | Extractor | Model,
    data: Sweep | Iterable[Sweep] | PathLike | Iterable[PathLike],
    settings: Mapping[str, Any] | None = None,
    *,
    where: Mapping[str, Any] | None = None,
    plots: bool = True,
    profile: bool = False,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    registry: Registry | None = None,
) -> Results:
    """Run a method on every device that it applies to. `data` is what `read` takes or gave, or any sweeps.

    In `settings`, a parameter's name fixes it, and `name.start`, `name.min` and `name.max` guide it;
    `name.expr` ties it to others. `settings` may also be an `lmfit.Parameters`, such as another result's `params`.
    `where` chooses curves (`{"v_b": 0}`) and windows (`{"v_g": (0.5, None)}`). `profile` adds profile
    intervals. `jobs` is a number of processes, 0 for all cores, or None for all cores once that pays.
    `progress(done, total)` is called after each device.
    """
    job = make_job(method, settings, where, plots=plots, profile=profile, registry=registry)
    sweeps = as_sweeps(data, registry)
    units = job.units(sweeps)
    outcomes = [Outcome(errors=list(sweeps.errors))] if isinstance(sweeps, Dataset) else []
    for done, (_, outcome) in enumerate(run_units(job, units, Backend(jobs, scheduler)), 1):
        outcomes.append(outcome)
        if progress:
            progress(done, len(units))
    results = collect(outcomes)
    results.notices = getattr(sweeps, "notices", ())
    return results


def as_sweeps(data: Any, registry: Registry | None) -> Iterable[Sweep]:
    if isinstance(data, Dataset):
        return data
    if is_frame(data):
        return read(data, registry=registry)
    # A dict iterates over its keys, which would pass for paths.
    is_many = isinstance(data, Iterable) and not isinstance(data, str) and not hasattr(data, "keys")
    items = list(data) if is_many else [data]
    if all(isinstance(item, Sweep) for item in items):
        return items
    if all(isinstance(item, str | os.PathLike) for item in items):
        return read(items, registry=registry)
    raise UsageError(
        "the data must be paths, sweeps or a DataFrame; for other columns in memory, use finfit.split_sweeps"
    )


def make_job(
    method: str | Extractor | Model,
    settings: Mapping[str, Any] | None = None,
    where: Mapping[str, Any] | None = None,
    *,
    plots: bool = True,
    profile: bool = False,
    registry: Registry | None = None,
    within: Sequence[str] = (),
) -> Job:
    """`within` names the methods that need this one."""
    if isinstance(method, str):
        registry = registry or default_registry()
        info, extractor = registry.method_entry(method).info, registry.method(method)
    else:
        info = describe_plugin(method)
        method = extractor = ModelFit(method) if isinstance(method, Model) else method
    settings = as_settings(settings or {}, extractor.parameters, extractor.outputs)
    given = parse_settings(settings, (*extractor.settings, *extractor.parameters), extractor.name)
    filters = parse_where(where or {})

    def needs_of(needer: Extractor, given: Mapping[str, Any]) -> list[Job]:
        return [_needed_job(needer, name, given, filters, registry, within) for name in needer.needs]

    job = Job(method, registry, given, filters, info, plots, profile, needs_of(extractor, given))
    if step := extractor.per_device:
        own = settings_of(step, given)
        job = replace(job, needs=[*job.needs, replace(job, given=own, needs=needs_of(step, own), is_step=True)])
    return job


def settings_of(method: Extractor, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the settings that the method has."""
    own = {item.name for item in (*method.settings, *method.parameters)}
    return {key: value for key, value in settings.items() if key.partition(".")[0] in own}


def _needed_job(
    needer: Extractor,
    name: str,
    given: Mapping[str, Any],
    filters: Sequence[Filter],
    registry: Registry | None,
    within: Sequence[str],
) -> Job:
    """With the settings that both methods have, and the windows. A choice among results needs no other fit."""
    chain = [*within, needer.name]
    if name in chain:
        raise UsageError(f"methods cannot need each other in a circle: {' needs '.join([*chain, name])}")
    try:
        needed = (registry or default_registry()).method(name)
    except UsageError as error:
        raise UsageError(f"{needer.name} needs {name}, but {error}") from None
    if needed.across_devices and not needer.across_devices:
        raise UsageError(f"{needer.name} works on one device, so it cannot need {name}, which works across devices")
    passed_on = settings_of(needed, given)
    windows = [rule for rule in filters if rule.name in QUANTITIES and rule.name not in needed.separate_by]
    return replace(make_job(name, passed_on, plots=False, registry=registry, within=chain), filters=windows)


def run_units(
    job: Job,
    units: Sequence[Sequence[Sweep]],
    backend: Backend,
    journal: Journal | None = None,
    supply: Supply | None = None,
) -> Iterator[tuple[Work, Outcome]]:
    """Each unit with what it needed, and its outcome. `supply` gives the needed results, in place of new fits."""

    def fit_needed(needed: Job, sweeps: Sequence[Sweep]) -> Needed:
        outcomes = [outcome for _, outcome in run_units(needed, needed.units(sweeps), backend)]
        return Needed.fitted(collect(outcomes), needed.choices)

    def lost(work: Work) -> Outcome:
        return Outcome(errors=[Problem(subject(work.sweeps), WORKER_DIED)])

    works = [job.prepare(unit, supply or fit_needed) for unit in units]
    if not journal:
        return zip(works, backend.map(job.on, works, lost), strict=True)
    common = job_fingerprint(job)
    keys = [fingerprint(common, sweeps_fingerprint(work.sweeps), work.built_on()) for work in works]
    return zip(works, journal.map(backend, job.on, works, keys, lost), strict=True)
