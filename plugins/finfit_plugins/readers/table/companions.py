"""A block of gate or source currents belongs to the block of drain currents before it."""

from collections.abc import Sequence

import numpy as np

import finfit
from finfit_plugins.readers.table.blocks import Table
from finfit_plugins.readers.table.cells import read_numbers
from finfit_plugins.readers.table.headings import read_heading
from finfit_plugins.readers.table.vocabulary import CURRENTS, MEANINGS


def with_companions(tables: Sequence[Table]) -> list[Table]:
    kept: list[Table] = []
    for table in tables:
        if not (kept and _is_companion(table, kept[-1]) and _joins(table, kept[-1])):
            kept.append(table)
    return kept


def _meanings(table: Table) -> set[str]:
    return {MEANINGS.get(read_heading(name).word, "") for name in table.names[1:]}


def _is_companion(table: Table, lead: Table) -> bool:
    alike = table.names and table.names[:1] == lead.names[:1] and len(table) == len(lead)
    if not (alike and table.stated.facts == lead.stated.facts and "i_d" in _meanings(lead)):
        return False
    at_same_biases = all(read_heading(name).stated and read_heading(name).word for name in table.names[1:])
    return _meanings(table) <= {*CURRENTS[1:], *[""] * at_same_biases}


def _joins(table: Table, lead: Table) -> bool:
    """Adds its columns to the lead's, if they were swept alike."""
    try:
        x, *currents = _columns(table)
        if not np.allclose(x, _columns(lead)[0], atol=3e-3):
            return False
    except finfit.UsageError:
        return False
    lead.supplied |= dict(zip(table.names[1:], currents, strict=True))
    return True


def _columns(table: Table) -> list[finfit.Array]:
    parts = [
        [read_numbers(cells, "", "A" if at else "V", table.sheet.decimal)[0] for at, cells in enumerate(chunk)]
        for chunk in table.chunks()
    ]
    return [np.concatenate(column) for column in zip(*parts, strict=True)]
