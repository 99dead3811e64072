import numpy as np
import pytest
from scipy.linalg import solve_banded
from scipy.optimize import brentq

import finfit
from finfit_plugins.aging.bti import pulses


def reaction_diffusion(duty, cycles, order):
    """dN/dt = k_f·on − k_r·N·C(0)^(1/order) with hydrogen diffusing on a mesh, by implicit steps. The period is 1."""
    x = np.r_[0, np.geomspace(1e-4, 8 * np.sqrt(cycles), 70)]
    coupling, volume = 1 / np.diff(x), np.gradient(x) * np.r_[0.5, np.ones(69), 0.5]
    edge = np.linspace(0, 1, 25)[1:] ** 2.5
    times = (np.arange(cycles)[:, None] + np.r_[duty * edge, duty + (1 - duty) * edge[: 24 * (duty < 1)]]).ravel()
    hydrogen, traps, rate = np.zeros(len(x)), [0.0], 1e5
    for start, step in zip(np.r_[0, times], np.diff(times, prepend=0), strict=False):
        on = (start + step / 2) % 1 < duty
        bands = np.array(
            [np.r_[0, -coupling], volume / step + np.r_[0, coupling] + np.r_[coupling, 0], np.r_[-coupling, 0]]
        )
        free, per_flux = solve_banded((1, 1), bands, np.c_[volume * hydrogen / step, np.eye(len(x))[0]]).T

        def excess(root, free=free, per_flux=per_flux, step=step, on=on):
            flux = (root**order - free[0]) / per_flux[0]
            return flux - rate * (on - (traps[-1] + flux * step) * root)

        flux = (brentq(excess, 0, 1e4, xtol=1e-14) ** order - free[0]) / per_flux[0]
        hydrogen = free + flux * per_flux
        traps.append(traps[-1] + flux * step)
    return times, np.array(traps[1:])


def gaps(duty, order, cycles=30):
    """Relative to the direct solve, with A taken from that solve's static stress."""
    n = 1 / (2 + 2 * order)
    a = reaction_diffusion(1.0, 10, order)[1][-1] / 10**n
    times, traps = reaction_diffusion(duty, cycles, order)
    return (a * pulses.time_law(times, n, 1.0, duty) / traps - 1).reshape(cycles, 48)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("duty", [0.25, 0.5, 0.75])
def test_matches_a_direct_solve(duty, order):
    # The direct solve's own first steps, in the first 0.6 % of the first pulse, are too coarse.
    assert np.abs(gaps(duty, order).ravel()[3:]).max() < 0.1


@pytest.mark.parametrize("period", [1e-9, 200.0])
def test_ten_years_tend_to_the_long_run_limit(period):
    time = 10 * pulses.YEAR
    for law in (pulses.time_law, pulses.envelope):
        assert law(time, 1 / 6, period, 0.3) == pytest.approx(0.3 ** (1 / 3) * time ** (1 / 6), rel=2e-3)


def test_time_to_reach_inverts_the_envelope():
    for time in (30.0, 5e3, 1e9):
        level = float(pulses.envelope(time, 0.2, 200, 0.25))
        assert pulses.time_to_reach(level, 0.2, 200, 0.25) == pytest.approx(time, rel=0.01)


def test_prediction_needs_no_data(cli):
    pulsed, static = (
        cli("predict", "bti", "--set", "period=200s", "--set", f"duty={duty}", "--json").json["results"][0]["values"]
        for duty in (0.5, 1)
    )
    assert pulsed["d_it_10y"]["value"] / static["d_it_10y"]["value"] == pytest.approx(0.5 ** (1 / 3), rel=1e-3)
    assert pulsed["lifetime"]["value"] / static["lifetime"]["value"] == pytest.approx(4, rel=0.15)


def test_preset_redraws_the_papers_figure():
    high, low = finfit.predict("bti", preset="pulsed_stress")[0].curves
    assert (high["delta_i_on"][1:] > low["delta_i_on"][1:]).all()
    at = np.interp([100, 200, 300], high.x, high["delta_i_on"])
    assert at[1] < 0.5 * at[0] < 0.5 * at[2]
