"""Cuts a table of points into curves. Readers share this, so that all formats split alike."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from finfit.base.errors import ReadError, UsageError
from finfit.base.facts import parse_fact
from finfit.base.frozen import Array
from finfit.base.quantities import QUANTITIES
from finfit.data.device import Device
from finfit.data.sweep import Sweep
from finfit.host.reader import EDITION
from finfit.reading.files import MAX_CURVES
from finfit.reading.forms import NO_READING, is_device_curve
from finfit.reading.legs import Leg, find_legs, in_order
from finfit.reading.levels import Levels, find_levels, middle
from finfit.reading.sag import SAGGED, steadied

_VOLTAGES = ("v_g", "v_d", "v_b", "v_s")
_TIMES = ("stress_time", "recovery_time")
STIMULI = (*_VOLTAGES, "frequency", *_TIMES, "dose", "temperature", "v_stress")

# A curve's points, what it is swept in, and what stood still.
_Curve = tuple[Array, str, dict[str, Any]]

# Any plugin's reader cuts its curves here, and none of them knows of editions.
_EDITION = ContextVar("edition", default=EDITION)


@contextmanager
def cutting_as(edition: int) -> Iterator[None]:
    token = _EDITION.set(edition)
    try:
        yield
    finally:
        _EDITION.reset(token)


def split_sweeps(
    columns: Mapping[str, ArrayLike],
    header: Mapping[str, Any] | None = None,
    *,
    left_out: Mapping[str, ArrayLike] | None = None,
    swept: str | None = None,
) -> list[Sweep]:
    """The curves in columns of points, which are named by quantity and in its unit.

    `header` holds what the file states besides: quantities become conditions, and all else device facts.
    `left_out` maps a reason, such as "in compliance", to a mask of points. With `swept`, all is one curve.
    """
    data = {name: np.asarray(values, dtype=float) for name, values in columns.items()}
    header = header or {}
    try:
        conditions = {n: parse_fact(n, v) for n, v in header.items() if n in QUANTITIES and n not in data}
        device = Device().with_facts({name: v for name, v in header.items() if name not in QUANTITIES}, "header")
    except UsageError as error:
        raise ReadError(f"in the header, {error}") from None
    size = len(next(iter(data.values())))
    if size == 0:
        return []
    masks = {reason: np.asarray(mask, dtype=bool) for reason, mask in (left_out or {}).items()}
    if swept:
        curves: Iterator[_Curve] = iter([(np.arange(size), swept, {})])
    else:
        _fill_stimuli(data, masks)
        curves = (curve for phase in _phases(data) for curve in _curves(data, phase, masks))
    sweeps: list[Sweep] = []
    for points, along, fixed in curves:
        if len(sweeps) == MAX_CURVES:
            raise ReadError(f"the file has more than the limit of {MAX_CURVES:,} curves")
        curve = {name: values[points] for name, values in data.items() if name not in fixed}
        sweep = Sweep(curve, along, {**conditions, **fixed}, device)
        for reason, mask in masks.items():
            sweep = sweep.leave_out(mask[points], reason)
        sweeps.append(sweep)
    return sweeps


def _fill_stimuli(data: dict[str, Array], masks: dict[str, Array]) -> None:
    """A step written only on its first row holds for the rows below. Any other gap costs its point."""
    for name in data.keys() & STIMULI:
        known = np.isfinite(data[name])
        if known.all():
            continue
        if not known.any():
            raise ReadError(f"the column of {name} holds no numbers")
        at, values = np.flatnonzero(known), data[name][known]
        if known[0] and (np.diff(at) > 1).all():
            data[name] = values[np.cumsum(known) - 1]
            continue
        held = 2 * np.count_nonzero(np.diff(values)) < len(values)
        data[name] = values[np.maximum(np.cumsum(known) - 1, 0)] if held else _continued(data[name], known)
        masks[NO_READING] = masks.get(NO_READING, False) | ~known


def _continued(values: Array, known: Array) -> Array:
    at = np.flatnonzero(known)
    seen = np.cumsum(known)
    last, following = values[at[np.maximum(seen - 1, 0)]], values[at[np.minimum(seen, len(at) - 1)]]
    # Across a restart there is no middle, so the point stays with the curve before it.
    adjacent = np.abs(following - last) <= 2.5 * middle(np.abs(np.diff(values[at])))
    return np.where(known, values, np.where(adjacent, (last + following) / 2, last))


def _phases(data: Mapping[str, Array]) -> list[Array]:
    """Parts a table that sweeps first one voltage and then another, as a simulator's ramps do."""
    size = len(next(iter(data.values())))
    moves = {name: data[name][1:] != data[name][:-1] for name in _VOLTAGES if name in data}
    busy = {name: moved for name, moved in moves.items() if np.count_nonzero(moved[1:] & moved[:-1]) >= 3}
    if len(busy) < 2:
        return [np.arange(size)]
    movers = sum(moves.values())
    runs = []
    for name, moved in busy.items():
        alone = np.concatenate(([False], moved & (movers == 1), [False]))
        edges = np.flatnonzero(alone[1:] != alone[:-1]).reshape(-1, 2)
        runs += [(start, stop, name) for start, stop in edges[edges[:, 1] - edges[:, 0] >= 4].tolist()]
    turns = [(ended[1], begun[0]) for ended, begun in pairwise(sorted(runs)) if ended[2] != begun[2]]
    starts = [0, *(begun for _, begun in turns)]
    stops = [*(max(ended + 1, begun) for ended, begun in turns), size]
    return [np.arange(start, stop) for start, stop in zip(starts, stops, strict=True)]


