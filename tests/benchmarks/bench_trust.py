"""How often the I-V methods are honest about devices from ngspice, and how well the summary finds planted faults.

A run is honest if the truth is within three uncertainties, or withheld, or under a warning that names the cause.
The target is 90 % of the runs. Near a sound device it is what the best possible test finds with 5 % of false alarms,
less 20 points, which is over two σ of 30 runs.
"""

from functools import partial
from itertools import product
from statistics import NormalDist

import numpy as np
from scipy.optimize import least_squares, nnls

import finfit
from finfit_plugins.square_law.model import SquareLaw, drain_current
from tests.benchmarks.faulty_devices import honest
from tests.benchmarks.harness import Figure
from tests.framework.comparing.faults import screen_copies
from tests.plugins.test_trust import (
    LENGTHS,
    LEVEL_3,
    SERIES_CARD,
    fit,
    humped,
    length_series,
    level_1,
    sign_of,
    true_figures,
)
from tests.spice_devices import BSIM4, BSIM4_P, transfer
from tests.support import SHARED

NOISES, SEEDS = (0.002, 0.01, 0.02), range(30)
OTHER = {"card": BSIM4_P, "step": 10}
CARDS = {
    "BSIM4": SERIES_CARD,
    "BSIM4 with a soft knee": f"{SERIES_CARD} dvt0=0.3 minv=1 nfactor=2",
    "BSIM4 with a halo": f"{BSIM4} lint=5n ua=2e-9 ub=1e-18 vsat=1.5e5",
    "BSIM4, p": f"{BSIM4_P} lint=10n lpe0=0 rdsw=0",
    "BSIM3": "level=8 version=3.3 tox=4n vth0=0.45 u0=0.04 nlx=0 dvt0=1 rdsw=0",
    "level 3": LEVEL_3,
    "level 1": "level=1 vto=0.45 kp=4e-4 gamma=0.4 ld=10n",
}


def share(label, method, make, truth, codes, distance=None, level=1.645):
    """`distance(noise)` is how many σ the fault lies from the nearest sound device."""
    for noise in NOISES:
        runs = [honest(fit(method, make(seed, noise)), truth, *codes) for seed in SEEDS]
        bound, target = "", 90
        if distance and (power := 100 * NormalDist().cdf(distance(noise) - level)) < 99.9:
            bound, target = (
                f" ({distance(noise):.1f}σ from sound, so the best test finds {power:.0f} %)",
                round(power) - 20,
            )
        yield Figure(f"{label}, {noise:.1%} noise{bound}", 100 * np.mean(runs), "%", at_least=max(target, 0))


def distance_from_square_law(ohms, noise):
    v_g, v_d, i_d = finfit.join_columns(level_1(ohms, 0, 0.0), "v_g", "v_d", "i_d")
    on = v_d > 0
    misses = lambda x: drain_current(v_g[on], v_d[on], x[0], 1e-3 * x[1], x[2]) / i_d[on] - 1  # noqa: E731
    return np.linalg.norm(least_squares(misses, [0.5, 1.0, 0.05]).fun) / noise


def square_law():
    for ohms, spike, sign in ((10, 1, 1), (20, 1, 1), (50, 1, 1), (50, 1, -1), (100, 1, 1), (200, 2, 1), (500, 1, -1)):
        label = f"square_law, {ohms} Ω{', a spike' * (spike > 1)}{', p' * (sign < 0)}"
        truth, distance = {"k_n": 1e-3, "v_th": sign * 0.5}, partial(distance_from_square_law, ohms)
        make = partial(level_1, ohms, spike=spike, sign=sign)
        yield from share(label, "square_law", make, truth, ["series_resistance"], distance)
        # A plain Model does not know the fault, and must try each input with either sign.
        yield from share(f"a plain Model of {label}", SquareLaw(), make, truth, ["misfit"], distance, level=2.6)


def _transfer(label, names, code, distance=None, card=BSIM4, step=20, **options):
    exact, sign = true_figures(card), sign_of(card)
    truth = {name: exact[name] * (sign if name.startswith("v_th") else 1) for name in names}
    label += f", {step} mV steps" + ", p" * (sign < 0)
    yield from share(label, "transfer", partial(humped, card=card, step=step, **options), truth, [code], distance)


