"""The model against solves that share no code with it, and at the edges of its range."""

import csv
import itertools
import math

import numpy as np
import pytest

import finfit
from finfit_plugins.trigate import fin as fin_module
from finfit_plugins.trigate.fin import Fin
from finfit_plugins.trigate.mesh import Mesh
from finfit_plugins.trigate.model import Trigate
from tests.benchmarks.finite_volume import EPS_0, EPS_SI, V_T, FiniteVolumeFin, Q
from tests.support import SHARED, needs_shared

REFERENCE = SHARED / "simulated" / "trigate"
NAMES = ("length", "width", "height", "t_dielectric", "k_dielectric", "doping", "work_function")
IN_NM = ("length", "width", "height", "t_dielectric", "t_top", "t_box")
OXIDE = {"t_dielectric": 1, "k_dielectric": 3.9, "doping": 6e18, "work_function": 4.05}
HIGH_K = {"t_dielectric": 2, "k_dielectric": 25, "doping": 1e17, "work_function": 4.7}


def predicted(sweep=None, **given):
    given = {name: value * 1e-9 if name in IN_NM else value for name, value in given.items()}
    (result,) = finfit.predict(Trigate(), given, sweep, plots=False)
    return result


def reference_fins():
    lines = [line for line in (REFERENCE / "truth.csv").read_text().splitlines() if not line.startswith("#")]
    for row in csv.DictReader(lines):
        yield row, dict(zip(NAMES, map(float, list(row.values())[1:8]), strict=True))


def potential_error(row, given, form):
    """The largest error along the three lines, in volts."""
    lines = (REFERENCE / f"{row['device']}_potential.csv").read_text().splitlines()
    points = np.array([line.split(",")[1:] for line in lines if line.startswith(("width", "length", "height"))], float)
    fin = Fin.of(predicted(**given, form=form).settings | {"work_function": given["work_function"]})
    errors = []
    for along in range(3):
        others = np.delete(points[:, :3], along, axis=1)
        places, counts = np.unique(others, axis=0, return_counts=True)
        line = points[(others == places[counts.argmax()]).all(axis=1)]
        axes = [1e-9 * (line[:, k] if k == along else line[:1, k]) for k in range(3)]
        errors.append(np.abs(fin.potential(*axes, -0.2, 0.05).ravel() - line[:, 3]).max())
    return max(errors)


@needs_shared
@pytest.mark.parametrize(
    ("form", "limits"),
    [
        ("exact", {"v_th": 0.012, "swing": 0.05, "v_th_sat": 0.04, "swing_sat": 0.06, "dibl": 35, "potential": 0.125}),
        ("paper", {"v_th": 0.07, "swing": 0.06, "v_th_sat": 0.09, "swing_sat": 0.11, "dibl": 85, "potential": 0.31}),
    ],
)
def test_reference_fins(form, limits):
    errors = []
    for row, given in reference_fins():
        result = predicted(**given, form=form)
        if form == "exact":
            assert (result.status == "ok") == (row["depletion_valid"] == "yes")
        if row["depletion_valid"] == "yes":
            errors.append(
                {
                    "v_th": result["v_th"].value - float(row["Vth_lin (V)"]),
                    "swing": result["swing"].value / float(row["swing_lin (mV/dec)"]) - 1,
                    "v_th_sat": result["v_th_sat"].value - float(row["Vth_sat (V)"]),
                    "swing_sat": result["swing_sat"].value / float(row["swing_sat (mV/dec)"]) - 1,
                    "dibl": result["dibl"].value - float(row["DIBL (mV/V)"]),
                    "potential": potential_error(row, given, form),
                }
            )
    assert len(errors) == 11
    for name, limit in limits.items():
        sizes = np.abs([error[name] for error in errors])
        print(f"{form} {name}: median {np.median(sizes):.3g}, worst {sizes.max():.3g}")
        assert sizes.max() < limit


CASES = {
    "double gate": {"length": 30, "width": 12, "height": 30, **HIGH_K, "gates": 2, "t_top": 20},
    "thick top": {"length": 30, "width": 20, "height": 20, **OXIDE, "t_top": 5},
    "undoped, back bias": {"length": 40, "width": 20, "height": 10, **HIGH_K, "doping": 0, "t_box": 10, "v_b": -2},
    "p": {"length": 30, "width": 14, "height": 28, **OXIDE, "doping": 2e18, "work_function": 5.0, "v_b": 1},
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("fringing", "volts", "share"), [(False, 0.002, 0.005), (True, 0.012, 0.05)])
def test_other_structures_against_finite_volumes(case, fringing, volts, share):
    given = CASES[case]
    if fringing and case == "thick top":
        volts = 0.02  # the side gates reach a doped fin's corners through the thick top, which the model lacks
    meshed = FiniteVolumeFin(**given, sign=-1 if case == "p" else 1, refinement=1.3, fringing=fringing).figures()
    result = predicted(**given, polarity="p" if case == "p" else "n")
    print(case, fringing, {name: round(result[name].value - value, 4) for name, value in meshed.items()})
    assert result["v_th"].value == pytest.approx(meshed["v_th"], abs=volts)
    assert result["swing"].value == pytest.approx(meshed["swing"], rel=share)
    assert result["v_th_sat"].value == pytest.approx(meshed["v_th_sat"], abs=2 * volts)


def test_potential_anywhere_against_finite_volumes():
    given = {"length": 24, "width": 14, "height": 20, **OXIDE}
    meshed = FiniteVolumeFin(**given, refinement=1.5, fringing=False)
    field, axes = meshed.potential(-0.25, 0.8), meshed.centres()
    for cell in [(0, 12, 0), (0, 8, -1), (-1, 20, 5), (4, 4, 9)]:
        probe = {f"probe_{name}": 1e-9 * axis[k] for name, axis, k in zip("xyz", axes, cell, strict=True)}
        found = predicted(**given, **probe, probe_v_g=-0.25, probe_v_d=0.8)["potential"].value
        assert found == pytest.approx(field[cell], abs=0.004)


