import numpy as np
import pytest
from scipy.special import lambertw

import finfit
from finfit_plugins.ekv.equations import charge, drain_current
from finfit_plugins.ekv.model import Ekv
from tests.support import SAMPLES, SHARED, needs_shared, sweeps_from

DEFAULTS = {parameter.name: parameter.default for parameter in Ekv.parameters}
IDEAL = {**DEFAULTS, "n_ratio": 1.0, "dibl": 0.0, "theta": 0.0, "theta_2": 0.0, "lambda_c": 0.0, "clm": 0.0}


def measure(
    values, seed=0, sign=1, drains=(0.05, 1.2), gates=(0.6, 0.8, 1.0, 1.2), volts=1.0, noise=0.005, step=25, floor=1e-13
):
    rng, sweeps = np.random.default_rng(seed), []
    biases = [({"v_g": np.linspace(-0.2, 1.2, 1 + 1400 // step)}, {"v_d": v_d}) for v_d in drains]
    biases += [({"v_d": np.linspace(0, 1.2, 25)}, {"v_g": v_g}) for v_g in gates]
    for swept, fixed in biases:
        i_d = drain_current(**{name: volts * v for name, v in (swept | fixed).items()}, **values)
        i_d = i_d * (1 + noise * rng.standard_normal(len(i_d))) + floor * rng.standard_normal(len(i_d))
        columns, held = ({name: sign * volts * v for name, v in part.items()} for part in (swept, fixed))
        header = {"polarity": "n" if sign > 0 else "p", "temperature": values["temperature"]}
        sweeps += sweeps_from({**columns, "i_d": sign * i_d}, **held, **header)
    return sweeps


def ekv(sweeps, **settings):
    (result,) = finfit.fit("ekv", sweeps, settings, plots=False)
    return result


def test_the_charge_solves_its_implicit_equation():
    potential = np.linspace(-30, 200, 500)
    assert charge(potential) == pytest.approx(lambertw(2 * np.exp(potential)).real / 2, rel=0.02)


def test_limits_are_the_exponential_and_the_square_law():
    u_t, n = 0.025852, IDEAL["n"]
    assert drain_current(0.0, 1.0, **IDEAL) == pytest.approx(1e-6 * np.exp(-0.4 / (n * u_t)), rel=0.03)
    square_law = 1e-6 * (100 / (2 * n * u_t)) ** 2
    assert drain_current(100.4, 200.0, **IDEAL) == pytest.approx(square_law, rel=0.01)


def test_source_and_drain_can_be_exchanged():
    v_d = np.linspace(0, 1.2, 13)
    assert drain_current(0.8 - v_d, -v_d, **DEFAULTS) == pytest.approx(-drain_current(0.8, v_d, **DEFAULTS))


@pytest.mark.parametrize("sign", [1, -1])
def test_parameters_are_recovered_and_the_result_can_be_evaluated_again(sign):
    truth = {**DEFAULTS, "temperature": 350.0}
    sweeps = measure(truth, sign=sign)
    result = ekv(sweeps)
    for name, value in truth.items():
        expected = sign * value if name == "v_th" else value
        assert result[name].value == pytest.approx(expected, abs=4 * (result[name].stderr or 0)), name
    settings = {"polarity": result.device.polarity, **{name: result[name].value for name in truth}}
    again = finfit.predict("ekv", settings, {"v_d": sweeps[-1].x, "v_g": [sign * 1.2]})[0].curves[0]
    assert again["i_d"] == pytest.approx(sweeps[-1]["i_d"], rel=0.02, abs=1e-11)


def test_errors_match_the_scatter():
    results = [ekv(measure(DEFAULTS, seed)) for seed in range(25)]
    for name in ("v_th", "n", "dibl", "lambda_c"):
        values, errors = np.array([(result[name].value, result[name].stderr) for result in results]).T
        assert 0.6 < np.sqrt(np.mean(errors**2)) / values.std() < 1.6, name


def test_a_floor_that_few_points_show_does_not_move_n():
    slopes = [ekv(measure(DEFAULTS, seed, noise=0.002, step=50, floor=1e-12))["n"].value for seed in range(20)]
    assert np.std(slopes) < 0.002


@pytest.mark.parametrize(("v_d", "free"), [(0.05, {"theta": 0.4, "theta_2": 0.3}), (1.2, {"lambda_c": 0.05})])
def test_one_transfer_curve_holds_what_it_cannot_determine(v_d, free):
    result = ekv(measure(IDEAL | free, drains=[v_d], gates=[]))
    assert result["v_th"].value == pytest.approx(0.4, abs=0.005)
    assert result["n"].value == pytest.approx(1.3, abs=0.01)
    assert (result["dibl"].value, result["dibl"].stderr) == (0, None) and "held" in result["dibl"].note
    assert result["rms_on"].value is None


def test_a_fixed_value_wins_over_a_held_one():
    result = ekv(measure(IDEAL | {"dibl": 50.0, "lambda_c": 0.05}, drains=[1.2], gates=[]), dibl=50)
    assert result["v_th"].value == pytest.approx(0.4, abs=0.005)


def test_large_voltages_need_no_help():
    truth = {**DEFAULTS, "v_th": 8.0, "n": 12.0, "dibl": 5.0, "theta": 0.02, "theta_2": 1e-3, "lambda_c": 0.01}
    result = ekv(measure(truth, volts=20))
    assert result["v_th"].value == pytest.approx(8.0, abs=0.1)
    assert result["rms_on"].value < 0.005


def test_dead_devices_are_rejected():
    results = finfit.fit("ekv", SAMPLES / "finfet_lot", plots=False)
    assert {r.device.name for r in results if r.status == "rejected"} == {"W110L100", "W110L120"}


@needs_shared
def test_every_ihp_size_converges_within_the_targets():
    sweeps = finfit.read(sorted((SHARED / "measured/ihp/nmos").glob("*300K.mdm")))
    results = finfit.fit("ekv", sweeps, where={"v_b": 0}, plots=False)
    assert len(results) == 38
    assert not any("converge" in message for result in results for message in result.messages)
    rms_on, rms_sub = np.array([(r["rms_on"].value, r["rms_sub"].value) for r in results]).T
    assert np.median(rms_on) <= 0.008 and rms_on.max() <= 0.016 and np.median(rms_sub) <= 0.05
