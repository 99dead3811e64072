"""`finfit fit square_law LOT -o out.csv` as a whole command, start-up included."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from tests.benchmarks.harness import Figure
from tests.benchmarks.lot_files import write_lot


def measure(lot, jobs):
    """Seconds, and the peak memory of the command and its workers together in MB."""
    output = lot.with_suffix(".csv")
    command = [sys.executable, "-m", "finfit", "fit", "square_law", lot, "--jobs", str(jobs), "-o", output]
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stderr=subprocess.DEVNULL)
    while True:
        with suppress(psutil.Error):
            peak = max(peak, sum(one.memory_info().rss for one in (process, *process.children(recursive=True))))
        with suppress(psutil.TimeoutExpired):
            assert process.wait(0.25) == 0
            break
    seconds = time.perf_counter() - started
    assert len(output.read_text().splitlines()) == 1 + len(list(lot.iterdir()))
    return seconds, peak / 1e6


def run():
    with tempfile.TemporaryDirectory() as folder:
        small, large = (write_lot(Path(folder, f"lot{devices}"), devices) for devices in (1000, 10_000))
        # In turns, so that a slow minute of the machine does not fall on one side alone.
        turns = [[measure(lot, jobs) for lot, jobs in ((small, 1), (large, 1), (large, 2))] for _ in range(3)]
    (few, few_memory), (many, memory), (shared, shared_memory) = map(min, zip(*turns, strict=True))
    yield Figure("1,000 devices on one core", few, "s")
    yield Figure("10,000 devices on one core", many, "s")
    yield Figure("10,000 devices on two cores", shared, "s")
    yield Figure("10,000 over 1,000", many / few, "×", at_most=11)
    yield Figure("two cores over one", many / shared, "×", at_least=1.6)
    yield Figure("memory at 1,000", few_memory, "MB")
    yield Figure("memory at 10,000", memory, "MB", at_most=1000)
    yield Figure("memory at 10,000 with two workers", shared_memory, "MB", at_most=1000)
