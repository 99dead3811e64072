"""Runs jobs on a study's data, and keeps each device's outcome as soon as it is done."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from finfit.base.tolerance import as_stated
from finfit.data.grouping import group_by_device
from finfit.data.sweep import Sweep
from finfit.reading.load import Dataset
from finfit.results.flags import Flag
from finfit.running.job import Job, Outcome, collect, nothing_applies
from finfit.running.journal import Journal, fingerprint, job_fingerprint, sweeps_fingerprint
from finfit.running.methods import Progress, make_job, run_units
from finfit.running.needs import Needed, describe_choices, digests, same_conditions
from finfit.running.progress import report_progress
from finfit.running.workers import Backend
from finfit.studies.contents import Contents, Run

_STALE = Flag(
    "out_of_date", "Out of date: the data, the facts or the fits that this rests on have changed; fit it again."
)
_MOST_CACHED = 20_000


@dataclass(frozen=True)
class StudyRunner:
    contents: Contents
    data: Dataset
    where: Mapping[str, Any]
    backend: Backend
    progress: Progress | None = None
    journal: Journal | None = None

    def one(self, job: Job, sweeps: Sequence[Sweep]) -> Iterator[Outcome]:
        return self._run([(job, job.units(sweeps))])

    def all_that_apply(self, jobs: Sequence[Job], keep_tuned: bool = False) -> Iterator[Outcome]:
        """Each job on what it applies to; then, as skipped, the devices that none applied to."""
        tuned = {(run.method, name) for run in self.contents.runs if keep_tuned and run.tuned for name in run.devices}
        plan, used = [], {name for _, name in tuned}
        for job in jobs:
            method = job.extractor.name
            units = [unit for unit in job.units(self.data) if all((method, s.device.name) not in tuned for s in unit)]
            plan.append((replace(job, among_all=True), [unit for unit in units if not job.why_not(unit)]))
        sources = set()
        for outcome in self._run(plan):
            sources |= {source for result in outcome.results for source in result.sources}
            yield replace(outcome, skipped=[])
        unused = [
            own
            for own in group_by_device(self.data)
            if own[0].device.name not in used and sources.isdisjoint(sweep.source for sweep in own)
        ]
        yield Outcome(skipped=[nothing_applies(jobs, own) for own in unused])

    def _run(self, plan: Sequence[tuple[Job, Sequence[Sequence[Sweep]]]]) -> Iterator[Outcome]:
        total, done = sum(len(units) for _, units in plan), 0
        for job, units in plan:
            method, across = job.extractor.name, job.extractor.across_devices
            settings = {name: as_stated(value) for name, value in job.given.items()}
            shelf = _Shelf(self.contents, job)
            if units:
                report_progress(job.info.title, done, total)
            for work, outcome in run_units(job, units, self.backend, self.journal, self._supply):
                devices = list(dict.fromkeys(sweep.device.name for sweep in work.sweeps))
                sources = list(dict.fromkeys(sweep.source for sweep in work.sweeps))
                run = Run(method, devices, sources, dict(settings), dict(self.where), outcome, across)
                shelf.keep(replace(run, built_on=work.built_on()), self.data)
                done += 1
                if self.progress:
                    self.progress(done, total)
                yield outcome

    def _supply(self, job: Job, sweeps: Sequence[Sweep]) -> Needed:
        """The study's own fits, unless the method that needs them was given settings or a window for them."""
        method, units = job.extractor.name, job.units(sweeps)
        runs = (
            {} if job.choices else {n: run for run in self.contents.runs if run.method == method for n in run.devices}
        )
        own = [runs.get(unit[0].device.name) for unit in units]
        # A fit of one body bias says nothing of the others, which then get default fits.
        partial = [not run or not run.where.keys().isdisjoint(job.extractor.separate_by) for run in own]
        defaults = iter(self._fitted(job, [unit for unit, wanted in zip(units, partial, strict=True) if wanted]))
        outcomes, choices, stored = [], dict[str, str](), set[str]()
        for unit, run, wanted in zip(units, own, partial, strict=True):
            outcome = Outcome() if run is None else self._current(run, job, unit)
            if wanted:
                default, held = next(defaults), job.extractor.separate_by
                others = [
                    result
                    for result in default.results
                    if not any(same_conditions(result.conditions, had.conditions, held) for had in outcome.results)
                ]
                outcome = Outcome([*outcome.results, *others], [*outcome.errors, *default.errors], default.skipped)
            names = {result.device.name for result in outcome.results}
            if said := describe_choices(run.settings, run.where) if run else job.choices:
                choices |= dict.fromkeys(names, said)
            stored |= names if run else set()
            outcomes.append(outcome)
        return Needed(collect(outcomes), choices, frozenset(stored))

    def _current(self, run: Run, job: Job, unit: Sequence[Sweep]) -> Outcome:
        """A fit that is out of date, or that lacks values which the method now gives, is made again as it was set."""
        if not run.stale and all(
            result.info.version == job.info.version and result.flags == result.all_flags
            for result in run.outcome.results
        ):
            return run.outcome
        return self._fitted(make_job(run.method, run.settings, run.where, plots=False, registry=job.registry), [unit])[
            0
        ]

    def _fitted(self, job: Job, units: Sequence[Sequence[Sweep]]) -> list[Outcome]:
        """Each computed once, however many methods need it."""
        cache, common = self.contents.fitted_for_others, job_fingerprint(job)
        if len(cache) > _MOST_CACHED or job.needs:  # What it needs in turn may have changed.
            cache = {}
        keys = [fingerprint(common, sweeps_fingerprint(unit)) for unit in units]
        missing = {key: unit for key, unit in zip(keys, units, strict=True) if key not in cache}
        fresh = run_units(job, list(missing.values()), self.backend, supply=self._supply)
        cache.update((key, outcome) for key, (_, outcome) in zip(missing, fresh, strict=True))
        return [cache[key] for key in keys]


