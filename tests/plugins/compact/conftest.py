from functools import cache

import pytest

import finfit
from tests.support import METHOD_NEEDS, SAMPLES

_OVER_ALL_METHODS = ("test_built_in_plugin_conforms", "test_every_method_runs_on_its_sample_and_is_drawn")


def pytest_collection_modifyitems(items):
    for item in items:
        for method, mark in METHOD_NEEDS.items():
            if item.name in (f"{test}[{method}]" for test in _OVER_ALL_METHODS):
                item.add_marker(mark)


@cache
def _sample_fit(method):
    sweeps = list(finfit.read(SAMPLES / {"bsim4": "card_planar", "bsim_cmg": "card_fins"}[method]))
    return sweeps, finfit.fit(method, sweeps, {"starts": 1})


@pytest.fixture
def sample_fit():
    """A method's sample and its results, fitted once."""
    return _sample_fit
