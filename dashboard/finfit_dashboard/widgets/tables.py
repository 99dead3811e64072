"""Tables whose numbers are numbers, so that they sort as such."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from finfit import Value
from finfit.results.drawing import rich_text
from finfit_dashboard.widgets.units import Unit, unit_for, within_reach

STYLE = """<style>
.values { width: 100%; border-collapse: collapse; }
.values :is(td, th) { padding: 0.25em 0.4em; border-bottom: 1px solid #80808040; vertical-align: top; }
.values th { text-align: left; font-weight: 400; opacity: 0.7; }
.values small { display: block; opacity: 0.7; line-height: 1.25; font-weight: 400; white-space: normal; }
.values .number { text-align: right; white-space: nowrap; font-weight: 600; font-variant-numeric: tabular-nums; }
.values summary { cursor: pointer; list-style: none; text-decoration: underline dotted #80808099; }
</style>"""


class Table:
    """Built column by column. Each column of numbers has one unit, which stands in its heading."""

    def __init__(self) -> None:
        self._columns: dict[str, Any] = {}
        self._config: dict[str, Any] = {}

    def text(self, heading: str, cells: Iterable[Any], **options: Any) -> None:
        self._add(heading, pd.Series(list(cells), dtype="string"), st.column_config.TextColumn(**options))

    def numbers(self, label: str, cells: Iterable[Any], unit: str | Unit = "", digits: int = 4, **options: Any) -> str:
        """Returns the column's heading."""
        numbers = np.array(list(cells), dtype=float)
        shown = within_reach(unit if isinstance(unit, Unit) else unit_for(unit, numbers), numbers)
        numbers = numbers / shown.factor
        # A copied cell should say 120, not 119.99999999999999.
        numbers = np.where((np.abs(numbers) >= 0.1) & (np.abs(numbers) < 1e6), numbers.round(10), numbers)
        sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
        wide = len(sizes) and (sizes.max() >= 1e6 or np.median(sizes) < 1e-4)
        column = st.column_config.NumberColumn(format=f"%.{digits - 1}e" if wide else f"%.{digits}g", **options)
        return self._add(shown.heading(label), numbers, column)

    def values(self, label: str, cells: Sequence[Value | None], **options: Any) -> list[str]:
        """A column of values, and beside it one of their uncertainties. Returns their headings."""
        known = [cell for cell in cells if cell and cell.value is not None]
        if not known:
            return []
        if isinstance(known[0].value, bool):
            self.text(label, [cell and str(cell) for cell in cells])
            return [label]
        numbers = [cell.value if cell else None for cell in cells]
        unit = within_reach(unit_for(known[0].unit, numbers), np.array(numbers, dtype=float))
        headings = [self.numbers(label, numbers, unit, **options)]
        if any(errors := [cell.uncertainty if cell else None for cell in cells]):
            headings.append(self.numbers(f"± {label}", errors, unit, 2, help=f"1σ uncertainty of {label}"))
            self._config[headings[-1]]["label"] = "±"
        return headings

    def _add(self, heading: str, cells: Any, config: Any) -> str:
        while heading in self._columns:
            heading += " "
        self._columns[heading], self._config[heading] = cells, config
        return heading

    def show(self, key: str | None = None, **options: Any) -> tuple[int, str] | None:
        """With a `key`, returns the row and the heading of a cell that was clicked."""
        frame = pd.DataFrame(self._columns)
        options = {"hide_index": True, "column_config": self._config, "placeholder": "—", **options}
        if key is None:
            st.dataframe(frame, **options)
            return None
        event = st.dataframe(frame, key=key, on_select="rerun", selection_mode="single-cell", **options)
        return next(iter(event.selection.cells), None)


def fixed_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """For rows of unlike things, which have no order to be sorted in."""
    head = "".join(f"<th>{rich_text(heading)}</th>" for heading in headings)
    body = "".join(f"<tr>{''.join(f'<td>{rich_text(str(cell))}</td>' for cell in row)}</tr>" for row in rows)
    st.html(f"{STYLE}<table class='values'><tr>{head}</tr>{body}</table>")
