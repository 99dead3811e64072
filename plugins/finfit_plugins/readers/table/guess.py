"""The best complete guess at a table whose headings do not speak for themselves.

The words of a heading are weighed with what its numbers do, and with the file's name. A guess is `sure` if each of
its parts has two of these behind it.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from finfit_plugins.readers.table.behaviour import Numbers, numbers_of, swept_by_shape
from finfit_plugins.readers.table.blocks import Table
from finfit_plugins.readers.table.columns import CV_COLUMNS, IGNORE, Column
from finfit_plugins.readers.table.headings import UNIT
from finfit_plugins.readers.table.named import NAMED_CV, NAMED_TRACE, OTHER, has_front_gate, named_sweep
from finfit_plugins.readers.table.vocabulary import VOLTAGES
from finfit_plugins.readers.table.words import Sense, sense_of

BACK_GATES = ("vbg", "ubg", "vbackgate", "backgatev", "backgatevoltage", "backgatebias")
# A bare current above this may as well be in mA or µA, and a bare capacitance above that is none in farads.
_MOST_AMPERES, _MOST_FARADS = 0.2, 1e-6
_SMALL = 1e-2
_MOST_STEPS = 24


class _Seen(NamedTuple):
    column: Column
    sense: Sense
    numbers: Numbers

    @property
    def is_free(self) -> bool:
        return (
            self.column.meaning in ("", "voltage", "x", "y") and not self.sense.derived and bool(self.numbers.largest)
        )


@dataclass
class Guess:
    """`meanings` go by column, in the form of a column map's values."""

    meanings: dict[Column, str] = field(default_factory=dict)
    sure: bool = True

    def take(self, seen: _Seen, meaning: str, sure: bool, unit: str = "") -> None:
        if not unit and seen.column.unit and not UNIT.fullmatch(seen.column.unit):
            # What stands in its brackets is the name of a run, or else a unit that cannot be converted.
            sure = sure and (meaning == IGNORE or seen.column.heading.text.upper().endswith((" X", " Y")))
            unit = {"v": "V", "i": "A", "c": "F"}.get(meaning[0], "") if meaning != IGNORE else ""
        if meaning != seen.column.meaning or unit:
            self.meanings[seen.column] = f"{meaning}:{unit}" if unit else meaning
        self.sure = self.sure and sure


def guess_columns(table: Table, columns: Sequence[Column], name: str) -> Guess | None:
    """`name` is the file's. None if the table is like no measurement."""
    seen = [_Seen(c, sense_of(c.heading), numbers) for c, numbers in zip(columns, numbers_of(table), strict=True)]
    name, guess = f"{name} {table.sheet.name} {table.title}".lower(), Guess()
    if of_sources := _two_sources(seen, name):
        return of_sources
    pairs = _pairs(seen)
    axes = [x for x, _ in pairs] or [axis for axis in [_axis(seen)] if axis]
    if not axes or (not axes[0].column.heading.text and re.search(NAMED_TRACE, name) and not named_sweep(name)):
        return None
    meaning, responses = _responses(
        [y for _, y in pairs] or [s for s in seen if s is not axes[0]], bool(pairs), name, guess
    )
    if not responses:
        return None
    # The first curve of a family may be all noise.
    telling = responses[0] if pairs else max(responses, key=lambda own: own.numbers.largest)
    if not (axes[0].column.heading.text or telling.numbers.is_smooth):
        return None
    if axes[0].sense.foreign and telling.numbers.largest > _SMALL and not pairs:
        return None
    if pairs:
        for unused in (own for x, y in pairs if y not in responses for own in (x, y) if own.column.meaning):
            guess.take(unused, IGNORE, True)
        axes = [x for x, y in pairs if y in responses]
    used = [*axes, *responses, *(own for pair in pairs for own in pair)]
    rest = [own for own in seen if own not in used]
    stated = {*table.stated.facts, *(key for own in responses for key, _ in own.column.heading.stated)}
    stated |= {own.column.meaning for own in rest if not _is_copy(own, axes[0])}
    swept, sure = ("v_g", True) if meaning != "i_d" else _swept(axes[0], telling, rest, stated, name, bool(pairs))
    if rivals := [own for own in rest if own.column.meaning == swept and not pairs]:
        guess.take(axes[0], IGNORE, False)  # It only steps more evenly than the column that has the name.
        axes = rivals[:1]
    for axis in axes:
        guess.take(axis, swept, sure, "mV" * (axis.numbers.largest > 250 and not axis.column.unit))
    for copy in (own for own in rest if own.column.meaning == "voltage" and _is_copy(own, axes[0])):
        guess.take(copy, IGNORE, True)
    if meaning == "i_d" and swept in OTHER and OTHER[swept] not in stated:
        _take_step(rest, OTHER[swept], axes[0], guess)
    return guess if guess.meanings else None


