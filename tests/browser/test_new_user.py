"""What a new user does first, and what they would stumble over."""

import shutil

import pytest
from playwright.sync_api import expect

import finfit
from tests.support import SAMPLES, SHARED, needs_chromium, needs_shared

pytestmark = needs_chromium
FOLD = 768


def on_screen(element):
    box = element.bounding_box()
    return box["y"] >= 0 and box["y"] + box["height"] <= FOLD


def saved_study(folder, path, *methods):
    study = finfit.Study()
    study.add(path)
    for method in methods:
        study.fit(method)
    study.save(folder / "study.finfit")
    return folder / "study.finfit"


@needs_shared
def test_one_click_leads_from_the_measured_zip_to_the_table_and_the_trends(visit, url, tmp_path):
    visitor = visit(url)
    visitor.upload([shutil.make_archive(tmp_path / "ihp", "zip", SHARED / "measured/ihp/nmos")])
    visitor.sees("256MB per file")
    visitor.page.get_by_role("button", name="Run every method").click()
    visitor.sees("Running every method: Transfer figures")
    expect(visitor.page.get_by_text("So far, 38 devices")).to_be_visible(timeout=120_000)
    chart = visitor.page.locator(".js-plotly-plot").first
    expect(chart.locator(".scatterlayer .trace").first.locator(".point")).to_have_count(38)
    assert on_screen(chart)
    assert on_screen(visitor.page.get_by_test_id("stDataFrame").first)
    visitor.press("Stop")
    titles = chart.locator(".infolayer text").all_text_contents()
    assert {"Vth (mV)", "Swing (mV/dec)", "Ion (µA/µm)", "Length L (µm)", "Width W (µm)"} <= {
        title.replace("\u200b", "") for title in titles
    }
    grid = visitor.page.get_by_test_id("stDataFrame").first
    assert visitor.grid()[0][2] == "W (nm)"
    table = grid.bounding_box()
    visitor.click_xy(table["x"] + 236, table["y"] + 18)
    # As text, 10000 would come before 150, and 2000 before 300.
    expect(grid.locator("tbody tr").nth(4).locator("td").nth(2)).to_have_text("150")
    widths = [float(row[2]) for row in visitor.grid()[1:]]
    assert widths == sorted(widths)
    visitor.click_xy(table["x"] + 60, table["y"] + 50)
    visitor.sees("T = 300.15 K, V_B = 0 V")
    visitor.sees("Reproduce and export")
    visitor.go("Summary")
    visitor.press("Limits")
    visitor.type("Lowest allowed V", "215")
    visitor.close_box()
    visitor.sees("is below 215 mV")
    visitor.sees("; yield ")
    worst = visitor.grid()[1][0]
    visitor.click_at(visitor.page.locator(".js-plotly-plot").nth(1).locator(".scatterlayer .point").first)
    visitor.sees("Reproduce and export")
    visitor.settle()
    assert visitor.chosen("Device") == worst
    visitor.go("Summary")
    visitor.click_at(chart.locator(".scatterlayer .point").first)
    visitor.page.wait_for_url("**/fit*")


