"""mos_cv on 300 capacitors from a finite-difference solve, and on the cases with added noise."""

import time

import numpy as np

import finfit
from tests.benchmarks.harness import Figure
from tests.plugins.mos_cv.studies import CASES, KEYS, misled, random_study, with_noise
from tests.support import SHARED


def run():
    started = time.process_time()
    ok, right, pulls = random_study(range(300))
    yield Figure("mos_cv, solving and fitting one capacitor", (time.process_time() - started) / 300, "s", at_most=1)
    yield Figure("mos_cv, results that are ok", 100 * ok.mean(), "%", at_least=80)
    yield Figure("mos_cv, wrong types that are ok", int((ok & ~right).sum()), at_most=0)
    for name, own in zip(KEYS, np.abs(pulls[ok].T), strict=True):
        yield Figure(f"mos_cv, {name} within three uncertainties", 100 * (own < 3).mean(), "%", at_least=95)
        yield Figure(f"mos_cv, {name} within one uncertainty", 100 * (own < 1).mean(), "%", at_least=60, at_most=80)
    if SHARED.is_dir():
        files = {name: finfit.read(SHARED / "cases" / name).sweeps for name in CASES}
        for share in (0.002, 0.01, 0.02):
            wrong = [
                bool(misled(finfit.fit("mos_cv", with_noise(files[name], share, seed), plots=False)[0], truth))
                for name, truth in CASES.items()
                for seed in range(30)
            ]
            yield Figure(f"mos_cv, cases that mislead at {share:.1%} noise", 100 * np.mean(wrong), "%", at_most=3)