def floors():
    for floor, options in product((1e-11, 1e-10, 1e-9, 5e-9), ({}, {"step": 50}, OTHER)):
        yield from _transfer(f"swing, floor {floor:g} A", ["swing"], "swing_at_floor", floor=floor, **options)


def distance_from_one_step(edge, lead, noise, card=BSIM4, step=20):
    """From the nearest curve whose g_m/I_D falls ever faster and then ever slower, as any one transistor's may."""
    v_g, i_d = transfer(0.05, card)
    v_g, i_d = v_g[::step], (i_d + edge * np.interp(v_g + lead, v_g, i_d))[::step]
    v_g, i_d = (column[(i_d > 3e-12) & (v_g < 0.8)] for column in (v_g, i_d))
    weights, knots = 1 / np.hypot(noise, 1e-13 / i_d)[:, None], np.arange(v_g[0], v_g[-1], 0.005)
    free = np.linalg.qr(np.vander(v_g, 3) * weights)[0]
    columns = np.column_stack([np.log(i_d), np.maximum(v_g[:, None] - knots, 0) ** 2]) * weights
    columns -= free @ (free.T @ columns)
    signs = (np.where(knots < turn, -1, 1) for turn in np.arange(0.3, 0.7, 0.01))
    return min(nnls(columns[:, 1:] * sign, columns[:, 0], maxiter=9999)[1] for sign in signs)


def humps():
    strong = ((0.003, 0.2), (0.01, 0.2), (0.03, 0.2), (0.03, 0.15), (1e-4, 0.3), (0.01, 0.3))
    weak = ((0.01, 0.15), (0.001, 0.2), (0.003, 0.15), (0.03, 0.1))
    for (edge, lead), options in (*product(strong + weak, [{}]), *product(strong[1::2], ({"step": 50}, OTHER))):
        label, distance = f"hump of {edge:.2%} at {lead} V", partial(distance_from_one_step, edge, lead, **options)
        yield from _transfer(label, ["v_th_cc", "v_th_gm", "swing"], "hump", distance, edge=edge, lead=lead, **options)


def roll_off():
    cases = [(name, ohms, {}) for name, ohms in product(CARDS, (20.0, 150.0))]
    cases += [("BSIM4", ohms, {}) for ohms in (5.0, 50.0, 400.0)] + [("BSIM4", 80.0, {"v_d": 0.1, "step": 50})]
    for name, ohms, options in cases:
        options |= {"card": CARDS[name], "lengths": LENGTHS[::4]}
        truth = {"delta_v_th": fit("roll_off", length_series(0, 0.0, 0.0, **options))["delta_v_th"].value}
        make = lambda seed, noise, r=ohms, o=options: length_series(seed, noise, r, **o)  # noqa: E731
        yield from share(f"roll_off, {name}, {ohms:g} Ω", "roll_off", make, truth, ["series_resistance"])


def distance_from_positive_offset(make, noise):
    """Such a mobility gives exactly the curves of a smaller ΔL, so it shows only as far as that is negative."""
    gains = np.array([result["gain"].value for result in finfit.fit("transfer", make(0, 0.0), plots=False)])
    reading = np.polyfit(np.sort(1 / gains), LENGTHS, 1, w=np.sort(gains)[::-1])[1]
    errors = [fit("series_resistance", make(seed, noise, ballistic=0.0))["delta_l"].stderr for seed in range(5)]
    return max(-reading, 0.0) / np.median([error for error in errors if error])


def series_resistance():
    for ballistic, options in ((10, {}), (30, {}), (50, {}), (100, {}), (50, {"step": 50, "card": CARDS["BSIM4, p"]})):
        make = partial(length_series, ohms=40.0, ballistic=1e-9 * ballistic, **options)
        label = f"delta_l, mobility halved at {ballistic} nm{', p, 50 mV steps' * bool(options)}"
        distance = partial(distance_from_positive_offset, make)
        yield from share(label, "series_resistance", make, {"delta_l": 20e-9}, ["negative_delta_l"], distance)


def run():
    for study in (square_law, floors, humps, roll_off, series_resistance):
        yield from study()
    missed, alarms = zip(*screen_copies(finfit.read(SHARED / "measured/ihp/nmos"), range(300)), strict=True)
    yield Figure("planted faults found", 1 - sum(map(len, missed)) / 900, at_least=0.9)
    yield Figure("most false alarms in a lot", max(map(len, alarms)), at_most=3)
