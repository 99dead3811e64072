"""Which end of a C-V curve is accumulation, and the branch that leads there from the minimum."""

from dataclasses import dataclass

import numpy as np

from finfit import Array
from finfit_plugins.shared.capacitor.cv_curve import crossing, noise_of, smoothed

# The far side counts as inversion once it has risen by this share of the near side.
_TURNS_UP = 0.25
_CLEARLY_WIDER = 1.25


@dataclass(frozen=True)
class Branch:
    """C against `v`, which rises towards accumulation; the gate voltage is `sign` times `v`."""

    v: Array
    c: Array
    smooth: Array
    sign: int
    turns_up: bool
    ambiguous: bool

    def reaches(self, level: float) -> float | None:
        """Where the curve last rises through a level before its top, which noise on the floor cannot mislead."""
        top = int(self.smooth.argmax())
        place = crossing(-self.v[top::-1], -self.smooth[top::-1], -level)
        return None if place is None else -place

    @property
    def slope(self) -> Array:
        return np.gradient(smoothed(self.smooth, len(self.v) // 40), self.v)


def accumulation_branch(v_g: Array, c: Array, substrate: str | None) -> Branch:
    smooth = smoothed(c, min(len(c) // 60, int(1e3 * noise_of(c) / np.ptp(c)) * 2 + 1))
    lowest = int(smooth.argmin())
    rises = {1: smooth[lowest:].max() - smooth[lowest], -1: smooth[: lowest + 1].max() - smooth[lowest]}
    sign, ambiguous = max(rises, key=lambda side: rises[side]), False
    turns_up = min(rises.values()) > _TURNS_UP * max(rises.values())
    if substrate:
        sign = 1 if substrate == "n" else -1
    elif turns_up:
        # Inversion sets in within a few kT of the minimum, and depletion takes the whole band bending.
        level = smooth[lowest] + min(min(rises.values()) / 2, smooth[lowest])
        width = {
            side: (crossing(side * v_g[lowest::side], smooth[lowest::side], level) or 0.0) - side * v_g[lowest]
            for side in rises
        }
        sign = max(width, key=lambda side: width[side])
        ambiguous = width[sign] < _CLEARLY_WIDER * width[-sign] + np.median(np.diff(v_g))
    part = slice(lowest if turns_up else None, None, sign)
    return Branch(sign * v_g[part], c[part], smooth[part], sign, bool(turns_up), bool(ambiguous))
