"""The numbers that the search moves, each in units of a plausible change, and the card that they stand for."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from finfit import Array
from finfit_plugins.compact.family import Family, Knob

_BIN_NEEDS = {"l": "length", "w": "width", "p": "length width area"}
# A term may take this share from a parameter that has to stay positive, or add this many times as much.
_LEAST_SHARE, _MOST_SHARE = -0.8, 6.0
_BIN_STEP = 0.4


def is_met(needs: str, features: set[str]) -> bool:
    """Words must all be there, and `a|b` stands for either."""
    return all(features & set(word.split("|")) for word in needs.split())


class Space:
    """A size term, such as `lvth0`, is moved as the change that it makes to its parameter at the smallest size.

    `fixed` holds what no search changes, and `origin` the size terms that a starting card came with.
    """

    def __init__(
        self,
        family: Family,
        knobs: Sequence[Knob],
        fixed: Mapping[str, float],
        origin: Mapping[str, float],
        smallest: Mapping[str, float],
        sign: int,
    ) -> None:
        self.family, self._origin, self._smallest, self._sign = family, origin, smallest, sign
        self.fixed = {**origin, **fixed}
        self.knobs = [knob for knob in knobs if knob.name not in fixed]
        self.terms: dict[str, tuple[str, Knob]] = {}
        for knob in list(self.knobs):
            for kind in knob.bins:
                if (name := kind + knob.name) not in fixed and all(other.name != name for other in knobs):
                    self.terms[name] = kind, knob
                    bounds = (_LEAST_SHARE, _MOST_SHARE) if knob.log else (-8 * knob.step, 8 * knob.step)
                    needs = f"{knob.needs} {_BIN_NEEDS[kind]}"
                    self.knobs.append(Knob(name, 0.0, _BIN_STEP * knob.step, *bounds, needs=needs))
        self.names = [knob.name for knob in self.knobs]
        self.low = np.array([_position(knob, knob.low) for knob in self.knobs])
        self.high = np.array([_position(knob, knob.high) for knob in self.knobs])

    def allowed(self, features: set[str]) -> list[int]:
        return [k for k, knob in enumerate(self.knobs) if is_met(knob.needs, features)]

    def indices(self, names: Iterable[str]) -> list[int]:
        return [self.names.index(name) for name in names if name in self.names]

    def moved(self, x: Array, values: Mapping[str, float], among: Sequence[int]) -> Array:
        """The point with these parameters at these values."""
        x = x.copy()
        for k in set(self.indices(values)) & set(among):
            x[k] = _position(self.knobs[k], values[self.names[k]])
        return np.clip(x, self.low, self.high)

    def card(self, x: Array) -> dict[str, float]:
        card = dict(self.fixed)
        for knob, position in zip(self.knobs, x.tolist(), strict=True):
            value = knob.start * math.exp(knob.step * position) if knob.log else knob.start + knob.step * position
            card[knob.name] = self._sign * value if knob.signed else value
            for twin in knob.twins:
                card[twin] = self.fixed.get(twin, value)
        factors = self.family.bin_factors(self._smallest, card)
        for name, (kind, knob) in self.terms.items():
            share = card[knob.name] if knob.log else self._sign if knob.signed else 1.0
            card[name] = self._origin.get(name, 0.0) + card[name] * share / factors[kind]
        return card


def _position(knob: Knob, value: float) -> float:
    return (math.log(value / knob.start) if knob.log else value - knob.start) / knob.step


def started_at(knob: Knob, value: float) -> Knob:
    """The knob with the user's own start, and with room for it."""
    if knob.log and value <= 0:
        knob = replace(knob, log=False, step=knob.start * knob.step, bins="")
    return replace(knob, start=value, low=min(knob.low, value), high=max(knob.high, value))
