from dataclasses import replace

import numpy as np
import pytest

import finfit
from tests.plugins.mos_cv.poisson import AREA, EPS_OX, EPS_SI, V_T, Q, solve, sweep_of
from tests.plugins.mos_cv.studies import CASES, misled, pull, random_study, with_noise
from tests.plugins.mos_cv.test_mos_cv import run, said
from tests.support import SHARED, needs_shared

BIAS = np.linspace(-3, 4, 141)


def codes(result):
    return {flag.code for flag in result.flags}


def capacitor(v_fb=-0.9, sign=1, d_it=0.0, response="high", conditions=None, **facts):
    c = AREA * solve(BIAS, 1e-8, 1e17, d_it, response)[0]
    return with_noise([sweep_of(v_fb + sign * BIAS, c, conditions, **facts)], 5e-4, int(abs(100 * v_fb)))[0]


@pytest.mark.parametrize("response", ["high", "low", "deep"])
def test_the_model_agrees_with_a_numerical_solve(response):
    values = {"eot": 1e-8, "doping": 1e17, "v_fb": -0.9, "d_it_stretch": 5e11, "c_stray": 0.0, "area": AREA}
    model = finfit.Registry().method("mos_cv").model
    defaults = {item.name: item.default for item in (*model.parameters, *model.settings)}
    predicted = model.evaluate(v_g=BIAS - 0.9, **defaults | values | {"response": response})
    assert predicted / (AREA * solve(BIAS, 1e-8, 1e17, 5e11, response)[0]) == pytest.approx(1, abs=2e-3)


def test_random_capacitors():
    ok, right, pulls = random_study(range(20))
    assert ok.mean() >= 0.8 and right[ok].all() and (np.abs(pulls[ok]) < 3).mean() >= 0.95


@needs_shared
@pytest.mark.parametrize("name", CASES)
def test_cases(name):
    result = run(SHARED / "cases" / name)
    assert result.status != "rejected" and not misled(result, CASES[name])
    if "01b" not in name and "quantum" not in name:
        assert result.status == "ok"
    if CASES[name].get("d_it") == 0:
        assert result["d_it"].value is None


@needs_shared
def test_quantum_depth_is_named_and_can_be_taken_out():
    path = SHARED / "cases/physics/06_quantum_oxide.csv"
    assert "quantum=true" in said(run(path))
    assert run(path, quantum=True)["eot"].value == pytest.approx(1.2e-9, abs=1e-10)


@needs_shared
def test_sky130_gate_curves_and_varactors():
    for path in (SHARED / "field/sky130_gate_cv").iterdir():
        result = run(finfit.read(path, device={"area": "3005um2"}).sweeps)
        assert result["p_type"].value is True
        if "GDSB" not in path.name:
            assert result["v_fb"].value is None and 0.6 < result["v_th"].value < 0.9
    (path,) = (SHARED / "field/sky130_varactors").glob("*w40_l40*")
    result = run(finfit.read(path, device={"area": "1600um2"}).sweeps)
    assert result["p_type"].value is False and "settling" in codes(result)
    assert result["eot"].value == pytest.approx(4.1e-9, abs=0.15e-9)
    assert result["v_fb"].value == pytest.approx(0.15, abs=0.1)


def test_threshold_depletion_width_and_the_ideal_curve():
    result, bending = run(capacitor()), 2 * V_T * np.log(1e7)
    width = np.sqrt(2 * EPS_SI * bending / (Q * 1e23))
    assert result["depletion_width"].value == pytest.approx(width, rel=0.01)
    assert result["v_th"].value == pytest.approx(-0.9 + bending + Q * 1e23 * width * 1e-8 / EPS_OX, abs=0.01)
    assert result["c_min"].value / (AREA * solve(BIAS, 1e-8, 1e17)[0].min()) == pytest.approx(1, abs=0.002)
    assert any(trace.name.startswith("ideal") for trace in result.plots[0].traces)


def test_gate_depletion_is_freed_only_where_it_shows():
    c, _, _ = solve(BIAS, 4e-9, 1e17)
    charge = np.interp(0, BIAS, rise := np.append(0, np.cumsum(np.diff(BIAS) * (c[1:] + c[:-1]) / 2))) - rise
    depth = np.maximum(charge, 0) / (Q * 1e26)
    sweep = sweep_of(BIAS - depth * charge / (2 * EPS_SI), AREA / (1 / c + depth / EPS_SI))
    result = run(with_noise([sweep], 1e-3, 0))
    assert result["gate_depletion_acc"].value == pytest.approx(1e-9, rel=0.1) and abs(pull(result, "eot", 4e-9)) < 3
    assert "gate_depletion_acc" not in run(capacitor()).values


