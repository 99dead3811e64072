"""Fits files of any number while holding only a few devices' curves at a time.

A header can say which device a file is of, so a large lot is gone through twice: once to learn which files
belong together, and once, device by device, to fit them.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from finfit.base.errors import Problem
from finfit.host.reader import ReadOptions
from finfit.host.registry import Registry
from finfit.reading.answers import answers_for
from finfit.reading.build import Placement
from finfit.reading.files import FileRef
from finfit.reading.load import Intake
from finfit.reading.one_file import FileReading, unread
from finfit.reading.plan import Listing, Plan
from finfit.running.job import Job, Outcome
from finfit.running.journal import Journal, fingerprint, job_fingerprint
from finfit.running.methods import WORKER_DIED, run_units
from finfit.running.workers import Backend

Progress = Callable[[str, int, int], None]

# Below both of these, everything is simply read once and kept.
_SMALL_FILES = 500
_SMALL_BYTES = 32 * 2**20


class _DeviceFiles(NamedTuple):
    placed: Placement
    refs: list[FileRef]
    digests: list[str]
    unmapped: list[str]


@dataclass(frozen=True)
class Lot:
    """A job, and how to read the files that it is to run on. `notices` fills as soon as they have been read."""

    job: Job
    registry: Registry
    options: ReadOptions
    facts: Mapping[str, Any]
    notices: list[Problem] = field(default_factory=list, compare=False)

    def outcomes(
        self, refs: Sequence[FileRef], backend: Backend, journal: Journal | None, progress: Progress
    ) -> Iterator[Outcome]:
        """The files that could not be read, then each device's outcome, in order."""
        small = len(refs) <= _SMALL_FILES and sum(ref.size for ref in refs) <= _SMALL_BYTES
        one_file = len(refs) == 1
        run = self._in_memory if small or one_file or self.job.extractor.across_devices else self._from_files
        return run(refs, backend, journal, progress)

    @cached_property
    def _intake(self) -> Intake:
        return Intake(self.registry, self.options, self.facts)

    def _in_memory(
        self, refs: Sequence[FileRef], backend: Backend, journal: Journal | None, progress: Progress
    ) -> Iterator[Outcome]:
        readings = []
        for reading in backend.map(self._read, refs, lambda ref: unread(ref.name, WORKER_DIED)):
            readings.append(reading)
            progress("Reading", len(readings), len(refs))
        data = self._intake.dataset(refs, readings)
        self.notices.extend(data.notices)
        yield Outcome(errors=list(data.errors))
        units = self.job.units(data)
        for done, (_, outcome) in enumerate(run_units(self.job, units, backend, journal), 1):
            progress("Fitting", done, len(units))
            yield outcome

    def _from_files(
        self, refs: Sequence[FileRef], backend: Backend, journal: Journal | None, progress: Progress
    ) -> Iterator[Outcome]:
        listings = []
        for listing in backend.map(self._list, refs, lambda ref: unread(ref.name, WORKER_DIED).listing):
            listings.append(listing)
            progress("Reading", len(listings), len(refs))
        plan = self._intake.plan(refs, listings)
        self.notices.extend(plan.notices)
        yield Outcome(errors=plan.errors)
        devices = _gather(plan, refs, listings)

        def lost(device: _DeviceFiles) -> Outcome:
            return Outcome(errors=[Problem(", ".join(ref.name for ref in device.refs), WORKER_DIED)])

        if journal:
            common = fingerprint(job_fingerprint(self.job), self.options.columns, self.facts)
            keys = [fingerprint(common, device.placed, device.digests, device.unmapped) for device in devices]
            outcomes = journal.map(backend, self._fit, devices, keys, lost)
        else:
            outcomes = backend.map(self._fit, devices, lost)
        for done, outcome in enumerate(outcomes, 1):
            progress("Fitting", done, len(devices))
            yield outcome

    def _read(self, ref: FileRef) -> FileReading:
        return self._intake.read(ref)

    def _list(self, ref: FileRef) -> Listing:
        reading = self._read(ref)
        stated = [(s.source_hash, s.device, s.conditions, s.warnings) for s in reading.sweeps]
        return self._intake.listing(reading)._replace(
            digest=fingerprint(ref.name, stated, answers_for(ref.name, ref.beside))
        )

    def _fit(self, device: _DeviceFiles) -> Outcome:
        data = self._intake.device(device.placed, device.refs, device.unmapped)
        outcome = self.job(list(data)) if data else Outcome()
        outcome.errors += data.errors
        return outcome


def _gather(plan: Plan, refs: Sequence[FileRef], listings: Sequence[Listing]) -> list[_DeviceFiles]:
    files = {ref.name: (ref, listing.digest) for ref, listing in zip(refs, listings, strict=True)}
    devices = []
    for placed in plan.devices:
        names = list(dict.fromkeys(identity.source for identity in placed.files))
        unmapped = [name for name in names if name in plan.unmapped]
        devices.append(_DeviceFiles(placed, [files[n][0] for n in names], [files[n][1] for n in names], unmapped))
    return devices
