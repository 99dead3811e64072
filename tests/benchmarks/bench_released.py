"""Whole commands on the measured IHP lot, on one core with start-up, against the release b3c9e96."""

import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.harness import Figure, environment, in_turns, timed
from tests.support import ROOT, SHARED

RELEASE = "b3c9e96"
LOT = SHARED / "measured/ihp/nmos"


def released():
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "archive", "-o", source := Path(folder, "finfit.tar.gz"), RELEASE], cwd=ROOT, check=True)
        return environment(f"finfit-{RELEASE}", source)


def command(python, method):
    arguments = [python, "-P", "-m", "finfit", "fit", method, LOT, "--jobs", "1", "--json"]
    return subprocess.run(arguments, capture_output=True, check=True).stdout


def run():
    pythons = (released(), sys.executable)
    timers = [partial(timed, command, python) for python in pythons]
    for method, then, now in zip(("transfer", "all"), *in_turns(timers, ("transfer", "all"), 2), strict=True):
        yield Figure(f"{method}, released", then, "s")
        yield Figure(f"{method}, now", now, "s")
        yield Figure(f"{method}, speed-up", then / now, "×", at_least=4)
    ran = [{result["method"] for result in json.loads(command(python, "all"))["results"]} for python in pythons]
    yield Figure("methods that ran then and not now", len(ran[0] - ran[1]), at_most=0)
