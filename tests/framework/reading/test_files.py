import io
import pickle
import subprocess
import sys
import zipfile

import pytest

import finfit
from finfit.reading import files, zips
from tests.data.layouts import CLEAN, POINTS, assert_family, read, refusal, study_of, workbook, zipped

BOOK = workbook(Data=[["Vg", "Vd", "Id"], *POINTS])


def test_zip_is_known_by_content_and_read_lazily(tmp_path):
    members = {"lot/a.csv": CLEAN, "lot/b.xlsx": BOOK, "../c.csv": CLEAN, "in.zip": zipped({"d.csv": CLEAN})}
    members |= {"devices.csv": "file,width\na.csv,5nm\n", "__MACOSX/._a.csv": "x", "README.md": "x"}
    (path := tmp_path / "lot.dat").write_bytes(zipped(members))
    (tmp_path / "book.zip").write_bytes(BOOK)
    data = finfit.read(tmp_path)
    assert (sorted(data.devices), data.errors, data.devices["a"].width) == (["a", "b", "book", "c", "d"], (), 5e-9)
    assert len(list(tmp_path.iterdir())) == 2
    ref = next(ref for ref in files.find_files([path])[0] if ref.name.endswith("a.csv"))
    assert len(pickle.dumps(ref)) < len(CLEAN)
    assert pickle.loads(pickle.dumps(ref)).load().text == CLEAN


def test_describing_files_are_found_beside_a_named_file(tmp_path):
    for name, text in {"a.csv": CLEAN, "b.csv": CLEAN, "devices.csv": "device,fins\na,3\n", "x.json": "{}"}.items():
        (tmp_path / name).write_text(text)
    assert [device.fins for device in finfit.read(tmp_path / "a.csv").devices.values()] == [3]
    assert not finfit.read(tmp_path.iterdir()).errors


def test_study_is_not_data():
    assert "saved study" in refusal(study_of(CLEAN).to_bytes())


def test_damaged_member_costs_only_itself():
    data = bytearray(zipped({"a.csv": CLEAN, "b.csv": CLEAN}))
    data[60:70] = bytes(10)
    found = study_of({"lot.zip": bytes(data)}).data
    assert ([problem.source for problem in found.errors], list(found.devices)) == (["lot.zip/a.csv"], ["b"])


def test_limits_on_members_depth_and_size(monkeypatch):
    assert "deep" in refusal(zipped({"a.zip": zipped({"b.zip": zipped({"c.csv": CLEAN})})}))
    monkeypatch.setattr(zips, "MAX_MEMBERS", 3)
    assert_family(read(zipped({"a.csv": CLEAN})))
    assert "limit of 3 files" in refusal(zipped({f"{n}.csv": "" for n in range(9)}))
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 100)
    assert "larger than the limit" in refusal(CLEAN)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a memory cap")
def test_oversized_input_is_refused_under_a_memory_cap(tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", bytes(40 * 2**20))
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(3 * 2**30)
    (tmp_path / "rows.csv").write_bytes(b"Vg,Id\n" + b"1,1\n" * 5_000_001)
    (tmp_path / "line.csv").write_bytes(b"1," * 5_000_000)
    with zipfile.ZipFile(tmp_path / "far.xlsx", "w") as archive, zipfile.ZipFile(io.BytesIO(BOOK)) as book:
        for name in book.namelist():
            archive.writestr(name, book.read(name).replace(b'r="C53"', b'r="XFD1048576"'))
    (tmp_path / "good.csv").write_text(CLEAN)
    script = "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)); import finfit\n"
    script += "data = finfit.read(sys.argv[1]); print(*data.devices, *data.errors, sep='\\n')"
    ran = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True, check=True)
    good, *errors = ran.stdout.splitlines()
    assert (good, ["the limit of" in error for error in errors]) == ("good", [True] * 5)


def test_clean_csv_needs_no_heavy_package(tmp_path):
    (tmp_path / "a_10min.csv").write_text("# area: 4 um^2\n# temperature: 27 C\n" + CLEAN.replace("Id", "Id (uA)"))
    script = (
        "import sys, finfit; assert finfit.read(sys.argv[1]).sweeps; assert not {'pint', 'pandas'} & {*sys.modules}"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path], check=False).returncode == 0
