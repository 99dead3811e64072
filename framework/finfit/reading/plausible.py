"""Tests what a name or a header says against what the curves show."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from finfit.data.device import Device
from finfit.data.sweep import Sweep

IMPOSSIBLE, UNLIKELY = "impossible", "unlikely"
# Amperes per metre of width. The best transistors carry 3 mA/µm, and a fin's width is a tenth of its perimeter.
_MOST_CURRENT = 1e5
# Farads per square metre, for 0.3 nm and for 2 µm of oxide.
_MOST_CAPACITANCE, _LEAST_CAPACITANCE = 0.12, 1.7e-5
_SWING_PER_KELVIN = 1.984e-4
_SHORTEST_PLANAR, _WIDEST_FIN = 26e-9, 100e-9
_NO_DRAIN_BIAS = (
    "Every transfer curve is at V_D = 0, where no channel current flows, so it is a simulator's ramp or a leakage "
    "test, or its V_D was not recorded; if the last, map that column to ignore and state v_d."
)
_MOST_BETWEEN_REPEATS = 1.5
_UNLIKE_REPEATS = (
    "Curves at the same biases differ {:.3g}-fold, so they are of several devices, or at a step that was not read; "
    "give each device its own file or name, or map the column that tells them apart."
)
# Volts per metre of channel, and the volts that even the shortest takes.
_MOST_FIELD, _ANY_DRAIN, _SHORT = 1e8, 5.0, 1e-6
_TOO_SHORT = (
    "No channel of the length in the file takes {:.3g} V on its drain, so that may be an instrument's default; "
    "state the device's own length and width."
)
_TOO_DENSE = (
    "The drain current is {:.3g} mA per µm of width, and no transistor carries over 5; check the unit of the "
    "current, and that the width is that of all fingers and fins."
)


def size_verdict(device: Device, sweeps: Sequence[Sweep], bare: Sequence[str]) -> str:
    """Whether the curves make it IMPOSSIBLE or UNLIKELY that the `bare` sizes are as the device has them."""
    if device.height or device.fins or not device.length:
        return ""
    excess = 0.0
    currents = [sweep for sweep in sweeps if "i_d" in sweep.data]
    if currents and "length" in bare:
        # What a transistor of this length is made for. A longer one may have a thick oxide, or a back gate.
        drain, gate = (max(largest(sweep, name) for sweep in currents) for name in ("v_d", "v_g"))
        on_gate = (
            gate / (1 + device.length / 15e-9)
            if device.length < 100e-9
            else min(1.5, gate / (10 + device.length / 15e-9))
        )
        excess = max(drain / (1.25 + device.length / 60e-9), on_gate)
        # Hardly a planar process is that short, while 20 µm is the usual length of a lab's own transistors.
        if device.length < _SHORTEST_PLANAR and "width" in bare and (device.width or 0) >= 5 * device.length:
            excess = max(excess, 1.5)
    if currents and device.width and "width" in bare:
        density = max(largest(sweep, "i_d") for sweep in currents) / (device.effective_width or device.width)
        excess = max(excess, min(1.5, density / _MOST_CURRENT))
    if device.area is None and (area := device.gate_area):
        for sweep in sweeps:
            density = largest(sweep, "c") / area
            if density > _MOST_CAPACITANCE and _LEAST_CAPACITANCE < density / 1e3 ** len(bare) < _MOST_CAPACITANCE:
                excess = np.inf
    return IMPOSSIBLE if excess > 2 else UNLIKELY if excess > 1 else ""


def contradictions(device: Device, sweeps: Sequence[Sweep]) -> tuple[str, ...]:
    """Warnings on what no transistor does, whichever of the file, its name and its user is at fault."""
    curves = [sweep for sweep in sweeps if "i_d" in sweep.data]
    found = []
    drains = [curve.conditions.get("v_d") for curve in curves if curve.swept == "v_g" and "c" not in curve.data]
    if drains and all(drain == 0 for drain in drains):
        found.append(_NO_DRAIN_BIAS)
    if (ratio := _between_repeats(curves)) > _MOST_BETWEEN_REPEATS:
        found.append(_UNLIKE_REPEATS.format(ratio))
    if curves and device.length and device.length < _SHORT and device.origins.get("length") == "header":
        drain = max(largest(curve, "v_d") for curve in (curves[0], curves[-1]))
        found += [_TOO_SHORT.format(drain)] * (drain > _ANY_DRAIN + _MOST_FIELD * device.length)
    if curves and (width := device.effective_width):
        # The ends of the last curves stand for all, which spares a large lot a pass over every point.
        ends = [abs(c.data["i_d"][at]) for c in (curves[0], *curves[-2:]) if not c.left_out for at in (0, -1)]
        most = _MOST_CURRENT if width < _WIDEST_FIN else _MOST_CURRENT / 10
        if (density := max(ends, default=0.0) / width) > most:
            found.append(_TOO_DENSE.format(density / 1e3))
    return tuple(found)


def _between_repeats(curves: Sequence[Sweep]) -> float:
    """The ratio of the currents of curves that have all their conditions in common, where the device is on."""
    if len({(curve.swept, *curve.conditions.values()) for curve in curves}) == len(curves):
        return 1.0
    setups = [(curve.swept, *curve.conditions.items()) for curve in curves]
    repeats: dict[tuple[Any, ...], list[float]] = defaultdict(list)
    for setup, curve in zip(setups, curves, strict=True):
        if "v_g" in curve and "v_d" in curve and not curve.left_out:
            repeats[setup, *curve.x[[0, -1]].round(2)].append(largest(curve, "i_d"))
    on = max(1e-9, 0.1 * max(map(max, repeats.values()), default=0.0))
    return max((max(own) / max(min(own), 1e-15) for own in repeats.values() if max(own) > on), default=1.0)


def largest(sweep: Sweep, name: str) -> float:
    if name in sweep.data:
        return float(np.fmax.reduce(np.abs(sweep.data[name]), initial=0.0))
    return abs(sweep.conditions.get(name, 0.0))


def hottest_possible(sweeps: Sequence[Sweep]) -> float:
    """The temperature at which kT/q would allow no steeper a swing than these transfer curves have.

    The swing is taken over two decades well above the floor, which noise cannot make steep.
    """
    steepest = np.inf
    for sweep in sweeps:
        # Charge that is trapped on the way there makes the way back steeper than any temperature would.
        if sweep.swept != "v_g" or "i_d" not in sweep.data or sweep.conditions.get("direction") == "reverse":
            continue
        x, currents = sweep.x[sweep.kept], np.abs(sweep["i_d"][sweep.kept])
        if len(x) < 10 or not currents.any():
            continue
        order = np.argsort(x if x[currents.argmax()] > np.median(x) else -x)
        x, decades = x[order], np.log10(np.maximum(currents[order], currents[currents > 0].min()))
        floor = max(decades[:3].max(), decades[: decades.argmin() + 1].max())
        levels = np.arange(floor + 1, decades.max() - 2, 0.25)
        rising = np.maximum.accumulate(decades)
        spans = np.abs(np.interp(levels + 2, rising, x) - np.interp(levels, rising, x))
        # A jump between two points is a change of range, or a latch, rather than a swing.
        spans = spans[spans > 1.01 * np.abs(np.diff(x)).max()]
        steepest = min(steepest, spans.min(initial=np.inf) / 2)
    return float(steepest / _SWING_PER_KELVIN)


def disagreement(first: Sweep, second: Sweep) -> float:
    """The ratio, at least 1, of the currents where a transfer curve crosses an output curve well above off; else 0."""
    if {first.swept, second.swept} != {"v_g", "v_d"} or "i_d" not in first.data or "i_d" not in second.data:
        return 0.0
    others = (first.conditions.keys() | second.conditions.keys()) - {"v_g", "v_d", "direction"}
    if any(first.conditions.get(name, 0) != second.conditions.get(name, 0) for name in others):
        return 0.0
    currents = []
    for curve, other in ((first, second), (second, first)):
        at, order = other.conditions.get(curve.swept), np.argsort(curve.x)
        if at is None or not curve.x.min() <= at <= curve.x.max():
            return 0.0
        currents.append(abs(float(np.interp(at, curve.x[order], curve["i_d"][order]))))
        if curve.swept == "v_g" and not currents[-1] > 0.3 * largest(curve, "i_d"):
            return 0.0
    return max(currents) / min(currents) if min(currents) > 0 else 0.0
