"""The plots that most methods want: measured curves, the fit through them, and the residuals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from finfit.base.declarations import Quantity
from finfit.base.frozen import Array
from finfit.base.quantities import quantity
from finfit.data.sweep import Sweep, curve_names
from finfit.fitting.engine import Fit
from finfit.results.plot import Plot, Trace

_SMOOTH_POINTS = 80


def curve_plots(
    sweeps: Sequence[Sweep],
    y: str | Quantity,
    predict: Callable[[Sweep, Mapping[str, float]], Array],
    fit: Fit,
    *,
    x: Sequence[Quantity] = (),
    title: str = "",
) -> list[Plot]:
    """For each swept quantity, the data with the fit and its ±1σ band, and then the residuals.

    `predict(sweep, values)` gives the model along one sweep. `x` declares swept quantities that are not built in.
    """
    y = quantity(y) if isinstance(y, str) else y
    plots = []
    for swept in dict.fromkeys(sweep.swept for sweep in sweeps):
        axis = next((item for item in x if item.name == swept), quantity(swept))
        group = [sweep for sweep in sweeps if sweep.swept == swept]
        curves, residuals = [], []
        for sweep, name in zip(group, curve_names(group), strict=True):
            smooth = _smoothed(sweep, axis.log)
            line = predict(smooth, fit.values)
            curves += [
                Trace(smooth.x, line, name, "band", fit.band(partial(predict, smooth))),
                Trace(sweep.x, sweep[y.name], name),
                Trace(smooth.x, line, name, "fit"),
            ]
            residuals.append(Trace(sweep.x, sweep[y.name] - predict(sweep, fit.values), name, "residual"))
        heading = title or f"{y.label} against {axis.label[0].lower()}{axis.label[1:]}"
        plots.append(Plot(heading, axis, y, curves))
        residual_axis = replace(y, label="Measured − fit", log=False)
        plots.append(Plot(f"Residuals against {axis.label[0].lower()}{axis.label[1:]}", axis, residual_axis, residuals))
    return plots


def _smoothed(sweep: Sweep, log: bool) -> Sweep:
    """The sweep on a finer grid, if its own is too coarse to draw a line through."""
    if not 1 < len(sweep) < _SMOOTH_POINTS / 2:
        return sweep
    order = np.argsort(sweep.x)
    x = sweep.x[order]
    fine = (np.geomspace if log and x[0] > 0 else np.linspace)(x[0], x[-1], _SMOOTH_POINTS)
    return replace(sweep, data={name: np.interp(fine, x, values[order]) for name, values in sweep.data.items()})
