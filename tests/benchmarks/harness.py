"""What benchmarks share."""

import math
import subprocess
import sys
import time
from dataclasses import dataclass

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


def best_time(work, repeats=3):
    """The shortest of several runs, in seconds, after one that warms up."""
    work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def environment(name, *requirements):
    """The Python of a separate environment that holds a rival package. It is built on first use."""
    folder = ROOT / ".benchmark-envs" / name
    python = folder / "bin" / "python"
    if not (folder / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *requirements], check=True)
        (folder / "ready").touch()
    return python
