"""Reading: .mdm files against dmt-core, the cost of one small file, and growth with size."""

import subprocess
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import finfit
from finfit.reading.files import FileRef, find_files
from finfit.reading.load import read_file
from finfit.registry import default_registry
from tests.benchmarks.harness import Figure, best_time, environment
from tests.support import SHARED

# Prints the time of one pass for each line that it is sent, so that both sides can take turns.
RIVAL = """
import sys, time
from DMT.core import read_mdm
print("ready", flush=True)
for _ in sys.stdin:
    started = time.process_time()
    for path in sys.argv[1:]:
        read_mdm(path)
    print(time.process_time() - started, flush=True)
"""


def read_all(refs):
    registry = default_registry()
    options = finfit.ReadOptions({}, registry.quantities())
    for ref in refs:
        assert not read_file(ref, options, registry).problem


def processor_time(refs):
    started = time.process_time()
    read_all(refs)
    return time.process_time() - started


def family(points, curves):
    v_d, v_g = np.meshgrid(np.linspace(0, 1.2, points // curves), np.linspace(0.5, 1.2, curves))
    rows = zip(v_g.ravel(), v_d.ravel(), (1.234e-4 * v_g * np.tanh(v_d)).ravel(), strict=True)
    return ("Vg (V),Vd (V),Id (A)\n" + "".join(f"{g:.6f},{d:.6f},{i:.6e}\n" for g, d, i in rows)).encode()


def against_dmt(folder):
    paths = sorted((SHARED / "measured" / folder).glob("*.mdm"))
    refs, _ = find_files(paths)
    command = [environment("dmt", "dmt-core"), "-c", RIVAL, *paths]
    ours, theirs = [], []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as rival:
        while (line := rival.stdout.readline()).strip() != "ready":
            assert line, "dmt-core did not start"
        for _ in range(9):
            ours.append(processor_time(refs))
            print(file=rival.stdin, flush=True)
            theirs.append(float(rival.stdout.readline()))
    yield Figure(f"{folder}: one file to described sweeps", 1e3 * min(ours) / len(paths), "ms")
    yield Figure(f"{folder}: times as fast as dmt-core's read_mdm", min(theirs) / min(ours), at_least=2)


def growth():
    seconds, peaks = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        for points in (100_000, 1_000_000):
            (path := Path(folder, f"{points}.csv")).write_bytes(family(points, 100))
            seconds[points] = best_time(lambda path=path: finfit.read(path), repeats=1)
            tracemalloc.start()
            assert sum(map(len, finfit.read(path))) == points
            peaks[points] = tracemalloc.get_traced_memory()[1] / 2**20
            tracemalloc.stop()
            yield Figure(f"{points:,} points: time", seconds[points], "s")
            yield Figure(f"{points:,} points: peak memory", peaks[points], "MB")
    yield Figure("time for ten times the points", seconds[1_000_000] / seconds[100_000], "×", at_most=15)
    yield Figure("memory for ten times the points", peaks[1_000_000] / peaks[100_000], "×", at_most=12)


def run():
    if SHARED.is_dir():
        yield from against_dmt("ihp/nmos")
        yield from against_dmt("sky130/nfet_01v8")
    data = family(100, 4)
    refs = [FileRef(f"W120L240_{number}_idvd.csv", "lot", len(data), data) for number in range(500)]
    yield Figure("one CSV of 100 rows", 1e3 * min(processor_time(refs) for _ in range(5)) / len(refs), "ms")
    yield from growth()
