import numpy as np
import pytest

from tests.data.layouts import DRAINS, FORMS, GATES, POINTS, assert_family, current, lines, read, refusal, workbook

CLASSIC = (FORMS / "iv_easyexpert_step_in_header.csv").read_text(encoding="utf-8-sig")


def application_test(sign, points=2147483647):
    head = f"""SetupTitle, Id-Vd
ApplicationTest, Id-Vd, Public
TestParameter, Name, Gate, Drain, VdStart, VdStop, VdStep, VgStart, VgStop, VgStep, Vsubs, IgLimit
TestParameter, Value, SMU1:HR, SMU2:HR, 0, 1.2, 0.1, 0.6, 1.2, 0.2, -0.5, 0.001
DutParameter, Name, Polarity, Lg, Wg, Temp, IdMax
DutParameter, Value, {sign}, 1E-07, 1E-05, 25, 0.01
Dimension1, {points}, {points}
Dimension2, 1, 1
DataName, Vdrain, Idrain"""
    return lines(head, lambda g, d, i: f"DataValue, {sign * d}, {sign * i}")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("points", [13, 2147483647])
def test_application_test(sign, points):
    sweeps = read(application_test(sign, points))
    assert_family(sweeps, sign)
    assert (sweeps[0].conditions["v_b"], sweeps[0].conditions["temperature"]) == (-0.5 * sign, 298.15)
    assert (sweeps[0].device.length, sweeps[0].device.sign, sweeps[0].warnings) == (1e-7, sign, ())


def test_application_test_is_not_counted_twice():
    inner = lines(
        "SetupTitle, inner\nMetaData, TestRecord.EntryPoint, false\nDataName, Vg, Vd, Id", "DataValue, {g}, {d}, {i}"
    )
    assert_family(read(application_test(1) + inner))


def test_several_records_with_trailing_commas():
    sweeps = read((CLASSIC + CLASSIC.replace("Secondary.Start, 0.6", "Secondary.Start, 2")).replace("\n", ",,,\n"))
    assert_family(sweeps[:4])
    assert [sweep.conditions["v_g"] for sweep in sweeps[4:]] == [2, 2.2, 2.4, 2.6]


def test_untagged_with_the_step_only_in_the_header():
    text = CLASSIC.replace("SetupTitle", "Setup title")
    for tag in ("TestParameter, ", "DataName, ", "DataValue, ", "Dimension1, 13, 13", "Dimension2, 4, 4"):
        text = text.replace(tag, "")
    assert_family(read(text))


def test_easyexpert_saved_as_a_workbook_and_with_channel_names_mapped():
    rows = [line.split(", ") for line in CLASSIC.replace("Vgate", "V2").splitlines()]
    assert_family(read(workbook(Sheet1=rows), {"V2": "v_g"}))


def test_stopped_test_says_so():
    sweeps = read("".join(CLASSIC.splitlines(keepends=True)[:-5]))
    assert ([len(sweep) for sweep in sweeps], "47 of its 52 points" in sweeps[0].warnings[0]) == ([13, 13, 13, 8], True)


def test_series_model_and_frequency_from_the_header():
    head = "SetupTitle, cv\nTestParameter, Measurement.Secondary.Frequency, 1E+06\n"
    head += "TestParameter, Measurement.ImpedanceMode.Model, Cs-Rs\nDataName, VBias, C, R\n"
    (sweep,) = read(head + "".join(f"DataValue, {v}, 1E-09, {1e3 / (2 * np.pi)}\n" for v in range(5)))
    np.testing.assert_allclose(sweep["c"], 0.5e-9)


def settings(label, words, start=0.6, limit=0.1):
    return [
        *(["=========="], [label], ["=========="], ["Test Name", "vds-id#1@1"], []),
        ["Device Terminal", "Source", "Drain", "Gate", "Bulk"],
        ["Name", "N/A", "DrainV", "GateV", "BulkV"],
        [words[0], "Common", "Voltage Sweep", "Voltage Step", "Voltage Bias"],
        [words[1], 0, 0, start, -1],
        ["Stop", "N/A", 1.2, start + 0.6, "N/A"],
        ["Step", "N/A", 0.1, 0.2, "N/A"],
        ["Number of Points", "N/A", 13, 4, 0],
        ["Compliance", "N/A", limit, 0.1, 0.1],
        [],
    ]


