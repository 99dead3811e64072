"""Decides which files are of one device, and what to call it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from finfit.device import Device
from finfit.reading.describe import merge_devices, refer_to_source
from finfit.reading.forms import as_parallel, as_whole_device, with_unit_area
from finfit.sweep import Sweep


class Identity(NamedTuple):
    """Files are of one device if folder and name agree, and no stated size or polarity contradicts it."""

    folder: str
    name: str
    signature: tuple[Any, ...]


def identify(device: Device, folder: str) -> Identity:
    stated_by_user = device.origins.get("name") in ("user", "devices.csv")
    signature = (device.polarity, device.width, device.length, device.height)
    return Identity("" if stated_by_user else folder, device.name, signature)


def name_devices(identities: Iterable[Identity]) -> dict[Identity, str]:
    """One name per device. It shows the folder, or a number, only where two would else share a name."""
    variants: dict[tuple[str, str], list[list[Identity]]] = defaultdict(list)
    for identity in dict.fromkeys(identities):
        groups = variants[identity.folder, identity.name]
        for group in groups:
            if all(_compatible(identity, other) for other in group):
                group.append(identity)
                break
        else:
            groups.append([identity])
    folders_per_name = Counter(name for _, name in variants)
    names, taken = {}, set()
    for (folder, name), groups in variants.items():
        base = f"{folder}/{name}" if folder and folders_per_name[name] > 1 else name
        for group in groups:
            shown, number = base, 1
            while shown in taken:
                shown = f"{base} ({(number := number + 1)})"
            taken.add(shown)
            names.update(dict.fromkeys(group, shown))
    return names


def _compatible(first: Identity, second: Identity) -> bool:
    return all(a is None or b is None or a == b for a, b in zip(first.signature, second.signature, strict=True))


def join_device(name: str, sweeps: Sequence[Sweep]) -> list[Sweep]:
    """The sweeps of one device, referred to its source and all holding the same Device."""
    sweeps = [refer_to_source(sweep) for sweep in sweeps]
    device = replace(merge_devices(list({id(s.device): s.device for s in sweeps}.values())), name=name)
    if device.polarity is None and (polarity := _polarity_from_data(sweeps)):
        device = device.with_facts({"polarity": polarity}, "data")
    device = with_unit_area(device, sweeps)
    return [as_parallel(as_whole_device(replace(sweep, device=device))) for sweep in sweeps]


def _polarity_from_data(sweeps: Sequence[Sweep]) -> str | None:
    drive = sum(np.nansum(s["v_d"]) for s in sweeps if "i_d" in s.data and "v_d" in s)
    return None if drive == 0 else "n" if drive > 0 else "p"