def test_tuning_one_fit(visit, url, tmp_path):
    visitor = visit(url)
    visitor.upload([saved_study(tmp_path, sorted((SAMPLES / "finfet_lot").glob("W120*idvd*")), "square_law")])
    visitor.go("Fit")
    chart = visitor.page.locator(".js-plotly-plot")
    plot, residuals = (chart.locator(f".draglayer .{name} .nsewdrag").bounding_box() for name in ("xy", "xy3"))
    assert plot["width"] > 650
    assert plot["height"] > 330
    assert plot["y"] < residuals["y"] < residuals["y"] + residuals["height"] < FOLD
    assert on_screen(chart)
    visitor.page.locator(".values summary").first.click()
    expect(visitor.page.locator(".values details[open]")).to_contain_text("noise")

    first = visitor.chosen("Device")
    visitor.press("Window")
    visitor.type("v_d to", "0.8")
    visitor.close_box()
    visitor.press("Fit this device")
    visitor.press("Next")
    assert visitor.chosen("Device") != first
    assert "v_d = " not in visitor.text
    visitor.press("Previous")
    visitor.sees("Set for the next fit: v_d")
    visitor.go("Summary")
    visitor.press("Run every method")
    visitor.press("Keep my tuned fits")
    visitor.go("Fit")
    visitor.sees("Set for the next fit: v_d")
    visitor.sees("outside the window")
    assert "outside the window" not in "".join(visitor.page.get_by_test_id("stAlert").all_inner_texts())

    visitor.press("Sliders")
    data, line = visitor.figure()["traces"][-2:]
    assert line["y"][-1] == pytest.approx(data["y"][-1], rel=0.03)
    visitor.page.get_by_role("slider", name="Gain").press("PageUp")
    visitor.page.wait_for_timeout(400)
    visitor.settle()
    assert visitor.figure()["traces"][-1]["y"][-1] > 1.005 * line["y"][-1]
    visitor.press("Reset")
    visitor.press("Send to Explore")
    assert visitor.chosen("Model") == "Square law"
    (expected,) = finfit.fit("square_law", SAMPLES / f"finfet_lot/{first}_idvd.csv", where={"v_d": ":0.8"})
    typed = visitor.page.get_by_role("textbox", name="Threshold V").input_value()
    assert float(typed.removesuffix(" mV")) == pytest.approx(1e3 * expected["v_th"].value, abs=0.01)


def test_samples_stay_apart_and_compare_opens_on_something(visit, url, tmp_path):
    visitor = visit(url)
    visitor.upload([SAMPLES / "finfet_lot/W120L240_idvd.csv"])
    visitor.press("NBTI tables")
    visitor.go("Fit")
    visitor.press("Fit all")
    visitor.go("Compare")
    assert len({trace["name"] for trace in visitor.figure()["traces"]}) == 9
    visitor.go("Data")
    visitor.press("Tri-gate fins")
    visitor.sees("9 devices, ")
    visitor.press("Run every method")
    method = visitor.chosen("Method")
    visitor.go("Compare")
    assert visitor.chosen("Method") == method
    figure = visitor.figure()
    assert (figure["x"], figure["y"]) == ("Length L (nm)", "Threshold V<sub>th</sub> (mV)")
    points, lines = ([t for t in figure["traces"] if t["mode"] == mode] for mode in ("markers", "lines"))
    assert [line["colour"] for line in lines] == [group["colour"] for group in points]
    assert {line["name"] for line in lines} == {f"fit: {method}"}

    middle = sorted(y for group in points for y in group["y"])[4] - 0.01
    visitor.sees("Limits on Threshold V_th (mV)")
    visitor.type("Lowest allowed", f"{middle:.3f}")
    visitor.sees("5 pass and 4 fail")
    visitor.choose("Leave out", "W10L26")
    visitor.sees("5 pass and 3 fail")
    visitor.press("Labels")
    visitor.type("Label of x", "Gate length L_g (nm)")
    visitor.type("Title", "Roll-off of lot 7")
    visitor.close_box()
    assert visitor.figure()["x"] == "Gate length L<sub>g</sub> (nm)"
    visitor.press("Pin")
    visitor.choose("Method", "Transfer figures")
    expect(visitor.page.locator(".ytitle")).to_contain_text("Swing")
    # The roll-off's medians are on this plot too, and are no fit.
    assert {t["name"] for t in visitor.figure()["traces"] if t["mode"] == "lines"} == {f"fit: {method}"}
    visitor.go("Fit")
    assert visitor.chosen("Method") == "Transfer figures"
    visitor.go("Save")
    visitor.sees("Roll-off of lot 7")
    assert "Roll-off of lot 7" in visitor.download("HTML report", tmp_path).read_text()
    visitor.press("Back to my data")
    visitor.go("Data")
    visitor.sees("1 device, 4 curves in 1 file")
