"""The branch of a C-V curve that leads from its minimum to accumulation."""

from dataclasses import dataclass

import numpy as np

from finfit import Array
from finfit_plugins.shared.capacitor.cv_curve import crossing, noise_of, smoothed

# The far side counts as inversion once it has risen by this share of the near side.
_TURNS_UP = 0.25


@dataclass(frozen=True)
class Branch:
    """C against `v`, which rises towards accumulation; the gate voltage is `sign` times `v`."""

    v: Array
    c: Array
    smooth: Array
    sign: int

    def reaches(self, level: float) -> float | None:
        """Where the curve last rises through a level before its top, which noise on the floor cannot mislead."""
        top = int(self.smooth.argmax())
        place = crossing(-self.v[top::-1], -self.smooth[top::-1], -level)
        return None if place is None else -place

    @property
    def slope(self) -> Array:
        return np.gradient(smoothed(self.smooth, len(self.v) // 40), self.v)


def accumulation_branch(v_g: Array, c: Array, sign: int) -> Branch:
    """`sign` is that of the gate voltage in accumulation."""
    smooth = smoothed(c, min(len(c) // 60, int(1e3 * noise_of(c) / np.ptp(c)) * 2 + 1))[::sign]
    lowest = int(smooth.argmin())
    turns_up = smooth[: lowest + 1].max() - smooth[lowest] > _TURNS_UP * (smooth[lowest:].max() - smooth[lowest])
    part = slice(lowest if turns_up else None, None)
    return Branch(sign * v_g[::sign][part], c[::sign][part], smooth[part], sign)
