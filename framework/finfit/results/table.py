"""Results as rows and columns, the same in a DataFrame, a spreadsheet and the dashboard."""

from typing import Any, NamedTuple

from finfit.base.quantities import quantity
from finfit.results.result import Result

# What was added later comes last, so that no released column of a CSV file moves.
_ORDER = {
    "identity": 0,
    "fact": 1,
    "condition": 2,
    "status": 3,
    "value": 4,
    "stderr": 4,
    "text": 5,
    "uncertainty": 6,
    "flags": 7,
}


class Column(NamedTuple):
    """`kind` is identity, fact, condition, status, value, stderr, text, uncertainty or flags."""

    kind: str
    name: str
    unit: str = ""


class ResultTable:
    """Turns results into rows one at a time, and learns its columns as it goes."""

    def __init__(self) -> None:
        self.labels: dict[Column, str] = {}

    def __repr__(self) -> str:
        return f"<ResultTable: {len(self.labels)} columns>"

    def row(self, result: Result) -> dict[Column, Any]:
        cells: list[tuple[Column, str, Any]] = [
            (Column("identity", "method"), "Method", result.method),
            (Column("identity", "device"), "Device", result.device.name),
        ]
        for kind, stated in (("fact", result.device.facts), ("condition", result.conditions)):
            for name, value in stated.items():
                if name != "name":
                    declared = quantity(name)
                    cells.append((Column(kind, name, result.units.get(name, declared.unit)), declared.label, value))
        cells.append((Column("status", "status"), "Status", result.status))
        for name, value in result.values.items():
            cells.append((Column("value", name, value.unit), value.label or name, value.value))
            cells.append((Column("stderr", name, value.unit), f"± {value.label or name}", value.stderr))
            cells.append((Column("uncertainty", name, value.unit), f"± {value.label or name}", value.uncertainty))
        cells.append((Column("text", "messages"), "Messages", " ".join(result.messages)))
        cells.append((Column("text", "sources"), "Sources", "; ".join(result.sources)))
        cells.append((Column("flags", "flags"), "Flags", " ".join(dict.fromkeys(f.code for f in result.flags))))
        for column, label, _ in cells:
            self.labels.setdefault(column, label)
        return {column: value for column, _, value in cells}

    @staticmethod
    def csv_cell(value: Any) -> str:
        """As text that a spreadsheet will not run as a formula."""
        if not isinstance(value, str):
            return "" if value is None else str(value)
        is_formula = value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
        return f"'{value}" if is_formula else value

    def headers(self, units: bool = False) -> dict[Column, str]:
        """Every column so far, in order, with a distinct heading. A stated `eot` yields to a fitted one."""
        columns = sorted(self.labels, key=lambda column: _ORDER[column.kind])
        reported = {column.name for column in columns if column.kind not in ("fact", "condition")}
        headings: dict[Column, str] = {}
        for column in columns:
            name = f"{column.name}_{column.kind}" if column.kind in ("stderr", "uncertainty") else column.name
            if column.kind in ("fact", "condition") and name in reported:
                name = f"{'device' if column.kind == 'fact' else 'condition'}_{name}"
            with_unit = f"{name} ({column.unit})" if column.unit else name
            heading = with_unit if units or name in headings.values() else name
            headings[column] = f"{heading} ({column.kind})" if heading in headings.values() else heading
        return headings
