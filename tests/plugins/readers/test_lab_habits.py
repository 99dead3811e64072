"""Habits met in other labs' folders, each in a small made-up file."""

import io

import numpy as np
import pytest
from scipy.io import savemat

import finfit
from tests.data.layouts import CLEAN, DRAINS, GATES, current, read, refusal, study_of
from tests.plugins.readers.test_guesses import I_D, TRANSFER, V_G, suggestion

NESTED = "Vd Id\n" + "".join(f"{d} {current(g, d):.6e}\n" for g in GATES for d in DRAINS)


def transfer(v_d, gain=1.0):
    return "Vg,Vd,Id\n" + "".join(f"{g},{v_d},{gain * current(g, v_d) + 1e-13:.5e}\n" for g in V_G)


def biases(sweeps, name="v_g"):
    return [sweep.conditions.get(name) for sweep in sweeps]


@pytest.mark.parametrize("form", [",".join, ";".join, lambda gates: ";".join(gates).replace(".", ","), list])
def test_steps_are_stated_for_each_curve(form, tmp_path):
    (tmp_path / "a.txt").write_text(NESTED)
    assert "state them in order" in finfit.read(tmp_path).sweeps[0].notes[-1]
    data = finfit.read(tmp_path, device={"v_g": form([str(gate) for gate in GATES])})
    assert (biases(data), data.sweeps[0].notes) == (list(GATES), ())


def test_steps_in_a_device_table_and_too_few(cli, tmp_path):
    sweeps = read({"a.txt": NESTED, "devices.csv": f'file,Vg\na,"{";".join(map(str, GATES))}"\n'})
    assert biases(sweeps) == list(GATES)
    (tmp_path / "a.txt").write_text(NESTED)
    few = finfit.read(tmp_path, device={"v_g": "0.6;0.8"}).sweeps[0]
    assert ("v_g" in few, f"a.txt has {len(GATES)} curves" in few.warnings[0]) == (False, True)
    ran = cli("fit", "square_law", tmp_path, "--json", "--device", f"v_g={','.join(map(str, GATES))}")
    assert ran.json["results"][0]["values"]["v_th"]["value"] == pytest.approx(0.42, abs=0.01)


@pytest.mark.parametrize(
    ("name", "v_d"), [("VDSp9", 0.9), ("Vdp05", 0.05), ("Vdp1", 1.0), ("Vd50", 0.05), ("Vd10", None)]
)
def test_bias_in_a_name_must_suit_the_sweep(name, v_d):
    assert biases(read({f"a_idvg_{name}.csv": TRANSFER}), "v_d") == [v_d]


def test_names_that_differ_by_their_own_bias_are_one_device():
    files = {"a_0.1V.csv": transfer(0.1), "a_1.csv": transfer(1), "b_2.csv": transfer(0.1), "b_3.csv": transfer(1)}
    assert list(study_of(files).data.devices) == ["a", "b_2", "b_3"]


@pytest.mark.parametrize(
    ("words", "kinds"), [(("drift", "ballistic"), True), (("left", "right"), False), (("dieA", "dieB"), False)]
)
def test_a_word_that_parts_every_size_is_a_kind(words, kinds):
    files = {f"{word}_W1uL{size}u.csv": transfer(0.1, 1 / size) for word in words for size in (1, 2)}
    data = study_of(files).data
    assert [device.tags.get("variant") for device in data.devices.values()] == [
        device.partition("_")[0] if kinds else None for device in data.devices
    ]
    assert any("different kinds" in note for note in data.sweeps[0].notes) == kinds


@pytest.mark.parametrize(("name", "warns"), [("W200/L20/a", True), ("W200L100", False), ("W8L20", False)])
def test_bare_sizes_of_a_lab_transistor_are_questioned(name, warns):
    assert any("in µm" in warning for warning in read({f"{name}.csv": transfer(0.05)})[0].warnings) == warns


def test_swapped_neighbours_do_not_cut_a_curve():
    rows = transfer(0.1).splitlines(keepends=True)
    rows[20], rows[21] = rows[21], rows[20]
    (sweep,) = read("".join(rows))
    assert (len(sweep), sweep.x[19] > sweep.x[20]) == (len(V_G), True)


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (2, 3, 0, 1)])
def test_two_source_meters_without_headings(order):
    noise = np.random.default_rng(0).normal(size=(2, len(V_G)))
    columns = np.array([V_G, 1e-12 * noise[0], 0.05 + 1e-7 * noise[1], I_D])[list(order)]
    (sweep,) = read({"a-Isd-Vg.dat": "".join("\t".join(f"{n:.6e}" for n in row) + "\n" for row in columns.T)})
    assert (sweep.swept, sweep.conditions["v_d"]) == ("v_g", pytest.approx(0.05))
    assert sweep["i_d"] == pytest.approx(I_D, rel=1e-5)


