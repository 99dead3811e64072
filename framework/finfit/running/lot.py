"""Goes through files of any number, reading each once and holding only a few devices' curves at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

from finfit.base.errors import Problem, ReadError
from finfit.data.sweep import Sweep
from finfit.reading.build import Placement
from finfit.reading.files import FileRef
from finfit.reading.load import Intake, build_devices
from finfit.reading.one_file import unread
from finfit.reading.plan import Listing
from finfit.running.job import Outcome
from finfit.running.journal import Journal, fingerprint, sweeps_fingerprint
from finfit.running.methods import WORKER_DIED
from finfit.running.spool import Parcel, Spool
from finfit.running.workers import Backend

Progress = Callable[[str, int, int], None]
Output = TypeVar("Output")


@dataclass(frozen=True)
class _Read:
    intake: Intake
    with_digest: bool

    def __call__(self, ref: FileRef) -> tuple[Listing, Parcel]:
        """The file's listing, and its identified sweeps with and without the user's column map."""
        reading = self.intake.read(ref)
        mapped = reading.identified(self.intake.facts)
        unmapped = reading.unmapped.identified(self.intake.facts) if reading.unmapped else []
        listing = self.intake.listed(reading, mapped)
        if self.with_digest:
            sweeps = [sweep for _, sweep in (*mapped, *unmapped)]
            listing = listing._replace(
                digest=fingerprint(sweeps_fingerprint(sweeps), [s.source_hash for s in sweeps[:1]])
            )
        return listing, Parcel((mapped, unmapped))


@dataclass(frozen=True)
class _OnDevice:
    intake: Intake
    task: Callable[[Sequence[Sweep]], object]

    def __call__(self, device: tuple[Placement, list[tuple[Parcel, bool]]]) -> object:
        placed, files = device
        identified = [pair for parcel, unmapped in files for pair in parcel.open()[unmapped]]
        return self.task(build_devices([placed], identified, self.intake.known))


class Lot:
    """Reads the files at once, and then runs tasks on each device. Close it when done."""

    def __init__(
        self, refs: Sequence[FileRef], intake: Intake, backend: Backend, journal: Journal | None, progress: Progress
    ) -> None:
        self.backend, self.journal, self._intake, self._progress = backend, journal, intake, progress
        self._spool, listings = Spool(), []

        def lost(ref: FileRef) -> tuple[Listing, Parcel]:
            return unread(ref.name, WORKER_DIED).listing, Parcel(([], []))

        fetch = _with_bytes if backend.scheduler else lambda ref: ref
        for ref, (listing, parcel) in zip(
            refs, backend.map(_Read(intake, bool(journal)), refs, lost, fetch), strict=True
        ):
            listings.append(listing)
            if listing.identities or listing.unmapped:
                self._spool.put(ref.name, parcel, ref.size)
            progress("Reading", len(listings), len(refs))
        self._digests = {listing.name: listing.digest for listing in listings} if journal else {}
        self._plan = intake.plan(refs, listings)
        self.errors, self.notices = self._plan.errors, self._plan.notices

    def close(self) -> None:
        self._spool.close()

    def outcomes(
        self, task: Callable[[Sequence[Sweep]], Outcome], key: str, stage: str = "Fitting"
    ) -> Iterator[Outcome]:
        """Each device's outcome, in order. `key` stands for the task in the journal."""

        def lost(placed: Placement) -> Outcome:
            return Outcome(errors=[Problem(", ".join(_files(placed)), WORKER_DIED)])

        devices = self._plan.devices
        if not self.journal:
            return self.each(task, lost, stage)
        keys = [
            fingerprint(key, one, [(self._digests[name], name in self._plan.unmapped) for name in _files(one)])
            for one in devices
        ]
        on_device: Callable[..., Outcome] = _OnDevice(self._intake, task)  # type: ignore[assignment]
        return self._counted(self.journal.map(self.backend, on_device, devices, keys, lost, self._fetch), stage)

    def each(
        self, task: Callable[[Sequence[Sweep]], Output], lost: Callable[[Placement], Output], stage: str
    ) -> Iterator[Output]:
        on_device: Callable[..., Output] = _OnDevice(self._intake, task)  # type: ignore[assignment]
        return self._counted(self.backend.map(on_device, self._plan.devices, lost, self._fetch), stage)

    def _counted(self, outputs: Iterator[Output], stage: str) -> Iterator[Output]:
        for done, output in enumerate(outputs, 1):
            self._progress(stage, done, len(self._plan.devices))
            yield output

    def _fetch(self, placed: Placement) -> tuple[Placement, list[tuple[Parcel, bool]]]:
        return placed, [(self._spool.get(name), name in self._plan.unmapped) for name in _files(placed)]


def _files(placed: Placement) -> list[str]:
    return list(dict.fromkeys(identity.source for identity in placed.files))


def _with_bytes(ref: FileRef) -> FileRef:
    """A cluster's workers may not see our files."""
    with suppress(ReadError):  # The worker will fail likewise, and say why.
        return replace(ref, content=ref.load().data)
    return ref
