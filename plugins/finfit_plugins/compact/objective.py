"""How far a card is from the curves, and how that changes with each parameter."""

from collections.abc import Mapping, Sequence

import numpy as np

from finfit import Array, Sweep, join_columns
from finfit_plugins.compact.family import Family
from finfit_plugins.compact.lot import NO_BIAS, Specimen, biases
from finfit_plugins.compact.simulator import LiveCard, Probe, Refused
from finfit_plugins.compact.space import Space

# One decade below threshold counts as much as this share of the on-current.
_PER_DECADE = 0.07
# Beyond this many decades an error counts only linearly, as leakage that the model lacks must not bend the rest.
_FAR_OFF = 0.25
_CAPACITANCE_WEIGHT = 0.6
_CURRENT_POINTS, _CAPACITANCE_POINTS = 150, 24
_RISE_WEIGHT, _LEAST_RISE = 5.0, 1e-3
_NUDGE = 1e-4


def probe_for(card: LiveCard, family: Family, one: Specimen, points: Array, capacitance: bool = False) -> Probe:
    """`points` are in n-type form."""
    return Probe(card, family.size(one.device), one.temperature, one.device.sign * points, capacitance)


def scale_of(one: Specimen, capacitance: bool = False) -> float:
    """What turns a probe's output into the data's."""
    return (one.device.multiplier or 1) * (1 if capacitance else one.device.sign)


def _spread(wanted: Array, most: int) -> Array:
    """The positions of at most so many of the wanted points. The golden ratio keeps curves from sharing a pattern."""
    positions = np.flatnonzero(wanted)
    if len(positions) <= most:
        return positions
    offsets = np.arange(most) * 0.618034 % 1
    return np.unique(positions[((np.arange(most) + offsets) * len(positions) / most).astype(int)])


class Currents:
    """A specimen's drain currents. Each point has a linear residual, and one in decades."""

    def __init__(self, card: LiveCard, family: Family, one: Specimen) -> None:
        self.specimen, self.size, self._scale = one, family.size(one.device), scale_of(one)
        points, (measured,) = biases(one.currents), join_columns(one.currents, "i_d")
        # Of the points in the floor a few are enough to keep the card down there.
        telling = (np.abs(measured) > 0.5 * one.floor) | (np.arange(len(measured)) % 4 == 0)
        chosen = _spread(telling & (np.abs(points[:, 0]) > NO_BIAS), _CURRENT_POINTS)
        self.probe = probe_for(card, family, one, points[chosen])
        self._measured = measured[chosen]
        tops = np.concatenate([_top(sweep, one) for sweep in one.currents])
        self._norm = len(chosen) ** -0.5
        self._linear = self._norm / np.sqrt(tops[chosen] * one.largest)

    def compare(self, output: Array, changes: Array) -> tuple[Array, Array]:
        """The residuals, and what each column of changes in the output does to them."""
        current, floor = self._scale * output, self.specimen.floor
        decades = (np.arcsinh(current / floor) - np.arcsinh(self._measured / floor)) / np.log(10)
        root = np.sqrt(1 + (decades / _FAR_OFF) ** 2)
        softening = np.sqrt(2 / (1 + root))
        weight = self._norm * _PER_DECADE
        residuals = [self._linear * (current - self._measured), weight * decades * softening]
        slopes = [self._linear, weight / (root * softening * np.log(10) * np.hypot(current, floor))]
        return np.concatenate(residuals), np.vstack([self._scale * slope[:, None] * changes for slope in slopes])


def _top(sweep: Sweep, one: Specimen) -> Array:
    return np.full(len(sweep), max(np.abs(sweep["i_d"]).max(), 0.02 * one.largest))


class Capacitances:
    """A specimen's C_gg."""

    def __init__(self, card: LiveCard, family: Family, one: Specimen) -> None:
        self.size, self._scale = family.size(one.device), scale_of(one, True)
        (measured,) = join_columns(one.capacitances, "c")
        chosen = _spread(np.isfinite(measured), _CAPACITANCE_POINTS)
        self.probe = probe_for(card, family, one, biases(one.capacitances)[chosen], True)
        self._measured = measured[chosen]
        top = np.abs(measured).max()
        self._weights = _CAPACITANCE_WEIGHT / np.sqrt(len(chosen) * top * np.maximum(self._measured, 0.03 * top))

    def compare(self, output: Array, changes: Array) -> tuple[Array, Array]:
        return self._weights * (self._scale * output - self._measured), self._scale * self._weights[:, None] * changes


