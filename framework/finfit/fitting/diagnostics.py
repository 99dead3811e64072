"""What a fit's residuals say about the model."""

import math
from collections.abc import Sequence
from itertools import accumulate

from finfit.base.frozen import Array

# A misfit below this share of the signal is rounding or a solver's tolerance, however smooth it is.
_NEGLIGIBLE = 1e-4


def noise_level(values: Array, curve_lengths: Sequence[int] = ()) -> float | None:
    """The RMS point-to-point noise on smooth curves, from second differences. None for too few points."""
    second = values[2:] - 2 * values[1:-1] + values[:-2]
    count = len(second)
    if len(curve_lengths) > 1:
        across_curves = {k for end in accumulate(curve_lengths) for k in (end - 2, end - 1) if 0 <= k < count}
        second[list(across_curves)] = 0.0
        count -= len(across_curves)
    return math.sqrt(second @ second / (6 * count)) if count >= 4 else None


def systematic_misfit(scaled_residual: Array, curve_lengths: Sequence[int]) -> str | None:
    """A warning if the residual, in units of the signal's RMS, is far above the noise."""
    points = len(scaled_residual)
    rms = math.sqrt(scaled_residual @ scaled_residual / points)
    noise = noise_level(scaled_residual, curve_lengths)
    # On pure noise the ratio is 1, give or take 0.5/√points; noise that sits on few points scatters it more.
    if noise is None or rms < _NEGLIGIBLE or rms < (1.5 + 4 / math.sqrt(points)) * noise:
        return None
    times = f"{rms / noise:.0f} times" if rms < 100 * noise else "over 100 times"
    return (
        f"The residual is systematic and {times} the noise, so the error bars understate the uncertainty; "
        "try a narrower window or another model."
    )
