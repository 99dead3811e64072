"""The drain current, in closed form. Arguments broadcast, so one call can try many parameter sets."""

import math
from typing import Any

import numpy as np

from finfit import Array
from finfit_plugins.shared.constants import thermal_voltage

# In weak inversion the current saturates within a few kT/q, whatever the charge.
_WEAK_SATURATION = 4.0


def charge(potential: Array) -> Array:
    """The normalised inversion charge q of 2q + ln q = potential, by Winitzki's form of Lambert's W (within 2 %)."""
    soft = np.logaddexp(0, potential + math.log(2))
    return soft / 2 * (1 - np.log1p(soft) / (2 + soft))


def drain_current(
    v_g: Array,
    v_d: Array,
    v_th: Any,
    n: Any,
    n_ratio: Any,
    i_spec: Any,
    dibl: Any,
    theta: Any,
    theta_2: Any,
    lambda_c: Any,
    clm: Any,
    knee: Any,
    temperature: Any,
) -> Array:
    u_t = thermal_voltage(temperature)
    # With V_D < 0 the drain is the source.
    v_gs, v_ds = v_g - np.minimum(v_d, 0), np.abs(v_d)
    overdrive = (v_gs - v_th + 1e-3 * dibl * v_ds) / (n * u_t)
    pinch_off = overdrive + 2 * (n_ratio - 1) * np.logaddexp(0, overdrive / 2)
    q_s = charge(pinch_off)
    saturation = 4 * q_s / (1 + np.sqrt(1 + 2 * lambda_c * q_s)) + _WEAK_SATURATION
    drain = v_ds / u_t
    drop = drain / (1 + (drain / saturation) ** knee) ** (1 / knee)
    q_d = charge(pinch_off - drop)
    total, difference = q_s + q_d, q_s - q_d
    field = n / n_ratio * u_t * total
    slowing = 1 + (theta + theta_2 * field) * field + lambda_c * difference
    shortening = 1 + clm * np.log1p((drain - drop) / saturation)
    return np.sign(v_d) * i_spec * difference * (total + 1) * shortening / slowing
