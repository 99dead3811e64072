"""Eq. 1 to 3 of Rodrigues, Sonnenberg and Martino, for an n channel. Each gives NaN where it has no answer."""

import math
from dataclasses import dataclass

import numpy as np

from finfit import Array
from finfit_plugins.shared.constants import CHARGE, PER_CM2, PER_CM3, VACUUM_PERMITTIVITY, thermal_voltage


def oxide_thickness(c1: float, c3: float, area: float, eps_ox: float) -> float:
    return eps_ox * VACUUM_PERMITTIVITY * area / (c1 - c3) if c1 > c3 else math.nan


def fin_height(c1: float, c2: float, c3: float, area: float, eps_si: float) -> float:
    """The paper leaves out ε_Si."""
    return eps_si * VACUUM_PERMITTIVITY * area * (1 / (c2 - c3) - 1 / (c1 - c3)) if c1 > c2 > c3 else math.nan


@dataclass(frozen=True)
class DopingEquation:
    """`gate_offset` is the work function above the intrinsic level, and `bracket` is −1 for the negated form."""

    gate_offset: float
    oxide_charge: float
    eps_si: float
    eps_ox: float
    n_i: float
    temperature: float
    bracket: int = 1

    def solve(self, v_fb: float, eot: float, height: float) -> float:
        """The largest root, which is the one that the paper's iteration settles on."""
        c_ox, c_fin = self.eps_ox * VACUUM_PERMITTIVITY / eot, self.eps_si * VACUUM_PERMITTIVITY / height
        doping: Array = np.geomspace(1e14, 1e20, 3001)
        phi_f = thermal_voltage(self.temperature) * np.log(doping / self.n_i)
        volts = phi_f - self.gate_offset + CHARGE * PER_CM2 * self.oxide_charge / c_ox + 2 * phi_f * c_fin / c_ox + v_fb
        excess = self.bracket * volts * 2 * c_ox / (CHARGE * height * PER_CM3) - doping
        roots = np.flatnonzero((excess[:-1] > 0) & (excess[1:] <= 0))
        if not len(roots):
            return math.nan
        k = roots[-1]
        return float(doping[k] + (doping[k + 1] - doping[k]) * excess[k] / (excess[k] - excess[k + 1]))


def depletion_limit(doping: float, eps_si: float, n_i: float, temperature: float) -> float:
    """The thickest film that one gate depletes fully."""
    phi_f = thermal_voltage(temperature) * math.asinh(doping / (2 * n_i))
    return math.sqrt(4 * eps_si * VACUUM_PERMITTIVITY * phi_f / (CHARGE * doping * PER_CM3))
