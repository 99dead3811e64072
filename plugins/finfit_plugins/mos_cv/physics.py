"""The exact charge of a uniformly doped semiconductor under an oxide, and the capacitance that follows.

Written for a p substrate. `u` is the band bending in kT/q, and rises from accumulation towards inversion.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from finfit import Array
from finfit_plugins.shared.capacitor.cv_curve import running_integral
from finfit_plugins.shared.constants import CHARGE, PER_CM2, PER_CM3, VACUUM_PERMITTIVITY

Values = Mapping[str, float]

_STEP, _REACH = 0.06, 28
# The depths of the gate's depletion and of the quantum layer are quoted at this charge, 1e13 per cm².
_QUOTED_AT = CHARGE * 1e13 * PER_CM2
# Below this share of it, the thermal wavelength limits the layer's depth, and the field no longer does.
_THERMAL_SHARE = 0.1


@dataclass(frozen=True)
class Capacitor:
    """What is not fitted. `sign` is 1 for a p substrate and −1 for an n one, and permittivities are relative.

    `response` says what follows the signal: at `high` frequency only the majority carriers, at `low` frequency the
    inversion layer and the traps too, and in a `transistor` the inversion layer but not the traps. In `deep`
    depletion there is no inversion layer. A `channel` curve counts the inversion layer's charge alone.
    """

    sign: int
    response: str
    v_t: float
    n_i: float
    eps_si: float
    eps_ox: float

    def fermi(self, doping: float) -> float:
        """The bulk's Fermi potential in kT/q."""
        return math.asinh(doping / (2 * self.n_i))

    def c_ox(self, values: Values) -> float:
        return self.eps_ox * VACUUM_PERMITTIVITY * values["area"] / values["eot"]

    def capacitance(self, v_g: Array, values: Values) -> Array:
        _, v, c = self.table(values)
        return np.interp(self.sign * (v_g - values["v_fb"]), v, c)

    def bending(self, v_g: Array, values: Values) -> Array:
        u, v, _ = self.table(values)
        return np.interp(self.sign * (v_g - values["v_fb"]), v, u)

    def gate_voltage(self, bending: float, values: Values) -> float:
        u, v, _ = self.table(values)
        return values["v_fb"] + self.sign * float(np.interp(bending, u, v))

    def threshold(self, values: Values) -> float:
        return self.gate_voltage(2 * self.fermi(values["doping"]), values)

    def depletion_width(self, doping: float) -> float:
        """At threshold, in the depletion approximation."""
        return math.sqrt(
            4 * self.eps_si * VACUUM_PERMITTIVITY * self.v_t * self.fermi(doping) / (CHARGE * PER_CM3 * doping)
        )

    def table(self, values: Values) -> tuple[Array, Array, Array]:
        """Band bending, the gate voltage beyond flat band, and the capacitance."""
        eps, fermi = self.eps_si * VACUUM_PERMITTIVITY, self.fermi(values["doping"])
        c_ox = self.eps_ox * VACUUM_PERMITTIVITY / values["eot"]
        c_debye = math.sqrt(eps * CHARGE * PER_CM3 * self.n_i * math.exp(fermi) / self.v_t)
        u, field, slope, other = _semiconductor(fermi, self.response)
        charge, c_it = c_debye * self.v_t * field, max(CHARGE * PER_CM2 * values["d_it_stretch"], -0.95 * c_ox)
        v = self.v_t * (1 + c_it / c_ox) * u + charge / c_ox
        if self.response == "high" and values["sag"]:
            slope = slope / (1 + values["sag"] * (slope / other - 1))
        if self.response == "deep" and values["generation"]:
            v = v + values["generation"] * np.maximum(v - np.interp(2 * fermi + 3, u, v), 0)
        c_s = c_debye * slope + (c_it if self.response == "low" else 0.0)
        elastance = 1 / c_ox + 1 / np.maximum(c_s, 0.05 * c_debye * slope)
        for side, name in ((-1, "gate_depletion_acc"), (1, "gate_depletion_inv")):
            if values[name]:
                gate = values[name] / (eps * _QUOTED_AT) * np.maximum(side * charge, 0)
                v, elastance = v + gate * charge / 2, elastance + gate
        if values["quantum_depth"]:
            majority = 1 / (1 + np.exp(np.minimum(u, 50)))
            minority = (self.response != "deep") / (1 + np.exp(np.clip(2 * fermi - u, -50, 50)))
            depth = values["quantum_depth"] / eps / np.cbrt(np.abs(charge) / _QUOTED_AT + _THERMAL_SHARE)
            drop = running_integral((majority + minority) * depth, charge)
            v = v + drop - np.interp(0.0, u, drop)
            elastance = elastance + depth * (majority + (self.response != "high") * minority)
        c = values["area"] / elastance
        return u, v, values["c_stray"] + (c * other if self.response == "channel" else c)


@lru_cache(maxsize=16)
def _grid(top: int | None) -> tuple[Array, Array, Array, Array, Array]:
    """u, then the holes' and the electrons' parts of half the squared field, each with its derivative."""
    u = (np.arange(-_REACH // _STEP, (top or 10) // _STEP) + 0.5) * _STEP
    if top is None:
        u = np.append(u, np.geomspace(10.1, 1e6, 700))
    rise = np.expm1(np.minimum(u, 600))
    return u, np.expm1(-u) + u, -np.expm1(-u), rise - u, rise


@lru_cache(maxsize=8)
def _semiconductor(fermi: float, response: str) -> tuple[Array, Array, Array, Array]:
    """u, the field and its response to the signal, both in Debye units, and one more array.

    At high frequency that is the response without an inversion layer, and otherwise the layer's share of it.
    """
    u, holes, d_holes, electrons, d_electrons = _grid(None if response == "deep" else int(2 * fermi) + _REACH)
    ratio = 0.0 if response == "deep" else math.exp(-2 * fermi)
    electrons, d_electrons = ratio * electrons, ratio * d_electrons
    field = np.sign(u) * np.sqrt(2 * (holes + electrons))
    depleted = np.abs(d_holes) / np.sqrt(2 * holes)
    if response != "high":
        slope = (d_holes + d_electrons) / field
        return u, field, slope, 1 - depleted / slope
    # The layer's charge is frozen, but it still shifts within the layer as the field changes.
    shift = running_integral(np.where(u > 0, electrons * d_holes / (field * field * field), 0.0), u)
    follows = np.where(u > 0, shift / (shift + electrons / np.abs(field) + 1e-300), 0.0)
    return u, field, (d_holes + d_electrons * follows) / field, depleted
