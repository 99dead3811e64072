"""A column with an unknown name may be all that tells one device's curves from another's."""

import re
from collections.abc import Sequence
from dataclasses import replace

import finfit
from finfit_plugins.readers.table.blocks import Table
from finfit_plugins.readers.table.columns import Column
from finfit_plugins.readers.table.words import sense_of

_COUNTS = re.compile(
    r"(?i)run|cycle|rep|sweep|scan|loop|iter|step|seg|dir|curve|trace|meas|pass|date|stamp|num|note|comment|remark|^no$"
)


def count_repeats(sweeps: Sequence[finfit.Sweep]) -> int:
    """How many curves have the device and the conditions of an earlier one."""
    return len(sweeps) - len({(s.source, s.device, s.swept, *s.conditions.items()) for s in sweeps})


def stepping_columns(table: Table, columns: Sequence[Column], curves: int) -> list[Column]:
    """Those that change only from curve to curve and are no counters, biases or results, each as a tag."""
    unknown = [
        column
        for column in columns[: len(table.names)]
        if not column.meaning and len(column.heading.word) > 1 and not _COUNTS.search(column.heading.name)
        if not (sense := sense_of(column.heading)).kind and not sense.derived
    ]
    runs: dict[Column, list[str]] = {column: [] for column in unknown}
    for chunk in table.chunks() if unknown else ():
        for column, seen in list(runs.items()):
            for cell in map(str.strip, chunk[column.position]):
                if cell and [cell] != seen[-1:]:
                    seen.append(cell)
            if len(seen) > 2 * curves:
                del runs[column]
    return [
        replace(column, meaning=re.sub(r"\W+", "_", column.heading.name.lower()))
        for column, seen in runs.items()
        if len(seen) > 1 and not _is_count(seen)
    ]


def _is_count(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(first + n) for n in range(len(cells))] for first in (0, 1))
