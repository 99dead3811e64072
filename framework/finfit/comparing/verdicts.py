"""One row for each device, and why it is good, suspect or bad."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from finfit.base.declarations import Quantity
from finfit.comparing.cohorts import screen
from finfit.comparing.headlines import Voices, has_value, headline_keys, substitutes, voices_by_device
from finfit.comparing.rows import DeviceRow
from finfit.data.sweep import describe_conditions
from finfit.host.extractor import Extractor
from finfit.host.registry import Registry
from finfit.results.flags import Flag
from finfit.results.result import Result

# A warning on nearly every device is the lot's or the method's, and tells none from the others.
_LOT_WIDE, _LEAST_LOT = 0.9, 5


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
    departed, in_line = screen(rows, columns, process)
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
    notes, agreeing = dict[str, str](), {(id(rows[position]), key) for position, key in in_line}
    for row, own in zip(working, warnings, strict=True):
        for code, flag in own.items():
            if code in common or _is_harmless(flag, row, agreeing):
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
    doubted = [key for key in known if flag.touches(key) and not row.values[key].bound]
    return not doubted or (not flag.touches(known[0]) and all((id(row), key) in in_line for key in doubted))
