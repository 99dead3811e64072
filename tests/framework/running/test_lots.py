import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

from finfit.reading.files import FileRef
from finfit.running import pools, spool
from tests.support import SAMPLES

LOT = SAMPLES / "finfet_lot"
# Counts its calls, and misbehaves on one device while a marker file exists.
MOODY = """
import os, pathlib, time
import finfit

HERE = pathlib.Path(__file__).parent

class Moody(finfit.Extractor):
    name = "moody"
    def extract(self, sweeps, settings):
        with (HERE / "calls").open("a") as calls:
            calls.write(sweeps[0].device.name + "\\n")
        if sweeps[0].device.name == "W115L160":
            if (HERE / "crash").exists():
                os._exit(1)
            while (HERE / "hang").exists():
                time.sleep(0.05)
        yield finfit.Finding({"points": sum(map(len, sweeps))})

@finfit.hookimpl
def finfit_extractors():
    return [Moody]
"""


@pytest.fixture
def moody(tmp_path):
    (tmp_path / "moody.py").write_text(MOODY)
    return ["fit", "moody", LOT, "--plugin-dir", tmp_path]


@pytest.fixture(params=["in memory", "file by file"])
def either_way(request, monkeypatch):
    if request.param == "file by file":
        monkeypatch.setattr(spool, "_IN_MEMORY_FILES", 0)


@pytest.fixture(scope="module")
def scheduler():
    import dask
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(
            n_workers=1, threads_per_worker=1, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
        ) as cluster,
    ):
        yield cluster.scheduler_address


def test_every_back_end_gives_the_same_results_in_the_same_order(cli, scheduler, tmp_path, monkeypatch):
    shutil.copytree(LOT, tmp_path, dirs_exist_ok=True)
    (tmp_path / "empty.csv").touch()
    for name, kind in (("a.csv", "idvd"), ("z.csv", "idvg")):
        (tmp_path / name).write_text("# device: by_header\n" + (LOT / f"W120L240_{kind}.csv").read_text())
    command = ["fit", "square_law", tmp_path, "--set", "curves=all", "--json"]
    serial = cli(*command, "--jobs", 1).json
    assert (len(serial["results"]), len(serial["errors"])) == (13, 1)
    for small_files in (500, 0):
        monkeypatch.setattr(spool, "_IN_MEMORY_FILES", small_files)
        for options in ([], ["--jobs", 2], ["--scheduler", scheduler]):
            assert cli(*command, *options).json == serial


@pytest.mark.parametrize("on_cluster", [False, True])
def test_a_worker_that_dies_costs_only_its_device(cli, moody, tmp_path, scheduler, on_cluster):
    (tmp_path / "crash").touch()
    ran = cli(*moody, *(["--scheduler", scheduler] if on_cluster else ["--jobs", 2]), "--json")
    (error,) = ran.json["errors"]
    assert (ran.code, len(ran.json["results"])) == (1, 11)
    assert "W115L160" in error["source"]
    assert "died" in error["message"]


def test_the_command_s_own_workers_agree_with_it_and_may_die(cli, moody, tmp_path):
    """As a program of its own, which on Linux copies itself."""
    command = [sys.executable, "-m", "finfit", *map(str, moody), "--jobs", "2", "--json"]
    serial = cli(*moody, "--json").json["results"]
    (tmp_path / "crash").touch()
    ran = subprocess.run(command, capture_output=True, text=True, check=False)
    found = json.loads(ran.stdout)
    assert found["results"] == [result for result in serial if result["device"]["name"] != "W115L160"]
    assert "died" in found["errors"][0]["message"] and "Traceback" not in ran.stderr