def groups(*names):
    order = [(name, group) for name in names for group in (3, 1, 4, 2)]
    rows = [[d if name == "DrainV" else float(current(GATES[group - 1], d)) for name, group in order] for d in DRAINS]
    return [[f"{name}({group})" for name, group in order], *rows]


def test_ktei_biases_and_compliance_come_from_the_settings():
    words = ("Forcing Function", "Start/Level")
    sweeps = read(workbook(Data=groups("DrainI"), Calc=[], Settings=settings("Latest Run", words, limit=7e-5)))
    assert_family(sweeps, left_out=sum(i > 7e-5 for _, _, i in POINTS))
    assert sweeps[0].conditions["v_b"] == -1


def test_clarius_runs_have_their_own_settings():
    words, data = ("Operation Mode", "Start/Bias"), groups("DrainV", "DrainI")
    sweeps = read(workbook(Run7=data, Run12=data, Settings=settings("Run 12", words, 2) + settings("Run 7", words)))
    assert_family(sweeps[:4])
    assert sorted(sweep.conditions["v_g"] for sweep in sweeps[4:]) == [2, 2.2, 2.4, 2.6]
    assert len({sweep.device.name for sweep in sweeps}) == 1


def test_keithley_text_with_its_settings_below():
    rows = groups("DrainI", "DrainV") + settings("Latest Run", ("Operation Mode", "Start/Bias"))
    sweeps = read("".join("\t".join(map(str, row)) + "\n" for row in rows))
    assert_family(sweeps)
    assert not sweeps[0].warnings


def test_group_that_ends_early_has_no_gaps():
    data = groups("DrainV", "DrainI")
    data[-1][0] = data[-1][4] = None
    assert [(len(sweep), sweep.left_out) for sweep in read(workbook(Data=data))] == [(12, {})] + [(13, {})] * 3


def test_simulator_ramps_are_passed_over():
    ramp = [(0.0, d / 100) for d in range(6)]
    rows = "".join(
        f"{n} {g} {d} {current(g, d) + 1e-15}\n" for n, (g, d) in enumerate(ramp + [(g / 20, 0.05) for g in range(25)])
    )
    text = 'DF-ISE text\nInfo { datasets = [ "time" "gate OuterVoltage" "drain OuterVoltage" "drain TotalCurrent" ] }\n'
    (sweep,) = read(text + f"Data {{\n{rows}}}\n")
    assert (sweep.swept, len(sweep), dict(sweep.conditions)) == ("v_g", 25, {"v_d": 0.05})
    assert "cut short" in refusal(text + f"Data {{\n{rows}")


def mdm(limit=0.1):
    head = f"""! VERSION = 6.00
BEGIN_HEADER
 ICCAP_INPUTS
  vd V D GROUND SMU1 {limit} LIN 1 0 1.2 13 0.1
  vg V G GROUND SMU2 0.001 LIN 2 0.6 1.2 4 0.2
  vb V B GROUND SMU3 0.1 CON -0.3
 ICCAP_OUTPUTS
  id I D GROUND SMU1 B
 ICCAP_VALUES
  TEMP " 27.0 "
  MAIN.W "8.000m"
  MAIN.L "130.0n"
END_HEADER
"""
    block = "BEGIN_DB\n ICCAP_VAR vg {}\n\n #vd id"
    return head + "".join(
        lines(block.format(g), " {d} {i}", [p for p in POINTS if p[0] == g]) + "END_DB\n" for g in GATES
    )


@pytest.mark.parametrize("columns", [{}, {"absent": "ignore"}], ids=["short cut", "as a table"])
def test_mdm(columns):
    sweeps = read(mdm(), columns)
    assert_family(sweeps)
    assert dict(sweeps[0].conditions) == {"temperature": 300.15, "v_g": 0.6, "v_b": -0.3}
    assert (sweeps[0].device.width, sweeps[0].device.length) == (8e-3, 1.3e-7)


def test_mdm_compliance_and_cuts():
    assert_family(read(mdm(limit=7e-5)), left_out=sum(i > 7e-5 for _, _, i in POINTS))
    assert "cut short" in refusal(mdm()[:-40])
    assert "3 of its 4 curves" in read(mdm().rpartition("BEGIN_DB")[0])[0].warnings[0]
