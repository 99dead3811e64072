"""DataFrames in and out, and what people type in a notebook."""

import numpy as np
import pandas as pd
import pytest

import finfit
from tests.support import SAMPLES

LOT = SAMPLES / "finfet_lot"
ONE = LOT / "W120L240_idvd.csv"


@pytest.fixture(scope="module")
def data():
    return finfit.read(LOT)


@pytest.fixture(scope="module")
def results(data):
    return finfit.fit("square_law", data)


def test_a_frame_is_read_like_its_file(results):
    frame = pd.read_csv(ONE, comment="#")
    renamed = frame.set_axis(["gate voltage", "V_DS", "Id (uA)"], axis=1).assign(**{"Id (uA)": frame["Id (A)"] * 1e6})
    for given in (frame, renamed, frame.set_index("Vg (V)")):
        assert finfit.fit("square_law", given)[0]["k_n"].value == pytest.approx(results["W120L240"]["k_n"].value)
    assert finfit.read(frame, device={"length": "240nm"}).sweeps[0].device.length == 240e-9
    assert "frame" in str(finfit.read(pd.DataFrame({"name": ["a", "b"]})).errors[0])


def test_sweeps_come_back_from_their_frame(data, results):
    frame = data.to_frame()
    assert (len(frame), frame.attrs["units"]["i_d"]) == (sum(map(len, data)), "A")
    again = finfit.fit("square_law", frame[frame["length"] > 200e-9])
    assert [(r.device.name, r["mobility"].value) for r in again] == [
        (name, results[name]["mobility"].value) for name in ("W110L240", "W115L240", "W120L240")
    ]
    (sweep,) = finfit.read(data.sweeps[-1].to_frame())
    assert (sweep.conditions, sweep["i_d"].tolist()) == (data.sweeps[-1].conditions, data.sweeps[-1]["i_d"].tolist())


def test_floats_names_and_slices(results):
    assert float(results["W120L240"]["v_th"]) == results[-1]["v_th"].value
    assert len(results[2:5].to_frame()) == 3 and results[:2] + results[2:] == results
    with pytest.raises(KeyError, match="did you mean W120L240"):
        results["W120L24"]


@pytest.mark.parametrize("method", ["square_law", "ekv"])
def test_a_result_predicts_its_own_data(method):
    sweeps = finfit.read(ONE)
    mirror = finfit.split_sweeps(
        {
            n: -v
            for n, v in zip(("v_g", "v_d", "i_d"), finfit.join_columns(sweeps.sweeps, "v_g", "v_d", "i_d"), strict=True)
        },
        {"polarity": "p"},
    )
    for curves in (sweeps.sweeps, mirror):
        (result,), last = finfit.fit(method, curves), curves[-1]
        (curve,) = finfit.predict(result, {"v_g": last.conditions["v_g"]}, {"v_d": last.x})[0].curves
        assert np.abs(curve["i_d"] - last["i_d"]).max() < 0.02 * np.abs(last["i_d"]).max()


def test_every_public_object_has_a_short_repr_and_the_main_ones_show_in_a_notebook(data, results):
    result, registry, study = results[-1], finfit.Registry(), finfit.Study()
    study.add(ONE)
    method, plot = registry.method("transfer"), result.plots[0]
    tables = [data, data.sweeps[0], result.device, results, result, study, registry, finfit.summary(results), method]
    tables.append(registry.method("ekv").model)
    fit = finfit.least_squares(lambda values: values["a"] * np.ones(3), [1, 2, 3], [finfit.Parameter("a", default=1)])
    others = [result["v_th"], result.flags[0], plot, plot.traces[0], fit, finfit.Finding(result.values), method.sample]
    others += [
        *method.settings,
        *method.outputs,
        finfit.Settings(method.settings),
        finfit.ReadOptions(),
        finfit.ResultTable(),
    ]
    others += [entry.item for entry in registry.entries()]
    assert [repr(item) for item in (*tables, *others) if len(repr(item)) > 250 or " at 0x" in repr(item)] == []
    assert all("<table>" in item._repr_html_() for item in tables)
    assert plot._repr_mimebundle_()["application/vnd.plotly.v1+json"]["data"]
