"""`square_law` with errors and diagnostics against a plain lmfit fit from a fixed start."""

from functools import partial

import lmfit
import numpy as np

import finfit
from tests.benchmarks.harness import Figure, in_turns, timed
from tests.plugins.square_law.families import reference_families, scanned_delta, textbook


def plain_fit(model, v_g, v_d, i_d):
    return model.fit(i_d, v_g=v_g, v_d=v_d, v_th=0.5, k_n=1e-4, lambda_=0.05)


def columns(sweeps):
    return finfit.join_columns([sweep.as_n_type() for sweep in sweeps], "v_g", "v_d", "i_d")


def run():
    families = [sweeps for sweeps, _ in reference_families()]
    model = lmfit.Model(textbook, independent_vars=["v_g", "v_d"])

    pairs = [
        (partial(finfit.fit, "square_law", sweeps, plots=False), partial(plain_fit, model, *columns(sweeps)))
        for sweeps in families
    ]
    seconds, plain_seconds = in_turns([lambda pair: timed(pair[0]), lambda pair: timed(pair[1])], pairs, 7).sum(axis=1)
    yield Figure("finfit.fit per family", 1e3 * seconds / len(families), "ms")
    yield Figure("lmfit.Model.fit per family", 1e3 * plain_seconds / len(families), "ms")
    yield Figure("speed-up", plain_seconds / seconds, "×", at_least=3)
    ratios = [ours()[0]["delta"].value / np.sqrt(np.mean(theirs().residual ** 2)) for ours, theirs in pairs]
    yield Figure("worst δ over lmfit's, less 1", max(ratios) - 1, at_most=1e-9)
    curves = [
        (sweep, result["delta"].value, scanned_delta([sweep]))
        for sweeps in families
        for sweep, result in zip(sweeps, finfit.fit("square_law", sweeps, {"mode": "curve"}, plots=False), strict=True)
        if result.status != "rejected"
    ]
    yield Figure("single curves that conduct", len(curves))
    yield Figure(
        "of them over 0.1 % above a 2 mV scan", sum(delta > 1.001 * best for _, delta, best in curves), at_most=0
    )
    plain = [np.sqrt(np.mean(plain_fit(model, *columns([sweep])).residual ** 2)) / best for sweep, _, best in curves]
    yield Figure("plain lmfit over 1 % above it", sum(ratio > 1.01 for ratio in plain))
