"""Constants in SI, and the material settings that methods share."""

import math
from collections.abc import Mapping
from typing import Any

import finfit

CHARGE = 1.602176634e-19
BOLTZMANN = 1.380649e-23
VACUUM_PERMITTIVITY = 8.8541878188e-12
ROOM_TEMPERATURE = 300.0
PER_CM2 = 1e4
PER_CM3 = 1e6

EPS_SI = finfit.Setting("eps_si", "", "Semiconductor permittivity ε_Si", default=11.7, min=1, about="Relative.")
EPS_OX = finfit.Setting("eps_ox", "", "Oxide permittivity ε_ox", default=3.9, min=1, about="Relative; defines the EOT.")
N_I = finfit.Setting(
    "n_i",
    "cm^-3",
    "Intrinsic density n_i",
    min=1e-60,
    log=True,
    about="At the measurement's temperature. By default silicon's, which is 1e10 cm⁻³ at 300 K.",
)
EOT = finfit.Setting("eot", "m", "Equivalent oxide thickness", min=1e-10, max=1e-5, about="Of the gate dielectric.")


def thermal_voltage(temperature: float) -> float:
    return BOLTZMANN * temperature / CHARGE


def silicon_band_gap(temperature: float) -> float:
    """In eV, by Varshni's form."""
    return 1.17 - 4.73e-4 * temperature**2 / (temperature + 636)


def intrinsic_density(settings: Mapping[str, Any], temperature: float) -> float:
    """In cm^-3: the `n_i` setting, or else silicon's scaled from 1e10 at 300 K."""
    if settings.get("n_i") is not None:
        return float(settings["n_i"])
    at_room, here = (silicon_band_gap(t) / (2 * thermal_voltage(t)) for t in (ROOM_TEMPERATURE, temperature))
    return 1e10 * (temperature / ROOM_TEMPERATURE) ** 1.5 * math.exp(at_room - here)


def oxide_capacitance(eot: float, eps_ox: float) -> float:
    """In F/m²."""
    return eps_ox * VACUUM_PERMITTIVITY / eot
