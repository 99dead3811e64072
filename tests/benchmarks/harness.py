"""What benchmarks share."""

import json
import math
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from tests.support import ROOT


@dataclass(frozen=True)
class Figure:
    """A measured number, with the target that it has to meet, if any."""

    label: str
    value: float
    unit: str = ""
    at_least: float = -math.inf
    at_most: float = math.inf

    @property
    def met(self):
        return self.at_least <= self.value <= self.at_most

    def __str__(self):
        limits = [
            f"{sign} {limit:g}" for sign, limit in (("≥", self.at_least), ("≤", self.at_most)) if abs(limit) < math.inf
        ]
        verdict = f"  (target {', '.join(limits)}: {'met' if self.met else 'MISSED'})" if limits else ""
        return f"{self.label}: {self.value:.4g} {self.unit}".rstrip() + verdict


def timed(work, *arguments):
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def best_time(work, repeats=3):
    """The shortest of several runs, in seconds, after one that warms up."""
    work()
    return min(timed(work) for _ in range(repeats))


def in_turns(timers, items, rounds):
    """For each timer, its shortest time on each item. A timer takes an item and returns seconds.

    They take turns item by item, so that all meet the same machine however its speed drifts.
    """
    return np.min([[[timer(item) for timer in timers] for item in items] for _ in range(rounds)], axis=0).T


_SERVE = """
import json, sys, time
for line in sys.stdin:
    item = json.loads(line)
    started = time.perf_counter()
    work(item)
    print("seconds", time.perf_counter() - started, flush=True)
"""


@contextmanager
def rival(python, source):
    """A timer for the function `work(item)` that `source` defines, run by another environment's Python."""
    with subprocess.Popen(
        [python, "-c", source + _SERVE], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=ROOT
    ) as process:

        def timer(item):
            print(json.dumps(item), file=process.stdin, flush=True)
            return float(next(line for line in process.stdout if line.startswith("seconds ")).split()[1])

        yield timer


def environment(name, *requirements):
    """The Python of a separate environment that holds a rival package. It is built on first use."""
    folder = ROOT / ".benchmark-envs" / name
    python = folder / "bin" / "python"
    if not (folder / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *requirements], check=True)
        (folder / "ready").touch()
    return python
