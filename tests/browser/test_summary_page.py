"""From files to a verdict."""

import shutil
from itertools import pairwise

from playwright.sync_api import expect

from tests.browser.driver import on_screen
from tests.support import SHARED, needs_chromium, needs_shared

pytestmark = needs_chromium


@needs_shared
def test_one_click_leads_from_the_measured_zip_to_the_table_the_trends_and_the_curves(visitor, tmp_path):
    page = visitor.page
    visitor.upload([shutil.make_archive(tmp_path / "ihp", "zip", SHARED / "measured/ihp/nmos")])
    page.get_by_role("button", name="Run every method").click()
    expect(page.get_by_text("So far, 38 devices")).to_be_visible(timeout=120_000)
    visitor.press("Stop")
    visitor.go("Summary")  # Without the notice that it was stopped.
    table, trends, gallery = page.locator(".devices"), *(page.locator(".js-plotly-plot").nth(k) for k in (0, 1))
    expect(trends.locator(".scatterlayer .trace").first.locator(".point")).to_have_count(38)
    boxes = [part.bounding_box() for part in (table, trends, gallery)]
    assert all(left["x"] + left["width"] <= right["x"] for left, right in pairwise(boxes))
    assert all(map(on_screen, (table, trends, gallery.locator(".point").nth(11))))
    assert table.evaluate("box => box.scrollWidth <= box.clientWidth")
    titles = {title.replace("\u200b", "") for title in trends.locator(".infolayer text").all_text_contents()}
    assert {"Vth (mV)", "Swing (mV/dec)", "Ion (µA/µm)", "Length L (µm)", "Width W (µm)"} <= titles
    headings, worst, *_ = visitor.devices()
    assert headings[2:] == ["W nm", "L nm", "Vth mV", "Swing mV/dec", "DIBL mV/V", "Ion µA/µm", "Ioff pA/µm"]
    assert worst[1] == "⚠ suspect"
    visitor.sees("where its neighbours in size suggest")

    visitor.click_point(gallery.locator(".point").first)
    assert visitor.chosen("Device") == worst[0]
    visitor.sees("T = 300.15 K, V_B = 0 V")


def test_a_row_or_a_point_opens_its_fit_and_limits_give_a_yield(visitor, fitted):
    page = visitor.page
    visitor.upload([fitted("planar_lot/W2*", "transfer")])
    visitor.go("Summary")
    visitor.press("Limits")
    visitor.type("Lowest allowed V", "330")
    visitor.close_box()
    visitor.sees("is below 330 mV")
    visitor.sees("; yield ")
    with visitor.next_run():
        page.locator(".devices").get_by_text("W2000L500").click()
    assert visitor.chosen("Device") == "W2000L500"
    visitor.go("Summary")
    visitor.click_point(page.locator(".js-plotly-plot .scatterlayer .trace").first.locator(".point").last)
    assert visitor.chosen("Device") == "W2000L1000"


def test_tables_sort_numbers_as_numbers(visitor, fitted):
    """These on currents run from 100 µA/µm to over 1 mA/µm, and the lengths from 100 nm to 1 µm."""
    page = visitor.page
    visitor.upload([fitted("planar_lot/W2*", "transfer")])
    visitor.go("Summary")
    page.locator(".devices th").filter(has_text="Ion").click()
    currents = [float(row[-2].split()[0]) for row in visitor.devices()[1:] if row[-2] != "—"]
    assert currents == sorted(currents) != sorted(currents, key=str)
    visitor.go("Compare")
    visitor.choose("Group by", "Length L")
    grid = page.get_by_test_id("stDataFrame").first
    grid.scroll_into_view_if_needed()
    expect(grid.locator("th").first).to_have_text("Length L (nm)")
    for order in ("ascending", "descending"):
        grid.locator("canvas").first.click(position={"x": 60, "y": 18}, force=True)
        expect(grid.locator("th").first).to_contain_text({"ascending": "↑", "descending": "↓"}[order])
    # As text, 500 would be the largest.
    expect(grid.locator("tbody td").first).to_have_text("1000")


def test_stress_tables_have_a_row_each_and_their_equation_is_of_what_is_fitted(visitor, tmp_path):
    page = visitor.page
    visitor.press("NBTI tables")
    visitor.press("Run every method")
    assert [row[0] for row in visitor.devices()[1:]] == [f"d{number}" for number in range(1, 10)]
    with visitor.next_run():
        page.locator(".devices").get_by_text("d3").click()
    visitor.sees("Fitted alone for its row")
    visitor.sees("Fitted here: Threshold shift ΔV_th")
    equation = page.locator(".katex annotation").text_content()
    assert equation.partition("=")[0].strip().endswith("y") and r"y = \Delta V_{th}" in equation
    visitor.go("Compare")
    assert len({trace["name"] for trace in visitor.figure()["traces"]}) == 9
    visitor.go("Save")
    assert "9 devices: 9 good" in visitor.download("HTML report", tmp_path).read_text()
