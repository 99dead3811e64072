import io
import json
import shlex
import shutil
import zipfile

import numpy as np
import pytest

import finfit
from finfit.studies.reproduce import reproduce
from finfit.studies.study import contents_of
from tests.framework.host.test_plugins import OHMIC
from tests.support import ROOT, SAMPLES

LOT = SAMPLES / "finfet_lot"


@pytest.fixture
def study():
    study = finfit.Study()
    study.add([LOT / "W120L240_idvd.csv", LOT / "W120L100_idvd.csv"])
    return study


def edited(study):
    study.add_bytes({"odd.csv": (LOT / "W115L100_idvd.csv").read_bytes().replace(b"Id (A)", b"X3"), "empty.csv": b""})
    study.map_columns({"X3": "i_d"}, ["odd.csv"])
    study.set_facts({"wafer": 7, "length": "250nm"}, ["W120L240"])
    study.leave_out({study.data.sweeps[0]: [3, 4]})
    study.fit("square_law", {"lambda_.max": 0.2}, where={"v_d": (None, 0.9)}, profile=True)
    return study


def test_a_saved_study_opens_whole(study, tmp_path):
    edited(study).save(tmp_path / "a.finfit")
    again = finfit.Study.open(tmp_path / "a.finfit")
    assert len(study.results) == 3
    assert list(again.results) == list(study.results)
    assert (again.data.devices, again.data.errors) == (study.data.devices, study.data.errors)
    assert again.data.sweeps[0].left_out == {"by the user": (3, 4)}
    for ours, theirs in zip(study.results[0].plots, again.results[0].plots, strict=True):
        assert all(np.array_equal(a.y, b.y) for a, b in zip(ours.traces, theirs.traces, strict=True))
    refitted = again.fit("square_law", {"lambda_.max": 0.2}, where={"v_d": (None, 0.9)}, profile=True)
    assert list(refitted) == list(study.results)
    assert [path.name for path in tmp_path.iterdir()] == ["a.finfit"]


def test_changed_inputs_mark_only_their_own_results_until_refitted(study):
    before = study.fit("square_law", {"v_th": 0.1})
    study.set_facts({"eot": "6nm", "name": "renamed"}, ["W120L240"])
    assert [result.messages[0][:11] for result in study.results if result.status != "ok"][:1] == ["Out of date"]
    assert study.out_of_date == 1
    study.refit()
    assert (study.out_of_date, [result.device.name for result in study.results]) == (0, ["renamed", "W120L100"])
    assert study.results[0]["mobility"].value == pytest.approx(2 * before[0]["mobility"].value)


def test_removing_a_file_removes_its_results(study):
    study.fit("square_law")
    study.remove(["W120L240_idvd.csv"])
    assert [result.device.name for result in study.results] == ["W120L100"]


def test_a_second_file_of_the_same_name_is_kept_unless_it_is_the_same(study):
    same, other = ((LOT / name).read_bytes() for name in ("W120L240_idvd.csv", "W110L240_idvd.csv"))
    study.add_bytes({"W120L240_idvd.csv": same})
    assert len(study.data.devices) == 2
    study.add_bytes({"W120L240_idvd.csv": other})
    assert len(study.data.devices) == 3


def test_a_devices_csv_may_come_before_or_after_its_files():
    table, data = {"devices.csv": b"file,wafer\n*.csv,7\n"}, {"a.csv": (LOT / "W120L240_idvd.csv").read_bytes()}
    for uploads in ((table, data), (data, table)):
        study = finfit.Study()
        for files in uploads:
            study.add_bytes(files)
            study = finfit.Study.open(study.to_bytes())
        assert study.data.devices["a"].tags["wafer"] == 7


def test_it_opens_and_exports_without_the_plugin_that_made_it(tmp_path, cli):
    (tmp_path / "ohmic.py").write_text(OHMIC)
    stored = tmp_path / "a.finfit"
    made = cli("fit", "ohmic", LOT / "W110L100_idvd.csv", "--plugin-dir", tmp_path, "-o", stored, "--json")
    assert cli("show", stored, "--json").json == made.json
    assert cli("show", stored, "-o", tmp_path / "a.html").code == 0
    assert "A resistor." in (tmp_path / "a.html").read_text()
    cli("fit", "square_law", stored, "-o", stored)
    assert [result.method for result in finfit.Study.open(stored).results] == ["ohmic", "square_law"]


def with_index(study, **changes):
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(study.to_bytes())) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, json.dumps({**json.loads(data), **changes}) if name == "study.json" else data)
    return copy.getvalue()


def test_newer_damaged_and_foreign_files_are_refused_clearly(study, tmp_path, cli):
    cases = {
        "upgrade finfit": with_index(study, version=99),
        "not a finfit study": with_index(study, format="other"),
        "damaged": study.to_bytes()[:-200],
    }
    for cause, data in cases.items():
        (tmp_path / "a.finfit").write_bytes(data)
        ran = cli("show", tmp_path / "a.finfit")
        assert (ran.code, len(ran.err.splitlines())) == (1, 1)
        assert "a.finfit" in ran.err
        assert cause in ran.err


def test_a_failed_save_leaves_the_old_file(study, tmp_path):
    study.save(path := tmp_path / "a.finfit")
    old = path.read_bytes()
    contents_of(study).view["not json"] = object()
    with pytest.raises(AttributeError):
        study.save(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (old, [path])


@pytest.mark.parametrize("position", [0, 1, 2])
def test_the_shown_command_and_python_reproduce_a_result(study, position, tmp_path, cli, monkeypatch):
    shutil.copytree(LOT, tmp_path, dirs_exist_ok=True)
    edited(study).save(tmp_path / "study.finfit")
    (tmp_path / "odd.csv").write_bytes(contents_of(study).sources["odd.csv"].data)
    monkeypatch.chdir(tmp_path)
    result = study.results[position]
    command, python = reproduce(contents_of(study), result)
    assert ("study.finfit" in command) == (position == 0)
    (again,) = cli(*shlex.split(command)[1:], "--json").json["results"]
    assert again["values"]["k_n"]["value"] == result["k_n"].value
    exec(python, names := {})
    assert [one.values for one in names["results"]] == [result.values]


def test_a_stored_study_of_format_1_opens_whole():
    """Never write this file again: it stands for those that users have."""
    study = finfit.Study.open(ROOT / "tests/data/format_1.finfit")
    first, dead, mapped = study.results
    assert (first["v_th"].value, first["v_th"].stderr) == (0.10119543491892316, 0.0009525197842941495)
    assert first.fit.intervals["v_th"] == (0.09919508212960419, 0.10319082982038584)
    assert (first.settings["lambda_.min"], first.info.title, len(first.plots)) == (0, "Square law", 5)
    assert (dead.status, study.out_of_date, contents_of(study).view) == ("rejected", 0, {"compare:view": "Heat map"})
    assert [error.source for error in study.data.errors] == ["empty.csv"]
    assert study.data.devices["odd"] == mapped.device
    assert (mapped.device.width, mapped.device.tags["wafer"], mapped.device.tags["lot"]) == (1.2e-7, 7, "A")
    assert study.data.sweeps[3].left_out == {"by the user": (5, 6)}
    again = study.fit("square_law", {"lambda_.min": 0}, where={"v_d": (None, 0.9)})
    assert again[0]["v_th"].value == pytest.approx(first["v_th"].value, rel=1e-5)
