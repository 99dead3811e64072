"""Results build on results, and stated tolerances reach every budget."""

import numpy as np
import pytest

import finfit
from finfit_plugins.square_law.extractor import SquareLawFit
from tests.support import SAMPLES, sweeps_from

LOT = SAMPLES / "finfet_lot"
ONE = LOT / "W120L240_idvd.csv"


@pytest.fixture
def study():
    made = finfit.Study()
    made.add(sorted(LOT.glob("W12*_idvd.csv")))
    return made


def built_on(result):
    return next(flag.text for flag in result.flags if flag.code == "built_on")


def slope(results):
    return next(result["slope"].value for result in results if result.method == "k_n_scaling")


def test_a_trend_uses_the_study_s_fits_and_goes_out_of_date_with_them(study):
    default = study.fit("k_n_scaling")
    assert "default square_law fits" in built_on(default[0])
    study.fit("square_law")
    assert study.out_of_date == 0  # The same numbers as it had.
    tuned = study.fit("square_law", {"lambda_": 0.3}, where={"v_d": (0, 0.5)})
    study = finfit.Study.open(study.to_bytes())
    assert study.out_of_date == 1
    assert [flag.code for flag in study.results[0].warnings_on("slope")][:1] == ["out_of_date"]
    study.refit()
    lengths, gains = np.array([(result.device.length, result["k_n"].value) for result in tuned]).T
    assert slope(study.results) == pytest.approx(np.polyfit(1 / lengths, gains, 1)[0], rel=0.03, abs=0)
    assert slope(study.results) != pytest.approx(slope(default), rel=0.02, abs=0)
    assert study.out_of_date == 0 and "the study's square_law fits, 4 of 4 with lambda_=0.3" in built_on(
        study.results[0]
    )


def test_its_own_settings_are_passed_on(study):
    study.fit("square_law", {"lambda_": 0.3})
    results = study.fit("k_n_scaling", {"mode": "curve"})
    assert len(results) > 2 and "new square_law fits" in built_on(results[0])


def test_what_is_needed_is_computed_once(study, cli, monkeypatch):
    calls, extract = [], SquareLawFit.extract
    monkeypatch.setattr(SquareLawFit, "extract", lambda *arguments: calls.append(1) or extract(*arguments))
    study.fit("k_n_scaling")
    study.fit("k_n_scaling", {"min_r_squared": 0.5})
    assert len(calls) == 4
    cli("fit", "all", *sorted(LOT.glob("W12*_idvd.csv")), "--jobs", 1)
    assert len(calls) == 8


def test_the_command_line_streams_to_the_same_results(cli):
    for method in ("roll_off", "series_resistance", "body_effect"):
        streamed = cli("fit", method, SAMPLES / "planar_lot", "--json").json["results"]
        held = finfit.fit(method, SAMPLES / "planar_lot", plots=False)
        assert [{k: v["value"] for k, v in r["values"].items()} for r in streamed] == [
            {key: value.value for key, value in result.values.items()} for result in held
        ]


def test_a_missing_method_is_named():
    class Lonely(finfit.Extractor):
        name, needs = "lonely", ["nowhere"]

    with pytest.raises(finfit.UsageError, match="lonely needs nowhere"):
        finfit.fit(Lonely(), ONE)


@pytest.mark.parametrize("length", ["240nm±12nm", "240 +- 12 nm", "0.24um+/-12nm", "240nm±5%"])
def test_tolerances_of_facts_and_settings_enter_the_budget(length):
    (result,) = finfit.fit("square_law", finfit.read(ONE, device={"length": length}), {"eot": "3nm±0.3nm"})
    mobility = result["mobility"]
    shares = {name: part / mobility.value for name, part in mobility.budget.items()}
    assert (shares["length"], shares["eot"]) == pytest.approx((0.05, 0.1), rel=1e-6)
    assert mobility.uncertainty == pytest.approx(np.hypot.reduce(list(mobility.budget.values())))
    assert list(result["v_th"].budget) == ["noise"]


def test_tolerances_are_stored(study):
    study.set_facts({"length": "240nm±12nm"}, ["W120L240"])
    fitted = study.fit("square_law", {"eot": "3nm±10%"}, devices=["W120L240"])
    opened = finfit.Study.open(study.to_bytes())
    assert list(opened.results) == list(fitted)
    opened.set_facts({"length": "240nm±24nm"}, ["W120L240"])
    opened.refit()
    before, after = (results[0]["mobility"].budget for results in (fitted, opened.results))
    assert (after["length"], after["eot"]) == pytest.approx((2 * before["length"], before["eot"]))


def test_a_third_party_s_model_gets_flags_and_a_budget_for_nothing():
    class Cubic(finfit.Model):
        name, inputs, output = "cubic", ["v_d"], "i_d"
        parameters = [finfit.Parameter("gain", default=1.0), finfit.Parameter("length", "m", default=1e-6, vary=False)]

        def evaluate(self, v_d, gain, length):
            return gain * v_d * (1e-6 / length) ** 3

    v_d = np.linspace(0, 1, 50)
    noise = 1e-3 * np.random.default_rng(1).standard_normal(50)  # Seed 0 happens to bend by 3.5σ.
    straight, bent = (
        finfit.fit(Cubic(), sweeps_from({"v_d": v_d, "i_d": y + noise}, length=1e-6))[0] for y in (v_d, v_d**2)
    )
    assert [(flag.code, flag.level) for flag in straight.flags] == [("leans_on_fact", "note")]
    assert "1 % in length moves gain by 0.03" in straight.messages[0]
    assert bent.status == "warning" and bent["gain"].budget["model"] > 2 * bent["gain"].stderr


class Peak(finfit.Extractor):
    name = "peak"
    settings = (finfit.Setting("gain", default=1.0),)

    def extract(self, sweeps, settings):
        yield finfit.Finding({"peak": settings["gain"] * max(sweep["i_d"].max() for sweep in sweeps)}, plots=list)


class Highest(finfit.Extractor):
    name, across_devices, per_device, settings = "highest", True, Peak(), Peak.settings

    def keep(self, sweeps):
        return [sweep.outline() for sweep in sweeps]

    def extract(self, sweeps, settings, results):
        assert {len(sweep) for sweep in sweeps} == {2}
        yield finfit.Finding({"highest": max(result["peak"].value for result in results["peak"])})


def test_a_step_of_its_own_gets_the_curves_the_window_and_the_settings():
    data = finfit.read(sorted(LOT.glob("W12*_idvd.csv")))
    (result,) = finfit.fit(Highest(), data, {"gain": 2}, where={"v_d": (0, 0.3)})
    assert result["highest"].value == 2 * max(sweep["i_d"][sweep.x <= 0.3 + 1e-9].max() for sweep in data)
    assert "built_on" not in {flag.code for flag in result.flags}


def test_a_step_gives_the_same_streamed_over_workers_and_in_a_study(cli):
    fins, study = SAMPLES / "trigate_fins", finfit.Study()
    study.add(fins)
    streamed = cli("fit", "trigate_fit", fins, "--jobs", 2, "--set", "i_cc_per_square=1e-7", "--json").json["results"]
    held = study.fit("trigate_fit", {"i_cc_per_square": 1e-7})
    assert [r["values"]["v_th"]["value"] for r in streamed[1:]] == [r["v_th"].value for r in held[1:]]
    assert {result.method for result in study.results} == {"trigate_fit"}
