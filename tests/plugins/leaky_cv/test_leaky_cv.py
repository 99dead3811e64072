from dataclasses import replace

import numpy as np
import pytest

import finfit
from finfit.running.methods import make_job
from tests.support import SHARED, needs_shared

V_G = np.linspace(-2, 2, 21)
FREQUENCIES = (5e4, 1e5, 5e5, 1e6)


def true_c(v_g):
    return 2e-9 * (1 - 0.8 * np.exp(-(v_g**2)))


def capacitor(alpha=0.5, r_p=3e3, r_s=300.0, frequencies=FREQUENCIES, noise=0.0, seed=0, shift=0.0, scale=1.0):
    """By the paper's eq. 6 and 2, with `r_p` at 200 kHz."""
    rng, sweeps = np.random.default_rng(seed), []
    for k, f in enumerate(frequencies):
        v_g, omega, r = V_G + k * shift, 2 * np.pi * f, r_p * (2e5 / f) ** alpha
        x = omega * true_c(v_g) * r
        y = scale / (r_s + r * (1 - 1j * x) / (1 + x**2))
        y = y * (1 + noise * (rng.standard_normal(len(y)) + 1j * rng.standard_normal(len(y))))
        sweeps.append(finfit.Sweep({"v_g": v_g, "c": y.imag / omega, "g": y.real}, "v_g", {"frequency": f}))
    return sweeps


def run(sweeps, **settings):
    results = finfit.fit("leaky_cv", sweeps, settings, plots=False)
    assert not results.errors
    return results


def column(results, name, part="value"):
    return np.array([getattr(result[name], part) for result in results], dtype=float)


def said(result):
    return " ".join(result.messages)


@needs_shared
@pytest.mark.parametrize("name", ["cp_d.csv", "cp_g.csv", "cp_rp.csv", "cs_rs.csv", "keithley_cvu.txt"])
def test_every_form_gives_the_truth(name):
    v_g, c, r_po, alpha, r_s = np.loadtxt(SHARED / "forms/truth_cv.csv", delimiter=",", skiprows=1).T
    results = run(SHARED / "forms" / f"cv_{name}")
    assert [result.conditions["v_g"] for result in results] == pytest.approx(v_g)
    for key, truth in {"c": c, "r_po": r_po, "alpha": alpha, "r_s": r_s}.items():
        assert column(results, key) / truth == pytest.approx(1, abs=1e-4)
    assert {result.status for result in results} == {"ok"}


@needs_shared
@pytest.mark.parametrize("seed", range(5))
def test_forms_with_noise(seed):
    _, c, _, alpha, _ = np.loadtxt(SHARED / "forms/truth_cv.csv", delimiter=",", skiprows=1).T
    rng = np.random.default_rng(seed)
    results = run(
        replace(s, data={**s.data, **{n: s[n] * (1 + 1e-3 * rng.standard_normal(len(s))) for n in "cg"}})
        for s in finfit.read(SHARED / "forms/cv_cp_g.csv").sweeps
    )
    assert column(results, "c") / c == pytest.approx(1, abs=0.005)
    assert column(results, "alpha") == pytest.approx(alpha, abs=0.03)


@needs_shared
def test_misfit_in_accumulation():
    columns = {"1": "v_g", "2": "c:uF/cm^2", "3": "g_over_omega:uF/cm^2"}
    sweeps = finfit.read(SHARED / "measured/misfit", columns=columns).sweeps
    held, free = (finfit.fit("leaky_cv", sweeps, s, where={"v_g": "-2:-1"})[0] for s in ({"alpha": 0}, {}))
    assert held["c"].value == pytest.approx(2.277e-6, rel=0.03)
    assert held["c_two_frequency"].value == pytest.approx(2.277e-6, rel=0.001)
    assert 24 < 1 / held["r_s"].value < 32
    assert free.status == "warning" and "Two frequencies leave R_S dependent on the model" in said(free)


def test_error_bars_match_the_scatter():
    truth = {"c": true_c(V_G), "alpha": 0.5, "r_po": 3e3 * 2e5**0.5, "r_s": 300}
    runs = [run(capacitor(noise=1e-3, seed=seed)) for seed in range(15)]
    for name, value in truth.items():
        pulls = [(column(results, name) - value) / column(results, name, "stderr") for results in runs]
        assert np.sqrt(np.mean(np.square(pulls))) == pytest.approx(1, abs=0.4 if name == "r_s" else 0.2)


