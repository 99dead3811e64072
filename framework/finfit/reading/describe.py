"""Completes a file's sweeps with what its name, devices.csv and its user say."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from finfit.base.frozen import FrozenDict
from finfit.base.quantities import QUANTITIES
from finfit.data.device import Device
from finfit.data.sweep import Sweep, relabelled
from finfit.host.reader import Source
from finfit.reading.device_table import FILE_NAME, stated_in_tables
from finfit.reading.names import read_names

# From the weakest origin of a fact to the strongest.
ORIGINS = ("data", "name", "header", FILE_NAME, "user")


def describe_sweeps(sweeps: Sequence[Sweep], source: Source) -> list[Sweep]:
    """A reader's sweeps with their source, and with every fact but the user's."""
    described = []
    devices: dict[tuple[int, str], tuple[Device, dict[str, float], dict[str, float]]] = {}
    for index, sweep in enumerate(sweeps):
        key = id(sweep.device), sweep.source
        if key not in devices:
            devices[key] = _describe_device(sweep.device, source, sweep.source)
        device, named, listed = devices[key]
        conditions = {**named, **sweep.conditions, **listed}
        if "recovery_time" in sweep.data and conditions.get("stress_time") == 0:
            del conditions["stress_time"]
        conditions = FrozenDict({name: value for name, value in conditions.items() if name not in sweep.data})
        described.append(
            relabelled(
                sweep, device=device, conditions=conditions, source=source.name, source_hash=source.sha256, index=index
            )
        )
    return described


def _describe_device(own: Device, source: Source, part: str) -> tuple[Device, dict[str, float], dict[str, float]]:
    names = read_names(source, "" if part == source.name else part)
    stated = own.facts
    named = {name: value for name, value in {"name": names.device, **names.facts}.items() if name not in stated}
    unmarked = {name: value for name, value in stated.items() if name not in own.origins}
    device = (own.with_facts(unmarked, "header") if unmarked else own).with_facts(named, "name")
    listed = stated_in_tables(source, device.name)
    if facts := {name: value for name, value in listed.items() if name not in QUANTITIES}:
        device = device.with_facts(facts, FILE_NAME)
    return device, names.conditions, {name: value for name, value in listed.items() if name in QUANTITIES}


def with_user_facts(sweep: Sweep, facts: Mapping[str, Any]) -> Sweep:
    """The user's word on the device, and on conditions such as `temperature` or `v_s`."""
    if not facts:
        return sweep
    conditions = {
        name: QUANTITIES[name].parse(value)
        for name, value in facts.items()
        if name in QUANTITIES and name not in sweep.data and value is not None
    }
    device = sweep.device.with_facts({name: value for name, value in facts.items() if name not in QUANTITIES})
    return relabelled(sweep, device=device, conditions=FrozenDict({**sweep.conditions, **conditions}))


def refer_to_source(sweep: Sweep) -> Sweep:
    if not ("v_s" in sweep.data or sweep.conditions.get("v_s")):
        return sweep
    data, conditions = dict(sweep.data), dict(sweep.conditions)
    for name in ("v_g", "v_d", "v_b"):
        if name in conditions and "v_s" in sweep.conditions:
            conditions[name] = round(conditions[name] - sweep.conditions["v_s"], 9)
        elif name in sweep:
            data[name] = (sweep[name] - sweep["v_s"]).round(12)
            conditions.pop(name, None)
    swept = sweep.swept
    if swept == "v_s":
        swept = next((name for name in ("v_d", "v_g", "v_b") if name in data), "")
        if not swept:
            return sweep
    data.pop("v_s", None)
    return replace(sweep, data=data, swept=swept, conditions={**conditions, "v_s": 0.0})


def merge_devices(devices: Sequence[Device]) -> Device:
    """One device with each fact from its strongest origin."""
    if len(devices) == 1:
        return devices[0]
    merged, stated = Device(), [(device.facts, device.origins) for device in devices]
    for origin in ORIGINS:
        facts = {name: v for own, origins in stated for name, v in own.items() if origins.get(name, "header") == origin}
        if facts:
            merged = merged.with_facts(facts, origin)
    return merged
