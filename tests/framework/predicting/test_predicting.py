import numpy as np
import pytest

import finfit

AT = {"v_g": 1, "v_d": 1, "lambda_": 0}  # i_d = k_n (1 − v_th)² / 2


@pytest.mark.parametrize("sign", [1, -1])
def test_a_predicted_csv_fits_back_to_its_parameters(cli, tmp_path, sign):
    path, values = (
        tmp_path / "curves.csv",
        ["--set", f"v_th={sign * 0.3}", "--set", f"polarity={'n' if sign > 0 else 'p'}"],
    )
    assert cli("predict", "square_law", *values, "-o", path).code == 0
    assert finfit.fit("square_law", path)[0]["v_th"].value == pytest.approx(sign * 0.3)


def test_a_swept_input_runs_along_the_curve(cli):
    (result,) = cli("predict", "square_law", "--sweep", "v_g=0:1:0.1", "--set", "v_d=50mV", "--json").json["results"]
    (curve,) = result["curves"]
    assert (curve["conditions"], curve["data"]["v_g"][3]) == ({"v_d": 0.05}, 0.3)
    assert curve["data"]["i_d"][-1] == pytest.approx(1e-4 * (0.6 - 0.025) * 0.05 * 1.005)


def test_swept_parameters_give_a_result_each():
    results = finfit.predict("square_law", AT, {"v_th": "0.2,0.6", "k_n": [1e-4, 2e-4]})
    assert [result["i_d"].value for result in results] == pytest.approx([32e-6, 64e-6, 8e-6, 16e-6])
    assert results.to_frame()["condition_v_th"].tolist() == [0.2, 0.2, 0.6, 0.6]


def test_solve_finds_the_value_or_says_what_is_reached():
    met, missed = finfit.solve("square_law", "v_th", (0, 0.9), ("i_d", "8uA"), AT, {"k_n": "100u,1u"})
    assert met["v_th"].value == pytest.approx(0.6)
    assert (missed.status, missed["v_th"].value) == ("rejected", None)
    assert "5 nA to 500 nA" in missed.messages[0]


def test_solve_takes_the_largest_of_two_solutions_and_says_so(cli):
    ran = cli("predict", "square_law", "--solve", "lambda_=-0.5:0.55", "--target", "early_voltage=4", "--json")
    (result,) = ran.json["results"]
    assert (result["status"], result["values"]["lambda_"]["value"]) == ("warning", pytest.approx(0.25))


def test_monte_carlo_agrees_with_linear_error_propagation():
    results = finfit.monte_carlo("square_law", {"v_th": "6mV", "k_n": "1%"}, AT, samples=2000)
    (result,) = [result for result in results if result.conditions["figure"] == "i_d"]
    assert result["sigma"].value == pytest.approx(18e-6 * np.hypot(0.02, 0.01), rel=0.05)
    shares = [result[f"share_{name}"].value for name in ("v_th", "k_n", "interactions")]
    assert shares == pytest.approx([0.8, 0.2, 0], abs=0.03)


class Parabola(finfit.Model):
    name, inputs, output = "parabola", ["v_g"], "i_d"
    parameters = [finfit.Parameter("a", default=1.0)]
    derived = [finfit.Quantity("square"), finfit.Quantity("root")]

    def evaluate(self, v_g, a):
        return a * v_g

    def derive(self, a):
        return {"square": a * a, "root": a**0.5 if a > 0 else None}

    def check(self):
        yield finfit.Flag.note("remark", "A remark that must hide no other flag.")


def test_the_status_of_a_solution_or_a_spread_follows_from_its_flags():
    (twice,), (never,) = (finfit.solve(Parabola(), "a", (-2, 3), ("square", level)) for level in (1.1, 99))
    assert (twice.status, twice.flags[0].code) == ("warning", "several_solutions")
    assert (never.status, [flag.code for flag in never.flags]) == ("rejected", ["rejected"])
    square, root = finfit.monte_carlo(Parabola(), {"a": 1}, samples=100)
    assert "samples_lost" in {flag.code for flag in root.warnings_on("sigma")} - {flag.code for flag in square.flags}
    assert (square.status, root.status) == ("ok", "warning")
