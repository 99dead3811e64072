"""`trigate_fit` on reference curves, on independent solves and on tables."""

import math
from dataclasses import replace

import numpy as np
import pytest

import finfit
from finfit_dashboard.compare.overlays import model_trends
from finfit_plugins.trigate.extractor import TrigateFit
from tests.benchmarks.faulty_devices import misstated_fins
from tests.benchmarks.finite_volume import FiniteVolumeFin
from tests.support import SAMPLES, SHARED, needs_shared, sweeps_from

SAMPLE = SAMPLES / "trigate_fins"
STACK = {"t_dielectric": "2 nm", "k_dielectric": 20, "doping": 5e17, "mobility": 1417}
SIZES = [(26, 12, 30), (32, 16, 30), (45, 12, 30), (45, 20, 30), (80, 20, 30)]


def fitted(data, plots=False, **settings):
    results = finfit.fit("trigate_fit", data, settings, plots=plots)
    assert not results.errors
    return results


def restated(path, **facts):
    return [replace(sweep, device=sweep.device.with_facts(facts)) for sweep in finfit.read(path).sweeps]


def reference(kind, **facts):
    return restated(sorted((SHARED / "simulated" / "trigate").glob(f"{kind}_*_idvg.csv")), **facts)


def within_error(value, truth, times=2.5):
    return abs(value.value - truth) < times * value.uncertainty


@needs_shared
@pytest.mark.parametrize(("kind", "truth"), [("hk", 4.7), ("ox", 4.05)])
def test_work_function_of_the_reference_fins(kind, truth):
    shared, *devices = fitted(reference(kind, work_function="5.2 eV"))
    assert shared["work_function"].value == pytest.approx(truth, abs=0.015)
    assert within_error(shared["work_function"], truth, 1)
    assert len(devices) == shared["devices"].value == 6


@needs_shared
def test_what_is_not_stated_is_fitted():
    shared = fitted(reference("ox", t_dielectric=None, doping=None))[0]
    for name, truth in {"work_function": 4.05, "t_dielectric": 1e-9, "doping": 6e18}.items():
        assert within_error(shared[name], truth)


@needs_shared
def test_two_gate_metals_are_no_quiet_average():
    shared = fitted(reference("hk") + reference("ox"))[0]
    assert "each gate metal apart" in shared.messages[0]


@pytest.fixture(scope="module")
def narrow_p_fins():
    """Each is 2 nm narrower than it says."""
    return [FiniteVolumeFin(n, w - 2, h, 2, 20, 5e17, 4.75, sign=-1) for n, w, h in SIZES]


def test_width_bias_of_noisy_p_arrays_swept_backwards(narrow_p_fins):
    rng, v_g, sweeps = np.random.default_rng(3), np.arange(-0.45, 0.3, 0.015), []
    for (length, width, height), fin in zip(SIZES, narrow_p_fins, strict=True):
        facts = {"name": f"{length}x{width}", "length": length * 1e-9, "width": width * 1e-9, "height": height * 1e-9}
        for v_d in (-0.05, -0.8):
            i_d = -10 * np.exp([fin.log_current(v, v_d) for v in v_g]) * rng.normal(1, 0.02, len(v_g))
            columns = {"v_g": v_g, "i_d": i_d + rng.normal(0, 2e-12, len(v_g))}
            sweeps += sweeps_from(columns, **facts, **STACK, v_d=v_d, polarity="p", fins=10)
    shared, first, *_ = fitted(sweeps, **{"width_bias.start": 0})
    assert within_error(shared["work_function"], 4.75)
    assert within_error(shared["width_bias"], -2e-9)
    assert math.hypot(shared["width_bias"].stderr, shared["width_bias"].budget["model"]) < 1e-9
    assert first["v_th"].value == pytest.approx(narrow_p_fins[0].gate_voltage(3e-7 * 72 / 26, -0.05), abs=0.002)


def table(tmp_path, fins, *figures):
    units = {"v_th": "V", "swing": "mV/dec", "dibl": "mV/V"}
    lines = [f"# {name}: {value}" for name, value in {**STACK, "polarity": "p", "height": "30 nm"}.items()]
    lines.append("length (nm),width (nm)," + ",".join(f"{name} ({units[name]})" for name in figures))
    for (length, width, _), fin in zip(SIZES, fins, strict=True):
        lines.append(f"{length},{width - 2}," + ",".join(f"{fin.figures()[name]:.4f}" for name in figures))
    (tmp_path / "table.csv").write_text("\n".join(lines))
    return tmp_path / "table.csv"


def test_table_of_figures_against_size(tmp_path, narrow_p_fins):
    shared, *rows = fitted(table(tmp_path, narrow_p_fins, "v_th", "swing", "dibl"), plots=True)
    assert within_error(shared["work_function"], 4.75, 1)
    assert rows[0]["v_th"].value == pytest.approx(narrow_p_fins[0].figures()["v_th"], abs=1e-4)
    points, line = shared.plots[0].traces[:2]
    np.testing.assert_allclose(np.interp(points.x, line.x, line.y), points.y, atol=0.006)


def test_swings_alone_give_no_work_function(tmp_path, narrow_p_fins):
    shared = fitted(table(tmp_path, narrow_p_fins, "swing"), **{"t_dielectric.start": "1nm"})[0]
    assert shared["work_function"].value is None
    assert within_error(shared["t_dielectric"], 2e-9)


