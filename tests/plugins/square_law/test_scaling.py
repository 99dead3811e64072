import pytest

import finfit
from tests.plugins.square_law.families import TRUTH, family

# Tables 1 to 3 of Yang and Chi at V_G = 1 V, by (W, L) in nm.
PAPER = {
    (120, 240): 1.09e-4,
    (120, 160): 1.25e-4,
    (120, 100): 1.43e-4,
    (115, 240): 7.6e-5,
    (115, 160): 8.14e-5,
    (115, 120): 1.4e-4,
    (110, 160): 1.0e-4,
}


def series(k_n_by_size, sign=1, **settings):
    sweeps = []
    for (width, length), k_n in k_n_by_size.items():
        facts = {"name": f"W{width}L{length}", "width": f"{width}nm", "length": f"{length}nm"}
        sweeps += family(sign=sign, truth={**TRUTH, "k_n": k_n}, height=f"{9 * width}nm", **facts)
    results = finfit.fit("k_n_scaling", sweeps, settings)
    assert not results.errors
    return results


def test_the_paper_s_figure_5():
    results = {result.device.name: result for result in series(PAPER)}
    wide = results["Length series at W = 120 nm"]
    names = ("Length series at W = 120 nm", "Length series at W = 115 nm", "Width series at L = 160 nm")
    assert [results[name]["r_squared"].value for name in names] == pytest.approx([0.983, 0.813, 0.326], abs=5e-4)
    assert [results[name]["straight"].value for name in names] == [True, False, False]
    assert wide["intercept"].value == pytest.approx(8.7e-5, abs=5e-7)
    assert wide["proportional"].value is False
    assert results["Width series at L = 240 nm"]["straight"].value is None


@pytest.mark.parametrize("sign", [1, -1])
def test_an_ideal_series_is_proportional_and_names_its_dead_device(sign):
    (result,) = series({(100, 100): 4e-4, (100, 200): 2e-4, (100, 400): 1e-4, (100, 800): 0}, sign)
    assert (result["straight"].value, result["proportional"].value) == (True, True)
    assert result["slope"].value == pytest.approx(4e-11)
    assert "W100L800" in " ".join(result.messages)


def test_curve_mode_tests_each_gate_bias():
    results = series({(100, 100): 4e-4, (100, 200): 2e-4, (100, 400): 1e-4}, mode="curve")
    assert [result.conditions["v_g"] for result in results] == [0.6, 0.8, 1.0, 1.2]


def test_one_size_is_no_series():
    results = series({(100, 100): 4e-4})
    assert not results
    assert "two known lengths or widths" in results.skipped[0].message
