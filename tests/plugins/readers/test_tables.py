import numpy as np
import pytest

from tests.data.layouts import (
    CLEAN,
    DRAINS,
    FORMS,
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


def wide(head, separator=",", scale=1.0):
    rows = [separator.join([str(d), *(f"{current(g, d) * scale:.6e}" for g in GATES)]) for d in DRAINS]
    return "\n".join([head, *rows, ""])


def side_by_side(head):
    return "\n".join([head, *(",".join(f"{d},{current(g, d):.6e}" for g in GATES) for d in DRAINS), ""])


def blocks(title, head):
    return "\n".join(
        title.format(g) + lines(head, "{d},{i:.6e}", [p for p in POINTS if p[0] == g]) for g in GATES
    ).replace("\n\n0.0", "\n0.0")


LAYOUTS = {
    "spaces with units": lines("Vg (V)  Vd (V)  Id (A)", "{g:8} {d:8} {i:14.6e}"),
    "spaces in names": lines("Gate Voltage Drain Voltage Drain Current", "{g} {d} {i:.6e}"),
    "commented heading": lines("# made by a script\n# Vg Vd Id", "{g} {d} {i:.6e}"),
    "spaces and cell units": lines("Vg Vd Id", lambda g, d, i: f"{g} V {d * 1e3:.0f} mV {i * 1e6:.5f} uA"),
    "spaces and commas": lines("Vg Vd Id", "{g} {d} {i:.6e}").replace(".", ","),
    "quoted commas": lines('"Vg","Vd","Id"', lambda *p: ",".join(f'"{v:.7g}"'.replace(".", ",") for v in p)),
    "wrapped headings": lines('"Vg\n(V)","Vd\n(V)","Id\n(mA)"', lambda g, d, i: f"{g},{d},{i * 1e3}"),
    "slash units": lines("U_GS/V;U_DS/V;I_D/µA", lambda g, d, i: f"{g};{d};{i * 1e6}"),
    "suffix units": lines("vg_V,vd_mV,id_uA", lambda g, d, i: f"{g},{d * 1e3},{i * 1e6}"),
    "capitals": lines("VG [V],VD [V],ID [MA]", lambda g, d, i: f"{g},{d},{i * 1e3}"),
    "lower case": lines("vg (v),vd (v),id (a)", "{g},{d},{i}"),
    "bracketed unit row": lines("Vg,Vd,Id,time\n[V],[V],[nA],[s]", lambda g, d, i: f"{g},{d},{i * 1e9},{g * 20 + d}"),
    "bare prefixes": lines("Vg,Vd,Id", lambda g, d, i: f"{g * 1e3:.0f}m,{d},{i * 1e6:.5f}u"),
    "title and footer": "Lot 7, 3 May 2024\nPoints,52\n\n" + CLEAN + "\nMean,0.6,3e-5\nSD,0.3,2e-5\nEnd of data\n",
    "ruled": CLEAN.replace("Id\n", "Id\n---,---,---\n"),
    "margin": "".join(f",,{line},,\n,,,,,,\n" for line in CLEAN.split()),
    "page breaks": CLEAN.replace("0.8,0.5,", "\nVg,Vd,Id\n0.8,0.5,"),
    "remark inside": CLEAN.replace("0.8,0.5,", "range changed, all is well\n# 0.8,0.45,1\n0.8,0.5,"),
    "summary below": CLEAN + "\nVg,Vth,gm\n0.6,0.4,1\n0.8,0.4,2\n",
    "derived": lines(
        "Vg,Vd,Id,abs(Id),Id (uA),Id (A/um),sqrt(Id),gm", lambda g, d, i: f"{g},{d},{i},{i},{i * 1e6},{i / 2},{i**0.5},"
    ),
    "powers": lines("Vg,Vd,Id,Id^0.5,√Id,Id (norm)", lambda g, d, i: f"{g},{d},{i},{i**0.5},{i**0.5},{i * 1e4}"),
    "terminals and units": lines("Gate (V),Drain (V),Drain (A),Type", "{g},{d},{i},curve{g}"),
    "negated headings": lines("-Vg,-Vd,Id", "({g}),{d}-,{i}"),
    "full width": lines("Vg（V）,Vd（V）,Id（A）", "{g},{d},{i}").replace("0.6,", "０．６,"),
    "set and measured": lines("Vg,Vd set,Vd meas,Id meas", "{g},{d:.0f},{d},{i}"),
    "step written once": lines("Vg,Vd,Id", lambda g, d, i: f"{g if d == 0 else ''},{d},{i}"),
    "sorted by drain": lines("Vg,Vd,Id", "{g},{d},{i}", sorted(POINTS, key=lambda p: p[1])),
    "text columns": lines("Stamp,Operator,Vg,Vd,Id", "2024-05-03 10:00:01,AB,{g},{d},{i}"),
    "status letters": lines("Vg,Vd,Id", "N {g},N+{d},NAI+{i:.6E}"),
    "wide": wide("Vd," + ",".join(f"Id(Vg={g}V)" for g in GATES)),
    "wide with at": wide("Vd," + ",".join(f"Id [mA] @ Vgs = {g * 1e3:.0f} mV" for g in GATES), scale=1e3),
    "wide joined": wide("Vd," + ",".join(f"Id_Vg{g}" for g in GATES)),
    "wide bare volts": wide("Vd," + ",".join(f"Id {g}V" for g in GATES)),
    "wide biases only": wide("Vds\t" + "\t".join(f"Vgs={g}" for g in GATES), "\t"),
    "matrix": wide("Vd\\Vg," + ",".join(map(str, GATES))),
    "biases above": wide("Vg," + ",".join(map(str, GATES)) + "\nVd,Id,Id,Id,Id"),
    "biases below": wide("Vd,Id,Id,Id,Id\nV,uA,uA,uA,uA\n," + ",".join(f"Vg={g}" for g in GATES), scale=1e6),
    "merged cells above": side_by_side(",".join(f"Vg = {g} V," for g in GATES) + "\n" + ",".join(["Vd,Id"] * 4)),
    "pairs": side_by_side(",".join(f"Vd,Id Vg={g}" for g in GATES)),
    "titled blocks": blocks("Vg = {} V\n", "Vd,Id"),
    "commented blocks": blocks("# v_g: {}\n", "Vd,Id"),
    "key and value blocks": blocks("Gate voltage (V),{}\n", "Vd,Id"),
    "one heading for all blocks": "Vd,Id\n" + blocks("Vg={}\n", ""),
    "workbook": workbook(
        Notes=[["nothing"]], Data=[[], [None, "Run 4"], [None, "Vg", "Vd", "Id"], *([None, *p] for p in POINTS)]
    ),
    "workbook of text": workbook(Sheet1=[[line] for line in CLEAN.split()]),
    "sheet per bias": workbook(**{f"Vg={g}V": [["Vd", "Id"], *(p[1:] for p in POINTS if p[0] == g)] for g in GATES}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_gives_the_family(layout):
    sweeps = read(LAYOUTS[layout])
    assert_family(sweeps)
    assert {sweep.device.name for sweep in sweeps} == {"dut"}
    assert not any(sweep.warnings for sweep in sweeps)


@pytest.mark.parametrize("path", sorted(FORMS.glob("iv_*")), ids=lambda path: path.name)
def test_form_gives_its_parameters(path, cli):
    results = cli("fit", "square_law", path, "--json").json["results"]
    assert results
    for result in results:
        found = [result["values"][name]["value"] for name in ("v_th", "k_n", "lambda_")]
        assert found == pytest.approx([-0.42 if "pmos" in path.name else 0.42, 2.5e-4, 0.08], rel=1e-3)


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252", "cp437", "mac_roman", "cp932", "gbk"],
)
def test_micro_sign_survives_the_encoding(encoding):
    micro = "μ" if encoding in ("cp932", "gbk") else "µ"
    assert_family(read(lines(f"Vg,Vd,Id ({micro}A)", lambda g, d, i: f"{g},{d},{i * 1e6}").encode(encoding)))


@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        *((mark, "overflowed") for mark in ("9.91E+37", "-1.9999E+101", "OVERFLOW", "inf", "V 1e-5")),
        *((mark, "without a reading") for mark in ("#N/A", "#DIV/0!", "", "*", "nan", "oops")),
        *((mark, "in compliance") for mark in ("C 1e-5", "1e-5 C", "T+1.0E-5", "7.0e22")),
    ],
)
def test_marked_cell_is_left_out(cell, reason):
    sweeps = read(lines("Vg,Vd,Id", lambda g, d, i: f"{g},{d},{cell if (g, d) == (0.8, 0.4) else i}"))
    assert_family(sweeps, left_out=1)
    assert sweeps[1].left_out == {reason: (4,)}


