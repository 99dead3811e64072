from dataclasses import replace

import numpy as np
import pytest

import finfit
from tests.support import SAMPLES, SHARED, needs_shared

Q, V_T, EPS_0, AREA = 1.602177e-19, 0.025852, 8.854188e-12, 1e-8


def capacitor(kind="high", eot=1e-8, doping=1e17, sign=1, span=(-4, 3), noise=0.0, seed=0, eps=11.7, points=141):
    """The exact classical curve of a p substrate (`sign` 1) with V_FB = −0.8 V, by differentiating its charge."""
    u, c_ox = np.linspace(-16, 400 if kind == "deep" else 52, 20000), 3.9 * EPS_0 / eot
    scale = np.sign(u) * np.sqrt(2 * eps * EPS_0 * Q * doping * 1e6 * V_T)
    holes, electrons = np.expm1(-u) + u, (kind != "deep") * (1e10 / doping) ** 2 * (np.expm1(u) - u)
    charge = scale * np.sqrt(holes + electrons)
    c_s = np.gradient(charge if kind == "low" else scale * np.sqrt(holes), V_T * u)
    v_g = np.linspace(*span, points)
    c = AREA * np.interp(v_g, -0.8 + V_T * u + charge / c_ox, 1 / (1 / c_ox + 1 / c_s))
    c = c * (1 + noise * np.random.default_rng(seed).standard_normal(points))
    return finfit.Sweep({"v_g": sign * v_g, "c": c}, "v_g", device=finfit.Device(area=AREA))


def run(data, **settings):
    results = finfit.fit("mos_cv", [data] if isinstance(data, finfit.Sweep) else data, settings)
    assert not results.errors
    (result,) = results
    return result


def said(result):
    return " ".join(result.messages)


@pytest.mark.parametrize(("kind", "sign"), [("high", 1), ("high", -1), ("low", 1), ("low", -1), ("deep", -1)])
@pytest.mark.parametrize(
    ("eot", "doping", "span"), [(1e-8, 1e17, (-4, 3)), (2e-9, 5e17, (-2.2, 1.5)), (5e-8, 2e15, (-5, 3))]
)
def test_exact_curves(kind, sign, eot, doping, span):
    result = run(capacitor(kind, eot, doping, sign, span))
    assert result.status == "ok" and result["p_type"].value is (sign == 1)
    for name, truth, limit in (("eot", eot, 0.01), ("doping", doping, 0.05), ("v_fb", -0.8 * sign, 0.015)):
        assert abs(result[name].value - truth) < min(3 * result[name].uncertainty, limit * abs(truth))
    assert result["eot_c_max"].value > result["eot"].value


def test_error_bars_cover_the_scatter():
    results = [run(capacitor(noise=0.003, seed=seed)) for seed in range(30)]
    for name, truth in {"eot": 1e-8, "doping": 1e17, "v_fb": -0.8}.items():
        assert 0.7 < np.sqrt(np.mean([((r[name].value - truth) / r[name].uncertainty) ** 2 for r in results])) < 1.3


def test_sample_with_traps_charge_and_series_resistance():
    result = run(SAMPLES / "mos_capacitor")
    for name, truth in {"eot": 1e-8, "doping": 1e17, "oxide_charge": 2e11, "d_it": 5e10, "r_s": 40}.items():
        assert abs(result[name].value - truth) < min(0.05 * truth, 3 * result[name].uncertainty)


def test_curve_from_the_leaky_correction():
    assert "correction=leaky_cv" in said(run(SAMPLES / "leaky_capacitor"))
    result = run(SAMPLES / "leaky_capacitor", correction="leaky_cv")
    assert result["c_max"].value / 2.046e-9 == pytest.approx(1, abs=0.003)
    assert result["r_s"].value == pytest.approx(300, rel=0.005)


