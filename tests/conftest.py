import json
import os
from dataclasses import dataclass

import pytest
from hypothesis import settings

from finfit.cli import main
from finfit.host.registry import PLUGIN_DIR_VARIABLE

# For the processes that tests start: they run side by side, and their own threads would only get in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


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
