"""The bend of a transfer curve from weak to strong inversion, as a function with few enough parameters
to be differentiated twice on noisy points 50 mV apart.

ln I_D = a + b·ln s + c·s + d·ln(1 + s), with s = ln(1 + exp((V_G − centre)/width)).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

import finfit
from finfit import Array
from finfit_plugins.shared.numerics.ranks import quantile

# The points' weights fall off as a Gaussian this many scales wide. It does not depend on the noise,
# so neither does the mean of what is read from the fit.
_REACH = 4.0


@dataclass(frozen=True)
class Knee:
    """`scale` is the least gate voltage that raises the current e-fold. `weights` are the fit's."""

    centre: float
    width: float
    scale: float
    coefficients: Array
    weights: Array

    def log_current(self, v_g: Array) -> Array:
        return _terms(v_g, self.centre, self.width) @ self.coefficients

    def sensitivities(self, v_g: Array) -> Array:
        """The derivatives of ln I_D by the six parameters, each in a column."""
        step = 1e-4 * self.width
        terms = _terms(v_g, self.centre, self.width)
        moved = (_terms(v_g, self.centre + step, self.width), _terms(v_g, self.centre, self.width + step))
        return np.column_stack([terms, *((other - terms) @ self.coefficients * 1e4 for other in moved)])


def rough_knee(v_g: Array, log_current: Array) -> tuple[float, float]:
    """Where the exponential rise ends, and its voltage per e-fold, with no fit."""
    climbing = np.maximum.accumulate(log_current)
    span = min(2.0, np.ptp(climbing) / 3)
    lows = np.linspace(climbing[0], climbing[-1] - span, 200)
    per_fold = (np.interp(lows + span, climbing, v_g) - np.interp(lows, climbing, v_g)) / span
    # Not the very least, which noise would choose.
    scale = max(quantile(per_fold, 0.15), 1e-3 * np.ptp(v_g))
    last_steep = np.flatnonzero(per_fold <= scale / 0.72)[-1]
    return float(np.interp(lows[last_steep] + span / 2, climbing, v_g)), scale


def fit_knee(v_g: Array, log_current: Array, floor_share: Array, step: float) -> Knee:
    start, scale = rough_knee(v_g, log_current)
    reach = max(_REACH * scale, 2.5 * step)
    weights = np.exp(-(((v_g - start - scale) / reach) ** 2) / 4) / np.hypot(1, floor_share / 0.01)
    weighted = (log_current - log_current.mean()) * weights

    def solve(values: Mapping[str, float]) -> tuple[Array, Array]:
        terms = _terms(v_g, values["centre"], values["width"]) * weights[:, None]
        coefficients = np.linalg.lstsq(terms, weighted, rcond=None)[0]
        return terms @ coefficients, coefficients

    parameters = [
        finfit.Parameter("centre", default=start, min=start - 5 * scale, max=start + 5 * scale, typical=scale),
        finfit.Parameter("width", default=1.5 * scale, min=0.5 * scale, max=5 * scale, typical=scale),
    ]
    values = finfit.least_squares(lambda trial: solve(trial)[0], weighted, parameters, max_evaluations=60).values
    coefficients = solve(values)[1] + [log_current.mean(), 0, 0, 0]
    return Knee(values["centre"], values["width"], scale, coefficients, weights)


def stretch(v_g: Array, centre: float, width: float) -> tuple[Array, Array]:
    """ln s and its derivative by V_G."""
    x = (v_g - centre) / width
    held = np.maximum(x, -30)
    soft = np.logaddexp(0, held)
    return np.log(soft) + x - held, np.exp(held - soft) / soft / width


def _terms(v_g: Array, centre: float, width: float) -> Array:
    log_soft = stretch(v_g, centre, width)[0]
    soft = np.exp(log_soft)
    return np.column_stack([np.ones(len(v_g)), log_soft, soft, np.log1p(soft)])
