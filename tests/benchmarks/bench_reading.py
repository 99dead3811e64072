"""Reading: .mdm files against dmt-core, the cost of one small file, and growth with size."""

import math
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
from finfit_plugins.readers.mdm import MdmReader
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


def processor_time(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def family(points, curves):
    v_d, v_g = np.meshgrid(np.linspace(0, 1.2, points // curves), np.linspace(0.5, 1.2, curves))
    rows = zip(v_g.ravel(), v_d.ravel(), (1.234e-4 * v_g * np.tanh(v_d)).ravel(), strict=True)
    return ("Vg (V),Vd (V),Id (A)\n" + "".join(f"{g:.6f},{d:.6f},{i:.6e}\n" for g, d, i in rows)).encode()


def against_dmt(pattern):
    """read_mdm makes one flat table. Its counterpart is the reader; the host then adds hashes, names and facts."""
    paths = sorted((SHARED / "measured").glob(pattern))
    refs, _ = find_files(path for path in paths if "nmosHV~Cox" not in path.name)  # That one is all zeros.
    reader, options = MdmReader(), finfit.ReadOptions()
    command = [environment("dmt", "dmt-core"), "-c", RIVAL, *(ref.content for ref in refs)]
    alone, hosted, theirs = [], [], []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as rival:
        while (line := rival.stdout.readline()).strip() != "ready":
            assert line, "dmt-core did not start"
        for _ in range(9):
            alone.append(processor_time(lambda: all(reader.read(ref.load(), options) for ref in refs)))
            hosted.append(processor_time(lambda: read_all(refs)))
            print(file=rival.stdin, flush=True)
            theirs.append(float(rival.stdout.readline()))
    return min(theirs) / min(alone), min(theirs) / min(hosted)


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
        for label, pattern, target in (
            ("all", "**/*.mdm", 2),
            ("IHP", "ihp/*/*.mdm", 0),
            ("sky130", "sky130/*/*.mdm", 0),
        ):
            alone, hosted = against_dmt(pattern)
            yield Figure(
                f"{label} .mdm files: speed over dmt-core's read_mdm", alone, "×", at_least=target or -math.inf
            )
            yield Figure("  with the host's hash, names and facts", hosted, "×")
    data = family(100, 4)
    refs = [FileRef(f"W120L240_{number}_idvd.csv", "lot", len(data), data) for number in range(500)]
    yield Figure(
        "one CSV of 100 rows", 1e3 * min(processor_time(lambda: read_all(refs)) for _ in range(5)) / len(refs), "ms"
    )
    yield from growth()
