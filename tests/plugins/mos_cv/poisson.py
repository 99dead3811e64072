"""Capacitors from a finite-difference solve of Poisson's equation, which shares nothing with the method's model."""

import numpy as np
from scipy.linalg import solveh_banded

import finfit

Q, V_T, EPS_SI, EPS_OX, N_I, AREA = 1.602177e-19, 0.025852, 11.7 * 8.854188e-12, 3.9 * 8.854188e-12, 1e16, 1e-8


def solve(bias, eot, doping, d_it=0.0, response="high"):
    """For a p substrate at `bias` beyond flat band: C, the surface potential and the electrons' charge, per area.

    At `high` frequency the electrons' total is frozen, and with `frozen` each node's own; `channel` counts only them.
    """
    acceptors, c_ox, c_it = 1e6 * doping, EPS_OX / eot, 1e4 * Q * d_it
    debye = np.sqrt(EPS_SI * V_T / (Q * acceptors))
    reach = np.sqrt(2 * max(bias.max(), 1) / V_T) if response == "deep" else 10
    depth = np.append(0, np.geomspace(4e-12, (reach + 8) * debye, 260))
    if response == "deep":
        depth = np.append(depth[depth < 3 * debye], np.arange(3.2, reach + 8, 0.2) * debye)
    steps = np.diff(depth)
    links, cells = EPS_SI / steps, Q / V_T * (np.append(steps, 0) + np.append(0, steps)) / 2
    minority = 0.0 if response == "deep" else N_I**2 / acceptors
    stiffness = np.append(links, 0) + np.append(c_ox + c_it, links)

    def linear(diagonal, source):
        bands = [diagonal.ravel(), np.tile(np.append(-links, 0), len(bias))]
        return solveh_banded(bands, source.ravel(), lower=True, check_finite=False).reshape(source.shape)

    u = np.zeros((len(bias), len(depth)))
    for _ in range(2000):
        holes, electrons = cells * acceptors * np.exp(-u), cells * minority * np.exp(np.minimum(u, 200))
        imbalance = holes - electrons - cells * (acceptors - minority)
        imbalance += np.diff(links * np.diff(u), prepend=0, append=0)
        imbalance[:, 0] += c_ox * (bias / V_T - u[:, 0]) - c_it * u[:, 0]
        step = linear(stiffness + holes + electrons, imbalance)
        u += np.sign(step) * np.log1p(np.abs(step))
        if np.abs(step).max() < 1e-7:
            break
    drive = np.zeros(u.shape)
    drive[:, 0] = c_ox
    diagonal = stiffness + holes + (response != "frozen") * electrons
    diagonal[:, 0] -= (response != "low") * c_it
    signal = linear(diagonal, drive)
    if response == "high":
        follows = linear(diagonal, electrons)
        signal += follows * ((electrons * signal).sum(axis=1) / (electrons * (1 - follows)).sum(axis=1))[:, None]
    c = (electrons * signal).sum(axis=1) if response == "channel" else c_ox * (1 - signal[:, 0])
    return c, V_T * u[:, 0], V_T * electrons.sum(axis=1)


def sweep_of(v_g, c, conditions=None, **facts):
    return finfit.Sweep({"v_g": v_g, "c": c}, "v_g", conditions or {}, finfit.Device(**{"area": AREA, **facts}))


def random_capacitor(seed):
    """A sweep and its truth: either type, 1.5 to 200 nm, 1e14 to 1e18 cm⁻³, traps, stray, noise and one bad point."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    sign, eot, doping, v_fb = rng.choice([1, -1]), between(1.5e-9, 2e-7), between(1e14, 1e18), rng.uniform(-2, 1)
    d_it, c_ox = between(1e10, 1e12), EPS_OX / eot
    bending = 2 * V_T * np.log(doping / 1e10)
    threshold = bending * (1 + 1e4 * Q * d_it / c_ox) + np.sqrt(2e6 * Q * EPS_SI * doping * bending) / c_ox
    beyond = 1 + rng.uniform(0.5e8, 3e8) * eot
    bias = np.linspace(-beyond - 0.3 * threshold, 1.2 * threshold + beyond / 2, rng.integers(81, 242))
    response = rng.choice(["high", "frozen", "low", "deep"], p=[0.4, 0.3, 0.2, 0.1])
    c = AREA * (solve(bias, eot, doping, d_it, response)[0] + rng.uniform(0, 0.08) * c_ox)
    c += between(2e-4, 5e-3) * rng.standard_normal(len(c)) * (c if rng.random() < 0.7 else c.min())
    c[rng.integers(len(c))] *= rng.choice([0.5, 0.8, 1.2, 1.6])
    order = rng.choice([1, -1])
    truth = {"p_type": sign > 0, "eot": eot, "doping": doping, "v_fb": v_fb, "response": response, "d_it": d_it}
    return sweep_of((v_fb + sign * bias)[::order], c[::order]), truth