def _two_sources(seen: Sequence[_Seen], name: str) -> Guess | None:
    """Two source meters save V, I, V, I with no headings. The gate is the one that draws next to no current."""
    if len(seen) != 4 or any(own.column.heading.text or own.column.mapped for own in seen):
        return None
    gate, drain = sorted((seen[:2], seen[2:]), key=lambda source: source[1].numbers.largest)
    held = [volts.numbers.is_held for volts, _ in (gate, drain)]
    axis, swept = (drain[0], "v_d") if held[0] else (gate[0], "v_g")
    current = drain[1].numbers
    if held[0] == held[1] or axis.numbers.evenness <= 0.6 or not (axis.numbers.is_swept and current.is_response):
        return None
    if not 10 * gate[1].numbers.largest < current.largest < _MOST_AMPERES or not current.is_smooth:
        return None
    meanings = zip((*gate, *drain), ("v_g", "i_g", "v_d", "i_d"), strict=True)
    sure = swept in (named_sweep(name), swept_by_shape(axis.numbers, current)) and named_sweep(name) != OTHER[swept]
    return Guess({own.column: meaning for own, meaning in meanings}, sure)


def _pairs(seen: Sequence[_Seen]) -> list[tuple[_Seen, _Seen]]:
    """Plotting programs save each curve with its own copy of the swept voltage: `… X` and `… Y`, or no headings."""
    pairs = list(zip(seen[::2], seen[1::2], strict=False))
    texts = [(x.column.heading.text.upper(), y.column.heading.text.upper()) for x, y in pairs]
    if all(x.endswith(" X") and y == f"{x[:-1]}Y" for x, y in texts):
        return pairs
    nameless = len(pairs) > 1 and not any(own.column.heading.text or own.column.mapped for own in seen)
    alike = (x.numbers.evenness > 0.6 and x.numbers.is_swept and y.numbers.is_response for x, y in pairs)
    return pairs if nameless and all(alike) else []


def _axis(seen: Sequence[_Seen]) -> _Seen | None:
    """The swept voltage: one that is called a voltage before one that only steps like one."""

    def merit(own: _Seen) -> tuple[bool, bool, bool, bool, float]:
        return (
            own.column.meaning in VOLTAGES,
            own.sense.kind == "v",
            not own.numbers.is_counter,
            own.numbers.largest > _MOST_AMPERES,
            round(own.numbers.evenness, 1),
        )

    voltages = [
        own
        for own in seen
        if own.column.meaning in VOLTAGES or (own.is_free and own.sense.kind in ("v", ""))
        if own.numbers.is_swept or (own.column.meaning in VOLTAGES and own.numbers.evenness > 0.6)
    ]
    return max(voltages, key=merit, default=None)


def _responses(seen: Sequence[_Seen], paired: bool, name: str, guess: Guess) -> tuple[str, list[_Seen]]:
    """What was measured, and its columns."""
    if known := [own for own in seen if own.column.meaning in CV_COLUMNS | {"c_norm"}]:
        return "c", known
    if known := [own for own in seen if own.column.meaning == "i_d" and not own.column.heading.derived]:
        return "i_d", _known_currents(known, paired, guess)
    free = [own for own in seen if own.is_free and own.numbers.is_response and own.sense.kind != "v"]
    drains = [own for own in seen if not own.column.meaning and not own.sense.derived and own.sense.terminal == "d"]
    drains = [own for own in drains if own.sense.kind == "i" or (paired and not own.sense.kind)]
    capacitances = [own for own in free if own.sense.kind == "c" and own.numbers.is_like_capacitance]
    currents = [own for own in free if own.sense[:2] == ("i", "")]
    sources = [own for own in seen if own.column.meaning == "i_s" and own.numbers.is_response]
    # With no word for it, only small numbers under a heading that names nothing else are worth a guess.
    nameless = [own for own in free if not own.sense.kind and not own.sense.terminal]
    nameless = [
        own for own in nameless if not own.sense.foreign or (own.numbers.largest < _SMALL and not own.column.unit)
    ]
    if not (drains or capacitances or currents or sources):
        capacitances = [own for own in free if own.sense.kind == "c" and own.numbers.largest < _SMALL]
        guess.sure = guess.sure and not capacitances
    found = drains or capacitances or currents or sources or nameless
    if not found:
        return "", []
    called_cv, called_iv = bool(re.search(NAMED_CV, name)), named_sweep(name) != ""
    first = found[0] if found is capacitances or called_cv else max(found, key=lambda own: own.numbers.largest)
    looks_cv = first.numbers.is_like_capacitance and (called_cv or (first.numbers.largest < 1e-8 and not called_iv))
    meaning = "c" if found is capacitances or (found is nameless and looks_cv) else "i_d"
    each_a_curve = paired or len({own.column.heading.curve for own in found}) == len(found)
    is_family = not each_a_curve and found is nameless and _is_family(found)
    chosen = found if each_a_curve or is_family else [first]
    supported = (
        called_cv if meaning == "c" else called_iv and (found is not nameless or len(first.column.heading.word) < 2)
    )
    sure = (each_a_curve or is_family) and found is not sources and (found is not nameless or supported)
    sure = sure and not (
        found is currents and re.search(r"\d", first.column.heading.name) and not supported
    )  # A channel.
    largest = max(own.numbers.largest for own in chosen)
    for own in chosen:
        is_bare = not UNIT.fullmatch(own.column.unit)
        unit = "pF" if meaning == "c" and largest > _MOST_FARADS else ""
        unit = ("uA" if largest > 20 else "mA") if meaning == "i_d" and largest > _MOST_AMPERES else unit
        guess.take(own, meaning, sure and not (is_bare and unit), unit * is_bare)
    return meaning, chosen


