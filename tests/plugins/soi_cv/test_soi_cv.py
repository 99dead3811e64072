import csv
from dataclasses import replace

import numpy as np
import pytest

import finfit
from finfit_plugins.soi_cv.film import Film, Stack
from tests.support import SAMPLES, SHARED, needs_shared

FOLDER = SHARED / "simulated/soi_cv"
DEVICES = [
    f"eot{e}_h{h}_n{n}e17"
    for e, h, n in [(1, 60, 2), (2, 50, 2), (2, 60, 1), (2, 60, 2), (2, 60, 3), (2, 70, 2), (3, 60, 2)]
]


def simulated(name, noise=0.003):
    rows = csv.DictReader(line for line in (FOLDER / "truth.csv").read_text().splitlines() if line[0] != "#")
    truth = {
        key: float(value) for key, value in next(r for r in rows if r["device"] == name).items() if key != "device"
    }
    rng = np.random.default_rng(0)
    sweeps = finfit.read(sorted(FOLDER.glob(f"{name}_*"))).sweeps
    return [replace(s, data={**s.data, "c": s["c"] * (1 + noise * rng.standard_normal(len(s)))}) for s in sweeps], truth


def sample(polarity="n", /, **facts):
    sweeps = finfit.read(sorted((SAMPLES / "soi_fins").glob(f"{polarity}_*"))).sweeps
    return [replace(sweep, device=sweep.device.with_facts(facts)) for sweep in sweeps]


def run(method, sweeps, **settings):
    results = finfit.fit(method, sweeps, settings, plots=method == "soi_cv")
    assert not results.errors
    (result,) = results
    return result


def said(result):
    return " ".join(result.messages)


@pytest.mark.parametrize(
    ("width", "c1", "c2", "c3", "eot", "height"),
    [
        (20, 6.78, 0.35, 0.014, 1.02, 58.57),
        (20, 3.41, 0.31, 0.018, 2.02, 64.81),
        (20, 2.26, 0.32, 0.013, 3.05, 58.24),
        (20, 3.38, 0.37, 0.019, 2.04, 52.90),
        (20, 3.40, 0.28, 0.018, 2.03, 72.91),
        (20, 3.75, 0.55, 0.24, 1.96, 60.91),
        (10, 1.97, 0.39, 0.23, 1.99, 59.39),
        (5, 1.09, 0.306, 0.227, 1.99, 59.58),
    ],
)
def test_tables_one_and_four_of_the_paper(width, c1, c2, c3, eot, height):
    result = run("soi_cv", sample(width=f"{width}um"), c1=f"{c1}pF", c2=f"{c2}pF", c3=f"{c3}pF")
    assert result["eot"].value * 1e9 == pytest.approx(eot, rel=0.01)
    assert result["height"].value * 1e9 == pytest.approx(height, abs=0.06 if c3 < 0.1 else 0.6)


@pytest.mark.parametrize(("v_fb", "doping"), [(-0.51, 1.17e17), (-0.55, 2.03e17), (-0.60, 3.30e17)])
def test_table_two_needs_the_negated_equation(v_fb, doping):
    given = {"c1": 3.4531e-12, "c2": 0.31392e-12, "c3": 0, "v_fb": v_fb, "work_function": 4.7 - 4.672 + 4.61}
    assert "no positive root" in run("soi_cv", sample(), **{**given, "work_function": 4.7})["doping"].note
    assert run("soi_cv", sample(), doping_equation="negated", **given)["doping"].value == pytest.approx(
        doping, rel=0.02
    )


@needs_shared
@pytest.mark.parametrize("name", DEVICES)
def test_both_methods_on_an_independent_solver_with_noise(name):
    sweeps, truth = simulated(name)
    paper, whole = run("soi_cv", sweeps), run("soi_cv_fit", sweeps)
    assert paper["v_gb_inv"].value == pytest.approx(truth["V_GB_peak (V)"], abs=0.1)
    assert paper["v_fb"].value == pytest.approx(truth["V_FB_front (V)"], abs=0.1)
    assert paper["eot"].value * 1e9 == pytest.approx(truth["EOT (nm)"], rel=0.03)
    assert 0.88 < paper["height"].value * 1e9 / truth["H_fin (nm)"] < 1
    assert whole.status == "ok"
    for key, value in {
        "eot": truth["EOT (nm)"] * 1e-9,
        "height": truth["H_fin (nm)"] * 1e-9,
        "doping": truth["N_fin (cm^-3)"],
    }.items():
        assert abs(whole[key].value - value) < 3 * whole[key].stderr < 0.005 * value


