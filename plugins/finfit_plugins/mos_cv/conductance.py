"""Interface traps by the conductance method of Nicollian and Goetzberger."""

from dataclasses import dataclass

import numpy as np

from finfit import Array
from finfit_plugins.shared.capacitor.admittance import Admittance

LEAST_FREQUENCIES = 4
# G_p/ω of a continuum of traps peaks at this share of their capacitance.
_PEAK_SHARE = 0.402
_LEAST_LOSS = 2e-3


@dataclass(frozen=True)
class TrapPeaks:
    """At each bias whose peak lies within the band: G_p/ω against frequency, and the traps' capacitance q·D_it·A."""

    v_g: Array
    loss: Array
    capacitance: Array


def trap_peaks(data: Admittance, r_s: float, c_ox: float, c_parasitic: float, depleted: Array) -> TrapPeaks:
    inner = data.without_series(r_s) - 1j * data.omega * c_parasitic
    loss = (1 / (1 / inner - 1 / (1j * data.omega * c_ox))).real / data.omega
    rows, heights = [], []
    for k in np.flatnonzero(depleted):
        known = np.isfinite(loss[k])
        y, x = loss[k, known], np.log(data.frequency[known])
        if len(y) < LEAST_FREQUENCIES:
            continue
        j = int(y.argmax())
        resolved = (inner[k].real / np.abs(inner[k]))[known][j] > _LEAST_LOSS
        # A peak of traps is decades wide, so a point far above its neighbours is noise.
        if not (
            resolved and 0 < j < len(y) - 1 and max(y[0], y[-1]) < 0.9 * y[j] and min(y[j - 1], y[j + 1]) > 0.1 * y[j]
        ):
            continue
        curvature, slope, level = np.polyfit(x[j - 1 : j + 2] - x[j], np.log(y[j - 1 : j + 2]), 2)
        rows.append(k)
        heights.append(np.exp(level - slope**2 / (4 * curvature)))
    return TrapPeaks(data.v_g[rows], loss[rows], np.array(heights) / _PEAK_SHARE)
