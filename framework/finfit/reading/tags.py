"""A tag that was meant for a fact or a setting is put under that name, or questioned."""

from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

from finfit.base.declarations import Quantity
from finfit.base.errors import UsageError
from finfit.base.facts import SPELLINGS, likely_meant, plain
from finfit.base.quantities import quantity
from finfit.data.device import Device
from finfit.host.registry import Registry

# Close in meaning, and the same only for plain SiO2.
_AKIN = dict.fromkeys(("tox", "oxidethickness", "toxe", "dox"), "eot")

Settable = tuple[tuple[str, str], ...]


def settable(registry: Registry) -> Settable:
    """The name and unit of each setting and parameter with a unit, which a tag of that name fills."""
    methods = [entry.item for entry in registry.entries("model", "extractor")]
    items = (item for method in methods for item in (*getattr(method, "settings", ()), *method.parameters))
    return tuple(dict.fromkeys((item.name, item.unit) for item in items if item.unit and len(item.name) > 2))


def with_meant_tags(device: Device, known: Settable) -> tuple[Device, tuple[str, ...]]:
    """The device with `T_box` and `tbox` as `t_box`, and a warning for each tag that looks like a slip."""
    warnings = []
    for name, value in device.tags.items():
        other, sure = _meant(name, known)
        origin = device.origins.get(name, "header")
        if not other or not _fits(other, value, dict(known)):
            continue
        # An instrument's header is full of short keys, and its NI is not n_i.
        if sure and other not in device.tags and (origin != "header" or len(plain(name)) > 2):
            device = device.with_facts({name: None, other: value}, origin)
        elif not sure and (other not in device.facts or (origin != "header" and plain(name) not in _AKIN)):
            where = {"user": "", "header": " in the file's header"}.get(origin, f" in {origin}")
            warnings.append(f"'{name}'{where} is no fact or setting, and was kept as a tag: did you mean {other}?")
    return device, tuple(warnings)


@lru_cache(maxsize=1024)
def _meant(name: str, known: Settable) -> tuple[str, bool]:
    declared = {plain(own): own for own, _ in known}
    if name in declared.values() or name in SPELLINGS.values():
        return "", False
    if plain(name) in declared:
        return declared[plain(name)], True
    near = likely_meant(name, [*SPELLINGS, *declared.values()])
    return _AKIN.get(plain(name)) or (SPELLINGS.get(near[0], near[0]) if near else ""), False


def _fits(name: str, value: Any, units: Mapping[str, str]) -> bool:
    if name in ("name", "lot", "wafer", "die", "site", "sample"):
        return False
    with suppress(UsageError):
        (quantity(name) if name not in units else Quantity(name, units[name])).parse(value)
        return True
    return False