def test_current_that_turns_round_at_zero_is_an_output_curve():
    text = "".join(f"{v:.3f},{3e-4 * np.tanh(v * 9):.5e}\n" for v in np.linspace(-0.1, 0.1, 21))
    assert suggestion({"a.dat": text}) == {"1": "v_d", "2": "i_d"}


def test_family_without_headings():
    text = "".join(f"{d}," + ",".join(f"{current(g, d):.5e}" for g in GATES) + "\n" for d in DRAINS)
    assert suggestion({"a.dat": text}) == {"1": "v_d", **{str(n + 2): "i_d" for n in range(len(GATES))}}


def test_a_line_for_each_column():
    legend = "% Column 1: gate voltage (V)\n% Column 2: drain current (uA)\n% Taken at 25 °C, in the dark\n"
    (sweep,) = read(legend + "".join(f"{g} {i * 1e6:.5e}\n" for g, i in zip(V_G, I_D, strict=True)))
    assert (sweep.swept, sweep["i_d"]) == ("v_g", pytest.approx(I_D, rel=1e-4))


@pytest.mark.parametrize("names", [("Vg,", "Id (A),"), ("", "")])
def test_rows_for_columns(names):
    rows = (name + ",".join(map(str, values)) for name, values in zip(names, (V_G, I_D), strict=True))
    (sweep,) = read({"a_idvg.csv": "Bench 2\n# Vd: 50 mV\n" + "\n".join(rows)})
    assert (sweep.swept, sweep.conditions["v_d"], sweep["i_d"]) == ("v_g", 0.05, pytest.approx(I_D))


def test_tables_of_results_are_passed_over():
    results = {
        "figures.csv": "Curve,Vth(V),SS(mV/dec),Ion(A)\na,0.4,70,1e-5\nb,0.5,72,2e-5\n",
        "dirac.csv": "Test,Dirac Point (V)\nfirst,34.3\nmean,34.3\n",
        "gm.txt": "gm,Vd=0.1V\tgm,Vd=0.2V\n" + "".join(f"{n**2}e-3\t{n**3}e-4\n" for n in range(19)),
    }
    data = study_of({"a.csv": CLEAN, "cut.csv": "Vg,Vd,Id\nnone\n", **results}).data
    assert [problem.source for problem in data.errors] == ["cut.csv"]
    assert "3 tables of other quantities" in data.notices[0].message


def test_channels_are_no_capacitances():
    assert "CH1" in refusal("Vg,CH1,CH2\n" + "".join(f"{g},{i},{i / 2}\n" for g, i in zip(V_G, I_D, strict=True)))


def test_silvaco_log_is_refused_with_the_way_out():
    (error,) = study_of({"a.csv": CLEAN, "b.log": "v ATLAS\n0 1\n1 2\n", "b.str": "v ATLAS\n"}).data.errors
    assert str(error) == "b.log: finfit does not read Silvaco's .log format, so export it from TonyPlot as CSV"


def test_matlab_objects_do_not_hide_its_vectors():
    def saved(**variables):
        savemat(file := io.BytesIO(), {**variables, "xxfunction_workspace__": np.zeros((1, 99), np.uint8)})
        return {"a.mat": file.getvalue().replace(b"xxfunction", b"__function")}

    assert "writetable" in refusal(saved())
    assert "Vexp" in refusal(saved(Vexp=V_G, Ch1=I_D, Ch2=I_D / 2))


@pytest.mark.parametrize(
    ("column", "levels", "devices"),
    [
        ("spacer (nm)", (4, 8), 2),
        ("corner", ("tt", "ff"), 2),
        ("cycle", (10, 20), 1),
        ("k", ("", "x"), 1),
        ("k2", (1, 2), 1),
    ],
)
def test_unknown_column_that_parts_equal_sweeps(column, levels, devices):
    rows = (f"{level},{row}\n" for n, level in enumerate(levels) for row in transfer(0.1, 1 + n).splitlines()[1:])
    data = study_of(f"{column},Vg,Vd,Id\n" + "".join(rows)).data
    assert (len(data), len(data.devices)) == (2, devices)
    assert any("different devices" in note for note in data.sweeps[0].notes) == (devices == 2)


