"""The order of an extraction: a long device, then length, width and temperature, then all together."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import finfit
from finfit import Array
from finfit_plugins.compact.lot import Specimen, features
from finfit_plugins.compact.objective import Block, Capacitances, Currents, Objective, Rises
from finfit_plugins.compact.search import Found, search, typical_square
from finfit_plugins.compact.simulator import LiveCard
from finfit_plugins.compact.soundness import faults
from finfit_plugins.compact.space import Space

_SERIES = 5
_ROUNDS = {"long": 6, "length": 7, "width": 6, "temperature": 5, "all": 14, "final": 8, "mend": 4}
_MENDINGS, _MOST_GUARDED, _MOST_PAIRS = 4, 6, 16
# Soundness may cost this factor in the squared error. Beyond it, the data itself is not monotonic.
_WORTH_MENDING = 2.0


class Extraction:
    """One card on its way to fitting `lot`, of which each stage sees a part."""

    def __init__(self, space: Space, live: LiveCard, nominal: float, lot: Sequence[Specimen], starts: int) -> None:
        self.space, self.live, self._nominal, self._lot = space, live, nominal, lot
        self._starts = [{}, *space.family.other_starts][:starts]
        self._blocks: dict[Specimen, list[Block]] = {}
        self._guards: list[Block] = []
        self._done, self._total = (
            0,
            sum(_ROUNDS.values()) - _ROUNDS["mend"] + (len(self._starts) - 1) * (_ROUNDS["long"] + _ROUNDS["length"]),
        )

    def from_nothing(self, lot: Sequence[Specimen]) -> Found:
        nominal = [one for one in lot if abs(one.temperature - self._nominal) < 3 and one.currents] or list(lot)
        series = _length_series(nominal)
        tries = [self._along_length(series, start, count) for count, start in enumerate(self._starts, 1)]
        x = min(tries, key=lambda found: found.cost).x
        if len(nominal) > len(series):
            x = self._stage("Width", "width", nominal, x, self._allowed(nominal)).x
        if thermal := sorted(set(self._allowed(lot)) - set(self._allowed(nominal))):
            x = self._stage("Temperature", "temperature", [one for one in lot if one not in nominal], x, thermal).x
        return self._together(lot, x)

    def _along_length(self, series: Sequence[Specimen], start: Mapping[str, float], count: int) -> Found:
        x = self.space.moved(np.zeros(len(self.space.names)), start, self._allowed(series))
        x = self._first_guess(series[-1], x)
        x = self._stage(f"Long device, start {count}", "long", series[-1:], x, self._allowed(series[-1:])).x
        return self._stage(f"Length, start {count}", "length", series, x, self._allowed(series))

    def from_card(self, lot: Sequence[Specimen]) -> Found:
        """The knobs start at the user's card, which stages on a few devices would only spoil."""
        x = np.zeros(len(self.space.names))
        first = sorted(set(self.space.indices(self.space.family.first)))
        return self._together(lot, self._stage("Threshold and mobility", "long", lot, x, first).x)

    def _together(self, lot: Sequence[Specimen], x: Array) -> Found:
        return self._stage("All together", "all", lot, x, self._allowed(lot), 0.004)

    def with_all_sizes(self, lot: Sequence[Specimen], x: Array) -> Found:
        return self._stage("With the sizes held back", "final", lot, x, self._allowed(lot), 0.004)

    def mended(self, found: Found) -> Found:
        """Fits again, with a penalty wherever the card is unsound within its range, until it is sound."""
        lot, family, tried = self._lot, self.space.family, found
        plain = typical_square(self._objective(lot).residuals(found.x))
        for _ in range(_MENDINGS):
            if not (wrong := faults(LiveCard(self.live.module, self.space.card(tried.x)), family, lot)[0]):
                break
            for fault in _evenly(wrong, _MOST_GUARDED):
                self._guards.append(
                    Rises(self.live, family, fault.specimen, np.array(_evenly(fault.pairs, _MOST_PAIRS)))
                )
            self._total += _ROUNDS["mend"]
            tried = self._stage("Mending between the sizes", "mend", lot, tried.x, self._allowed(lot))
        self._guards = []
        is_worth_it = typical_square(self._objective(lot).residuals(tried.x)) <= _WORTH_MENDING * plain
        return tried if is_worth_it else found

    def _allowed(self, lot: Sequence[Specimen]) -> list[int]:
        return self.space.allowed(features(lot))

    def _objective(self, lot: Sequence[Specimen]) -> Objective:
        for one in lot:
            if one not in self._blocks:
                blocks = self._blocks[one] = []
                blocks += [Currents(self.live, self.space.family, one)] if one.currents else []
                blocks += [Capacitances(self.live, self.space.family, one)] if one.capacitances else []
        return Objective(self.space, self.live, [block for one in lot for block in self._blocks[one]] + self._guards)

    def _stage(
        self, title: str, kind: str, lot: Sequence[Specimen], x: Array, free: Sequence[int], enough: float = 0.02
    ) -> Found:
        def tick() -> None:
            finfit.report_progress(title, self._done, self._total)
            self._done += 1

        objective, end = self._objective(lot), self._done + _ROUNDS[kind]
        # A card that is sound for the last stage's devices may not be for these. Nearer its start it will be.
        for _ in range(8):
            if objective.residuals(x) is not None:
                break
            x = np.where(np.isin(np.arange(len(x)), self.space.indices(self.space.family.first)), x, 0.6 * x)
        found = search(objective, x, free, _ROUNDS[kind], tick, enough)
        self._done = end
        return found

    def _first_guess(self, one: Specimen, x: Array) -> Array:
        """The threshold by a scan, from where it may be anywhere in the sweep, and then mobility and swing."""
        space, objective = self.space, self._objective([one])
        for k in space.indices(space.family.first[:1]):
            reach = max(float(np.abs(sweep["v_g"]).max()) for sweep in one.currents) / space.knobs[k].step
            trials = np.tile(x, (41, 1))
            trials[:, k] = np.clip(np.linspace(-reach, reach, 41), space.low[k], space.high[k])
            x = min(trials, key=lambda trial: typical_square(objective.residuals(trial)))
        return search(objective, x, space.indices(space.family.first), 4, lambda: None).x


def _length_series(lot: Sequence[Specimen]) -> list[Specimen]:
    """A few lengths, shortest first, of the width that has the most. The widest wins a tie."""
    by_width: dict[float, dict[float, Specimen]] = {}
    for one in lot:
        by_width.setdefault(one.size[1], {}).setdefault(one.size[0], one)
    _, by_length = max(by_width.items(), key=lambda item: (min(len(item[1]), _SERIES), item[0]))
    return _evenly([by_length[length] for length in sorted(by_length)], _SERIES)


def _evenly(items: Sequence[Any] | Array, most: int) -> list[Any]:
    return [items[k] for k in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]
