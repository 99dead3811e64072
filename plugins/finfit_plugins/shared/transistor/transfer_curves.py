"""Which of a device's curves each figure is read from. Sweeps are in n-type form."""

from collections.abc import Sequence
from functools import cached_property
from zlib import crc32

import numpy as np

import finfit
from finfit import Sweep
from finfit_plugins.shared.numerics.ranks import median
from finfit_plugins.shared.transistor import behaviour
from finfit_plugins.shared.transistor.noise_floor import rising
from finfit_plugins.shared.transistor.smooth_curve import SmoothCurve, smooth_curve
from finfit_plugins.shared.transistor.thresholds import NotReached

SAME_BIAS = 5e-3
# Above this V_D a transistor is saturated near its threshold.
SATURATED = 0.3


class Curve:
    """One transfer curve, which is smoothed when a figure first needs that."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = rising(sweep)
        self.v_d = sweep.conditions["v_d"] if "v_d" in sweep.conditions else median(sweep["v_d"])

    @cached_property
    def _outcome(self) -> SmoothCurve | str:
        try:
            return smooth_curve(self.sweep.x, self.sweep["i_d"], crc32(f"{self.v_d:.3f}{self.reverse}".encode()))
        except finfit.Rejected as error:
            return str(error)

    @property
    def fault(self) -> str:
        """Why no figure can be read from this curve, or ""."""
        return self._outcome if isinstance(self._outcome, str) else ""

    @property
    def smooth(self) -> SmoothCurve:
        if isinstance(self._outcome, str):
            raise NotReached(f"the curve at |V_D| = {self.v_d:.3g} V has too few points above its floor")
        return self._outcome

    @property
    def reverse(self) -> bool:
        return self.sweep.conditions.get("direction") == "reverse"


def driven_curves(sweeps: Sequence[Sweep]) -> list[Sweep]:
    """The transfer curves that were taken at one drain bias, of the device's own sign."""
    curves = behaviour.transfer_curves(sweeps)
    return [sweep for sweep in curves if _is_driven(sweep)]


def _is_driven(sweep: Sweep) -> bool:
    if "v_d" not in sweep.data:
        return bool(sweep.conditions["v_d"] > 0)
    return bool(sweep["v_d"].min() > 0 and np.ptp(sweep["v_d"]) < max(SAME_BIAS, 0.1 * sweep["v_d"].max()))


def by_drain_bias(sweeps: Sequence[Sweep]) -> list[list[Curve]]:
    """In order of V_D. At each, the widest sweep of the way there comes first."""
    groups: list[list[Curve]] = []
    for curve in sorted(map(Curve, driven_curves(sweeps)), key=lambda curve: curve.v_d):
        if groups and curve.v_d - groups[-1][0].v_d < min(SAME_BIAS, 0.1 * curve.v_d):
            groups[-1].append(curve)
        else:
            groups.append([curve])
    return [
        sorted(group, key=lambda c: (c.reverse, round(float(c.sweep.x[0] - c.sweep.x[-1]), 2) if len(c.sweep) else 0))
        for group in groups
    ]
