import csv
import socket
from urllib.parse import urlsplit

import pytest

from tests.browser.driver import server, wait_for_autosave
from tests.support import SAMPLES, SHARED, needs_chromium, needs_shared

pytestmark = needs_chromium
LOT = SAMPLES / "finfet_lot"


def points(figure):
    return sorted((x, y) for trace in figure["traces"] for x, y in zip(trace["x"], trace["y"], strict=True))


@needs_shared
def test_measured_files_reach_k_n_against_inverse_length(visitor, tmp_path):
    files = sorted((SHARED / "measured/ihp/nmos").glob("*W10u0_*idvd~300K.mdm"))
    bad = {"empty.csv": b"", "binary.mdm": bytes(range(256)), "cut.mdm": files[0].read_bytes()[:300]}
    for name, data in bad.items():
        (tmp_path / name).write_bytes(data)
    visitor.upload([*files, *tmp_path.iterdir()])
    visitor.sees("10 devices")
    assert all(f"{name}: " in visitor.text for name in bad)
    visitor.go("Fit")
    visitor.choose("Method", "Square law")
    visitor.press("Fit all 10")
    visitor.sees("λ is negative")
    visitor.go("Compare")
    visitor.choose("Value", "Gain k_N")
    visitor.choose("Against", "Inverse length")
    figure = visitor.figure()
    assert (figure["x"], figure["y"]) == ("Inverse length 1/L (1/µm)", "Gain k<sub>N</sub> (mA/V²)")
    with (SHARED / "measured/square_law_optimum.csv").open() as table:
        expected = sorted(1e3 * float(row["k_n"]) for row in csv.DictReader(table) if "W10u0_" in row["file"])
    assert sorted(y for _, y in points(figure)) == pytest.approx(expected, rel=1e-3)


def test_upload_run_all_compare_save_restart_and_open(visitor, visit, autosave, tmp_path):
    visitor.upload(LOT.glob("W1[12]0*idvd*"))
    visitor.press("Run every method")
    visitor.sees("Rejected:")
    visitor.go("Compare")
    visitor.choose("Value", "Gain k_N")
    before = points(visitor.figure())
    assert len(before) == 6
    visitor.go("Save")
    stored, table = (visitor.download(label, tmp_path) for label in ("Save study", "CSV"))
    visitor.tick("Add every single fit")
    report = visitor.download("HTML report", tmp_path)
    first_export = table.read_bytes()
    wait_for_autosave(autosave, "report:appendix")
    assert {path.stat().st_mode & 0o077 for path in (autosave, *autosave.glob("*"), *autosave.glob("*/[!.]*"))} == {0}
    # What a browser still has after a restart.
    lasting = [cookie for cookie in visitor.context.cookies() if cookie["expires"] > 0]
    with server(autosave=autosave) as restarted:
        returning = visit(restarted, cookies=lasting)
        returning.sees("Your work was saved")
        returning.press("Continue")
        returning.go("Compare")
        assert points(returning.figure()) == before
        returning.go("Save")
        returning.sees(str(autosave))
        returning.press("Start a new study")
        returning.upload([stored])
        assert returning.download("CSV", tmp_path).read_bytes() == first_export
        returning.go("Compare")
        assert points(returning.figure()) == before
    returning.page.goto(report.as_uri())
    returning.page.locator(".plot .main-svg").first.wait_for()
    assert returning.page.locator("math").count() > 1


def test_a_click_opens_the_fit_where_points_can_be_left_out_and_the_plot_saved(visitor, fitted):
    visitor.upload([fitted("finfet_lot/W110*idvd*", "square_law")])
    visitor.go("Compare")
    visitor.click_point(visitor.page.locator(".js-plotly-plot .scatterlayer .point").first)
    visitor.sees("W = 110 nm, L = 160 nm")
    visitor.press("Choose points")
    area = visitor.page.locator(".nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    visitor.page.mouse.move(box["x"] + 0.88 * box["width"], box["y"] + 3)
    visitor.page.mouse.down()
    visitor.page.mouse.move(box["x"] + box["width"] - 3, box["y"] + box["height"] - 3, steps=5)
    visitor.page.mouse.up()
    visitor.sees("8 points selected")
    visitor.settle()
    visitor.press("Leave out the selection")
    visitor.sees("Points left out: 8 by the user")
    left_out = [x for trace in visitor.figure()["traces"] if trace["name"] == "left out" for x in trace["x"]]
    assert set(left_out) == {0.95, 1.0}
    visitor.tick("Log y")
    assert visitor.figure()["y_type"] == "log"
    for kind, start in (("SVG", b"<svg"), ("PNG", b"\x89PNG")):
        visitor.press("Labels")
        visitor.press(kind)
        visitor.close_box()
        with visitor.page.expect_download() as saved:
            visitor.page.locator('.modebar-btn[data-title^="Download"]').first.click()
        assert saved.value.path().read_bytes().startswith(start)


def test_names_like_html_and_markdown_stay_text(visitor, tmp_path):
    name = "<img src=x id=injected> **b** ![i](http://127.0.0.2/i.png) $x$ :red[c] =1+1"
    (tmp_path / "a.csv").write_text(f"# device: {name}\n" + (LOT / "W120L240_idvd.csv").read_text())
    (tmp_path / "<b id=injected>[x](y) **z**.csv").touch()
    visitor.upload(tmp_path.iterdir())
    visitor.sees("<b id=injected>[x](y) **z**.csv: the file is empty")
    visitor.go("Fit")
    visitor.press("Fit this device")
    visitor.go("Compare")
    visitor.press("Trend")
    assert visitor.page.locator(".xtick").first.text_content() == name
    visitor.go("Summary")
    assert visitor.devices()[1][0] == name
    assert visitor.page.locator("#injected, [data-testid=stMain] img, .katex").count() == 0


def test_it_listens_on_one_loopback_address_only(url):
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.2", urlsplit(url).port), timeout=2)
