"""The charge in a silicon body against its surface potential, from Poisson's equation with both carriers.

The body is p-type, with no field at `depth`: the centre of a fin, or the neutral bulk of a planar device.
Potentials count from midgap. Nothing here depends on the oxide or its traps, so one table serves a whole fit.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from finfit import Array
from finfit_plugins.shared.constants import CHARGE, PER_CM3, VACUUM_PERMITTIVITY, thermal_voltage

# In cm^-3. Its field would break any oxide down, so the table may end there.
_DENSEST = 1e23
# In kT/q: between solved surface potentials, and between the table's rows.
_SOLVED_STEP, _ROW_STEP = 0.4, 0.01
_NODES, _FIRST_CELL = 140, 1e-12


@dataclass(frozen=True, eq=False)
class SiliconBody:
    """Per area of one interface, in SI. `charge` is what the gate must balance, and `electrons` its mobile part.

    `by_potential` and `by_charge` are the integrals of `electrons` over `potential` and over `charge`.
    """

    potential: Array
    charge: Array
    log_electrons: Array
    log_by_potential: Array
    log_by_charge: Array


@lru_cache(maxsize=32)
def silicon_body(depth: float | None, doping: float, n_i: float, temperature: float, eps_si: float) -> SiliconBody:
    """Densities are in cm^-3, and a `depth` of None is a bulk."""
    from scipy.integrate import cumulative_trapezoid
    from scipy.interpolate import make_interp_spline

    v_t = thermal_voltage(temperature)
    reach = math.log(_DENSEST / n_i)
    curvature = CHARGE * PER_CM3 / (eps_si * VACUUM_PERMITTIVITY * v_t)
    depth = depth or (2 * math.sqrt(reach) + 6) / math.sqrt(curvature * max(doping, n_i))
    solved = np.linspace(-reach, reach, math.ceil(2 * reach / _SOLVED_STEP))
    total, electrons = _sheet_densities(solved, depth, doping, n_i, curvature)

    rows = np.linspace(-reach, reach, math.ceil(2 * reach / _ROW_STEP))
    charge = CHARGE * PER_CM3 * make_interp_spline(solved, total, k=5)(rows)
    log_electrons = make_interp_spline(solved, np.log(CHARGE * PER_CM3 * electrons), k=5)(rows)
    mobile = np.exp(log_electrons)
    by_potential = v_t * (mobile[0] + cumulative_trapezoid(mobile, rows, initial=0))
    by_charge = np.maximum(cumulative_trapezoid(mobile, charge, initial=0), 1e-300)
    return SiliconBody(v_t * rows, charge, log_electrons, np.log(by_potential), np.log(by_charge))


def _sheet_densities(surface: Array, depth: float, doping: float, n_i: float, curvature: float) -> tuple[Array, Array]:
    """∫(n − p + N)dx and ∫n dx for each surface potential, by Newton's method on all of them at once."""
    from scipy.linalg import solveh_banded

    x = np.geomspace(20 * _FIRST_CELL, depth + 20 * _FIRST_CELL, _NODES)
    cells = np.diff(x)
    volume = np.r_[cells, 0] / 2 + np.r_[0, cells] / 2
    coupling = 1 / (curvature * cells)
    inward = np.r_[coupling[1:], 0]
    bands = np.array([np.zeros(len(surface) * len(cells)), np.tile(-inward, len(surface))])
    u = np.full((len(surface), _NODES), -math.asinh(doping / (2 * n_i)))
    u[:, 0] = surface
    for _ in range(300):
        n, p = n_i * np.exp(u), n_i * np.exp(-u)
        flux = np.diff(u) * coupling
        imbalance = np.diff(flux, append=0.0) - ((n - p + doping) * volume)[:, 1:]
        bands[0] = (coupling + inward + ((n + p) * volume)[:, 1:]).ravel()
        step = solveh_banded(bands, imbalance.ravel(), lower=True, check_finite=False).reshape(imbalance.shape)
        if np.abs(step).max() < 1e-7:
            break
        u[:, 1:] += np.sign(step) * np.log1p(np.abs(step))
    return (n - p + doping) @ volume, n @ volume
