"""Runs one method or all of them over a Lot: device by device first, and then across devices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from finfit.base.errors import Problem
from finfit.data.sweep import Sweep
from finfit.results.collection import Results
from finfit.results.result import Result
from finfit.running.job import Job, Outcome, fit_here, nothing_applies
from finfit.running.journal import fingerprint, job_fingerprint
from finfit.running.lot import Lot
from finfit.running.methods import run_units
from finfit.running.needs import Needed
from finfit.running.workers import Backend


@dataclass(frozen=True)
class _OnOneDevice:
    """With `whatever_applies`, a method that does not apply is no news."""

    jobs: Sequence[Job]
    whatever_applies: bool

    def __call__(self, sweeps: Sequence[Sweep]) -> Outcome:
        whole, done = Outcome(), list[tuple[Job, Outcome]]()

        def supply(needed: Job, own: Sequence[Sweep]) -> Needed:
            ready = next((outcome for job, outcome in done if job.serves(needed)), None)
            return Needed.fitted(Results(ready.results), needed.choices) if ready else fit_here(needed, own)

        for job in self.jobs:
            done.append((job, outcome := job.on(job.prepare(sweeps, supply))))
            whole.results += outcome.results
            whole.errors += outcome.errors
            whole.skipped += () if self.whatever_applies else outcome.skipped
        if self.whatever_applies and not whole.results:
            whole.skipped.append(nothing_applies(self.jobs, sweeps))
        return whole


@dataclass(frozen=True)
class _Keep:
    jobs: Sequence[Job]

    def __call__(self, sweeps: Sequence[Sweep]) -> list[list[Sweep]]:
        return [job.kept(sweeps) for job in self.jobs]


def run_lot(lot: Lot, jobs: Sequence[Job], whatever_applies: bool = False) -> Iterator[Outcome]:
    jobs = [replace(job, among_all=whatever_applies) for job in jobs]
    single, across = ([job for job in jobs if job.extractor.across_devices is kind] for kind in (False, True))
    wanted = {job_fingerprint(needed): needed for job in across for needed in job.needs}
    ready = {key: [] for key, needed in wanted.items() if any(job.serves(needed) for job in single)}  # type: ignore[var-annotated]
    unused: list[Problem] = []
    if single:
        key = fingerprint(whatever_applies, *map(job_fingerprint, single))
        for outcome in lot.outcomes(_OnOneDevice(single, whatever_applies), key):
            for name, results in ready.items():
                results += [replace(r, plots=()) for r in outcome.results if r.method == wanted[name].extractor.name]
            unused += outcome.skipped
            yield replace(outcome, skipped=[])
    used: set[str] = set()
    for outcome in _across(lot, across, ready, whatever_applies):
        used |= {source for result in outcome.results for source in result.sources}
        yield outcome
    yield Outcome(skipped=[one for one in unused if one.source.split(", ")[0].partition(" and ")[0] not in used])


def _across(lot: Lot, jobs: Sequence[Job], ready: dict[str, list[Result]], whatever_applies: bool) -> Iterator[Outcome]:
    def supply(needed: Job, sweeps: Sequence[Sweep]) -> Needed:
        key, errors = job_fingerprint(needed), []
        if key not in ready:
            ready[key] = []
            for outcome in run_lot(lot, [needed]):
                ready[key] += outcome.results
                errors += outcome.errors
        sign = sweeps[0].device.sign
        return Needed.fitted(Results([r for r in ready[key] if r.device.sign == sign], errors), needed.choices)

    kept: list[list[Sweep]] = [[] for _ in jobs]
    nothing: list[list[Sweep]] = [[] for _ in jobs]
    for own in lot.each(_Keep(jobs), lambda placed: nothing, "Gathering") if jobs else iter(()):
        for sweeps, more in zip(kept, own, strict=True):
            sweeps += more
    for job, sweeps in zip(jobs, kept, strict=True):
        if not sweeps and job.filters and not whatever_applies:
            names = " and ".join(rule.name for rule in job.filters)
            yield Outcome(
                skipped=[Problem("", f"{job.extractor.name} does not apply: no curve has the chosen {names}")]
            )
        job = replace(job, filters=())
        units = [unit for unit in job.units(sweeps) if not (whatever_applies and job.why_not(unit))]
        # Here, so that a long method can show its progress.
        backend = lot.backend if lot.backend.scheduler else Backend()
        for _, outcome in run_units(job, units, backend, lot.journal, supply):
            yield replace(outcome, skipped=[]) if whatever_applies else outcome
