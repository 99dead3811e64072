"""Results as CSV, row by row as they come."""

import csv
import io
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, BinaryIO

import finfit


class CsvExporter(finfit.Exporter):
    """One row per result, with units in the headings and each value's errors beside it.

    A prediction with curves is written as those instead, in a form that finfit reads back.
    """

    name = "csv"
    title = "CSV"
    extensions = (".csv",)
    streams = True

    def write(self, results: Iterable[finfit.Result], file: BinaryIO) -> None:
        results = iter(results)
        first = next(results)
        if first.curves:
            file.writelines(_curve_lines([first, *results]))
            return
        table = finfit.ResultTable()
        written: list[Any] = []
        in_header = 0
        for result in chain([first], results):
            row = table.row(result)
            if len(table.labels) > len(written):
                written += [column for column in table.headers() if column not in written]
            if not in_header:
                in_header = len(written)
                file.write(_line(table.headers(units=True).values()))
            file.write(_line(row.get(column) for column in written))
            file.flush()
        if len(written) > in_header:
            _rewrite(file, written, table)


def _rewrite(file: BinaryIO, written: Sequence[Any], table: finfit.ResultTable) -> None:
    """Later results brought columns that the header lacks; they were put at the ends of the rows meanwhile."""
    headers = table.headers(units=True)
    positions = [written.index(column) for column in headers]
    with tempfile.TemporaryFile() as copy:
        file.seek(0)
        shutil.copyfileobj(file, copy)
        copy.seek(0)
        rows = csv.reader(io.TextIOWrapper(copy, encoding="utf-8", newline=""))
        next(rows)
        file.seek(0)
        file.truncate()
        file.write(_line(headers.values()))
        for row in rows:
            file.write(_encoded(row[position] if position < len(row) else "" for position in positions))


def _curve_lines(results: Sequence[finfit.Result]) -> Iterator[bytes]:
    first = results[0]
    yield f"# generated: by the model {first.method}\n# polarity: {first.device.polarity}\n".encode()
    for name, value in first.values.items():
        if value.value is not None and all(result.values.get(name) == value for result in results):
            yield f"# {name}: {value.value:.9g} {value.unit}".rstrip().encode() + b"\n"
    curves = [(result, curve) for result in results for curve in result.curves]
    names = dict.fromkeys(name for r, curve in curves for name in (*r.conditions, *curve.conditions, *curve.data))
    units = {name: unit for result in results for name, unit in result.units.items()}
    yield _line(f"{name} ({units[name]})" if units.get(name) else name for name in names)
    for result, curve in curves:
        columns = [curve[n].tolist() if n in curve else [result.conditions.get(n)] * len(curve) for n in names]
        yield from map(_line, zip(*columns, strict=True))


def _line(cells: Iterable[Any]) -> bytes:
    return _encoded(map(finfit.ResultTable.csv_cell, cells))


def _encoded(cells: Iterable[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue().encode(errors="replace")
