"""The records of an EasyEXPERT file: each test's settings, and its rows of data."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import finfit
from finfit_plugins.readers.table.cells import is_number, read_number
from finfit_plugins.readers.table.sheets import Sheet
from finfit_plugins.readers.table.vocabulary import plain

_TAGS = ("testparameter", "dutparameter", "metadata", "analysissetup")
_DATA_TAGS = ("dataname", "dataunit", "datavalue")
_TITLES = {"setuptitle", "classictestname", "applicationtestname", "testdate", "testtime", "deviceid", "count"}
_TITLES |= {"flags", "remarks", "primitivetest", "applicationtest", "dimension1", "dimension2"}


@dataclass
class Record:
    """`settings` are by their key in lower case; `parameters` are an application test's."""

    sheet: Sheet
    settings: dict[str, list[str]] = field(default_factory=dict)
    parameters: dict[str, str] = field(default_factory=dict)
    rows: list[int] = field(default_factory=list)
    tagged: bool = False

    def text(self, key: str, at: int = 0) -> str:
        values = self.settings.get(key, ())
        return values[at] if at < len(values) else ""

    def number(self, text: str, unit: str = "") -> float | None:
        with suppress(finfit.UsageError):
            return read_number(text, unit, self.sheet.decimal)
        return None


def records(sheet: Sheet) -> Iterator[Record]:
    record, names = Record(sheet), []
    bare = () if sheet.first_edition else ("name", "value")  # An application test's parameters, with no tag.
    for row, line in enumerate(sheet.lines):
        first = sheet.split(line)[:1]
        tag = first[0].strip().lower().replace(" ", "") if first else ""
        if tag in _DATA_TAGS:
            if not record.tagged:
                record.rows, record.tagged = [], True
            record.rows.append(row)
        elif tag in _TAGS or tag in _TITLES or tag in bare or ("." in tag and tag[0].isalpha() and not is_number(tag)):
            cells = sheet.cells(row)
            if record.rows and tag == "setuptitle":
                yield record
                record = Record(sheet)
            key, *values = (cells[1:] if tag in _TAGS else [tag, *cells[1:]]) or [""]
            if key.lower() == "name":
                names = values
            elif key.lower() == "value":
                record.parameters.update(zip(map(plain, names), values, strict=False))
            else:
                record.settings[key.lower()] = values
        elif not record.tagged:
            record.rows.append(row)
    yield record
