"""A 2-D nonlinear Poisson solve of an n double-gate fin with trapped charge: a check that shares no code with finfit.

The drain bias is small, so electrons and traps are in equilibrium at V_D/2, and the slices of the channel are
resistors in series. Lengths are in nm and densities per cm² or cm³.
"""

from functools import cache

import numpy as np
from scipy.linalg import solveh_banded

Q, K, EPS_0, EPS_SI, EPS_OX = 1.602176634e-19, 8.617333e-5, 8.8541878e-12, 11.7, 3.9
V_G, V_D = np.linspace(-0.1, 1.1, 49), 0.002
_ACROSS, _ALONG = 14, 24


def _intrinsic(kelvin):
    gap = 1.17 - 4.73e-4 * kelvin**2 / (kelvin + 636)
    return kelvin**1.5 * np.exp(-gap / (2 * K * kelvin))


@cache
def drain_current(length, width, eot, kelvin, n_ox=0.0, d_it=0.0):
    """At V_G, of a fin 40 nm tall with a midgap gate, between source and drain planes of 1e20 cm^-3."""
    v_t, n_i = K * kelvin, 1e10 * _intrinsic(kelvin) / _intrinsic(300.0)
    # A quarter of the fin: from a wall to its centre, and from the source to mid-channel.
    x, y = width / 2 * np.linspace(0, 1, _ACROSS) ** 2.5, length / 2 * np.linspace(0, 1, _ALONG + 1) ** 1.5
    wide, long = (np.convolve(np.diff(axis), [0.5, 0.5]) for axis in (x, y))
    long = long[1:]
    across, along = EPS_SI * long[:, None] / np.diff(x), EPS_SI * wide / np.diff(y)[:, None]
    per_area, per_volume = Q * 1e-5 / EPS_0, Q * 1e-12 / EPS_0 * np.outer(long, wide)
    wall = long * (EPS_OX / eot + per_area * d_it)
    diagonal = along + np.pad(along[1:], ((0, 1), (0, 0)))
    diagonal += np.pad(across, ((0, 0), (0, 1))) + np.pad(across, ((0, 0), (1, 0)))
    diagonal[:, 0] += wall
    bands = np.zeros((_ACROSS + 1, diagonal.size))
    bands[1], bands[-1, :-_ACROSS] = -np.pad(across, ((0, 0), (0, 1))).ravel(), -along[1:].ravel()
    psi, currents = np.zeros(diagonal.shape), []
    for v_g in V_G:
        load = np.zeros(psi.shape)
        load[0] = along[0] * v_t * np.log(1e20 / n_i)
        load[:, 0] += long * (EPS_OX / eot * (v_g - V_D / 2) + per_area * n_ox)
        for _ in range(100):
            electrons = n_i * np.exp(psi / v_t)
            bands[0] = (diagonal + per_volume * electrons / v_t).ravel()
            linear = load - per_volume * (electrons * (1 - psi / v_t) + 1e15)
            step = solveh_banded(bands, linear.ravel(), lower=True).reshape(psi.shape) - psi
            psi = psi + np.minimum(step, 2 * v_t)
            if np.abs(step).max() < 1e-7:
                break
        per_length = 2 * Q * n_i * np.exp(psi / v_t) @ wide * 40 * 1e-14
        currents.append(200 * V_D / (2e-7 * long @ (1 / per_length)))
    return np.array(currents)
