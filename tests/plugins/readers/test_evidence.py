"""What the numbers settle where the headings do not, and what they contradict. All files are made up."""

import numpy as np
import pytest

from tests.data.layouts import (
    CLEAN,
    DRAINS,
    GATES,
    POINTS,
    assert_family,
    current,
    lines,
    read,
    refusal,
    study_of,
    workbook,
)
from tests.plugins.readers.test_guesses import CV, I_D, TRANSFER, V_G, suggestion

FINE = np.linspace(0, 1.5, 31).round(3)


def wide(head, cell, first=True):
    rows = ([str(d)] * first + [cell(d, current(g, d)) for g in GATES] for d in DRAINS)
    return head + "\n" + "".join(",".join(row) + "\n" for row in rows)


def each(form):
    return ",".join(form.format(g=gate) for gate in GATES)


def transfer(head, row):
    return head + "\n" + "".join(row(g, i) + "\n" for g, i in zip(V_G, I_D, strict=True))


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("CH1 Voltage,CH1 Current,CH2 Voltage,CH2 Current", "{g},1e-12,{d},{i:.6e}"),
        ("smua_v,smua_i,smub_v,smub_i", "{d},{i:.6e},{g},1e-12"),
        ("V1,V2,V3,I1,I2,I3", "0,{d},{g},-{i:.6e},{i:.6e},1e-12"),
    ],
)
def test_the_channel_that_draws_nothing_is_the_gate(head, row):
    assert_family(read(lines(head, row)))


def test_a_base_is_no_gate():
    assert suggestion(lines("V1,I1,V2,I2", lambda g, d, i: f"{g},{i / 100 + 1e-9},{d},{i}"))["I2"] == "i_d"
    assert "i_d" not in refusal(lines("VBE,VCE,I", "{g},{d},{i}"))


@pytest.mark.parametrize("name", ["nmos_3.csv", "transfer curves/3.csv", "tft/3.csv"])
def test_a_transistor_s_name_and_a_clear_shape_need_no_headings(name):
    (sweep,) = read({name: TRANSFER})
    assert (sweep.swept, "column 2 for i_d" in sweep.notes[0]) == ("v_g", True)


def test_a_spoilt_first_row_is_no_heading():
    assert not read({"nmos.csv": "n/a,1e-13\n" + TRANSFER})[0].conditions


def test_a_diode_among_transistors_is_asked_about():
    diode = "".join(f"{v},{1e-14 * np.expm1(v / 0.06):.4e}\n" for v in FINE)
    assert suggestion({"tft/3.csv": diode})
    assert suggestion({"output/3.csv": "".join(f"{d},{current(1, d)}\n" for d in DRAINS)})


def test_the_current_is_the_column_whose_slope_is_there_too():
    i_d = 1e-6 * np.logaddexp(0, (FINE - 0.5) / 0.08) ** 2
    columns = np.gradient(i_d, FINE), i_d, i_d / 20 + 1e-9 * FINE, 0.5 + 0 * FINE
    text = "".join(" ".join(f"{g} {column[at]:.6e}" for column in columns) + "\n" for at, g in enumerate(FINE))
    (sweep,) = read({"nmos.txt": text})
    np.testing.assert_allclose(sweep["i_d"], i_d, rtol=1e-5)


@pytest.mark.parametrize(
    "heading",
    [
        "ID (micro amps)",
        "Ids_microA",
        "Id (x10^-6 A)",
        "Id (in uA)",
        "Id_uA_meas",
        "IduA",
        "ID_UA_MEAS",
        "smu_drain_curr_uA",
    ],
)
def test_units_among_the_words(heading):
    assert_family(read(lines(f"Vg,Vd,{heading}", lambda g, d, i: f"{g},{d},{i * 1e6:.6e}")))


@pytest.mark.parametrize("title", ["# All currents in mA", "Current unit: mA", ",,Id (mA)"])
def test_unit_in_a_title(title):
    assert_family(read(lines(f"{title}\nVg,Vd,Id", lambda g, d, i: f"{g},{d},{i * 1e3:.6e}")))


@pytest.mark.parametrize("head", ["vgs,vds,Ix(U1:D)", "v(n_vgs),v(n_vds),@m1[id]", "vgs,vds,-I(V2)", "Vg Vd Id"])
def test_probes_of_circuit_simulators(head):
    assert_family(read(lines(head, "{g},{d},{i:.6e}")))


