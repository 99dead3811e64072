"""What the user states is used or questioned, wherever it is stated."""

import csv
from pathlib import PureWindowsPath

import pytest

import finfit
from finfit.base.tolerance import tolerance_of
from finfit.reading.files import name_below, shared_parts
from tests.data.layouts import CLEAN, read, study_of, workbook
from tests.support import ROOT

FACTS = ROOT / "tests" / "data" / "cases" / "facts"
FIN = FACTS / "W120L240_idvd.csv"


def from_every_origin(key, value):
    return [
        read(CLEAN, facts={key: value})[0],
        read({"dut.csv": CLEAN, "devices.csv": f"file,{key}\ndut,{value}\n"})[0],
        read({"dut.csv": CLEAN, "devices.xlsx": workbook(Sheet=[["file", key], ["dut", value]])})[0],
        read(f"# {key}: {value}\n{CLEAN}")[0],
    ]


@pytest.mark.parametrize(
    ("key", "value", "name", "expected"),
    [
        ("L", "100nm", "length", 1e-7),
        ("Length", "0.1 um", "length", 1e-7),
        ("L (nm)", "100", "length", 1e-7),
        ("Lch", "100n", "length", 1e-7),
        ("Fin_Height", "40 nm", "height", 4e-8),
        ("NFIN", "4", "fins", 4),
        ("Type", "NMOS", "polarity", "n"),
        ("Temp", "-40C", "temperature", 233.15),
        ("Vbs", "-500 mV", "v_b", -0.5),
        ("EOT", "1.5 nm", "eot", "1.5 nm"),
        ("Tbox", "145 nm", "t_box", "145 nm"),
        ("wafer", "007", "wafer", "007"),
        ("wafer", "7", "wafer", 7),
        ("batch", "1.10", "batch", "1.10"),
        ("lot", "12E3", "lot", "12E3"),
        ("doping", "1E17", "doping", 1e17),
    ],
)
def test_one_set_of_spellings(key, value, name, expected):
    for sweep in from_every_origin(key, value):
        assert ({**sweep.device.facts, **sweep.conditions}[name], sweep.warnings) == (pytest.approx(expected), ())


@pytest.mark.parametrize(("key", "value"), [("length", "20nm±2nm"), ("L", "20 nm +- 10%"), ("L (nm)", "20±2")])
def test_tolerances_from_every_origin(key, value):
    for sweep in from_every_origin(key, value):
        assert (sweep.device.length, tolerance_of(sweep.device.length)) == pytest.approx((2e-8, 2e-9), abs=1e-15)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("temperature", "27", "write 27C"),
        ("hieght", "40nm", "did you mean height?"),
        ("dopping", "1e17", "did you mean doping?"),
        ("tox", "2nm", "did you mean eot?"),
    ],
)
def test_doubtful_statement_is_questioned_from_every_origin(key, value, words):
    for sweep in from_every_origin(key, value):
        assert [words in warning for warning in sweep.warnings] == [True]


def test_free_tags_and_sound_temperatures_are_not_questioned():
    assert not read(CLEAN, facts={"weight": "heavy", "operator": "Kim", "type": "idvd", "temperature": "77K"})[
        0
    ].warnings
    assert not read("# idrain: 1e-3\n# NI: 4110\n" + CLEAN)[0].warnings
    assert not read("# temperature: 27\n" + CLEAN, facts={"temperature": "27C"})[0].warnings


def mobility(ran):
    return [result["values"]["mobility"]["value"] for result in ran.json["results"]]


def test_spelling_and_slip_on_the_command_line(cli):
    assert mobility(cli("fit", "square_law", FIN, "--device", "L=100nm", "--json")) == [pytest.approx(4.139, 2e-3)]
    (result,) = cli("fit", "square_law", FIN, "--device", "hieght=40nm", "--json").json["results"]
    assert (result["status"], any("did you mean height?" in text for text in result["messages"])) == ("warning", True)
    assert len(cli("fit", "square_law", FIN, "--where", "L=240nm", "--json").json["results"]) == 1


def test_temperature_without_a_unit(cli):
    refused = cli("fit", "square_law", FIN, "--device", "temperature=-40")
    assert (refused.code, "write -40C" in refused.err) == (2, True)
    assert "write 27C" in finfit.read(FACTS / "devices_temperature").sweeps[0].warnings[0]
    assert read("# temperature: -40\n" + CLEAN)[0].conditions["temperature"] == pytest.approx(233.15)


