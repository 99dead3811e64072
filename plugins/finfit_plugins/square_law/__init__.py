"""The square law with channel-length modulation, and the test of how k_N scales."""

import finfit
from finfit_plugins.square_law.extractor import SquareLawFit
from finfit_plugins.square_law.model import SquareLaw
from finfit_plugins.square_law.scaling import KnScaling


@finfit.hookimpl
def finfit_models() -> list[finfit.Model]:
    return [SquareLaw()]


@finfit.hookimpl
def finfit_extractors() -> list[finfit.Extractor]:
    return [SquareLawFit(), KnScaling()]