@pytest.mark.parametrize(
    "text",
    [
        wide(f"Vds,{each('Vbg={g}')}", lambda d, i: f"{i:.6e}"),
        wide(f"Drain Voltage,{each('Drain Current')}\nV,{each('A')}\n,{each('{g} V')}", lambda d, i: f"{i:.6e}"),
        wide(f"{each('Vgs={g}V,')}\n{each('X,Y')}", lambda d, i: f"{d},{i:.6e}", first=False),
        wide(each("/M0/D (vgs={g}) X,/M0/D (vgs={g}) Y"), lambda d, i: f"{d},{i:.6e}", first=False),
        "v2\tId(M1)\n"
        + "".join(
            f"Step Information: V1={g * 1e3:g}m  (Run: 1/4)\n" + "".join(f"{d}\t{current(g, d):.6e}\n" for d in DRAINS)
            for g in GATES
        ),
    ],
)
def test_where_a_family_keeps_its_gate_voltages(text):
    sweeps = read({"a_Vbg-3to3.csv": text})
    assert_family(sweeps)
    assert "v_b" not in sweeps[0]


def test_several_drain_currents():
    def devices(head):
        return [
            (s.device.name, round(s["i_d"][-1] / I_D[-1]))
            for s in read(transfer(head, lambda g, i: f"{g},{i},{2 * i}"))
        ]

    assert devices("Vg,Id_dark,Id_light") == [("dut dark", 1), ("dut light", 2)]
    assert devices("Vg,Id_model,Id_exp") == [("dut", 2)]
    assert devices("GateV(1),DrainI(1),IDLIN(1)") == [("dut", 1)]
    assert len(read(wide(f"Vd,{each('Id')}", lambda d, i: f"{i:.6e}"))) == len(GATES)


def test_devices_that_take_turns_at_each_bias():
    text = "Vg,Vd,corner,Id\n" + "".join(
        f"{g},{d},{k},{i * n}\n" for g, d, i in POINTS for n, k in ((1, "tt"), (2, "ff"))
    )
    sweeps = read(text)
    assert_family([sweep for sweep in sweeps if sweep.device.tags["corner"] == "tt"])
    assert (len(sweeps), sweeps[0].warnings) == (2 * len(GATES), ())


def test_a_graph_s_export_with_origin_s_subscripts():
    head = "\t".join(f"V\\-(GS) - Plot {n}\tI\\-(DS) - Plot {n}" for n in (0, 1))
    assert [s["i_d"][-1] / I_D[-1] for s in read(transfer(head, lambda g, i: f"{g}\t{i}\t{g}\t{2 * i}"))] == [1, 2]


def test_runs_of_easyexpert_at_several_temperatures_and_a_script():
    names = (f"IdVg [({n}) _T = {t}C_; 1_18_2022 3_1{n}_46 PM].csv" for n, t in ((2, 0), (7, -20)))
    sweeps = read(dict.fromkeys(names, "Vg,Id\n" + TRANSFER) | {"plot.py": "x = 'DrainI(1)'\n"})
    assert [sweep.conditions["temperature"] for sweep in sweeps] == pytest.approx([273.15, 253.15])
    assert sweeps[0].device == sweeps[1].device


def test_a_renamed_clarius_run_keeps_its_settings():
    def settings(name, volts):
        rule, terminals = (
            ["====="],
            [["Device Terminal", "Drain"], ["Name", "DrainV"], ["Operation Mode", "Voltage Bias"]],
        )
        return [rule, [name], rule, *terminals, ["Start/Bias", volts]]

    rows = [["GateV", "DrainI"], *zip(V_G, I_D, strict=True)]
    # A workbook takes a leading = for a formula.
    both = [[f" {row[0]}", *row[1:]] for row in settings("left", 0.05) + settings("2nd", 1.0)]
    sweeps = read({"a.xlsx": workbook(left=rows, Settings=both, **{"2nd": rows})})
    assert [(sweep.conditions["v_d"], sweep.warnings) for sweep in sweeps] == [(0.05, ()), (1.0, ())]


def test_each_curve_beside_its_own_gate_voltage():
    text = transfer("Vg,as grown,Vg,annealed", lambda g, i: f"{g},{i},{g},{2 * i}")
    sweeps = read(text, columns=suggestion(text))
    assert [(s.device.name, s["i_d"][-1] / I_D[-1]) for s in sweeps] == [("dut as grown", 1), ("dut annealed", 2)]
    rows = "".join(f"{row},{row.replace('e-12', 'e-11')}\n" for row in CV.split())
    assert len(read("Anode Voltage,C,Anode Voltage,C\n" + rows)) == 2


