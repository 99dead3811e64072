"""Runs jobs on a study's data, and keeps each device's outcome as soon as it is done."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from finfit.base.errors import Problem
from finfit.data.sweep import Sweep
from finfit.reading.load import Dataset
from finfit.results.result import Result
from finfit.running.job import Job, Outcome, group_by_device, subject
from finfit.running.journal import Journal
from finfit.running.methods import Progress, run_units, work_units
from finfit.running.workers import Backend
from finfit.studies.contents import Contents, Run

_STALE = "Out of date: the data or the device's facts changed after this was fitted; fit it again."


@dataclass(frozen=True)
class StudyRunner:
    contents: Contents
    data: Dataset
    where: Mapping[str, Any]
    backend: Backend
    progress: Progress | None = None
    journal: Journal | None = None

    def one(self, job: Job, sweeps: Sequence[Sweep]) -> Iterator[Outcome]:
        return self._run([(job, work_units(job, sweeps))])

    def all_that_apply(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        """Each job on what it applies to; then, as skipped, the devices that none applied to."""
        plan = [(job, [unit for unit in work_units(job, self.data) if not job.why_not(unit)]) for job in jobs]
        used = set()
        for outcome in self._run(plan):
            used |= {source for result in outcome.results for source in result.sources}
            yield replace(outcome, skipped=[])
        unused = [sweeps for sweeps in group_by_device(self.data) if used.isdisjoint(s.source for s in sweeps)]
        yield Outcome(skipped=[Problem(subject(sweeps), "no installed method gave a result") for sweeps in unused])

    def _run(self, plan: Sequence[tuple[Job, Sequence[Sequence[Sweep]]]]) -> Iterator[Outcome]:
        total, done = sum(len(units) for _, units in plan), 0
        for job, units in plan:
            method, across = job.extractor.name, job.extractor.across_devices
            for unit, outcome in zip(units, run_units(job, units, self.backend, self.journal), strict=True):
                devices = list(dict.fromkeys(sweep.device.name for sweep in unit))
                sources = list(dict.fromkeys(sweep.source for sweep in unit))
                self._keep(Run(method, devices, sources, dict(job.given), dict(self.where), outcome, across))
                done += 1
                if self.progress:
                    self.progress(done, total)
                yield outcome

    def _keep(self, new: Run) -> None:
        runs, devices, sources = self.contents.runs, set(new.devices), set(new.sources)
        # A stale run may be of this device under a name that it no longer has.
        replaced = [
            position
            for position, run in enumerate(runs)
            if run.method == new.method
            and not sources.isdisjoint(run.sources)
            and (not devices.isdisjoint(run.devices) or (run.stale and run.devices[0] not in self.data.devices))
        ]
        for position in reversed(replaced):
            del runs[position]
        runs.insert(replaced[0] if replaced else len(runs), new)
        self.contents.revision += 1


def shown_outcome(run: Run) -> Outcome:
    return replace(run.outcome, results=[_stale(r) for r in run.outcome.results]) if run.stale else run.outcome


def _stale(result: Result) -> Result:
    result = replace(result, messages=(_STALE, *result.messages))
    return result if result.status == "rejected" else replace(result, status="warning")
