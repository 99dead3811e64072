"""Reads files into a Dataset. A file that fails costs only itself."""

import codecs
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from finfit.base.errors import FinfitError, Problem, ReadError, describe
from finfit.base.quantities import QUANTITIES
from finfit.data.device import Device
from finfit.data.sweep import Sweep
from finfit.host.reader import Reader, ReadOptions, Source
from finfit.host.registry import Registry, default_registry
from finfit.reading.describe import describe_sweeps, with_user_facts
from finfit.reading.files import MAX_POINTS, FileRef, find_files
from finfit.reading.forms import NO_READING, is_response
from finfit.reading.join import Identity, identify, join_device, name_devices
from finfit.reading.names import read_names

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Dataset:
    """The sweeps that were read, device by device, and the files that could not be."""

    sweeps: tuple[Sweep, ...] = field(repr=False)
    errors: tuple[Problem, ...] = ()

    def __iter__(self) -> Iterator[Sweep]:
        return iter(self.sweeps)

    def __len__(self) -> int:
        return len(self.sweeps)

    @cached_property
    def devices(self) -> dict[str, Device]:
        return {sweep.device.name: sweep.device for sweep in self.sweeps}


@dataclass(frozen=True)
class FileReading:
    """One file's sweeps before they are joined with other files', or why there are none."""

    sweeps: tuple[Sweep, ...] = ()
    folders: tuple[str, str] = ("", "")
    problem: Problem | None = None

    def identified(self, facts: Mapping[str, Any]) -> list[tuple[Identity, Sweep]]:
        sweeps = (with_user_facts(sweep, facts) for sweep in self.sweeps)
        return [(identify(sweep.device, self.folders), sweep) for sweep in sweeps]


def read(
    paths: PathLike | Iterable[PathLike],
    *,
    device: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    registry: Registry | None = None,
) -> Dataset:
    """Read files, folders and zips.

    `device` states facts (`{"height": "40nm"}`) and conditions (`{"temperature": 300}`) for all of them.
    `columns` maps a column's name, or its position from 1, to a quantity: `{"I3": "i_d:uA"}`.
    """
    registry = registry or default_registry()
    check_facts(device or {})
    refs, problems = find_files([paths] if isinstance(paths, str | os.PathLike) else paths)
    options = ReadOptions(columns or {}, registry.quantities())
    readings = [read_file(ref, options, registry) for ref in refs]
    problems += [reading.problem for reading in readings if reading.problem]
    return assemble([pair for reading in readings for pair in reading.identified(device or {})], problems)


def check_facts(facts: Mapping[str, Any]) -> None:
    """Raise UsageError now, rather than once per file."""
    Device().with_facts({name: value for name, value in facts.items() if name not in QUANTITIES})
    for name in facts.keys() & QUANTITIES:
        if facts[name] is not None:
            QUANTITIES[name].parse(facts[name])


def assemble(identified: Sequence[tuple[Identity, Sweep]], problems: Iterable[Problem]) -> Dataset:
    names = name_devices(identity for identity, _ in identified)
    by_name: dict[str, list[Sweep]] = {}
    for identity, sweep in identified:
        by_name.setdefault(names[identity], []).append(sweep)
    return Dataset(tuple(s for name, group in by_name.items() for s in join_device(name, group)), tuple(problems))


def read_file(ref: FileRef, options: ReadOptions, registry: Registry) -> FileReading:
    reader = None
    try:
        source = ref.load()
        reader = choose_reader(source, registry)
        with np.errstate(all="ignore"):
            sweeps = [_without_gaps(sweep) for sweep in reader.read(source, options)]
        _check_readings(sweeps)
        names = read_names(source)
        return FileReading(tuple(describe_sweeps(sweeps, source)), (names.folder, "/".join(names.folders)))
    except MemoryError:
        return FileReading(problem=Problem(ref.name, "there is not enough memory to read the file"))
    except Exception as error:
        blame = "" if isinstance(error, FinfitError) or not reader else f"the reader {reader.name} failed: "
        return FileReading(problem=Problem(ref.name, blame + describe(error)))


def choose_reader(source: Source, registry: Registry) -> Reader:
    if not source.data or source.text.isspace() or source.data in (codecs.BOM_UTF8, codecs.BOM_UTF16_LE):
        raise ReadError("the file is empty")
    best, best_score, failures = None, 0.0, ""
    for entry in registry.entries("reader"):
        try:
            score = float(entry.item.detect(source))
        except Exception as error:
            failures += f"; the reader {entry.item.name} failed: {describe(error)}"
            continue
        if score > best_score:
            best, best_score = entry.item, score
        if score >= 1:
            break
    if best is None:
        kind = "in" if source.text else "binary, and in"
        raise ReadError(f"the file is {kind} a format that no installed reader knows{failures}")
    return best


def _without_gaps(sweep: Sweep) -> Sweep:
    """A gap in a column that is merely along for the ride costs no point."""
    needed = [name for name in sweep.data if is_response(name)]
    if needed and all(math.isfinite(sweep.data[name].dot(sweep.x)) for name in needed):
        return sweep
    others = [name for name in sweep.data if name != sweep.swept]
    present = np.isfinite([sweep.data[name] for name in needed or others or [sweep.swept]])
    whole = (present.all(axis=0) if needed else present.any(axis=0)) & np.isfinite(sweep.x)
    return sweep if whole.all() else sweep.leave_out(~whole, NO_READING)


def _check_readings(sweeps: Sequence[Sweep]) -> None:
    points = sum(map(len, sweeps))
    if not points:
        raise ReadError("the file holds no data points")
    if points > MAX_POINTS:
        raise ReadError(f"the file has more than the limit of {MAX_POINTS:,} points")
    if not any(not sweep.left_out or sweep.kept.any() for sweep in sweeps):
        reasons = dict.fromkeys(reason for sweep in sweeps for reason in sweep.left_out)
        raise ReadError(f"every point is {' or '.join(reasons)}")
    responses = [name for name in sweeps[0].data if is_response(name)]
    if responses and not any(v.any() for sweep in sweeps for name, v in sweep.data.items() if is_response(name)):
        what = "drain current" if responses[0].startswith("i_d") else "capacitance"
        raise ReadError(f"every {what} in the file is zero, so nothing was measured")
