"""One device's row of a summary, and how it stands against limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from finfit.comparing.limits import Limit, breach, is_marginal
from finfit.data.device import Device
from finfit.results.result import Result
from finfit.results.value import Value

Verdict = Literal["good", "suspect", "bad"]


@dataclass(repr=False, slots=True)
class DeviceRow:
    """A device's headline values at nominal conditions. `results` has the Result that each value is from, and
    `lead` is that of its leading method. `failed` names the limits that it breaks."""

    lead: Result
    values: dict[str, Value] = field(default_factory=dict)
    results: dict[str, Result] = field(default_factory=dict)
    verdict: Verdict = "good"
    reasons: list[str] = field(default_factory=list)
    failed: tuple[str, ...] = ()

    @property
    def device(self) -> Device:
        return self.lead.device

    @property
    def conditions(self) -> Mapping[str, Any]:
        return self.lead.conditions

    def __repr__(self) -> str:
        return f"<{self.device.name}: {self.verdict}>"

    def _mark(self, verdict: Verdict, reason: str) -> None:
        if reason not in self.reasons:
            self.reasons.insert(len(self.failed) if verdict == "bad" else len(self.reasons), reason)
        self.verdict = "bad" if "bad" in (verdict, self.verdict) else verdict


def within(row: DeviceRow, limits: Mapping[str, Limit]) -> DeviceRow:
    """A copy that is held against the limits too."""
    row = DeviceRow(row.lead, row.values, row.results, row.verdict, [*row.reasons])
    for key, limit in limits.items():
        value = row.values.get(key)
        if value is None:
            continue
        if value.value is None:
            row._mark("suspect", f"{key} cannot be held against its limit: {value.note or 'it has no value'}.")
        elif text := breach(value, limit):
            close = ", though within two uncertainties of it" * is_marginal(value, limit)
            close += f", and only {value.note}" * bool(value.bound)
            row._mark("bad", f"{key} {'= ' * (not value.bound)}{value} is {text}{close}.")
            row.failed += (key,)
    return row
