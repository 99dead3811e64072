"""Columns by their words and numbers, answers that are kept, and the formats of simulators and MATLAB."""

import io
import json
import re
import subprocess

import numpy as np
import pytest
from scipy.io import savemat

import finfit
from tests.data.layouts import CLEAN, DRAINS, GATES, POINTS, assert_family, current, lines, read, refusal, study_of
from tests.support import needs_ngspice

V_G = np.linspace(-0.2, 1.2, 29).round(3)
I_D = current(V_G, 0.05) + 1e-12 * 10 ** (V_G * 3)
TRANSFER = "".join(f"{g},{i:.5e}\n" for g, i in zip(V_G, I_D, strict=True))
CV = "".join(f"{v / 5},{12 + 8 * np.tanh(-v / 5):.4f}e-12\n" for v in range(-15, 16))
NAMELESS = CLEAN.partition("\n")[2]


def suggestion(files):
    return dict(re.findall(r"--column (\S+)=(\S+)", refusal(files)))


@pytest.mark.parametrize(
    "head",
    [
        "smu_gate_volt,smu_drain_volt,smu_drain_curr",
        "栅极电压(V),漏极电压(V),漏极电流(A)",
        "Gate-Spannung [V],Drain-Spannung [V],Strom [A]",
        "V_top_gate,V_ds_set,I_ds_meas",
        "Vbg,Vds,Id",
        "v(g),v(d),vd#branch",
    ],
)
def test_words_and_numbers_agree(head):
    assert_family(read(lines(head, "{g},{d},{i:.6e}")))


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        (NAMELESS, {"1": "v_g", "2": "v_d", "3": "i_d"}),
        (lines("V1,V2,I2", lambda g, d, i: f"{g},{d},{i * 1e6:.5f}"), {"V1": "v_g", "V2": "v_d", "I2": "i_d:uA"}),
        (TRANSFER, {"1": "v_g", "2": "i_d"}),
        ("a,b1\n" + CV, {"a": "v_g", "b1": "c"}),
        ("".join(f"{row},{row},{row}\n" for row in TRANSFER.split()), {"odd": "v_g", "even": "i_d"}),
    ],
)
def test_question_comes_with_an_answer_that_works(text, answer):
    assert suggestion(text) == answer
    assert read(text, columns=answer)


def test_name_and_shape_must_agree_for_a_table_without_headings():
    assert read({"a_IdVg.csv": TRANSFER})[0].swept == "v_g"
    assert suggestion({"a_IdVd.csv": TRANSFER}) == {"1": "v_g", "2": "i_d"}
    assert "c" in read({"a_CV_1MHz.csv": CV})[0]


def test_gate_current_and_voltage_are_never_offered_as_the_drain_current():
    assert "i_d" not in refusal("Vg,Gate leakage (A)\n" + TRANSFER)
    assert "i_d" not in refusal("Vg,Vout (V)\n" + TRANSFER)


def test_map_by_position_leaves_other_layouts_alone():
    files = {"a.csv": TRANSFER, "b.csv": lines("Vd,Id,Vg", "{d},{i:.6e},{g}")}
    data = study_of(files, {"1": "v_g", "2": "i_d"}).data
    assert_family(data.sweeps[1:])
    assert (data.sweeps[0].swept, "b.csv" in data.notices[0].message) == ("v_g", True)


def test_answers_are_kept_beside_the_data(cli, tmp_path):
    for name, text in {
        "t1.dat": TRANSFER,
        "t2.dat": TRANSFER,
        "c1.dat": CV,
        "x.csv": CLEAN.replace("Id", "I3"),
    }.items():
        (tmp_path / name).write_text(text)
    for name, flags in {"t1.dat": ("1=v_g", "2=i_d"), "c1.dat": ("1=v_g", "2=c"), "x.csv": ("I3=i_d",)}.items():
        assert cli("inspect", tmp_path / name, *(f"--column={flag}" for flag in flags), "--save-columns").code == 0
    assert len(json.loads((tmp_path / "finfit-columns.json").read_text())["layouts"]) == 3
    study = finfit.Study()
    for path in tmp_path.iterdir():
        study.add_bytes({path.name: path.read_bytes()})
    for data in (finfit.read(tmp_path), finfit.Study.open(study.to_bytes()).data):
        measured = {sweep.source: "c" if "c" in sweep else "i_d" for sweep in data}
        assert (measured, data.errors) == ({"t1.dat": "i_d", "t2.dat": "i_d", "c1.dat": "c", "x.csv": "i_d"}, ())
    assert cli("fit", "square_law", tmp_path / "x.csv").code == 0