def _curves(table: Mapping[str, Array], rows: Array, masks: dict[str, Array]) -> Iterator[_Curve]:
    data = {name: values[rows[0] : rows[-1] + 1] for name, values in table.items()}
    levels = {name: find_levels(name, data[name]) for name in STIMULI if name in data}
    swept = _choose_swept(data, levels)
    held = {name: found for name, found in levels.items() if name != swept and not found.is_scatter}
    held = {name: found for name, found in held.items() if len(found.centres) <= max(1, len(rows) / 2)}
    x = data[swept]
    groups = _groups(held, len(x))
    if len(groups) > 1 and min(map(len, groups)) < max(map(len, groups)) / 2 and _EDITION.get() > 1:
        for name in held.keys() & _VOLTAGES if swept in _VOLTAGES else ():
            if len(held[name].centres) > 1 and (steady := steadied(x, data[name], held[name])):
                held[name] = find_levels(name, steady[0])
                masks.setdefault(SAGGED, np.zeros(len(table[name]), dtype=bool))[rows] |= steady[1]
                groups = _groups(held, len(x))
    if len(groups) > 1 and 2 * sum(
        len(group) for group in groups if x[group[0]] != x[group[-1]] or np.ptp(x[group])
    ) < len(x):
        # Some of the others move with x, as the drain of a diode-connected transistor does, or a clock.
        held = {name: found for name, found in held.items() if 2 * found.changes < len(x) - 1}
        groups = _groups(held, len(x))
    others = [] if is_device_curve(data) or len(data) < 3 else [n for n in data if n not in QUANTITIES and n != swept]
    for group in groups:
        fixed = {name: found.setting_at(group[0]) for name, found in held.items()}
        fixed = {name: value for name, value in fixed.items() if not math.isnan(value)}
        legs = find_legs(in_order(x[group]) if _EDITION.get() > 1 else x[group])
        if len(legs) > max(3, len(group) / 5) and _EDITION.get() > 1 and _is_shuffled(data, swept, fixed, group):
            group = group[np.argsort(x[group])]
            legs = find_legs(x[group])
        steps = [name for name in others if len(legs) > 1 and _is_step(data[name][group], legs)]
        steps = steps if len(steps) < len(data) - len(fixed) - 1 else []
        for start, stop, direction in legs:
            own = {name: float(data[name][group[start]]) for name in steps}
            yield rows[group[start:stop]], swept, {**fixed, **own, **({"direction": direction} if direction else {})}


