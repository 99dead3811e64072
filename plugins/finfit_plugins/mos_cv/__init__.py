"""The plain MOS capacitor."""

import finfit
from finfit_plugins.mos_cv.extractor import MosCv


@finfit.hookimpl
def finfit_extractors() -> list[finfit.Extractor]:
    return [MosCv()]
