from functools import cache

import pytest

import finfit
from tests.support import SAMPLES


@cache
def _sample_fit(method):
    sweeps = list(finfit.read(SAMPLES / {"bsim4": "card_planar", "bsim_cmg": "card_fins"}[method]))
    return sweeps, finfit.fit(method, sweeps, {"starts": 1})


@pytest.fixture
def sample_fit():
    """A method's sample and its results, fitted once."""
    return _sample_fit