def _is_shuffled(data: Mapping[str, Array], swept: str, fixed: Mapping[str, Any], group: Array) -> bool:
    """One curve's points in no order, as in a table for training a model."""
    x, moving = data[swept][group], [name for name in _VOLTAGES if name in data and name not in fixed]
    return moving == [swept] and np.ptp(x) > 0.1 and len(np.unique(x.round(3))) > 0.9 * len(x)


def _is_step(values: Array, legs: list[Leg]) -> bool:
    return all((values[leg.start : leg.stop] == values[leg.start]).all() for leg in legs)


def _groups(held: Mapping[str, Levels], size: int) -> list[Array]:
    """The points that share all these levels, in order of first appearance."""
    labels = [found.labels for found in held.values() if len(found.centres) > 1]
    if not labels:
        return [np.arange(size)]
    order = np.lexsort(labels)
    changed = reduce(np.logical_or, (ordered[1:] != ordered[:-1] for ordered in (column[order] for column in labels)))
    edges = [0, *(changed.nonzero()[0] + 1).tolist(), size]
    return sorted((order[start:stop] for start, stop in pairwise(edges)), key=lambda group: group[0])


def _choose_swept(data: Mapping[str, Array], levels: Mapping[str, Levels]) -> str:
    size = len(next(iter(data.values())))
    moves = {name: _moves(data[name], found) for name, found in levels.items()}
    most = max(moves.values(), default=0)
    if 2 * most < size - 1 and not is_device_curve(data):
        own = [name for name in data if name not in QUANTITIES and (data[name] != data[name][0]).any()]
        regular = {name: _regularity(data[name]) for name in own}
        if own and (most == 0 or max(regular.values()) > 1.5):
            return max(own, key=regular.__getitem__)
    if most == 0:
        return next((name for name in levels if name in _TIMES), next(iter(levels or data)))
    busiest = [name for name in levels if moves[name] >= 0.6 * most]
    counts = {name: len(found.centres) for name, found in levels.items() if moves[name]}
    if voltages := [name for name in busiest if name in _VOLTAGES]:
        inner = voltages[0] if len(voltages) == 1 else max(voltages, key=lambda name: _usual_step(data[name]))
        # A few biases taken in turn at each point of a long sweep.
        outer = {"v_g": "v_d"}.get(inner, "v_g")
        few = counts[inner] <= 6 and np.isfinite(levels[inner].centres).all()
        return outer if few and counts.get(outer, 0) > 2 * counts[inner] else inner
    if busiest[0] == "frequency":
        return max((name for name in counts if name in _VOLTAGES), key=counts.__getitem__, default="frequency")
    return next((name for name in counts if name in _TIMES), busiest[0])


def _usual_step(values: Array) -> float:
    return float(f"{middle(np.abs(np.diff(values))):.1e}")


def _moves(values: Array, levels: Levels) -> int:
    """How many steps are real, rather than noise about a level."""
    changes = levels.changes
    if 2 * changes >= len(values) or not levels.widths.any():
        return changes
    steps = values[1:] - values[:-1]
    steady = np.count_nonzero(steps[1:] * steps[:-1] > 0) > 0.7 * len(steps) and np.ptp(values) > 1e-3
    wanders = np.count_nonzero(np.isnan(levels.centres)[levels.labels]) > len(values) / 2
    return max(changes, int(np.count_nonzero(steps))) if steady or wanders else changes


def _regularity(values: Array) -> float:
    """2 for a column in even steps, linear or logarithmic; 1 for one that merely keeps its direction."""
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        even = max(
            np.mean((s != 0) & (np.abs(s - middle(s)) <= 0.02 * np.abs(s)))
            for s in (steps, np.diff(np.log(abs(values))))
        )
        return round(float(even + max(np.mean(steps > 0), np.mean(steps < 0))), 1)
