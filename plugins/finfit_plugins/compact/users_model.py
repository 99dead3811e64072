"""Any compiled or Verilog-A transistor model of the user's, as a Model."""

import keyword
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import finfit
from finfit import Array, Parameter, Setting
from finfit_plugins.compact import osdi
from finfit_plugins.compact.introspection import spans
from finfit_plugins.compact.simulator import LiveCard, Probe, Refused
from finfit_plugins.compact.sources import compiled
from finfit_plugins.compact.wishes import starting_card
from finfit_plugins.shared.constants import ROOM_TEMPERATURE

# A device's fact, the names that models have for it, and its value in a prediction if the model gives none.
_SIZES = {
    "length": (("l",), 1e-6),
    "width": (("tfin", "w"), 1e-6),
    "height": (("hfin",), 3e-8),
    "fins": (("nfin",), 1.0),
}
_THRESHOLDS = ("vth0", "vto", "vt0", "vth", "phig", "phig1", "vfbo", "vfb", "voff")
_GAINS = ("u0", "uo", "kp", "betn", "mu0")
_TAKEN = {
    "v_g",
    "v_d",
    "v_b",
    "i_d",
    "temperature",
    "weights",
    "loss",
    "model_card",
    "polarity",
    "name",
    "multiplier",
    *_SIZES,
}
_FEW = 12


class UsersModel(finfit.Model):
    """Its terminals are taken as drain, gate, source and body. A p device is fitted as its n-type mirror image."""

    source: Path
    inputs, output = ("v_g", "v_d", "v_b", "temperature"), "i_d"
    sweep = {"v_g": "0:1.2:0.02", "v_d": "0.05,1.2"}
    in_all = False

    def __init__(self) -> None:
        self._module = module = osdi.load(compiled(self.source))
        if module.layout.terminal_count < 3:
            raise finfit.FinfitError(f"{self.source.name} is no transistor: it has fewer than three terminals")
        self.name = "va_" + re.sub(r"[^a-z0-9_]", "_", self.source.stem.lower())
        self.title = f"{module.name} ({self.source.name})"
        self.__doc__ = (
            f"The compiled model {module.name}. {UsersModel.__doc__}\n\n"
            "Of a large model only the threshold and the mobility are fitted. A start frees any other parameter."
        )
        self._slots: dict[str, osdi.Slot] = {}
        sizes, numbers = list(self._sizes()), list(self._numbers())
        self._defaults = {item.name: item.default for item in numbers}
        real = [item for item in numbers if isinstance(item, Parameter)]
        self._threshold, self._gain = (
            next((n for n in names if n in self._defaults), "") for names in (_THRESHOLDS, _GAINS)
        )
        self._gain = self._gain if self._defaults.get(self._gain) else ""
        few = len(real) <= _FEW
        free = [p.name for p in real if (few and p.name != "tnom") or p.name in (self._threshold, self._gain)]
        self._always = {*free, *(size.name for size in sizes)}
        self.parameters = [*(replace(p, vary=True) for p in real if p.name in free), *sizes]
        self.parameters += [p for p in real if p.name not in free]
        self.settings = [
            Setting(
                "model_card",
                label="Card",
                default="",
                about="A card's text, or its file's bare name, for all not set here.",
            ),
            Setting("multiplier", label="Devices in parallel", default=1, min=1),
            *(item for item in numbers if isinstance(item, Setting)),
        ]

    def _sizes(self) -> Iterator[Parameter]:
        card = LiveCard(self._module, {})
        for fact, (names, usual) in _SIZES.items():
            if slot := next((self._module.slots[name] for name in names if name in self._module.slots), None):
                self._slots[fact], known = slot, finfit.quantity(fact)
                default = card[slot.name] if card[slot.name] > 0 else usual
                yield Parameter(fact, known.unit, known.label, default=default, min=0, log=True, vary=False)

    def _numbers(self) -> Iterator[Parameter | Setting]:
        for own, span in spans(self._module).items():
            slot, name = self._module.slots[own], own + "_" * (keyword.iskeyword(own) or own in _TAKEN)
            if name.isidentifier() and own != "type" and slot not in self._slots.values() and span.low < span.high:
                self._slots[name] = slot
                if slot.is_integer:
                    yield Setting(name, label=own, about=slot.about, default=int(span.default))
                else:
                    limits: dict[str, Any] = {"default": span.default, "min": span.low, "max": span.high}
                    yield Parameter(name, slot.unit, own, about=slot.about, vary=False, **limits)

    def evaluate(
        self, v_g: Array, v_d: Array, v_b: Any = 0.0, temperature: Any = ROOM_TEMPERATURE, **values: Any
    ) -> Array:
        # What is left at its default is not passed, since a default may follow other parameters.
        stated = {
            self._slots[name]: value
            for name, value in values.items()
            if name in self._slots and (name in self._always or np.any(value != self._defaults[name]))
        }
        base = starting_card(values.get("model_card", ""), self._module, 1).values
        columns = np.broadcast_arrays(v_d, v_g, v_b, temperature, *stated.values())
        table = np.column_stack([column.ravel() for column in columns]).astype(float)
        current = np.empty(len(table))
        # Parameters are arrays too where a prediction sweeps them.
        cases, case_of = np.unique(table[:, 3:], axis=0, return_inverse=True)
        for index, (kelvin, *numbers) in enumerate(cases.tolist()):
            given, rows = dict(zip(stated, numbers, strict=True)), case_of.ravel() == index
            size, card = ({s.name: v for s, v in given.items() if s.per_instance == own} for own in (True, False))
            try:
                current[rows] = Probe(LiveCard(self._module, {**base, **card}), size, kelvin, table[rows, :3]).solve()
            except Refused:
                current[rows] = np.nan
        return values.get("multiplier", 1) * current.reshape(columns[0].shape)

    def check(self, model_card: str = "") -> Iterator[finfit.Flag]:
        if model_card:
            text = "A parameter that is listed at its default takes the card's value instead, if the card has one."
            yield finfit.Flag.note("start_card", text)

    def guess(self, i_d: Array, **values: Any) -> dict[str, float]:
        """The card's values, then the threshold by a scan, and the gain from the largest current."""
        base = starting_card(values.get("model_card", ""), self._module, 1).values
        start = {p.name: base.get(self._slots[p.name].name, values[p.name]) for p in self.parameters if p.vary}
        if base or not self._threshold:
            return start
        trials = []
        for shift in np.abs(values["v_g"]).max() * np.linspace(-1, 1, 21):
            trial = {**start, self._threshold: start[self._threshold] + shift}
            current = self.evaluate(**{**values, **trial})
            if np.isfinite(current).all() and current.max() > 0:
                ratio = i_d.max() / current.max() if self._gain else 1.0
                trial |= {self._gain: start[self._gain] * ratio} if self._gain else {}
                trials.append((np.linalg.norm(ratio * current - i_d), trial))
        return min(trials, key=lambda pair: pair[0])[1] if trials else start


def model_class(source: Path) -> type[UsersModel]:
    """The host makes the instance, so that one file that fails to load is reported and harms no other."""
    return type(source.stem, (UsersModel,), {"source": source})
