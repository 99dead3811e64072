import threading

import pytest

import finfit
from finfit_dashboard.widgets.text import literal
from finfit_dashboard.workspace import Task, Workspace
from tests.dashboard.pages import charts, drawn, numbers, open_page, plain, press, workspace_of
from tests.support import SAMPLES

LOT = SAMPLES / "finfet_lot"
REGISTRY = finfit.Registry()
VIEWS = ("Trend", "Heat map", "Box plot", "Distribution", "Wafer map", "Lot against lot", "Curves", "Table")


@pytest.fixture
def fitted():
    return workspace_of(LOT, fitted=["square_law"])


@pytest.mark.parametrize("name", ["summary", "fit", "compare", "save"])
def test_an_empty_page_says_what_to_do(name):
    page = open_page(name, Workspace())
    assert page.info
    assert any(button.label.startswith("Go to") for button in page.button)


@pytest.mark.parametrize("method", REGISTRY.samples())
def test_every_method_runs_on_its_sample_and_is_drawn(method):
    space = Workspace()
    press(open_page("data", space), literal(REGISTRY.samples()[method].title))
    if not REGISTRY.method(method).in_all:  # A model card takes long, and two devices draw as well as six.
        kept = list(space.study.data.devices)[:2]
        space.study.remove({sweep.source for sweep in space.study.data if sweep.device.name not in kept})
    page = open_page("fit", space, fit__method=method, device=list(space.study.data.devices)[-1])
    page = press(page, next(button.label for button in page.button if button.label.startswith("Fit ")))
    assert {result.method for result in space.study.results} == {method}
    assert charts(page)
    for part in ("Uncertainty", "Sliders"):
        if part in page.segmented_control(key="fit:part").options:
            assert not drawn(page.segmented_control(key="fit:part").set_value(part)).error
    assert any(len(numbers(trace["x"])) for trace in charts(open_page("compare", space))[0]["data"])
    assert open_page("summary", space).dataframe


def test_the_parameter_table_reaches_the_fit_and_a_bad_number_is_explained():
    space = workspace_of(LOT / "W120L240_idvd.csv")
    page = open_page("fit", space, fit__method="square_law")
    row = "form:square_law:W120L240:parameter:v_th"
    page.selectbox(key=f"{row}:mode").select("fixed")
    page = drawn(page.text_input(key=f"{row}:start").input("soon"))
    assert "'soon' is not a number" in plain(press(page, "Fit this device").error[0])
    press(drawn(page.text_input(key=f"{row}:start").input("150")), "Fit this device")
    assert space.study.results[0]["v_th"].value == 0.15


def test_two_models_are_ranked_on_the_points_that_they_share():
    space = workspace_of(*LOT.glob("W120L240*"), fitted=["square_law", "ekv"])
    page = open_page("fit", space, fit__method="square_law", fit__part="Side by side")
    assert len(page.dataframe[0].value) == 2
    assert 0 in page.dataframe[0].value["BIC above the best"].tolist()
    assert len(charts(page)) == 2


def test_compare_reads_and_fits_nothing(fitted, monkeypatch):
    for name in ("finfit.studies.sources.read_file", "finfit.running.job.Job.__call__"):
        monkeypatch.setattr(name, None)
    for view in VIEWS:
        page = open_page("compare", fitted, compare__view=view)
        assert bool(charts(page)) == (view not in ("Table", "Lot against lot"))
        assert page.dataframe[-1].value["Device"].tolist() == ["W110L100", "W110L120"]


def test_filters_limits_and_scaling_per_width(fitted):
    view = {
        "compare:square_law:value": "value:k_n",
        "compare:square_law:per": "per µm of effective width",
        "compare:square_law:filters": ["fact:width"],
        "compare:square_law:only:fact:width": [1.2e-7],
        "compare:square_law:limit:value:k_n:per µm of effective width:Lowest": "50u",
    }
    page = open_page("compare", fitted, **view)
    # 109 µA/V² over 19 × 120 nm is 47.8 µA/V² per µm, and the next length is at 54.8.
    assert plain(page.error[0]).startswith("3 pass and 1 fail")
    assert page.dataframe[1].value["Device"].tolist() == ["W120L240"]


