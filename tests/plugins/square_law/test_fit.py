import csv

import numpy as np
import pytest

import finfit
from tests.plugins.square_law.families import TRUTH, family, reference_families, scanned_delta, textbook
from tests.plugins.test_trust import fit as fit_quietly
from tests.plugins.test_trust import level_1
from tests.support import SAMPLES, SHARED, needs_ngspice, needs_shared, sweeps_from


def fit(sweeps, **settings):
    results = finfit.fit("square_law", sweeps, settings, plots=False)
    assert not results.errors
    return results


def noise(size, seed=0):
    rng = np.random.default_rng(seed)
    return lambda i, *_: i + size * rng.standard_normal(len(i))


@pytest.mark.parametrize("sign", [1, -1])
def test_exact_data_gives_the_truth_with_its_own_sign(sign):
    (result,) = fit(family(sign=sign))
    assert result.status == "ok"
    found = [result[name].value for name in (*TRUTH, "early_voltage")]
    assert found == pytest.approx([sign * 0.42, 2.5e-4, 0.08, 12.5], rel=1e-6)


@pytest.mark.parametrize("kind", ["constant", "proportional"])
def test_one_sigma_holds_the_truth_two_times_in_three(kind):
    rng = np.random.default_rng(2)
    hits = dict.fromkeys(TRUTH, 0)
    false_alarms = 0
    for _ in range(500):
        size = (lambda i: 4e-7) if kind == "constant" else (lambda i: 0.01 * i)
        (result,) = fit(family(change=lambda i, *_, size=size: i + size(i) * rng.standard_normal(len(i))))
        false_alarms += result.status != "ok"
        for name, truth in TRUTH.items():
            hits[name] += abs(result[name].value - truth) <= result[name].stderr
    assert all(0.63 <= count / 500 <= 0.73 for count in hits.values()), hits
    assert false_alarms <= 2


@pytest.mark.parametrize("factor", [1e-6, 1e3])
def test_scaling_the_currents_scales_k_n_and_delta_and_nothing_else(factor):
    (plain,) = fit(family(change=noise(4e-7)))
    (scaled,) = fit(family(change=lambda i, *_: factor * noise(4e-7)(i)))
    assert (scaled.status, scaled.messages) == (plain.status, plain.messages)
    for name, value in plain.values.items():
        expected = factor if name in ("k_n", "delta") else 1
        assert scaled[name].value == pytest.approx(expected * value.value, rel=1e-7, abs=0)
        assert (scaled[name].stderr or 0) == pytest.approx(expected * (value.stderr or 0), rel=1e-6, abs=0)


@needs_shared
def test_measured_families_reach_the_tabled_optimum():
    count = 0
    for sweeps, row in reference_families():
        (result,) = fit(sweeps)
        count += 1
        assert result["delta"].value <= 1.001 * float(row["delta"])
        assert result["v_th"].value == pytest.approx(float(row["v_th"]), abs=2e-3)
        if float(row["lambda_"]) < -0.05:
            assert result.status == "warning"
            assert any("λ is negative" in message or "bad contact" in message for message in result.messages)
    assert count == 132


@needs_shared
def test_every_single_measured_curve_reaches_the_optimum():
    fitted = 0
    for sweeps, _ in reference_families():
        for sweep, result in zip(sweeps, fit(sweeps, mode="curve"), strict=True):
            if result.status != "rejected":
                fitted += 1
                assert result["delta"].value <= 1.001 * scanned_delta([sweep]), (sweep.source, sweep.conditions)
    assert fitted >= 540


@needs_shared
@pytest.mark.parametrize(
    ("folder", "devices", "polarity", "size"),
    [
        ("ihp/nmos", 38, "n", (1e-5, 1.3e-7)),
        ("sky130/nfet_01v8", 55, "n", (4.2e-7, 2.5e-5)),
        ("sky130/pfet_01v8", 49, "p", (1.68e-6, 1.5e-7)),
    ],
)
def test_measured_folders_run_with_no_other_option(cli, folder, devices, polarity, size):
    ran = cli("fit", "square_law", SHARED / "measured" / folder, "--where", "v_b=0", "--json")
    found = {result["device"]["name"]: result["device"] for result in ran.json["results"]}
    assert (ran.code, len(found)) == (0, devices)
    assert {device["polarity"] for device in found.values()} == {polarity}
    assert size in {(device["width"], device["length"]) for device in found.values()}
    assert all(result["status"] != "rejected" for result in ran.json["results"])


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda i, g, d: 0 * i, "Open"),
        (lambda i, g, d: noise(1e-12)(0 * i), "Open"),
        (lambda i, g, d: d / 12, "Short"),
        (lambda i, g, d: noise(1e-7)(d / 1e4), "Resistor"),
        (lambda i, g, d: textbook(1.0, d, **TRUTH), "No gate control"),
        (lambda i, g, d: textbook(1.8 - g, d, **TRUTH), "polarity"),
        (lambda i, g, d: -i, "sign"),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_what_is_no_transistor_is_rejected_with_the_reason(change, reason, sign):
    (result,) = fit(family(change=change, sign=sign))
    assert (result.status, dict(result.values)) == ("rejected", {})
    assert reason in result.messages[0]


def test_a_single_straight_curve_is_a_resistor():
    (result,) = fit(family(v_g=[1.0], change=lambda i, g, d: d / 1e4))
    assert "Resistor: a straight line of 10 kΩ" in result.messages[0]


