"""What to ask the user when a table's columns do not speak for themselves."""

from collections.abc import Sequence

import finfit
from finfit_plugins.readers.table.blocks import Table
from finfit_plugins.readers.table.cells import is_number
from finfit_plugins.readers.table.columns import CV_COLUMNS, IGNORE, Column
from finfit_plugins.readers.table.vocabulary import CONDITIONS, CURRENTS, DEVICE_FACTS, TIMES, USUAL_TAGS

_SHOWN_NAMES = 12


def is_figure_table(columns: Sequence[Column]) -> bool:
    """One row per device, with its size and what was extracted from it."""
    meanings = {column.meaning for column in columns}
    others = meanings - {"", IGNORE, *DEVICE_FACTS, *USUAL_TAGS, *CONDITIONS, *CURRENTS, "time"}
    return bool("length" in meanings and others and not meanings & {*TIMES, "time"})


def check_columns(table: Table, columns: Sequence[Column], options: finfit.ReadOptions) -> None:
    """Raise ReadError unless the columns make a curve, or a table that an installed method can use."""
    meanings = {column.meaning for column in columns}
    if not any(table.names) and not table.supplied and len(meanings - {"", IGNORE}) < 2:
        raise finfit.ReadError(
            f"its {len(columns)} columns have no headings; say what they are, as in --column 1=v_g --column 2=i_d:uA"
        )
    if meanings & {"i_d", *CV_COLUMNS}:
        _check_curve(table, columns, meanings)
        return
    if is_figure_table(columns):
        return
    first = table.sheet.cells(table.rows[0]) if table.rows else []
    known = meanings & {*options.quantities, "time"}
    unknown = [c for c in columns[: len(first)] if not c.meaning and c.heading.word and is_number(first[c.position])]
    measured = known - {*CONDITIONS, "time"}
    if measured - set(CURRENTS):
        at_most = max(2, len(known) - 2) if known & {*TIMES, "time"} else len(known) - 1
    else:
        at_most = 0
    chosen = any(column.mapped and column.meaning in measured for column in columns)
    if len(known) < 2 or not measured or (len(unknown) > at_most and not chosen):
        example = next((column.key for column in reversed(unknown)), str(len(columns)))
        raise finfit.ReadError(
            f"no drain current or capacitance column among: {_listed(columns)}; if the table is a measurement, "
            f"say which column is which, as in --column {example}=i_d"
        )


def _check_curve(table: Table, columns: Sequence[Column], meanings: set[str]) -> None:
    by_meaning = {column.meaning: column for column in reversed(columns)}
    stated = {*meanings, *table.stated.facts, *(name for column in columns for name, _ in column.heading.stated)}
    if "i_d" in meanings and "voltage" in meanings and not stated >= {"v_g", "v_d"}:
        column = by_meaning["voltage"]
        free = " or ".join(f"--column {column.key}={name}" for name in ("v_g", "v_d") if name not in stated)
        raise finfit.ReadError(f"{column.label} does not say which voltage it is; give {free}")
    if "resistance" in meanings and not by_meaning["c"].mapped:
        column = by_meaning["resistance"]
        raise finfit.ReadError(
            f"{column.label} may be in parallel with the capacitance or in series; "
            f"give --column {column.key}=r_parallel, "
            f"or --column {by_meaning['c'].key}=c_series --column {column.key}=r_series"
        )
    if not meanings & {*CONDITIONS, "time"}:
        example = next((column.key for column in columns if not column.meaning), "1")
        raise finfit.ReadError(
            f"no voltage, frequency or time column among: {_listed(columns)}; say which was swept, "
            f"as in --column {example}=v_g"
        )


def _listed(columns: Sequence[Column]) -> str:
    names = [column.heading.text[:40] for column in columns if column.heading.text]
    return ", ".join(names[:_SHOWN_NAMES]) + (", …" if len(names) > _SHOWN_NAMES else "")
