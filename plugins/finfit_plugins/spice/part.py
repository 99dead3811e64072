"""What one result adds to a netlist."""

from dataclasses import dataclass, field
from typing import Any

import finfit


@dataclass(frozen=True)
class Part:
    """`lines` define it. `benched` maps a label to what follows the nodes d g s b on an X line of the test bench,
    and `bench_lines` define what only the bench needs."""

    lines: list[str]
    benched: dict[str, str]
    bench_lines: list[str] = field(default_factory=list)


def numbers_of(result: finfit.Result) -> dict[str, Any]:
    """Facts, conditions, settings and values by name. The later of these win, and what is unknown is left out."""
    device = result.device
    facts = {name: value for name, value in device.facts.items() if name not in device.tags}
    values = {name: value.value for name, value in result.values.items()}
    sources = (facts, result.conditions, result.settings, values)
    return {name: value for source in sources for name, value in source.items() if value is not None}


def has_values(result: finfit.Result, *names: str) -> bool:
    return all(name in result.values and result[name].value is not None for name in names)