def test_long_tall_fin_is_the_one_dimensional_closed_form():
    from scipy.special import erfi

    width, height, doping, wall = 10e-9, 1.9e-6, 3e24, 3e-9
    bend = Q * doping / (EPS_SI * EPS_0)
    given = {"length": 1e4, "width": 10, "height": 1900, **OXIDE, "doping": 3e18, "gates": 2}
    centre = 4.61 - 4.05 - bend * (width**2 / 8 + wall * width / 2)
    for x in (0, 2e-9, 5e-9):
        found = predicted(**given, probe_x=x, probe_v_g=-0.1)["potential"].value
        assert found == pytest.approx(centre - 0.1 + bend * (x - width / 2) ** 2 / 2, abs=1e-6)
    rate = math.sqrt(bend / (2 * V_T))
    sheet = 1e16 * math.sqrt(math.pi) / rate * erfi(rate * width / 2)
    v_th = V_T * math.log(3e-7 * 2 * height / (Q * 0.1417 * V_T * -math.expm1(-0.05 / V_T) * sheet * height)) - centre
    result = predicted(**given)
    assert result["v_th"].value == pytest.approx(v_th, abs=3e-4)
    assert result["swing"].value == pytest.approx(1e3 * V_T * math.log(10), rel=1e-3)
    surface = V_T * math.log(3e18 / 1e10) - centre - bend * width**2 / 8
    assert result["v_th_side"].value == pytest.approx(surface, abs=1e-5)


@pytest.mark.parametrize("form", ["exact", "paper"])
def test_terms_and_points_have_converged(form, monkeypatch):
    sizes = [(7, 5, 5), (20, 10, 200), (30, 15, 30), (40, 100, 10), (30, 30, 30), (1e4, 10, 200), (1e4, 100, 10)]
    for (length, width, height), stack in itertools.product(sizes, (OXIDE, HIGH_K)):
        fin = Fin.of(predicted(length=length, width=width, height=height, **stack, form=form).settings)
        asked = [0.05, 0.05, 1.0], fin.squares * np.array([3e-7, 3e-9, 3e-7])
        usual = fin.gate_voltages(*asked)
        with monkeypatch.context() as patch:
            patch.setattr(fin_module, "solved", {fin.geometry: Mesh(fin.geometry, 2.5)}.get)
            np.testing.assert_allclose(usual, fin.gate_voltages(*asked), atol=2e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", ["exact", "paper"])
def test_nothing_overflows(form):
    defaults = predicted().settings | {"form": form, "work_function": 4.7}
    shapes = [(100, 10), (10, 1), (10, 10), (20, 100), (5, 100), (10, 200)]
    for length, (width, height), doping in itertools.product((5, 20, 300, 1e4), shapes, (0, 6e18)):
        values = defaults | {"length": length * 1e-9, "width": width * 1e-9, "height": height * 1e-9, "doping": doping}
        figures = Trigate().derive(**values)
        assert all(math.isfinite(figures[name]) for name in ("v_th", "v_th_sat", "swing", "dibl")), values
        assert float(figures["swing"]) > 59.5
        assert np.isfinite(Trigate().evaluate(np.array([-2.0, 0, 2]), np.array([1.0]), **values)).all()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"length": 200, "width": 60, "height": 60, **OXIDE}, "not fully depleted"),
        ({"length": 15, "width": 30, "height": 30}, "punches through"),
        ({"width": 5}, "quantum"),
        ({"width": 30, "height": 6}, "quantum"),
        ({"length": 60, "t_dielectric": 5, "k_dielectric": 3.9, "mobility": 100}, "above the subthreshold range"),
    ],
)
def test_warns_outside_its_range(given, words):
    (message,) = [text for text in predicted(**given).messages if "past threshold" not in text]
    assert words in message


def test_a_gate_with_no_control_gives_no_threshold():
    result = predicted(length=5, width=200, height=200)
    assert (result["v_th"].value, result["swing"].value, result.status) == (None, None, "warning")


def test_current_meets_the_threshold_and_stops_above_it():
    result = predicted()
    (curve,) = predicted({"v_g": [result["v_th"].value, 0.9, 1.2], "v_d": [0.05]}).curves
    assert curve["i_d"][0] == pytest.approx(3e-7 * 75 / 30, rel=1e-3)
    assert curve["i_d"][1] == curve["i_d"][2]
    assert "above threshold" in predicted(probe_v_g=1.0)["potential"].note


def test_source_and_drain_can_change_places():
    (forward,) = predicted({"v_g": [0.2], "v_d": [0.3]}, v_b=0.3).curves
    (backward,) = predicted({"v_g": [-0.1], "v_d": [-0.3]}).curves
    assert backward["i_d"][0] == pytest.approx(-forward["i_d"][0])


@pytest.mark.parametrize(
    "fin", [(16, 8, 42, 3, 20, 1e16, 4.5), (26, 10, 42, 5, 22, 1e17, 4.5), (20, 10, 42, 0.9, 3.9, 1e16, 4.5)]
)
def test_uncertainty_holds_the_fringing_of_14_nm_class_fins(fin):
    result = predicted(**dict(zip(NAMES, fin, strict=True)))
    for name, real in FiniteVolumeFin(*fin).figures().items():
        assert abs(result[name].value - real) < 2 * result[name].uncertainty
    assert result["dibl"].uncertainty < (0.3 if fin[4] > 4 else 0.03) * result["dibl"].value
