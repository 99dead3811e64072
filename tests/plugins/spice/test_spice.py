import re
import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import finfit
from finfit.host.writing import export_to_bytes
from finfit_plugins.ekv.model import Ekv
from finfit_plugins.shared.transistor.trap_stack import trap_stack
from finfit_plugins.spice.exporter import SpiceLibrary, SpiceNetlist
from finfit_plugins.spice.part import numbers_of
from finfit_plugins.square_law.model import SquareLaw
from tests.support import SAMPLES, needs_ngspice

pytestmark = needs_ngspice
SIGNS = {"n": 1, "p": -1}
MODES = ["a", "ps", "psa", "lt", "lta", "ltpsa", "hs", "hsa", "ki", "kiltpsa", "s3", "eg", "spe", "xs", "ll"]


def netlist(*results):
    return export_to_bytes(SpiceNetlist(), results).decode()


def ngspice(folder, file):
    ran = subprocess.run(["ngspice", "-b", file], cwd=folder, capture_output=True, text=True, timeout=60, check=True)
    assert not re.search("error|warning|singular|too small", ran.stdout + ran.stderr, re.IGNORECASE), ran.stderr
    return ran.stdout


def simulate(folder, results, circuit, analysis, vectors):
    """Columns of `vectors`, from a deck that includes the exported file."""
    (folder / "model.cir").write_text(netlist(*results))
    control = f".control\nset wr_singlescale\n{analysis}\nwrdata out.txt {vectors}\nquit\n.endc"
    (folder / "deck.cir").write_text(
        f"deck\n.include model.cir\n.options gmin=1e-20 abstol=1e-18\n{circuit}\n{control}\n.end\n"
    )
    assert "i(v_" not in ngspice(folder, "deck.cir")
    return np.loadtxt(folder / "out.txt", ndmin=2).T[1:]


@pytest.mark.parametrize("polarity", "np")
@pytest.mark.parametrize(
    ("model", "values"),
    [
        ("square_law", {}),
        ("square_law", {"lambda_": -0.1}),
        ("ekv", {}),
        ("ekv", {"knee": 1, "n_ratio": 0.6, "temperature": 77}),
    ],
)
def test_currents_match_python(tmp_path, model, values, polarity):
    sign = SIGNS[polarity]
    result = finfit.predict(model, {**values, "polarity": polarity})[0]
    circuit = f"Vd d 0 0\nVg g 0 0\nX1 d g 0 0 {model}"
    lowest = -0.4 if model == "ekv" else 0  # A level-1 device's junction is at its own body's potential.
    sweep = f"dc Vd {sign * lowest} {sign * 1.5} {sign * 0.05} Vg 0 {sign * 1.5} {sign * 0.1}"
    v_d, v_g, i_d = simulate(tmp_path, [result], circuit, sweep, "v(d) v(g) i(Vd)")
    mirror = finfit.predict(model, values)[0]
    equation = {"square_law": SquareLaw, "ekv": Ekv}[model]
    expected = equation.evaluate(sign * v_g, sign * v_d, **{p.name: mirror[p.name].value for p in equation.parameters})
    assert -sign * i_d == pytest.approx(expected, rel=0.002, abs=1e-17)


def test_ekv_inverter_switches(tmp_path):
    pair = [finfit.predict("ekv", {"polarity": polarity})[0] for polarity in "np"]
    circuit = "Vs s 0 1.2\nVg g 0 pulse(0 1.2 1n 1n 1n 5n 12n)\nX1 o g 0 0 ekv\nX2 o g s s ekv_2\nC1 o 0 10f"
    circuit += "\n.options abstol=1e-12"
    (out,) = simulate(tmp_path, pair, circuit, "tran 0.05n 12n", "v(o)")
    assert (out[0], out.min(), out[-1]) == pytest.approx((1.2, 0, 1.2), abs=0.01)


@pytest.mark.parametrize("polarity", "np")
@pytest.mark.parametrize("values", [{}, {"d_it": 1e13, "n_ox": 3e12, "eot": 1e-8, "doping": 1e18, "body": "planar"}])
def test_auxiliary_circuit_gives_pythons_potential(tmp_path, polarity, values):
    sign, result = SIGNS[polarity], finfit.predict("trapped_charge", {**values, "polarity": polarity})[0]
    circuit = f"Vg g s 0\nVs s 0 0.3\nVd d s {sign * 0.05}\nX1 d g s gi trapped_charge_gate"
    v_g, phi = simulate(tmp_path, [result], circuit, "dc Vg -6 6 0.02", "v(g,s) v(gi,g)")
    assert len(v_g) == 601
    assert np.abs(phi - sign * trap_stack(numbers_of(result)).trap_potential(sign * v_g)).max() < 5e-4


