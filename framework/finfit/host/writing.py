"""Runs an Exporter, so that a failure leaves no half-written file and names its cause."""

import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from finfit.base.errors import FinfitError, describe
from finfit.host.exporter import Exporter
from finfit.host.registry import Registry, default_registry
from finfit.results.collection import Results
from finfit.results.result import Result


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only when it is whole."""
    temporary = path.with_name(f".{path.name}.{uuid4().hex[:8]}.tmp")
    try:
        with temporary.open("w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise FinfitError(f"{path} cannot be written: {error.strerror}") from None
    finally:
        if temporary.exists():
            temporary.unlink()


def export_to_file(exporter: Exporter, results: Iterable[Result], path: Path) -> None:
    accepted = _accepted(exporter, results)
    try:
        with path.open("w+b") if exporter.streams else atomic_file(path) as file:
            _write(exporter, accepted, file)
    except OSError as error:
        raise FinfitError(f"{path} cannot be written: {error.strerror}") from None


def export_to_bytes(exporter: Exporter, results: Iterable[Result]) -> bytes:
    file = io.BytesIO()
    _write(exporter, _accepted(exporter, results), file)
    return file.getvalue()


def _accepted(exporter: Exporter, results: Iterable[Result]) -> Iterator[Result]:
    accepted = filter(exporter.accepts, results)
    first = next(accepted, None)
    if first is None:
        raise FinfitError(f"there is no result that can be written as {exporter.title or exporter.name}")
    return chain([first], accepted)


def _write(exporter: Exporter, results: Iterable[Result], file: BinaryIO) -> None:
    try:
        exporter.write(results, file)
    except (FinfitError, OSError):
        raise
    except Exception as error:
        raise FinfitError(f"the exporter {exporter.name} failed: {describe(error)}") from error


def _export_results(results: Results, path: Path, registry: Registry | None) -> None:
    export_to_file((registry or default_registry()).exporter(str(path)), results, path)


Results._write = _export_results
