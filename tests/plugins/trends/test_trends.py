import runpy
from dataclasses import replace

import numpy as np
import pytest

import finfit
from finfit_plugins.trends import spread
from finfit_plugins.trends.series_resistance import SeriesResistance
from tests.support import SAMPLES, SHARED, needs_shared

TRUTH = runpy.run_path(str(SAMPLES / "generators/planar_lot.py"))


@pytest.fixture(scope="module", params=[1, -1], ids=["n", "p"])
def sign(request):
    return request.param


@pytest.fixture(scope="module")
def lot(sign):
    def mirror(values):
        return {name: 0.0 - value if name[:2] in ("v_", "i_") else value for name, value in values.items()}

    sweeps = list(finfit.read(SAMPLES / "planar_lot"))
    if sign > 0:
        return sweeps
    return [
        replace(s, data=mirror(s.data), conditions=mirror(s.conditions), device=replace(s.device, polarity="p"))
        for s in sweeps
    ]


def test_series_resistance(lot):
    (result,) = finfit.fit("series_resistance", lot)
    assert result.status == "ok"
    assert result["r_sd_width"].value == pytest.approx(TRUTH["R_SD_TIMES_WIDTH"], rel=0.02)
    assert result["r_sd_theta"].value == pytest.approx(200, rel=0.03)
    assert result["delta_l"].value == pytest.approx(TRUTH["DELTA_L"], abs=1.5e-9)


def test_series_resistance_holds_no_curve(lot):
    assert {len(sweep) for sweep in SeriesResistance().keep(lot)} == {2}


def test_two_lengths_give_no_error_bar(lot):
    (result,) = finfit.fit("series_resistance", lot, {"max_length": "150nm"})
    assert result["devices"].value == 2 and result["r_sd"].stderr is None and result.status == "warning"


def test_roll_off_names_a_dead_device(lot, sign):
    dead = next(s for s in lot if s.device.name == TRUTH["DEAD"])
    (result,) = finfit.fit(
        "roll_off", [*lot, replace(dead, device=replace(dead.device, width=2e-6))], {"threshold": "v_th_y"}
    )
    assert result["delta_v_th"].value == pytest.approx(-sign * 0.1575 / np.e, abs=0.004)
    assert result["dibl_short"].value - result["dibl_long"].value == pytest.approx(150 / np.e, abs=4)
    assert any(TRUTH["DEAD"] in message for message in result.messages)
    assert [(plot.x.name, plot.y.name) for plot in result.plots[:3]] == [
        ("length", key) for key in ("v_th_y", "swing", "dibl")
    ]


def test_body_effect(lot, sign):
    (result,) = finfit.fit("body_effect", lot)
    assert (result.device.name, result.status) == ("W2000L1000", "ok")
    assert result["gamma"].value == pytest.approx(TRUTH["GAMMA"], rel=0.01)
    assert result["v_th_0"].value == pytest.approx(sign * TRUTH["V_TH"], abs=0.01)
    assert result["body_factor"].value > 0


def test_temperature_coefficients(lot, sign):
    (result,) = finfit.fit("temperature_coefficients", lot)
    assert result["v_th_slope"].value == pytest.approx(sign * TRUTH["V_TH_SLOPE"], rel=0.04)
    assert result["mobility_exponent"].value == pytest.approx(TRUTH["MOBILITY_EXPONENT"], abs=0.06)
    assert result["swing_slope"].value == pytest.approx(0.1984 * 1.15, rel=0.1)


def test_statistics_name_the_outlier_and_the_dead_device(lot):
    *sizes, pelgrom = finfit.fit("statistics", lot)
    assert [(result["devices"].value, result["outliers"].value) for result in sizes] == [(7, 0), (8, 1), (8, 0)]
    assert any(TRUTH["DEAD"] in message for message in sizes[0].messages)
    assert TRUTH["OUTLIER"] in sizes[1].messages[0]
    assert pelgrom["a_vt"].value == pytest.approx(TRUTH["A_VT"], abs=2 * pelgrom["a_vt"].stderr)


def test_outliers_are_rare_in_sound_sets_and_do_not_hide_each_other():
    rng = np.random.default_rng(0)
    for count in (5, 20):
        alarms = [spread.outliers(rng.standard_normal(count), np.zeros(count), 0.01).any() for _ in range(1000)]
        assert np.mean(alarms) < 0.025
    values = np.r_[rng.standard_normal(10), 15, 15.1]
    assert np.flatnonzero(spread.outliers(values, np.zeros(12), 0.01)).tolist() == [10, 11]


@pytest.mark.parametrize(
    "method", ["series_resistance", "roll_off", "body_effect", "temperature_coefficients", "statistics"]
)
def test_one_plain_device_is_skipped_with_a_reason(method):
    results = finfit.fit(method, SAMPLES / "planar_lot/W2000L100.csv")
    assert not results and not results.errors and "it needs" in results.skipped[0].message


@needs_shared
def test_halo_devices_get_a_warning():
    sweeps = finfit.read(sorted((SHARED / "measured/ihp/nmos").glob("*W10u0*idvg~300K.mdm")))
    (result,) = finfit.fit("series_resistance", sweeps, where={"v_b": 0})
    assert result.status == "warning" and "halo" in result.messages[0]
