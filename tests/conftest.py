import gc
import json
import os
from dataclasses import dataclass

import pytest
from hypothesis import settings

from finfit.cli import main
from finfit.host.registry import PLUGIN_DIR_VARIABLE
from tests.support import METHOD_NEEDS

# For the processes that tests start: they run side by side, and their own threads would only get in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Else each of them compiles all of finfit again.
gc.set_threshold(100_000)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


_OVER_ALL_METHODS = ("test_built_in_plugin_conforms", "test_every_method_runs_on_its_sample_and_is_drawn")


def pytest_collection_modifyitems(items):
    for item in items:
        for method, mark in METHOD_NEEDS.items():
            if item.name in (f"{test}[{method}]" for test in _OVER_ALL_METHODS):
                item.add_marker(mark)


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process: `cli("fit", "square_law", path, "--json").json`."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        os.environ.pop(PLUGIN_DIR_VARIABLE, None)
        return Ran(stopped.value.code or 0, *capsys.readouterr())

    return run
