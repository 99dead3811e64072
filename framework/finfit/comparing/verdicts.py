"""One row for each device, and why it is good, suspect or bad."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from finfit.base.declarations import Quantity
from finfit.base.frozen import Array
from finfit.base.units import format_number
from finfit.comparing.headlines import Voices, has_value, headline_keys, substitutes, voices_by_device
from finfit.comparing.limits import Limit, breach, is_marginal
from finfit.comparing.screening import can_be_judged, departures
from finfit.data.device import Device
from finfit.data.sweep import describe_conditions
from finfit.host.extractor import Extractor
from finfit.host.registry import Registry
from finfit.results.flags import Flag
from finfit.results.result import Result
from finfit.results.value import Value

Verdict = Literal["good", "suspect", "bad"]
# A warning on nearly every device is the lot's or the method's, and tells none from the others.
_LOT_WIDE, _LEAST_LOT = 0.9, 5
_SCALES_WITH_SIZE = ("A", "F", "S", "ohm")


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


def judged_rows(
    results: Iterable[Result], limited: Collection[str], registry: Registry
) -> tuple[list[DeviceRow], dict[str, Quantity], list[str]]:
    """The rows before any limit is applied, the declarations of their values, and what holds for the whole lot."""
    keys = headline_keys(registry, limited)
    methods = {name: registry.method(name) for name in keys}
    declared = {name: {q.name: q for q in (*one.parameters, *one.outputs)} for name, one in methods.items()}
    rows, spoken = [], voices_by_device(results, registry, limited)
    for asked, _ in spoken:
        rows.append(row := DeviceRow(asked[0][0]))
        for result, names in asked:
            for key in (key for key in names if key in result.values and key not in row.values):
                row.values[key], row.results[key] = result[key], result
    replaced, notes = _substitute(rows, methods)
    columns: dict[str, Quantity] = {}
    for row in rows:
        for key, value in row.values.items():
            if key not in columns and value.value is not None:
                columns[key] = declared[row.results[key].method].get(key) or Quantity(key, value.unit)
    process = {item.name for method in methods.values() for item in (*method.settings, *method.parameters)}
    kinds = {id(result): _kind(result, process) for asked, _ in spoken for result, _ in asked}
    sizes = np.log(np.array([[size or 1.0 for size in _sizes(row.device)] for row in rows]))
    cohorts = [(key, cohort) for key in columns for cohort in _cohorts(rows, key, kinds)]
    departed = _screen(rows, sizes, cohorts, columns)
    in_line = {
        (id(rows[k]), key)
        for key, cohort in cohorts
        for k, judged in zip(cohort, can_be_judged(sizes[cohort]).tolist(), strict=True)
        if judged and (k, key) not in departed
    }
    notes = [*_judge_flags(rows, in_line), *_passed_over(spoken), *notes, *_other_sources(rows)]
    for (position, _), reason in departed.items():
        rows[position]._mark("suspect", reason)
    order = [shown for own_keys in keys.values() for key in own_keys for shown in (key, replaced.get(key, key))]
    return rows, {key: columns[key] for key in order if key in columns}, notes


def _substitute(rows: Sequence[DeviceRow], methods: Mapping[str, Extractor]) -> tuple[dict[str, str], list[str]]:
    """In the place of a headline that no device gives, adds the value of the same symbol that most of them do."""
    replaced, notes = {}, []
    for name in dict.fromkeys(row.lead.method for row in rows):
        own = [row for row in rows if row.lead.method == name and any(has_value(row.lead, key) for key in row.values)]
        for key in methods[name].headlines:
            if any(has_value(row.lead, key) for row in own) or not any(key in row.values for row in own):
                continue
            counts = {
                other: sum(has_value(row.lead, other) for row in own) for other in substitutes(methods[name], key)
            }
            if any(counts.values()):
                replaced[key] = other = max(counts, key=counts.__getitem__)
                for row in (row for row in own if other in row.lead.values):
                    row.values[other], row.results[other] = row.lead[other], row.lead
                why = next(row.values[key].note for row in own if key in row.values)
                notes.append(f"{other} stands in for {key}, which no device gives{': ' * bool(why)}{why}.")
    return replaced, notes


def _passed_over(spoken: Iterable[Voices]) -> Iterator[str]:
    alike: dict[tuple[str, str], list[Result]] = {}
    for asked, passed_over in spoken:
        if passed_over:
            alike.setdefault((asked[0][0].method, passed_over.method), []).append(passed_over)
    for (lead, other), (first, *rest) in alike.items():
        who = first.device.name + f" and {len(rest)} more" * bool(rest)
        said = next((f": {flag.text}" for flag in first.all_flags if flag.level == "warning"), ".")
        yield f"{lead} leads for {who}, where {other} finds little{said}"


def _other_sources(rows: Sequence[DeviceRow]) -> Iterator[str]:
    """Which values are not the leading method's, and where they are at other conditions, as a stressed device's are."""
    keys, levels = dict[str, dict[str, None]](), dict[str, dict[str, None]]()
    for row in rows:
        for key, result in row.results.items():
            if result is not row.lead and has_value(result, key):
                keys.setdefault(result.method, {})[key] = None
                own = {name: at for name, at in result.conditions.items() if row.conditions.get(name, at) != at}
                if own:
                    levels.setdefault(result.method, {})[describe_conditions(own, result.units)] = None
    for method, names in keys.items():
        texts = list(levels.get(method, ()))
        at = f", at {' or '.join(texts[:3])}{' and others' * (len(texts) > 3)}" * bool(texts)
        yield f"{', '.join(names)} {'are' if len(names) > 1 else 'is'} from {method}{at}."


def _judge_flags(rows: Sequence[DeviceRow], in_line: set[tuple[int, str]]) -> list[str]:
    """`in_line` has each row's id with the values in which it is known to agree with the other devices."""
    working = [row for row in rows if row.lead.status != "rejected"]
    for row in (row for row in rows if row.lead.status == "rejected"):
        row._mark("bad", row.lead.messages[0])
    warnings = [
        {
            f.code: f
            for key, value in row.values.items()
            if value.value is not None
            for f in row.results[key].warnings_on(key)
        }
        for row in working
    ]
    counts = Counter(code for own in warnings for code in own)
    common = {code for code, n in counts.items() if n >= max(_LOT_WIDE * len(working), _LEAST_LOT)} - {"out_of_date"}
    notes: dict[str, str] = {}
    for row, own in zip(working, warnings, strict=True):
        for code, flag in own.items():
            if code in common or _is_harmless(flag, row, in_line):
                notes.setdefault(
                    code, f"On {counts[code]} of {len(working)} devices, such as {row.device.name}: {flag.text}"
                )
            else:
                row._mark("suspect", flag.text)
        if row.values and all(value.value is None for value in row.values.values()):
            row._mark("suspect", f"It gives none of {', '.join(row.values)}: {next(iter(row.values.values())).note}.")
    return list(notes.values())


