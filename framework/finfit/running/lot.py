"""Fits files of any number while holding only a few devices' curves at a time.

A header can say which device a file is of, so a large lot is gone through twice: once to learn which files
belong together, and once, device by device, to fit them.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from finfit.base.errors import Problem
from finfit.host.reader import ReadOptions
from finfit.host.registry import Registry
from finfit.reading.files import FileRef
from finfit.reading.join import Identity, join_device, name_devices
from finfit.reading.load import FileReading, assemble, read_file
from finfit.running.job import Job, Outcome
from finfit.running.journal import Journal, fingerprint, job_fingerprint
from finfit.running.methods import WORKER_DIED, run_units
from finfit.running.workers import Backend

Progress = Callable[[str, int, int], None]

# Below both of these, everything is simply read once and kept.
_SMALL_FILES = 500
_SMALL_BYTES = 32 * 2**20


class _Listing(NamedTuple):
    identities: tuple[Identity, ...]
    digest: str
    problem: Problem | None


class _DeviceFiles(NamedTuple):
    name: str
    identities: set[Identity]
    refs: list[FileRef]
    digests: list[str]


@dataclass(frozen=True)
class Lot:
    """A job, and how to read the files that it is to run on."""

    job: Job
    registry: Registry
    options: ReadOptions
    facts: Mapping[str, Any]

    def outcomes(
        self, refs: Sequence[FileRef], backend: Backend, journal: Journal | None, progress: Progress
    ) -> Iterator[Outcome]:
        """The files that could not be read, then each device's outcome, in order."""
        small = len(refs) <= _SMALL_FILES and sum(ref.size for ref in refs) <= _SMALL_BYTES
        one_file = len(refs) == 1
        run = self._in_memory if small or one_file or self.job.extractor.across_devices else self._from_files
        return run(refs, backend, journal, progress)

    def _in_memory(
        self, refs: Sequence[FileRef], backend: Backend, journal: Journal | None, progress: Progress
    ) -> Iterator[Outcome]:
        readings = []
        for reading in backend.map(self._read, refs, lambda ref: FileReading(problem=Problem(ref.name, WORKER_DIED))):
            readings.append(reading)
            progress("Reading", len(readings), len(refs))
        yield Outcome(errors=[reading.problem for reading in readings if reading.problem])
        units = self.job.units(assemble([pair for r in readings for pair in r.identified(self.facts)], ()))
        for done, (_, outcome) in enumerate(run_units(self.job, units, backend, journal), 1):
            progress("Fitting", done, len(units))
            yield outcome

    def _from_files(
        self, refs: Sequence[FileRef], backend: Backend, journal: Journal | None, progress: Progress
    ) -> Iterator[Outcome]:
        listings = []
        for listing in backend.map(self._list, refs, lambda ref: _Listing((), "", Problem(ref.name, WORKER_DIED))):
            listings.append(listing)
            progress("Reading", len(listings), len(refs))
        yield Outcome(errors=[listing.problem for listing in listings if listing.problem])
        devices = _gather(refs, listings)

        def lost(device: _DeviceFiles) -> Outcome:
            return Outcome(errors=[Problem(", ".join(ref.name for ref in device.refs), WORKER_DIED)])

        if journal:
            common = fingerprint(job_fingerprint(self.job), self.options.columns, self.facts)
            keys = [fingerprint(common, device.name, device.digests) for device in devices]
            outcomes = journal.map(backend, self._fit, devices, keys, lost)
        else:
            outcomes = backend.map(self._fit, devices, lost)
        for done, outcome in enumerate(outcomes, 1):
            progress("Fitting", done, len(devices))
            yield outcome

    def _read(self, ref: FileRef) -> FileReading:
        return read_file(ref, self.options, self.registry)

    def _list(self, ref: FileRef) -> _Listing:
        reading = self._read(ref)
        identities = tuple(dict.fromkeys(identity for identity, _ in reading.identified(self.facts)))
        stated = [(sweep.source_hash, sweep.device, sweep.conditions) for sweep in reading.sweeps]
        return _Listing(identities, fingerprint(ref.name, stated), reading.problem)

    def _fit(self, device: _DeviceFiles) -> Outcome:
        readings = [self._read(ref) for ref in device.refs]
        sweeps = [s for r in readings for identity, s in r.identified(self.facts) if identity in device.identities]
        outcome = self.job(join_device(device.name, sweeps)) if sweeps else Outcome()
        outcome.errors += [reading.problem for reading in readings if reading.problem]
        return outcome


def _gather(refs: Sequence[FileRef], listings: Sequence[_Listing]) -> list[_DeviceFiles]:
    names = name_devices(identity for listing in listings for identity in listing.identities)
    devices: dict[str, _DeviceFiles] = {}
    for ref, listing in zip(refs, listings, strict=True):
        for identity in listing.identities:
            device = devices.setdefault(names[identity], _DeviceFiles(names[identity], set(), [], []))
            device.identities.add(identity)
            if not device.refs or device.refs[-1] is not ref:
                device.refs.append(ref)
                device.digests.append(listing.digest)
    return list(devices.values())
