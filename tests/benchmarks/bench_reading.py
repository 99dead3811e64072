"""Reading: .mdm files against dmt-core, the cost of one small file, and growth with size."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import finfit
from finfit.host.registry import default_registry
from finfit.reading.files import FileRef
from finfit.reading.load import read_file
from finfit_plugins.readers.mdm import MdmReader
from tests.benchmarks.harness import Figure, best_time, environment, in_turns, rival, timed
from tests.support import SHARED

RIVAL = """
from DMT.core import read_mdm
def work(paths):
    for path in paths:
        read_mdm(path)
"""


def read_all(refs):
    registry = default_registry()
    options = finfit.ReadOptions({}, registry.quantities())
    for ref in refs:
        assert not read_file(ref, options, registry).problem


def family(points, curves):
    v_d, v_g = np.meshgrid(np.linspace(0, 1.2, points // curves), np.linspace(0.5, 1.2, curves))
    rows = zip(v_g.ravel(), v_d.ravel(), (1.234e-4 * v_g * np.tanh(v_d)).ravel(), strict=True)
    return ("Vg (V),Vd (V),Id (A)\n" + "".join(f"{g:.6f},{d:.6f},{i:.6e}\n" for g, d, i in rows)).encode()


def against_dmt():
    """read_mdm makes one flat table. Its counterpart is the reader; `finfit.read` also hashes, names and joins."""
    paths = [str(path) for path in sorted((SHARED / "measured").rglob("*.mdm")) if "nmosHV~Cox" not in path.name]
    batches = [paths[start : start + 12] for start in range(0, len(paths), 12)]
    reader, options = MdmReader(), finfit.ReadOptions()

    def parse(batch):
        for path in batch:
            reader.read(finfit.Source(path, Path(path).read_bytes()), options)

    with rival(environment("dmt", "dmt-core"), RIVAL) as dmt:
        alone, whole, theirs = in_turns([partial(timed, parse), partial(timed, finfit.read), dmt], batches, 9).sum(
            axis=1
        )
    yield Figure(f"the reader on {len(paths)} .mdm files, per file", 1e3 * alone / len(paths), "ms")
    yield Figure("its speed over dmt-core's read_mdm", theirs / alone, "×", at_least=2)
    yield Figure("the same for all of finfit.read", theirs / whole, "×")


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
    yield from against_dmt()
    data = family(100, 4)
    refs = [FileRef(f"W120L240_{number}_idvd.csv", "lot", len(data), data) for number in range(500)]
    yield Figure("one CSV of 100 rows", 1e3 * best_time(lambda: read_all(refs), 5) / len(refs), "ms")
    yield from growth()
