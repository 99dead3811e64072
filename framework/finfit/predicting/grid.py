"""Lists of values as users write them."""

import math
from typing import Any

import numpy as np

from finfit.base.declarations import Quantity
from finfit.base.errors import UsageError
from finfit.base.frozen import Array

MAX_POINTS = 1_000_000


def parse_grid(item: Quantity, given: Any) -> Array:
    """From a sequence, `"a,b,c"` or `"start:stop:step"`."""
    if not isinstance(given, str):
        values = np.array([item.parse(value) for value in np.ravel(given).tolist()], dtype=float)
    elif ":" not in given:
        values = np.array([Quantity.parse(item, part) for part in given.split(",")])
    elif given.count(":") != 2:
        raise UsageError(f"{item.name}: write a sweep as start:stop:step, not '{given}'")
    else:
        start, stop, step = (Quantity.parse(item, part) for part in given.split(":"))
        if not step or abs(stop - start) / abs(step) > MAX_POINTS:
            raise UsageError(f"{item.name}: the step of '{given}' is too small")
        if abs(step) > abs(stop - start) > 0:
            raise UsageError(f"{item.name}: the step of '{given}' is larger than the range; is its unit missing?")
        count = math.floor(abs(stop - start) / abs(step) + 1e-9) + 1
        values = start + math.copysign(step, stop - start) * np.arange(count)
        decimals = 12 - math.floor(math.log10(max(abs(start), abs(stop), abs(step))))
        values = np.array([round(value, decimals) + 0.0 for value in values.tolist()])
    if not len(values):
        raise UsageError(f"{item.name}: there are no values to sweep")
    return values
