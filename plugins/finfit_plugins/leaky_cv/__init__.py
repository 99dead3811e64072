"""The capacitance of a leaky oxide from C-V curves at several frequencies."""

import finfit
from finfit_plugins.leaky_cv.extractor import LeakyCv
from finfit_plugins.leaky_cv.model import LeakyCapacitor


@finfit.hookimpl
def finfit_models() -> list[finfit.Model]:
    return [LeakyCapacitor()]


@finfit.hookimpl
def finfit_extractors() -> list[finfit.Extractor]:
    return [LeakyCv()]
