"""Physical parameters with honest error bars from transistor and capacitor measurements.

The names here are the public API, for programs and for plugins. The modules below are not.
"""

from finfit.curve_plots import curve_plots
from finfit.declarations import Parameter, Quantity, Sample, Setting
from finfit.device import Device
from finfit.errors import FinfitError, NotApplicable, Problem, ReadError, Rejected, UsageError
from finfit.exporter import Exporter
from finfit.extractor import Extractor, Finding
from finfit.fitting.fit import Fit, least_squares
from finfit.fitting.shared import shared_least_squares
from finfit.frozen import Array
from finfit.hookspecs import PLUGIN_API, hookimpl, require_api
from finfit.lmfit_adapter import from_lmfit
from finfit.model import Model, Preset
from finfit.plot import Plot, Surface, Trace
from finfit.predicting.monte_carlo import monte_carlo
from finfit.predicting.predict import predict
from finfit.predicting.solve import solve
from finfit.quantities import quantity
from finfit.reader import Preview, Reader, ReadOptions, Source
from finfit.reading.load import Dataset, read
from finfit.reading.split import split_sweeps
from finfit.registry import Registry
from finfit.result import Result, Value
from finfit.results import Results
from finfit.running.fit import fit
from finfit.running.job import group_by_device, shared_facts
from finfit.settings import Settings
from finfit.studies.study import Study
from finfit.sweep import Sweep, curve_names, describe_conditions, group_sweeps, join_columns
from finfit.table import ResultTable
from finfit.units import convert, format_number, parse_number

__all__ = [
    "PLUGIN_API",
    "Array",
    "Dataset",
    "Device",
    "Exporter",
    "Extractor",
    "Finding",
    "FinfitError",
    "Fit",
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
    "require_api",
    "shared_facts",
    "shared_least_squares",
    "solve",
    "split_sweeps",
]
