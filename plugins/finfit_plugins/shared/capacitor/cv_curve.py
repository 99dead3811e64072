"""What the C-V methods ask of one curve: its noise, a smoothed copy, and whether it has any shape."""

import numpy as np

import finfit
from finfit import Array
from finfit_plugins.shared.capacitor.admittance import reject_blank

MIDGAP = 4.61
NO_AREA = "the gate area is not known; state it, as in --device area=1e4um2, or give the width and length"
WORK_FUNCTION = finfit.Setting("work_function", "eV", "Gate work function Φ_M", min=2, max=7, about="Of the gate.")


def noise_of(c: Array) -> float:
    """The point-to-point noise, from third differences so that a smooth bend does not count."""
    return float(np.median(np.abs(np.diff(c, 3))) / (0.6745 * 20**0.5)) if len(c) > 4 else 0.0


def smoothed(c: Array, points: int) -> Array:
    """A moving mean over about this many points, which narrows towards the ends so as not to shift them."""
    index = np.arange(len(c))
    half = np.minimum(points // 2, np.minimum(index, index[::-1]))
    sums = np.append(0, np.cumsum(c))
    return (sums[index + half + 1] - sums[index - half]) / (2 * half + 1)


def crossing(v: Array, c: Array, level: float) -> float | None:
    """Where the curve first rises through a level."""
    k = int(np.argmax(c >= level))
    return float(np.interp(level, c[k - 1 : k + 1], v[k - 1 : k + 1])) if k else None


def reject_featureless(c: Array) -> None:
    reject_blank(c)
    # On a handful of points the step itself would count as noise.
    if np.ptp(c) <= max(9 * noise_of(c) * (len(c) > 12), 1e-3 * np.abs(c).max()):
        raise finfit.Rejected(
            f"The curve is flat at {finfit.format_number(float(np.median(c)), 'F')}: it has no step from depletion "
            "to a plateau. Check the contacts, or sweep further."
        )


def running_integral(y: Array, x: Array) -> Array:
    """From the first point on, by trapezoids."""
    return np.append(0.0, np.cumsum((y[1:] + y[:-1]) * (x[1:] - x[:-1]))) / 2
