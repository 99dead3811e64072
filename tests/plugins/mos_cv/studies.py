"""Seeded studies of mos_cv, of which the tests run a slice and the benchmark the whole."""

from dataclasses import replace

import numpy as np

import finfit
from tests.plugins.mos_cv.poisson import random_capacitor

KEYS = ("eot", "doping", "v_fb")


def pull(result, name, truth):
    """The error in uncertainties; NaN where the value is withheld."""
    value = result.values.get(name)
    return np.nan if value is None or value.value is None else (value.value - truth) / (value.uncertainty or 1e-300)


def random_study(seeds):
    """For each capacitor: whether it is `ok`, whether its type is right, and the pulls of `KEYS`."""
    ok, right, pulls = [], [], []
    for sweep, truth in map(random_capacitor, seeds):
        (result,) = finfit.fit("mos_cv", [sweep], plots=False)
        ok.append(result.status == "ok")
        right.append("p_type" in result.values and result["p_type"].value == truth["p_type"])
        pulls.append([pull(result, name, truth[name]) for name in KEYS])
    return np.array(ok), np.array(right), np.array(pulls)


def with_noise(sweeps, share, seed):
    rng = np.random.default_rng(seed)
    return [
        replace(
            s, data={**s.data, **{n: s[n] * (1 + share * rng.standard_normal(len(s))) for n in "cg" if n in s.data}}
        )
        for s in sweeps
    ]


def misled(result, truth):
    """The values that are over three uncertainties off, with no warning on them."""
    return [name for name in truth if abs(pull(result, name, truth[name])) > 3 and not result.warnings_on(name)]


_A = {"p_type": True, "eot": 1e-8, "doping": 1e17, "v_fb": -0.9}
_THIN = {"p_type": True, "eot": 5e-9, "doping": 3e17, "v_fb": -0.9}
CASES = {
    "cv/00_control.csv": _A,
    "cv/01a_inversion_creeps_up.csv": {"p_type": True, "eot": 8e-8, "doping": 1e16, "v_fb": -2.0},
    "cv/01b_pfet_cgg.csv": {"p_type": False, "v_fb": 0.9},
    "cv/02_nfet_cgc.csv": {"p_type": True, "v_th": 0.85, "v_fb": -0.9},
    "cv/03a_settling_at_start.csv": _A,
    "cv/03b_first_point_low.csv": _A,
    "cv/03c_first_point_high.csv": _A,
    "cv/03d_inversion_sags.csv": {"p_type": False, "eot": 9e-9, "doping": 1e16, "v_fb": -0.65},
    "cv/04a_stray_2pF.csv": _A,
    "cv/04b_coarse_steps.csv": {"p_type": True, "eot": 8e-8, "doping": 1e15, "v_fb": -2.0},
    "cv/05_rs_in_accumulation.csv": {"p_type": True, "eot": 7e-9, "doping": 2e17, "v_fb": -0.9},
    "cv/08_p_diode.csv": {"doping": 4e12, "v_bi": 0.6},
    "cv/13_leaky_no_traps.csv": {**_THIN, "d_it": 0.0},
    "cv/peer/p208_g_zero.csv": _THIN,
    "cv/peer/p232_1Gohm_1pF.csv": {"p_type": True, "r_s": 10, "d_it": 0.0},
    "cv/peer/p283_cable_20uH.csv": _THIN,
    "cv/peer/p283_cable_5uH_1MHz.csv": _THIN,
    "cv/peer/p51_shuffled_f.csv": {"p_type": True, "eot": 5e-9, "doping": 3e17, "d_it": 0.0},
    "physics/04_trap_stretch_out.csv": {**_A, "doping": 1e16, "d_it_stretch": 1e12},
    "physics/04b_stray_capacitance.csv": {**_A, "eot": 2e-8, "doping": 1e15, "c_stray": 1e-12},
    "physics/05_conductance_broadened.csv": {"eot": 1e-8, "d_it": 1e11, "potential_spread": 2},
    "physics/06_quantum_oxide.csv": {"p_type": True, "eot": 1.2e-9},
}
