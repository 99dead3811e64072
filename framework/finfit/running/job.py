"""Runs one method on one device, and turns its Findings into Results."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np

from finfit.base.declarations import Quantity
from finfit.base.errors import FinfitError, NotApplicable, Problem, Rejected, describe
from finfit.data.device import Device
from finfit.data.sweep import Sweep, common_conditions, group_sweeps, negate_signed
from finfit.fitting.criteria import summarize
from finfit.fitting.settings import Settings
from finfit.host.extractor import Extractor, Finding
from finfit.host.registry import Registry
from finfit.results.plot import Plot, Trace, mirror_plot
from finfit.results.result import MethodInfo, Result, Status, Value
from finfit.running.where import Filter, apply_where


@dataclass
class Outcome:
    """`skipped` is what the method does not apply to, which is no fault."""

    results: list[Result] = field(default_factory=list)
    errors: list[Problem] = field(default_factory=list)
    skipped: list[Problem] = field(default_factory=list)


@dataclass(frozen=True)
class Job:
    """A method with checked settings. It travels to workers, which look a named method up for themselves."""

    method: str | Extractor
    registry: Registry | None = None
    given: Mapping[str, Any] = field(default_factory=dict)
    filters: Sequence[Filter] = ()
    info: MethodInfo = field(default_factory=MethodInfo)
    plots: bool = True
    profile: bool = False

    @property
    def extractor(self) -> Extractor:
        if isinstance(self.method, str):
            assert self.registry
            return self.registry.method(self.method)
        return self.method

    def __call__(self, sweeps: Sequence[Sweep]) -> Outcome:
        """Run on the sweeps of one device, or of one polarity for a method that works across devices."""
        outcome, extractor = Outcome(), self.extractor
        try:
            run = _Run(self, extractor, sweeps)
            groups = group_sweeps(run.select(), *extractor.separate_by)
        except Exception as error:
            _record(outcome, extractor, sweeps, error)
            return outcome
        for group in groups:
            try:
                outcome.results.extend(run.extract(group))
            except Exception as error:
                _record(outcome, extractor, group, error)
        return outcome

    def why_not(self, sweeps: Sequence[Sweep]) -> str:
        """Why the method does not apply to these sweeps, or "" if it does."""
        try:
            _Run(self, self.extractor, sweeps).select()
        except NotApplicable as error:
            return describe(error)
        except Exception:  # A fault, which running the method will report.
            return ""
        return ""


def subject(sweeps: Sequence[Sweep]) -> str:
    """The files that a message is about."""
    sources = list(dict.fromkeys(sweep.source or sweep.device.name for sweep in sweeps))
    return ", ".join(sources) if len(sources) <= 2 else f"{sources[0]} and {len(sources) - 1} more files"


def _record(outcome: Outcome, extractor: Extractor, sweeps: Sequence[Sweep], error: Exception) -> None:
    if isinstance(error, NotApplicable):
        outcome.skipped.append(Problem(subject(sweeps), f"{extractor.name} does not apply: {describe(error)}"))
    else:
        verb = "cannot run" if isinstance(error, FinfitError) else "failed"
        outcome.errors.append(Problem(subject(sweeps), f"{extractor.name} {verb}: {describe(error)}"))


class _Run:
    def __init__(self, job: Job, extractor: Extractor, sweeps: Sequence[Sweep]) -> None:
        self.job, self.extractor = job, extractor
        by_device = group_by_device(sweeps)
        self.device = shared_facts([group[0].device for group in by_device])
        self.mirrored = extractor.mirrored and self.device.sign < 0
        self.settings = Settings((*extractor.settings, *extractor.parameters), job.given, self.device, self.mirrored)
        self.declared = {item.name: item for item in (*extractor.parameters, *extractor.outputs)}
        self.whole = [sweep for group in by_device for sweep in apply_where(group, job.filters)]
        self._with_gaps = {(sweep.source, sweep.index): sweep for sweep in self.whole if sweep.left_out}

    def select(self) -> Sequence[Sweep]:
        sweeps = [sweep.take(sweep.kept) if sweep.left_out else sweep for sweep in self.whole]
        sweeps = [sweep.as_n_type() if self.mirrored else sweep for sweep in sweeps if len(sweep)]
        if not sweeps:
            names = " and ".join(rule.name for rule in self.job.filters)
            raise NotApplicable(f"no curve has the chosen {names}" if not self.whole else "every point is left out")
        chosen = list(self.extractor.select(sweeps, self.settings))
        if not chosen:
            raise NotApplicable("none of the curves is of a kind that it takes")
        return chosen

    def extract(self, group: Sequence[Sweep]) -> Iterator[Result]:
        try:
            with np.errstate(all="ignore"):
                for finding in self.extractor.extract(group, self.settings):
                    yield self._result(finding, finding.sweeps or group)
        except Rejected as error:
            yield self._result(Finding(rejected=describe(error)), group)

    def _result(self, finding: Finding, sweeps: Sequence[Sweep]) -> Result:
        values = label_values(finding.values, self.declared, self.mirrored)
        gaps = [whole for sweep in sweeps if (whole := self._with_gaps.get((sweep.source, sweep.index)))]
        warnings = [
            *(text for sweep in sweeps for text in sweep.warnings),
            *finding.warnings,
            *self.settings.passed_over,
        ]
        warnings += finding.fit.warnings if finding.fit else ()
        notes = [*finding.notes, *null_reasons(values), *(text for sweep in sweeps for text in sweep.notes)]
        status: Status = "rejected" if finding.rejected else "warning" if warnings else "ok"
        messages = filter(None, (finding.rejected, *warnings, *notes, _count_left_out(gaps)))
        conditions = {**common_conditions(sweeps), **finding.conditions}
        return Result(
            self.extractor.name,
            finding.device or self.device,
            negate_signed(conditions) if self.mirrored else conditions,
            values,
            status,
            tuple(dict.fromkeys(messages)),
            {sweep.source: sweep.source_hash for sweep in sweeps},
            self.settings.as_used(),
            self.job.info,
            summarize(finding.fit, self.mirrored, self.job.profile) if finding.fit else None,
            self._plots(finding, gaps) if self.job.plots else (),
        )

    def _plots(self, finding: Finding, gaps: Sequence[Sweep]) -> tuple[Plot, ...]:
        plots = finding.plots() if finding.plots else ()
        return tuple(with_left_out(mirror_plot(plot) if self.mirrored else plot, gaps) for plot in plots)


def label_values(found: Mapping[str, Any], declared: Mapping[str, Quantity], mirrored: bool) -> dict[str, Value]:
    """Values with their declared units and labels, and with the device's own signs."""
    values = {}
    for name, given in found.items():
        value = given if isinstance(given, Value) else Value(given)
        item = declared.get(name) or Quantity(name, value.unit, value.label)
        number = 0.0 - value.value if mirrored and item.signed and value.value is not None else value.value
        values[name] = Value(number, value.stderr, value.unit or item.unit, label=item.label, note=value.note)
    return values


