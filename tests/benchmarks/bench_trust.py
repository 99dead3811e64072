"""How often the I-V methods are honest about devices from ngspice, and how well the summary finds planted faults.

A run is honest if the truth is within three uncertainties, or withheld, or under a warning that names the cause.
A fault with no target is one that cannot be told from a sound device at that noise.
"""

from itertools import product

import numpy as np

import finfit
from finfit_plugins.square_law.model import SquareLaw
from tests.benchmarks.faulty_devices import honest
from tests.benchmarks.harness import Figure
from tests.benchmarks.sound_devices import FAMILIES
from tests.framework.comparing.faults import screen_copies
from tests.plugins.test_trust import LENGTHS, LEVEL_3, SERIES_CARD, fit, humped, length_series, level_1, true_figures
from tests.spice_devices import BSIM4, transfer
from tests.support import SHARED

NOISES, SEEDS = (0.002, 0.01, 0.02), range(30)
# A p device of another process, in other steps.
OTHER = {"card": "level=14 version=4.8 toxe=4n vth0=0.5 u0=0.01 rdsw=300 nfactor=1.5 dsub=0.05", "sign": -1, "step": 10}
CARDS = {
    "BSIM4": SERIES_CARD,
    "BSIM4 with a soft knee": f"{SERIES_CARD} dvt0=0.3 minv=1 nfactor=2",
    "BSIM4 with a halo": f"{BSIM4} lint=5n ua=2e-9 ub=1e-18 vsat=1.5e5",
    "BSIM3": "level=8 version=3.3 tox=4n vth0=0.45 u0=0.04 nlx=0 dvt0=1 rdsw=0",
    "level 3": LEVEL_3,
    "level 1": "level=1 vto=0.45 kp=4e-4 gamma=0.4 ld=10n",
}


def share(label, method, make, truth, codes, at_least=90):
    for noise in NOISES:
        runs = [honest(fit(method, make(seed, noise)), truth, *codes) for seed in SEEDS]
        yield Figure(f"{label}, {noise:.1%} noise", 100 * np.mean(runs), "%", at_least=at_least)


def square_law():
    for ohms, spike, target in ((10, 1, 0), (20, 1, 0), (50, 1, 90), (100, 1, 90), (200, 2, 100), (500, 1, 100)):
        label, truth = f"square_law, {ohms} Ω{', a spike' * (spike > 1)}", {"k_n": 1e-3, "v_th": 0.5}
        make = lambda seed, noise, r=ohms, s=spike: level_1(r, seed, noise, s)  # noqa: E731
        yield from share(label, "square_law", make, truth, ["series_resistance"], target)
        yield from share(f"a plain Model of {label}", SquareLaw(), make, truth, ["misfit"], 90 * (ohms >= 100))


def _transfer(label, names, code, target=90, **options):
    exact, sign = true_figures(options.get("card", BSIM4)), options.get("sign", 1)
    truth = {name: exact[name] * (sign if name.startswith("v_th") else 1) for name in names}
    label += f", {options.get('step', 20)} mV steps" + ", p" * (sign < 0)
    yield from share(label, "transfer", lambda seed, noise: humped(seed, noise, **options), truth, [code], target)


def floors():
    for floor, options in product((1e-11, 1e-10, 1e-9, 5e-9), ({}, {"step": 50}, OTHER)):
        yield from _transfer(f"swing, floor {floor:g} A", ["swing"], "swing_at_floor", floor=floor, **options)


def distance_from_bsim4(i_d, noise=0.01):
    """In σ, between this curve and the nearest sound one of BSIM4: what a test could see that knew the model."""
    from scipy.optimize import least_squares

    kept = np.flatnonzero(i_d > 1e-11)[::20]
    target = np.log(i_d[kept])
    starts = {"vth0": 0.42, "u0": 0.035, "nfactor": 1.2, "voff": -0.08, "minv": 0.0, "ua": 1e-9, "ub": 1e-19}
    scales = np.array([0.1, 0.01, 1.0, 0.1, 1.0, 1e-9, 1e-18])

    def misses(moves):
        values = zip(starts, np.array(list(starts.values())) + scales * (moves - 1), strict=True)
        card = " ".join([BSIM4, *(f"{name}={value:.9g}" for name, value in values)])
        return np.log(transfer(0.05, card)[1][kept].clip(1e-30)) - target

    return (
        np.linalg.norm(least_squares(misses, np.ones(len(scales)), bounds=(-1, 3), diff_step=1e-3, max_nfev=20).fun)
        / noise
    )


def humps():
    names = ["v_th_cc", "v_th_gm", "swing"]
    seen = ((0.003, 0.2), (0.01, 0.2), (0.03, 0.2), (0.03, 0.15), (1e-4, 0.3), (0.01, 0.3))
    for (edge, lead), options in (*product(seen, [{}]), *product(seen[1::2], ({"step": 50}, OTHER))):
        # In steps of 50 mV, only three points lie on the nearest of these humps.
        target = 0 if (lead, options.get("step")) == (0.15, 50) else 90
        yield from _transfer(f"hump of {edge:.2%} at {lead} V", names, "hump", target, edge=edge, lead=lead, **options)
    for edge, lead in ((0.01, 0.15), (0.001, 0.2), (0.003, 0.15), (0.03, 0.1)):
        label = f"hump of {edge:.2%} at {lead} V"
        yield from _transfer(label, names, "hump", 0, edge=edge, lead=lead)
        v_g, i_d = transfer(0.05)
        yield Figure(f"{label}: from BSIM4", distance_from_bsim4(i_d + edge * np.interp(v_g + lead, v_g, i_d)), "σ")
    for name in ("EKV", "charge sheet"):
        yield Figure(f"no hump, {name}: from BSIM4", distance_from_bsim4(FAMILIES[name](0.05)), "σ")


def roll_off():
    cases = [(name, ohms, {}) for name, ohms in product(CARDS, (20.0, 150.0))]
    cases += [("BSIM4", ohms, {}) for ohms in (5.0, 50.0, 400.0)] + [("BSIM4", 80.0, {"v_d": 0.1, "step": 50})]
    for name, ohms, options in cases:
        options |= {"card": CARDS[name], "lengths": LENGTHS[::4]}
        truth = {"delta_v_th": fit("roll_off", length_series(0, 0.0, 0.0, **options))["delta_v_th"].value}
        make = lambda seed, noise, r=ohms, o=options: length_series(seed, noise, r, **o)  # noqa: E731
        yield from share(f"roll_off, {name}, {ohms:g} Ω", "roll_off", make, truth, ["series_resistance"])


def series_resistance():
    # Such a mobility gives exactly the curves of a smaller ΔL, so it shows only where that is negative beyond noise.
    for ballistic, options in ((10, {}), (30, {}), (50, {}), (100, {}), (50, {"step": 50, "sign": -1})):
        make = lambda seed, noise, b=ballistic, o=options: length_series(seed, noise, 40.0, 1e-9 * b, **o)  # noqa: E731
        label, truth = f"delta_l, mobility halved at {ballistic} nm {options or ''}", {"delta_l": 20e-9}
        yield from share(label, "series_resistance", make, truth, ["negative_delta_l"], 90 * (ballistic > 30))


def run():
    for study in (square_law, floors, humps, roll_off, series_resistance):
        yield from study()
    missed, alarms = zip(*screen_copies(finfit.read(SHARED / "measured/ihp/nmos"), range(300)), strict=True)
    yield Figure("planted faults found", 1 - sum(map(len, missed)) / 900, at_least=0.9)
    yield Figure("most false alarms in a lot", max(map(len, alarms)), at_most=3)
