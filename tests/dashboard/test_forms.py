from dataclasses import replace

import pytest

import finfit
from finfit.base.tolerance import tolerance_of
from finfit.studies.study import contents_of
from finfit_dashboard.compare.figures import Selection, trend_figure
from finfit_dashboard.compare.sheet import LENGTH, Sheet
from finfit_dashboard.widgets.device_table import apply_edits
from finfit_dashboard.widgets.tables import Table
from finfit_dashboard.workspace import Workspace
from tests.dashboard.pages import drawn, open_page, plain, press, workspace_of
from tests.support import SAMPLES

FILE = SAMPLES / "finfet_lot/W120L240_idvd.csv"
FORM = "form:square_law:W120L240"


def test_a_tie_and_a_tolerance_reach_the_fit_and_come_back_into_the_form():
    space = workspace_of(FILE)
    page = open_page("fit", space, fit__method="square_law")
    page.text_input(key=f"{FORM}:setting:eot").input("6±0.3")
    press(drawn(page.text_input(key=f"{FORM}:parameter:lambda_:expr").input("1.5*v_th")), "Fit this device")
    (result,) = space.study.results
    assert result["lambda_"].value == pytest.approx(1.5 * result["v_th"].value)
    assert result["mobility"].budget["eot"] == pytest.approx(0.05 * result["mobility"].value, rel=0.05)
    space.forget_forms("square_law")
    page = open_page("fit", space)
    assert page.text_input(key=f"{FORM}:setting:eot").value == "6±0.3 nm"
    assert page.text_input(key=f"{FORM}:parameter:lambda_:expr").value == "1.5*v_th"


def test_the_device_table_reads_a_bare_number_in_its_unit_and_keeps_a_tolerance(monkeypatch):
    space = workspace_of(FILE)
    with monkeypatch.context() as patched:
        patched.setattr("streamlit.session_state", {"workspace": space})
        apply_edits(list(space.study.data.devices.values()), {0: {"length": "145±4"}})
    length = space.study.data.devices["W120L240"].length
    assert (length, tolerance_of(length)) == (145e-9, 4e-9)
    assert open_page("data", space).dataframe[0].value["length"].tolist() == ["145±4"]


def test_a_result_stored_with_messages_alone_shows_them_all_as_it_did():
    space = workspace_of(FILE, fitted=["square_law"])
    results = contents_of(space.study).runs[0].outcome.results
    results[0] = replace(results[0], flags=(), status="warning", messages=("First doubt.", "Second doubt."))
    contents_of(space.study).revision += 1
    assert "- First doubt.\n- Second doubt." in plain(open_page("fit", space).warning[0])


def test_limits_that_an_older_study_kept_on_compare_become_its_own():
    study = finfit.Study()
    contents_of(study).view["compare:square_law:limit:value:k_n:as it is:Lowest"] = "1e-4"
    assert Workspace(study).study.limits == {"k_n": (1e-4, None)}


def test_a_card_runs_through_the_points_and_its_text_is_no_column():
    results = [
        finfit.Result(
            "card",
            finfit.Device(f"L{nm}", "n", length=nm * 1e-9, tags={"spice_card": f".model m{nm}\n+ vth0=0.4"}),
            {},
            {"v_th": finfit.Value(v_th, unit="V"), "v_th_model": finfit.Value(v_th + 0.01, unit="V")},
        )
        for nm, v_th in ((90, 0.4), (30, 0.3))
    ]
    sheet = Sheet(results)
    assert "fact:spice_card" not in sheet.axes
    figure = trend_figure(Selection(sheet, *sheet.points(sheet.frame, "value:v_th")), LENGTH, False, False, [])
    points, line = figure.data
    assert (list(line.y), line.line.color) == (pytest.approx([310, 410]), points.marker.color)


def test_a_doping_is_shown_in_a_unit_that_the_browser_can_count_in():
    table = Table()
    headings = table.values("N", [finfit.Value(2e17, 1e15, "cm^-3"), None])
    assert headings == ["N (1e17 cm⁻³)", "± N (1e17 cm⁻³)"]
