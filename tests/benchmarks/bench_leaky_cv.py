"""The cost of leaky_cv grows in proportion to the number of biases."""

import numpy as np

import finfit
from finfit_plugins.shared.capacitor.leaky_circuit import admittance
from tests.benchmarks.harness import Figure, best_time


def capacitor(biases):
    rng, v_g, sweeps = np.random.default_rng(0), np.linspace(-2, 2, biases), []
    c, alpha = 2e-9 * (1 - 0.8 * np.exp(-(v_g**2))), np.linspace(1.53, 0.2, biases)
    for f in (5e4, 1e5, 5e5, 1e6):
        y = admittance(f, c, 5e3 * 2e5**alpha, alpha, 300.0)
        c_m, g = np.array([y.imag / (2 * np.pi * f), y.real]) * (1 + 1e-3 * rng.standard_normal((2, biases)))
        sweeps.append(finfit.Sweep({"v_g": v_g, "c": c_m, "g": g}, "v_g", {"frequency": f}))
    return sweeps


def run():
    registry, times = finfit.Registry(), {}
    for biases in (200, 2000):
        sweeps = capacitor(biases)
        assert len(finfit.fit("leaky_cv", sweeps, registry=registry)) == biases
        times[biases] = best_time(lambda sweeps=sweeps: finfit.fit("leaky_cv", sweeps, registry=registry))
        yield Figure(f"leaky_cv, {biases} biases at 4 frequencies, with plots", times[biases], "s")
    yield Figure("leaky_cv, cost of 2,000 biases over that of 200", times[2000] / times[200], "times", at_most=13)
