import re

from tests.browser.driver import server
from tests.support import SAMPLES, needs_chromium

pytestmark = needs_chromium


def test_the_printed_address_opens_under_a_base_path_and_no_autosave_writes_nothing(visit, tmp_path):
    (tmp_path / ".streamlit").mkdir()
    (tmp_path / ".streamlit/config.toml").write_text('[server]\nbaseUrlPath = "lab"\n')
    log, saved = tmp_path / "log", tmp_path / "saved"
    with log.open("w") as stderr, server("--no-autosave", autosave=saved, cwd=tmp_path, stderr=stderr) as address:
        visitor = visit(f"{address}/lab/")
        visitor.upload([SAMPLES / "finfet_lot/W120L240_idvd.csv"])
        visitor.sees("1 device")
    assert re.findall(r"finfit is at (\S+)", log.read_text()) == [f"{address}/lab/"]
    assert not saved.exists()
