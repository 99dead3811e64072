from dataclasses import replace

import numpy as np
import pytest

import finfit
from tests.benchmarks.sound_devices import scores
from tests.plugins.transfer import curves
from tests.plugins.transfer.curves import device, noisy
from tests.support import SAMPLES, SHARED, needs_shared, sweeps_from

THRESHOLDS = ("v_th_gm", "v_th_cc", "v_th_d2", "v_th_gm_id", "v_th_y")


def transfer(sweeps, **settings):
    (result,) = finfit.fit("transfer", sweeps, settings, plots=False)
    return result


def exact_figures():
    v_g = np.linspace(0, 1.2, 12001)
    i_d = curves.current(v_g, 0.05)
    g_m = np.gradient(i_d, v_g)
    peak = g_m.argmax()
    return {
        "v_th_gm": v_g[peak] - i_d[peak] / g_m[peak] - 0.025,
        "v_th_cc": np.interp(1e-7, i_d, v_g),
        "v_th_d2": v_g[np.gradient(g_m, v_g).argmax()],
        "v_th_gm_id": v_g[2 + np.gradient(g_m / i_d, v_g)[2:-2].argmin()],
        "v_th_sat": np.interp(1e-7, curves.current(v_g, 1.2), v_g),
    }, g_m[peak]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("step", [0.005, 0.05])
def test_figures_match_their_definitions_on_a_closed_form(step, sign):
    result = transfer(device(step, sign=sign), v_dd=1.2)
    exact, gm_max = exact_figures()
    assert result.status == "ok"
    for name, value in exact.items():
        assert result[name].value == pytest.approx(sign * value, abs=3e-3), name
        assert result[name].stderr
    assert result["swing"].value == pytest.approx(curves.SWING, abs=0.2)
    assert result["dibl"].value == pytest.approx(1e3 * (exact["v_th_cc"] - exact["v_th_sat"]) / 1.15, abs=0.2)
    assert result["gm_max"].value == pytest.approx(gm_max, rel=0.01)
    assert result["i_on_per_width"].value == pytest.approx(sign * curves.current(1.2, 1.2) / 1e-6, rel=1e-3)
    assert result["i_off"].value == pytest.approx(sign * curves.current(0.0, 1.2), rel=1e-2)


@pytest.mark.parametrize("step", [0.005, 0.05])
def test_noise_moves_no_threshold_and_the_errors_match_the_scatter(step):
    clean = transfer(device(step, [0.05], start=0.1))
    results = [transfer(device(step, [0.05], start=0.1, spoil=noisy(seed, 0.01))) for seed in range(100)]
    for name in THRESHOLDS:
        values, errors = np.array([(result[name].value, result[name].stderr) for result in results]).T
        assert abs(values.mean() - clean[name].value) < 3e-3, name
        assert 0.65 < errors.mean() / values.std() < 1.5, name


@pytest.mark.parametrize("spoil", [noisy(1, 0.003, 1e-12), lambda i_d: abs(noisy(2, 0.003, 1e-12)(i_d))])
@pytest.mark.parametrize("step", [0.005, 0.05])
def test_a_noise_floor_is_found_and_left_out(step, spoil):
    result = transfer(device(step, [0.05], spoil=spoil))
    assert 3e-13 < result["floor"].value < 3e-12
    assert result["swing"].value == pytest.approx(curves.SWING, abs=2.5)


@pytest.mark.parametrize("step", [0.005, 0.05])
def test_the_y_function_recovers_a_curve_that_obeys_it(step):
    v_g = np.arange(0, 1.201, step)
    overdrive = 0.03 * np.logaddexp(0, (v_g - 0.45 - 0.025) / 0.03)
    i_d = 2e-4 * 0.05 * overdrive / (1 + 0.3 * overdrive)
    result = transfer(sweeps_from({"v_g": v_g, "i_d": i_d}, v_d=0.05, width=1e-6, length=1e-6), eot="3nm")
    assert result["v_th_y"].value == pytest.approx(0.45, abs=1e-3)
    assert result["theta"].value == pytest.approx(0.3, rel=0.02)
    assert result["mobility"].value == pytest.approx(1e4 * 2e-4 * 3e-9 / (3.9 * 8.854e-12), rel=0.01)


def test_leakage_is_an_off_current_and_noise_is_not():
    assert transfer(device(spoil=lambda i_d: i_d + 1e-9))["i_off"].value == pytest.approx(1e-9, rel=0.05)
    assert "noise" in transfer(device(spoil=noisy(0, absolute=1e-9)))["i_off"].note


def test_currents_on_a_leakage_floor_have_the_errors_of_their_noise():
    spoils = [lambda i_d, seed=seed: noisy(seed, 0.01)(i_d + 1e-9) for seed in range(30)]
    results, on = [transfer(device(drains=[1.2], spoil=spoil)) for spoil in spoils], curves.current(1.2, 1.2)
    for name, truth in (("i_off", 1e-9 + curves.current(0.0, 1.2)), ("on_off_ratio", on / 1e-9)):
        ratio, held = scores(results, name, truth)
        assert ratio < 1.6 and held.mean() > 0.5, name


def test_a_single_bad_reading_is_left_out():
    result = transfer(device(spoil=lambda i_d: np.where(np.arange(len(i_d)) == 50, 0.0, i_d)))
    assert result["v_th_gm"].value == pytest.approx(exact_figures()[0]["v_th_gm"], abs=3e-3)


