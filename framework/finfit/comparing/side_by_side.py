"""Sets two models' fits of the same curves side by side."""

from dataclasses import dataclass

import numpy as np

from finfit.base.declarations import Quantity
from finfit.fitting.criteria import information_criteria
from finfit.results.result import Result


@dataclass(frozen=True)
class Score:
    rms: float
    free_parameters: int
    aic: float | None
    bic: float | None


def score_on_shared_points(first: Result, second: Result) -> tuple[Quantity, int, list[Score]] | None:
    """Both fits, unweighted, on the points that both were fitted to; None if there are none.

    Each fit's own AIC depends on its points and weights, so those of two methods cannot be compared.
    """
    if not (first.fit and second.fit):
        return None
    (axes, ours), (_, theirs) = _residuals(first), _residuals(second)
    shared = [key for key in ours if key in theirs]
    shared = [key for key in shared if key[0] == shared[0][0]]
    if not shared:
        return None
    scores = []
    for residuals, fit in ((ours, first.fit), (theirs, second.fit)):
        values = np.array([residuals[key] for key in shared])
        cost, free = float(values @ values), fit.free_parameters
        scores.append(Score((cost / len(shared)) ** 0.5, free, *information_criteria(cost, len(shared), free)))
    return axes[shared[0][0]], len(shared), scores


def _residuals(result: Result) -> tuple[dict[tuple[str, str], Quantity], dict[tuple, float]]:
    axes, points = {}, {}
    for plot in result.plots:
        for trace in plot.traces:
            if trace.role == "residual":
                axes[plot.y.name, plot.y.unit] = plot.y
                for x, y in zip(trace.x.tolist(), trace.y.tolist(), strict=True):
                    points[(plot.y.name, plot.y.unit), plot.x.name, trace.name, x] = y
    return axes, points
