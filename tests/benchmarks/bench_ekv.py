"""One measured transfer curve, fitted by ekv and by sekve 1.1.5, which needs an environment of its own."""

import json
import statistics
import subprocess
from functools import partial

import finfit
from tests.benchmarks.harness import Figure, best_time, environment
from tests.support import ROOT, SHARED

SIZES = ("W10u0_L0u13", "W10u0_L0u5", "W10u0_L2u0", "W10u0_L10u0", "W02u0_L0u13")
REPEATS = 15
RIVAL = """
import json, sys, time
import matplotlib; matplotlib.use("Agg")
import numpy as np, sekve
v_g, i_d, width, length, repeats = json.load(sys.stdin)
times = []
for _ in range(repeats + 1):
    started = time.perf_counter()
    sekve.Extractor(vg=np.array(v_g), i=np.array(i_d), vd=1.2, width=width, length=length).run_extraction()
    times.append(time.perf_counter() - started)
print(min(times[1:]))
"""


def run():
    python = environment("sekve", "sekve==1.1.5", "numpy<2.4")
    ours, theirs = [], []
    for size in SIZES:
        sweeps = finfit.read(sorted((SHARED / "measured/ihp/nmos").glob(f"*{size}_*idvg~300K.mdm")))
        sweep = next(s for s in sweeps if s.conditions["v_b"] == 0 and s.conditions["v_d"] == 1.2)
        # Both get the curve without its leakage floor, which sekve cannot leave out for itself.
        curve = [sweep.take(sweep.x >= 0)]
        assert finfit.fit("ekv", curve, plots=False)[0]["rms_sub"].value < 0.1
        task = [curve[0].x.tolist(), curve[0]["i_d"].tolist(), sweep.device.width, sweep.device.length, REPEATS]
        # Timed before and after the rival, for about as long as it, so that both see the same load.
        fit = partial(finfit.fit, "ekv", curve, plots=False)
        before = best_time(fit, 3 * REPEATS)
        done = subprocess.run(
            [python, "-c", RIVAL], input=json.dumps(task), capture_output=True, text=True, check=True, cwd=ROOT
        )
        theirs.append(float(done.stdout.split()[-1]))
        ours.append(min(before, best_time(fit, 3 * REPEATS)))
    ratios = [rival / own for rival, own in zip(theirs, ours, strict=True)]
    yield Figure("ekv, one transfer curve with errors", 1e3 * statistics.median(ours), "ms")
    yield Figure("sekve 1.1.5, the same curve", 1e3 * statistics.median(theirs), "ms")
    yield Figure("ekv's speed over sekve's, median of five curves", statistics.median(ratios), "×", at_least=5)
    yield Figure("ekv's speed over sekve's, least", min(ratios), "×")
