"""devices.csv: the user's facts about the files beside it."""

import csv
import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Any

from finfit.base.errors import UsageError
from finfit.base.quantities import DEVICE_FACTS, QUANTITIES
from finfit.base.text import decode
from finfit.host.reader import Source

FILE_NAME = "devices.csv"
_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|[_/ ]\s*([nuµμm]m|[nuµμmc]m\^?[2²]))?", re.I | re.S)
_SPELLINGS = {
    "file": "file filename files path source pattern glob",
    "name": "name device devicename dut",
    "polarity": "polarity type",
    "width": "width w wfin finwidth",
    "length": "length l lg gatelength channellength",
    "height": "height h hfin finheight",
    "fins": "fins nfin nfins",
    "multiplier": "multiplier m mult",
    "temperature": "temperature temp",
    **{name: name.replace("_", "") for name in ("gates", "area", *QUANTITIES) if name != "temperature"},
}
_MEANINGS = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_POLARITY = re.compile(r"([np])(?:[-_ ]?(?:type|mos|fet|mosfet|finfet|channel))?", re.I)

_Row = tuple[int, dict[str, Any]]


@dataclass
class DeviceTable:
    """Rows by what they match, in lower case. `fault` is the first thing that had to be passed over."""

    by_file: dict[str, list[_Row]] = field(default_factory=dict)
    by_device: dict[str, list[_Row]] = field(default_factory=dict)
    patterns: list[tuple[str, bool, _Row]] = field(default_factory=list)
    fault: str = ""

    def facts(self, path: str, device: str) -> dict[str, Any]:
        """Patterns first and exact names after, each from the top down, so that the later row wins."""
        path, device = path.lower(), device.lower()
        name = path.rpartition("/")[2]
        files = {path, name, path.rpartition(".")[0], name.rpartition(".")[0], *path.split("/")[:-1]} - {""}
        rows = [
            row
            for pattern, of_file, row in self.patterns
            if any(fnmatchcase(text, pattern) for text in (files if of_file else {device, *files}))
        ]
        exact = [row for text in files for row in self.by_file.get(text, ())]
        exact += [row for text in {device, *files} for row in self.by_device.get(text, ())]
        merged: dict[str, Any] = {}
        for _, facts in (*rows, *sorted(exact, key=lambda row: row[0])):
            merged |= facts
        return merged


def stated_in_tables(source: Source, device: str) -> dict[str, Any]:
    """What the tables in the file's folder and above it say; the nearest wins."""
    facts: dict[str, Any] = {}
    for key in sorted(source.beside, key=len, reverse=True):
        if key.rpartition("/")[2].lower() == FILE_NAME:
            path = "/".join(source.name.split("/")[-1 - key.count("../") :])
            facts |= read_device_table(source.beside[key]).facts(path, device)
    return facts


@lru_cache(maxsize=16)
def read_device_table(data: bytes) -> DeviceTable:
    table = DeviceTable()
    lines = decode(data).split("\n")
    for start, line in enumerate(lines[:50]):
        separator = max(",;\t", key=line.count)
        headings = [_heading(cell) for cell in line.replace('"', "").split(separator)]
        if len(headings) > 1 and not line.startswith("#") and {"file", "name"} & {name for name, _ in headings}:
            rows = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True)
            try:
                headings = [_heading(cell) for cell in next(rows)]
                for row in rows:
                    cells = [cell.strip() for cell in row]
                    if rows.line_num == 2 and _is_units(headings, cells):
                        headings = [
                            (h[0], cell.strip("()[]-") or h[1]) for h, cell in zip(headings, cells, strict=True)
                        ]
                    else:
                        _add_row(table, headings, cells, start + rows.line_num)
            except csv.Error as error:
                table.fault = table.fault or f"line {start + rows.line_num} and those below were passed over: {error}"
            return table
    table.fault = "it was passed over, because it is not a table with a column called file or device"
    return table


def _heading(text: str) -> tuple[str, str]:
    match = _HEADING.fullmatch(text.strip()[:200])
    assert match
    name = re.sub(r"\W+", "_", match[1].lower()).strip("_")
    return _MEANINGS.get(name.replace("_", ""), name), match[2] or match[3] or ""


def _is_units(headings: list[tuple[str, str]], cells: list[str]) -> bool:
    """A row that names no file or device."""
    keys = [cell for (name, _), cell in zip(headings, cells, strict=False) if name in ("file", "name")]
    return len(cells) == len(headings) and not "".join(keys).strip("()[]-")


def _add_row(table: DeviceTable, headings: list[tuple[str, str]], cells: list[str], line: int) -> None:
    if not any(cells) or cells[0].startswith("#"):
        return
    if any(cells[len(headings) :]):
        table.fault = table.fault or f"line {line} was passed over, because it has more cells than there are headings"
        return
    facts: dict[str, Any] = {}
    for (name, unit), cell in zip(headings, cells, strict=False):
        if name and cell:
            try:
                facts[name] = cell if name in ("file", "name") else _value(name, cell, unit)
            except UsageError as error:
                table.fault = table.fault or f"a cell on line {line} was passed over: {error}"
    of_file = "file" in facts
    key = facts.pop("file" if of_file else "name", "").lower().replace("\\", "/").removeprefix("./").rstrip("/")
    (table.by_file if of_file else table.by_device).setdefault(key, []).append((line, facts))
    if re.search(r"[*?\[]", key):
        table.patterns.append((key, of_file, (line, facts)))


def _value(name: str, cell: str, unit: str) -> Any:
    if name == "polarity" and (match := _POLARITY.fullmatch(cell)):
        cell = match[1]
    declared = DEVICE_FACTS.get(name) or QUANTITIES.get(name)
    if re.match(r"[-+]?\d+,\d", cell) and (declared or unit):
        if re.match(r"[-+]?[1-9]\d{0,2},\d{3}(?!\d)", cell):
            raise UsageError(f"{name}: the comma in '{cell}' may mark decimals or thousands; write a point or nothing")
        cell = cell.replace(",", ".", 1)
    if unit not in ("", "1", "-") and re.fullmatch(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?", cell):
        cell = f"{cell} {unit}"
    return declared.parse(cell) if declared else cell
