"""Reads files into a Dataset."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from finfit.base.errors import Problem
from finfit.base.facts import stated_facts
from finfit.data.device import Device
from finfit.data.sweep import Sweep
from finfit.host.reader import ReadOptions
from finfit.host.registry import Registry, default_registry
from finfit.reading.build import Placement, build_device
from finfit.reading.files import FileRef, find_files
from finfit.reading.identity import Identity
from finfit.reading.one_file import FileReading, read_file
from finfit.reading.plan import Listing, Plan, place, plan_folder
from finfit.reading.tags import Settable, settable

PathLike = str | os.PathLike[str]
Identified = Sequence[tuple[Identity, Sweep]]


@dataclass(frozen=True, eq=False)
class Dataset:
    """The sweeps that were read, device by device, and the files that could not be.

    `notices` are about the files as a whole, and are no faults: what was passed over, or stated and not used.
    """

    sweeps: tuple[Sweep, ...] = field(repr=False)
    errors: tuple[Problem, ...] = ()
    notices: tuple[Problem, ...] = ()

    def __iter__(self) -> Iterator[Sweep]:
        return iter(self.sweeps)

    def __len__(self) -> int:
        return len(self.sweeps)

    @cached_property
    def devices(self) -> dict[str, Device]:
        return {sweep.device.name: sweep.device for sweep in self.sweeps}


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
    intake = Intake(registry, ReadOptions(columns or {}, registry.quantities()), device or {})
    return intake.dataset(refs, [intake.read(ref) for ref in refs], problems)


def check_facts(facts: Mapping[str, Any]) -> None:
    """Raise UsageError now, rather than once per file."""
    stated_facts(facts)


@dataclass(frozen=True)
class Intake:
    """How a lot is read. Either `read` every file and make the `dataset`; or, to hold few curves at a time, take
    the `listing` of every file, make the `plan`, and build its devices one by one."""

    registry: Registry
    options: ReadOptions
    facts: Mapping[str, Any]

    def read(self, ref: FileRef) -> FileReading:
        return read_file(ref, self.options, self.registry)

    def dataset(
        self, refs: Sequence[FileRef], readings: Sequence[FileReading], problems: Iterable[Problem] = ()
    ) -> Dataset:
        identified = [reading.identified(self.facts) for reading in readings]
        plan = self.plan(refs, list(map(self._listed, readings, identified)))
        for at, reading in enumerate(readings):
            if reading.unmapped and reading.listing.name in plan.unmapped:
                identified[at] = reading.unmapped.identified(self.facts)
        sweeps = build_devices(plan.devices, [pair for pairs in identified for pair in pairs], self._known)
        return Dataset(sweeps, (*problems, *plan.errors), tuple(plan.notices))

    def listing(self, reading: FileReading) -> Listing:
        return self._listed(reading, reading.identified(self.facts))

    def plan(self, refs: Sequence[FileRef], listings: Sequence[Listing]) -> Plan:
        return plan_folder(listings, (ref.beside for ref in refs))

    def _listed(self, reading: FileReading, identified: Identified) -> Listing:
        listing = reading.listed(identified)
        return listing._replace(unmapped=self.listing(reading.unmapped)) if reading.unmapped else listing

    @cached_property
    def _known(self) -> Settable:
        return settable(self.registry)


def build_devices(devices: Sequence[Placement], identified: Identified, known: Settable) -> tuple[Sweep, ...]:
    numbers = {identity: number for number, device in enumerate(devices) for identity in device.files}
    members: list[list[tuple[Identity, Sweep]]] = [[] for _ in devices]
    previous, number = None, None
    for pair in identified:
        if pair[0] is not previous:
            previous, number = pair[0], numbers.get(pair[0])
        if number is not None:
            members[number].append(pair)
    return tuple(
        sweep for device, own in zip(devices, members, strict=True) if own for sweep in build_device(device, own, known)
    )


def assemble(identified: Identified, problems: Iterable[Problem]) -> Dataset:
    """A Dataset of sweeps that came from no folder."""
    devices, notices = place((identity for identity, _ in identified), {})
    return Dataset(build_devices(devices, identified, settable(default_registry())), tuple(problems), tuple(notices))