@pytest.mark.parametrize("row", ["#REF!,{d},{i}", "{g},#REF!,{i}"])
def test_error_in_a_voltage_costs_one_point(row):
    text = lines("Vg,Vd,Id", lambda g, d, i: (row if (g, d) == (0.8, 0.4) else "{g},{d},{i}").format(g=g, d=d, i=i))
    assert_family(read(text), left_out=1)


@pytest.mark.parametrize("cell", ["#DIV/0!", "about 0"])
@pytest.mark.parametrize("at", [(0.6, 0.0), (0.8, 0.4)])
def test_spoilt_first_cell_is_counted(cell, at):
    assert_family(read(lines("Vd,Vg,Id", lambda g, d, i: f"{cell if (g, d) == at else d},{g},{i}")), left_out=1)


def test_compliance_is_found_from_a_status_column_a_comment_or_a_plateau():
    clipped = sum(i >= 4e-5 for _, _, i in POINTS)
    plateau = lines("Vg,Vd,Id", lambda g, d, i: f"{g},{d},{min(i, 4e-5)}")
    assert_family(read(plateau), left_out=clipped)
    assert_family(read("# compliance: 40.1 uA\n" + CLEAN), left_out=clipped)
    assert_family(read(lines("Vg,Vd,Id,Status", lambda g, d, i: f"{g},{d},{i},{'NC'[i >= 4e-5]}")), left_out=clipped)


