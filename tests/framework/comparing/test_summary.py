import csv
import json

import numpy as np
import pytest

import finfit
from tests.framework.comparing.faults import screen_copies
from tests.plugins.transfer import curves
from tests.support import SAMPLES, SHARED, needs_shared

FINS, PLANAR = SAMPLES / "finfet_lot", SAMPLES / "planar_lot"


@pytest.fixture(scope="module")
def planar():
    return finfit.summary(PLANAR)


def test_one_row_per_device_at_nominal_conditions(planar):
    assert [row.device.name for row in planar] == list(finfit.read(PLANAR).devices)
    row = planar["W2000L1000"]  # It was also measured at three body biases and three other temperatures.
    assert (row.conditions["v_b"], row.conditions["temperature"]) == (0, 300)
    assert row.values["v_th_gm"].value == pytest.approx(0.4256, abs=0.002)


def test_the_dead_device_is_bad_and_the_one_unlike_its_repeats_is_suspect(planar):
    assert {row.device.name: row.verdict for row in planar if row.verdict != "good"} == {
        "W200L100_7": "bad",
        "W500L200_4": "suspect",
    }
    assert "its repeats" in planar["W500L200_4"].reasons[0]


def test_limits_give_a_yield_and_failures(cli):
    ran = cli("summary", FINS, "--limit", "v_th_gm=0.1:0.2", "--limit", "i_on_per_width<32", "--json")
    failed = {row["device"]["name"]: row["failed"] for row in ran.json["devices"] if row["failed"]}
    assert failed == {"W115L100": ["i_on_per_width"], "W120L100": ["v_th_gm", "i_on_per_width"]}
    assert (ran.code, ran.json["yield"]) == (0, pytest.approx(8 / 12))
    assert list(ran.json)[:3] == ["schema", "devices", "errors"]
    assert list(ran.json["devices"][0])[:5] == ["device", "conditions", "values", "verdict", "reasons"]


def test_a_limit_may_be_on_any_method_s_value_and_a_misspelt_one_is_refused(cli):
    found = finfit.summary(FINS, limits={"k_n": ("120uA/V^2", None)})
    assert "k_n" in found["W120L240"].failed and not found["W120L100"].failed
    assert "did you mean v_th_gm" in cli("summary", FINS, "--limit", "vth_gm=0:1").err


def test_a_study_keeps_its_limits_and_gives_its_own_fits(tmp_path, cli):
    study = finfit.Study()
    study.add(FINS)
    study.fit("transfer", {"v_dd": 0.05}, devices=["W120L240"])
    study.set_limits({"swing": (None, 60)})
    study.save(tmp_path / "a.finfit")
    rows = {row["device"]["name"]: row for row in cli("summary", tmp_path / "a.finfit", "--json").json["devices"]}
    assert len(rows) == 12 and rows["W115L100"]["failed"] == ["swing"]
    assert rows["W120L240"]["values"]["i_on_per_width"]["value"] == study.results[0]["i_on_per_width"].value


def test_output_curves_alone_and_capacitors_get_rows_too():
    assert "k_n" in finfit.summary(sorted(FINS.glob("*idvd*"))).columns
    assert {"eot", "v_fb"} <= finfit.summary(finfit.Registry().samples()["mos_cv"].path).columns.keys()


def test_a_third_party_s_headline_gets_a_column():
    class Points(finfit.Extractor):
        name, headlines, outputs = "points", ["points"], [finfit.Quantity("points")]

        def extract(self, sweeps, settings):
            yield finfit.Finding({"points": float(sum(map(len, sweeps)))})

    class Plugin:
        @finfit.hookimpl
        def finfit_extractors(self):
            return [Points]

    (registry := finfit.Registry()).add(Plugin(), "points")
    assert list(finfit.summary(FINS, registry=registry).columns)[-2:] == ["i_off_per_width", "points"]


def test_files(tmp_path, cli, planar):
    assert cli("summary", PLANAR, "-o", tmp_path / "a.csv").code == 0
    rows = list(csv.DictReader((tmp_path / "a.csv").open(encoding="utf-8")))
    assert [float(row["swing (mV/dec)"] or "nan") for row in rows] == pytest.approx(
        planar.to_frame()["swing"].tolist(), nan_ok=True
    )
    planar.export(tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text()) == cli("summary", PLANAR, "--json").json


def lot(thresholds, rng):
    v_g = np.arange(-0.2, 1.21, 0.05)
    return [
        sweep
        for number, v_th in enumerate(thresholds)
        for sweep in finfit.split_sweeps(
            {"v_g": v_g, "i_d": curves.current(v_g, 0.05, v_th) * rng.normal(1, 0.003, len(v_g))},
            {"name": f"d{number}", "v_d": 0.05, "width": 1e-6, "length": 1e-6},
        )
    ]


