"""Files that read well and add nothing: an export beside its original, and a simulator's ramp to the next file."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from finfit.data.sweep import Sweep
from finfit.reading.strays import extension_of, stem_of

COPY, RAMP = "export of another file", "bias ramp"
_DIGITS, _SAME_POINT = 2e-4, 0.05
_MOST_RAMPS, _MOST_COMPARED = 3, 50

_Point = tuple[float, float, float]


class Trace(NamedTuple):
    """Enough of a file's curves to know them again. Each of three points is V_G, V_D and a reading.

    `conditions` names what its first curve records, `detail` counts that and the device's facts,
    and `marked` is a checksum of its left-out points, or 0.
    """

    curves: int
    points: int
    first: _Point
    middle: _Point
    last: _Point
    conditions: tuple[str, ...]
    detail: int
    marked: int


def trace_of(sweeps: Sequence[Sweep]) -> Trace | None:
    first, last = sweeps[0], sweeps[-1]
    name = "i_d" if "i_d" in first.data else "c"
    if name not in first.data or name not in last.data:
        return None
    size, recorded = len(first.data[name]), (*first.data, *first.conditions)
    points = _point(first, name, 0), _point(first, name, size // 2), _point(last, name, -1)
    marked = sum([hash((sweep.index, *sweep.left_out.values())) for sweep in sweeps if sweep.left_out])
    return Trace(len(sweeps), size, *points, recorded, len(recorded) + len(first.device.origins), marked)


def _point(sweep: Sweep, reading: str, at: int) -> _Point:
    data, held = sweep.data, sweep.conditions
    return (
        data["v_g"].item(at) if "v_g" in data else held.get("v_g", math.nan),
        data["v_d"].item(at) if "v_d" in data else held.get("v_d", math.nan),
        data[reading].item(at),
    )


def redundant(traces: Mapping[str, Trace]) -> dict[str, str]:
    """The kind of each such file, by name."""
    found = dict.fromkeys(_ramps(traces), RAMP)
    alike: dict[tuple[str, int, int], list[str]] = defaultdict(list)
    stems = list(map(stem_of, traces))
    for stem, (name, trace) in zip(stems, traces.items(), strict=True) if len(set(stems)) < len(stems) else ():
        alike[stem, trace.curves, trace.points].append(name)
    for names in (names for names in alike.values() if 1 < len(names) <= _MOST_COMPARED):
        kept: list[str] = []
        for name in sorted(names, key=lambda n: (-traces[n].detail, len(n))):
            if any(_is_export(name, other, traces) and _read_alike(traces[name], traces[other]) for other in kept):
                found[name] = COPY
            else:
                kept.append(name)
    return found


def _is_export(name: str, original: str, traces: Mapping[str, Trace]) -> bool:
    """In another format, or with less in it in a folder below."""
    is_below = name.startswith(original[: original.rfind("/") + 1])
    return extension_of(name) != extension_of(original) or (is_below and traces[name].detail < traces[original].detail)


def _read_alike(copy: Trace, original: Trace) -> bool:
    if not copy.middle[2] or copy.marked not in (0, original.marked):
        return False
    pairs = ((copy.first, original.first), (copy.middle, original.middle), (copy.last, original.last))
    return all(math.isclose(abs(a[2]), abs(b[2]), rel_tol=_DIGITS) for a, b in pairs)


def _ramps(traces: Mapping[str, Trace]) -> list[str]:
    """A simulator starts from 0 V, and goes on in a new file whose name has a prefix: `n7`, then `IdVg_n7`."""
    ending: dict[tuple[float, ...], set[str]] = defaultdict(set)
    for name, own in traces.items():
        if own.first[1] == 0 and own.curves <= _MOST_RAMPS and own.last[:2] != (0, 0) and not own.marked:
            ending[round(own.last[0], 5), round(own.last[1], 5)].add(name)
    found = []
    for name, trace in traces.items() if ending else ():
        if ramps := ending.get((round(trace.first[0], 5), round(trace.first[1], 5))):
            folder, slash, file = name.rpartition("/")
            before = ramps.intersection(folder + slash + file[at:] for at in range(1, len(file)))
            found += [own for own in before if _is_near(traces[own].last[2], trace.first[2])]
    return found


def _is_near(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_SAME_POINT, abs_tol=1e-13)