class _Shelf:
    """Puts one method's new runs in the place of its old ones, and marks what was built on those."""

    def __init__(self, contents: Contents, job: Job) -> None:
        self.contents, self.method = contents, job.extractor.name
        self.by_source: dict[str, list[Run]] = {}
        for run in contents.runs:
            for source in run.sources if run.method == self.method else ():
                self.by_source.setdefault(source, []).append(run)
        entries = job.registry.entries("extractor") if job.registry else []
        needing = {entry.item.name for entry in entries if self.method in entry.item.needs}
        self.dependents = [run for run in contents.runs if self.method in run.built_on or run.method in needing]
        self.declared = {item.name for item in job.extractor.settings}

    def keep(self, new: Run, data: Dataset) -> None:
        runs, devices = self.contents.runs, set(new.devices)
        # A stale run may be of this device under a name that it no longer has.
        replaced = {
            id(run)
            for source in new.sources
            for run in self.by_source.get(source, ())
            if not devices.isdisjoint(run.devices) or (run.stale and run.devices[0] not in data.devices)
        }
        positions = [position for position, run in enumerate(runs) if id(run) in replaced] if replaced else []
        for position in reversed(positions):
            del runs[position]
        runs.insert(positions[0] if positions else len(runs), new)
        self._outdate_dependents(new)
        self.contents.revision += 1

    def _outdate_dependents(self, new: Run) -> None:
        now = digests(new.outcome.results) if self.dependents else {}
        for run in self.dependents:
            if run.stale or not self.declared.isdisjoint(run.settings):  # With its own settings it had its own fits.
                continue
            if self.method in run.built_on:
                before = run.built_on[self.method]
                run.stale = any(name in before and before[name] != now.get(name) for name in {*now, *new.devices})
            else:  # It is from format 1, where every such method stood on default fits.
                run.stale = new.tuned and not set(run.devices).isdisjoint(new.devices)


def shown_outcome(run: Run) -> Outcome:
    return (
        replace(run.outcome, results=[r.with_flags(_STALE) for r in run.outcome.results]) if run.stale else run.outcome
    )
