"""Generated stress series and fins with known truths, and how results are scored against them."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

import finfit
from tests.benchmarks import double_gate
from tests.benchmarks.finite_volume import FiniteVolumeFin
from tests.support import sweeps_from

TIME = np.geomspace(1, 1e4, 13)


def noisy(sweeps, noise, seed, column="i_d"):
    rng = np.random.default_rng(seed)
    return [replace(s, data={**s.data, column: s[column] * rng.normal(1, noise, len(s))}) for s in sweeps]


def fin_series(length=1e5, width=15, eot=1.5, kelvin=300, stated=300, drift=0, n_ox=5e11, d_it=2e12):
    """A fresh and a stressed curve from the 2-D solve. `stated` is the temperature that the files give, if any."""
    facts = {"length": length * 1e-9, "width": width * 1e-9, "height": 4e-8, "gates": 2, "eot": f"{eot} nm"}
    facts |= {"temperature": stated} if stated else {}
    sweeps = []
    for time, aged in ((0, (kelvin,)), (1e4, (kelvin + drift, n_ox, d_it))):
        columns = {"v_g": double_gate.V_G, "i_d": double_gate.drain_current(length, width, eot, *aged)}
        sweeps += sweeps_from(columns, stress_time=time, v_d=double_gate.V_D, polarity="n", **facts)
    return sweeps


def nbti_lot(seed, noise=0.02, gamma=None, delay=0.0, spread=0.08):
    """Nine p devices, and their lifetime at 1.2 V. With `gamma` the voltage law is exponential, and with `delay`
    part of each shift relaxes before it is read, by the universal law."""

    def level(voltage):
        return 4e-3 * (np.exp(gamma * (voltage - 1.6)) if gamma else (voltage / 1.6) ** 3.3)

    rng, sweeps = np.random.default_rng(seed), []
    for k, voltage in enumerate(np.repeat([1.6, 1.9, 2.2], 3)):
        shift = level(voltage) * TIME**0.17 / (1 + (delay / TIME) ** 0.18) * np.exp(rng.normal(0, spread))
        columns = {"stress_time": TIME, "delta_v_th": -shift * rng.normal(1, noise, len(TIME))}
        sweeps += sweeps_from(columns, name=f"d{k}", polarity="p", v_stress=-voltage, temperature=398)
    return sweeps, (0.05 / level(1.2)) ** (1 / 0.17)


@cache
def _fin_curves(length):
    fin = FiniteVolumeFin(length, 10, 42, 0.9, 3.9, 1e16, 4.45, mobility=300)
    v_g = np.linspace(-0.25, 0.35, 25)
    return {v_d: {"v_g": v_g, "i_d": np.exp([fin.log_current(v, v_d) for v in v_g])} for v_d in (0.05, 0.8)}


def misstated_fins(length=0, width=0):
    """Three lengths from the 3-D solve, with 0.9 nm of oxide and 4.45 eV, whose stated sizes are off by these nm."""
    facts = {"width": (10 + width) * 1e-9, "height": 42e-9, "doping": 1e16, "mobility": 300, "polarity": "n"}
    return [
        sweep
        for real in (20, 26, 60)
        for v_d, columns in _fin_curves(real).items()
        for sweep in sweeps_from(columns, name=f"L{real}", length=(real + length) * 1e-9, v_d=v_d, **facts)
    ]


def model_fins():
    """The same three fins from `trigate` itself, for data that follows its model exactly."""
    facts = {"width": 10e-9, "height": 42e-9, "doping": 1e16, "mobility": 300, "polarity": "n"}
    stack, v_g, sweeps = (
        {"t_dielectric": 0.9e-9, "k_dielectric": 3.9, "work_function": 4.45},
        np.arange(-25, 20) / 100,
        [],
    )
    for length, v_d in product((20e-9, 26e-9, 60e-9), (0.05, 0.8)):
        values = {**facts, **stack, "length": length, "v_d": v_d}
        i_d = finfit.predict("trigate", values, {"v_g": v_g}, plots=False)[0].curves[0]["i_d"]
        sweeps += sweeps_from({"v_g": v_g, "i_d": i_d}, name=f"L{length}", length=length, v_d=v_d, **facts)
    return sweeps


def last(method, sweeps, **settings):
    results = finfit.fit(method, sweeps, settings, plots=False)
    assert not results.errors
    return results[-1]


def honest(result, truth, *codes):
    """Whether each truth is within three uncertainties, or withheld, or under a warning with one of these codes."""
    return all(
        result[name].value is None
        or abs(result[name].value - value) <= 3 * (result[name].uncertainty or 0)
        or any(flag.code in codes for flag in result.warnings_on(name))
        for name, value in truth.items()
    )


def calibration(results, name, truth):
    """The RMS uncertainty over the scatter, and the share of results that hold the truth within one."""
    values, errors = np.array([(result[name].value, result[name].uncertainty or np.inf) for result in results]).T
    typical = np.sqrt(np.mean(errors[errors < np.inf] ** 2))
    return typical / values.std(), np.mean(np.abs(values - truth) <= errors)


def model_series(d_it_fresh=0.0, points=66):
    """The same pair of curves from `trapped_charge` itself, for data that follows its model exactly."""
    facts = {
        "eot": "1.5nm",
        "width": 15e-9,
        "height": 4e-8,
        "length": 1e-6,
        "gates": 2,
        "temperature": 300,
        "v_d": 0.05,
    }
    v_g, sweeps = np.linspace(-0.1, 1.2, points), []
    for time, n_ox, d_it in ((0, 0, 0), (1e4, 5e11, 2e12)):
        values = {**facts, "n_ox": n_ox, "d_it": d_it, "d_it_fresh": d_it_fresh}
        i_d = finfit.predict("trapped_charge", values, {"v_g": v_g}, plots=False)[0].curves[0]["i_d"]
        sweeps += sweeps_from({"v_g": v_g, "i_d": i_d}, stress_time=time, polarity="n", **facts)
    return sweeps
