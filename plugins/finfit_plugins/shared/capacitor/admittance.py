"""A capacitor's C-V curves at all its frequencies, on one grid of biases."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

import finfit
from finfit import Array, Sweep, Value

_SAME_BIAS = 1e-4
# Of a metre or two of cable that no short correction has taken out, in henries.
USUAL_INDUCTANCE = 2e-6


@dataclass(frozen=True)
class Admittance:
    """`y[k, j]` is G + jωC at `v_g[k]` and `frequency[j]`, both rising; NaN where nothing was measured."""

    v_g: Array
    frequency: Array
    y: Array
    interpolated: bool = False

    @property
    def omega(self) -> Array:
        return 2 * np.pi * self.frequency

    def without_series(self, r_s: float) -> Array:
        """The admittance of what lies behind a series resistance."""
        return self.y / (1 - r_s * self.y)

    def behind(self, r_s: float, inductance: float) -> "Admittance":
        """What lies behind a series resistance and inductance."""
        return replace(self, y=self.y / (1 - (r_s + 1j * self.omega * inductance) * self.y))

    def capacitance(self, r_s: float = 0.0) -> Array:
        return self.without_series(r_s).imag / self.omega

    def accumulation_resistance(self) -> Value:
        """R_S after Nicollian and Brews: Re Z at the highest frequency, where the capacitance is largest."""
        z = 1 / self.y[np.isfinite(self.y[:, -1]), -1]
        count = max(min(len(z), 3), len(z) // 15)
        nearest = z.real[np.argsort(np.abs(z.imag))[:count]]
        # Their scatter, not the error of their mean: a drift with bias is loss that is no series resistance.
        return Value(max(float(np.median(nearest)), 0.0), float(nearest.std()))


def has_admittance(sweep: Sweep) -> bool:
    return "c" in sweep.data and "g" in sweep.data and "v_g" in sweep and "frequency" in sweep


def reject_blank(c: Array) -> None:
    if not c.any():
        raise finfit.Rejected("The capacitance is zero at every point, so nothing was measured. Check the probes.")
    if np.median(c) <= 0 and c.max() < -c.min():
        raise finfit.Rejected("The capacitance is negative. Check its sign and the meter's open and short correction.")


def merge_repeats(x: Array, y: Array) -> tuple[Array, Array]:
    """The points in rising x, with those at one x averaged."""
    order = np.argsort(x, kind="stable")
    first = np.flatnonzero(np.diff(x[order], prepend=-np.inf) > _SAME_BIAS)
    counts = np.diff(first, append=len(x))
    return x[order][first], np.add.reduceat(y[order], first) / counts


def on_one_grid(sweeps: Sequence[Sweep]) -> Admittance:
    """On the biases of the frequency that has most. Another frequency is interpolated where its own differ."""
    v_g, f, c, g = finfit.join_columns(sweeps, "v_g", "frequency", "c", "g")
    reject_blank(c)
    y = g + 2j * np.pi * f * c
    usable = np.isfinite(y) & (f > 0) & (y != 0)
    if not usable.any():
        raise finfit.Rejected("No point has a capacitance, a conductance and a frequency above zero.")
    v_g, f, y = v_g[usable], f[usable], y[usable]
    levels = np.unique(f)
    frequency = levels[np.diff(np.log(levels), prepend=-np.inf) > 1e-4]
    column = np.searchsorted(frequency, f, side="right") - 1
    curves = [merge_repeats(v_g[column == j], y[column == j]) for j in range(len(frequency))]
    grid = max((v for v, _ in curves), key=len)
    resampled = [_resample(*curve, grid) for curve in curves]
    table = np.column_stack([values for values, _ in resampled])
    return Admittance(grid, frequency, table, any(moved for _, moved in resampled))


def _resample(v_g: Array, y: Array, grid: Array) -> tuple[Array, bool]:
    nearest = np.rint(np.interp(grid, v_g, np.arange(len(v_g)))).astype(int)
    distance = np.abs(v_g[nearest] - grid)
    values = np.where(distance <= _SAME_BIAS, y[nearest], complex(np.nan, np.nan))
    if len(v_g) < 4:
        return values, False
    # A tenth of a step beyond the ends, and never across a gap of missing points.
    reach = np.median(np.diff(v_g)) * np.where((grid < v_g[0]) | (grid > v_g[-1]), 0.1, 0.6)
    between = (distance > _SAME_BIAS) & (distance <= reach)
    if between.any():
        from scipy.interpolate import CubicSpline

        values[between] = CubicSpline(v_g, y)(grid[between])
    return values, bool(between.any())
