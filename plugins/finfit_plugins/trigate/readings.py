"""What is read off each device for the fit. All voltages are in n-type form, and currents are per fin.

Below threshold ln I_D is nearly straight, so a curve holds two numbers: where it lies and how steep it is. Fitting
its points one by one would count the model's own error once per point, and shrink the error bars for nothing.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import finfit
from finfit import Device, Flag, Result, Settings, Sweep, Trace, Value
from finfit_plugins.trigate.figures import LEAST_DIBL_SPAN, SWING_FROM, SWING_TO

SIZES = ("length", "width", "height")
TABLE_FIGURES = ("v_th", "swing", "dibl")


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
class Window:
    """The range of current that is fitted on one curve. If plots are wanted, the first of `traces` is that curve."""

    v_d: float
    low: float
    high: float
    traces: Sequence[Trace]


@dataclass(frozen=True)
class Measured:
    """One device. A table's row has no `windows`."""

    device: Device
    sweeps: Sequence[Sweep]
    readings: Sequence[Reading]
    figures: Mapping[str, Value]
    drain_voltages: tuple[float, float]
    windows: Sequence[Window] = ()
    flags: Sequence[Flag] = ()


def fins_in_parallel(device: Device) -> int:
    return (device.fins or 1) * (device.multiplier or 1)


def threshold_current(device: Device, settings: Mapping[str, Any]) -> float:
    """Of one fin, at its stated size."""
    assert device.length and device.effective_width
    return float(settings["i_cc_per_square"] * device.effective_width / fins_in_parallel(device) / device.length)


def with_stated_gates(device: Device, settings: Settings) -> Device:
    overruled = settings.stated("gates") and settings["gates"] != device.gates
    return device.with_facts({"gates": settings["gates"]}) if overruled else device


def from_results(device: Device, sweeps: Sequence[Sweep], results: Sequence[Result]) -> Measured:
    """From those that `Subthreshold` gave for this device."""
    if not results or results[-1].status == "rejected":
        raise finfit.Rejected(results[-1].messages[0] if results else "Its curves could not be read.")
    readings, windows, whole = [], [], results[-1]
    for result in results[:-1]:
        v_d, low, high, swing = (float(result[name]) for name in ("v_d", "low", "high", "swing"))
        per_decade = 1e3 / math.log10(high / low)
        kinds: dict[Any, tuple[float, float]] = {"position": (0.5, 0.5), "swing": (-per_decade, per_decade)}
        for kind, weights in kinds.items():
            found = result[kind]
            readings.append(Reading(kind, (v_d, v_d), (low, high), weights, float(found), found.stderr or 0.0, swing))
        traces = [replace(t, x=device.sign * t.x, y=device.sign * t.y) for plot in result.plots for t in plot.traces]
        windows.append(Window(v_d, low, high, traces))
    biases = min(window.v_d for window in windows), max(window.v_d for window in windows)
    left_out = [flag for flag in whole.flags if flag.code == "left_out"]
    return Measured(device, sweeps, readings, whole.values, biases, windows, left_out)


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
