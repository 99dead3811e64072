"""The summary as columns."""

import numpy as np

from finfit import Device, Result, Summary
from finfit.base.frozen import Array
from finfit.comparing.headlines import symbol_of
from finfit.comparing.summary import with_limits_moved
from finfit_dashboard.widgets.result_tables import fitted_alone
from finfit_dashboard.widgets.text import short_names
from finfit_dashboard.widgets.units import Unit, unit_for
from finfit_dashboard.workspace import workspace

VERDICTS = {"bad": "✕ bad", "suspect": "⚠ suspect", "good": "✓ good"}
VERDICT_COLOURS = {"bad": "#E5484D", "suspect": "#E69F00", "good": "#1F83C4"}


class Devices:
    """A Summary's rows with the doubtful ones first and then by size, and each size and value as an array over them."""

    def __init__(self, summary: Summary) -> None:
        self.summary = summary
        places = [_place(row.verdict, row.device) for row in summary]
        order = sorted(range(len(places)), key=places.__getitem__)
        self.rows = [summary[k] for k in order]
        self.conditions = [summary.conditions[1][k] for k in order]
        self.names = [row.device.name for row in self.rows]
        self.short_names = short_names(self.names)
        self.verdicts = np.array([row.verdict for row in self.rows])
        self.signs = np.array([row.device.sign for row in self.rows])
        self.sizes = {
            name: np.array([getattr(row.device, name) for row in self.rows], dtype=float)
            for name in summary.sizes
            if name != "polarity"
        }
        self._numbers: dict[str, tuple[Array, Array]] = {}
        self.labels: dict[str, str] = {}
        for name, item in summary.columns.items():
            symbol = symbol_of(item.label)
            self.labels[name] = f"{symbol} ({self._told_apart(name)})" if symbol in self.labels.values() else symbol
        self.cells = {name: [row.values.get(name) for row in self.rows] for name in summary.columns}

    def _told_apart(self, name: str) -> str:
        """What tells it from an earlier value of the same symbol: its method, or its key if that is the leading one."""
        row = next(row for row in self.rows if name in row.results)
        return name if row.results[name] is row.lead else row.results[name].method

    def numbers(self, name: str) -> tuple[Array, Array]:
        """One value of every device, and its uncertainty; NaN where there is none."""
        if name not in self._numbers:
            cells = self.cells[name]
            values, errors = [cell and cell.value for cell in cells], [cell and cell.uncertainty for cell in cells]
            self._numbers[name] = np.array(values, dtype=float), np.array(errors, dtype=float)
        return self._numbers[name]

    def unit(self, name: str) -> Unit:
        return unit_for(self.summary.columns[name].unit, self.numbers(name)[0])

    def result(self, row: int, name: str = "") -> Result:
        """The fit that gave this value, or else the device's leading one."""
        return self.rows[row].results.get(name, self.rows[row].lead)


def _place(verdict: str, device: Device) -> tuple[float, ...]:
    return list(VERDICTS).index(verdict), -device.sign, device.width or 0.0, device.length or 0.0


def summed_up() -> Devices:
    study = workspace().study
    results, limits = study.results, study.limits
    screened = workspace().cached(
        "screened", (results, list(limits)), lambda: Summary([*results, *fitted_alone()], limits)
    )
    return workspace().cached("summary", (results, limits), lambda: Devices(with_limits_moved(screened, limits)))