def test_ordinary_scatter_makes_no_suspects_and_lots_can_be_compared():
    rng = np.random.default_rng(0)
    first, second = (finfit.summary(lot(rng.normal(mean, 0.01, 40), rng)) for mean in (0.45, 0.48))
    assert first.counts["good"] == second.counts["good"] == 40
    (spread,) = first.statistics("v_th_gm").itertuples()
    assert (spread.devices, spread.sigma) == (40, pytest.approx(0.01, rel=0.3))
    (change,) = first.against(second, "v_th_gm").itertuples()
    assert (change.difference, change.stderr) == (pytest.approx(0.03, abs=0.006), pytest.approx(0.0022, rel=0.3))


@needs_shared
def test_planted_faults_are_found_in_a_measured_lot():
    outcomes = list(screen_copies(finfit.read(SHARED / "measured/ihp/nmos"), [*range(10), 238]))
    assert sum(len(missed) for missed, _ in outcomes) <= 3
    assert max(len(alarms) for _, alarms in outcomes) <= 3


def test_many_devices_print_as_a_table_with_each_caveat_once(cli):
    table, detail = (cli("fit", "transfer", PLANAR, *flag).out for flag in ((), ("--detail",)))
    assert table.count("v_dd is not set") == 1 and len(table.splitlines()) < 50
    assert detail.count("v_dd is not set") > 30


def test_an_instrument_s_floor_makes_no_device_suspect():
    sweeps = curves.device(spoil=curves.noisy(0, 0.002, 3e-9))
    assert finfit.fit("transfer", sweeps)[0].warnings_on("swing")
    found = finfit.summary(sweeps)
    assert found[0].verdict == "good" and "upper bound" in found.notes[0]


@pytest.mark.parametrize("fitted", [False, True])
def test_stress_tables_give_a_row_for_each_device_and_none_for_their_pool(fitted):
    study = finfit.Study()
    study.add(SAMPLES / "nbti_tables")
    if fitted:
        study.fit("bti")
    found = finfit.summary(study)
    assert sorted(row.device.name for row in found) == [f"d{number}" for number in range(1, 10)]
    assert [row.values["n"].value for row in found] == pytest.approx([1 / 6] * 9, abs=0.008)
    assert found.counts["good"] == 9


def test_a_pooled_fit_s_settings_reach_the_rows_of_its_devices():
    study = finfit.Study()
    study.add(SAMPLES / "nbti_tables")
    usual = finfit.summary(study)["d3"].values
    study.fit("bti", {"limit_v_th": "25mV"})
    halved = finfit.summary(study)["d3"].values["lifetime"].value
    assert halved == pytest.approx(usual["lifetime"].value * 0.5 ** (1 / usual["n"].value), rel=0.01)


def test_a_method_that_finds_little_yields_the_lead_and_keeps_its_limits():
    (row,) = found = finfit.summary(SAMPLES / "leaky_capacitor")
    assert (row.lead.method, row.verdict, list(row.values)) == ("leaky_cv", "good", ["c", "r_s", "alpha"])
    assert "where mos_cv finds little" in found.notes[0]
    assert finfit.summary(SAMPLES / "leaky_capacitor", limits={"eot": (None, "2nm")})[0].failed == ("eot",)


def test_a_value_of_the_same_symbol_stands_in_for_a_headline_that_no_device_gives():
    found = finfit.summary(sorted((SAMPLES / "trigate_fins").glob("W10*")))
    assert next(iter(found.columns)) == "v_th_cc" and "stands in for v_th_gm" in found.notes[0]


@pytest.mark.parametrize(
    ("devices", "about", "verdict"), [(8, "swing", "good"), (8, "v_th_gm", "suspect"), (3, "swing", "suspect")]
)
def test_a_lesser_doubt_is_only_noted_where_the_other_devices_bear_the_value_out(devices, about, verdict):
    rng = np.random.default_rng(0)
    first, *others = finfit.fit("transfer", lot(rng.normal(0.45, 0.01, devices), rng), plots=False)
    found = finfit.summary([first.with_flags(finfit.Flag.warning("odd", "It is odd.", about)), *others])
    assert found[0].verdict == verdict
    assert "It is odd." in " ".join([*found.notes, *found[0].reasons])


def test_a_bound_is_shown_as_one():
    found = finfit.summary(curves.device(spoil=curves.noisy(0, 0.002, 3e-9)), limits={"swing": (None, 60)})[0]
    assert str(found.values["swing"]).startswith("≤ ") and found.reasons[0].startswith("swing ≤ ")
    assert not found.values["v_th_gm"].bound
