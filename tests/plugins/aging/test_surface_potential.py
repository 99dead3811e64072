import numpy as np
import pytest
from scipy.integrate import solve_bvp

import finfit
from finfit_plugins.shared.transistor.trap_stack import trap_stack

Q, EPS_0, K = 1.602176634e-19, 8.8541878e-12, 1.380649e-23
FACTS = {"temperature": 300.0, "n_i": 1e10, "eps_si": 11.7, "eps_ox": 3.9, "work_function": 4.5, "gates": 2}


def poisson(gate_voltages, depth, doping, eot, n_ox, d_it):
    """ψ_s by collocation with the gate as the boundary condition, each solve starting from the one before."""
    v_t, c_ox = K * 300 / Q, 3.9 * EPS_0 / eot
    curvature = Q * 1e6 * depth**2 / (11.7 * EPS_0 * v_t)
    x = np.r_[0, np.geomspace(1e-5, 1, 150)]
    y = np.array([np.full(len(x), -np.arcsinh(doping / 2e10)), 0 * x])
    for v_g in gate_voltages:

        def ends(surface, centre, v_g=v_g):
            psi = surface[0] * v_t
            oxide = -11.7 * EPS_0 * surface[1] * v_t / depth / c_ox
            return np.array([v_g - (4.5 - 4.61) + Q * 1e4 / c_ox * (n_ox - d_it * psi) - psi - oxide, centre[1]])

        def slopes(x, y):
            return np.array([y[1], curvature * (2e10 * np.sinh(np.clip(y[0], -60, 60)) + doping)])

        solved = solve_bvp(slopes, ends, x, y, tol=1e-3, max_nodes=20000)
        assert solved.success
        y = solved.sol(x)
        yield y[0, 0] * v_t


@pytest.mark.parametrize(
    ("body", "width", "doping", "eot"),
    [
        ("fin", 20e-9, 1e15, 1.5e-9),
        ("fin", 10e-9, 1e16, 1e-9),
        ("fin", 40e-9, 1e17, 5e-9),
        ("fin", 20e-9, 1e18, 1.5e-9),
        ("fin", 80e-9, 1e18, 3e-9),
        ("planar", 1e-6, 1e17, 4e-9),
    ],
)
def test_surface_potential_matches_poisson(body, width, doping, eot):
    charges = {"n_ox": 3e11, "d_it": 1e12}
    stack = trap_stack({**FACTS, **charges, "body": body, "width": width, "doping": doping, "eot": eot})
    flat_band = np.interp(-0.02585 * np.log(doping / 1e10), stack.body.potential, stack.gate_voltages())
    depth = width / 2 if body == "fin" else 400e-9
    for v_g in (flat_band - np.arange(0, 1.3, 0.1), flat_band + np.arange(0, 3, 0.1)):
        reference = list(poisson(v_g, depth, doping, eot, **charges))
        assert np.abs(stack.surface_potential(v_g) - reference).max() < 3e-4


@pytest.mark.parametrize("polarity", "np")
def test_positive_oxide_charge_shifts_both_polarities_negative(polarity):
    result = finfit.predict("trapped_charge", {"polarity": polarity, "n_ox": 1e12, "d_it": 0})[0]
    assert result["delta_v_th"].value == pytest.approx(-Q * 1e16 * 1.5e-9 / (3.9 * EPS_0), rel=1e-4)
    assert result["delta_v_it"].value == pytest.approx(0, abs=1e-6)


def test_threshold_is_where_efficiency_falls_fastest():
    v_g = np.arange(0.1, 0.8, 0.01)
    result = finfit.predict("trapped_charge", {"v_d": 0.02}, {"v_g": v_g})[0]
    fall = -np.diff(np.log(result.curves[0]["i_d"]), 2)
    assert result["v_th"].value == pytest.approx(v_g[1:-1][fall.argmax()] - 0.01, abs=0.015)