@pytest.mark.parametrize("head", ["Forward Vg,Forward Id,Backward Vg,Backward Id", "Vg up,Id up,Vg down,Id down"])
def test_no_curve_gets_another_s_voltages(head):
    rows = zip(V_G, I_D, V_G[::-1], I_D[::-1], strict=True)
    there, back = read(head + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    assert (list(there.x), list(back.x), list(back["i_d"])) == (list(V_G), list(V_G[::-1]), list(I_D[::-1]))


def test_a_saturation_voltage_is_no_bias():
    (sweep,) = read(transfer("vgs,id,vdsat", lambda g, i: f"{g},{i},{max(g - 0.4, 0.04)}"))
    assert (sweep.swept, "v_d" in sweep) == ("v_g", False)


def test_titles_between_dashes():
    text = "".join(f"--- Device: L = {nm} nm ---\nVg Id\n{TRANSFER.replace(',', ' ')}\n" for nm in (500, 200))
    assert [sweep.device.length for sweep in read(text)] == [5e-7, 2e-7]


def test_numbers_in_a_file_of_no_usual_kind():
    settings = "".join(f"{n % 3} 7 {n * 5 % 4}\n" for n in range(9))
    assert study_of({"a.csv": CLEAN, "a.kgs": settings}).data.errors == ()
    assert [error.source for error in study_of({"a.iv": CLEAN, "b.iv": settings}).data.errors] == ["b.iv"]


def test_source_current_stands_in_unless_the_gate_leaks():
    (sweep,) = read(transfer("Vg,Is,Ig", lambda g, i: f"{g},{-i},1e-12"))
    np.testing.assert_allclose(sweep["i_d"], I_D)
    assert "i_d" not in read(transfer("Vg,Is,Ig", lambda g, i: f"{g},{-i},{i}"))[0]


@pytest.mark.parametrize(("gate", "drain", "sign"), [(1, 1, 1), (-1, -1, -1), (-1, 1, -1)])
def test_v_sd_has_the_sign_that_suits_the_gate(gate, drain, sign):
    assert_family(read(lines("Vg,Vsd,Isd", lambda g, d, i: f"{gate * g},{drain * d},{drain * i}")), sign=sign)


def test_capacitance_between_two_terminals():
    rows = [row.split(",") for row in CV.split()]
    (sweep,) = read("Gate Voltage,C Gate>Substrate\n" + "".join(f"{v},-{c}\n" for v, c in rows))
    assert (sweep["c"][0], "negated" in sweep.notes[0]) == (float(rows[0][1]), True)
    (sweep,) = read("Gate Voltage,C Gate>Substrate,C Gate>Gate\n" + "".join(f"{v},-1e-13,{c}\n" for v, c in rows))
    assert sweep["c"][0] == float(rows[0][1])
    assert "a current or a capacitance" in refusal("Vg,10k,100k\n" + "".join(f"{v},{c},{c}\n" for v, c in rows))


@pytest.mark.parametrize(
    ("text", "facts", "doubt"),
    [
        (lines("Vd,Vg,Id", "{g},{d},{i}"), {}, "swapped"),
        (transfer("Vd,Vg,Id", lambda g, i: f"{g},0.05,{i}"), {}, "swapped"),
        (lines("Vg,Vd,Id", lambda g, d, i: f"{g},{d},{i * 1e3:.3f}"), {}, "Id=i_d:mA"),
        (lines("Vg,Vd,Id", lambda g, d, i: f"{g},{d * 1e3},{i}"), {}, "Vd=v_d:mV"),
        (transfer("Vg,Vd,Id", lambda g, i: f"{g},0,{i}"), {}, "V_D = 0"),
        (lines("Vg,Vd,Id (A)", lambda g, d, i: f"{g},{d},{i * 1e3}"), {"width": "1um"}, "mA per µm"),
        (lines("Vg,Vd,Id", "{g},{d},{i}", [*POINTS, *((g, d, 2 * i) for g, d, i in POINTS)]), {}, "2-fold"),
        (lines("Vg,Vd,Id", "{g},{d},{i}", [*POINTS, *((g, d, 1.1 * i) for g, d, i in POINTS)]), {}, ""),
        (CLEAN, {"width": "10nm"}, ""),
        (transfer("Vg,Vd,Id", lambda g, i: f"{g},0.05,{i}"), {}, ""),
    ],
)
def test_what_no_transistor_does_gets_a_warning(text, facts, doubt):
    assert [doubt in warning for warning in read(text, facts=facts)[0].warnings] == [True] * bool(doubt)


def test_a_plain_time_is_said_to_be_taken_for_stress():
    text = "Time,Id\n" + "".join(f"{t},{1e-6 / t}\n" for t in range(1, 9))
    assert "only a clock" in read(text)[0].notes[0]
    assert not read({"a_stress.csv": text})[0].notes
