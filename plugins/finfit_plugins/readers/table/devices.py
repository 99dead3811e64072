"""Columns that say which device a row is of."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

import finfit
from finfit_plugins.readers.table.blocks import Table
from finfit_plugins.readers.table.columns import Column
from finfit_plugins.readers.table.statements import Stated
from finfit_plugins.readers.table.vocabulary import DEVICE_FACTS, POLARITY, SIZES, USUAL_TAGS

# A column that changes every few rows is a reading or a counter, whatever it is called.
_LEAST_ROWS_PER_DEVICE = 3


def fact_columns(
    table: Table, used: Sequence[Column], options: finfit.ReadOptions, ordinary: bool, figures: bool
) -> list[Column]:
    """The columns to be read as text: facts of the device, and status letters."""
    facts = [c for c in used if c.meaning in (*DEVICE_FACTS, *USUAL_TAGS, "status") and c.position < len(table.names)]
    if figures:
        return [column for column in facts if column.meaning not in (*options.quantities, *SIZES)]
    timed = any(column.meaning in ("stress_time", "recovery_time", "time") for column in used)
    return [column for column in facts if ordinary or timed or column.meaning not in options.quantities]


def devices_in(
    table: Table, columns: Sequence[Column], cells: Mapping[int, list[str]], as_one: bool
) -> Iterator[tuple[finfit.Array, Stated, str]]:
    """Each device's rows, what is stated of it, and what tells it from the others if no name does."""
    filled = {column: _filled_down(cells[column.position]) for column in columns}
    most = 1 if as_one else max(1, len(table) // _LEAST_ROWS_PER_DEVICE)
    filled = {column: texts for column, texts in filled.items() if len(set(texts)) <= most}
    # A column called `type` may as well be the type of test.
    filled = {
        c: texts for c, texts in filled.items() if c.meaning != "polarity" or all(map(POLARITY.fullmatch, set(texts)))
    }
    if not filled:
        yield np.arange(len(table)), table.stated, ""
        return
    rows: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row, key in enumerate(zip(*filled.values(), strict=True)):
        rows[key].append(row)
    differing = [len(set(texts)) > 1 for texts in filled.values()]
    name_at = next((at for at, column in enumerate(filled) if column.meaning == "name"), None)
    names = Counter(key[name_at] for key in rows) if name_at is not None else Counter()
    for key, own in rows.items():
        stated, told = table.stated.copy(), []
        for column, text, differs in zip(filled, key, differing, strict=True):
            if text and column.meaning in (*DEVICE_FACTS, *USUAL_TAGS):
                stated.add(column.meaning, text, column.unit, table.sheet.decimal)
            elif text:
                stated.facts[column.meaning] = f"{text} {column.unit}".strip()
            if differs and column.meaning != "name":
                told.append(f"{column.heading.name or column.meaning} {text}")
        part = f"({', '.join(told)})" if told and (name_at is None or names[key[name_at]] > 1) else ""
        if part and "name" in stated.facts:
            stated.facts["name"] += f" {part}"
        yield np.array(own), stated, part


def _filled_down(texts: list[str]) -> list[str]:
    last = ""
    return [last := text or last for text in texts]