class Rises:
    """Pairs of biases, at a size with no data, from the first to the second of which the current has to rise."""

    def __init__(self, card: LiveCard, family: Family, one: Specimen, pairs: Array) -> None:
        self.size, self.probe = family.size(one.device), probe_for(card, family, one, pairs.reshape(-1, 3))
        self._weight = _RISE_WEIGHT / len(pairs) ** 0.5

    def compare(self, output: Array, changes: Array) -> tuple[Array, Array]:
        size = np.abs(output) + 1e-15
        shortfall = np.log(size[1::2] / size[::2]) - _LEAST_RISE
        weights, relative = self._weight * ~(shortfall >= 0), changes * (np.sign(output) / size)[:, None]
        return weights * shortfall, weights[:, None] * (relative[1::2] - relative[::2])


Block = Currents | Capacitances | Rises


class Objective:
    """Blocks of residuals. Each is a mean over its points, so that devices weigh alike."""

    def __init__(self, space: Space, live: LiveCard, blocks: Sequence[Block]) -> None:
        self.space, self.live, self.blocks = space, live, blocks
        self.refusal = ""

    def residuals(self, x: Array) -> list[Array] | None:
        """None where the model refuses the card, or gives no number."""
        card = self.space.card(x)
        for block in self.blocks:
            if objection := self.space.family.objection(block.size, card, block.probe.temperature):
                self.refusal = objection
                return None
        try:
            self.live.update(card)
            outputs = [block.probe.solve() for block in self.blocks]
        except Refused as refusal:
            self.refusal = str(refusal)
            return None
        found = [b.compare(y, np.empty((len(y), 0)))[0] for b, y in zip(self.blocks, outputs, strict=True)]
        return found if all(np.isfinite(part).all() for part in found) else None

    def jacobian(self, x: Array, free: Sequence[int]) -> Array:
        """Of all residuals by the free positions.

        A size term costs no evaluation: within one device it acts as its parameter does, times a known factor.
        """
        space, card = self.space, self.space.card(x)
        self.live.update(card)
        outputs = [block.probe.solve() for block in self.blocks]
        moves = [self._move(x, k, card) for k in free]
        names = [space.terms[name][1].name if name in space.terms else name for name in (space.names[k] for k in free)]
        changes = {name: self._change(x, space.names.index(name), card, outputs) for name in dict.fromkeys(names)}
        parts = []
        for index, (block, output) in enumerate(zip(self.blocks, outputs, strict=True)):
            factors = space.family.bin_factors(block.size, card)
            columns = np.zeros((len(output), len(free)))
            for column, (name, move) in enumerate(zip(names, moves, strict=True)):
                amount = move.get(name, 0.0)
                for term in move.keys() & space.terms.keys():
                    kind, knob = space.terms[term]
                    amount += move[term] * factors[kind] if knob.name == name else 0.0
                columns[:, column] = amount * changes[name][index]
            parts.append(block.compare(output, columns)[1])
        return np.nan_to_num(np.vstack(parts), posinf=0.0, neginf=0.0)

    def _nudged(self, x: Array, k: int) -> tuple[dict[str, float], float]:
        x, nudge = x.copy(), _NUDGE if x[k] + _NUDGE <= self.space.high[k] else -_NUDGE
        x[k] += nudge
        return self.space.card(x), nudge

    def _move(self, x: Array, k: int, card: Mapping[str, float]) -> dict[str, float]:
        """The derivatives of the card's parameters by one position."""
        nudged, nudge = self._nudged(x, k)
        return {name: (value - card[name]) / nudge for name, value in nudged.items() if value != card[name]}

    def _change(self, x: Array, k: int, card: Mapping[str, float], outputs: Sequence[Array]) -> list[Array]:
        """The derivative of each block's output by one parameter of the card, its own size terms standing still."""
        name, terms = self.space.names[k], self.space.terms
        nudged = {
            key: value
            for key, value in self._nudged(x, k)[0].items()
            if value != card[key] and not (key in terms and terms[key][1].name == name)
        }
        try:
            self.live.update(nudged)
            step = nudged[name] - card[name]
            return [
                (block.probe.estimate() - output) / step for block, output in zip(self.blocks, outputs, strict=True)
            ]
        except Refused:
            return [0 * output for output in outputs]
        finally:
            self.live.update({key: card[key] for key in nudged})
