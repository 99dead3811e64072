"""Eq. 4 and 5 of Yang and Chi: the doping of a fin that is just fully depleted, and its inversion layer."""

import math

import finfit
from finfit_plugins.shared.constants import CHARGE, PER_CM3, VACUUM_PERMITTIVITY, thermal_voltage

_CAVEAT = "an estimate for a fin just fully depleted with no drop over the oxide, not a measurement"

OUTPUTS = (
    finfit.Quantity("doping", "cm^-3", "Doping estimate", log=True, about=f"From the fin's width alone: {_CAVEAT}."),
    finfit.Quantity("phi_f", "V", "Fermi potential φ_F", about="Of the doping estimate."),
    finfit.Quantity("inversion_layer", "m", "Inversion layer estimate", about="(W/2)(1 − √(φ_F/V_G))."),
)


def estimate_fin(width: float, v_g: float, eps_si: float, n_i: float, temperature: float) -> dict[str, finfit.Value]:
    half_width = width / 2
    doping = 2 * eps_si * VACUUM_PERMITTIVITY * v_g / (CHARGE * half_width**2) / PER_CM3
    phi_f = thermal_voltage(temperature) * math.log(doping / n_i)
    layer = finfit.Value(None, note="the gate voltage does not invert a fin of this doping")
    if 0 < phi_f < v_g:
        layer = finfit.Value(half_width * (1 - math.sqrt(phi_f / v_g)), note=_CAVEAT)
    return {
        "doping": finfit.Value(doping, note=_CAVEAT),
        "phi_f": finfit.Value(phi_f, note=_CAVEAT),
        "inversion_layer": layer,
    }
