"""The points that a fit uses, how much each counts, and which parameters they cannot determine."""

from collections.abc import Iterator, Sequence

import numpy as np

import finfit
from finfit import Array, Sweep
from finfit_plugins.shared.transistor import behaviour
from finfit_plugins.shared.transistor.knee import rough_knee
from finfit_plugins.shared.transistor.noise_floor import find_floor, rising

# An error of 1 % of the output family's largest current counts as much as one of 7 % in a small current.
_LOG_WEIGHT = 0.15
# Near its top, a transfer curve counts for more, as it does on a linear plot.
_TOP_WEIGHT = 0.3
_SATURATED = 0.3


class Points:
    """Output curves on a linear scale, then transfer curves above their floor on a log scale.

    A floor matters where it rivals the model's own error, and so further up for data that the model fits `exact`ly.
    """

    def __init__(self, sweeps: Sequence[Sweep], exact: bool = False) -> None:
        self.outputs = behaviour.output_curves(sweeps)
        self.transfers: list[Sweep] = []
        self.below_floor: list[Sweep] = []
        weights = []
        curves = [(s, s["i_d"] * np.sign(s["v_d"])) for s in map(rising, behaviour.transfer_curves(sweeps))]
        floors = [find_floor(sweep.x, forward) for sweep, forward in curves]
        # The noise is the instrument's, and one curve's few points on the floor may put it far too low.
        noise = max(
            (f.noise for f, (_, i_d) in zip(floors, curves, strict=True) if f.clear.any() and i_d.min() < 0),
            default=0.0,
        )
        for (sweep, forward), floor in zip(curves, floors, strict=True):
            clear = floor.clear & (forward > 3 * noise)
            clear &= clear.sum() >= 3
            if not clear.all():
                self.below_floor.append(sweep.take(~clear))
            if clear.any():
                self.transfers.append(sweep if clear.all() else sweep.take(clear))
                current = forward[clear]
                weight = np.hypot(_LOG_WEIGHT, _TOP_WEIGHT * current / current.max())
                # The foot of a deep curve may touch a floor that the sweep shows too low, or not at all.
                level = floor.level or min(current.min(), 1e-6 * current.max())
                wary = max(3 * level, min(2 * current[1], 1e-6 * current.max()))
                weights.append(weight / np.hypot(1, 10 * (wary if exact else level) / current))
        self.sweeps = [*self.outputs, *self.transfers]
        if not self.sweeps:
            raise finfit.Rejected("Too few points stand above the floor; check the gate range and the current's sign.")
        self.v_g, self.v_d, self.i_d = finfit.join_columns(self.sweeps, "v_g", "v_d", "i_d")
        self.linear = sum(map(len, self.outputs))
        self.largest = float(np.abs(self.i_d[: self.linear]).max(initial=0.0)) or 1.0
        self.weights = np.concatenate([np.ones(self.linear), *weights])

    def scaled(self, current: Array) -> Array:
        """Currents, along the last axis, on the scale on which they are compared. A perfect fit gives ones."""
        split = self.linear
        ratio = np.maximum(current[..., split:] / self.i_d[split:], 1e-200)
        if not split:
            return 1 + np.log(ratio)
        return 1 + np.concatenate([(current[..., :split] - self.i_d[:split]) / self.largest, np.log(ratio)], axis=-1)

    def undetermined(self) -> Iterator[tuple[dict[str, float], str]]:
        """Values at which to hold parameters, with the reason."""
        if not any(map(_has_weak_inversion, self.transfers)):
            held = {"n": 1.3} if self.outputs else {"n": 1.3, "n_ratio": 1.0}
            yield held, "no transfer curve reaches below threshold"
        if not self.outputs and not any(map(_has_strong_inversion, self.transfers)):
            yield {"n_ratio": 1.0, "theta": 0.0, "theta_2": 0.0, "lambda_c": 0.0}, "no curve reaches strong inversion"
        drain = {round(abs(volts), 2) for volts in set(self.v_d.tolist()) if volts}
        if max(drain, default=0.0) < _SATURATED:
            yield {"dibl": 0.0, "lambda_c": 0.0, "clm": 0.0, "knee": 4.0}, "no curve reaches saturation"
        elif not self.outputs and len(drain) == 1:
            held = {"n_ratio": 1.0, "dibl": 0.0, "theta": 0.0, "theta_2": 0.0, "clm": 0.0, "knee": 4.0}
            yield held, "there is only one drain bias"
        elif not self.outputs:
            yield {"clm": 0.0, "knee": 4.0}, "there are no output curves"
        elif len(self.outputs) == len(self.transfers) == 1:
            yield {"dibl": 0.0}, "there is only one curve of each kind"


def _has_strong_inversion(sweep: Sweep) -> bool:
    """Whether the curve's last e-fold takes much more gate voltage than its first."""
    climbing = np.maximum.accumulate(np.log(np.abs(sweep["i_d"])))
    span = min(1.0, np.ptp(climbing) / 3)
    low, high = climbing[0], climbing[-1]
    first, second, third = np.interp([low + span, high - span, high], climbing, sweep.x)
    return bool(np.ptp(climbing) < 2 or third - second > 2.5 * (first - sweep.x[0]))


def _has_weak_inversion(sweep: Sweep) -> bool:
    """Whether the curve starts with an exponential stretch, and not with the power law of strong inversion."""
    log_current = np.log(np.abs(sweep["i_d"]))
    if log_current.max() - log_current[0] < 2:
        return False
    knee = rough_knee(sweep.x, log_current)[0]
    return bool(np.interp(knee, sweep.x, log_current) - log_current[0] > 1.8)
