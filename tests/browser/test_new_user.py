"""What a new user does first, and what they would stumble over."""

import pytest
from playwright.sync_api import expect

import finfit
from tests.browser.driver import on_screen
from tests.support import SAMPLES, needs_chromium

pytestmark = needs_chromium
TWO_FAMILIES = "finfet_lot/W120L1[02]0_idvd.csv"


def test_the_fit_has_the_page_and_its_sliders_move_the_model(visitor, fitted):
    page = visitor.page
    visitor.upload([fitted(TWO_FAMILIES, "square_law")])
    visitor.go("Fit")
    chart = page.locator(".js-plotly-plot")
    plot, residuals = (chart.locator(f".draglayer .{name} .nsewdrag").bounding_box() for name in ("xy", "xy3"))
    assert plot["width"] > 650 and plot["height"] > 330
    assert plot["y"] < residuals["y"] and on_screen(chart)
    page.locator(".values summary").first.click()
    expect(page.locator(".values details[open]")).to_contain_text("noise")

    visitor.press("Sliders")
    data, line = visitor.figure()["traces"][-2:]
    assert line["y"][-1] == pytest.approx(data["y"][-1], rel=0.03)
    with visitor.next_run():
        page.get_by_role("slider", name="Gain").press("PageUp")
    assert visitor.figure()["traces"][-1]["y"][-1] > 1.005 * line["y"][-1]
    visitor.press("Reset")
    visitor.press("Send to Explore")
    (expected,) = finfit.fit("square_law", SAMPLES / "finfet_lot/W120L100_idvd.csv")
    typed = page.get_by_role("textbox", name="Threshold V").input_value()
    assert float(typed.removesuffix(" mV")) == pytest.approx(1e3 * expected["v_th"].value, abs=0.01)


def test_a_window_stays_with_its_device_and_is_not_overwritten_unasked(visitor, fitted):
    visitor.upload([fitted(TWO_FAMILIES, "square_law")])
    visitor.go("Fit")
    visitor.press("Window")
    visitor.type("v_d to", "0.8")
    visitor.close_box()
    visitor.press("Fit this device")
    visitor.press("Next")
    assert visitor.chosen("Device") == "W120L120" and "v_d = " not in visitor.text
    visitor.press("Previous")
    visitor.sees("Set for the next fit: v_d")
    for answer, kept in (("Keep my tuned fits", True), ("Replace them too", False)):
        visitor.go("Data")
        visitor.press("Run every method")
        visitor.press(answer)
        visitor.go("Fit")
        assert ("outside the window" in visitor.text, "Set for the next fit: v_d" in visitor.text) == (kept, kept)


def test_every_page_opens_on_what_suits_the_data_and_notes_stay_out_of_the_warning_box(visitor):
    visitor.upload((SAMPLES / "leaky_capacitor").iterdir())  # As the user's own, so with no sample's advice.
    visitor.press("Run every method")
    assert visitor.devices()[1][:2] == ["oxide", "✓ good"]
    for title, label in (("Summary", "Method"), ("Compare", "Method"), ("Explore", "Model"), ("Fit", "Method")):
        visitor.go(title)
        assert visitor.chosen(label) == "Leaky-oxide C-V"
    visitor.choose("Method", "MOS capacitor")
    box, note = visitor.page.get_by_test_id("stAlert").inner_text(), "the highest frequency, is analysed"
    assert "is a guess" in box and note not in box and note in visitor.text
    for title, label in (("Compare", "Method"), ("Explore", "Model")):
        visitor.go(title)
        assert visitor.chosen(label) == "MOS capacitor C-V"


def test_a_sample_stays_apart_from_my_data_and_closes_at_once(visitor):
    visitor.upload([SAMPLES / "finfet_lot/W120L240_idvd.csv"])
    visitor.press("Tri-gate fins")
    visitor.sees("9 devices, 18 curves in 9 files")
    visitor.press("Back to my data")
    visitor.sees("1 device, 4 curves in 1 file")


def test_compare_calls_only_a_fit_one_and_speaks_an_engineer_s_units(visitor, fitted, tmp_path):
    visitor.upload([fitted("trigate_fins/*", "transfer", "roll_off", "trigate_fit")])
    visitor.go("Compare")
    visitor.choose("Value", "Swing")
    fit = "fit: Tri-gate model across devices"
    # The roll-off's medians are on this plot too, and are no fit.
    assert {trace["name"] for trace in visitor.figure()["traces"] if trace["mode"] == "lines"} == {fit}
    visitor.choose("Method", "Tri-gate")
    figure = visitor.figure()
    assert (figure["x"], figure["y"]) == ("Length L (nm)", "Threshold V<sub>th</sub> (mV)")
    points, lines = ([t for t in figure["traces"] if t["mode"] == mode] for mode in ("markers", "lines"))
    assert [line["colour"] for line in lines] == [group["colour"] for group in points]
    assert len({line["colour"] for line in lines}) == 3 and {line["name"] for line in lines} == {fit}

    middle = sum(sorted(y for group in points for y in group["y"])[4:6]) / 2
    visitor.sees("Limits on Threshold V_th (mV)")
    visitor.type("Lowest allowed", f"{middle:.3f}")
    visitor.sees("4 pass and 5 fail")
    visitor.choose("Leave out", "W10L26")
    visitor.sees("4 pass and 4 fail")
    visitor.press("Labels")
    visitor.type("Label of x", "Gate length L_g (nm)")
    visitor.type("Title", "Roll-off of lot 7")
    visitor.close_box()
    assert visitor.figure()["x"] == "Gate length L<sub>g</sub> (nm)"
    visitor.press("Pin")
    visitor.go("Save")
    visitor.sees("Roll-off of lot 7")
    assert "Roll-off of lot 7" in visitor.download("HTML report", tmp_path).read_text()
