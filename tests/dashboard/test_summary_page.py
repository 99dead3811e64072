import json

import pytest

import finfit
from finfit_dashboard.summary.devices import summed_up
from finfit_dashboard.widgets.methods import apt_model
from finfit_dashboard.widgets.text import short_names
from tests.dashboard.pages import charts, numbers, open_page, plain, workspace_of
from tests.support import SAMPLES

MODELS = {
    "card_fins": "ekv",
    "card_planar": "ekv",
    "finfet_lot": "square_law",
    "leaky_capacitor": "leaky_cv",
    "mos_capacitor": "mos_cv",
    "nbti_tables": "bti",
    "planar_lot": "ekv",
    "soi_fins": "soi_cv_fit",
    "stressed_fins": "trapped_charge",
    "trigate_fins": "trigate",
}


@pytest.mark.parametrize("sample", sorted({sample.path.name for sample in finfit.Registry().samples().values()}))
def test_the_page_the_api_and_the_command_give_the_same_rows(sample, cli, monkeypatch):
    space = workspace_of(SAMPLES / sample)
    space.study.fit_all()
    assert not open_page("summary", space).error
    monkeypatch.setattr("streamlit.session_state", {"workspace": space})
    printed = cli("summary", SAMPLES / sample, "--json").json
    assert [row["device"]["name"] for row in printed["devices"]] == list(space.study.data.devices)
    for summary in (summed_up().summary, finfit.summary(space.study)):
        found = json.loads(summary.to_json())
        assert (found["devices"], found["notes"]) == (printed["devices"], printed["notes"])
    assert apt_model() == MODELS[sample]


def test_rows_of_a_stand_in_say_that_the_leading_method_has_not_run():
    page = open_page("summary", workspace_of(*SAMPLES.glob("finfet_lot/W120L1[02]0*"), fitted=["square_law"]))
    assert any("Transfer figures leads for such devices" in plain(caption) for caption in page.caption)


def test_the_gallery_draws_a_dead_device_too():
    page = open_page("summary", workspace_of(*SAMPLES.glob("finfet_lot/W110L1[06]0_idvg*"), fitted=["transfer"]))
    bad, suspect, good = (len(numbers(trace["x"])) for trace in charts(page)[1]["data"][:3])
    assert bad and good and not suspect


def test_long_names_lose_the_words_that_they_share_but_no_size():
    names = [f"sky130_fd_pr_{kind}fet_01v8_w1u_l{length}_m1" for kind, length in ("n1", "p2")]
    assert list(short_names(names).values()) == ["…nfet_…w1u_l1_m1", "…pfet_…w1u_l2_m1"]


def test_a_limit_that_is_moved_judges_every_device_anew(monkeypatch):
    space = workspace_of(*SAMPLES.glob("finfet_lot/W120*idvg*"), fitted=["transfer"])
    monkeypatch.setattr("streamlit.session_state", {"workspace": space})
    for lowest, failures in ((0.2, 4), (0.05, 0)):
        space.study.set_limits({"v_th_gm": (lowest, None)})
        assert len(summed_up().summary.failures) == failures
        assert summed_up().summary.to_json() == finfit.summary(space.study).to_json()
