"""No command and no call replaces an input, and none leaves half an output in the place of a whole one."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

import finfit
from finfit.studies.reproduce import reproduce
from finfit.studies.study import contents_of
from tests.framework.running.test_lots import MOODY
from tests.support import SAMPLES


@pytest.fixture
def lot(tmp_path, monkeypatch):
    (folder := tmp_path / "lot").mkdir()
    for path in (SAMPLES / "finfet_lot").glob("W120L[12]?0_id*"):
        shutil.copy(path, folder)
    (folder / "devices.csv").write_text("file,wafer\nW120*,3\n")
    monkeypatch.chdir(tmp_path)
    return folder


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("command", [("fit", "all"), ("fit", "square_law"), ("summary",)])
@pytest.mark.parametrize(
    ("given", "output"),
    [
        ("lot/W120L240_idvd.csv", "lot/W120L240_idvd.csv"),
        ("lot/W120L240_idvd.csv", "lot/W120L100_idvd.csv"),
        ("lot", "lot/../lot/W120L240_idvg.csv"),
        ("lot", "lot/devices.csv"),
    ],
)
def test_no_command_replaces_an_input(cli, lot, command, given, output):
    before, ran = snapshot(lot), cli(*command, given, "-o", output)
    assert (ran.code, len(ran.err.splitlines())) == (2, 1)
    assert snapshot(lot) == before


@pytest.mark.parametrize("name", ["W120L240_idvd.csv", "W120L100_idvg.csv", "devices.csv"])
def test_no_call_replaces_an_input(lot, name):
    before, study = snapshot(lot), finfit.Study()
    study.add(lot / "W120L240_idvd.csv")
    for write in (study.fit("square_law").export, finfit.summary(study).export, study.save):
        with pytest.raises(finfit.UsageError, match="input"):
            write(lot / name)
    assert snapshot(lot) == before


@pytest.mark.parametrize("ending", ["csv", "json", "xlsx", "html", "lib", "finfit"])
def test_an_earlier_output_in_the_folder_is_passed_over_and_replaced(cli, lot, ending):
    first, second = (cli("fit", "square_law", lot, "-o", lot / f"out.{ending}") for _ in range(2))
    assert (first.code, second.code) == (0, 0)
    assert first.err.splitlines()[-1] == second.err.splitlines()[-1]


def test_writing_to_a_study_keeps_what_it_has(cli, lot):
    cli("fit", "square_law", lot, "--device", "die=7", "--where", "v_d=0:0.9", "-o", "s.finfit")
    assert "added to it" in cli("fit", "transfer", lot, "-o", "s.finfit").err
    results = finfit.Study.open("s.finfit").results
    assert {(r.method, r.device.tags["die"]) for r in results} == {("square_law", 7), ("transfer", 7)}
    assert "were replaced (square_law)" in cli("fit", "square_law", lot, "-o", "s.finfit").err
    shutil.copy("s.finfit", "t.finfit")
    assert {cli(*command, "s.finfit", "-o", "t.finfit").code for command in (["show"], ["fit", "ekv"])} == {2}


def test_saving_over_another_study_says_what_is_lost(cli, lot):
    cli("fit", "square_law", lot, "-o", "s.finfit")
    with pytest.warns(UserWarning, match="held 4 fits, 8 files"):
        finfit.Study().save("s.finfit")


@pytest.mark.parametrize("ending", ["csv", "json", "xlsx", "html", "finfit"])
@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_a_run_that_is_cut_short_leaves_the_old_output_whole(cli, lot, monkeypatch, ending, fault):
    def fail(*arguments):
        raise fault

    output = lot.parent / f"out.{ending}"
    cli("fit", "square_law", lot, "-o", output)
    before = output.read_bytes()
    monkeypatch.setattr(*(("os.fsync",) if isinstance(fault, OSError) else ("finfit.running.job._Run.extract",)), fail)
    ran = cli("fit", "square_law", lot, "--set", "lambda_=0.1", "-o", output)
    assert output.read_bytes() == before and not list(lot.parent.glob("*.tmp"))
    assert (ran.code, ran.err.count("No space left")) == ((1, 1) if isinstance(fault, OSError) else (130, 0))


def test_workers_end_when_their_parent_is_killed(tmp_path):
    (tmp_path / "moody.py").write_text(MOODY)
    (tmp_path / "hang").touch()
    command = ["-m", "finfit", "fit", "moody", SAMPLES / "finfet_lot", "--plugin-dir", tmp_path, "--jobs", "2"]
    with psutil.Popen([sys.executable, *command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as parent:
        while parent.poll() is None and not (
            (tmp_path / "calls").exists() and "W115L160" in (tmp_path / "calls").read_text()
        ):
            time.sleep(0.05)
        workers = parent.children(recursive=True)
        parent.send_signal(signal.SIGKILL)
    alive = psutil.wait_procs(workers, timeout=4)[1]
    assert len(workers) >= 2 and [one for one in alive if one.status() != psutil.STATUS_ZOMBIE] == []


@pytest.mark.parametrize("code_page", ["cp1252", "cp932"])
def test_a_legacy_code_page_gets_ascii_units(lot, code_page):
    command = [sys.executable, "-m", "finfit", "fit", "square_law", lot / "W120L240_idvd.csv"]
    printed = subprocess.run(command, capture_output=True, env={**os.environ, "PYTHONIOENCODING": code_page}).stdout
    assert printed.isascii() and b"?" not in printed
    assert b"uA/V^2" in printed and b"cm^-3" in printed and b"+/-" in printed


def test_the_command_that_reproduces_a_result_is_quoted_as_every_shell_takes_it(tmp_path):
    study = finfit.Study()
    study.add(shutil.copy(SAMPLES / "finfet_lot/W120L240_idvd.csv", tmp_path / "it's W120L240 (a&b).csv"))
    (result,) = study.fit("square_law", {"lambda_.expr": "v_th / 2", "eot": "3nm±0.1nm"}, where={"v_g": "0.6,0.8,1"})
    assert reproduce(contents_of(study), result)[0] == (
        'finfit fit square_law "it\'s W120L240 (a&b).csv" --set "lambda_.expr=v_th / 2" --set eot=3e-09+-1e-10 '
        '--where "v_g=0.6,0.8,1"'
    )


def test_a_sweep_whose_step_lacks_its_unit_is_questioned(cli):
    ran = cli("predict", "trigate", "--sweep", "length=20nm:40nm:5")
    assert ran.code == 2 and "is its unit missing" in ran.err
