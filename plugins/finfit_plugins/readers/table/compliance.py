"""Finds the points at a current limit that the file does not state."""

import math
from collections.abc import Sequence

import numpy as np

import finfit
from finfit_plugins.readers.table.cells import IN_COMPLIANCE

_USUAL_LIMITS = (1.0, 1.05, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0)
_FLAT = 5e-4


def without_clipped_points(sweeps: Sequence[finfit.Sweep]) -> list[finfit.Sweep]:
    """A transistor's current depends on its gate. One round, highest value at several gate voltages is a limit."""
    curves = [sweep for sweep in sweeps if "i_d" in sweep.data and "v_g" in sweep]
    top = max((float(np.fmax.reduce(np.abs(curve["i_d"]))) for curve in curves), default=0.0)
    digits = top / 10 ** math.floor(math.log10(top)) if 1e-15 < top < math.inf else 0.0
    if all(abs(digits / limit - 1) > 2 * _FLAT for limit in _USUAL_LIMITS):
        return list(sweeps)
    flat = {id(curve): np.abs(curve["i_d"]) >= top * (1 - _FLAT) for curve in curves}
    gates = np.concatenate([curve["v_g"][flat[id(curve)]] for curve in curves])
    reached = any((np.abs(curve["i_d"]) < 0.9 * top).any() for curve in curves)
    if len(gates) < 4 or np.ptp(gates) < 0.02 or not reached:
        return list(sweeps)
    return [sweep.leave_out(flat[id(sweep)], IN_COMPLIANCE) if id(sweep) in flat else sweep for sweep in sweeps]
