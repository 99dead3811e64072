import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import finfit
from tests.support import SAMPLES, SHARED, needs_shared, sweeps_from

TRAPS = SHARED / "simulated" / "dg_traps"
FIN = SAMPLES / "stressed_fins" / "p_fin.csv"


def truth(result):
    rows = csv.reader((TRAPS / "truth.csv").read_text().splitlines())
    key = [result.device.polarity, f"{result.conditions['stress_time']:g}"]
    return next(np.array(row[3:5], dtype=float) for row in rows if row[1:3] == key)


def charges(result, part="value"):
    return np.array([getattr(result[name], part) for name in ("n_ox", "d_it")])


def fit(data, **settings):
    results = finfit.fit("trapped_charge", data, settings, plots=False)
    assert not results.errors
    return results


def roughened(sweeps, seed):
    """With 1 % noise, a floor of 1 pA, and 5 % less mobility after stress."""
    rng = np.random.default_rng(seed)
    for sweep in sweeps:
        noise, floor = rng.standard_normal((2, len(sweep)))
        i_d = sweep["i_d"] * (0.95 if sweep.conditions["stress_time"] else 1) * (1 + 0.01 * noise) + 1e-12 * floor
        yield replace(sweep, data={**sweep.data, "i_d": i_d})


@needs_shared
@pytest.mark.parametrize(("file", "count"), [("p_idvg", 5), ("n_idvg", 5), ("p_idvg_2d", 2)])
def test_simulated_series(file, count):
    results = fit(TRAPS / f"{file}.csv")
    assert [result.status for result in results] == ["ok"] * count
    for result in results:
        assert charges(result) == pytest.approx(truth(result), rel=0.01)
        assert result["d_it_midgap"].value == pytest.approx(truth(result)[1], rel=0.02)
        assert result["n_ox_midgap"].value == pytest.approx(truth(result)[0], rel=0.1)


@needs_shared
@pytest.mark.parametrize("file", ["p_idvg", "n_idvg"])
def test_noise_floor_and_mobility_loss(file):
    for result in fit(roughened(finfit.read(TRAPS / f"{file}.csv"), 0)):
        assert charges(result) == pytest.approx(truth(result), rel=0.1)
        assert result["mobility_loss"].value == pytest.approx(0.05, abs=0.01)


def test_errors_match_the_scatter_of_both_curves():
    device = {"eot": "1.5nm", "width": 2e-8, "height": 4e-8, "gates": 2, "temperature": 398, "v_d": 0.05}
    v_g, sweeps = np.linspace(-0.1, 1.2, 66), []
    for time, n_ox, d_it in ((0, 0, 0), (100, 3e11, 6e11)):
        values = {**device, "n_ox": n_ox, "d_it": d_it, "d_it_fresh": 5e11}
        i_d = finfit.predict("trapped_charge", values, {"v_g": v_g})[0].curves[0]["i_d"]
        sweeps += sweeps_from({"v_g": v_g, "i_d": i_d}, stress_time=time, polarity="n", **device)
    results = [fit(roughened(sweeps, seed))[0] for seed in range(40)]
    pulls = np.array([(charges(result) - [3e11, 6e11]) / charges(result, "uncertainty") for result in results])
    assert np.sqrt(np.mean(pulls**2, axis=0)) == pytest.approx([1, 1], abs=0.4)


def planar_series(**header):
    """From the charge-sheet model, which shares no code with the fit, with a mobility that the fit's cannot follow."""
    v_t, c_ox, doping, sweeps = 0.025852, 3.9 * 8.854e-12 / 4e-9, 3e17, []
    gamma, phi_b = np.sqrt(2 * 1.602e-19 * 11.7 * 8.854e-12 * doping * 1e6) / c_ox, v_t * np.log(doping / 1e10)
    psi, v_g = np.linspace(0.3, 1.15, 4000), np.linspace(-0.1, 1.8, 96)
    for dose, n_ox, d_it in ((0, 0, 0), (1e5, 4e11, 5e11)):
        total = gamma * np.sqrt(psi - v_t + v_t * np.exp((psi - 2 * phi_b) / v_t))
        gate = -0.85 + psi + total - 1.602e-15 / c_ox * (n_ox - d_it * (psi - phi_b))
        electrons = np.exp(np.interp(v_g, gate, np.log(total - gamma * np.sqrt(psi - v_t))))
        i_d = 2e-6 * electrons / (1 + 0.5 * electrons**2)
        sweeps += sweeps_from({"v_g": v_g[::-1], "i_d": i_d[::-1]}, dose=dose, v_d=0.002, polarity="n", **header)
    return sweeps


