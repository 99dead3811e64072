"""The MOS capacitor, a transistor's gate-to-channel curve and the junction."""

import finfit
from finfit_plugins.mos_cv.extractor import MosCv
from finfit_plugins.mos_cv.model import MosCapacitor


@finfit.hookimpl
def finfit_models() -> list[finfit.Model]:
    return [MosCapacitor()]


@finfit.hookimpl
def finfit_extractors() -> list[finfit.Extractor]:
    return [MosCv()]
