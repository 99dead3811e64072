"""`finfit summary LOT -o out.csv` as a whole command, start-up included."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from tests.benchmarks.harness import Figure
from tests.benchmarks.lot_files import write_lot


class Run(NamedTuple):
    seconds: float
    parent_seconds: float
    all_seconds: float
    megabytes: float
    table: str


def measure(lot, *options):
    """Memory is the peak of the command and its workers together. The other two times are the processor's."""
    output = lot.with_suffix(".csv")
    started, peak, spent = time.perf_counter(), 0, {}
    command = [sys.executable, "-m", "finfit", "summary", lot, *options, "-o", output]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while True:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(one.memory_info().rss for one in family))
            spent |= {one.pid: sum(one.cpu_times()[:2]) for one in family}
        with suppress(psutil.TimeoutExpired):
            assert process.wait(0.25) == 0
            break
    seconds, table = time.perf_counter() - started, output.read_text()
    assert len(table.splitlines()) == 1 + len(list(lot.iterdir()))
    return Run(seconds, spent[process.pid], sum(spent.values()), peak / 1e6, table)


def on_cluster(lot):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        2, threads_per_worker=1, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
    ) as cluster:
        return measure(lot, "--scheduler", cluster.scheduler_address)


def run():
    with tempfile.TemporaryDirectory() as folder:
        small, large = (write_lot(Path(folder, f"lot{devices}"), devices) for devices in (5000, 50_000))
        # The small lot before and after, so that a slow minute of the machine does not fall on one side alone.
        before, many, after = (measure(lot, "--jobs", "1") for lot in (small, large, small))
        shared, cluster = measure(small, "--jobs", "2"), on_cluster(small)
    few = (before.seconds + after.seconds) / 2
    yield Figure("5,000 devices on one core", few, "s")
    yield Figure("50,000 devices on one core", many.seconds, "s")
    yield Figure("50,000 over 5,000", many.seconds / few, "×", at_most=11)
    yield Figure("the same in processor time", 2 * many.all_seconds / (before.all_seconds + after.all_seconds), "×")
    yield Figure("memory at 50,000", many.megabytes, "MB", at_most=1000)
    yield Figure("two cores over one, at 5,000", few / shared.seconds, "×")
    yield Figure("the parent's share of the processor time", shared.parent_seconds / shared.all_seconds)
    yield Figure(
        "tables that differ, on two cores or on Dask", len({before.table, shared.table, cluster.table}) - 1, at_most=0
    )
