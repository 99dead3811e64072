"""How far the flat band moves between the curves of one device: with the sweep's direction, stress and dose."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from finfit import Finding, Flag, Value, describe_conditions
from finfit_plugins.mos_cv.estimates import engine_fit
from finfit_plugins.mos_cv.reading import Reading

AGEING = ("stress_time", "recovery_time", "v_stress", "dose")


def with_shifts(readings: Sequence[Reading]) -> Iterator[Finding]:
    """The readings are of one device at one temperature."""
    usable = [reading for reading in readings if reading.trial and _flat_band(reading).value is not None]
    aged = len({_age(reading) for reading in readings}) > 1
    for reading in readings:
        values, flags = dict(reading.finding.values), list(reading.finding.flags)
        if any(reading is one for one in usable):
            legs = {_level(one, "direction"): one for one in usable if _same(one, reading, *AGEING)}
            if {"forward", "reverse"} <= legs.keys():
                values["hysteresis"] = _shift(legs["forward"], legs["reverse"])
            if aged:
                first = _reference(reading, usable)
                values["delta_v_fb"] = _shift(first, reading)
                if any(_age(first)):
                    levels = {name: _level(first, name) for name in AGEING if _level(first, name)}
                    text = f"There is no fresh curve, so shifts count from the one at {describe_conditions(levels)}."
                    flags.append(Flag.note("no_fresh_curve", text, "delta_v_fb"))
        yield replace(reading.finding, values=values, flags=flags)


def _level(reading: Reading, name: str) -> Any:
    return reading.finding.sweeps[0].conditions.get(name)


def _same(first: Reading, second: Reading, *names: str) -> bool:
    return all(_level(first, name) == _level(second, name) for name in names)


def _age(reading: Reading) -> tuple[float, ...]:
    conditions = reading.finding.sweeps[0].conditions
    return tuple(conditions.get(name) or 0.0 for name in ("dose", "stress_time", "recovery_time"))


def _reference(reading: Reading, others: Sequence[Reading]) -> Reading:
    """The fresh curve, or else the earliest; one that was swept the same way and stressed alike, if there is one."""

    def rank(other: Reading) -> tuple[Any, ...]:
        unlike = [not _same(other, reading, name) for name in ("direction", "v_stress")]
        return any(_age(other)), *unlike, _age(other)

    return min(others, key=rank)


def _flat_band(reading: Reading) -> Value:
    found = reading.finding.values["v_fb"]
    return found if isinstance(found, Value) else Value(found)


def _shift(before: Reading, after: Reading) -> Value:
    """Both curves are fitted with the first one's oxide, doping and stray, so that the errors of those cancel."""
    if before is after or not (before.trial and after.trial):
        return Value(0.0, note="the reference")
    first, own = before.trial, after.trial
    moving: tuple[str, ...] = tuple(name for name in ("v_fb", "d_it_stretch") if name in first.free)
    start = dict(first.values) | {name: own.values[name] for name in moving}
    later = replace(own, capacitor=first.capacitor, values=start, free=moving).fitted()
    ends = _flat_band(before), _flat_band(after)
    apart = float(ends[1]) - float(ends[0])
    if later.rms > 2 * max(own.rms, first.rms):  # It is no longer the same capacitor.
        return Value(apart).widened(**ends[0].budget).widened(**ends[1].budget)
    errors = [engine_fit(trial).stderr["v_fb"] or 0.0 for trial in (replace(first, free=moving), later)]
    shift = later.values["v_fb"] - first.values["v_fb"]
    return Value(shift, math.hypot(*errors), budget={"model": abs(shift - apart) / 2 if later.misfit else 0.0})
