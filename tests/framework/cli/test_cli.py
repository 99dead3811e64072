import csv
import shutil
import subprocess
import sys

import pytest

from tests.support import SAMPLES

LOT = SAMPLES / "finfet_lot"
ONE = LOT / "W120L240_idvd.csv"


def test_the_json_form(cli):
    ran = cli("fit", "square_law", ONE, "--json")
    (result,) = ran.json["results"]
    assert (ran.code, ran.json["schema"], ran.json["errors"]) == (0, 1, [])
    assert list(result) == ["method", "sources", "device", "conditions", "status", "messages", "flags", "values"]
    assert result["sources"] == ["W120L240_idvd.csv"]
    assert result["device"].items() >= {"name": "W120L240", "polarity": "n", "width": 1.2e-7, "length": 2.4e-7}.items()
    assert result["values"]["v_th"] == {
        "value": pytest.approx(0.101, abs=0.005),
        "stderr": pytest.approx(0.001, rel=0.5),
        "unit": "V",
        "uncertainty": result["values"]["v_th"]["stderr"],
        "budget": {"noise": result["values"]["v_th"]["stderr"]},
    }


def test_inspect_tells_where_facts_came_from(cli):
    sweep = cli("inspect", ONE, "--json").json["sweeps"][0]
    assert (sweep["swept"], sweep["points"], sweep["conditions"]["v_g"]) == ("v_d", 21, 0.4)
    text = cli("inspect", ONE, "--device", "length=1um").out
    assert all(part in text for part in ("120 nm (name)", "1 µm (user)", "3 nm (header)", "n (data)"))


def test_bad_files_get_a_sentence_each_and_the_rest_is_fitted(cli, tmp_path):
    shutil.copy(ONE, tmp_path)
    bad = {"empty.csv": b"", "photo.csv": b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "notes.csv": b"a,b\n1,2\n3,4\n"}
    bad["cut.mdm"] = b"! VERSION = 6.00\nBEGIN_HEADER\n ICCAP_INPUTS\n  vd V D GROUND SMU1 0.1 LIN 1 0"
    for name, data in bad.items():
        (tmp_path / name).write_bytes(data)
    ran = cli("fit", "square_law", tmp_path, tmp_path / "missing.csv", "--json")
    assert (ran.code, len(ran.json["results"])) == (1, 1)
    assert {error["source"].rpartition("/")[2] for error in ran.json["errors"]} == {*bad, "missing.csv"}
    assert len(ran.err.splitlines()) == 5
    assert "Error" not in ran.err


def test_nothing_applying_is_exit_1_with_the_reason(cli):
    ran = cli("fit", "square_law", ONE, "--set", "curves=transfer", "--json")
    assert ran.code == 1
    assert "I_D against V_G" in ran.json["errors"][0]["message"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["fit", "squarelaw", ONE], "no method 'squarelaw'"),
        (["fit", "square_law", ONE, "--set", "vth=1"], "did you mean v_th"),
        (["fit", "square_law", ONE, "--set", "v_th"], "name=value"),
        (["fit", "square_law", ONE, "--set", "v_th=3nm"], "v_th"),
        (["fit", "square_law", ONE, "--set", "mode=both"], "family, curve"),
        (["fit", "square_law", ONE, "--set", "k_n.min=2", "--set", "k_n.max=1"], "below"),
        (["fit", "square_law", ONE, "--device", "width=120"], "unit missing"),
        (["fit", "square_law", ONE, "--where", "v_b=low"], "not a number"),
        (["fit", "square_law", ONE, "-o", "out.doc"], "no exporter"),
        (["fit", "square_law", ONE, "-o", ONE], "is an input"),
        (["fit", "square_law"], "Missing argument"),
        (["predict", "square_law", "--sweep", "v_g=0:1:0"], "step"),
        (["predict", "square_law", "--sweep", "v_x=0:1:1"], "v_x"),
        (["dashboard", "no/such/folder"], "no such file"),
    ],
)
def test_wrong_usage_is_exit_2(cli, arguments, said):
    ran = cli(*arguments)
    assert (ran.code, ran.out) == (2, "")
    assert said in ran.err


