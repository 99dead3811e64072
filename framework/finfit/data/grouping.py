"""Sweeps by device, and devices as sets."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from operator import attrgetter

from finfit.data.device import Device
from finfit.data.sweep import Sweep


def group_by_device(sweeps: Iterable[Sweep]) -> list[list[Sweep]]:
    """The sweeps of each device, in order of first appearance."""
    groups: dict[Device, list[Sweep]] = {}
    for device, run in groupby(sweeps, attrgetter("device")):
        groups.setdefault(device, []).extend(run)
    return list(groups.values())


def shared_facts(devices: Sequence[Device], name: str = "") -> Device:
    """A Device that stands for a set, with the facts on which all of its members agree."""
    first, *others = devices
    if not others and not name:
        return first
    all_facts = [device.facts for device in others]
    differing = [key for key, value in first.facts.items() if any(facts.get(key) != value for facts in all_facts)]
    return replace(first.with_facts(dict.fromkeys(differing)), name=name or f"{len(devices)} devices")
