"""Decides which files are of one device, and what to call it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from finfit.data.device import Device
from finfit.data.sweep import Sweep, relabelled
from finfit.reading.describe import merge_devices, refer_to_source
from finfit.reading.forms import as_parallel, as_whole_device, with_unit_area
from finfit.reading.polarity import polarity_from_data, with_true_signs

_PLACE_TAGS = ("lot", "wafer", "die", "site", "x", "y")
_KIND_IN_FRONT = re.compile(r"(?:i-?v|c-?v)[-_ ]+(?=.)", re.I)


class Identity(NamedTuple):
    """Files are of one device if folder and name agree, and no stated size, polarity or place contradicts it."""

    folder: str
    name: str
    signature: tuple[Any, ...]


def identify(device: Device, folders: tuple[str, str]) -> Identity:
    """`folders` is where a device lies if a file's or folder's name calls it, and where if a header does."""
    folder = {"name": folders[0], "header": folders[1]}.get(device.origins.get("name", "header"), "")
    sizes = (
        None if size is None else f"{size:.4g}" for size in (device.width, device.length, device.height, device.area)
    )
    place = (str(device.tags[tag]) if tag in device.tags else None for tag in _PLACE_TAGS)
    return Identity(folder, device.name, (device.polarity, *sizes, device.fins, *place))


def name_devices(identities: Iterable[Identity]) -> dict[Identity, str]:
    """One name per device. It shows the folder, or a number, only where two would else share a name."""
    variants: dict[tuple[str, str], list[Identity]] = defaultdict(list)
    for identity in dict.fromkeys(identities):
        front = _KIND_IN_FRONT.match(identity.name)
        variants[identity.folder, identity.name[front.end() if front else 0 :]].append(identity)
    devices = [
        (folder, group[0].name if all(member.name == group[0].name for member in group) else name, group)
        for (folder, name), members in variants.items()
        for group in _compatible_groups(members)
    ]
    folders_per_name = Counter(name for _, name in {(folder, name) for folder, name, _ in devices})
    names: dict[Identity, str] = {}
    taken, numbers = set(), Counter[str]()
    for folder, name, group in devices:
        shown = base = f"{folder}/{name}" if folder and folders_per_name[name] > 1 else name
        while shown in taken:
            numbers[base] += 1
            shown = f"{base} ({numbers[base] + 1})"
        taken.add(shown)
        names.update(dict.fromkeys(group, shown))
    return names


def _compatible_groups(identities: Sequence[Identity]) -> list[list[Identity]]:
    stated = {tuple(fact is None for fact in identity.signature) for identity in identities}
    if len(stated) == 1:  # All state the same facts, so a lot of one name need not be compared pair by pair.
        alike: dict[tuple[Any, ...], list[Identity]] = defaultdict(list)
        for identity in identities:
            alike[identity.signature].append(identity)
        return list(alike.values())
    groups: list[list[Identity]] = []
    for identity in identities:
        for group in groups:
            if all(_compatible(identity, other) for other in group):
                group.append(identity)
                break
        else:
            groups.append([identity])
    return groups


def _compatible(first: Identity, second: Identity) -> bool:
    return all(a is None or b is None or a == b for a, b in zip(first.signature, second.signature, strict=True))


def join_device(name: str, sweeps: Sequence[Sweep]) -> list[Sweep]:
    """The sweeps of one device, referred to its source and all holding the same Device."""
    device = replace(merge_devices(list({id(s.device): s.device for s in sweeps}.values())), name=name)
    device = with_unit_area(device, sweeps)
    sweeps = [as_parallel(as_whole_device(refer_to_source(sweep), device)) for sweep in _fresh_as_no_dose(sweeps)]
    if device.polarity is None and (polarity := polarity_from_data(sweeps)):
        device = device.with_facts({"polarity": polarity}, "data")
    return [relabelled(sweep, device=device) for sweep in with_true_signs(sweeps, device.polarity)]


def _fresh_as_no_dose(sweeps: Sequence[Sweep]) -> Sequence[Sweep]:
    """`fresh` in a name is a stress time of zero, unless the rest of the series is in dose."""
    timed = any("stress_time" in sweep.data or sweep.conditions.get("stress_time") for sweep in sweeps)
    if timed or not any("dose" in sweep for sweep in sweeps):
        return sweeps
    return [
        sweep
        if "dose" in sweep
        else replace(sweep, conditions={"dose" if n == "stress_time" else n: v for n, v in sweep.conditions.items()})
        for sweep in sweeps
    ]
