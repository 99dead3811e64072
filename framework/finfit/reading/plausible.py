"""Tests what a name says against what the curves show."""

from collections.abc import Sequence

import numpy as np

from finfit.data.sweep import Sweep

IMPOSSIBLE, UNLIKELY = "impossible", "unlikely"
# Amperes per metre of width. The best transistors carry 3 mA/µm, and a fin's width is a tenth of its perimeter.
_MOST_CURRENT = 1e5
# Farads per square metre, for 0.3 nm and for 2 µm of oxide.
_MOST_CAPACITANCE, _LEAST_CAPACITANCE = 0.12, 1.7e-5
_SWING_PER_KELVIN = 1.984e-4
_SHORTEST_PLANAR = 26e-9


def size_verdict(sweeps: Sequence[Sweep], bare: Sequence[str]) -> str:
    """Whether the curves make it IMPOSSIBLE or UNLIKELY that sizes with no unit are in nanometres, or neither."""
    device = sweeps[0].device
    if device.height or device.fins or not (device.width and device.length):
        return ""
    excess = 0.0
    currents = [sweep for sweep in sweeps if "i_d" in sweep.data]
    if currents and "length" in bare:
        # What a transistor of this length is made for. A longer one may have a thick oxide, or a back gate.
        drain, gate = (max(_largest(sweep, name) for sweep in currents) for name in ("v_d", "v_g"))
        on_gate = (
            gate / (1 + device.length / 15e-9)
            if device.length < 100e-9
            else min(1.5, gate / (10 + device.length / 15e-9))
        )
        excess = max(drain / (1.25 + device.length / 60e-9), on_gate)
        # Hardly a planar process is that short, while 20 µm is the usual length of a lab's own transistors.
        if device.length < _SHORTEST_PLANAR and device.width >= 5 * device.length and "width" in bare:
            excess = max(excess, 1.5)
    if currents and "width" in bare:
        density = max(_largest(sweep, "i_d") for sweep in currents) / (device.effective_width or device.width)
        excess = max(excess, min(1.5, density / _MOST_CURRENT))
    if device.area is None and (area := device.gate_area):
        for sweep in sweeps:
            density = _largest(sweep, "c") / area
            if density > _MOST_CAPACITANCE and _LEAST_CAPACITANCE < density / 1e3 ** len(bare) < _MOST_CAPACITANCE:
                excess = np.inf
    return IMPOSSIBLE if excess > 2 else UNLIKELY if excess > 1 else ""


def _largest(sweep: Sweep, name: str) -> float:
    if name in sweep.data:
        return float(np.fmax.reduce(np.abs(sweep.data[name]), initial=0.0))
    return abs(sweep.conditions.get(name, 0.0))


def hottest_possible(sweeps: Sequence[Sweep]) -> float:
    """The temperature at which kT/q would allow no steeper a swing than these transfer curves have.

    The swing is taken over two decades well above the floor, which noise cannot make steep.
    """
    steepest = np.inf
    for sweep in sweeps:
        if sweep.swept != "v_g" or "i_d" not in sweep.data:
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
    """The ratio, at least 1, of two curves' currents where a transfer curve crosses an output curve well above off."""
    if {first.swept, second.swept} != {"v_g", "v_d"} or "i_d" not in first.data or "i_d" not in second.data:
        return 1.0
    others = (first.conditions.keys() | second.conditions.keys()) - {"v_g", "v_d", "direction"}
    if any(first.conditions.get(name, 0) != second.conditions.get(name, 0) for name in others):
        return 1.0
    currents = []
    for curve, other in ((first, second), (second, first)):
        at, order = other.conditions.get(curve.swept), np.argsort(curve.x)
        if at is None or not curve.x.min() <= at <= curve.x.max():
            return 1.0
        currents.append(abs(float(np.interp(at, curve.x[order], curve["i_d"][order]))))
        if curve.swept == "v_g" and not currents[-1] > 0.3 * _largest(curve, "i_d"):
            return 1.0
    return max(currents) / min(currents) if min(currents) > 0 else 1.0
