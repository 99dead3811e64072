"""Tables of columns that methods declare."""

import json

import numpy as np
import pytest

import finfit
from finfit import Quantity
from finfit.base.quantities import QUANTITIES
from tests.data.layouts import CLEAN, assert_family, lines, read, refusal

DECLARED = [
    *(Quantity(name, "m") for name in ("length", "width", "height")),
    *(Quantity(name, "V") for name in ("v_th", "delta_v_th", "v")),
    *(Quantity(name) for name in ("x", "y", "t", "d", "gm")),
    *(Quantity("i", "A"), Quantity("r", "ohm"), Quantity("swing", "mV/dec"), Quantity("d_it", "cm^-2 eV^-1")),
]


class Declaring(finfit.Registry):
    def quantities(self):
        return {**QUANTITIES, **{quantity.name: quantity for quantity in DECLARED}}


@pytest.fixture(scope="module")
def registry():
    return Declaring()


@pytest.mark.parametrize("time_first", [True, False])
def test_spot_values_give_a_sweep_per_stress(registry, time_first):
    rows = [(t, v, c) for v in (-2, -2.5) for c in (25, 125) for t in (0, 1, 10, 100)]
    text = "Stress time (min),Vstress,Temp (°C),ΔVth (mV)\n"
    text += "".join(f"{t},{v},{c},{v * t**0.2}\n" for t, v, c in (sorted(rows) if time_first else rows))
    sweeps = read(text, registry=registry)
    assert {tuple(s.conditions[name] for name in ("v_stress", "temperature")) for s in sweeps} == {
        (v, kelvin) for v in (-2, -2.5) for kelvin in (298.15, 398.15)
    }
    for sweep in sweeps:
        assert (sweep.swept, list(sweep.x)) == ("stress_time", [0, 60, 600, 6000])
        assert sweep["delta_v_th"][1] == pytest.approx(sweep.conditions["v_stress"] * 1e-3)


def test_figures_against_size_are_one_sweep(registry):
    text = "device,L (nm),W_fin (nm),H_fin (nm),Vth_lin (mV),SS (mV/dec),odd\n"
    text += "a,50,12,24,400,62,1\nb,20,12,24,310,,2\nc,30,20,20,350,70,3\nd,20,20,20,250,90,4\n"
    (sweep,) = read(text, registry=registry)
    assert (sweep.swept, set(sweep.data), sweep.left_out) == (
        "length",
        {"length", "width", "height", "v_th", "swing"},
        {},
    )
    np.testing.assert_allclose([sweep.x, sweep["v_th"]], [[5e-8, 2e-8, 3e-8, 2e-8], [0.4, 0.31, 0.35, 0.25]])
    assert "--column L=length:nm" in refusal(text.replace("L (nm)", "L"), registry=registry)


@pytest.mark.parametrize(
    ("head", "swept"), [("I,V", "v"), ("y,x", "x"), ("r,temperature", "temperature"), ("d,t", "t"), ("r,x", "x")]
)
def test_any_declared_pair_is_swept_by_the_even_column(registry, head, swept):
    (sweep,) = read(
        head + "\n" + "".join(f"{1e-9 * (x - 200) ** 3},{x}\n" for x in range(200, 300, 10)), registry=registry
    )
    assert (sweep.swept, len(sweep), len(sweep.data)) == (swept, 10, 2)


def test_declared_step_is_a_condition(registry):
    sweeps = read(
        "x,y,r\n" + "".join(f"{x},{y},{x * x * y + y}\n" for y in (1, 2) for x in range(6)), registry=registry
    )
    assert [(sweep.swept, dict(sweep.conditions)) for sweep in sweeps] == [("x", {"y": 1}), ("x", {"y": 2})]


def test_declarations_leave_ordinary_files_alone(registry):
    text = lines("Vg,Vd,Id,x,y,r (furlong),t,gm,length (nm)", "{g},{d},{i},3,4,#DIV/0!,{g}{d:.0f},,90")
    sweeps = read(text, registry=registry)
    assert_family(sweeps)
    assert (sweeps[0].device.tags, sweeps[0].device.length) == ({"x": 3, "y": 4}, 9e-8)


def test_time_that_steps_between_curves_is_stress_time():
    text = "t (s),Vg,Id\n" + "".join(f"{t},{g / 10},{g}e-6\n" for t in (0, 10, 100) for g in range(8))
    assert [sweep.conditions["stress_time"] for sweep in read(text)] == [0, 10, 100]


def test_settings_file_supplies_the_biases_of_spot_readings():
    settings = {"Type": "nmos", "EOT": "1.2 nm", "Vs": 0.5, "vd_read": 0.6, "Vg_read": 1.3, "Vg_stress": 2.5}
    spot = "time,Id\n1,3.1e-6\n10,2.9e-6\n100,2.7e-6\n"
    stress, recovery = read({"a/settings.json": json.dumps(settings), "a/stress.csv": spot, "a/recovery.csv": spot})
    assert (stress.swept, recovery.swept, stress.device) == ("stress_time", "recovery_time", recovery.device)
    assert dict(stress.conditions) == {"v_g": 0.8, "v_d": 0.1, "v_stress": 2.0}
    assert (stress.device.name, stress.device.polarity, stress.device.tags["eot"]) == ("a", "n", "1.2 nm")


def test_settings_file_of_one_device_spares_the_others():
    sweeps = read({"a1_config.json": '{"eot": 2}', "a1_idvd.csv": CLEAN, "a10.csv": CLEAN})
    assert [sweep.device.tags for sweep in sweeps[::4]] == [{"eot": "2 nm"}, {}]


@pytest.mark.parametrize(
    "text", ["{", "[1]", '{"v_s": 5, "width": 99, "polarity": 7, "eot": NaN, "fins": 1e999}', "[" * 9999]
)
def test_json_never_harms_a_sweep(text):
    assert_family(read({"config.json": text, "dut.csv": CLEAN}))
