"""What is read off one fin's transfer curves, so that the fit across devices need not hold them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

import finfit
from finfit import Array, Device, Finding, Plot, Settings, Sweep, Trace, Value
from finfit_plugins.shared.transistor.behaviour import transfer_curves
from finfit_plugins.shared.transistor.noise_floor import rising
from finfit_plugins.shared.transistor.smooth_curve import SmoothCurve, estimate, smooth_curve
from finfit_plugins.shared.transistor.thresholds import NotReached, gate_voltage_at, swing_between
from finfit_plugins.trigate import declarations
from finfit_plugins.trigate.figures import LEAST_DIBL_SPAN, SWING_FROM, SWING_TO
from finfit_plugins.trigate.readings import SIZES, fins_in_parallel, threshold_current, with_stated_gates

_THICKEST = 80e-9
# The window starts here, as a share of the threshold current, or else this many times above the floor.
_DEEPEST, _ABOVE_FLOOR = 1e-3, 50.0
_LEAST_WINDOW = 3.0


class Subthreshold(finfit.Extractor):
    """For each curve, the window of current from `low` to `high`, and the mean V_G and the swing between its ends.
    The device's figures come last. All are in n-type form, and per fin.
    """

    name = "subthreshold"
    settings = (declarations.GATES, declarations.CRITERION)

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        return fin_curves(sweeps)

    def extract(self, sweeps: Sequence[Sweep], settings: Settings) -> Iterator[Finding]:
        device = with_stated_gates(sweeps[0].device, settings)
        criterion, fins = threshold_current(device, settings), fins_in_parallel(device)
        # The widest sweep of the way there comes last, and so stands for its drain voltage.
        ordered = sorted(sweeps, key=lambda s: (s.conditions.get("direction") != "reverse", len(s)))
        curves, fault = {}, ""
        for seed, (sweep, name) in enumerate(zip(map(rising, ordered), finfit.curve_names(ordered), strict=True)):
            try:
                curve = smooth_curve(sweep.x, sweep["i_d"] / fins, seed)
                low, high = _window(curve, criterion)
            except (finfit.Rejected, NotReached) as error:
                fault = str(error)
                continue
            curves[v_d := round(float(np.median(sweep["v_d"])), 3)] = curve
            start, end = gate_voltage_at(curve, low), gate_voltage_at(curve, high)
            draws = {"position": (start + end) / 2, "swing": 1e3 * (end - start) / math.log10(high / low)}
            readings = {kind: Value(drawn[0], drawn[1:].std()) for kind, drawn in draws.items()}
            values: dict[str, Value | float] = {"v_d": v_d, "low": low, "high": high, **readings}
            yield Finding(values, sweeps=[sweep], plots=partial(_measured, sweep, name))
        if not curves:
            raise finfit.Rejected(fault)
        yield Finding(_curve_figures(curves, criterion))


def fin_curves(sweeps: Sequence[Sweep]) -> list[Sweep]:
    return [s for s in transfer_curves(sweeps) if not not_a_thin_fin(s.device) and s.as_n_type()["v_d"].min() >= 1e-3]


def not_a_thin_fin(device: Device) -> str:
    if not (device.length and device.width and device.height):
        missing = [name for name in SIZES if not getattr(device, name)]
        return f"it needs fins of known size; state {', '.join(missing)}, as in --device {missing[0]}=30nm"
    if min(device.width, device.height) > _THICKEST:
        return f"it needs thin fins, at most {finfit.format_number(_THICKEST, 'm')} in width or height"
    for size in (declarations.LENGTH, declarations.WIDTH, declarations.HEIGHT):
        if not size.min <= getattr(device, size.name) <= size.max:
            low, high = (finfit.format_number(end, "m") for end in (size.min, size.max))
            return f"it needs a {size.name} between {low} and {high}"
    return ""


def _measured(sweep: Sweep, name: str) -> list[Plot]:
    return [Plot(name, finfit.quantity("v_g"), finfit.quantity("i_d"), [Trace(sweep.x, sweep["i_d"], name)])]


def _window(curve: SmoothCurve, criterion: float) -> tuple[float, float]:
    """Clear of the floor, and if the curve allows, a decade short of threshold, where electrons begin to screen."""
    best = curve.current
    low = max(_DEEPEST * criterion, _ABOVE_FLOOR * curve.floor.level, 1.01 * best[0])
    high = min(max(SWING_TO * criterion, 10 * low), criterion, best.max() / 1.01)
    if high < _LEAST_WINDOW * low:
        raise NotReached(
            "No curve has a stretch below threshold that is well clear of its floor; "
            "sweep the gate further off, or measure lower currents."
        )
    return float(low), float(high)


def _curve_figures(curves: Mapping[float, SmoothCurve], criterion: float) -> dict[str, Value]:
    low, high = min(curves), max(curves)

    def saturated() -> SmoothCurve:
        if high - low < LEAST_DIBL_SPAN:
            raise NotReached("it needs curves at a low and a high V_D")
        return curves[high]

    def v_th(curve: SmoothCurve) -> Array:
        return gate_voltage_at(curve, criterion)

    def swing(curve: SmoothCurve) -> Array:
        return swing_between(curve, SWING_FROM * criterion, SWING_TO * criterion)

    figures: dict[str, Callable[[], Array]] = {
        "v_th": lambda: v_th(curves[low]),
        "v_th_sat": lambda: v_th(saturated()),
        "swing": lambda: swing(curves[low]),
        "swing_sat": lambda: swing(saturated()),
        "dibl": lambda: 1e3 * (v_th(curves[low]) - v_th(saturated())) / (high - low),
    }
    values = {}
    for name, figure in figures.items():
        try:
            values[name] = estimate(figure())
        except NotReached as error:
            values[name] = Value(None, note=str(error))
    return values
