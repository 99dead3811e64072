"""A charge-based model of the drain current in all regions."""

import finfit
from finfit_plugins.ekv.extractor import EkvFit
from finfit_plugins.ekv.model import Ekv


@finfit.hookimpl
def finfit_models() -> list[finfit.Model]:
    return [Ekv()]


@finfit.hookimpl
def finfit_extractors() -> list[finfit.Extractor]:
    return [EkvFit()]