def test_status_column_needs_no_heading():
    sweeps = read(lines("Vg Vd Id", lambda g, d, i: f"{g} {d} {i} {'NC'[i >= 7e-5]}"))
    assert_family(sweeps, left_out=sum(i >= 7e-5 for _, _, i in POINTS))


def test_title_names_devices_only_where_they_differ():
    same = "Name: Jane Doe\nDevice: NMOS\n" + CLEAN
    assert list(study_of({"a.csv": same, "b.csv": same}).data.devices) == ["a", "b"]
    assert list(study_of(f"Device: x\n{CLEAN}Device: y\n{CLEAN}").data.devices) == ["x", "y"]


def test_inferred_meanings_are_noted():
    sweeps = read(wide("Vd," + ",".join(map(str, GATES))))
    assert_family(sweeps)
    assert ["taken for i_d, in A" in sweeps[0].notes[0], "taken for v_g" in sweeps[0].notes[1]] == [True, True]


def test_ideal_saturation_is_not_compliance():
    sweeps = read(lines("Vg,Vd,Id", lambda g, d, i: f"{g},{d},{min(d, 0.5) * (g - 0.2) * 1e-4}"))
    assert not any(sweep.left_out for sweep in sweeps)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.partition("\n")[2], "3 columns have no headings"),
        (CLEAN.replace("Id", "I3"), "--column I3=i_d"),
        (lines("V,Id", "{d},{i}"), "--column V=v_d"),
        (lines("Vg,Vd,Id,Ids", "{g},{d},{i},{g}e-6"), "'Id' and 'Ids' both look like i_d"),
        (lines("Vg,Vd,Id", lambda g, d, i: f"{g},{d},{i * 1e6}"), "--column Id=i_d:uA"),
        (CLEAN.replace("Id", "Id (a.u.)"), "'a.u.' is not a unit"),
        (CLEAN.replace(".", ","), "decimal commas"),
        ("Vg;Id (nA)\n1;1,250\n2;2,500\n3;4,750\n", "may mark decimals or thousands"),
        ("Vg Vd Id\n1 0 0\n1 1 1e-6\n1 2e-6\n1 3 3e-6\n", "line 4 has 2 cells"),
        ("Vg,C,R\n0,1e-12,5\n1,2e-12,6\n", "in parallel with the capacitance or in series"),
        ("Vg,Vd,Id\n", "no table"),
        ("Vg,Vd,Id\n1,1,1e-6\n", "nothing is swept"),
        (b"\xef\xbb\xbf", "empty"),
        (np.random.default_rng(0).bytes(500), "binary"),
    ],
)
def test_doubt_is_put_to_the_user(text, cause):
    assert cause in refusal(text)


@pytest.mark.parametrize("cut", [2, 3, 6, 14])
def test_cut_last_row_is_dropped_with_a_warning(cut):
    sweeps = read(CLEAN[:-cut])
    assert len(sweeps[-1]) == 12
    assert "cut short" in sweeps[-1].warnings[0]


def test_last_line_needs_no_line_end():
    assert_family(read(CLEAN.rstrip()))