def null_reasons(values: Mapping[str, Value]) -> list[str]:
    names_by_reason: dict[str, list[str]] = {}
    for value in values.values():
        if value.value is None and value.note:
            names_by_reason.setdefault(value.note.rstrip("."), []).append(value.label)
    return [f"No value for {'; '.join(names)}: {reason}." for reason, names in names_by_reason.items()]


def _count_left_out(sweeps: Sequence[Sweep]) -> str:
    counts: Counter[str] = Counter()
    for sweep in sweeps:
        counts.update({reason: len(positions) for reason, positions in sweep.left_out.items()})
    reasons = ", ".join(f"{count} {reason}" for reason, count in counts.items())
    return f"Points left out: {reasons}." if counts else ""


def with_left_out(plot: Plot, sweeps: Sequence[Sweep]) -> Plot:
    """The plot with the sweeps' left-out points, if it shows their data as it was measured."""
    if not sweeps or not any(trace.role == "data" for trace in plot.traces):
        return plot
    traces = [
        Trace(sweep.x[~sweep.kept], sweep[plot.y.name][~sweep.kept], "left out", "left_out")
        for sweep in sweeps
        if sweep.left_out and sweep.swept == plot.x.name and plot.y.name in sweep.data
    ]
    return replace(plot, traces=(*plot.traces, *traces))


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
