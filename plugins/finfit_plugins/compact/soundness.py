"""Checks a card between and around the measured sizes, where no data holds it."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

import finfit
from finfit import Array
from finfit_plugins.compact.family import Family
from finfit_plugins.compact.judging import describe_bias
from finfit_plugins.compact.lot import Specimen, biases
from finfit_plugins.compact.objective import probe_for
from finfit_plugins.compact.simulator import LiveCard, Refused

_LENGTHS, _WIDTHS, _GATE_STEPS, _DRAIN_STEPS = 7, 4, 25, 13
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Fault:
    """`pairs` are biases, in n-type form, from the first to the second of which the current should have risen."""

    what: str
    where: str
    specimen: Specimen
    pairs: Array


def _between(sizes: Sequence[float], count: int) -> list[float]:
    return np.geomspace(min(sizes), max(sizes), count).tolist() if max(sizes) > 1.01 * min(sizes) else [sizes[0]]


def spanning(lot: Sequence[Specimen], lengths: int, widths: int) -> Iterator[Specimen]:
    """Made-up devices, with no curves, on a grid over the lot's range of sizes and at its ends in temperature."""
    ranges = (
        _between([one.length for one in lot], lengths),
        _between([one.width for one in lot], widths),
        _between([one.size[2] for one in lot], 2),
        _between([one.temperature for one in lot], 2),
    )
    for length, width, fins, temperature in itertools.product(*ranges):
        device = replace(lot[0].device, length=length, width=width, fins=round(fins), multiplier=None)
        yield Specimen(device, temperature, (), ())


def bias_grid(lot: Sequence[Specimen], gates: int, drains: int) -> Array:
    """By V_B, V_D and V_G. It starts at V_G = 0, unless the devices are normally on and so were swept far below."""
    points = np.vstack([biases(one.currents) for one in lot])
    low, high = points.min(axis=0), points.max(axis=0)
    v_g = np.linspace(low[1] if high[1] < -low[1] else max(low[1], 0.0), high[1], gates)
    v_d = high[0] * np.linspace(0.2, 1, drains) ** 2
    v_b, v_d, v_g = np.meshgrid(np.unique([low[2], high[2]]), v_d, v_g, indexing="ij")
    return np.stack([v_d, v_g, v_b], axis=-1)


def faults(card: LiveCard, family: Family, lot: Sequence[Specimen]) -> tuple[list[Fault], int]:
    """At most one fault a size, and the number of sizes tried."""
    working = [one for one in lot if one.currents]
    grid, floor = bias_grid(working, _GATE_STEPS, _DRAIN_STEPS), min(one.floor for one in working)
    tried = list(spanning(working, _LENGTHS, _WIDTHS))
    return [fault for one in tried if (fault := _fault(card, family, one, grid, floor))], len(tried)


def _fault(card: LiveCard, family: Family, one: Specimen, grid: Array, floor: float) -> Fault | None:
    sign, size = one.device.sign, family.size(one.device)
    sizes = ", ".join(f"{name} = {finfit.format_number(size[name], 'm' * (name != 'nfin'))}" for name in size)
    place = f"{sizes}, {one.temperature:.0f} K"
    along_gate, along_drain = (np.stack([np.delete(grid, -1, k), np.delete(grid, 0, k)], axis=-2) for k in (2, 1))
    if objection := family.objection(size, card.values, one.temperature):
        return Fault(objection, place, one, along_gate[0, 0, -1:])
    try:
        current = sign * probe_for(card, family, one, grid.reshape(-1, 3)).solve().reshape(grid.shape[:-1])
    except Refused:
        return Fault("the model refuses the card", place, one, along_gate[0, 0, -1:])
    # Leakage falls as the gate rises, so a current may fall until it has once risen.
    rises = np.diff(current, axis=2) / np.maximum(current[:, :, 1:], floor)
    tests = {
        "the current is not finite": (~np.isfinite(rises), along_gate),
        "the current flows backwards": (np.minimum(current[:, :, 1:], current[:, :, :-1]) < -floor, along_gate),
        "the current falls as V_G rises": ((rises < -_ROUNDING) & np.maximum.accumulate(rises > 0.01, 2), along_gate),
        "the output conductance is negative": (
            np.diff(current, axis=1) < -_ROUNDING * np.maximum(current[:, 1:], floor),
            along_drain,
        ),
    }
    failing = {what: pairs[wrong] for what, (wrong, pairs) in tests.items() if wrong.any()}
    for what, pairs in failing.items():
        return Fault(what, f"{place}, {describe_bias(pairs[0, 1], sign)}", one, np.concatenate(list(failing.values())))
    return None
