"""Everything that a study stores."""

from dataclasses import dataclass, field
from typing import Any

from finfit.base.errors import Problem
from finfit.host.reader import Source
from finfit.running.job import Outcome


@dataclass
class Run:
    """One method's outcome on one device, or on a set of them. It is `stale` once its inputs have changed.

    `built_on` has a digest of the results that it needed, by method and then by device.
    """

    method: str
    devices: list[str]
    sources: list[str]
    settings: dict[str, Any]
    where: dict[str, Any]
    outcome: Outcome
    across_devices: bool = False
    stale: bool = False
    built_on: dict[str, dict[str, str]] = field(default_factory=dict)

    @property
    def tuned(self) -> bool:
        """Whether the user chose settings or a window for it."""
        return bool(self.settings or self.where.keys() - {"name"})


@dataclass
class Contents:
    """`facts` holds for all devices. `device_facts` goes by source file and then by the device's name in that
    file, and `left_out` by source file and then by the sweep's index. `anchors` ties both to the readings.
    `device_tables` holds each uploaded devices.csv and finfit-columns.json by its path, for files that come later.
    `found` are the files that only lay in a folder, `strays` the kinds of those that were not even kept, and
    `named_as_before` the files from format 1, whose devices stay as they were. `view` is a front end's own state."""

    sources: dict[str, Source] = field(default_factory=dict)
    device_tables: dict[str, bytes] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    device_facts: dict[str, dict[str, dict[str, Any]]] = field(default_factory=dict)
    columns: dict[str, dict[str, str]] = field(default_factory=dict)
    left_out: dict[str, dict[int, list[int]]] = field(default_factory=dict)
    anchors: dict[str, dict[str, Any]] = field(default_factory=dict)
    found: set[str] = field(default_factory=set)
    strays: dict[str, str] = field(default_factory=dict)
    named_as_before: set[str] = field(default_factory=set)
    runs: list[Run] = field(default_factory=list)
    view: dict[str, Any] = field(default_factory=dict)
    limits: dict[str, list[float | None]] = field(default_factory=dict)
    fitted_for_others: dict[str, Outcome] = field(default_factory=dict)  # Not stored: a cache, by fingerprint.
    is_of_format_1: bool = False  # Not stored: it is saved in the current format.
    revision: int = 0  # Not stored: it counts changes, for caches.