def test_unknown_column_that_cannot_part_them_is_named():
    text = "spacer,Vg,Vd,Id\n" + "".join(f"{n},{row}\n" for n in (4, 8) for row in transfer(0.1).splitlines()[1:])
    assert "'spacer' were taken for repeats" in read(text.replace("\n4,", "\nn/a,", 1))[0].warnings[0]


def test_steps_survive_in_a_study():
    study = study_of({"a.txt": NESTED})
    study.set_facts({"v_g": list(map(float, GATES))}, ["a"])
    assert biases(finfit.Study.open(study.to_bytes()).data) == list(GATES)


def test_devices_in_one_file_with_currents_of_wells():
    def block(title, gain):
        return f"\n{title}\n\nVG\tVD=0.05\n" + "".join(f"{g}\t{gain * i:.5e}\n" for g, i in zip(V_G, I_D, strict=True))

    text = "".join(f"\nnMOS_1.0x{n}.0\tN\tW=1um\tL={n}um\n{block('ID', 1 / n)}{block('INW', 1e-6)}" for n in (1, 2))
    sweeps = read({"a.txt": text})
    assert [(s.device.name, s["i_d"].max(), s.warnings) for s in sweeps] == [
        (f"nMOS_1.0x{n}.0", pytest.approx(I_D.max() / n, rel=1e-4), ()) for n in (1, 2)
    ]


def test_n_and_p_curves_in_one_device_are_questioned():
    mirrored = "".join(f"{-g},-0.05,{-i:.5e}\n" for g, i in zip(V_G, I_D, strict=True))
    assert "a p transistor's" in read(transfer(0.05) + mirrored)[0].warnings[0]
    assert not read(transfer(0.05) + transfer(-0.05).partition("\n")[2])[0].warnings


def test_false_start_is_left_out():
    (sweep,) = read("Vg,Vd,Id\n" + "".join(f"1,{d},{current(1, d):.5e}\n" for d in (0, 0.1, 0.2, *DRAINS)))
    assert list(sweep.x[sweep.kept]) == pytest.approx(DRAINS)


def test_row_of_biases_above_a_table_without_headings():
    rows = "".join(f"{d}  " + "  ".join(f"{current(g, d):.5e}" for g in GATES) + "\n" for d in DRAINS)
    text = f"Operator: me\n{len(DRAINS)}  {len(GATES)}\n{'  '.join(map(str, GATES))}\nReadings follow\n{rows}"
    assert biases(read({"a_output.dat": text})) == list(GATES)


@pytest.mark.parametrize(("name", "v_d"), [("idgmvg", None), ("ID_von_UGS_bei_UDS_von_0.0500V", 0.05)])
def test_name_says_what_was_swept(name, v_d):
    (sweep,) = read({f"{name}.dat": "v-sweep,ID\n" + TRANSFER})
    assert (sweep.swept, sweep.conditions.get("v_d")) == ("v_g", v_d)


def test_keys_that_only_end_in_a_known_one():
    settings = "Settling time (s) = 1\nPulse width = 5 um\nFinal drain voltage (V) = 3\nStage temperature (K) = 77\n"
    (sweep,) = read(f"{settings}Device length = 2 um\nVoltage source = SMU B\nVg,Id\n{TRANSFER}")
    assert not sweep.warnings
    assert (dict(sweep.conditions), sweep.device.width, sweep.device.length) == ({"temperature": 77}, None, 2e-6)


def test_named_gate_outranks_a_column_in_even_steps():
    rows = "".join(f"{s:.2f},{s + s**3:.4f},{2 - np.tanh(s):.3f}e-11\n" for s in np.linspace(-1, 1, 21))
    assert suggestion({"a.csv": "Vs,Vg,Cac\n" + rows}) == {"Vs": "ignore", "Cac": "c"}


@pytest.mark.parametrize(("heading", "gain", "warns"), [("Id", 5e5, True), ("Id (A)", 5e5, False), ("Id", 1, False)])
def test_bare_amperes_are_questioned(heading, gain, warns):
    (sweep,) = read(f"Vg,{heading}\n" + "".join(f"{g},{gain * i:.4g}\n" for g, i in zip(V_G, I_D, strict=True)))
    assert any("Id=i_d:mA" in warning for warning in sweep.warnings) == warns
