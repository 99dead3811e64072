"""Industry compact models and their cards."""

from typing import Any

import finfit
from finfit_plugins.compact.extractor import Bsim4, BsimCmg
from finfit_plugins.compact.sources import users_files
from finfit_plugins.compact.users_model import model_class


@finfit.hookimpl
def finfit_extractors() -> list[finfit.Extractor]:
    return [BsimCmg(), Bsim4()]


@finfit.hookimpl
def finfit_models() -> list[Any]:
    return [model_class(path) for path in users_files(".va", ".osdi")]
