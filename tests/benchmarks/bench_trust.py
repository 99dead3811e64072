"""How often the I-V methods are honest about devices from ngspice, and how well the summary finds planted faults."""

import numpy as np

import finfit
from tests.benchmarks.harness import Figure
from tests.framework.comparing.faults import screen_copies
from tests.plugins.test_trust import bsim4, fit, honest, length_series, level_1, true_figures
from tests.support import SHARED

NOISES = (0.002, 0.01, 0.02)


def share(label, is_honest, at_least=0.0):
    for noise in NOISES:
        yield Figure(
            f"{label}, {noise:.1%} noise", np.mean([is_honest(seed, noise) for seed in range(30)]), at_least=at_least
        )


def square_law(ohms, spike):
    def is_honest(seed, noise):
        result = fit("square_law", level_1(ohms, seed, noise, spike))
        return honest(result, "k_n", 1e-3) and honest(result, "v_th", 0.5)

    return is_honest


def run():
    # Where no target is given, the fault is too small for that much noise to show.
    for ohms, spike, target in ((20, 1, 0), (50, 1, 0), (100, 1, 0.9), (200, 1, 1), (200, 2, 1), (500, 1, 1)):
        yield from share(f"square_law, {ohms} Ω{', a spike' * (spike > 1)}", square_law(ohms, spike), target)
    truth = true_figures()
    for floor in (1e-10, 1e-9, 5e-9):
        yield from share(
            f"swing, floor {floor:g} A",
            lambda s, n, f=floor: honest(fit("transfer", bsim4(s, n, f)), "swing", truth["swing"]),
            0.9,
        )
    for edge in (0.003, 0.01, 0.03):
        yield from share(
            f"hump of {edge:.1%}",
            lambda s, n, e=edge: honest(fit("transfer", bsim4(s, n, edge=e)), "v_th_cc", truth["v_th_cc"]),
            0.9 * (edge >= 0.01),
        )
    clean = fit("roll_off", length_series(0, 0.0, 0.0))["delta_v_th"].value
    for ohms in (50.0, 150.0):
        yield from share(
            f"roll_off, {ohms:g} Ω",
            lambda s, n, r=ohms: honest(fit("roll_off", length_series(s, n, r)), "delta_v_th", clean),
            0.9,
        )
    for ballistic in (30e-9, 50e-9):
        yield from share(
            f"delta_l, mobility halved at {ballistic * 1e9:g} nm",
            lambda s, n, b=ballistic: honest(fit("series_resistance", length_series(s, n, 40.0, b)), "delta_l", 20e-9),
            0.9,
        )
    missed, alarms = zip(*screen_copies(finfit.read(SHARED / "measured/ihp/nmos"), range(60)), strict=True)
    yield Figure("planted faults found", 1 - sum(map(len, missed)) / 180, at_least=0.9)
    yield Figure("most false alarms in a lot", max(map(len, alarms)), at_most=3)
