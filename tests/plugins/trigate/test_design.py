"""The views and design studies, and the paper's findings."""

import numpy as np
import pytest

import finfit
from finfit_plugins.trigate.presets import DOPED

CUBE = {"length": "30nm", "width": "30nm", "height": "30nm"}


def lines(preset, **given):
    return [[trace.y for trace in result.plots[0].traces] for result in finfit.predict("trigate", given, preset=preset)]


def leakage_path(given):
    plot = next(plot for plot in finfit.predict("trigate", given)[0].plots if plot.title.startswith("Carriers"))
    return plot.traces[0].x[0], plot.traces[0].y[0]


def test_a_doped_fin_leaks_at_its_corners_and_a_light_one_through_its_core():
    assert leakage_path({**CUBE, **DOPED}) == pytest.approx((0, 30e-9))
    x, z = leakage_path(CUBE)
    assert x == pytest.approx(15e-9)
    assert z < 15e-9


def test_p_views_are_the_mirror_image():
    n = finfit.predict("trigate", {"probe_v_g": 0.1, "probe_v_d": 1})[0]
    p = finfit.predict("trigate", {"polarity": "p", "work_function": 4.52, "probe_v_g": -0.1, "probe_v_d": -1})[0]
    np.testing.assert_allclose(p.plots[1].surface.z, -n.plots[1].surface.z, atol=1e-9)
    assert p["potential"].value == pytest.approx(-n["potential"].value)
    assert "V_G = -0.1 V" in p.plots[1].title


def test_command_line_cuts_through_the_fin(cli):
    results = cli("predict", "trigate", "--sweep", "probe_y=0,15nm,30nm,31nm", "--json").json["results"]
    source, barrier, drain, outside = (result["values"]["potential"]["value"] for result in results)
    assert (source, drain, outside) == (pytest.approx(0.595, abs=1e-3), pytest.approx(0.645, abs=1e-3), None)
    assert barrier == pytest.approx(finfit.predict("trigate")[0]["potential"].value, abs=1e-4)


def test_width_scaling_beats_height_scaling():
    for square, narrow, low in lines("roll_off"):
        assert (square < low).all()
        assert (low < narrow).all()


def test_taller_fins_have_the_better_swing_at_equal_total_width():
    ((tall, square, flat),) = lines("total_width")
    assert (tall < square).all()
    assert (square < flat).all()


def test_the_square_fin_allows_the_largest_feature():
    (result,) = finfit.predict("trigate", preset="feature_size")
    tall, square, flat = result.plots[0].traces
    assert (flat.y[:7] < tall.y[:7]).all()
    assert (tall.y[:7] < square.y[:7]).all()
    sizes = {"length": tall.x[4], "width": tall.y[4], "height": 2 * tall.y[4]}
    assert finfit.predict("trigate", {**DOPED, "doping": 5.3e18, "t_dielectric": "1.5nm", **sizes})[0][
        "swing"
    ].value == pytest.approx(70, abs=0.01)


@pytest.mark.parametrize(("oxide", "doping"), [("1.5nm", 5.3e18), ("1nm", 3.85e18)])
def test_doping_that_brings_a_30_nm_cube_to_70_mv_per_decade(oxide, doping):
    (result,) = finfit.solve("trigate", "doping", (2e18, 8e18), ("swing", 70), {**CUBE, **DOPED, "t_dielectric": oxide})
    assert result["doping"].value == pytest.approx(doping, rel=0.03)


@pytest.mark.parametrize("stack", [{"t_dielectric": "1.5nm", "k_dielectric": 3.9}, {}], ids=["oxide", "hafnia"])
def test_a_lightly_doped_30_nm_cube_misses_80_mv_per_decade(stack):
    assert finfit.predict("trigate", {**CUBE, **stack})[0]["swing"].value > 100


@pytest.mark.parametrize(("polarity", "v_g", "warns"), [("n", 0.3, False), ("n", 1.0, True), ("p", -1.5, True)])
def test_a_current_above_threshold_carries_a_warning(polarity, v_g, warns):
    (result,) = finfit.predict("trigate", {"polarity": polarity}, {"v_g": [0, v_g]}, plots=False)
    assert any("past threshold" in message for message in result.messages) == warns


@pytest.mark.parametrize(
    ("preset", "stack", "target"),
    [("doping_contours", {**DOPED, "doping": 5.5e18, "t_dielectric": 1.5e-9}, 70), ("dielectric_contours", {}, 80)],
)
def test_contours_lie_at_the_target_swing(preset, stack, target):
    *contours, square = finfit.predict("trigate", preset=preset)[0].plots[0].traces
    widths = [contour.x[len(contour.x) // 2] for contour in contours]
    assert widths == sorted(widths)
    # More doping encloses W = H = L, as in the paper. HfO₂ falls short of it.
    assert (widths[0] < square.x[0], widths[-1] > square.x[0]) == (True, preset == "doping_contours")
    (result,) = finfit.predict(
        "trigate", {**stack, "width": contours[-1].x[13], "height": contours[-1].y[13]}, plots=False
    )
    assert result["swing"].value == pytest.approx(target, abs=0.05)
