"""Oxide thickness, fin height and fin doping from the gate-to-channel C-V curves of a back-biased SOI fin."""

import finfit
from finfit_plugins.soi_cv.closed_forms import SoiCv
from finfit_plugins.soi_cv.model import SoiFilm
from finfit_plugins.soi_cv.whole_curve import SoiCvFit


@finfit.hookimpl
def finfit_models() -> list[finfit.Model]:
    return [SoiFilm()]


@finfit.hookimpl
def finfit_extractors() -> list[finfit.Extractor]:
    return [SoiCv(), SoiCvFit()]
