"""Results as tables and as a report."""

import finfit
from finfit_plugins.exporters.csv_table import CsvExporter
from finfit_plugins.exporters.json_file import JsonExporter


@finfit.hookimpl
def finfit_exporters() -> list[finfit.Exporter]:
    return [CsvExporter(), JsonExporter()]