def test_damaged_answers_are_one_error():
    (problem,) = study_of({"a.csv": CLEAN, "finfit-columns.json": '{"layouts": ['}).data.errors
    assert (problem.source, "line 1" in problem.message) == ("finfit-columns.json", True)


def mat(**variables):
    savemat(file := io.BytesIO(), variables, do_compression=True)
    return file.getvalue()


@pytest.mark.parametrize("turned", [False, True])
def test_matlab_matrix_beside_its_voltages(turned):
    family = current(*np.meshgrid(GATES, DRAINS))
    sweeps = read(mat(Vgs=GATES, Vds=DRAINS, Ids=family.T if turned else family, W=2e-6, note="x"))
    assert_family(sweeps)
    assert sweeps[0].device.width == 2e-6


def test_matlab_structs_and_faults():
    data = mat(a={"vg": V_G, "id": I_D}, b={"vg": V_G, "id": 2 * I_D})
    assert [(sweep.device.name, sweep["i_d"][-1] / I_D[-1]) for sweep in read(data)] == [("dut a", 1), ("dut b", 2)]
    assert "cut short or damaged" in refusal(data[:-40])
    assert "-v7" in refusal(b"MATLAB 7.3 MAT-file" + bytes(600))


def test_ltspice_binary_raw():
    head = "Title: x\nPlotname: DC transfer characteristic\nFlags: real forward\nNo. Variables: 3\n"
    head += f"No. Points: {len(POINTS)}\nVariables:\n"
    head += "\t0\tvds\tvoltage\n\t1\tV(g)\tvoltage\n\t2\tId(M1)\tdevice_current\nBinary:\n"
    data = head.encode("utf-16-le") + np.array([(d, g, i) for g, d, i in POINTS], "<f8,<f4,<f4").tobytes()
    assert_family(read(data))
    assert "cut short" in refusal(data[:-9])


@needs_ngspice
def test_what_ngspice_writes(tmp_path):
    (tmp_path / "a.cir").write_text(
        "family\nm1 d g 0 0 m w=1u l=1u\n.model m nmos vto=0.42 kp=2.5e-4 lambda=0.08 is=0\nvd d 0 1\nvg g 0 1\n"
        ".option gmin=1e-20\n.control\ndc vd 0 1.2 0.1 vg 0.6 1.2 0.2\n"
        "write binary.raw\nset filetype=ascii\nwrite ascii.raw\n"
        "set wr_singlescale\nset wr_vecnames\nwrdata data.txt v(g) i(vd)\n"
        "print v(g) i(vd) > print.txt\nquit\n.endc\n.end\n"
    )
    subprocess.run(["ngspice", "-b", "a.cir"], cwd=tmp_path, capture_output=True, check=True)
    for name in ("binary.raw", "ascii.raw", "data.txt", "print.txt"):
        assert_family(read({name: (tmp_path / name).read_bytes()}), rtol=1e-4)


def test_capital_t_beside_a_sweep_is_a_temperature():
    text = "Vg,Vd,Id,T\n" + "".join(f"{g},{d},{i},{t}\n" for t in (0, 85) for g, d, i in POINTS)
    assert {(s.conditions["temperature"], "stress_time" in s) for s in read(text)} == {(273.15, False), (358.15, False)}


def test_plot_export_with_markup_in_its_headings():
    head = ",".join(
        f"{name} V<sub>d</sub> = 50 mV {axis}" for name in ("I<sub>d</sub>", "g<sub>m</sub>") for axis in "XY"
    )
    (sweep,) = read(f"{head}\n" + "".join(f"{row},{row}\n" for row in TRANSFER.split()))
    assert (sweep.swept, dict(sweep.conditions)) == ("v_g", {"v_d": 0.05})


def test_headings_with_lines_of_remarks():
    head = ",".join(f'"{name}\nDependency : [?]\nNum. Points : [?]\nType : ?"' for name in ("VGS", "VDS", "IDS"))
    assert_family(read(lines(head, "{g},{d},{i:.6e}")))


def test_early_threshold_is_still_a_transfer_curve():
    text = "".join(f"{g:.1f},{np.tanh(max(g - 0.5, 1e-4) / 3) * 1e-5:.4e}\n" for g in np.linspace(0, 5, 51))
    assert suggestion(text) == {"1": "v_g", "2": "i_d"}
