"""Reads files into a Dataset."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from finfit.base.display import html_table
from finfit.base.errors import Problem
from finfit.base.facts import stated_facts
from finfit.base.units import format_number
from finfit.data.device import Device
from finfit.data.frames import sweeps_frame
from finfit.data.grouping import group_by_device
from finfit.data.sweep import Sweep
from finfit.host.reader import ReadOptions
from finfit.host.registry import Registry, default_registry
from finfit.reading.build import Placement, build_device
from finfit.reading.files import FileRef, find_files
from finfit.reading.frames import frame_as_file, is_frame, is_of_sweeps, sweeps_of_frame
from finfit.reading.identity import Identity
from finfit.reading.one_file import FileReading, read_file
from finfit.reading.plan import Listing, Plan, plan_folder
from finfit.reading.tags import Settable, settable

PathLike = str | os.PathLike[str]
Identified = Sequence[tuple[Identity, Sweep]]


if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False, repr=False)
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

    def to_frame(self) -> "pandas.DataFrame":
        """A row per point, with its device's facts and its conditions. `read` takes it back."""
        return sweeps_frame(self.sweeps)

    def __repr__(self) -> str:
        return f"<Dataset: {len(self.devices)} devices, {len(self)} sweeps, {len(self.errors)} errors>"

    def _repr_html_(self) -> str:
        rows = (
            (one.name, one.polarity or "", *(format_number(size, "m") for size in (one.width, one.length)), len(own))
            for own in group_by_device(self)
            for one in [own[0].device]
        )
        notes = map(str, (*self.errors, *self.notices))
        return html_table(repr(self)[1:-1], ("Device", "Polarity", "Width", "Length", "Sweeps"), rows, notes)


def read(
    paths: "PathLike | Iterable[PathLike] | pandas.DataFrame",
    *,
    device: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    registry: Registry | None = None,
) -> Dataset:
    """Read files, folders and zips, or a DataFrame with the same column names as a file.

    `device` states facts (`{"height": "40nm"}`) and conditions (`{"temperature": 300}`) for all of them.
    `columns` maps a column's name, or its position from 1, to a quantity: `{"I3": "i_d:uA"}`.
    """
    registry = registry or default_registry()
    check_facts(device or {})
    if is_frame(paths) and is_of_sweeps(paths):
        return Dataset(sweeps_of_frame(paths, registry.quantities(), device or {}))
    if is_frame(paths):
        refs, problems = [frame_as_file(paths)], list[Problem]()
    else:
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
        plan = self.plan(refs, list(map(self.listed, readings, identified)))
        for at, reading in enumerate(readings):
            if reading.unmapped and reading.listing.name in plan.unmapped:
                identified[at] = reading.unmapped.identified(self.facts)
        sweeps = build_devices(plan.devices, [pair for pairs in identified for pair in pairs], self.known)
        return Dataset(sweeps, (*problems, *plan.errors), tuple(plan.notices))

    def listing(self, reading: FileReading) -> Listing:
        return self.listed(reading, reading.identified(self.facts))

    def plan(self, refs: Sequence[FileRef], listings: Sequence[Listing]) -> Plan:
        return plan_folder(listings, (ref.beside for ref in refs))

    def listed(self, reading: FileReading, identified: Identified) -> Listing:
        listing = reading.listed(identified)
        return listing._replace(unmapped=self.listing(reading.unmapped)) if reading.unmapped else listing

    @cached_property
    def known(self) -> Settable:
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