@pytest.mark.parametrize("alpha", [0.0, 0.3, 1.0])
@pytest.mark.parametrize("r_p", [3e3, 1e5])
def test_says_whether_alpha_is_supported(alpha, r_p):
    result = run(capacitor(alpha, r_p, noise=1e-3))[0]
    assert result["alpha_supported"].value is (alpha != 0)
    assert ("does not support" in said(result)) is (alpha == 0)


def test_the_pairs_agree_only_with_alpha():
    result = run(capacitor(0.5))[0]
    assert result["spread_two_frequency"].value > 1 > 1e3 * result["spread_with_alpha"].value
    assert run(capacitor(1.0))[0]["c_with_alpha"].value is None


def test_a_tight_oxide_gets_no_invented_leakage():
    results = run(capacitor(0, r_p=1e15, noise=1e-3))
    assert np.isnan(column(results, "r_po")).mean() > 0.8
    assert column(results, "c") / true_c(V_G) == pytest.approx(1, abs=0.01)
    assert results[0]["alpha_supported"].value is False
    assert abs(results[0]["r_s"].value - 300) < 3 * results[0]["r_s"].stderr


@pytest.mark.parametrize("settings", [{"r_s": 300}, {"alpha": 0.5}, {"r_po": 3e3 * 2e5**0.5}])
def test_fixed_values(settings):
    results = run(capacitor(), **settings)
    ((name, value),) = settings.items()
    assert results[3][name].value == pytest.approx(value) and results[3][name].stderr is None
    assert column(results, "c") / true_c(V_G) == pytest.approx(1, abs=1e-5)


def test_femtofarads_and_shifted_grids():
    results = run(capacitor(shift=0.004, scale=1e-6))
    assert column(results, "c") / true_c(V_G) == pytest.approx(1e-6, rel=2e-3)
    assert results[0]["r_s"].value == pytest.approx(3e8, rel=1e-3) and "interpolated" in said(results[0])


def test_one_frequency_gives_the_series_correction():
    results = run(capacitor(0, r_p=1e15, frequencies=[1e6]))
    assert column(results, "c") / true_c(V_G) == pytest.approx(1, abs=1e-6)
    assert results[0]["alpha"].value is None and "One frequency" in said(results[0])


def test_only_the_first_result_holds_the_overview():
    assert [len(result.plots) for result in finfit.fit("leaky_cv", capacitor())] == [10] + [1] * 20


def test_blank_and_incomplete_data():
    zeros = [replace(s, data={**s.data, "c": 0 * s.x, "g": 0 * s.x}) for s in capacitor()]
    assert run(zeros)[0].status == "rejected" and "zero" in said(run(zeros)[0])
    assert "frequency" in run([replace(capacitor()[0], conditions={})]).skipped[0].message


@pytest.mark.parametrize(("alpha", "inductance"), [(0.0, 2e-6), (0.0, 2e-5), (0.5, 5e-6), (0.5, 0.0)])
def test_an_inductance_is_tested_before_alpha(alpha, inductance):
    sweeps = []
    for sweep in capacitor(alpha, r_p=300, r_s=60, noise=1e-3):
        omega = 2 * np.pi * sweep.conditions["frequency"]
        y = 1 / (1 / (sweep["g"] + 1j * omega * sweep["c"]) + 1j * omega * inductance)
        sweeps.append(replace(sweep, data={"v_g": sweep.x, "c": y.imag / omega, "g": y.real}))
    results = run(sweeps)
    assert {result.status for result in results} == {"ok"} and results[0]["alpha_supported"].value is (alpha != 0)
    assert results[0]["inductance"].value == pytest.approx(inductance, rel=0.05)
    assert (np.abs(column(results, "c") - true_c(V_G)) < 3.5 * column(results, "c", "uncertainty")).all()


def test_an_oxide_that_does_not_leak_is_told_so_once():
    sweeps = capacitor(0, r_p=1e15, r_s=2.0, noise=1e-4)
    assert len(run(sweeps)) == len(V_G)
    (only,) = replace(make_job("leaky_cv"), among_all=True)(sweeps).results
    assert only.status == "ok" and "no leakage" in said(only)
    assert sum("no leakage" in said(result) for result in run(capacitor(0, r_p=1e15, noise=1e-4))) == 1