def test_parasitic_offset_other_permittivity_and_stated_facts():
    sweep = capacitor(eps=9.7)
    device = sweep.device.with_facts({"eot": "3nm", "doping": 1e15})
    sweep = replace(sweep, data={**sweep.data, "c": sweep["c"] + 1e-11}, device=device)
    assert "c_parasitic" in said(run(sweep, eps_si=9.7))
    result = run(sweep, eps_si=9.7, c_parasitic="10pF")
    assert (result["eot"].value / 1e-8, result["doping"].value / 1e17) == pytest.approx((1, 1), abs=0.02)


def test_what_does_not_need_the_missing_fact_is_still_reported():
    result = run(replace(capacitor(), device=finfit.Device()))
    assert result["eot"].value is None and "area" in said(result) and result.status == "warning"
    assert result["c_ox"].value and result["v_fb"].value == pytest.approx(-0.8, abs=0.01)
    result = run(capacitor(span=(-0.75, 3)))
    assert result["c_ox"].value is None and "no plateau" in said(result)
    assert result["doping"].value == pytest.approx(1e17, rel=0.05)
    result = run(capacitor(span=(-4, -1.5)))
    assert result["doping"].value is None and result["eot"].value / 1e-8 == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize(("level", "noise", "cause"), [(0, 0, "zero"), (1e-12, 0, "flat"), (1e-12, 1e-14, "flat")])
def test_blank_curves(level, noise, cause):
    sweep = capacitor()
    result = run(
        replace(sweep, data={"v_g": sweep.x, "c": level + noise * np.random.default_rng(0).standard_normal(141)})
    )
    assert result.status == "rejected" and cause in said(result)


def test_soi_curves_get_no_confident_numbers():
    assert not finfit.fit("mos_cv", SAMPLES / "soi_fins")
    sweep = next(s for s in finfit.read(SAMPLES / "soi_fins/n_fin_front.csv").sweeps if s.conditions["v_b"] == 0)
    known = run(replace(sweep, device=sweep.device.with_facts({"t_box": None})))
    assert known["v_fb"].value is None and known["v_th"].value
    bare = run(replace(sweep, device=finfit.Device(area=2e-10)))
    assert bare.status == "warning" and "gate-to-channel" in said(bare)


@needs_shared
def test_sky130():
    results = finfit.fit("mos_cv", SHARED / "measured/sky130/cv")
    assert len(results) == 6 and all(10.5e-9 < result["eot"].value < 11.6e-9 for result in results)


@needs_shared
def test_ihp():
    path = SHARED / "measured/ihp/cv/SG13_nmos~Cox_S346K_3~c_oxide~300K.mdm"
    result = run(path)
    assert 2.45e-9 < result["eot"].value < 2.85e-9 and result["eot_c_max"].value * 1e9 == pytest.approx(3.05, abs=0.01)
    assert run(path, quantum=True)["eot"].value < result["eot"].value - 0.3e-9
    for result in finfit.fit("mos_cv", finfit.read(sorted(path.parent.glob("*c_g_ds*"))).sweeps):
        assert result.status != "ok"


@needs_shared
def test_hilo():
    """The author's 150.94 pF is the top of the quasi-static column; the high-frequency one reads 5.5 % less."""
    facts, results = {"area": "2.827e-3 cm2", "frequency": "100kHz"}, {}
    for name in ("CH", "CQ"):
        sweeps = finfit.read(SHARED / "measured/hilo", device=facts, columns={"VGS": "v_g", name: "c", "G": "g"}).sweeps
        results[name] = run(sweeps, eps_si=9.7)
        assert results[name]["doping"].value == pytest.approx(4.8e15, rel=0.2)
    assert results["CH"]["v_fb"].value == pytest.approx(0.16, abs=0.06)
    assert results["CQ"]["c_max"].value * 1e12 == pytest.approx(150.94, rel=0.001)
    assert results["CQ"]["r_s"].value == pytest.approx(111, rel=0.01)
