"""Runs one method on one device, and turns its Findings into Results."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from finfit.base.errors import FinfitError, NotApplicable, Problem, Rejected, describe
from finfit.base.expression import evaluate, names_in
from finfit.base.quantities import QUANTITIES
from finfit.data.grouping import group_by_device, shared_facts
from finfit.data.sweep import Sweep, common_conditions, group_sweeps, negate_signed
from finfit.fitting.criteria import summarize
from finfit.fitting.settings import Settings
from finfit.host.extractor import Extractor, Finding
from finfit.host.model import output_quantity
from finfit.host.registry import Registry
from finfit.results.collection import Results
from finfit.results.flags import Flag
from finfit.results.plot import Plot, mirror_plot
from finfit.results.result import MethodInfo, Result
from finfit.results.value import Value
from finfit.running.findings import file_flags, label_values, left_out_flags, null_flags, own_flags, with_left_out
from finfit.running.needs import Needed, Work, describe_choices
from finfit.running.nominal import distance_from_nominal
from finfit.running.tolerances import Inputs, with_tolerances
from finfit.running.where import Filter, apply_where


@dataclass
class Outcome:
    """`skipped` is what the method does not apply to, which is no fault."""

    results: list[Result] = field(default_factory=list)
    errors: list[Problem] = field(default_factory=list)
    skipped: list[Problem] = field(default_factory=list)


@dataclass(frozen=True)
class Job:
    """A method with checked settings. It travels to workers, which look a named method up for themselves.

    With `is_step`, it runs the method's `per_device`.
    """

    method: str | Extractor
    registry: Registry | None = None
    given: Mapping[str, Any] = field(default_factory=dict)
    filters: Sequence[Filter] = ()
    info: MethodInfo = field(default_factory=MethodInfo)
    plots: bool = True
    profile: bool = False
    needs: Sequence["Job"] = ()
    only_nominal: bool = False
    among_all: bool = False
    is_step: bool = False

    @property
    def extractor(self) -> Extractor:
        method = self.method
        if isinstance(method, str):
            assert self.registry
            method = self.registry.method(method)
        return method.per_device if self.is_step and method.per_device else method

    def __call__(self, sweeps: Sequence[Sweep]) -> Outcome:
        """Run on the sweeps of one device, or of one polarity for a method that works across devices."""
        return self.on(self.prepare(sweeps, fit_here))

    def prepare(self, sweeps: Sequence[Sweep], supply: "Supply") -> Work:
        """The sweeps with the results that the method needs, of the devices that it would take."""
        if not self.needs:
            return Work(sweeps, {})
        try:
            taken = {sweep.device for sweep in _Run(self, self.extractor, sweeps).select()}
        except Exception:  # Running the method will report it.
            return Work(sweeps, {})
        wanted = [sweep for own in group_by_device(sweeps) if own[0].device in taken for sweep in own]
        return Work(sweeps, {job.extractor.name: supply(job, wanted) for job in self.needs})

    def on(self, work: Work) -> Outcome:
        outcome, extractor = Outcome(), self.extractor
        try:
            run = _Run(self, extractor, work.sweeps)
            groups = group_sweeps(run.select(), *extractor.separate_by)
        except Exception as error:
            _record(outcome, extractor, work.sweeps, error)
            return outcome
        if self.only_nominal:
            groups = [min(groups, key=lambda group: distance_from_nominal(common_conditions(group), extractor))]
        for group in groups:
            try:
                outcome.results.extend(run.extract(group, work.needed))
            except Exception as error:
                _record(outcome, extractor, group, error)
        outcome.errors += [problem for found in work.needed.values() for problem in found.results.errors]
        return outcome

    def kept(self, sweeps: Sequence[Sweep]) -> list[Sweep]:
        """Of one device's sweeps, the chosen ones that the method keeps; or one outline, for `select` to refuse."""
        chosen, extractor = apply_where(sweeps, self.filters), self.extractor
        if not (chosen and extractor.across_devices):
            return chosen
        return list(extractor.keep(chosen)) or [chosen[0].outline()]

    def serves(self, needed: "Job") -> bool:
        """Whether this job's results are those that another method needs."""
        windows = [
            rule for rule in self.filters if rule.name in QUANTITIES and rule.name not in self.extractor.separate_by
        ]
        return (self.method, self.given, windows) == (needed.method, needed.given, list(needed.filters))

    def units(self, sweeps: Iterable[Sweep]) -> list[list[Sweep]]:
        """The sweeps of each device, or of each polarity for a method that works across devices."""
        if not self.extractor.across_devices:
            return group_by_device(sweeps)
        by_polarity: dict[int, list[Sweep]] = {}
        for sweep in sweeps:
            by_polarity.setdefault(sweep.device.sign, []).append(sweep)
        return list(by_polarity.values())

    @property
    def choices(self) -> str:
        """What the user chose beyond the defaults, in words; "" if nothing."""
        return describe_choices(self.given, {rule.name: rule.text for rule in self.filters})

    def why_not(self, sweeps: Sequence[Sweep]) -> str:
        """Why the method does not apply to these sweeps, or "" if it does."""
        try:
            _Run(self, self.extractor, sweeps).select()
        except NotApplicable as error:
            return describe(error)
        except Exception:  # A fault, which running the method will report.
            return ""
        return ""


