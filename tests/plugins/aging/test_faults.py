"""Devices and measurements that mislead `trapped_charge` and `bti`. The benchmark runs many more seeds."""

from dataclasses import replace

import numpy as np
import pytest

from tests.benchmarks.faulty_devices import fin_series, honest, last, nbti_lot, noisy
from tests.support import SHARED, needs_shared

CHARGES = {"n_ox": 5e11, "d_it": 2e12}


def codes(result, name):
    return {flag.code for flag in result.warnings_on(name)}


@pytest.mark.parametrize(
    ("case", "warned"),
    [
        ({}, set()),
        ({"stated": 398}, {"temperature"}),
        ({"stated": 304}, set()),
        ({"kelvin": 398, "stated": None}, {"temperature"}),
        ({"kelvin": 315, "stated": None}, set()),
        ({"length": 20, "width": 10, "eot": 1}, {"short_channel"}),
        ({"length": 50, "width": 10, "eot": 1}, set()),
        ({"length": 150}, set()),
        ({"stated": None, "drift": -3, "n_ox": 0, "d_it": 0}, {"negative_traps"}),
        ({"stated": None, "drift": 3, "n_ox": 0, "d_it": 0}, set()),
    ],
)
def test_the_uncertainty_holds_the_charges_of_a_2d_solve(case, warned):
    result = last("trapped_charge", noisy(fin_series(**case), 0.002, 0))
    assert honest(result, {name: case.get(name, value) for name, value in CHARGES.items()})
    assert codes(result, "n_ox") - {"misfit"} == warned
    if not case:
        assert result["n_ox"].uncertainty < 0.005 * CHARGES["n_ox"]


def test_curves_hotter_than_stated_are_questioned():
    assert "temperature" in codes(last("trapped_charge", fin_series(kelvin=398)), "n_ox")


@needs_shared
@pytest.mark.parametrize(
    ("case", "truth", "code"),
    [
        ("physics/02_wrong_temperature.csv", CHARGES, "temperature"),
        ("physics/02b_no_temperature.csv", {**CHARGES, "n_ox": 8e11}, "temperature"),
        ("physics/03_short_channel.csv", CHARGES, "short_channel"),
        ("cv/10a_vd_dependent", {"n_ox": -0.97e11}, "drain_biases_disagree"),
        ("cv/10b_cooler_room", {"n_ox": 0, "d_it": 0}, "negative_traps"),
    ],
)
def test_simulated_cases(case, truth, code):
    result = last("trapped_charge", SHARED / "cases" / case)
    assert honest(result, truth)
    assert code in codes(result, "n_ox")


def test_drain_biases_that_agree_add_nothing():
    sweeps = fin_series()
    doubled = [replace(s, conditions={**s.conditions, "v_d": 0.004}, index=9) for s in sweeps]
    result = last("trapped_charge", noisy(sweeps + doubled, 0.02, 0))
    assert (result.status, "v_d" in result["n_ox"].budget) == ("ok", False)


def test_the_lifetime_band_covers_an_exponential_voltage_law():
    lots = [nbti_lot(seed, gamma=1.8) for seed in range(15)]
    results, truth = [last("bti", sweeps, v_use=-1.2) for sweeps, _ in lots], lots[0][1]
    assert sum(float(one["lifetime_low"]) < truth < float(one["lifetime_high"]) for one in results) >= 14
    assert np.median([one["lifetime_exp"].value for one in results]) == pytest.approx(truth, rel=0.4)
    assert np.mean([one["gamma"].value for one in results]) == pytest.approx(1.8, abs=0.1)


def test_like_devices_tell_the_voltage_laws_apart():
    exponential, power = (last("bti", nbti_lot(0, 0.002, g, spread=0)[0], v_use=-1.2) for g in (1.8, None))
    assert "voltage_law" in codes(exponential, "lifetime")
    assert (power.status, "voltage_law" in power["lifetime"].budget) == ("ok", False)


@pytest.mark.parametrize(("delay", "level"), [(0, "note"), (1e-3, "warning"), (1, "warning")])
def test_read_delay_is_named(delay, level):
    result = last("bti", nbti_lot(0, 0.01, delay=delay)[0], v_use=-1.2)
    assert [flag.level for flag in result.flags if flag.code == "read_delay" and flag.touches("n")] == [level]


@needs_shared
@pytest.mark.parametrize("settings", [{}, {"quantity": "delta_i_on"}])
def test_a_coarse_fresh_curve_leaves_the_loss_of_current(settings):
    result = last("bti", SHARED / "cases" / "cv" / "11_coarse_fresh", **settings)
    assert (result.conditions["quantity"], result["n"].value) == ("delta_i_on", pytest.approx(0.2, abs=0.01))
