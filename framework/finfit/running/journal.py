"""Keeps each device's outcome on disk as it finishes, so that an interrupted run can be resumed."""

import hashlib
import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar
from zlib import crc32

from finfit.base.errors import FinfitError, Problem
from finfit.base.tolerance import as_stated
from finfit.data.sweep import Sweep
from finfit.results.records import result_from_record, whole_record
from finfit.running.job import Job, Outcome
from finfit.running.workers import Backend

Item = TypeVar("Item")


def fingerprint(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def job_fingerprint(job: Job) -> str:
    needs = [job_fingerprint(needed) for needed in job.needs]
    ways = job.plots, job.profile, job.among_all, job.is_step
    return fingerprint(job.method, job.info, _stated(job.given), job.filters, ways, needs, _code(job))


def _code(job: Job) -> list[str]:
    """A version number stays the same while a checkout or a loose plugin is being edited."""
    items = (
        [job.extractor, job.extractor.model, *(e.item for e in job.registry.entries("reader"))] if job.registry else []
    )
    packages = sorted({"finfit", *(type(item).__module__.partition(".")[0] for item in items)})
    return [_package_state(Path(getattr(sys.modules.get(name), "__file__", None) or "")) for name in packages]


@cache
def _package_state(path: Path) -> str:
    files = sorted(path.parent.rglob("*.py")) if path.name == "__init__.py" else [path] * path.is_file()
    return fingerprint([(file.name, (stat := file.stat()).st_size, stat.st_mtime_ns) for file in files])


def sweeps_fingerprint(sweeps: Sequence[Sweep]) -> str:
    """Changes with anything that could change a result."""
    devices = [_stated(device.facts) for device in {id(sweep.device): sweep.device for sweep in sweeps}.values()]
    parts = [
        (
            s.source,
            _stated(s.conditions),
            s.left_out,
            s.warnings,
            s.notes,
            [(n, crc32(v.tobytes())) for n, v in s.data.items()],
        )
        for s in sweeps
    ]
    return fingerprint(list(dict.fromkeys(map(repr, devices))), parts)


def _stated(values: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return sorted((name, as_stated(value)) for name, value in values.items())


class Journal:
    """One line per device: a key that covers the job and the device's inputs, a checksum, and its outcome as JSON.

    It only saves time, so a line that is damaged, or a journal that cannot be written, is passed over.
    """

    def __init__(self, output: Path) -> None:
        self.path = output.with_name(f".{output.name}.resume")
        self.resumed = 0

    def map(
        self,
        backend: Backend,
        task: Callable[[Any], Outcome],
        items: Sequence[Item],
        keys: Sequence[str],
        lost: Callable[[Item], Outcome],
        fetch: Callable[[Item], Any] = lambda item: item,
    ) -> Iterator[Outcome]:
        """As `backend.map`, but what the journal holds is not done again."""
        try:
            file = self.path.open("a+b", buffering=0)
        except OSError as error:
            raise FinfitError(f"{self.path.parent} cannot be written in: {error.strerror}") from None
        with file:
            places = self._sound_lines()
            waiting = [item for item, key in zip(items, keys, strict=True) if key not in places]
            with closing(backend.map(_WithLine(task), waiting, lambda item: (lost(item), b""), fetch)) as fresh:
                for item, key in zip(items, keys, strict=True):
                    if key not in places:
                        outcome, line = next(fresh)
                        with suppress(OSError):
                            # The first line feed ends half a line that a killed run may have left.
                            file.write(
                                b"" if outcome.errors else b"\n%s %s %s" % (key.encode(), _checksum(key, line), line)
                            )
                        yield outcome
                        continue
                    file.seek(places[key][0])
                    try:
                        outcome = outcome_from_record(json.loads(file.read(places[key][1])))
                        self.resumed += 1
                    except (ValueError, KeyError, TypeError):
                        outcome = task(fetch(item))
                    yield outcome

    def _sound_lines(self) -> dict[str, tuple[int, int]]:
        places, start = {}, 0
        with self.path.open("rb") as file:
            for line in file:
                key, record = line[:32].decode(errors="replace"), line[42:].removesuffix(b"\n")
                if line[33:41] == _checksum(key, record):
                    places[key] = start + 42, len(record)
                start += len(line)
        return places

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink()


def _checksum(key: str, record: bytes) -> bytes:
    return b"%08x" % crc32(record, crc32(key.encode()))


class _WithLine:
    """Encodes in the worker, which leaves the one parent process less to do."""

    def __init__(self, task: Callable[[Any], Outcome]) -> None:
        self.task = task

    def __call__(self, item: Any) -> tuple[Outcome, bytes]:
        outcome = self.task(item)
        return outcome, json.dumps(outcome_record(outcome)).encode()


def outcome_record(outcome: Outcome) -> dict[str, Any]:
    return {
        "results": [whole_record(result) for result in outcome.results],
        "errors": [vars(problem) for problem in outcome.errors],
        "skipped": [vars(problem) for problem in outcome.skipped],
    }


def outcome_from_record(record: dict[str, Any]) -> Outcome:
    return Outcome(
        [result_from_record(result) for result in record["results"]],
        [Problem(**problem) for problem in record["errors"]],
        [Problem(**problem) for problem in record["skipped"]],
    )
