"""The summary as columns, and its table."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from finfit import Result, Summary, quantity
from finfit.base.frozen import Array
from finfit_dashboard.widgets.tables import Table
from finfit_dashboard.widgets.text import short_names, symbol_of
from finfit_dashboard.widgets.units import Unit, unit_for
from finfit_dashboard.workspace import workspace

VERDICTS = {"bad": "✕ bad", "suspect": "⚠ suspect", "good": "✓ good"}
VERDICT_COLOURS = {"bad": "#E5484D", "suspect": "#E69F00", "good": "#0072B2"}
_SIZE_HEADINGS = {"width": "W", "length": "L", "height": "H"}


class Devices:
    """A Summary's rows with the doubtful ones first, and each size and value as an array over them."""

    def __init__(self, summary: Summary) -> None:
        self.summary = summary
        self.rows = sorted(summary, key=lambda row: list(VERDICTS).index(row.verdict))
        self.names = [row.device.name for row in self.rows]
        self.short_names = short_names(self.names)
        self.verdicts = np.array([row.verdict for row in self.rows])
        self.signs = np.array([row.device.sign for row in self.rows])
        self.sizes = {
            name: np.array([getattr(row.device, name) for row in self.rows], dtype=float)
            for name in summary.sizes
            if name != "polarity"
        }
        symbols = [symbol_of(item.label) for item in summary.columns.values()]
        self.labels = {
            name: symbol if symbols.count(symbol) == 1 else item.label
            for (name, item), symbol in zip(summary.columns.items(), symbols, strict=True)
        }
        self.cells = {name: [row.values.get(name) for row in self.rows] for name in summary.columns}

    def numbers(self, name: str) -> tuple[Array, Array]:
        """One value of every device, and its uncertainty; NaN where there is none."""
        pairs = [(cell.value, cell.uncertainty) if cell else (None, None) for cell in self.cells[name]]
        values, errors = np.array(pairs, dtype=float).reshape(-1, 2).T
        return values, errors

    def unit(self, name: str) -> Unit:
        return unit_for(self.summary.columns[name].unit, [cell and cell.value for cell in self.cells[name]])

    def result(self, row: int, name: str = "") -> Result:
        """The fit that gave this value, or else the device's leading one."""
        return self.rows[row].results.get(name, self.rows[row].lead)

    @cached_property
    def table(self) -> tuple[Table, dict[str, str]]:
        """With the name of the value under each heading."""
        table, names = Table(), dict[str, str]()
        table.text("Device", map(self.short_names.get, self.names), pinned=True)
        table.text("Verdict", (VERDICTS[row.verdict] for row in self.rows))
        if len(set(self.signs.tolist())) > 1:
            table.text("Type", (row.device.polarity for row in self.rows))
        for name, sizes in self.sizes.items():
            table.numbers(_SIZE_HEADINGS.get(name, quantity(name).label), sizes, quantity(name).unit, 6)
        for name, item in self.summary.columns.items():
            names |= dict.fromkeys(
                table.values(self.labels[name], self.cells[name], help=f"{item.label}; {name}"), name
            )
        if len(conditions := self.conditions) > 1:
            table.text("Conditions", (conditions[tuple(row.conditions.items())] for row in self.rows))
        table.text("Reasons", (" ".join(row.reasons) for row in self.rows))
        return table, names

    @cached_property
    def conditions(self) -> dict[Sequence[object], str]:
        """Each distinct set that the rows are at, in words."""
        leads = {tuple(row.conditions.items()): row.lead for row in self.rows}
        return {key: lead.conditions_text for key, lead in leads.items()}


def summed_up() -> Devices:
    study = workspace().study
    results, limits = study.results, study.limits
    return workspace().cached("summary", (results, limits), lambda: Devices(Summary(results, limits)))
