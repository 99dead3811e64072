"""The tables of the report's first pages, which have to be narrow and short."""

import re
from collections.abc import Sequence
from os.path import commonprefix
from typing import Any, NamedTuple

import finfit
from finfit import Result, Value
from finfit_plugins.shared.some_of import some_of

_MOST_DEVICES, _MOST_ROWS, _MOST_VALUES, _MOST_WARNINGS = 60, 8, 5, 2
_VERDICTS = ("bad", "suspect", "good")


class Column(NamedTuple):
    """`hints` show under the pointer."""

    heading: str
    unit: str
    cells: Sequence[str]
    hints: Sequence[str] = ()


def shown_fact(stated: Any, name: str = "width") -> str:
    return stated if isinstance(stated, str) else finfit.format_number(stated, finfit.quantity(name).unit)


def device_table(summary: finfit.Summary, in_full: bool) -> dict[str, Any]:
    """Doubtful devices first. Of a large lot only those, unless `in_full`."""
    shared, others = summary.conditions
    listed = sorted(zip(summary, others, strict=True), key=lambda pair: _VERDICTS.index(pair[0].verdict))
    if len(listed) > _MOST_DEVICES and not in_full:
        listed = [pair for pair in listed if pair[0].verdict != "good"][:_MOST_DEVICES]
    rows, conditions = [row for row, _ in listed], [text for _, text in listed]
    names = [row.device.name for row in summary]
    start = re.sub(r"[^_~ /-]*$", "", commonprefix(names))  # noqa: RUF071 (these are no paths)
    start = start if len(names) > 1 and len(start) > 8 else ""
    short = [row.device.name.removeprefix(start) for row in rows]
    columns = [
        Column(size.capitalize(), "", [shown_fact(getattr(row.device, size), size) for row in rows])
        for size in summary.sizes
    ]
    columns += [Column("Conditions", "", conditions)] * any(conditions)
    columns += [_values(item.label, [row.values.get(name) for row in rows]) for name, item in summary.columns.items()]
    alike: dict[tuple[str, str], list[str]] = {}
    for name, row in zip(short, rows, strict=True):
        if row.reasons:
            alike.setdefault((row.verdict, " ".join(row.reasons)), []).append(name)
    return {
        "start": start,
        "conditions": shared,
        "rows": list(zip(short, (row.verdict for row in rows), strict=True)),
        "columns": columns,
        "reasons": [(verdict, some_of(own), text) for (verdict, text), own in alike.items()],
    }


def _values(heading: str, values: Sequence[Value | None]) -> Column:
    """A unit that all cells have goes into the heading."""
    texts = [str(value) if value else "—" for value in values]
    parts = [re.fullmatch(r"([≤≥] )?+(\(.*\)\S*|\S+) ([^±]+)", text) for text in texts]
    units = {part[3] if part else "" for part, text in zip(parts, texts, strict=True) if text != "—"}
    if unit := units.pop() if len(units) == 1 else "":
        texts = [(part[1] or "") + re.sub(r"^\((.*)\)$", r"\1", part[2]) if part else "—" for part in parts]
    return Column(heading, unit, texts, [value.budget_text if value else "" for value in values])


def brief(results: Sequence[Result]) -> dict[str, Any]:
    """A method across devices in one short table, under the conditions nearest to nominal."""
    held = ("v_b", "temperature")
    usual = min(
        results, key=lambda r: (abs(r.conditions.get("temperature", 300) - 300) // 1, abs(r.conditions.get("v_b", 0)))
    )
    shown = [r for r in results if all(r.conditions.get(n) == usual.conditions.get(n) for n in held)][:_MOST_ROWS]
    labels = {name: value.label or name for r in shown for name, value in r.values.items() if value.value is not None}
    warnings = {flag.code: flag.text for r in shown[::-1] for flag in r.all_flags if flag.level == "warning"}
    both = len({result.device.sign for result in results}) > 1
    parts = [[f"{r.device.polarity}-type"] * both + list(filter(None, r.conditions_text.split(", "))) for r in shown]
    shared = [part for part in parts[0] if all(part in own for own in parts)]
    names = [
        ", ".join([r.device.name, *(p for p in own if p not in shared)]) for r, own in zip(shown, parts, strict=True)
    ]
    return {
        "title": results[0].info.title,
        "conditions": ", ".join(shared),
        "rows": list(zip(names, (result.status for result in shown), strict=True)),
        "columns": [_values(labels[name], [r.values.get(name) for r in shown]) for name in list(labels)[:_MOST_VALUES]],
        "warnings": list(warnings.values())[:_MOST_WARNINGS],
        "more_warnings": max(len(warnings) - _MOST_WARNINGS, 0),
        "more": len(results) - len(shown),
    }
