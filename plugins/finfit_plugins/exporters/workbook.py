"""Results as an Excel workbook."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import finfit


class WorkbookExporter(finfit.Exporter):
    """A sheet per method with units and errors, and a sheet of settings, versions and file checksums."""

    name = "excel"
    title = "Excel"
    extensions = (".xlsx",)

    def write(self, results: Iterable[finfit.Result], file: BinaryIO) -> None:
        import xlsxwriter

        by_method: dict[str, list[finfit.Result]] = {}
        for result in results:
            by_method.setdefault(result.method, []).append(result)
        # Text stays text, whatever it looks like.
        with xlsxwriter.Workbook(file, {"strings_to_formulas": False, "strings_to_urls": False}) as workbook:
            for method, own in by_method.items():
                table = finfit.ResultTable()
                rows = [table.row(result) for result in own]
                headers = table.headers(units=True)
                cells = ([row.get(column) for column in headers] for row in rows)
                _add_sheet(workbook, method, list(headers.values()), cells)
            provenance = (_provenance(result) for own in by_method.values() for result in own)
            headings = ["method", "device", "conditions", "version", "settings", "sources (SHA-256)"]
            _add_sheet(workbook, "How it was made", headings, provenance)


def _provenance(result: finfit.Result) -> list[str]:
    return [
        result.method,
        result.device.name,
        result.conditions_text,
        result.info.version,
        "; ".join(f"{name} = {value}" for name, value in result.settings.items() if value is not None),
        "; ".join(f"{name} ({digest})" for name, digest in result.sources.items()),
    ]


def _add_sheet(workbook: Any, title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    title = re.sub(r"[^\w -]", "_", title)[:27]
    taken = title.lower() in (sheet.name.lower() for sheet in workbook.worksheets())
    sheet = workbook.add_worksheet(f"{title} {len(workbook.worksheets())}" if taken else title)
    last = 0
    for last, row in enumerate((headings, *rows)):
        style = None if last else workbook.add_format({"bold": True})
        for column, cell in enumerate(row):
            # write() would still take "{=…}" for an array formula.
            (sheet.write_string if isinstance(cell, str) else sheet.write)(last, column, cell, style)
    sheet.freeze_panes(1, 2)
    sheet.autofilter(0, 0, last, len(headings) - 1)
    sheet.autofit(300)