def _is_family(columns: Sequence[_Seen]) -> bool:
    """Curves at stepped biases grow or shrink from each column to the next, and are alike in shape."""
    if not 3 <= len(columns) <= _MOST_STEPS or len({len(own.numbers.known) for own in columns}) > 1:
        return False
    growth = np.diff([own.numbers.largest for own in columns])
    top = sorted(columns, key=lambda own: own.numbers.largest)[-3:]
    alike = np.corrcoef([own.numbers.known for own in top]).min() > 0.7
    return bool(alike and ((growth > 0).all() or (growth < 0).all()))


def _known_currents(known: list[_Seen], paired: bool, guess: Guess) -> list[_Seen]:
    """Of several columns that are called the drain current, a straight line is some program's fit."""
    measured = [own for own in known if own.numbers.evenness < 0.95] or known
    if not paired and len({own.column.heading.curve for own in measured}) < len(measured):
        measured = measured[:1]
    for own in known:
        if own not in measured:
            guess.take(own, IGNORE, own.numbers.evenness >= 0.95)
        else:
            too_large = not own.column.unit and own.numbers.largest > 20
            guess.take(own, "i_d", not too_large, "uA" * too_large)
    return measured


def _swept(
    axis: _Seen, current: _Seen, rest: Sequence[_Seen], stated: set[str], name: str, paired: bool
) -> tuple[str, bool]:
    if axis.column.heading.word in BACK_GATES and not axis.column.mapped and not has_front_gate(stated, name):
        return "v_g", True
    if axis.column.meaning in VOLTAGES and not (paired and axis.column.heading.text):
        return axis.column.meaning, True
    if not paired and axis.sense.terminal in ("g", "d"):
        return f"v_{axis.sense.terminal}", True
    held = {f"v_{own.sense.terminal}" for own in rest if own.sense.kind == "v" and own.numbers.is_held} | stated
    left = [own for own in OTHER if own not in held]
    said = left[0] if len(left) == 1 else named_sweep(f"{name} {current.column.heading.text.lower()}")
    shape = swept_by_shape(axis.numbers, current.numbers)
    sure = bool(said) and shape in (said, "") and not axis.sense.foreign
    return (said if len(left) == 1 else shape or said) or "v_g", sure


def _is_copy(own: _Seen, axis: _Seen) -> bool:
    return np.array_equal(own.numbers.values, axis.numbers.values) and own.column.meaning in ("", "voltage")


def _take_step(rest: Sequence[_Seen], wanted: str, axis: _Seen, guess: Guess) -> None:
    held = [own for own in rest if own.is_free and own.numbers.is_held and own.sense.kind in ("v", "")]
    called = [own for own in held if own.sense[:2] == ("v", wanted[-1])]
    others = [own for own in held if not own.sense.terminal and not own.sense.foreign]
    if called:
        guess.take(called[0], wanted, True)
    elif others:
        steps = max(others, key=lambda own: (own.sense.kind == "v", np.ptp(own.numbers.known)))
        guess.take(steps, wanted, len(others) == 1 and steps.sense.kind == "v" and bool(axis.sense.terminal))
