"""What is read off each device for the fit. All voltages are in n-type form, and currents are per fin.

Below threshold ln I_D is nearly straight, so a curve holds two numbers: where it lies and how steep it is. Fitting
its points one by one would count the model's own error once per point, and shrink the error bars for nothing.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

import finfit
from finfit import Array, Device, Sweep, Value
from finfit_plugins.shared.transistor.noise_floor import rising
from finfit_plugins.shared.transistor.smooth_curve import SmoothCurve, estimate, smooth_curve
from finfit_plugins.shared.transistor.thresholds import NotReached, gate_voltage_at, swing_between
from finfit_plugins.trigate.figures import LEAST_DIBL_SPAN, SWING_FROM, SWING_TO

SIZES = ("length", "width", "height")
TABLE_FIGURES = ("v_th", "swing", "dibl")
# The window starts here, as a share of the threshold current, or else this many times above the floor.
_DEEPEST, _ABOVE_FLOOR = 1e-3, 50.0
_LEAST_WINDOW = 3.0


@dataclass(frozen=True)
class Reading:
    """A weighted sum of the gate voltages at some pairs of V_D and current, with its standard error.

    `swing` is the device's at that drain voltage, which tells how far its own short channel strains the model.
    """

    kind: Literal["position", "swing", "dibl"]
    v_d: tuple[float, ...]
    currents: tuple[float, ...]
    weights: tuple[float, ...]
    value: float
    noise: float
    swing: float | None


@dataclass(frozen=True)
class Measured:
    """One device. `windows` holds each fitted curve with its range of current; a table's row has none."""

    device: Device
    sweeps: Sequence[Sweep]
    readings: Sequence[Reading]
    figures: Mapping[str, Value]
    drain_voltages: tuple[float, float]
    windows: Sequence[tuple[Sweep, float, float]] = ()


def fins_in_parallel(device: Device) -> int:
    return (device.fins or 1) * (device.multiplier or 1)


def threshold_current(device: Device, settings: Mapping[str, Any]) -> float:
    """Of one fin, at its stated size."""
    assert device.length and device.effective_width
    return float(settings["i_cc_per_square"] * device.effective_width / fins_in_parallel(device) / device.length)


def read_curves(device: Device, sweeps: Sequence[Sweep], settings: Mapping[str, Any]) -> Measured:
    """Raises Rejected if no curve has a stretch below threshold."""
    criterion, fins = threshold_current(device, settings), fins_in_parallel(device)
    readings, windows, curves, fault = [], [], {}, ""
    # The widest sweep of the way there comes last, and so stands for its drain voltage.
    for seed, sweep in enumerate(sorted(sweeps, key=lambda s: (s.conditions.get("direction") != "reverse", len(s)))):
        sweep, v_d = rising(sweep), round(float(np.median(sweep["v_d"])), 3)
        try:
            curve = smooth_curve(sweep.x, sweep["i_d"] / fins, seed)
            low, high = _window(curve, criterion)
        except (finfit.Rejected, NotReached) as error:
            fault = str(error)
            continue
        curves[v_d] = curve
        windows.append((sweep, low, high))
        ends = np.array([gate_voltage_at(curve, low), gate_voltage_at(curve, high)])
        per_decade = 1e3 / math.log10(high / low)
        swing = float(per_decade * (ends[1, 0] - ends[0, 0]))
        kinds: dict[Any, tuple[float, float]] = {"position": (0.5, 0.5), "swing": (-per_decade, per_decade)}
        for kind, weights in kinds.items():
            draws = np.array(weights) @ ends
            readings.append(Reading(kind, (v_d, v_d), (low, high), weights, draws[0], draws[1:].std(), swing))
    if not readings:
        raise finfit.Rejected(fault)
    biases = min(curves), max(curves)
    return Measured(device, sweeps, readings, _curve_figures(curves, criterion), biases, windows)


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


def is_table(sweep: Sweep) -> bool:
    return sweep.swept in SIZES and any(name in sweep.data for name in TABLE_FIGURES)


def row_devices(table: Sweep) -> list[Device]:
    """A device for each row, with the sizes that the row gives."""
    devices = []
    for row in range(len(table)):
        sizes = {name: float(table[name][row]) for name in SIZES if name in table and table[name][row] > 0}
        name = " ".join(f"{name[0].upper()}{size * 1e9:.4g}" for name, size in sizes.items())
        devices.append(table.device.with_facts({**sizes, "name": f"{name} (row {row + 1})"}, "data"))
    return devices


def read_row(device: Device, table: Sweep, row: int, settings: Mapping[str, Any]) -> Measured:
    """The figures are taken to follow the definitions in `settings`."""
    given = {name: float(table[name][row]) for name in TABLE_FIGURES if name in table.data}
    given = {name: value for name, value in given.items() if math.isfinite(value)}
    if "v_th" in given:
        given["v_th"] *= device.sign  # the host mirrors only the built-in quantities
    if not given:
        raise finfit.Rejected("The row has no figure.")
    if given.get("swing", 1) <= 0:
        raise finfit.Rejected("The swing is not positive; give its magnitude.")
    current, low, high = threshold_current(device, settings), settings["v_d_lin"], settings["v_d_sat"]
    if "dibl" in given and high - low < LEAST_DIBL_SPAN:
        raise finfit.UsageError(f"a table's DIBL needs v_d_sat at least {LEAST_DIBL_SPAN} V above v_d_lin")
    per_volt = 1e3 / max(high - low, LEAST_DIBL_SPAN)
    sums = {
        "v_th": partial(Reading, "position", (low,), (current,), (1.0,)),
        "swing": partial(Reading, "swing", (low, low), (SWING_FROM * current, SWING_TO * current), (-1e3, 1e3)),
        "dibl": partial(Reading, "dibl", (low, high), (current, current), (per_volt, -per_volt)),
    }
    readings = [sums[name](value, 0.0, given.get("swing")) for name, value in given.items()]
    return Measured(device, [table], readings, {name: Value(value) for name, value in given.items()}, (low, high))