@pytest.mark.parametrize(
    ("sweep", "settings", "missing"),
    [
        ({"stop": 0.3}, {}, (*THRESHOLDS, "i_on", "gm_max", "dibl")),
        ({"start": 0.6}, {}, ("v_th_cc", "v_th_d2", "v_th_gm_id", "swing", "i_off")),
        ({"drains": [0.05]}, {}, ("v_th_sat", "dibl", "i_on", "hysteresis")),
        ({"drains": [1.2]}, {}, ("v_th_gm", "v_th_y", "v_th_d2", "dibl")),
        ({}, {"v_dd": 1.8}, ("i_on", "i_off")),
    ],
)
def test_what_the_sweep_does_not_reach_is_null_with_a_reason(sweep, settings, missing):
    result = transfer(device(**sweep), **settings)
    assert [name for name in missing if result[name].value is not None or not result[name].note] == []


def test_without_sizes_the_criterion_is_stated():
    result = transfer(device(width=None, length=None))
    assert result.status == "warning" and "100 nA" in result.messages[0]
    assert transfer(device(width=None, length=None), i_cc="10nA").status == "ok"


@pytest.mark.parametrize("sign", [1, -1])
def test_hysteresis(sign):
    (there,) = device(drains=[0.05], sign=sign)
    back = {"v_g": there.x[::-1] + sign * 0.015, "i_d": there["i_d"][::-1]}
    loop = [
        replace(there, data=back, conditions={**there.conditions, "direction": "reverse"}),
        replace(there, conditions={**there.conditions, "direction": "forward"}),
    ]
    (result,) = finfit.fit("transfer", loop)
    assert result["hysteresis"].value == pytest.approx(sign * 0.015, abs=1e-4)
    assert result["v_th_cc"].value == pytest.approx(transfer([there])["v_th_cc"].value)


def test_dead_devices_are_rejected():
    results = finfit.fit("transfer", SAMPLES / "finfet_lot", plots=False)
    assert {r.device.name for r in results if r.status == "rejected"} == {"W110L100", "W110L120"}


def simulated(folder):
    import pandas

    path = SHARED / "simulated" / folder
    return finfit.read(sorted(path.glob("*_idvg.csv"))), pandas.read_csv(path / "truth.csv", comment="#")


@needs_shared
def test_double_gate_truth():
    sweeps, truth = simulated("dg_traps")
    results = finfit.fit("transfer", sweeps, {"swing_from": 1 / 300, "swing_to": 1 / 30}, plots=False)
    assert len(results) == len(truth)
    for result in results:
        row = truth.set_index(["device", "stress_time (s)"]).loc[result.device.name, result.conditions["stress_time"]]
        assert result["v_th_cc"].value == pytest.approx(row["Vth_cc (V)"], abs=2e-4)
        assert result["swing"].value == pytest.approx(row["swing (mV/dec)"], abs=0.1)


@needs_shared
def test_trigate_truth():
    sweeps, truth = simulated("trigate")
    results = finfit.fit("transfer", sweeps, {"i_cc_per_square": "300nA", "swing_from": 0.01}, plots=False)
    assert len(results) == len(truth)
    for result in results:
        row = truth.set_index("device").loc[result.device.name]
        assert result["v_th_cc"].value == pytest.approx(row["Vth_lin (V)"], abs=2e-4)
        if row["depletion_valid"] == "yes":
            assert result["swing"].value == pytest.approx(row["swing_lin (mV/dec)"], abs=0.1)
            assert result["dibl"].value == pytest.approx(row["DIBL (mV/V)"], abs=0.5)


@needs_shared
@pytest.mark.parametrize(
    ("pattern", "limits"),
    [
        (
            "ihp/nmos/*W10u0_L0u13*idvg~300K*",
            {"v_th_gm": (0.43, 0.55), "swing": (76, 88), "dibl": (20, 80), "i_on_per_width": (380, 600)},
        ),
        ("ihp/nmos/*W10u0_L10u0*idvg~300K*", {"v_th_gm": (0.16, 0.24)}),
        ("ihp/nmos/*W0u15_L0u13*idvg~300K*", {"v_th_gm": (0.40, 0.68)}),
        ("sky130/nfet_01v8/*w7u_l8u*IDVG*", {"v_th_gm": (0.515, 0.567)}),
        ("sky130/pfet_01v8/*w7u_l8u*IDVG*", {"v_th_gm": (-1.086, -1.014)}),
        ("sky130/nfet_01v8/*w7u_l0p15u*IDVG*", {"v_th_gm": (0.661, 0.739)}),
    ],
)
def test_process_limits(pattern, limits):
    results = finfit.fit("transfer", finfit.read(sorted((SHARED / "measured").glob(pattern))), where={"v_b": 0})
    assert results
    for result in results:
        for name, (low, high) in limits.items():
            assert low <= result[name].value <= high, name


@needs_shared
def test_an_array_that_is_mostly_probe_resistance_warns_and_a_single_device_does_not():
    files = (SHARED / "measured/sky130/nfet_01v8").glob("*w0p42u_l0p15u*IDVG*")
    for result in finfit.fit("transfer", finfit.read(files), where={"v_b": 0}, plots=False):
        assert any("levels off" in message for message in result.messages) == (result.device.multiplier > 1)
        assert result["v_th_cc"].value == pytest.approx(0.64, abs=0.015)
