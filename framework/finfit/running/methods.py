"""Fitting sweeps that are in memory."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any
from zlib import crc32

from finfit.base.errors import Problem, UsageError
from finfit.data.sweep import Sweep
from finfit.fitting.settings import parse_settings
from finfit.host.extractor import Extractor
from finfit.host.model import Model
from finfit.host.model_fit import ModelFit
from finfit.host.registry import Registry, default_registry, describe_plugin
from finfit.reading.load import Dataset, PathLike, read
from finfit.results.collection import Results
from finfit.running.job import Job, Outcome, group_by_device, subject
from finfit.running.journal import Journal, fingerprint, job_fingerprint
from finfit.running.where import parse_where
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
    """Run a method on every device that it applies to. `data` is what `read` gave, any sweeps, or paths.

    In `settings`, a parameter's name fixes it, and `name.start`, `name.min` and `name.max` guide it.
    `where` chooses curves (`{"v_b": 0}`) and windows (`{"v_g": (0.5, None)}`). `profile` adds profile
    intervals. `jobs` is a number of processes, 0 for all cores, or None for all cores once that pays.
    `progress(done, total)` is called after each device.
    """
    job = make_job(method, settings, where, plots=plots, profile=profile, registry=registry)
    sweeps = _as_sweeps(data, registry)
    units = work_units(job, sweeps)
    outcomes = [Outcome(errors=list(sweeps.errors))] if isinstance(sweeps, Dataset) else []
    for done, outcome in enumerate(run_units(job, units, Backend(jobs, scheduler)), 1):
        outcomes.append(outcome)
        if progress:
            progress(done, len(units))
    return collect(outcomes)


def _as_sweeps(data: Any, registry: Registry | None) -> Iterable[Sweep]:
    if isinstance(data, Dataset):
        return data
    # A dict or a DataFrame iterates over its column names, which would pass for paths.
    is_many = isinstance(data, Iterable) and not isinstance(data, str) and not hasattr(data, "keys")
    items = list(data) if is_many else [data]
    if all(isinstance(item, Sweep) for item in items):
        return items
    if all(isinstance(item, str | os.PathLike) for item in items):
        return read(items, registry=registry)
    raise UsageError("the data must be paths or sweeps; for columns in memory, use finfit.split_sweeps")


def make_job(
    method: str | Extractor | Model,
    settings: Mapping[str, Any] | None = None,
    where: Mapping[str, Any] | None = None,
    *,
    plots: bool = True,
    profile: bool = False,
    registry: Registry | None = None,
) -> Job:
    if isinstance(method, str):
        registry = registry or default_registry()
        info, extractor = registry.method_entry(method).info, registry.method(method)
    else:
        info = describe_plugin(method)
        method = extractor = ModelFit(method) if isinstance(method, Model) else method
    given = parse_settings(settings or {}, (*extractor.settings, *extractor.parameters), extractor.name)
    return Job(method, registry, given, parse_where(where or {}), info, plots, profile)


def work_units(job: Job, sweeps: Iterable[Sweep]) -> list[list[Sweep]]:
    if not job.extractor.across_devices:
        return group_by_device(sweeps)
    by_polarity: dict[int, list[Sweep]] = {}
    for sweep in sweeps:
        by_polarity.setdefault(sweep.device.sign, []).append(sweep)
    return list(by_polarity.values())


def run_units(
    job: Job, units: Sequence[Sequence[Sweep]], backend: Backend, journal: Journal | None = None
) -> Iterator[Outcome]:
    def lost(sweeps: Sequence[Sweep]) -> Outcome:
        return Outcome(errors=[Problem(subject(sweeps), WORKER_DIED)])

    if not journal:
        return backend.map(job, units, lost)
    common = job_fingerprint(job)
    return journal.map(backend, job, units, [fingerprint(common, sweeps_fingerprint(unit)) for unit in units], lost)


def sweeps_fingerprint(sweeps: Sequence[Sweep]) -> str:
    """Changes with anything that could change a result."""
    parts = [
        (s.source, s.device, s.conditions, s.left_out, [(name, crc32(v.tobytes())) for name, v in s.data.items()])
        for s in sweeps
    ]
    return fingerprint(parts)


def collect(outcomes: Sequence[Outcome]) -> Results:
    return Results(
        [result for outcome in outcomes for result in outcome.results],
        dict.fromkeys(problem for outcome in outcomes for problem in outcome.errors),
        dict.fromkeys(problem for outcome in outcomes for problem in outcome.skipped),
    )
