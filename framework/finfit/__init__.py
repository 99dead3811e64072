"""Physical parameters with honest error bars from transistor and capacitor measurements.

The names here are the public API, for programs and for plugins. The modules below are not.
"""

from finfit.base import startup as _startup  # noqa: F401 (before anything imports NumPy)
from finfit.base.declarations import Parameter, Quantity, Sample, Setting
from finfit.base.errors import FinfitError, NotApplicable, Problem, ReadError, Rejected, UsageError
from finfit.base.frozen import Array
from finfit.base.quantities import quantity
from finfit.base.units import convert, format_number, parse_number
from finfit.comparing.summary import Summary, summary
from finfit.data.device import Device
from finfit.data.grouping import group_by_device, shared_facts
from finfit.data.sweep import Sweep, curve_names, describe_conditions, group_sweeps, join_columns
from finfit.fitting.curve_plots import curve_plots
from finfit.fitting.engine import LOSS, Fit, least_squares
from finfit.fitting.settings import Settings
from finfit.fitting.shared import shared_least_squares
from finfit.host.exporter import Exporter, ExportOptions
from finfit.host.extractor import Extractor, Finding
from finfit.host.hookspecs import PLUGIN_API, hookimpl, require_api
from finfit.host.lmfit_adapter import from_lmfit
from finfit.host.model import Model, Preset
from finfit.host.reader import Preview, Reader, ReadOptions, Source
from finfit.host.registry import Registry
from finfit.predicting.monte_carlo import monte_carlo
from finfit.predicting.predict import predict
from finfit.predicting.solve import solve
from finfit.reading.load import Dataset, read
from finfit.reading.split import split_sweeps
from finfit.results.collection import Results
from finfit.results.flags import Flag
from finfit.results.plot import Plot, Surface, Trace
from finfit.results.result import Result
from finfit.results.table import ResultTable
from finfit.results.value import Value
from finfit.running.methods import fit
from finfit.running.progress import report_progress
from finfit.studies.study import Study

__all__ = [
    "LOSS",
    "PLUGIN_API",
    "Array",
    "Dataset",
    "Device",
    "ExportOptions",
    "Exporter",
    "Extractor",
    "Finding",
    "FinfitError",
    "Fit",
    "Flag",
    "Model",
    "NotApplicable",
    "Parameter",
    "Plot",
    "Preset",
    "Preview",
    "Problem",
    "Quantity",
    "ReadError",
    "ReadOptions",
    "Reader",
    "Registry",
    "Rejected",
    "Result",
    "ResultTable",
    "Results",
    "Sample",
    "Setting",
    "Settings",
    "Source",
    "Study",
    "Summary",
    "Surface",
    "Sweep",
    "Trace",
    "UsageError",
    "Value",
    "convert",
    "curve_names",
    "curve_plots",
    "describe_conditions",
    "fit",
    "format_number",
    "from_lmfit",
    "group_by_device",
    "group_sweeps",
    "hookimpl",
    "join_columns",
    "least_squares",
    "monte_carlo",
    "parse_number",
    "predict",
    "quantity",
    "read",
    "report_progress",
    "require_api",
    "shared_facts",
    "shared_least_squares",
    "solve",
    "split_sweeps",
    "summary",
]
