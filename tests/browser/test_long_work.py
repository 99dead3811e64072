"""Work that is under way, held there by a method that waits for a file."""

import pytest

from tests.browser.driver import wait_for_autosave
from tests.support import SAMPLES, needs_chromium

pytestmark = needs_chromium


@pytest.fixture
def let_go(visitor, plugins, tmp_path):
    """Runs every method on two devices, up to the one that waits, after a setting has been typed."""
    signal = plugins / f"{tmp_path.name}.go"
    for source in SAMPLES.glob("finfet_lot/W120L1[02]0_idvg.csv"):
        (tmp_path / source.name).write_text(f"# waits_for: {signal.name}\n{source.read_text()}")
    visitor.upload(sorted(tmp_path.iterdir()))
    visitor.go("Fit")
    visitor.press("Settings")
    visitor.type("Equivalent oxide thickness", "6")
    visitor.close_box()
    visitor.go("Data")
    visitor.page.get_by_role("button", name="Run every method").click()
    visitor.sees("Running every method: Patient method, ")
    yield signal.touch
    signal.touch()


def test_it_shows_the_leading_method_s_results_first_and_one_stop_button_keeps_them(visitor, let_go):
    visitor.sees("So far, 2 devices: 2 good")
    assert "Choose a method" not in visitor.text
    assert visitor.devices()[0][5] == "Vth mV"
    visitor.page.locator("button:visible").filter(has_text="Stop").click()
    visitor.sees("Stopping after the current step")
    let_go()
    visitor.sees("What was finished is kept")
    visitor.settle()
    assert len(visitor.devices()) == 3
    assert ["Patient method", "1", "0", "0"] in visitor.grid()


def test_it_goes_on_through_a_reload_and_a_passed_on_link_shows_none_of_it(visitor, let_go, visit, autosave):
    visitor.page.reload()
    visitor.sees("Running every method: Patient method, ")
    wait_for_autosave(autosave, "W120L100_idvg")
    stranger = visit(visitor.page.url)
    assert [word for word in ("Running", "2 devices", "Continue") if word in stranger.text] == []
    let_go()
    visitor.sees("results from")
    visitor.settle()
    assert ["Patient method", "2", "0", "0"] in visitor.grid()
    visitor.go("Fit")
    visitor.sees("Set for the next fit: eot = 6 nm")
