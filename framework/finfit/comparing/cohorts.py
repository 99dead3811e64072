"""Which devices are alike enough to be compared, and which of them depart from the others."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from finfit.base.declarations import Quantity
from finfit.base.frozen import Array
from finfit.base.units import format_number
from finfit.comparing.rows import DeviceRow
from finfit.comparing.screening import can_be_judged, departures
from finfit.data.device import Device
from finfit.results.result import Result

_SCALES_WITH_SIZE = ("A", "F", "S", "ohm")


class Screened(NamedTuple):
    """Both are by a row's position and a value's name. `in_line` are known to agree with the other devices."""

    departed: dict[tuple[int, str], str]
    in_line: set[tuple[int, str]]


def screen(rows: Sequence[DeviceRow], columns: Mapping[str, Quantity], process: Collection[str]) -> Screened:
    """`process` names the tags that make a device of another kind."""
    results = {id(result): result for row in rows for result in row.results.values()}
    kinds = {key: _kind(result, process) for key, result in results.items()}
    sizes = np.log(np.array([[size or 1.0 for size in _sizes(row.device)] for row in rows]))
    cohorts = [(key, cohort) for key in columns for cohort in _cohorts(rows, key, kinds)]
    departed = _departed(rows, sizes, cohorts, columns)
    in_line = {
        (k, key)
        for key, cohort in cohorts
        for k, judged in zip(cohort, can_be_judged(sizes[cohort]).tolist(), strict=True)
        if judged and (k, key) not in departed
    }
    return Screened(departed, in_line)


def _kind(result: Result, process: Collection[str]) -> tuple[Any, ...]:
    """The same for devices that differ only in size: of one polarity and process, and measured alike."""
    device, levels = result.device, {"temperature": 300.0, "v_b": 0.0, **result.conditions}
    biases = round(levels["temperature"] / 20), round(levels["v_b"], 1), round(levels.get("v_g") or 0, 1)
    stress = (levels.get(name) or 0 for name in ("stress_time", "dose", "v_stress"))
    made = sorted((name, str(tag)) for name, tag in device.tags.items() if name in process)
    return result.method, device.polarity, *(size is None for size in _sizes(device)), *biases, *stress, *made


def _cohorts(rows: Sequence[DeviceRow], key: str, kinds: Mapping[int, tuple[Any, ...]]) -> Iterator[list[int]]:
    """The positions of the rows of each kind that have this value."""
    cohorts: dict[tuple[Any, ...], list[int]] = {}
    for position, row in enumerate(rows):
        if key in row.values and isinstance(row.values[key].value, float) and not row.values[key].bound:
            cohorts.setdefault(kinds[id(row.results[key])], []).append(position)
    return (cohort for cohort in cohorts.values() if len(cohort) > 2)


def _sizes(device: Device) -> tuple[float | None, ...]:
    count = (device.fins or 1) * (device.multiplier or 1)
    return device.width, device.length, device.height, device.area if device.length is None else None, count


def _departed(
    rows: Sequence[DeviceRow], sizes: Array, cohorts: Sequence[tuple[str, list[int]]], columns: Mapping[str, Quantity]
) -> dict[tuple[int, str], str]:
    def departing(key: str, cohort: list[int], again: bool = False) -> dict[tuple[int, str], str]:
        found = _departures([rows[k] for k in cohort], sizes[cohort], key, columns[key], again)
        return {(cohort[k], key): reason for k, reason in found}

    found = {place: reason for key, cohort in cohorts for place, reason in departing(key, cohort).items()}
    # A device that is off in one value is a little off in the others, and would hide a fault there.
    off = {position for position, _ in found}
    for key, cohort in cohorts:
        if (
            any(k in off and (k, key) not in found for k in cohort)
            and len(rest := [k for k in cohort if k not in off]) > 2
        ):
            found |= departing(key, rest, again=True)
    return found


def _departures(
    rows: Sequence[DeviceRow], sizes: Array, key: str, item: Quantity, again: bool
) -> Iterator[tuple[int, str]]:
    y = np.array([row.values[key].value for row in rows], dtype=float)
    errors = np.array([row.values[key].uncertainty or 0.0 for row in rows])
    sign = math.copysign(1, np.median(y))
    log = (item.log or item.unit.startswith(_SCALES_WITH_SIZE)) and bool((sign * y > 0).all())
    every = list(departures(sizes, *((np.log(sign * y), errors / np.abs(y)) if log else (y, errors))))
    # A second look lacks some neighbours, so the trend is less sure than it seems, and may name only its worst.
    worst = max((found.sigmas for found in every if not found.from_repeats), default=0.0)
    for found in (found for found in every if not again or found.from_repeats or found.sigmas == worst):
        expected = sign * math.exp(found.expected) if log else found.expected
        shown = [format_number(float(f"{number:.3g}"), item.unit) for number in (y[found.position], expected)]
        others = "its repeats have" if found.from_repeats else "its neighbours in size suggest"
        yield found.position, f"{key} is {shown[0]} where {others} {shown[1]} ({found.sigmas:.0f}σ)."
