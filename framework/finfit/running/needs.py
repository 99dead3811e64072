"""The results that a method builds on, and where they came from."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from finfit.base.quantities import same_value
from finfit.data.sweep import Sweep, negate_signed
from finfit.results.collection import Results
from finfit.results.flags import Flag
from finfit.results.result import Result


@dataclass(frozen=True)
class Needed:
    """One method's results. `choices` says, by device, what was set beyond the defaults; `stored` names the devices
    whose fits are a study's."""

    results: Results
    choices: Mapping[str, str] = field(default_factory=dict)
    stored: frozenset[str] = frozenset()

    @classmethod
    def fitted(cls, results: Results, choices: str) -> "Needed":
        return cls(results, {result.device.name: choices for result in results if choices})

    def for_sweeps(self, sweeps: Sequence[Sweep], separate_by: Sequence[str]) -> "Needed":
        """Those of these sweeps' devices, under the conditions that the sweeps share."""
        names, sources = {sweep.device.name for sweep in sweeps}, {sweep.source for sweep in sweeps}
        first = sweeps[0]
        conditions = negate_signed(first.conditions) if first.mirrored else first.conditions
        held = [name for name in separate_by if name not in first.data]
        chosen = [
            result
            for result in self.results
            # A result across devices has a name of its own, and more files than one device has.
            if (result.device.name in names or (len(result.sources) > 1 and sources.issuperset(result.sources)))
            and same_conditions(result.conditions, conditions, held)
        ]
        return replace(self, results=Results(chosen, self.results.errors, self.results.skipped))

    def flag(self, method: str) -> Flag:
        names = {result.device.name for result in self.results}
        stored = len(names & self.stored)
        if not stored:
            text = f"Built on {'new' if names & self.choices.keys() else 'default'} {method} fits"
        else:
            text = f"Built on the study's {method} fits"
            text += f" of {stored} devices and default ones of {len(names) - stored}" * (stored < len(names))
        if tuned := [self.choices[name] for name in sorted(names) if name in self.choices]:
            kinds = list(dict.fromkeys(tuned))
            text += f", {len(tuned)} of {len(names)} with {'; or '.join(kinds[:3])}{' and others' * (len(kinds) > 3)}"
        return Flag.note("built_on", f"{text}.")


class Work(NamedTuple):
    """What a job runs on."""

    sweeps: Sequence[Sweep]
    needed: Mapping[str, Needed]

    def built_on(self) -> dict[str, dict[str, str]]:
        return {method: digests(found.results) for method, found in self.needed.items()}


def same_conditions(first: Mapping[str, Any], second: Mapping[str, Any], names: Iterable[str]) -> bool:
    # A body that nobody recorded is grounded.
    return all(
        same_value(name, *(conditions.get(name, 0.0 if name == "v_b" else None) for conditions in (first, second)))
        for name in names
    )


def digests(results: Iterable[Result]) -> dict[str, str]:
    """By device, a short text that changes when its numbers or its warnings do."""
    parts: dict[str, list[object]] = {}
    for result in results:
        numbers = [(name, f"{float(v):.9g} {v.uncertainty or 0:.4g}") for name, v in result.values.items()]
        parts.setdefault(result.device.name, []).append((result.status, numbers))
    return {name: hashlib.sha256(repr(own).encode()).hexdigest()[:12] for name, own in parts.items()}


def describe_choices(settings: Mapping[str, Any], where: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in (*settings.items(), *where.items()))
