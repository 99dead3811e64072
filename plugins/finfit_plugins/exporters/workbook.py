"""Results as an Excel workbook."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, BinaryIO

import finfit

_LONGEST_TEXT = 32_000


class WorkbookExporter(finfit.Exporter):
    """The summary, a sheet per method with units and errors, and sheets of settings, versions and file checksums."""

    name = "excel"
    title = "Excel"
    extensions = (".xlsx",)
    takes_options = True

    def write(
        self, results: Iterable[finfit.Result], file: BinaryIO, options: finfit.ExportOptions | None = None
    ) -> None:
        import xlsxwriter

        results, by_method = list(results), dict[str, list[finfit.Result]]()
        for result in results:
            by_method.setdefault(result.method, []).append(result)
        summary = finfit.Summary([result for result in results if result.sources], options.limits if options else None)
        overflow: list[tuple[str, str]] = []
        # Text stays text, whatever it looks like.
        with xlsxwriter.Workbook(file, {"strings_to_formulas": False, "strings_to_urls": False}) as workbook:
            add_sheet = partial(_add_sheet, workbook, overflow)
            if summary:
                headings, cells = summary.table()
                sheet = add_sheet("Summary", headings, cells)
                for row, text in enumerate((summary.headline, *summary.notes), len(summary) + 2):
                    sheet.write_string(row, 0, text)
            for method, own in by_method.items():
                table = finfit.ResultTable()
                rows = [table.row(result) for result in own]
                headers = table.headers(units=True)
                add_sheet(method, list(headers.values()), ([row.get(column) for column in headers] for row in rows))
            headings = ["method", "device", "conditions", "version", "settings", "sources (SHA-256)"]
            add_sheet(
                "How it was made", headings, (_provenance(result) for own in by_method.values() for result in own)
            )
            if sources := {name: digest for result in results for name, digest in result.sources.items()}:
                add_sheet("Files", ["file", "SHA-256"], sources.items())
            if overflow:
                add_sheet("Long texts", ["cell", "text"], list(overflow))


def _provenance(result: finfit.Result) -> list[str]:
    return [
        result.method,
        result.device.name,
        result.conditions_text,
        result.info.version,
        "; ".join(f"{name} = {value}" for name, value in result.settings.items() if value is not None),
        "; ".join(f"{name} ({digest})" for name, digest in result.sources.items()),
    ]


def _add_sheet(
    workbook: Any, overflow: list[tuple[str, str]], title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]
) -> Any:
    """A text that is too long for a cell goes to `overflow` in parts, since Excel would cut it."""
    from xlsxwriter.utility import xl_rowcol_to_cell

    title = re.sub(r"[^\w -]", "_", title)[:27]
    taken = title.lower() in (sheet.name.lower() for sheet in workbook.worksheets())
    sheet = workbook.add_worksheet(f"{title} {len(workbook.worksheets())}" if taken else title)
    last = 0
    for last, row in enumerate((headings, *rows)):
        style = None if last else workbook.add_format({"bold": True})
        for column, cell in enumerate(row):
            if isinstance(cell, str) and len(cell) > _LONGEST_TEXT:
                place = f"{sheet.name}!{xl_rowcol_to_cell(last, column)}"
                overflow += [(place, part) for part in textwrap.wrap(cell, _LONGEST_TEXT, break_on_hyphens=False)]
                cell = f"Too long for a cell: see {place} on the sheet Long texts."
            # write() would still take "{=…}" for an array formula.
            (sheet.write_string if isinstance(cell, str) else sheet.write)(last, column, cell, style)
    sheet.freeze_panes(1, 2)
    sheet.autofilter(0, 0, last, len(headings) - 1)
    sheet.autofit(300)
    return sheet