@pytest.mark.parametrize(("element", "model"), [("M", "pch"), ("X", "cell")])
def test_wraps_bsim4_and_changes_nothing_without_charge(tmp_path, element, model):
    named = {"spice_model": model, "spice_element": element, "spice_parameters": "w=1u l = 0.5u"}
    result = finfit.predict("trapped_charge", {**named, "polarity": "p"})[0]
    circuit = """.model pch pmos level=54 version=4.8.1
.subckt cell d g s b w=1u l=1u\nM1 d g s b pch w={w} l={l}\n.ends
Vg g 0 0\nV1 a 0 -0.05\nV2 b 0 -0.05\nV3 c 0 -0.05\n.options reltol=1e-6
M1 a g 0 0 pch w=1u l=0.5u\nX2 b g 0 0 trapped_charge n_ox=0 d_it=0\nX3 c g 0 0 trapped_charge"""
    bare, fresh, aged = simulate(tmp_path, [result], circuit, "dc Vg 0 -1.5 -0.02", "i(V1) i(V2) i(V3)")
    assert fresh == pytest.approx(bare, rel=1e-6, abs=1e-18)
    assert (aged[15:] < 0.995 * bare[15:]).all()


def test_charges_grow_with_time(tmp_path):
    result = finfit.predict("bti", {"polarity": "p", "ox_a": 2e9, "ox_n": 0.25, "v_stress": -3, "duty": 0.5})[0]
    circuit = "Vg g 0 -1\nX1 0 g 0 gi bti_gate age=100 speed=1e12"
    time, phi = simulate(tmp_path, [result], circuit, "tran 10n 1u", "time v(gi,g)")
    for at in (0, len(time) // 2, -1):
        age = 100 + 1e12 * time[at]
        charges = {"n_ox": 2e9 * 27 * 0.5**0.5 * age**0.25, "d_it": 1e10 * 27 * 0.5 ** (1 / 3) * age ** (1 / 6)}
        assert phi[at] == pytest.approx(-trap_stack({**numbers_of(result), **charges}).trap_potential(1.0), abs=5e-4)


def test_threshold_law_shifts_the_gate(tmp_path):
    result = finfit.fit("bti", SAMPLES / "nbti_tables", plots=False)[0]
    circuit = "Vg g 0 -1\nX1 0 g 0 gi bti_d1_and_8_more_gate age=3.15576e8"
    (phi,) = simulate(tmp_path, [result], circuit, "dc Vg -1 0 1", "v(gi,g)")
    assert phi == pytest.approx(-result["delta_v_th_10y"].value, rel=1e-4)


def test_many_fitted_results_run_as_they_are(tmp_path):
    fin, aged = SAMPLES / "finfet_lot" / "W120L240_idvd.csv", SAMPLES / "stressed_fins" / "p_fin.csv"
    runs = [
        ("square_law", fin, {}),
        ("ekv", fin, {}),
        ("trapped_charge", aged, {"spice_model": "absent"}),
        ("bti", aged, {}),
    ]
    results = [result for run in runs for result in finfit.fit(*run, plots=False)]
    (tmp_path / "model.cir").write_text(text := netlist(*results, *results[:3]))
    names = re.findall(r"^\.(?:subckt|model) (\S+)", text, re.MULTILINE)
    assert len(names) == len(set(names))
    rows = re.findall(r"^30\s+\S+\s+(\S+)", ngspice(tmp_path, "model.cir"), re.MULTILINE)
    assert len(rows) == 2 * text.count("\nX_") == 2 * (4 + 2 * 7)
    k_n, v_th, lambda_ = (results[0][name].value for name in ("k_n", "v_th", "lambda_"))
    assert float(rows[0]) == pytest.approx(k_n * (1.5 - v_th - 0.025) * 0.05 * (1 + 0.05 * lambda_), rel=2e-3)


@cache
def one_of_each():
    methods = {"square_law": {}, "ekv": {}, "trapped_charge": {}, "bti": {"duty": 0.5}}
    return [finfit.predict(m, {**v, "polarity": p}, plots=False)[0] for p in "np" for m, v in methods.items()]


def in_mode(folder, mode):
    """The currents on the bench, and in a deck that includes the library."""
    (folder / ".spiceinit").write_text("set num_threads=1\n" + f"set ngbehavior={mode}\n" * bool(mode))
    (folder / "model.cir").write_text(netlist(*one_of_each()))
    bench = np.array(re.findall(r"^\d+\s+\S+\s+(\S+)", ngspice(folder, "model.cir"), re.MULTILINE), float)
    (folder / "model.lib").write_bytes(export_to_bytes(SpiceLibrary(), one_of_each()))
    deck = """deck\n.include model.lib\nVg g 0 0\nVd d 0 1\nVe e 0 -1\nVf f 0 1\nX1 d g 0 0 ekv\nX2 e g 0 0 ekv_2
X3 f g 0 0 square_law\nX4 d g 0 a trapped_charge_gate\nX5 e g 0 b bti_2_gate age=1e8\n.control\nset wr_singlescale
dc Vg -3 3 0.25\nwrdata out.txt i(Vd) i(Ve) i(Vf) v(a,g) v(b,g)\nquit\n.endc\n.end\n"""
    (folder / "deck.cir").write_text(deck)
    ngspice(folder, "deck.cir")
    return np.concatenate([bench, np.loadtxt(folder / "out.txt").ravel()])


@pytest.fixture(scope="module")
def in_no_mode(tmp_path_factory):
    return in_mode(tmp_path_factory.mktemp("plain"), "")


@pytest.mark.parametrize("mode", MODES)
def test_every_export_is_the_same_in_each_compatibility_mode(tmp_path, in_no_mode, mode):
    assert len(in_no_mode) == 12 * 62 + 25 * 6
    # Two solutions may differ by twice the default reltol.
    assert in_mode(tmp_path, mode) == pytest.approx(in_no_mode, rel=2e-3, abs=1e-15)


def test_a_library_holds_models_only(tmp_path):
    finfit.Results(one_of_each()).export(tmp_path / "models.lib")
    first, *lines = (tmp_path / "models.lib").read_text().splitlines()
    assert first.startswith("*") and "finfit" in first
    assert {line.split()[0] for line in lines if line.startswith(".")} == {".model", ".subckt", ".func", ".ends"}
    assert not re.search("bench|demo", "".join(lines))


def test_command_line_and_what_is_refused(tmp_path, cli):
    assert cli("predict", "bti", "--set", "duty=0.5", "-o", tmp_path / "model.cir").code == 0
    assert "bti_ten_years" in ngspice(tmp_path, "model.cir")
    result = finfit.predict("square_law")[0]
    assert not SpiceNetlist().accepts(replace(result, status="rejected"))
    assert not SpiceNetlist().accepts(replace(result, values={**result.values, "k_n": finfit.Value(None)}))


@cache
def square_law():
    return finfit.predict("square_law", plots=False)[0]


def skeleton(text):
    return [line[:2] if line.startswith("*") else line.split(" ")[0][:1] for line in text.splitlines()]


@given(
    st.text() | st.sampled_from(["a\n.control\nshell echo x\n.endc", "#echo x", "a\\\\", "a\u2028b\r+c", "{x}`y`;$z"])
)
def test_text_adds_no_line(text):
    plain = replace(square_law(), messages=("note",), sources={"file": ""})
    odd = replace(plain, device=finfit.Device(text, "n"), messages=(text,), sources={text: ""}, conditions={"x": text})
    assert skeleton(netlist(odd)) == skeleton(netlist(plain))
    assert not re.search(r"[\\`{};]", netlist(odd))


@pytest.mark.parametrize("setting", ["spice_model", "spice_parameters"])
@pytest.mark.parametrize("text", ["a\n.end", "l=1\n.end", "l=1 .end", "l={x}", "a b"])
def test_named_transistor_is_checked(setting, text):
    result = finfit.predict("trapped_charge", {"spice_model": "nch", setting: text}, plots=False)[0]
    with pytest.raises(finfit.FinfitError, match=setting):
        netlist(result)
