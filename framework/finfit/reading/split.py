"""Cuts a table of points into curves. Readers share this, so that all formats split alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from finfit.device import Device
from finfit.errors import ReadError, UsageError
from finfit.quantities import QUANTITIES
from finfit.sweep import Sweep

_STIMULI = ("v_g", "v_d", "v_b", "v_s", "frequency", "stress_time", "recovery_time", "dose", "temperature", "v_stress")


def split_sweeps(columns: Mapping[str, ArrayLike], header: Mapping[str, Any] | None = None) -> list[Sweep]:
    """The curves in columns of points, which are named by quantity and in its unit.

    `header` holds what the file states besides: quantities become conditions, and all else device facts.
    """
    data = {name: np.asarray(values, dtype=float) for name, values in columns.items()}
    header = header or {}
    try:
        conditions = {name: QUANTITIES[name].parse(v) for name, v in header.items() if name in QUANTITIES}
        device = Device().with_facts({name: v for name, v in header.items() if name not in QUANTITIES}, "header")
    except UsageError as error:
        raise ReadError(f"in the header, {error}") from None
    stimuli = [name for name in _STIMULI if name in data] or list(data)[:1]
    moves = {name: np.abs(np.diff(data[name])) > 1e-9 for name in stimuli}
    swept = max(stimuli, key=lambda name: moves[name].sum())
    others = [name for name in stimuli if name != swept]
    breaks: Any = np.flatnonzero(np.any([moves[name] for name in others], axis=0)) + 1 if others else []
    sweeps = []
    for points in np.split(np.arange(len(data[swept])), breaks):
        fixed = {name: float(data[name][points[0]]) for name in others}
        curve = {name: values[points] for name, values in data.items() if name not in fixed}
        sweeps.append(Sweep(curve, swept, {**conditions, **fixed}, device))
    return sweeps
