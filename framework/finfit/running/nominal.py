"""The conditions under which devices are compared."""

import math
from collections.abc import Mapping
from typing import Any

from finfit.host.extractor import Extractor

_NOMINAL = {"stress_time": 0.0, "dose": 0.0, "recovery_time": 0.0, "temperature": 300.0, "v_b": 0.0}


def distance_from_nominal(conditions: Mapping[str, Any], method: Extractor | None) -> tuple[float, ...]:
    """Least for a fresh device at room temperature with its body grounded, unless the method says otherwise."""
    distances = []
    for name, target in {**_NOMINAL, **(method.nominal if method else {})}.items():
        level = conditions.get(name, 0.0 if math.isinf(target) else target)
        level = level if isinstance(level, int | float) else 0.0
        distance = -level * math.copysign(1, target) if math.isinf(target) else abs(level - target)
        distances.append(round(distance) if name == "temperature" else distance)
    return tuple(distances)