def test_ctrl_c_ends_the_workers_quietly(moody, tmp_path):
    calls = tmp_path / "calls"
    (tmp_path / "hang").touch()
    with subprocess.Popen(
        [sys.executable, "-m", "finfit", *map(str, moody), "--jobs", "2"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not (calls.exists() and "W115L160" in calls.read_text()):
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=60)[1]  # It returns once no worker holds the pipe.
    assert process.returncode == 130 and "Interrupted" in said and "Traceback" not in said


def test_cheap_work_starts_no_workers(cli, either_way, monkeypatch):
    monkeypatch.setattr("finfit.running.workers._WORTH_WORKERS_SECONDS", 600)
    monkeypatch.setattr("finfit.running.workers.ProcessPool", None)
    assert cli("fit", "square_law", LOT).code == 0


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_keeps_its_results_and_resumes(cli, moody, tmp_path, stop):
    def devices():
        with output.open() as file:
            return [row["device"] for row in csv.DictReader(file)]

    output, calls = tmp_path / "out.csv", tmp_path / "calls"
    command = [*map(str, moody), "--jobs", "1", "-o", str(output)]
    (tmp_path / "hang").touch()
    # A test run that was started in the background hands down an ignored SIGINT.
    with subprocess.Popen(
        [sys.executable, "-m", "finfit", *command], preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        while process.poll() is None and not (calls.exists() and "W115L160" in calls.read_text()):
            time.sleep(0.05)
        process.send_signal(stop)
    assert len(devices()) == 6
    (tmp_path / "hang").unlink()
    calls.unlink()
    ran = cli(*command)
    assert (ran.code, "Resumed: 6" in ran.err) == (0, True)
    assert devices() == sorted({path.name[:8] for path in LOT.iterdir()})
    assert calls.read_text().split() == devices()[6:]
    assert not list(tmp_path.glob(".*resume"))


def test_nothing_is_resumed_after_its_inputs_changed(cli, tmp_path, either_way, monkeypatch):
    monkeypatch.setattr("finfit.running.journal.Journal.discard", lambda self: None)
    folder = shutil.copytree(LOT, tmp_path / "lot")
    command = ["fit", "square_law", folder, "-o", tmp_path / "out.csv"]
    cli(*command)
    shutil.copy(LOT / "W120L100_idvd.csv", folder / "W120L240_idvd.csv")
    assert "Resumed: 11 " in cli(*command).err
    for options in (["--set", "v_th=0.1"], ["--device", "eot=1nm"], ["--where", "v_d=0:0.5"]):
        assert "Resumed" not in cli(*command, *options).err


def test_each_file_is_read_once(cli, either_way, monkeypatch):
    loads, load = [], FileRef.load
    monkeypatch.setattr(FileRef, "load", lambda ref, *rest: loads.append(ref.name) or load(ref, *rest))
    assert cli("fit", "all", LOT, "--jobs", 1).code == 0
    assert sorted(loads) == sorted(path.name for path in LOT.iterdir())


def test_a_damaged_journal_costs_time_and_no_result(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("finfit.running.journal.Journal.discard", lambda self: None)
    command, journal = ["fit", "square_law", LOT, "-o", tmp_path / "out.csv"], tmp_path / ".out.csv.resume"
    cli(*command)
    right = (tmp_path / "out.csv").read_text()
    journal.write_bytes(b"\xff junk\n" + journal.read_bytes().replace(b'"value": 0.1', b'"value": 0.7', 1)[:-50])
    assert "Resumed: 10 " in cli(*command).err
    assert (tmp_path / "out.csv").read_text() == right


def test_dask_workers_need_neither_the_files_nor_the_loose_plugins(cli, scheduler, tmp_path, monkeypatch):
    """Both are gone from the disk before any task is sent."""
    lot, plugins = shutil.copytree(LOT, tmp_path / "lot"), tmp_path / "plugins"
    plugins.mkdir()
    (plugins / "moody.py").write_text(MOODY)
    command = ["fit", "moody", lot, "--plugin-dir", plugins, "--json"]
    here, submit = cli(*command).json, pools.ClusterPool.submit

    def hidden(pool, *arguments):
        for folder in (lot, plugins):
            folder.rename(folder.with_suffix(".away"))
        (future := submit(pool, *arguments)).result()
        for folder in (lot, plugins):
            folder.with_suffix(".away").rename(folder)
        return future

    monkeypatch.setattr(pools.ClusterPool, "submit", hidden)
    assert cli(*command, "--scheduler", scheduler).json == here


def test_a_cluster_with_no_workers_gets_one_sentence(cli, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(pools, "_PATIENCE_SECONDS", 0.3)
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=0, **options) as cluster:
        ran = cli("summary", LOT, "--scheduler", cluster.scheduler_address)
    assert ran.code == 1 and ran.err.endswith("has no workers; start some with `dask worker`\n")


@pytest.mark.parametrize(("theirs", "cause"), [({}, "lacks finfit"), ({"finfit": "0.0.1"}, "has finfit 0.0.1")])
def test_a_worker_with_other_packages_gets_one_sentence(cli, scheduler, monkeypatch, theirs, cause):
    python = "{}.{}".format(*sys.version_info)
    monkeypatch.setattr("distributed.Client.run", lambda *arguments: {"worker": {"Python": python, **theirs}})
    ran = cli("fit", "square_law", LOT, "--scheduler", scheduler)
    assert (ran.code, len(ran.err.splitlines())) == (1, 1) and cause in ran.err
