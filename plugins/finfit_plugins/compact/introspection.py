"""A compiled model's parameters, with the defaults and ranges that only running it reveals."""

import json
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from finfit_plugins.compact.osdi import Module, Slot
from finfit_plugins.compact.simulator import LiveCard, Refused
from finfit_plugins.compact.sources import cache_file

_FAR, _NEAR = 1e60, 1e-40


class Span(NamedTuple):
    default: float
    low: float
    high: float


def spans(module: Module) -> dict[str, Span]:
    """Of the card's parameters, without the terms that bin them. Finding them takes a second, so they are cached."""
    cached = cache_file(module.path, ".json")
    with suppress(OSError, ValueError, TypeError, AttributeError):
        return {name: Span(*map(float, span)) for name, span in json.loads(cached.read_text()).items()}
    defaults, found = LiveCard(module, {}), {}
    for slot in dict.fromkeys(module.slots.values()):
        default = defaults[slot.name]
        if not slot.per_instance and math.isfinite(default) and (default or not _is_bin_term(module, slot.name)):
            ends = (
                (-math.inf, math.inf)
                if slot.is_integer
                else (_end(module, slot, default, -1), _end(module, slot, default, 1))
            )
            found[slot.name] = Span(default, *ends)
    with suppress(OSError):
        cached.parent.mkdir(parents=True, exist_ok=True)
        cached.write_text(json.dumps(found))
    return found


def _is_bin_term(module: Module, name: str) -> bool:
    return name[0] in "lwnp" and all(kind + name[1:] in module.slots for kind in ("", "l", "p"))


def _end(module: Module, slot: Slot, default: float, direction: int) -> float:
    """OSDI does not list ranges, but says when a value lies outside one. So this bisects, over all magnitudes."""
    card = LiveCard(module, {})

    def allowed(value: float) -> bool:
        try:
            card.update({slot.name: value})
        except Refused as refusal:
            return slot.name not in refusal.out_of_bounds
        return True

    if allowed(direction * _FAR):
        return direction * math.inf
    inside, outside = np.arcsinh(np.array([default, direction * _FAR]) / _NEAR)
    for _ in range(40):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if allowed(_NEAR * math.sinh(middle)) else (inside, middle)
    edge = _NEAR * math.sinh(inside)
    rounded = 0.0 if abs(edge) < _NEAR else float(f"{edge:.7g}")
    # An open end stays just inside.
    end = rounded if allowed(rounded) else rounded - direction * (1e-6 * abs(rounded) or _NEAR)
    return max(end, default) if direction > 0 else min(end, default)