def test_hysteresis_and_the_shift_with_stress():
    legs = [capacitor(v_fb, conditions={"direction": way}) for v_fb, way in ((-1.1, "forward"), (-0.9, "reverse"))]
    assert [r["hysteresis"].value for r in finfit.fit("mos_cv", legs)] == pytest.approx([0.2, 0.2], abs=1e-3)
    shifts = {100.0: -0.06, 0.0: 0.0, 10.0: -0.03}
    stressed = [capacitor(-0.9 + v, d_it=1e9 * t, conditions={"stress_time": t}) for t, v in shifts.items()]
    found = {r.conditions["stress_time"]: r["delta_v_fb"].value for r in finfit.fit("mos_cv", stressed)}
    assert found == pytest.approx(shifts, abs=1e-3)
    late = finfit.fit("mos_cv", stressed[::2])[0]
    assert late["delta_v_fb"].value == pytest.approx(-0.03, abs=1e-3) and "no_fresh_curve" in codes(late)


@pytest.mark.parametrize("sign", [1, -1])
def test_traps_by_the_high_low_and_terman_methods(sign):
    high, (low, potential, _) = capacitor(sign=sign, d_it=3e11), solve(BIAS, 1e-8, 1e17, 3e11, "low")
    result = run(replace(high, data={**high.data, "c_qs": AREA * low}))
    assert result["d_it_high_low"].value == pytest.approx(3e11, rel=0.05)
    plots = {plot.title: {trace.name: trace for trace in plot.traces} for plot in result.plots}
    assert np.median(plots["D_it against energy"]["Terman"].y) == pytest.approx(3e11, rel=0.1)
    assert plots["Surface potential"]["Berglund"].y[::sign] == pytest.approx(sign * potential, abs=0.01)


@pytest.mark.parametrize(("sign", "polarity"), [(1, "n"), (-1, "p"), (1, None)])
def test_a_gate_to_channel_curve_and_its_mobility(sign, polarity):
    c, _, charge = solve(BIAS, 1e-8, 1e17, response="channel")
    facts = {"polarity": polarity, "area": None, "width": 1e-3, "length": 1e-5}
    curve = with_noise([sweep_of(sign * (BIAS - 0.9), AREA * c + 1e-12, **facts)], 5e-4, 0)[0]
    current = 100 * 0.03 * 0.05 * np.interp(BIAS - 0.025, BIAS, charge)
    transfer = finfit.Sweep({"v_g": curve.x, "i_d": sign * current}, "v_g", {"v_d": sign * 0.05}, curve.device)
    result = run([curve, transfer])
    assert result.status == "ok" and result["v_fb"].value is None and result["p_type"].value is (sign > 0)
    assert sign * result["v_th"].value == pytest.approx(0.53, abs=0.05)
    assert result["t_inv"].value == pytest.approx(EPS_OX / c.max(), rel=0.01)
    assert result["mobility"].value == pytest.approx(300, rel=0.03)
    assert run(replace(curve, device=finfit.Device(polarity=polarity)))["v_th"].value == result["v_th"].value


def test_a_junction_that_depletes_fully():
    reverse = np.linspace(0, 150, 61)
    width = np.minimum(np.sqrt(2 * EPS_SI * (reverse + 0.7 - V_T) / (Q * 1e18)), 3e-4)
    result = run(with_noise([sweep_of(-reverse, 1e-5 * EPS_SI / width, area=1e-5)], 1e-3, 0))
    for name, truth in {"doping": 1e12, "v_bi": 0.7, "v_depletion": Q * 1e18 * 9e-8 / (2 * EPS_SI) - 0.674}.items():
        assert abs(pull(result, name, truth)) < 3 and result[name].uncertainty < 0.03 * truth


def test_a_normalised_curve():
    sweep = capacitor()
    sweep = finfit.Sweep({"v_g": sweep.x, "c_norm": sweep["c"] / (AREA * EPS_OX / 1e-8)}, "v_g")
    result = run(sweep)
    assert result.status == "ok" and result["p_type"].value and result["c_ox"].value is result["doping"].value is None
    assert result["v_fb"].value == pytest.approx(-0.9, abs=0.01)
    stated = run(replace(sweep, device=sweep.device.with_facts({"eot": "10nm"})))
    assert stated["doping"].value == pytest.approx(1e17, rel=0.03)
