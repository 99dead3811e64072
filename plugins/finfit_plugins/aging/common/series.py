"""Which curves of a device are fresh and which are stressed, and the points of each that can be fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

import finfit
from finfit import Array, Sweep
from finfit_plugins.shared.transistor import behaviour
from finfit_plugins.shared.transistor.noise_floor import find_floor, rising

NO_FRESH_CURVE = (
    "There is no fresh curve at this temperature and drain bias, so N_ox cannot be separated from the work function, "
    "nor D_it from the device's own swing. Add the curve from before stress (stress time 0, or 'fresh' in its name)"
)
_FEWEST_POINTS = 8
_LEAST_NOISE = 0.003


def exposure(sweep: Sweep) -> float:
    """The stress time, or else the dose. A curve that states neither is fresh."""
    return float(sweep.conditions.get("stress_time") or sweep.conditions.get("dose") or 0.0)


def is_stressed(sweep: Sweep) -> bool:
    return exposure(sweep) > 0 or bool(sweep.conditions.get("recovery_time"))


def stress_series(sweeps: Sequence[Sweep]) -> list[list[Sweep]]:
    """One device's transfer curves that share their biases and include a stressed one, in order of stress."""
    if not any(map(is_stressed, sweeps)):
        return []
    groups = finfit.group_sweeps(behaviour.transfer_curves(sweeps), "v_b", "temperature", "v_d")
    return [sorted(group, key=_order) for group in groups if any(map(is_stressed, group))]


def _order(sweep: Sweep) -> tuple[bool, float, float]:
    return bool(sweep.conditions.get("recovery_time")), exposure(sweep), sweep.conditions.get("recovery_time") or 0.0


def reference_for(stressed: Sweep, references: Sequence[Sweep]) -> Sweep:
    """The last fresh curve that is most like the stressed one, so that hysteresis does not pass for aging."""

    def likeness(fresh: Sweep) -> list[bool]:
        return [fresh.conditions.get(name) == stressed.conditions.get(name) for name in ("direction", "v_stress")]

    return max(reversed(references), key=likeness)


@dataclass(frozen=True, eq=False)
class Curve:
    """The points above the floor, V_G rising, each with the expected error of its logarithm."""

    sweep: Sweep
    v_g: Array
    v_d: float
    log_current: Array
    error: Array

    def take(self, mask: Array) -> "Curve":
        if mask.sum() < _FEWEST_POINTS:
            raise finfit.Rejected(
                f"Fewer than {_FEWEST_POINTS} points stand above the floor and within the fresh curve's range of "
                "current; sweep the gate further or in finer steps."
            )
        return Curve(self.sweep, self.v_g[mask], self.v_d, self.log_current[mask], self.error[mask])


def rising_branch(sweep: Sweep) -> tuple[Array, Array]:
    """V_G and ln I_D from just above the curve's lowest point, for looking currents up."""
    ordered = rising(sweep)
    current = ordered["i_d"] * np.sign(ordered["v_d"])
    floor = find_floor(ordered.x, current)
    low = np.flatnonzero(current <= max(1.2 * current.min(), min(5 * floor.noise, 0.01 * current.max()))).max(initial=0)
    if len(current) - low < 4:
        raise finfit.Rejected("The fresh curve does not rise above its floor; check its polarity and gate range.")
    return ordered.x[low + 1 :], np.maximum.accumulate(np.log(current[low + 1 :]))


def usable_curve(sweep: Sweep) -> Curve:
    if fault := behaviour.not_a_transistor([sweep]):
        raise finfit.Rejected(fault)
    ordered = rising(sweep)
    v_d = float(np.median(ordered["v_d"]))
    current = ordered["i_d"] * np.sign(v_d)
    floor = find_floor(ordered.x, current)
    off = np.sort(current[: floor.clear.argmax()])
    # Steady leakage adds to the channel's current. Noise has no mean to take away.
    leak = float(np.median(off[: len(off) // 2 + 1])) if len(off) and floor.noise < 0.5 * floor.level else 0.0
    size = np.where(floor.clear, current - np.clip(leak, 0, floor.level), 1.0)
    # With V_D < 0 the drain is the source.
    curve = Curve(sweep, ordered.x - min(v_d, 0), abs(v_d), np.log(size), size).take(floor.clear)
    return replace(curve, error=_log_errors(size[floor.clear], floor.level))


def _log_errors(current: Array, floor: float) -> Array:
    """Noise in proportion to the current, and a floor, which the sweep may come near without showing it."""
    roughness = np.abs(np.diff(np.log(current), 3)) / 20**0.5
    relative = max(float(np.median(roughness[len(roughness) // 3 :])) / 0.6745, _LEAST_NOISE)
    foot = np.maximum(roughness[:4] - 3 * relative, 0) * current[1:5]
    # In coarse steps the curve's own bend looks rough too, but no floor can be above the lowest reading.
    felt = min(float(np.sqrt(np.mean(foot**2))), current.min())
    unseen = min(0.2 * current.min(), 1e-7 * current.max())
    return np.hypot(relative, max(floor, felt, unseen) / current)
