"""Finds the results of a format 1 study whose files no longer read as they did."""

import math
from collections.abc import Sequence

import numpy as np

from finfit.base.quantities import QUANTITIES
from finfit.data.grouping import group_by_device
from finfit.data.sweep import Sweep
from finfit.reading.load import Dataset
from finfit.results.result import Result
from finfit.studies.contents import Contents
from finfit.studies.sources import Readings

_FACTS = ("polarity", "width", "length", "height", "fins", "area")


def mark_reread(contents: Contents, readings: Readings, data: Dataset) -> None:
    """A file that cannot be read at all, perhaps for want of its plugin, says nothing against its results."""
    fitted = {source for run in contents.runs for source in run.sources}
    changed = {
        name
        for name in fitted & contents.sources.keys()
        if (now := readings.used(name).sweeps) and not _are_same(readings.as_first_read(name).sweeps or now, now)
    }
    devices = {own[0].device.name: own for own in group_by_device(data)}
    for run in contents.runs:
        run.stale = run.stale or not changed.isdisjoint(run.sources)
        for result in () if run.across_devices else run.outcome.results:
            run.stale = run.stale or _is_described_otherwise(result, devices.get(result.device.name, ()))
    # A trend rests on its devices' facts, but does not record them.
    stale = {name for run in contents.runs if run.stale and not run.across_devices for name in run.devices}
    for run in contents.runs:
        run.stale = run.stale or (run.across_devices and not stale.isdisjoint(run.devices))


def _are_same(then: Sequence[Sweep], now: Sequence[Sweep]) -> bool:
    return len(then) == len(now) and all(
        (a.swept, dict(a.conditions)) == (b.swept, dict(b.conditions))
        and np.array_equal(a.kept, b.kept)
        and all(name in b.data and np.array_equal(values, b.data[name], True) for name, values in a.data.items())
        for a, b in zip(then, now, strict=True)
    )


def _is_described_otherwise(result: Result, sweeps: Sequence[Sweep]) -> bool:
    """Sizes and conditions from names are now held against the curves, and may have given way."""
    if not sweeps:
        return False
    if not all(_is_close(getattr(result.device, name), getattr(sweeps[0].device, name)) for name in _FACTS):
        return True
    return not all(
        any(name in sweep.data or _is_close(sweep.conditions.get(name), value) for sweep in sweeps)
        for name, value in result.conditions.items()
        if name in QUANTITIES
    )


def _is_close(first: object, second: object) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-6)
    return first == second
