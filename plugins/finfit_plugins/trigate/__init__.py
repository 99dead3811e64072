"""The 3-D Poisson model of tri-gate and double-gate fins, and its fit across devices."""

import finfit
from finfit_plugins.trigate.extractor import TrigateFit
from finfit_plugins.trigate.model import Trigate


@finfit.hookimpl
def finfit_models() -> list[finfit.Model]:
    return [Trigate()]


@finfit.hookimpl
def finfit_extractors() -> list[finfit.Extractor]:
    return [TrigateFit()]