@pytest.mark.parametrize(
    ("folder", "row"),
    [("devices_stale_row", "W120L240_IdVd_.csv"), ("devices_filetypo", "run_1.csv"), ("devices_winpath", "run1.csv")],
)
def test_row_that_matches_no_file_is_named(cli, folder, row):
    for command in (("fit", "square_law"), ("inspect",)):
        assert f"{row})" in cli(*command, FACTS / folder).err


def test_idle_row_warns_only_the_file_that_it_was_meant_for():
    data = finfit.read(FACTS / "devices_filetypo")
    assert {sweep.device.name: bool(sweep.warnings) for sweep in data} == {"run1": True, "A4": False}
    assert not finfit.read(FACTS / "devices_filetypo" / "run2.csv").notices


@pytest.mark.parametrize("folder", ["devices_winpath", "devices_thousandsemi", "devices_devices.xlsx"])
def test_tables_as_windows_and_spreadsheets_write_them(folder):
    data = finfit.read(FACTS / folder)
    assert ({name: device.length for name, device in data.devices.items()}, data.errors) == (
        {"A3": 24e-8, "A4": 1e-6},
        (),
    )


def test_backslashes_and_an_open_thousands_mark():
    assert read({"a/b.csv": CLEAN, "devices.csv": "file,fins\n.\\a\\b.csv,3\n"})[0].device.fins == 3
    (problem,) = study_of({"b.csv": CLEAN, "devices.csv": "file;L (nm)\nb;1.000\n"}).data.errors
    assert "decimals or thousands" in problem.message


def test_column_that_no_file_has_is_named(cli):
    for command in (("fit", "square_law"), ("inspect",)):
        assert "No file has the column '9'" in cli(*command, FIN, "--column", "9=i_d:uA").err
    assert not finfit.read(FIN, columns={"3": "i_d"}).notices


@pytest.mark.parametrize(("wafer", "device"), [("1.1", "A4"), ("1.10", "A3")])
def test_where_tells_labels_apart(cli, wafer, device):
    ran = cli("fit", "square_law", FACTS / "devices_tag1.10", "--where", f"wafer={wafer}", "--json")
    assert [result["device"]["name"] for result in ran.json["results"]] == [device]


def test_label_is_exported_as_written(cli, tmp_path):
    cli("fit", "square_law", FACTS / "devices_tag12E3", "-o", tmp_path / "o.csv")
    with (tmp_path / "o.csv").open(encoding="utf-8-sig") as file:
        assert [row["wafer"] for row in csv.DictReader(file)] == ["12E3", "12E3"]


@pytest.mark.parametrize("name", ["stress_empty_cell.csv", "stress_error_cell.csv"])
def test_first_row_without_a_reading_is_counted(name):
    (sweep,) = finfit.read(FACTS / name)
    assert sweep.left_out == {"without a reading": (0,)}


@pytest.mark.parametrize(
    ("files", "names"),
    [
        ([r"C:\lot\a.csv", r"D:\lot\a.csv", r"\\nas\iv\b.csv"], ["C/lot/a.csv", "D/lot/a.csv", "nas/iv/b.csv"]),
        ([r"C:\Lot\w1\a.csv", r"c:\lot\w2\a.csv"], ["w1/a.csv", "w2/a.csv"]),
        ([r"C:\a.csv", r"C:\lot\b.csv"], ["a.csv", "lot/b.csv"]),
    ],
)
def test_names_of_files_on_windows_drives(files, names):
    paths = list(map(PureWindowsPath, files))
    root = shared_parts([path.parent for path in paths])
    assert [name_below(path, root) for path in paths] == names


def test_inputs_with_no_folder_in_common(tmp_path, monkeypatch):
    monkeypatch.setattr("finfit.reading.files.shared_parts", lambda folders: ())
    for drive, fins in (("c", 2), ("d", 3)):
        (tmp_path / drive).mkdir()
        (tmp_path / drive / "a.csv").write_text(CLEAN)
        (tmp_path / drive / "devices.csv").write_text(f"file,fins\na.csv,{fins}\n")
    data = finfit.read([tmp_path / "c", tmp_path / "d" / "a.csv"])
    assert ([device.fins for device in data.devices.values()], data.errors) == ([2, 3], ())


def test_own_outputs_in_a_folder_are_passed_over(cli, tmp_path):
    (tmp_path / "a.csv").write_text(CLEAN)
    for name in ("out.csv", "out.xlsx", "out.html", "out.json", "out.lib", "out.finfit"):
        assert cli("fit", "square_law", tmp_path, "-o", tmp_path / name).code == 0
    data = finfit.read(tmp_path)
    assert (list(data.devices), data.errors) == (["a"], ())
    assert "earlier outputs of finfit" in data.notices[0].message
