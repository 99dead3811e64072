"""Keeps each device's outcome on disk as it finishes, so that an interrupted run can be resumed."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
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
    return fingerprint(job.method, job.info, _stated(job.given), job.filters, job.plots, job.profile, needs)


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
    """One line per device: a key that covers the job and the device's inputs, then its outcome as JSON."""

    def __init__(self, output: Path) -> None:
        self.path = output.with_name(f".{output.name}.resume")
        self.resumed = 0

    def map(
        self,
        backend: Backend,
        task: Callable[[Item], Outcome],
        items: Sequence[Item],
        keys: Sequence[str],
        lost: Callable[[Item], Outcome],
    ) -> Iterator[Outcome]:
        """As `backend.map`, but what the journal holds is not done again."""
        try:
            file = self.path.open("a+b")
        except OSError as error:
            raise FinfitError(f"{self.path.parent} cannot be written in: {error.strerror}") from None
        with file:
            file.seek(0)
            offsets, end = {}, 0
            for line in file:
                if line.endswith(b"\n"):
                    offsets[line[:32].decode(errors="replace")] = end + 33
                    end += len(line)
            file.truncate(end)  # a run that was killed may have left half a line
            waiting = [item for item, key in zip(items, keys, strict=True) if key not in offsets]
            with closing(backend.map(_WithLine(task), waiting, lambda item: (lost(item), b""))) as fresh:
                for key in keys:
                    if key in offsets:
                        file.seek(offsets[key])
                        self.resumed += 1
                        yield outcome_from_record(json.loads(file.readline()))
                        continue
                    outcome, line = next(fresh)
                    if not outcome.errors:
                        file.write(key.encode() + b" " + line + b"\n")
                        file.flush()
                    yield outcome

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)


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
