"""Source meters that are known only by their channels. What each one draws shows which terminal it is on."""

import re
from collections.abc import Sequence

import numpy as np

from finfit_plugins.readers.table.behaviour import swept_by_shape
from finfit_plugins.readers.table.named import OTHER, Named
from finfit_plugins.readers.table.seen import MOST_AMPERES, Guess, Seen

# A base draws a hundredth of a collector's current or so. A gate draws less than this, unless it leaks.
_INSULATED, _LEAKY = 1e-3, 0.1
_GROUNDED = 5e-3


def by_channels(seen: Sequence[Seen], named: Named) -> Guess | None:
    """The drain is driven and carries the current, the gate is driven and carries next to none."""
    driven = [(volts, amps) for volts, amps in _channels(seen) if volts.numbers.largest > _GROUNDED]
    if len(driven) != 2:
        return None
    gate, drain = sorted(driven, key=lambda channel: channel[1].numbers.largest)
    held = [volts.numbers.is_held for volts, _ in (gate, drain)]
    axis, swept = (drain[0], "v_d") if held[0] else (gate[0], "v_g")
    current, leak = drain[1].numbers, gate[1].numbers.largest
    if held[0] == held[1] or axis.numbers.evenness <= 0.6 or not (axis.numbers.is_swept and current.is_response):
        return None
    if gate[1].column.unit != drain[1].column.unit or not (leak < _LEAKY * current.largest and current.is_smooth):
        return None
    if current.largest > MOST_AMPERES and not drain[1].column.unit:
        return None
    is_fet = leak < _INSULATED * current.largest or named.is_fet or swept == "v_g"
    shown = swept in (named.swept, swept_by_shape(axis.numbers, current)) or bool(axis.column.heading.text)
    guess = Guess()
    for own, meaning in zip((*gate, *drain), ("v_g", "i_g", "v_d", "i_d"), strict=True):
        guess.take(own, meaning, is_fet and shown and named.swept != OTHER[swept])
    return guess


def _channels(seen: Sequence[Seen]) -> list[tuple[Seen, Seen]]:
    """Each voltage with its current: by what their headings share, or as V, I, V, I if there are none."""
    if any(own.column.mapped or own.column.meaning in ("v_g", "v_d", "i_d") for own in seen):
        return []
    if not any(own.column.heading.text for own in seen):
        return list(zip(seen[::2], seen[1::2], strict=True)) if len(seen) == 4 else []
    volts, amps = ([own for own in seen if own.sense[:3] == (kind, "", False)] for kind in "vi")
    if len(volts) != len(amps) or not np.array_equal([*map(_number, volts)], [*map(_number, amps)]):
        return []
    return list(zip(volts, amps, strict=True))


def _number(own: Seen) -> str:
    return "".join(re.findall(r"\d", own.column.heading.name))
