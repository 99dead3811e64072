"""One measured transfer curve, fitted by ekv and by sekve 1.1.5, which needs an environment of its own."""

from functools import partial

import numpy as np

import finfit
from tests.benchmarks.harness import Figure, environment, in_turns, rival, timed
from tests.support import SHARED

SIZES = ("W10u0_L0u13", "W10u0_L0u5", "W10u0_L2u0", "W10u0_L10u0", "W02u0_L0u13")
RIVAL = """
import matplotlib; matplotlib.use("Agg")
import numpy as np, sekve
def work(item):
    v_g, i_d, width, length = item
    sekve.Extractor(vg=np.array(v_g), i=np.array(i_d), vd=1.2, width=width, length=length).run_extraction()
"""


def saturated_curve(size):
    sweeps = finfit.read(sorted((SHARED / "measured/ihp/nmos").glob(f"*{size}_*idvg~300K.mdm")))
    sweep = next(s for s in sweeps if s.conditions["v_b"] == 0 and s.conditions["v_d"] == 1.2)
    # Both get the curve without its leakage floor, which sekve cannot leave out for itself.
    return sweep.take(sweep.x >= 0)


def run():
    curves, fit = [saturated_curve(size) for size in SIZES], partial(finfit.fit, "ekv", plots=False)
    assert all(fit([curve])[0]["rms_sub"].value < 0.1 for curve in curves)
    with rival(environment("sekve", "sekve==1.1.5", "numpy<2.4"), RIVAL) as sekve:
        timers = [
            lambda curve: min(timed(fit, [curve]) for _ in range(2)),
            lambda c: min(sekve([c.x.tolist(), c["i_d"].tolist(), c.device.width, c.device.length]) for _ in range(2)),
        ]
        ours, theirs = in_turns(timers, curves, 20)
    yield Figure("ekv, one transfer curve with errors", 1e3 * np.median(ours), "ms")
    yield Figure("sekve 1.1.5, the same curve", 1e3 * np.median(theirs), "ms")
    yield Figure("ekv's speed over sekve's, median of five curves", np.median(theirs / ours), "×", at_least=5)
    yield Figure("ekv's speed over sekve's, least", min(theirs / ours), "×")
