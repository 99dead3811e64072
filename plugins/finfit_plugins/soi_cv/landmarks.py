"""The plateaus and second-derivative peaks that Rodrigues et al. read off their curves."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

import finfit
from finfit import Array, Value
from finfit_plugins.shared.capacitor.cv_curve import crossing, noise_of, smoothed
from finfit_plugins.soi_cv.curves import Curve, Curves
from finfit_plugins.soi_cv.declarations import LANDMARKS

# A level that still moves by more than this share of its step is no plateau.
_MOST_DRIFT = 0.2
_CLEAR_OF_NOISE = 15
_BELOW_THRESHOLD = 0.3


@dataclass(frozen=True)
class Landmark:
    """A value, and where it was read: at `v` on `curve`. A peak also has the second derivative that shows it."""

    found: Value
    curve: Curve | None = None
    v: float = 0.0
    bend: tuple[Array, Array] | None = None


def find_landmarks(curves: Curves, given: Mapping[str, float | None]) -> dict[str, Landmark]:
    def choose(name: str, automatic: Landmark, sign: int = 1) -> float | None:
        value = given.get(name)
        if value is not None:
            place = sign * value if name.startswith("v_") else automatic.v
            automatic = Landmark(Value(sign * value, note="set"), automatic.curve, place, automatic.bend)
        marks[name] = automatic
        return automatic.found.value

    marks: dict[str, Landmark] = {}
    c1, c3 = choose("c1", front_plateau(curves)), choose("c3", parasitic(curves))
    c2 = choose("c2", back_plateau(curves, c1, c3))
    v_gb_inv = choose("v_gb_inv", back_onset(curves), curves.sign)
    choose("v_fb", flat_band(curves, v_gb_inv, c2, c3), curves.sign)
    return {item.name: marks[item.name] for item in LANDMARKS}


def own_signs(marks: Mapping[str, Landmark], sign: int) -> dict[str, Value]:
    values = {name: mark.found for name, mark in marks.items()}
    for name in ("v_gb_inv", "v_fb"):
        values[name] = values[name].scaled(sign)
    return values


def missing(reason: str) -> Landmark:
    return Landmark(Value(None, note=reason))


def parasitic(curves: Curves) -> Landmark:
    """C3: the flat start of the lowest curve."""
    lowest = [*curves.front[:1], *curves.back[:1]]
    for curve in sorted(lowest, key=lambda curve: float(np.median(curve.c[:3]))):
        onset = _half_rise(curve)
        count = max(3, int(np.sum(curve.v < (curve.v[0] + onset) / 2)))
        start = curve.c[:count]
        drift = abs(start[count // 2 :].mean() - start[: count // 2].mean())
        if drift <= max(0.01 * np.ptp(curve.c), 3 * noise_of(start)):
            error = np.hypot(noise_of(start) / np.sqrt(count), drift / 2)
            return Landmark(Value(start.mean(), error), curve, float(curve.v[count // 2]))
    return missing("no curve starts on a plateau with the channel off; start the sweep further below threshold")


def front_plateau(curves: Curves) -> Landmark:
    """C1: the end of the front-gate curve that reaches furthest into inversion."""
    if not curves.front:
        return missing("it needs a curve against the front gate")
    curve = max(curves.front, key=lambda curve: (round(float(curve.v[-1]), 2), -abs(curve.other)))
    return _end_plateau(curve, "the curve has no plateau in inversion; sweep the front gate further")


def back_plateau(curves: Curves, c1: float | None, c3: float | None) -> Landmark:
    """C2: the end of the back-gate curve, or else the start of the front-gate curve at the highest back bias."""
    reason = "no plateau shows the back interface inverted with the front one off; raise the back-gate voltage"
    candidates = [_end_plateau(curve, reason) for curve in curves.back[:1]]
    for curve in curves.front[-1:]:
        below = curve.c[curve.v < _half_rise(curve) - _BELOW_THRESHOLD]
        if len(below) >= 6 and c3 is not None:
            first, last = (float(part.mean()) for part in np.array_split(below, 3)[::2])
            noise = noise_of(below) / np.sqrt(len(below) / 3)
            if first - c3 > 8 * noise and abs(last - first) < _MOST_DRIFT * (first - c3):
                where = float(curve.v[len(below) // 6])
                candidates.append(Landmark(Value(first, np.hypot(noise, last - first)), curve, where))
    for candidate in candidates:
        level = candidate.found.value
        if level is not None and (c1 is None or c3 is None or 1e-3 < (level - c3) / (c1 - c3) < 0.9):
            return candidate
    return missing(reason)


def back_onset(curves: Curves) -> Landmark:
    """V_GB,inv2: the peak of d²C/dV_GB²."""
    if not curves.back:
        return missing("it needs a curve against the back gate")
    return _first_peak(curves.back[0], curves.back[0], "the back-gate curve shows no onset of inversion")


def flat_band(curves: Curves, v_gb_inv: float | None, c2: float | None, c3: float | None) -> Landmark:
    """V_FB1,inv2: the first peak of d²C/dV_GF², on the curve nearest to V_GB,inv2."""
    if v_gb_inv is None or c2 is None or c3 is None or not curves.front:
        return missing("it needs V_GB,inv2, C2, C3 and a curve against the front gate")
    curve = min(curves.front, key=lambda curve: abs(curve.other - v_gb_inv))
    shown = finfit.format_number(curves.sign * v_gb_inv, "V")
    reason = f"no front-gate curve steps up to C2 at a back bias near {shown}; measure one there"
    reached = curve.v <= (crossing(curve.v, smoothed(curve.c, 3), c3 + 1.3 * (c2 - c3)) or np.inf) - 0.15
    step = Curve(curve.v[reached], curve.c[reached], curve.other)
    if len(step.v) < 8 or abs(curve.other - v_gb_inv) > max(0.1 * abs(v_gb_inv), 0.5):
        return missing(reason)
    if np.median(step.c[-3:]) - np.median(step.c[:3]) < 0.2 * (c2 - c3):
        return missing(reason)
    return _first_peak(step, curve, reason)


def _half_rise(curve: Curve) -> float:
    c = smoothed(curve.c, len(curve.c) // 50)
    onset = crossing(curve.v, c, (np.median(c[:3]) + c.max()) / 2)
    return float(curve.v[-1]) if onset is None else onset


def _end_plateau(curve: Curve, reason: str) -> Landmark:
    """The error is the drift over the plateau's second half, which is what a 1/V approach has yet to rise."""
    onset = _half_rise(curve)
    beyond = int(np.sum(curve.v > onset))
    if beyond < 4:
        return missing(reason)
    count = max(2, beyond // 10)
    level, noise = float(curve.c[-count:].mean()), noise_of(curve.c[-beyond:])
    drift = abs(level - np.interp((onset + curve.v[-1]) / 2, curve.v, smoothed(curve.c, count)))
    step = level - np.median(curve.c[:3])
    if step <= 8 * noise / np.sqrt(count) or drift > _MOST_DRIFT / 1.5 * step:
        return missing(reason)
    return Landmark(Value(level, np.hypot(noise / np.sqrt(count), drift)), curve, float(curve.v[-count:].mean()))


def _first_peak(part: Curve, whole: Curve, reason: str) -> Landmark:
    """With the least smoothing that lifts the peak clear of the noise. The error includes the smoothing's shift."""
    from scipy.signal import savgol_coeffs, savgol_filter

    v = np.linspace(part.v[0], part.v[-1], len(part.v))
    c, step = np.interp(v, part.v, part.c), v[1] - v[0]
    rising = v <= _half_rise(part) + step
    noise = max(noise_of(c[rising]), noise_of(c[~rising]) / 2)

    def peak(window: int) -> tuple[float, float, Array]:
        bend = savgol_filter(c, window, 4, deriv=2, delta=step, mode="nearest")
        k = int(np.argmax(np.where(rising, bend, -np.inf)))
        if not 0 < k < len(v) - 1 or bend[k] < max(bend[k - 1], bend[k + 1]):
            return float(v[k]), 0.0, bend
        shift = (bend[k - 1] - bend[k + 1]) / (2 * (bend[k - 1] - 2 * bend[k] + bend[k + 1]))
        return float(v[k] + shift * step), float(bend[k]), bend

    window = 5
    while window <= len(v):
        place, height, bend = peak(window)
        if height > _CLEAR_OF_NOISE * noise * np.linalg.norm(savgol_coeffs(window, 4, deriv=2, delta=step)):
            error = np.hypot(step / 2, peak(2 * int(0.75 * window) + 1)[0] - place)
            return Landmark(Value(place, error), whole, place, (v, bend))
        window = 2 * int(0.7 * window) + 1
    return missing(reason)
