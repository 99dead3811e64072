"""Industry compact models and their cards."""

import finfit


@finfit.hookimpl
def finfit_extractors() -> list[finfit.Extractor]:
    return []