@pytest.mark.parametrize("header", [{}, {"doping": 3e17}])
def test_planar_device_needs_only_its_eot(header):
    (result,) = fit(planar_series(eot="4 nm", **header))
    assert result.conditions["dose"] == 1e5
    assert charges(result) == pytest.approx([4e11, 5e11], rel=0.08)
    assert result["doping"].value == pytest.approx(3e17, rel=0.3)
    assert result["mobility"].value is None


def test_says_what_it_lacks():
    assert "eot" in fit(planar_series()).skipped[0].message
    assert "stress time or dose" in fit(planar_series(eot="4 nm")[:1]).skipped[0].message


def test_no_fresh_curve():
    stressed = [sweep for sweep in finfit.read(FIN) if sweep.conditions["stress_time"] in (10, 10000)]
    (result,) = fit(stressed)
    assert result.status == "rejected"
    assert "N_ox cannot be separated from the work function" in result.messages[0]
    (result,) = fit(stressed, reference="earliest")
    assert result.status == "warning"
    assert result["d_it"].value == pytest.approx(3e11 * (10000 ** (1 / 6) - 10 ** (1 / 6)), rel=0.05)


@pytest.mark.parametrize("start", [0.4, 0.6, 0.8])
def test_no_subthreshold_region(start):
    sweeps = [s.take(s.x <= -start) for s in finfit.read(FIN) if s.conditions["stress_time"] in (0, 1000)]
    (result,) = fit(sweeps)
    assert result["n_ox"].value is result["d_it"].value is None
    assert "N_ox cannot be separated from D_it" in result.messages[0]
    assert -0.13 < result["delta_v_th"].value < -0.05


def test_no_strong_inversion():
    (result,) = fit(s.take(s.x >= -0.35) for s in finfit.read(FIN) if s.conditions["stress_time"] in (0, 1000))
    assert result["n_ox"].value is None
    assert result["d_it"].value == pytest.approx(3e11 * 1000 ** (1 / 6), rel=0.05)


def test_times_in_folder_names_and_one_dead_curve(tmp_path, cli):
    fresh, *_, aged = finfit.read(FIN)
    noise = 1e-12 * np.random.default_rng(0).standard_normal(len(aged))
    for folder, i_d in (("fresh", fresh["i_d"]), ("1e4s", aged["i_d"]), ("2e4s", noise)):
        (tmp_path / folder).mkdir()
        header = "# polarity: p\n# v_d: -0.05\n# temperature: 398\n# eot: 1.8 nm\n# width: 15 nm\n# gates: 2\nVg,Id"
        np.savetxt(tmp_path / folder / "a.csv", np.c_[fresh.x, i_d], delimiter=",", header=header, comments="")
    good, dead = cli("fit", "trapped_charge", tmp_path, "--json").json["results"]
    assert (good["conditions"]["stress_time"], len(good["sources"]), dead["status"]) == (1e4, 2, "rejected")
    assert good["values"]["n_ox"]["value"] == pytest.approx(1.2e11 * 1e4**0.2, rel=0.03)


def test_first_result_shows_the_whole_series():
    first = finfit.fit("trapped_charge", FIN)[0]
    assert sum(trace.role == "fit" for trace in first.plots[0].traces) == 6
    assert [plot.y.name for plot in first.plots[1:4]] == ["delta_v_th", "n_ox", "d_it"]
    assert first["delta_v_th"].value == pytest.approx(first["delta_v_ox"].value + first["delta_v_it"].value)


def test_constraints_in_and_parameters_out():
    pair = [sweep for sweep in finfit.read(FIN) if sweep.conditions["stress_time"] in (0, 1000)]
    (tied,) = fit(pair, **{"n_ox.expr": "ratio*d_it", "ratio.start": 1, "theta": 0.3})
    assert tied["ratio"].value == pytest.approx(0.4 * 1000 ** (0.2 - 1 / 6), rel=0.03)
    assert (tied.params["n_ox"].expr, tied.params["theta"].vary) == ("ratio*d_it", False)
    (again,) = finfit.fit("trapped_charge", pair, tied.params, plots=False)
    assert charges(again) == pytest.approx(charges(tied), rel=1e-3)


def test_a_summary_has_the_most_stressed_curve():
    (row,) = json.loads(finfit.summary(FIN).to_json())["devices"]
    assert row["values"]["n_ox"]["value"] == pytest.approx(1.2e11 * 1e4**0.2, rel=0.03)
