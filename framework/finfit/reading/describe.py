"""Completes a file's sweeps with what its name and its user say."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from finfit.device import Device
from finfit.quantities import QUANTITIES
from finfit.reader import Source
from finfit.reading.names import NameFacts
from finfit.sweep import Sweep

# From the weakest origin of a fact to the strongest.
ORIGINS = ("data", "name", "header", "devices.csv", "user")


def describe_sweeps(sweeps: Sequence[Sweep], source: Source, names: NameFacts) -> list[Sweep]:
    named = Device().with_facts({"name": names.device, **names.facts}, "name")
    described = []
    for sweep in sweeps:
        conditions = {name: value for name, value in names.conditions.items() if name not in sweep}
        device = merge_devices([named, sweep.device])
        described.append(replace(sweep, device=device, conditions={**conditions, **sweep.conditions}))
    return described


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
    return replace(sweep, device=device, conditions={**sweep.conditions, **conditions})


def refer_to_source(sweep: Sweep) -> Sweep:
    if "v_s" not in sweep or not sweep["v_s"].any():
        return sweep
    data, conditions = dict(sweep.data), dict(sweep.conditions)
    for name in ("v_g", "v_d", "v_b", "v_s"):
        if name in conditions and "v_s" in sweep.conditions:
            conditions[name] = round(conditions[name] - sweep.conditions["v_s"], 9)
        elif name in sweep:
            data[name] = sweep[name] - sweep["v_s"]
            conditions.pop(name, None)
    return replace(sweep, data=data, conditions=conditions)


def merge_devices(devices: Sequence[Device]) -> Device:
    """One device with each fact from its strongest origin."""
    merged = Device()
    for origin in ORIGINS:
        for device in devices:
            facts = {name: v for name, v in device.facts.items() if device.origins.get(name, "header") == origin}
            if facts:
                merged = merged.with_facts(facts, origin)
    return merged
