"""devices.csv: the user's facts about the files beside it."""

import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Any, NamedTuple

from finfit.base.errors import UsageError
from finfit.base.facts import fact_name, plain, split_key, stated_fact
from finfit.base.quantities import DEVICE_FACTS, QUANTITIES
from finfit.base.text import decode

FILE_NAME = "devices.csv"
WORKBOOKS = tuple(f"devices.{extension}" for extension in ("xlsx", "xlsm", "xlsb", "xls", "ods"))
_FILE_HEADINGS = ("file", "filename", "files", "path", "source", "pattern", "glob")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?![\d.eE])")


class Row(NamedTuple):
    """`key` is the file or device as it was written. The values of `facts` are sound, and still text."""

    line: int
    key: str
    facts: dict[str, Any]
    is_pattern: bool = False
    is_absolute: bool = False


@dataclass
class DeviceTable:
    """Rows by what they match, in lower case. `fault` is the first thing that had to be passed over.

    `by_end` holds the rows with an absolute path, which was true on some PC, by the file's name at its end.
    """

    rows: list[Row] = field(default_factory=list)
    by_file: dict[str, list[Row]] = field(default_factory=dict)
    by_device: dict[str, list[Row]] = field(default_factory=dict)
    by_end: dict[str, list[tuple[str, Row]]] = field(default_factory=dict)
    patterns: list[tuple[str, bool, Row]] = field(default_factory=list)
    fault: str = ""

    def rows_for(self, path: str, device: str) -> list[Row]:
        """Patterns first and exact names after, each from the top down, so that the later row wins."""
        path, device = path.lower(), device.lower()
        *folders, name = path.split("/")
        above = ("/".join(folders[:depth]) for depth in range(2, len(folders) + 1))
        files = {path, name, path.rpartition(".")[0], name.rpartition(".")[0], *folders, *above} - {""}
        rows = [
            row
            for pattern, of_file, row in self.patterns
            if any(fnmatchcase(text, pattern) for text in (files if of_file else {device, *files}))
        ]
        exact = [row for text in files for row in self.by_file.get(text, ())]
        exact += [row for text in {device, *files} for row in self.by_device.get(text, ())]
        ending = [row for whole, row in self.by_end.get(name, ()) if whole.endswith(f"/{path}")]
        exact += ending if len(ending) == 1 else []
        return [*rows, *sorted(exact, key=lambda row: row.line)]


def is_device_table(name: str) -> bool:
    return name.rpartition("/")[2].lower() in (FILE_NAME, *WORKBOOKS)


def tables_over(name: str, beside: Mapping[str, bytes]) -> Iterator[tuple[str, str, DeviceTable]]:
    """The tables in a file's folder and above it, the nearest last: each one's name, the file's path below it."""
    parts = name.split("/")
    for key in sorted(filter(is_device_table, beside), key=lambda key: -key.count("../")):
        below = -1 - key.count("../")
        yield (
            "/".join([*parts[:below], key.rpartition("/")[2]]),
            "/".join(parts[below:]),
            read_device_table(beside[key]),
        )


@lru_cache(maxsize=16)
def read_device_table(data: bytes) -> DeviceTable:
    table = DeviceTable()
    lines = decode(data).split("\n")
    for start, line in enumerate(lines[:50]):
        separator = max(",;\t", key=line.count)
        headings = [_heading(cell) for cell in line.replace('"', "").split(separator)]
        if len(headings) > 1 and not line.startswith("#") and {"file", "name"} & {name for name, _ in headings}:
            rows = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True)
            marks = _decimal_marks(lines[start + 1 :], separator)
            try:
                headings = [_heading(cell) for cell in next(rows)]
                for row in rows:
                    cells = [cell.strip() for cell in row]
                    if rows.line_num == 2 and _is_units(headings, cells):
                        headings = [
                            (h[0], cell.strip("()[]-") or h[1]) for h, cell in zip(headings, cells, strict=True)
                        ]
                    else:
                        _add_row(table, headings, cells, start + rows.line_num, marks)
            except csv.Error as error:
                table.fault = table.fault or f"line {start + rows.line_num} and those below were passed over: {error}"
            return table
    table.fault = "it was passed over, because it is not a table with a column called file or device"
    return table


def _heading(text: str) -> tuple[str, str]:
    key, unit = split_key(text)
    if plain(key) in _FILE_HEADINGS:
        return "file", ""
    if plain(key) == "type":  # Each cell shows whether it is a polarity.
        return "type", ""
    return fact_name(key) if fact_name(key) != key else re.sub(r"\W+", "_", key.lower()).strip("_"), unit


def _is_units(headings: list[tuple[str, str]], cells: list[str]) -> bool:
    """A row that names no file or device."""
    keys = [cell for (name, _), cell in zip(headings, cells, strict=False) if name in ("file", "name")]
    return len(cells) == len(headings) and not "".join(keys).strip("()[]-")


def _add_row(table: DeviceTable, headings: list[tuple[str, str]], cells: list[str], line: int, marks: str) -> None:
    if not any(cells) or cells[0].startswith("#"):
        return
    if any(cells[len(headings) :]):
        table.fault = table.fault or f"line {line} was passed over, because it has more cells than there are headings"
        return
    facts: dict[str, Any] = {}
    for (name, unit), cell in zip(headings, cells, strict=False):
        if name and cell:
            try:
                facts.update([(name, cell) if name in ("file", "name") else _fact(name, unit, cell, marks)])
            except UsageError as error:
                table.fault = table.fault or f"a cell on line {line} was passed over: {error}"
    of_file = "file" in facts
    written = facts.pop("file" if of_file else "name", "")
    key = written.lower().replace("\\", "/").removeprefix("./").rstrip("/")
    absolute = of_file and bool(re.match(r"/|[a-z]:/", key))
    table.rows.append(row := Row(line, written, facts, bool(re.search(r"[*?\[]", key)), absolute))
    (table.by_file if of_file else table.by_device).setdefault(key, []).append(row)
    if row.is_pattern:
        table.patterns.append((key, of_file, row))
    if absolute:
        table.by_end.setdefault(key.rpartition("/")[2], []).append((key, row))


def _decimal_marks(lines: list[str], separator: str) -> str:
    """The marks that the table's numbers show to be decimal. With none to go by, semicolons leave both open."""
    cells = (cell.strip() for line in lines for cell in line.replace('"', "").split(separator))
    numbers = (re.fullmatch(r"[-+]?(?:0([.,])\d+|\d+([.,])(?:\d{1,2}|\d{4,}))(?: ?[a-zµμ°]+)?", c, re.I) for c in cells)
    shown = {match[1] or match[2] for match in numbers if match}
    return "." if separator == "," else "".join(sorted(shown)) or (",." if separator == ";" else ".")


def _fact(name: str, unit: str, cell: str, marks: str) -> tuple[str, Any]:
    if "," in marks and (unit or name in DEVICE_FACTS or name in QUANTITIES) and (grouped := _THOUSANDS.match(cell)):
        if marks != ",":
            raise UsageError(f"{name}: the point in '{cell}' may mark decimals or thousands; write it without")
        cell = grouped[0].replace(".", "") + cell[grouped.end() :]
    return stated_fact(f"{name} ({unit})" if unit else name, cell)
