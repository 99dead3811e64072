"""Writes files so that nothing is lost: no input is replaced, and a failure leaves the old output whole."""

import hashlib
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO
from uuid import uuid4

from finfit.base.errors import FinfitError, UsageError, describe
from finfit.host.exporter import Exporter, ExportOptions
from finfit.host.outputs import is_own_output
from finfit.host.registry import Registry, default_registry
from finfit.results.collection import Results
from finfit.results.result import Result

# What a measurement or a device table can be called. Nothing that only finfit writes is among them.
_DATA_ENDINGS = (".csv", ".xlsx", ".json", ".txt", ".tsv", ".dat", ".xls", ".mdm", ".plt", ".zip")


def guard_output(path: Path, results: Iterable[Result] = (), inputs: Iterable[Path] = ()) -> None:
    """Raise UsageError unless writing `path` destroys nothing but an earlier output.

    `inputs` are the files and folders that were given, and `results` know their files by name and checksum.
    """
    if path.is_dir() or not path.absolute().parent.is_dir():
        raise UsageError(f"{path} cannot be written: {'it is a folder' if path.is_dir() else 'its folder is missing'}")
    if not path.is_file() or not path.stat().st_size:
        return
    inputs = [given for given in inputs if given.exists()]
    if any(given.samefile(path) for given in inputs) and path.suffix.lower() != ".finfit":
        raise UsageError(f"{path} is an input; choose another output file")
    if is_own_output(path):
        return
    sources = {name: digest for result in results for name, digest in result.sources.items()}
    with suppress(OSError), path.open("rb") as file:
        if sources and hashlib.file_digest(file, "sha256").hexdigest() in sources.values():
            raise UsageError(f"{path} is an input; choose another output file")
    place = path.resolve().parent
    among = any(place.is_relative_to(p.resolve()) if p.is_dir() else p.resolve().parent == place for p in inputs)
    among = among or any((place / name.rpartition("/")[2]).is_file() for name in sources if name)
    if path.stem.lower() == "devices" or (among and path.suffix.lower() in _DATA_ENDINGS):
        raise UsageError(f"{path} lies among the inputs and finfit did not write it; choose another output file")


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only when it is whole."""
    try:
        if path.exists() and not path.is_file():  # A device or a pipe cannot be replaced.
            yield (buffer := io.BytesIO())
            path.write_bytes(buffer.getvalue())
            return
        target = path.resolve()
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(13, "it is read-only")
        temporary = target.with_name(f".{target.name[:100]}.{uuid4().hex[:8]}.tmp")
        try:
            with temporary.open("w+b") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            with suppress(OSError):
                temporary.unlink()
    except OSError as error:
        raise FinfitError(f"{path} cannot be written: {error.strerror}") from None


def export_to_file(
    exporter: Exporter, results: Iterable[Result], path: Path, options: ExportOptions | None = None
) -> None:
    accepted = _accepted(exporter, results)
    with _new_file(path) if exporter.streams and not os.path.lexists(path) else atomic_file(path) as file:
        _write(exporter, accepted, file, options)


@contextmanager
def _new_file(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.open("w+b") as file:
            yield file
    except OSError as error:
        with suppress(OSError):
            path.unlink()
        raise FinfitError(f"{path} cannot be written: {error.strerror}") from None


def export_to_bytes(exporter: Exporter, results: Iterable[Result], options: ExportOptions | None = None) -> bytes:
    file = io.BytesIO()
    _write(exporter, _accepted(exporter, results), file, options)
    return file.getvalue()


def _accepted(exporter: Exporter, results: Iterable[Result]) -> Iterator[Result]:
    accepted = filter(exporter.accepts, results)
    first = next(accepted, None)
    if first is None:
        raise FinfitError(f"there is no result that can be written as {exporter.title or exporter.name}")
    return chain([first], accepted)


def _write(exporter: Any, results: Iterable[Result], file: BinaryIO, options: ExportOptions | None) -> None:
    try:
        exporter.write(results, file, *([options or ExportOptions()] if exporter.takes_options else []))
    except (FinfitError, OSError):
        raise
    except Exception as error:
        # A library may wrap a full disk in an error of its own.
        if cause := next((one for one in (error.__context__, *error.args) if isinstance(one, OSError)), None):
            raise cause from None
        raise FinfitError(f"the exporter {exporter.name} failed: {describe(error)}") from error


def _export_results(results: Results, path: Path, registry: Registry | None, options: ExportOptions | None) -> None:
    guard_output(path, results)
    export_to_file((registry or default_registry()).exporter(str(path)), results, path, options)


Results._write = _export_results
