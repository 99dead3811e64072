"""A column with an unknown name may be all that tells one device's curves from another's."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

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


def take_turns(sweeps: Sequence[finfit.Sweep]) -> bool:
    """Whether the first curve has several readings at each of its points."""
    return any(2 * np.count_nonzero(np.diff(sweep.x)) < len(sweep) - 1 for sweep in sweeps[:1])


def stepping_columns(table: Table, columns: Sequence[Column], curves: int) -> list[Column]:
    """Those that have only a few values and are no counters, biases or results, each as a tag."""
    unknown = [
        column
        for column in columns[: len(table.names)]
        if not column.meaning and len(column.heading.word) > 1 and not _COUNTS.search(column.heading.name)
        if not (sense := sense_of(column.heading)).kind and not sense.derived
    ]
    levels: dict[Column, dict[str, None]] = {column: {} for column in unknown}
    for chunk in table.chunks() if unknown else ():
        for column, seen in list(levels.items()):
            seen |= dict.fromkeys(filter(None, map(str.strip, chunk[column.position])))
            if len(seen) > max(2 * curves, len(table) // 20):
                del levels[column]
    return [
        replace(column, meaning=re.sub(r"\W+", "_", column.heading.name.lower()))
        for column, seen in levels.items()
        if len(seen) > 1 and not _is_count(list(seen))
    ]


def _is_count(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(first + n) for n in range(len(cells))] for first in (0, 1))
