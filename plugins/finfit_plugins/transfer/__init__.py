"""The figures that are read off transfer curves."""

import finfit
from finfit_plugins.transfer.extractor import Transfer


@finfit.hookimpl
def finfit_extractors() -> list[finfit.Extractor]:
    return [Transfer()]
