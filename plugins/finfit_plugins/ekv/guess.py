"""Start values for any size of device and any scale of voltage."""

import numpy as np

from finfit import Array
from finfit_plugins.ekv.equations import drain_current

_MOST_POINTS = 16
# The grid, as shares of the range of each.
_THRESHOLDS, _SLOPES = (axis.reshape(-1, 1) for axis in np.meshgrid(np.linspace(0, 1, 19), np.linspace(0, 1, 4)))


def start_values(v_g: Array, v_d: Array, i_d: Array, temperature: float) -> dict[str, float]:
    """The best of a grid of thresholds and slope factors, on a log scale. The current's size enters linearly."""
    forward = i_d * np.sign(v_d)
    usable = np.flatnonzero((forward > 5 * max(-forward.min(), 0.0)) & (v_d != 0))
    if not len(usable):
        return {}
    usable = usable[np.argsort(forward[usable])]
    points = usable[np.linspace(0, len(usable) - 1, min(len(usable), _MOST_POINTS)).astype(int)]
    v_g, v_d, forward = v_g[points], v_d[points], forward[points]
    span = max(float(np.ptp(v_g)), 0.5)
    shape = {
        "n_ratio": 1.0,
        "dibl": 10.0 / span,
        "theta": 0.3 / span,
        "theta_2": 0.05 / span**2,
        "lambda_c": 0.01 / span,
        "clm": 0.05,
        "knee": 4.0,
    }
    lowest = v_g.min() - span / 2
    v_th, n = lowest + (v_g.max() - lowest) * _THRESHOLDS, 1.1 * (4 * max(span, 1.0) / 1.1) ** _SLOPES
    unit = np.abs(drain_current(v_g, v_d, v_th=v_th, n=n, i_spec=1.0, temperature=temperature, **shape))
    ratios = np.log(forward / np.maximum(unit, 1e-250))
    best = int(ratios.var(axis=1).argmin())
    return {"v_th": float(v_th[best, 0]), "n": float(n[best, 0]), "i_spec": float(np.exp(ratios[best].mean())), **shape}
