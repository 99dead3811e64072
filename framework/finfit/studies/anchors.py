"""Ties left-out points and device facts to the readings themselves, so that they survive a change of the reader.

A study knows them by a curve's index, a point's position and a device's name in its file. A later finfit may cut
or name otherwise, so the values of the readings are stored too, and looked for when the file is read again.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from finfit.data.sweep import Sweep
from finfit.reading.forms import is_response

Anchors = dict[str, Any]
LeftOut = dict[int, list[int]]
DeviceFacts = dict[str, dict[str, Any]]

_CURVES_PER_DEVICE = 8


def anchors_of(sweeps: Sequence[Sweep], left_out: LeftOut, device_facts: DeviceFacts) -> Anchors:
    """`devices` has a few readings of each device, and is empty for a file of one device."""
    devices: dict[str, list[Any]] = {name: [] for name in device_facts}
    if len({sweep.device.name for sweep in sweeps}) == 1:
        devices = {}
    for sweep in sweeps if devices else ():
        if len(own := devices.get(sweep.device.name, [])) < _CURVES_PER_DEVICE:
            own.append(_anchor(sweep, [int(np.nan_to_num(np.abs(sweep[_measured(sweep)])).argmax())]))
    points = [_anchor(sweeps[index], at) for index, at in left_out.items() if at and index < len(sweeps)]
    return {"left_out": points, "devices": devices}


def _measured(sweep: Sweep) -> str:
    others = [name for name in sweep.data if name != sweep.swept]
    return next(filter(is_response, others), others[-1] if others else sweep.swept)


def _anchor(sweep: Sweep, positions: Sequence[int]) -> dict[str, Any]:
    name = _measured(sweep)
    pairs = ((at, float(sweep.x[at]), float(sweep[name][at])) for at in positions if 0 <= at < len(sweep))
    return {
        "curve": sweep.index,
        "conditions": dict(sweep.conditions),
        "columns": [sweep.swept, name],
        "points": [[at, x, y] for at, x, y in pairs if math.isfinite(x + y)],
    }


def reattached(anchors: Anchors, sweeps: Sequence[Sweep], device_facts: DeviceFacts) -> tuple[LeftOut, DeviceFacts]:
    """The same points and facts, as these sweeps have them. A reading that is in no curve now is not fitted either."""
    left_out: LeftOut = {}
    for anchor in anchors["left_out"]:
        for index, position in _find(anchor, sweeps):
            left_out.setdefault(index, []).append(position)
    names = dict.fromkeys(sweep.device.name for sweep in sweeps)
    moved: DeviceFacts = {}
    for old, facts in device_facts.items():
        if anchors["devices"]:
            places = (place for anchor in anchors["devices"].get(old, ()) for place in _find(anchor, sweeps))
            now = list(dict.fromkeys(sweeps[index].device.name for index, _ in places)) or [old]
        else:
            now = list(names)
        for name in now:
            moved.setdefault(name, {}).update(facts)
    return {index: sorted(set(positions)) for index, positions in left_out.items()}, moved


def _find(anchor: Mapping[str, Any], sweeps: Sequence[Sweep]) -> list[tuple[int, int]]:
    """Each point's curve and position. Among equal readings, the swept value and then the conditions decide."""
    swept, name = anchor["columns"]

    def likeness(sweep: Sweep) -> tuple[int, bool]:
        held = anchor["conditions"].items()
        return sum(sweep.conditions.get(key) == value for key, value in held), sweep.index == anchor["curve"]

    curves = sorted((sweep for sweep in sweeps if name in sweep.data), key=likeness, reverse=True)
    places = []
    for at, x, y in anchor["points"]:
        equal = []
        for sweep in curves:
            found = np.flatnonzero(np.abs(np.abs(sweep[name]) - abs(y)) <= 1e-9 * abs(y))
            equal += [(sweep.index, position) for position in found.tolist()]
            if len(found) and swept in sweep and len(same := found[np.isclose(sweep[swept][found], x)]):
                equal = [(sweep.index, int(same[np.abs(same - at).argmin()]))]
                break
        places += equal if len(equal) == 1 else []
    return places
