from tests.support import SAMPLES, needs_chromium

pytestmark = needs_chromium


def test_a_download_redraws_nothing_and_one_that_fails_slowly_shows_its_cause(visitor, tmp_path):
    visitor.upload([SAMPLES / "finfet_lot/W120L240_idvd.csv"])
    visitor.go("Fit")
    visitor.press("Fit this device")
    visitor.go("Save")
    runs = visitor.page.evaluate("window.runsEnded")
    saved = [visitor.download(label, tmp_path).suffix for label in ("Save study", "CSV", "Excel")]
    visitor.settle()
    assert saved == [".finfit", ".csv", ".xlsx"]
    # A redraw would void the buttons while their files are being fetched.
    assert visitor.page.evaluate("window.runsEnded") == runs
    visitor.press("Jammed")
    visitor.sees("the exporter jammed failed: ValueError: the paper is stuck")
    visitor.settle()
    assert "v_th" in visitor.download("CSV", tmp_path).read_text()