def test_one_lot_against_another_goes_size_by_size(fitted):
    study = fitted.study
    study.set_facts({"lot": "A"}, study.data.devices)
    study.add_bytes({"W120L240_idvd.csv": (LOT / "W120L100_idvd.csv").read_bytes()}, under="B")
    study.set_facts({"lot": "B"}, ["B/W120L240"])
    results = {result.device.name: result["v_th"].value for result in study.fit("square_law") if result.values}
    table = open_page("compare", fitted, compare__view="Lot against lot").dataframe[0].value
    expected = 1e3 * (results["B/W120L240"] - results["W120L240"])
    assert table["Difference (mV)"].dropna().tolist() == [pytest.approx(expected)]


def test_n_and_p_devices_are_not_pooled_unasked():
    space = workspace_of(SAMPLES / "stressed_fins", fitted=["transfer"])
    view = {"compare:view": "Box plot", "compare:transfer:group": "condition:stress_time"}
    assert (open_page("compare", space, **view).dataframe[0].value["Results"] == 1).all()


def test_a_column_map_serves_every_file_of_that_layout():
    space = Workspace()
    for name in ("W120L240_idvd.csv", "W120L100_idvd.csv"):
        space.study.add_bytes({name: (LOT / name).read_bytes().replace(b"Vg (V),Vd (V),Id (A)", b"Knob,Dial,Reading")})
    page = open_page("data", space)
    assert len(page.error) == 2
    for heading, meaning in (("Knob", "v_g"), ("Dial", "v_d"), ("Reading", "i_d")):
        next(box for box in page.selectbox if heading in box.label).select(meaning)
    page = press(page, "Apply to all files of this layout")
    assert (len(page.error), len(space.study.data.devices)) == (0, 2)


def test_a_fact_is_stated_for_all_devices_or_refused_with_the_cause(fitted):
    def state(text):
        page = open_page("data", fitted)
        next(box for box in page.selectbox if box.label == "Fact").select("height")
        next(box for box in page.text_input if box.label == "Value").input(text)
        return press(page, "Apply")

    assert "is its unit missing?" in plain(state("40").error[0])
    state("40 nm")
    assert {device.height for device in fitted.study.data.devices.values()} == {4e-8}


def test_a_changed_fact_offers_to_fit_again(fitted):
    fitted.study.set_facts({"eot": "1nm"}, ["W120L240"])
    page = open_page("compare", fitted)
    assert "Out of date" in page.warning[0].value
    press(page, "Fit again")
    assert fitted.study.out_of_date == 0


def test_a_stopped_task_keeps_what_it_had_finished():
    study, reached, go_on = workspace_of(LOT).study, threading.Event(), threading.Event()

    def work(progress, jobs):
        def paused(done, total):
            if done == 3:
                reached.set()
                go_on.wait()
            progress(done, total)

        study.fit("square_law", progress=paused)

    task = Task("Fitting", work)
    reached.wait()
    task.stopping = True
    go_on.set()
    task.thread.join()
    assert (len(study.results), task.error) == (3, "")


@pytest.mark.parametrize("model", [entry.item.name for entry in REGISTRY.entries("model")])
def test_every_model_can_be_explored(model, monkeypatch):
    for name in ("_LINE_POINTS", "_MAP_POINTS", "_SOLVE_POINTS"):
        monkeypatch.setattr(f"finfit_dashboard.explore.parts.{name}", 3)
    monkeypatch.setattr("finfit_dashboard.explore.parts._SAMPLES", [30])
    space = Workspace()
    for part in ("Curves", "Against a parameter", "Contour map", "Monte Carlo"):
        page = open_page("explore", space, explore__model=model, explore__part=part)
        assert (bool(charts(page)), [plain(error) for error in page.error]) == (True, [])


def test_explore_solves_for_a_target():
    key = "explore:square_law"
    view = {
        f"{key}:figure": "i_d",
        f"{key}:level:i_d": "35.84u",
        f"{key}:x": "k_n",
        f"{key}:k_n:From": "1e-4",
        f"{key}:k_n:To": "1.2e-4",
    }
    page = open_page("explore", Workspace(), explore__model="square_law", explore__part="Meet a target", **view)
    assert page.dataframe[0].value.iloc[0].tolist()[:2] == pytest.approx([100, 400], abs=0.1)