@pytest.mark.parametrize("unit", ["i_d:uA", "i_d (uA)", "i_d[uA]", "Id:µA"])
def test_column_map_by_name_or_position(unit):
    text = lines("a,b,I3,Id", lambda g, d, i: f"{g},{d},{i * 1e6},1")
    assert_family(read(text, {"A": "v_g", "2": "v_d", "i3": unit}))
    assert_family(read(text.partition("\n")[2], {"1": "v_g", "2": "v_d", "3": unit, "9": "i_g"}))


def test_column_map_spares_files_without_the_column():
    assert len(read({"a.csv": CLEAN, "b.csv": CLEAN.replace("Id", "I3")}, {"I3": "i_d"})) == 8
    assert "none of: v_g" in refusal(CLEAN, {"Id": "nonsense"})


def test_preview_works_where_reading_fails_and_its_meanings_make_a_map():
    rows = [["Vg", "Vd (mV)", "I3"], *([g, d * 1e3, i] for g, d, i in POINTS)]
    for data in (workbook(Data=rows), "".join(",".join(map(str, row)) + "\n" for row in rows)):
        study = study_of(data, {"1": "nonsense"})
        preview = study.preview("dut.csv")
        assert study.data.errors
        assert (list(preview.names), list(preview.meanings)) == (rows[0], ["v_g", "v_d:mV", ""])
        assert [float(cell) for cell in preview.rows[1]] == pytest.approx(rows[2])
        assert {"i_d", "g_over_omega", "c_series"} <= {choice.name for choice in preview.choices}
        study.map_columns({str(at): meaning or "i_d" for at, meaning in enumerate(preview.meanings, 1)})
        assert_family(list(study.data))


def test_facts_above_the_table():
    above = "Sweep of W=10um, L = 0,5 µm at T=25C\nWafer;7\n# EOT: 1,5 nm\n# note: retest at Vd = 3 V\nMode: fast\n"
    sweep = read(above + CLEAN.replace(",", ";").replace(".", ","))[0]
    assert (sweep.device.width, sweep.device.length, sweep.conditions["temperature"]) == (1e-5, 5e-7, 298.15)
    assert sweep.device.tags == {"wafer": 7, "eot": "1.5 nm", "note": "retest at Vd = 3 V"}


def test_doubtful_fact_gives_a_warning_and_spares_the_curves():
    sweep = read("# width: 120\n# temperature: 25\n# v_d: 0 to 1.2 V\n" + CLEAN)[0]
    assert sweep.device.width is None
    assert ["kelvin" in sweep.warnings[0], "needs a unit" in sweep.warnings[1], len(sweep.warnings)] == [True, True, 2]


@pytest.mark.parametrize(
    ("head", "cells", "names"),
    [
        ("device,W (nm)", ["a,100", "b,200"], ["a", "b"]),
        ("wafer,W (nm)", ["1,100", "1,200"], ["dut (W 100)", "dut (W 200)"]),
        ("DUT,W (nm),wafer", ["a,100,1", "a,200,2"], ["a (W 100, wafer 1)", "a (W 200, wafer 2)"]),
    ],
)
def test_several_devices_in_one_table(head, cells, names):
    text = f"{head},Vg,Vd,Id" + "".join(lines("", cell + ",{g},{d},{i}") for cell in cells)
    devices = study_of(text).data.devices
    assert {name: device.width for name, device in devices.items()} == dict(zip(names, (1e-7, 2e-7), strict=True))
    assert_family(read(text)[4:])


def test_sheets_named_after_devices():
    rows = [["Vg", "Vd", "Id"], *POINTS]
    devices = study_of(workbook(W100L50=rows, W200L50=rows)).data.devices
    assert {name: device.width for name, device in devices.items()} == {"dut W100L50": 1e-7, "dut W200L50": 2e-7}


def test_current_per_width():
    text = lines("Vg,Vd,Id (mA/mm)", lambda g, d, i: f"{g},{d},{i * 1e3 / 2e-3}")
    assert_family(read(text, facts={"width": "2um"}))
    assert "1 µm of width" in read(text)[0].warnings[0]


def test_voltages_from_the_source_are_not_referred_twice():
    assert_family(read(lines("Vs,Vgs,Vds,Id", "1.2,-{g},-{d},-{i}")), sign=-1)
    assert_family(read(lines("Vsg,Vsd,Isd", "{g},{d},{i}")), sign=-1)
