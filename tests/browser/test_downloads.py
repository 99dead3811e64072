import pytest

from tests.browser.driver import server
from tests.support import SAMPLES, needs_chromium

pytestmark = needs_chromium

FAILING_EXPORTER = """
import time
import finfit

class Jammed(finfit.Exporter):
    name, title, extensions = "jammed", "Jammed", (".jam",)

    def write(self, results, file):
        time.sleep(1)
        raise ValueError("the paper is stuck")

@finfit.hookimpl
def finfit_exporters():
    return [Jammed()]
"""


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    (folder / "jammed.py").write_text(FAILING_EXPORTER)
    with server(SAMPLES / "finfet_lot/W120L240_idvd.csv", "--plugin-dir", folder) as address:
        yield address


@pytest.fixture
def visitor(visit, url):
    visitor = visit(url)
    visitor.go("Fit")
    visitor.press("Fit this device")
    visitor.go("Save")
    return visitor


def test_a_download_does_not_redraw_the_page_which_would_void_the_next_one(visitor, tmp_path):
    visitor.page.evaluate(
        """() => {
            window.redraws = 0;
            const app = document.querySelector("[data-test-script-state]");
            new MutationObserver(() => window.redraws++).observe(app, {attributeFilter: ["data-test-script-state"]});
        }"""
    )
    saved = [visitor.download(label, tmp_path).suffix for label in ("Save study", "CSV", "Excel")]
    visitor.settle()
    assert saved == [".finfit", ".csv", ".xlsx"]
    assert visitor.page.evaluate("window.redraws") == 0


def test_a_download_that_fails_slowly_shows_its_cause_and_the_others_still_work(visitor, tmp_path):
    visitor.press("Jammed")
    visitor.sees("the exporter jammed failed: ValueError: the paper is stuck")
    visitor.settle()
    assert "v_th" in visitor.download("CSV", tmp_path).read_text()
