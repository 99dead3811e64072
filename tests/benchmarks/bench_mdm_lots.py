"""From .mdm files to square-law results, as whole programs, against a plain script with its own parser and lmfit."""

import subprocess
import sys
import tempfile
from functools import partial
from itertools import cycle
from pathlib import Path

from tests.benchmarks.harness import Figure, in_turns, timed
from tests.support import SHARED

PLAIN = """
import csv, sys
from pathlib import Path
import lmfit, numpy as np

def square_law(v_g, v_d, v_th, k_n, lambda_):
    overdrive = np.maximum(v_g - v_th, 0)
    along = np.minimum(v_d, overdrive)
    return k_n * (overdrive - along / 2) * along * (1 + lambda_ * v_d)

model, rows = lmfit.Model(square_law, independent_vars=["v_g", "v_d"]), []
for path in sorted(Path(sys.argv[1]).glob("*.mdm")):
    points, levels = [], {}
    for line in path.read_text().partition("END_HEADER")[2].splitlines():
        words = line.split()
        if words[:1] == ["ICCAP_VAR"]:
            levels[words[1]] = float(words[2])
        elif words and words[0].startswith("#"):
            column = line.replace("#", "").split().index("id")
        elif words and not words[0].endswith("_DB"):
            points.append((levels["vg"], float(words[0]), float(words[column])))
    v_g, v_d, i_d = np.array(points).T
    fit = model.fit(i_d, v_g=v_g, v_d=v_d, v_th=0.5, k_n=1e-4, lambda_=0.05)
    rows.append([path.name, *(number for p in fit.params.values() for number in (p.value, p.stderr))])
csv.writer(open(sys.argv[2], "w")).writerows(rows)
"""


def copies(folder, count):
    """Of the measured output families, each in a folder-wide name of its own."""
    folder.mkdir()
    for number, path in zip(range(count), cycle(sorted((SHARED / "measured/ihp/nmos").glob("*idvd~300K*")))):
        (folder / path.name.replace("~dc", f"_die{number}~dc")).write_bytes(path.read_bytes())
    return folder


def program(arguments, lot):
    output = lot.with_suffix(".csv")
    output.unlink(missing_ok=True)
    subprocess.run([sys.executable, *arguments(lot, output)], check=True, capture_output=True)
    assert len(output.read_text().splitlines()) >= len(list(lot.iterdir()))


def run():
    programs = (
        lambda lot, output: ["-c", PLAIN, lot, output],
        lambda lot, output: ["-m", "finfit", "fit", "square_law", lot, "-o", output],
        lambda lot, output: ["-m", "finfit", "fit", "square_law", lot, "-o", output, "--jobs", "1"],
    )
    with tempfile.TemporaryDirectory() as folder:
        lots = [copies(Path(folder, f"lot{count}"), count) for count in (100, 2000)]
        times = in_turns([partial(timed, program, one) for one in programs], lots, 2)
    for count, plain, ours, one_core in zip((100, 2000), *times, strict=True):
        yield Figure(f"{count} files, plain script", plain, "s")
        yield Figure(f"{count} files, speed-up as it runs by default", plain / ours, "×", at_least=2.5)
        yield Figure(f"{count} files, speed-up on one core", plain / one_core, "×")