Supply = Callable[[Job, Sequence[Sweep]], Needed]


def fit_here(job: Job, sweeps: Sequence[Sweep]) -> Needed:
    return Needed.fitted(collect([job(unit) for unit in job.units(sweeps)]), job.choices)


def nothing_applies(jobs: Sequence[Job], sweeps: Sequence[Sweep]) -> Problem:
    """With the reasons of the two leading methods whose model gives what these curves measure."""
    measured = {name for sweep in sweeps for name in sweep.data if name != sweep.swept}
    single = [job for job in jobs if not job.extractor.across_devices]
    reasons: dict[str, str] = {}
    for job in [
        job for job in single if (model := job.extractor.model) and output_quantity(model).name in measured
    ] or single:
        reasons.setdefault(job.why_not(sweeps), job.extractor.name)
    reasons.pop("", None)
    said = "; ".join(f"{method}: {reason}" for reason, method in list(reasons.items())[:2])
    return Problem(subject(sweeps), f"no installed method gave a result{f' ({said})' if said else ''}")


def collect(outcomes: Sequence[Outcome]) -> Results:
    return Results(
        [result for outcome in outcomes for result in outcome.results],
        dict.fromkeys(problem for outcome in outcomes for problem in outcome.errors),
        dict.fromkeys(problem for outcome in outcomes for problem in outcome.skipped),
    )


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


def _check_constraints(given: Mapping[str, Any], values: Mapping[str, Value]) -> None:
    """A method that finds a parameter in a way of its own must not pass over a constraint in silence."""
    for name, expr in ((key[:-5], text) for key, text in given.items() if key.endswith(".expr")):
        if name in values and values[name].value is not None and not values[name].note.startswith("tied"):
            numbers = {**given, **{key: float(value) for key, value in values.items()}}
            if not (numbers.keys() >= set(names_in(expr)) and math.isclose(evaluate(expr, numbers), numbers[name])):
                raise FinfitError(f"it cannot honour {name}.expr; fix {name} or give it bounds instead")


class _Run:
    def __init__(self, job: Job, extractor: Extractor, sweeps: Sequence[Sweep]) -> None:
        self.job, self.extractor = job, extractor
        by_device = group_by_device(sweeps)
        self.device = shared_facts([group[0].device for group in by_device])
        self.mirrored = extractor.mirrored and self.device.sign < 0
        self.settings = Settings((*extractor.settings, *extractor.parameters), job.given, self.device, self.mirrored)
        self.settings.among_all = job.among_all
        self.declared = {item.name: item for item in (*extractor.parameters, *extractor.outputs)}
        self.whole = [sweep for group in by_device for sweep in job.kept(group)]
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

    def extract(self, group: Sequence[Sweep], needed: Mapping[str, Needed]) -> Iterator[Result]:
        own = {name: found.for_sweeps(group, self.extractor.separate_by) for name, found in needed.items()}
        results = {name: found.results for name, found in own.items()}
        inputs = Inputs(self.extractor, self.job.given, self.mirrored, self.device, group, results, self.job.among_all)
        built_on = [found.flag(name) for name, found in own.items() if found.results and name in self.extractor.needs]
        try:
            with np.errstate(all="ignore"):
                for finding in with_tolerances(inputs, self.settings):
                    yield self._result(finding, finding.sweeps or group, built_on)
        except Rejected as error:
            yield self._result(Finding(rejected=describe(error)), group, built_on)

    def _result(self, finding: Finding, sweeps: Sequence[Sweep], built_on: Sequence[Flag]) -> Result:
        values = label_values(finding.values, self.declared, self.mirrored)
        if self.job.given:
            _check_constraints(self.job.given, values)
        gaps = [whole for sweep in sweeps if (whole := self._with_gaps.get((sweep.source, sweep.index)))]
        conditions = {**common_conditions(sweeps), **finding.conditions}
        unused = (Flag.warning("fact_not_used", text) for text in self.settings.passed_over)
        return Result(
            self.extractor.name,
            finding.device or self.device,
            negate_signed(conditions) if self.mirrored else conditions,
            values,
            sources={sweep.source: sweep.source_hash for sweep in sweeps},
            settings=self.settings.as_used(),
            info=self.job.info,
            fit=summarize(finding.fit, self.mirrored, self.job.profile) if finding.fit else None,
            plots=self._plots(finding, gaps) if self.job.plots else (),
            flags=(
                *own_flags(finding),
                *unused,
                *null_flags(values),
                *file_flags(sweeps),
                *left_out_flags(gaps),
                *built_on,
            ),
        )

    def _plots(self, finding: Finding, gaps: Sequence[Sweep]) -> tuple[Plot, ...]:
        plots = finding.plots() if finding.plots else ()
        return tuple(with_left_out(mirror_plot(plot) if self.mirrored else plot, gaps) for plot in plots)