def _is_harmless(flag: Flag, row: DeviceRow, in_line: set[tuple[int, str]]) -> bool:
    """That a value is only a bound says something of the instrument, and nothing against the device. Nor does a
    doubt that spares the first headline, where the other devices bear out every value that it is about."""
    known = [key for key, value in row.values.items() if value.value is not None]
    doubted = [key for key in known if flag.touches(key) and not _is_bound(row.values[key])]
    return not doubted or (not flag.touches(known[0]) and all((id(row), key) in in_line for key in doubted))


def _is_bound(value: Value) -> bool:
    return value.note.startswith(("an upper bound", "a lower bound"))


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
            close += f", and only {value.note}" * _is_bound(value)
            row._mark("bad", f"{key} = {value} is {text}{close}.")
            row.failed += (key,)
    return row


def _kind(result: Result, process: set[str]) -> tuple[Any, ...]:
    """The same for devices that differ only in size: of one polarity and process, and measured alike."""
    device, levels = result.device, {"temperature": 300.0, "v_b": 0.0, **result.conditions}
    biases = round(levels["temperature"] / 20), round(levels["v_b"], 1), round(levels.get("v_g") or 0, 1)
    stress = (levels.get(name) or 0 for name in ("stress_time", "dose", "v_stress"))
    made = sorted((name, str(tag)) for name, tag in device.tags.items() if name in process)
    return result.method, device.polarity, *(size is None for size in _sizes(device)), *biases, *stress, *made


def _cohorts(rows: Sequence[DeviceRow], key: str, kinds: Mapping[int, tuple[Any, ...]]) -> Iterator[list[int]]:
    """The positions of the rows of each kind that have this value."""
    cohorts: dict[tuple[Any, ...], list[int]] = {}
    for position, row in enumerate(rows):
        if key in row.values and isinstance(row.values[key].value, float) and not _is_bound(row.values[key]):
            cohorts.setdefault(kinds[id(row.results[key])], []).append(position)
    return (cohort for cohort in cohorts.values() if len(cohort) > 2)


def _sizes(device: Device) -> tuple[float | None, ...]:
    count = (device.fins or 1) * (device.multiplier or 1)
    return device.width, device.length, device.height, device.area if device.length is None else None, count


def _screen(
    rows: Sequence[DeviceRow], sizes: Array, cohorts: Sequence[tuple[str, list[int]]], columns: Mapping[str, Quantity]
) -> dict[tuple[int, str], str]:
    """Why each row departs in each value, by the row's position and the value's name."""

    def departing(key: str, cohort: list[int]) -> dict[tuple[int, str], str]:
        found = _departures([rows[k] for k in cohort], sizes[cohort], key, columns[key])
        return {(cohort[k], key): reason for k, reason in found}

    found = {place: reason for key, cohort in cohorts for place, reason in departing(key, cohort).items()}
    # A device that is off in one value is a little off in the others, and would hide a fault there.
    off = {position for position, _ in found}
    for key, cohort in cohorts:
        if (
            any(k in off and (k, key) not in found for k in cohort)
            and len(rest := [k for k in cohort if k not in off]) > 2
        ):
            found |= departing(key, rest)
    return found


def _departures(rows: Sequence[DeviceRow], sizes: Array, key: str, item: Quantity) -> Iterator[tuple[int, str]]:
    y = np.array([row.values[key].value for row in rows], dtype=float)
    errors = np.array([row.values[key].uncertainty or 0.0 for row in rows])
    sign = math.copysign(1, np.median(y))
    log = (item.log or item.unit.startswith(_SCALES_WITH_SIZE)) and bool((sign * y > 0).all())
    for found in departures(sizes, *((np.log(sign * y), errors / np.abs(y)) if log else (y, errors))):
        expected = sign * math.exp(found.expected) if log else found.expected
        shown = [format_number(float(f"{number:.3g}"), item.unit) for number in (y[found.position], expected)]
        others = "its repeats have" if found.from_repeats else "its neighbours in size suggest"
        yield found.position, f"{key} is {shown[0]} where {others} {shown[1]} ({found.sigmas:.0f}σ)."