@pytest.mark.parametrize(
    ("where", "results", "points"),
    [
        (["length=240nm"], 3, None),
        (["width=115nm:", "x=0,1"], 4, None),
        (["name=W120L240", "v_d<0.5", "v_d>0.1"], 1, "48 outside the window"),
    ],
)
def test_where_chooses_devices_and_windows(cli, where, results, points):
    found = cli("fit", "square_law", LOT, *(part for text in where for part in ("--where", text)), "--json").json
    assert len(found["results"]) == results
    assert not points or points in " ".join(found["results"][0]["messages"])


def test_a_setting_comes_from_the_user_before_the_device(cli):
    def mobility(*options):
        return cli("fit", "square_law", ONE, *options, "--json").json["results"][0]["values"]["mobility"]["value"]

    assert mobility("--set", "eot=6nm", "--device", "eot=1nm") == pytest.approx(2 * mobility())
    assert mobility("--device", "eot=1nm") == pytest.approx(mobility() / 3)


def test_a_tag_that_a_method_cannot_use_costs_only_what_needs_it(cli):
    (result,) = cli("fit", "square_law", ONE, "--device", "eot=1.5", "--device", "mode=dc", "--json").json["results"]
    warnings = [flag for flag in result["flags"] if flag["level"] == "warning"]
    assert (result["status"], "mobility" in result["values"], len(warnings)) == ("warning", False, 1)
    assert "is its unit missing?" in result["messages"][0]


def test_output_in_the_input_folder_is_not_read_on_the_next_run(cli, tmp_path):
    shutil.copy(ONE, tmp_path)
    assert [cli("fit", "square_law", tmp_path, "-o", tmp_path / "out.csv").code for _ in range(2)] == [0, 0]
    assert sorted(path.name for path in tmp_path.iterdir()) == [ONE.name, "out.csv"]
    with (tmp_path / "out.csv").open() as file:
        assert [row["device"] for row in csv.DictReader(file)] == ["W120L240"]


def test_all_runs_every_method_that_applies(cli):
    ran = cli("fit", "all", LOT, "--where", "width=120nm", "--set", "mode=family", "--json")
    assert {"square_law", "k_n_scaling", "transfer"} <= {result["method"] for result in ran.json["results"]}
    assert ran.code == 0


def test_plugins_lists_declarations(cli):
    listed = {(item["kind"], item["name"]): item for item in cli("plugins", "--json").json["plugins"]}
    assert [parameter["name"] for parameter in listed["model", "square_law"]["parameters"]] == [
        "v_th",
        "k_n",
        "lambda_",
    ]
    assert listed["reader", "mdm"]["package"] == "finfit"


@pytest.mark.parametrize("arguments", [["--help"], ["plugins"]])
def test_starting_imports_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "finfit", *arguments]
    imported = {
        line.split("|")[-1].strip()
        for line in subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    }
    assert "finfit.cli" in imported
    assert not imported & {"streamlit", "plotly", "scipy", "lmfit", "pandas", "pint"}


@pytest.mark.parametrize(("host", "warns"), [("127.0.0.1", False), ("0.0.0.0", True)])
def test_a_dashboard_beyond_loopback_warns_that_there_is_no_login(cli, monkeypatch, host, warns):
    monkeypatch.setattr("finfit.cli.dashboard._free_port", lambda host, port: 8501)
    monkeypatch.setattr("os.execv", lambda *arguments: sys.exit(0))
    assert ("no login" in cli("dashboard", "--host", host).err) == warns


def test_results_that_a_format_cannot_hold_are_named(cli, tmp_path):
    ran = cli("fit", "square_law", LOT, "-o", tmp_path / "lot.cir")
    assert "10 written" in ran.err
    assert "W110L100, W110L120" in ran.err
