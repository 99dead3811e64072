from dataclasses import replace

import numpy as np
import pytest

import finfit
from finfit_plugins.aging.bti.extractor import BtiFit
from tests.support import SAMPLES, SHARED, needs_shared, sweeps_from

TIME = np.geomspace(1, 1e4, 13)


def fit(data, **settings):
    results = finfit.fit("bti", data, settings)
    assert not results.errors
    return results


def table(name, voltage, rng, spread=0.0, law=lambda time: time**0.2, **header):
    d_it = 1e10 * voltage**3 * law(TIME) * np.exp(spread * rng.standard_normal() + 0.02 * rng.standard_normal(13))
    return sweeps_from({"stress_time": TIME, "d_it": d_it}, name=name, polarity="p", v_stress=-voltage, **header)


def test_sample_gives_its_truth():
    law, recovery = fit(SAMPLES / "nbti_tables")
    for result, truth in (
        (law, {"a": 4e-4, "m": 3.2, "n": 0.17, "e_a": 0.09}),
        (recovery, {"half_time": 2e3, "beta": 0.35}),
    ):
        for name, value in truth.items():
            assert abs(result[name].value - value) < 4 * result[name].stderr < 0.4 * value
    assert law["power_law"].value is True
    assert law["extrapolation"].value == pytest.approx(np.log10(law["lifetime"].value / 1e4))


def test_errors_hold_the_spread_between_devices():
    pulls, covered, lifetime = [], 0, (1e12 / (1e10 * 1.2**3)) ** 5
    for seed in range(60):
        rng = np.random.default_rng(seed)
        lot = [s for k in range(9) for s in table(f"d{k}", 2 + 0.4 * (k % 3), rng, spread=0.08)]
        result = finfit.fit("bti", lot, {"v_use": -1.2}, plots=False)[0]
        pulls.append([(result[name].value - truth) / result[name].stderr for name, truth in (("m", 3), ("n", 0.2))])
        covered += result["lifetime_low"].value < lifetime < result["lifetime_high"].value
    assert np.std(pulls, axis=0) == pytest.approx([1.1, 1], abs=0.3)
    assert covered >= 53


def test_one_voltage_gives_no_m_and_no_forecast_at_another():
    sweeps = table("a", 2.0, np.random.default_rng(0))
    assert "one stress voltage" in fit(sweeps)[0]["m"].note
    assert fit(sweeps)[0]["a"].value == pytest.approx(8e10, rel=0.03)
    assert fit(sweeps, v_use=-1)[0]["lifetime"].value is None
    assert fit(sweeps, temperature_use=300)[0]["lifetime"].value is None
    assert fit(sweeps, v_use=-1, m=3)[0]["lifetime"].value == pytest.approx(1e10, rel=0.5)


def test_unlike_devices_are_fitted_apart():
    rng = np.random.default_rng(1)
    sweeps = [*table("a", 2.0, rng, eot="1 nm"), *table("b", 3.0, rng, eot="2 nm")]
    assert [result["m"].value for result in fit(sweeps)] == [None, None]
    (joined,) = fit(sweeps, pool="all")
    assert joined["m"].value == pytest.approx(3, abs=0.1)
    assert any("no more devices than unknowns" in message for message in joined.messages)


def test_one_idle_device_does_not_spoil_the_rest():
    idle = sweeps_from({"stress_time": TIME, "d_it": 0 * TIME}, name="idle", polarity="p", v_stress=-3)
    law, refused = fit([*table("a", 2.0, np.random.default_rng(0)), *idle])
    assert (law["n"].value, refused.status) == (pytest.approx(0.2, abs=0.01), "rejected")


def test_voltage_and_temperature_that_move_together():
    rng = np.random.default_rng(2)
    (result,) = fit([*table("a", 2.0, rng, temperature=350), *table("b", 3.0, rng, temperature=400)])
    assert result["m"].value is result["e_a"].value is result["lifetime"].value is None


def test_saturation_is_no_power_law():
    (result,) = fit(table("a", 2.0, np.random.default_rng(3), law=lambda time: 1 / (1 + (100 / time) ** 0.5)))
    assert (result["power_law"].value, result.status) == (False, "warning")


def test_noise_alone_gives_no_lifetime_with_confidence():
    for seed in range(10):
        shift = 1e-3 * np.random.default_rng(seed).standard_normal(13)
        (result,) = fit(sweeps_from({"stress_time": TIME, "delta_v_th": shift}, polarity="n"))
        assert result.status != "ok"


@pytest.mark.parametrize("first", [0.0, 0.1])
def test_spot_currents(first):
    time = np.r_[first, np.geomspace(1, 1e4, 60)]
    i_d = -1e-5 * (1 - 0.01 * time**0.2) * (1 + 1e-4 * np.random.default_rng(4).standard_normal(len(time)))
    (result,) = fit(sweeps_from({"stress_time": time, "i_d": i_d}, polarity="p"), duty=0.5)
    assert abs(result["n"].value - 0.2) < 3 * result["n"].stderr < 0.01
    assert result["lifetime"].value == pytest.approx(4e5, rel=0.15)
    assert any("no reading from before stress" in message for message in result.messages) == bool(first)