def test_curve_mode_gives_a_result_per_gate_bias():
    results = fit(family(v_g=[0.2, 0.8, 1.2], change=noise(1e-9)), mode="curve")
    assert [(r.conditions["v_g"], r.status) for r in results] == [(0.2, "rejected"), (0.8, "ok"), (1.2, "ok")]
    assert results[2]["v_th"].value == pytest.approx(0.42, abs=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_a_curve_wholly_in_saturation_gives_no_k_n_or_v_th(seed):
    (result,) = fit(family(v_g=[0.7], v_d=np.linspace(0.5, 1.2, 15), change=noise(1e-8 * bool(seed), seed)))
    assert result.status == "warning"
    assert (result["v_th"].value, result["k_n"].value) == (None, None)
    assert result["lambda_"].value == pytest.approx(0.08, abs=0.015)


def test_a_transfer_curve_at_one_drain_bias_gives_no_lambda():
    v_g = np.linspace(0, 1.2, 49)
    sweeps = sweeps_from({"v_g": v_g, "i_d": textbook(v_g, 0.5, **TRUTH)}, v_d=0.5)
    (result,) = fit(sweeps)
    assert (result.status, result["lambda_"].value) == ("warning", None)
    assert (result["v_th"].value, result["k_n"].value) == pytest.approx((0.42, 2.5e-4 * 1.04))
    assert fit(sweeps, lambda_=0.08)[0]["k_n"].value == pytest.approx(2.5e-4)


def test_fixed_values_and_bounds_keep_a_p_device_s_signs():
    sweeps = family(sign=-1, change=noise(1e-7))
    (fixed,) = fit(sweeps, v_th="-400mV")
    assert (fixed["v_th"].value, fixed["v_th"].stderr) == (-0.4, None)
    (bounded,) = fit(sweeps, **{"v_th.max": -0.45})
    assert bounded["v_th"].value == pytest.approx(-0.45)
    assert "at a bound" in " ".join(bounded.messages)


def test_relative_weights_recover_the_truth():
    (result,) = fit(family(), weights="relative")
    assert result["k_n"].value == pytest.approx(2.5e-4, rel=1e-6)


def test_mobility_uses_all_three_sides_of_the_fin():
    (result,) = fit(family(width="120nm", height="1080nm", length="240nm", eot="2nm"))
    c_ox = 3.9 * 8.854e-12 / 2e-9
    assert result["mobility"].value == pytest.approx(1e4 * 2.5e-4 * 240e-9 / (c_ox * 19 * 120e-9), rel=1e-4)


def test_the_paper_s_doping_and_inversion_layer():
    sweeps = family(width="120nm", height="1080nm", temperature=298)
    (result,) = fit(sweeps, eps_si=11.9, n_i=1.45e10)
    assert result["doping"].value == pytest.approx(3.66e17, rel=0.003)
    assert result["phi_f"].value == pytest.approx(0.438, abs=5e-4)
    assert result["inversion_layer"].value == pytest.approx(20.3e-9, abs=0.05e-9)


def test_each_scan_of_delta_has_its_minimum_at_the_fit():
    (result,) = finfit.fit("square_law", family(sign=-1, change=noise(2e-7)))
    scans = [plot for plot in result.plots if plot.y.name == "delta"]
    assert [plot.x.name for plot in scans] == list(TRUTH)
    for plot in scans:
        scan = plot.traces[0]
        assert (scan.x[scan.y.argmin()], scan.y.min()) == pytest.approx(
            (result[plot.x.name].value, result["delta"].value)
        )


def test_the_sample_lot_gives_its_truth_and_two_dead_devices():
    with (SAMPLES / "truth/finfet_lot.csv").open() as table:
        truth = {row["device"]: row for row in csv.DictReader(table)}
    results = fit(SAMPLES / "finfet_lot")
    assert {result.device.name for result in results} == set(truth)
    for result in results:
        row = truth[result.device.name]
        if row["fault"]:
            assert result.messages[0].lower().startswith(row["fault"])
        else:
            assert result["k_n"].value == pytest.approx(float(row["k_n (A/V^2)"]), rel=0.02)


@needs_ngspice
@pytest.mark.parametrize(("ohms", "noise", "least"), [(20, 0.01, 27), (50, 0.02, 29)])
def test_a_resistance_that_only_the_quiet_points_show_is_in_the_uncertainty(ohms, noise, least):
    gains = [finfit.fit("square_law", level_1(ohms, seed, noise), plots=False)[0]["k_n"] for seed in range(30)]
    assert sum(abs(k_n.value - 1e-3) < 3 * k_n.uncertainty for k_n in gains) >= least


@needs_ngspice
@pytest.mark.parametrize("spike", [1, 2])
def test_a_plain_model_is_honest_about_a_fault_that_it_does_not_name(spike):
    class Textbook(finfit.Model):
        name, inputs, output = "textbook", ("v_g", "v_d"), "i_d"
        parameters = tuple(finfit.Parameter(n, default=d) for n, d in (("v_th", 0.4), ("k_n", 1e-4), ("lambda_", 0.1)))

        def evaluate(self, v_g, v_d, v_th, k_n, lambda_):
            return textbook(v_g, v_d, v_th, k_n, lambda_)

    faulty, sound = ([fit_quietly(Textbook(), level_1(r, k, 0.02, spike)) for k in range(10)] for r in (200, 0))
    assert all(abs(result["k_n"].value - 1e-3) < 3 * result["k_n"].uncertainty for result in faulty)
    assert all("misfit" in [flag.code for flag in result.warnings_on("k_n")] for result in faulty)
    assert sum(result["k_n"].uncertainty > 1.5 * result["k_n"].stderr for result in sound) <= 1
