import numpy as np
import pytest

import finfit

UP = np.linspace(0, 1, 11)


def shapes(columns):
    size = len(next(iter(columns.values())))
    sweeps = finfit.split_sweeps({**columns, "i_d": np.arange(size) * 1e-6})
    return [(sweep.swept, len(sweep), *sweep.conditions.values()) for sweep in sweeps]


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ([UP], [(11,)]),
        ([UP[::-1]], [(11,)]),
        ([UP, UP, UP], [(11,)] * 3),
        ([UP, UP[::-1]], [(11, "forward"), (11, "reverse")]),
        ([-UP, -UP[-2::-1]], [(11, "forward"), (10, "reverse")]),
        ([UP, UP[::-1], UP, UP[::-1]], [(11, "forward"), (11, "reverse")] * 2),
        ([UP, -UP], [(11,), (11,)]),
        ([UP, [0]], [(11,), (1,)]),
        ([UP, 1 - 2 * UP[1:], UP[1:] - 1], [(11, "forward"), (10, "reverse"), (10, "forward")]),
        ([np.random.default_rng(0).permutation(40) / 40], [(40,)]),
    ],
)
@pytest.mark.parametrize("noise", [0, 3e-4])
def test_turns_and_restarts(parts, expected, noise):
    x = np.concatenate(parts)
    assert shapes({"v_g": x + np.random.default_rng(1).normal(0, noise, len(x))}) == [("v_g", *leg) for leg in expected]


@pytest.mark.parametrize("seed", range(5))
def test_read_back_noise_hides_neither_steps_nor_fine_sweeps(seed):
    noise = np.random.default_rng(seed).normal(0, 5e-4, (3, 3000))
    columns = {"v_d": np.tile(np.linspace(0, 1, 1000), 3), "v_g": np.repeat([0.5, 0.55, 0.6], 1000), "v_s": 0}
    noisy = {name: values + own for (name, values), own in zip(columns.items(), noise, strict=True)}
    assert shapes(noisy) == [("v_d", 1000, v_g, 0) for v_g in (0.5, 0.55, 0.6)]


def test_serpentine_steps_have_no_direction():
    assert shapes({"v_d": np.r_[UP, UP[::-1]], "v_g": np.repeat([1, 2], 11)}) == [("v_d", 11, 1), ("v_d", 11, 2)]


def test_millivolt_steps_and_sweeps():
    assert shapes({"v_g": np.tile(UP, 2), "v_d": np.repeat([1e-3, 2e-3], 11)}) == [("v_g", 11, 1e-3), ("v_g", 11, 2e-3)]
    assert shapes({"v_d": np.tile(UP, 2) * 2e-3, "v_g": np.repeat([1, 2], 11)}) == [("v_d", 11, 1), ("v_d", 11, 2)]


def test_two_biases_taken_in_turn():
    assert shapes({"v_g": np.repeat(UP, 2), "v_d": np.tile([0.05, 1], 11)}) == [("v_g", 11, 0.05), ("v_g", 11, 1)]


def test_voltages_that_move_together_stay_columns():
    columns = {"v_g": np.tile(UP, 2), "v_d": np.tile(UP, 2), "v_b": np.repeat([0, -1], 11)}
    assert shapes(columns) == [("v_g", 11, 0), ("v_g", 11, -1)]


def test_transfer_curve_and_output_family_in_one_table():
    columns = {"v_g": np.r_[UP, np.repeat([0.5, 1], 11)], "v_d": np.r_[np.full(11, 0.05), UP, UP]}
    assert shapes(columns) == [("v_g", 11, 0.05), ("v_d", 11, 0.5), ("v_d", 11, 1)]


def test_logged_temperature_and_clock_do_not_split():
    columns = {"v_g": UP, "temperature": 300 + 0.1 * np.sin(9 * UP), "stress_time": 100 + 50 * UP}
    assert shapes(columns) == [("v_g", 11, 300)]


def test_random_biases_are_one_sweep():
    v_g, v_d = np.random.default_rng(0).uniform(0, 1, (2, 200))
    assert [shape[1:] for shape in shapes({"v_g": v_g, "v_d": v_d})] == [(200,)]
