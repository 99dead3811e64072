"""Results as tables and as a report."""

import finfit
from finfit_plugins.exporters.csv_table import CsvExporter
from finfit_plugins.exporters.json_file import JsonExporter
from finfit_plugins.exporters.report import ReportExporter
from finfit_plugins.exporters.workbook import WorkbookExporter


@finfit.hookimpl
def finfit_exporters() -> list[finfit.Exporter]:
    return [CsvExporter(), WorkbookExporter(), ReportExporter(), JsonExporter()]