def test_error_bar_follows_the_scatter_between_devices():
    rng, pulls = np.random.default_rng(5), []
    lengths = np.geomspace(30e-9, 200e-9, 12)
    model = finfit.predict("trigate", {**STACK, "work_function": 4.5}, {"length": lengths}, plots=False)
    device = finfit.Device("lot", width=15e-9, height=30e-9, tags=STACK)
    for _ in range(30):
        v_th = [result["v_th"].value + rng.normal(0, 0.03) for result in model]
        swing = [result["swing"].value + rng.normal(0, 0.5) for result in model]
        sweep = finfit.Sweep({"length": lengths, "v_th": v_th, "swing": swing}, "length", device=device)
        found = fitted([sweep])[0]["work_function"]
        pulls.append((found.value - 4.5) / found.uncertainty)
    print(f"RMS pull {np.sqrt(np.mean(np.square(pulls))):.2f}")
    assert 0.6 < np.sqrt(np.mean(np.square(pulls))) < 1.4


def test_sample_and_its_trends_on_the_compare_page():
    results = fitted(SAMPLE, plots=True)
    assert (results[0].status, results[0]["work_function"].value) == ("ok", pytest.approx(4.55, abs=0.002))
    transfer = finfit.fit("transfer", SAMPLE, plots=False)
    for shown, name, tolerance in [
        (results[1:], "v_th", 0.007),
        (transfer, "v_th_cc", 0.003),
        (results[1:], "dibl", 2),
    ]:
        trends = model_trends(results, shown, "length", name)
        assert len(trends) == 3
        for result in shown:
            line = next(line for line in trends if f"W{result.device.width * 1e9:.0f} " in line.name)
            assert "nA·W/L" in line.name
            assert np.interp(result.device.length, line.x, line.y) == pytest.approx(result[name].value, abs=tolerance)


def test_facts_come_from_each_device_and_the_user_overrules_them():
    sweeps = restated(sorted(SAMPLE.glob("W10*")), t_dielectric=None, k_dielectric=None, eot="0.4875 nm")
    sweeps += restated(sorted(SAMPLE.glob("W18*")))
    shared = fitted(sweeps)[0]
    assert (shared.status, "t_dielectric" in shared.values) == ("ok", False)
    assert shared["swing_misfit"].value < 0.5
    assert fitted(sweeps, t_dielectric="6nm", k_dielectric=20)[0]["swing_misfit"].value > 3


def test_assumptions_are_named():
    messages = " ".join(fitted(restated(SAMPLE / "W14L36_idvg.csv", doping=None, mobility=None))[0].messages)
    assert "doping is not stated" in messages
    assert "mobility is not stated" in messages


def test_a_dead_device_is_left_out_and_named():
    first, *others = finfit.group_by_device(restated(sorted(SAMPLE.glob("W14*"))))
    noise = np.random.default_rng(0).normal(0, 1e-12, len(first[0]))
    dead = [replace(sweep, data={**sweep.data, "i_d": noise}) for sweep in first]
    assert fitted(dead)[0].status == "rejected"
    shared = fitted(dead + others[0] + others[1])[0]
    assert shared["devices"].value == 2
    assert any(message.startswith("Left out W14L26") for message in shared.messages)


@pytest.mark.parametrize(("folder", "words"), [("finfet_lot", "thin fins"), ("planar_lot", "height")])
def test_does_not_apply_to_other_devices(folder, words):
    results = fitted(SAMPLES / folder)
    assert not results
    assert words in results.skipped[0].message


def test_misstated_lengths_stay_within_the_uncertainty():
    shared = fitted(misstated_fins(length=4))[0]
    assert within_error(shared["t_dielectric"], 0.9e-9)
    assert "size_tolerance" in {flag.code for flag in shared.warnings_on("t_dielectric")}


def test_stated_tolerances_replace_the_assumed_ones():
    shared = fitted(misstated_fins(), length_bias="0±0.1nm", width_bias="0±0.1nm")[0]
    assert (shared.status, shared["t_dielectric"].budget.keys()) == (
        "ok",
        {"noise", "model", "length_bias", "width_bias"},
    )
    assert within_error(shared["t_dielectric"], 0.9e-9)
    assert shared["t_dielectric"].uncertainty < 0.2e-9


def test_constraints_in_and_parameters_out():
    tied = fitted(
        misstated_fins(2, 1), t_dielectric="0.9nm", **{"length_bias.expr": "2*width_bias", "width_bias.start": 0}
    )[0]
    assert within_error(tied["length_bias"], -2e-9)
    assert tied.params["length_bias"].value == pytest.approx(2 * tied["width_bias"].value)


def test_keeps_no_curve_of_a_planar_device_and_names_it_beside_fins():
    planar = finfit.group_by_device(finfit.read(SAMPLES / "planar_lot"))[0]
    assert not TrigateFit().keep(planar)
    sizeless = restated(SAMPLE / "W10L26_idvg.csv", height=None)
    shared = fitted(sizeless + restated(sorted(SAMPLE.glob("W14*"))))[0]
    assert any(message.startswith("Left out W10L26: it needs fins of known size") for message in shared.messages)


def test_keeps_only_outlines_and_still_draws_the_curves_with_their_left_out_points():
    sweeps = [s.leave_out(np.arange(len(s)) == len(s) - 3, "by the user") for s in finfit.read(SAMPLE)]
    assert {len(sweep) for sweep in TrigateFit().keep(sweeps)} == {2}
    own = finfit.fit("trigate_fit", sweeps)[1]
    drawn = {trace.role: trace for trace in own.plots[0].traces}
    assert (len(drawn["data"].x), len(drawn["left_out"].x)) == (len(sweeps[0]) - 1, 1)
    assert "left_out" in {flag.code for flag in own.flags}
