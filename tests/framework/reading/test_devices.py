import numpy as np
import pytest

from tests.data.layouts import CLEAN, assert_family, current, lines, read, study_of


def names(*paths, text=CLEAN):
    return list(study_of(dict.fromkeys(paths, text)).data.devices)


def test_files_join_by_what_is_left_of_their_names():
    assert names("a_idvg.csv", "a_idvd.csv", "a_2_idvd.csv", "iv_b.csv", "cv_b.csv", "iv_c.csv") == [
        "a",
        "a_2",
        "b",
        "iv_c",
    ]
    assert names("fresh/a.csv", "100s/a.csv", "b/1e3s.csv", "b/fresh.csv") == ["a", "b"]
    assert names("10s.csv", "100s.csv") == ["device"]
    assert names("w1/a.csv", "w2/a.csv") == ["w1/a", "w2/a"]
    assert names("w1/idvd.csv", "w2/idvd.csv", text="# device: DUT\n" + CLEAN) == ["w1/DUT", "w2/DUT"]


@pytest.mark.parametrize("fact", ["width: {} nm", "wafer: {}"])
def test_one_name_with_other_facts_is_another_device(fact):
    files = {f"{n}.csv": f"# device: a\n# {fact.format(n)}\n{CLEAN}" for n in (10, 20)}
    assert list(study_of(files).data.devices) == ["a", "a (2)"]


def test_fresh_among_doses_is_no_dose():
    sweeps = read({"a_fresh.csv": CLEAN, "a_300krad.csv": CLEAN})
    assert [dict(sweep.conditions) for sweep in sweeps[::4]] == [{"dose": dose, "v_g": 0.6} for dose in (0, 3e5)]


def test_device_table_with_a_row_of_units():
    assert read({"a.csv": CLEAN, "devices.csv": "device,W\n,[um]\na,2\n"})[0].device.width == 2e-6


def test_facts_come_from_the_strongest_origin():
    files = {
        "W10L20H30.csv": "# length: 21 nm\n# height: 31 nm\n# fins: 2\n" + CLEAN,
        "devices.csv": "file,H (nm),fins\n*,32,3\n",
    }
    device = read(files, facts={"fins": 4})[0].device
    assert {
        name: (device.facts[name], device.origins[name]) for name in ("polarity", "width", "length", "height", "fins")
    } == {
        "polarity": ("n", "data"),
        "width": (1e-8, "name"),
        "length": (2.1e-8, "header"),
        "height": (3.2e-8, "devices.csv"),
        "fins": (4, "user"),
    }


def test_device_table_by_file_glob_and_device():
    table = (
        "File;Device;W (µm);L;Type;Oxide Split;eot (nm);Temp (°C)\nsub/x?.csv;joined;0,5;90 nm;NMOS;B;1,2;85\n;c;2\n"
    )
    files = {"sub/x1.csv": CLEAN, "sub/x2.csv": CLEAN, "c_idvd.csv": CLEAN, "devices.csv": table.encode("cp1252")}
    data = study_of(files).data
    assert not data.errors
    assert data.devices["joined"].facts == {
        "name": "joined",
        "polarity": "n",
        "width": 5e-7,
        "length": 9e-8,
        "oxide_split": "B",
        "eot": "1.2 nm",
    }
    assert (data.devices["c"].width, data.sweeps[0].conditions["temperature"], len(data.devices)) == (2e-6, 358.15, 2)


@pytest.mark.parametrize(
    ("table", "cause", "length"),
    [
        ("device,width,length\na,120,90nm\nb,wide,90nm\n", "line 2", 9e-8),
        (b"\0\1\2" * 9, "not a table", None),
        ("W,L\n1,2\n", "file or device", None),
    ],
)
def test_bad_device_table_is_one_message(table, cause, length):
    data = study_of({"a.csv": CLEAN, "b.csv": CLEAN, "devices.csv": table}).data
    assert [(problem.source, cause in problem.message) for problem in data.errors] == [("devices.csv", True)]
    assert [device.length for device in data.devices.values()] == [length] * 2


@pytest.mark.parametrize(("sign", "polarity"), [(1, "n"), (-1, "p")])
@pytest.mark.parametrize("ammeter", [1, -1])
def test_polarity_of_a_transfer_curve_with_no_drain_voltage(sign, polarity, ammeter):
    (sweep,) = read(
        "Vg,Id\n" + "".join(f"{sign * g},{ammeter * current(g, 0.05)}\n" for g in np.linspace(-0.2, 1.2, 15))
    )
    assert (sweep.device.polarity, np.sign(sweep["i_d"][-1]), bool(sweep.notes)) == (polarity, sign, ammeter != sign)


@pytest.mark.parametrize(
    ("head", "row", "sign", "note"),
    [
        ("", "-{g},-{d},{i}", -1, "magnitude"),
        ("", "{g},{d},-{i}", 1, "ammeter"),
        ("# polarity: p\n", "{g},{d},{i}", -1, "voltages"),
    ],
)
def test_lost_signs_are_restored_with_a_note(head, row, sign, note):
    sweeps = read(lines(head + "Vg,Vd,Id", row))
    assert_family(sweeps, sign)
    assert (sweeps[0].device.sign, note in sweeps[0].notes[0]) == (sign, True)


@pytest.mark.parametrize("ammeter", [1, -1])
def test_p_device_measured_from_a_rail(ammeter):
    text = lines("Vg,Vd,Id", lambda g, d, i: f"{1.2 - g:.1f},{1.2 - d:.1f},{ammeter * i}")
    sweep = read(text)[0]
    assert (sweep.device.polarity, "--device v_s=1.2" in sweep.warnings[0]) == ("p", True)
    referred = read(text, facts={"v_s": "1.2"})
    assert_family(referred, sign=-1)
    assert not referred[0].warnings


def test_swept_source_becomes_a_swept_drain():
    (sweep,) = read("Vs,Vd,Vg,Id\n" + "".join(f"{-v / 10},0,1,{v}e-6\n" for v in range(6)))
    assert (sweep.swept, sweep.x[-1], sweep["v_g"][-1]) == ("v_d", 0.5, 1.5)