def test_curves_give_both_laws_and_the_same_forecast_as_the_model():
    sweeps = list(finfit.read(SAMPLES / "stressed_fins" / "p_fin.csv"))
    (result,) = fit(sweeps, duty=0.5)
    assert (result["n"].value, result["ox_n"].value) == pytest.approx((1 / 6, 0.2), abs=0.01)
    names = ("a", "n", "ox_a", "ox_n", "work_function", "d_it_fresh")
    given = {name: result[name].value for name in names} | {"m": 0, "ox_m": 0, "duty": 0.5, "theta": 0.3}
    predicted = finfit.predict("bti", given | {"polarity": "p", "eot": 1.8e-9, "width": 15e-9, "v_g_read": -1.2})[0]
    assert result["delta_i_on_10y"].value == pytest.approx(predicted["delta_i_on_10y"].value, rel=0.01)
    (bare,) = fit(replace(sweep, device=finfit.Device("bare", "p")) for sweep in sweeps)
    assert bare.conditions["quantity"] == "delta_v_th"
    assert bare["a"].value == pytest.approx(fit(sweeps, quantity="delta_v_th")[0]["a"].value, rel=0.1)
    assert "no fresh curve" in fit(sweeps[1:])[0].messages[0]


@needs_shared
def test_measured_nanotube_transistors():
    law, *recoveries = fit(SHARED / "measured" / "cnfet-nbti")
    assert law["power_law"].value is False
    assert "power law holds only roughly (R² = 0.9" in law.messages[0]
    assert [result["recovered"].value > 0.8 for result in recoveries] == [True, True]


def capacitor(clock="stress_time", levels=(0, 10, 100, 1000, 10000), **facts):
    """One curve, moved by −20 mV·t^0.25."""
    fresh = max(finfit.read(SAMPLES / "mos_capacitor"), key=lambda sweep: sweep.conditions.get("frequency", 0))
    device = fresh.device.with_facts(facts)
    return [
        finfit.Sweep({"v_g": fresh.x - 0.02 * level**0.25, "c": fresh["c"]}, "v_g", {clock: level}, device=device)
        for level in levels
    ]


@pytest.mark.parametrize("facts", [{}, {"polarity": "p"}])
def test_flat_band_shift_keeps_its_sign(facts):
    (result,) = fit(capacitor(**facts))
    assert (result["a"].value, result["n"].value) == pytest.approx((-0.02, 0.25), rel=0.01)
    assert result["delta_v_fb_10y"].value == pytest.approx(-0.02 * 3.156e8**0.25, rel=0.03)
    assert result["lifetime"].value == pytest.approx(5**4, rel=0.05)


def test_flat_band_shift_from_curves_at_two_frequencies():
    sweeps = capacitor(levels=(0, 10, 100, 1000))
    both = [replace(s, conditions={**s.conditions, "frequency": f}) for s in sweeps for f in (1e5, 1e6)]
    (result,) = fit(both)
    assert (result.status, result["n"].value) == ("ok", pytest.approx(0.25, rel=0.01))


def test_flat_band_shift_with_dose_has_no_lifetime():
    (result,) = fit(capacitor("dose", (0, 1e2, 1e3, 1e4)), limit_v_fb=1)
    assert result["dose_to_limit"].value == pytest.approx(50**4, rel=0.05)
    assert ("lifetime" in result.values, result.plots[0].x.name) == (False, "dose")
    assert "from before stress" in fit(capacitor(levels=(10, 100, 1000)))[0].messages[0]


def test_builds_on_the_studys_fits_and_passes_their_doubts_on():
    study = finfit.Study()
    study.add(SAMPLES / "stressed_fins" / "p_fin.csv")
    study.fit("trapped_charge", {"eot": "3.6nm"})
    (result,) = study.fit("bti")
    assert result["a"].value == pytest.approx(1.5e11, rel=0.1)
    assert result["eot"].value == pytest.approx(3.6e-9)
    hot = [replace(s, conditions={**s.conditions, "temperature": 500}) for s in study.data]
    assert "temperature" in {flag.code for flag in fit(hot)[0].warnings_on("a")}


def test_constraints_in_and_parameters_out():
    tied = fit(SAMPLES / "nbti_tables", **{"m.expr": "19*n", "e_a.max": 0.05})[0]
    assert (tied["m"].value, tied["m"].stderr) == pytest.approx((19 * tied["n"].value, 19 * tied["n"].stderr))
    assert [flag.code for flag in tied.warnings_on("e_a")] == ["at_bound"]
    again = finfit.fit("bti", SAMPLES / "nbti_tables", tied.params, plots=False)[0]
    assert again["m"].value == pytest.approx(tied["m"].value)


def test_keeps_no_curve_of_an_unstressed_device():
    for sweeps in finfit.group_by_device(finfit.read(SAMPLES / "planar_lot")):
        assert not BtiFit().keep(sweeps)


@pytest.mark.parametrize("eot", [None, "1.8nm"])
def test_keeps_no_stressed_curve(eot):
    for sweeps in finfit.group_by_device(finfit.read(SAMPLES / "stressed_fins")):
        kept = BtiFit().keep([replace(s, device=s.device.with_facts({"eot": eot})) for s in sweeps])
        assert len(kept) == len(sweeps)
        assert all((len(sweep) > 2) == (not sweep.conditions.get("stress_time")) for sweep in kept)