def test_sensitivities_match_table_three_and_points_are_drawn():
    result = run("soi_cv", sample())
    assert "Sensitivity to C1 ± 5 %: EOT 5.3 %" in said(result)
    markers = {trace.name for plot in result.plots for trace in plot.traces if trace.role == "marker"}
    assert markers == {"C1", "C2", "C3", "V_GB,inv2", "V_FB1,inv2"}


def test_a_p_fin_of_unstated_polarity_whose_stated_sizes_are_wrong():
    sweeps = sample("p", polarity=None, height="300nm", eot="5nm", doping=1e18)
    paper, whole = run("soi_cv", sweeps), run("soi_cv_fit", sweeps)
    assert paper["v_gb_inv"].value < 0 < paper["v_fb"].value
    ratios = [whole[name].value / truth for name, truth in {"eot": 1.6e-9, "height": 5e-8, "doping": 1.5e17}.items()]
    assert ratios == pytest.approx([1, 1, 1], abs=0.002)


@pytest.mark.parametrize(("height", "doping", "t_box", "top"), [(12e-9, 1e15, 25e-9, 6), (90e-9, 5e16, 400e-9, 50)])
def test_other_stacks_with_nothing_stated_and_a_noise_floor(height, doping, t_box, top):
    stack, rng = Stack(1.3e-9, height, doping, t_box, -0.2, 1e15, 0, 11.7, 3.9, 1e10, 300), np.random.default_rng(2)
    device, v_g, sweeps = finfit.Device(area=1e-10), np.linspace(1.5, -1.5, 76), []
    for v_b in np.linspace(0, top, 6):
        c = 2e-13 + 1e-10 * Film(v_g, v_b).capacitance(stack) + 2e-15 * rng.standard_normal(len(v_g))
        sweeps.append(finfit.Sweep({"v_g": v_g, "c": c}, "v_g", {"v_b": v_b}, device))
    result = run("soi_cv_fit", sweeps)
    for name, truth in {"eot": 1.3e-9, "height": height, "t_box": t_box}.items():
        assert result[name].value / truth == pytest.approx(1, abs=0.02)
    assert abs(result["doping"].value - doping) < 4 * (result["doping"].stderr or doping)
    assert "set t_box" in said(result)


@pytest.mark.parametrize("method", ["soi_cv", "soi_cv_fit"])
def test_missing_area_flat_curves_and_no_back_bias(method):
    result = run(method, sample(width=None))
    assert result["eot"].value is None and result["c2"].value and "area" in said(result)
    flat = run(method, [replace(s, data={**s.data, "c": 0 * s.x + 1e-12}) for s in sample()])
    assert flat.status == "rejected" and "flat" in said(flat)
    assert finfit.fit(method, [s for s in sample() if s.conditions.get("v_b") == 0]).skipped


def test_a_curve_with_no_plateau():
    result = run("soi_cv", [s.take(s["v_g"] < 0.72) for s in sample()])
    assert result["eot"].value is None and result["c3"].value and "no plateau" in said(result)


def test_front_curves_alone_give_the_height_and_narrow_fins_a_warning():
    front = [s for s in sample(area="200um2", width="0.5um") if s.swept == "v_g"]
    result = run("soi_cv", front)
    assert 52e-9 < result["height"].value < 60e-9 and "sidewalls" in said(result)


@needs_shared
def test_quantum_depth_is_in_the_uncertainty():
    result = run("soi_cv_fit", SHARED / "cases/physics/12_soi_quantum")
    for name, truth in {"eot": 2e-9, "height": 6e-8, "doping": 2e17}.items():
        assert abs(result[name].value - truth) < 2 * result[name].budget["quantum"] < 0.2 * truth
    assert "EOT holds" in said(result) and "1 % in t_box" in said(result)


def test_the_buried_oxide_s_tolerance_and_the_potential_plot():
    sweeps = [sweep.take(np.arange(0, len(sweep), 3)) for sweep in sample()[::3] + sample()[-1:]]
    (result,) = finfit.fit("soi_cv_fit", sweeps, {"t_box": "145nm±4nm"})
    assert 0.03 < result["doping"].budget["t_box"] / 2e17 < 0.1 and "1 % in t_box" not in said(result)
    assert "quantum" not in result["eot"].budget
    lowest, *_, highest = result.plots[-1].traces
    assert lowest.y[0] < -0.4 < 0.4 < highest.y[0] and highest.x[-1] == pytest.approx(6e-8, rel=0.01)
