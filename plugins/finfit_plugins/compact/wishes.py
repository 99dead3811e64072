"""What the user asks of a card: one to start from, and parameters to fix or free."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import finfit
from finfit_plugins.compact.family import Family, Knob
from finfit_plugins.compact.lot import ZERO_CELSIUS, Specimen, biases, features
from finfit_plugins.compact.osdi import Module
from finfit_plugins.compact.simulator import LiveCard
from finfit_plugins.compact.sources import MODELS_VARIABLE, users_files
from finfit_plugins.compact.space import Space, is_met, started_at
from finfit_plugins.shared.model_card import assignments_in, spice_number

CARD_SUFFIXES = (".lib", ".card", ".mod", ".pm", ".sp", ".cir")
_FROM_DEVICES = {"hfin", "geomod"}
_NOT_PARAMETERS = ("level", "version", "lmin", "lmax", "wmin", "wmax")


@dataclass(frozen=True)
class StartingCard:
    values: Mapping[str, float]
    unknown: Sequence[str] = ()
    version: str = ""


def starting_card(given: str, module: Module, sign: int) -> StartingCard:
    """`given` is a card's text, or the bare name of a file among the user's models. It is never opened as a path."""
    text = given.strip()
    if text and "=" not in text:
        files = {path.name: path for path in users_files(*CARD_SUFFIXES) if path.is_file()}
        if text not in files:
            raise finfit.FinfitError(
                f"a card must be given as its text, or as the bare name of a file that {MODELS_VARIABLE} offers "
                f"({', '.join(files) or 'it offers none'})"
            )
        text = files[text].read_text(errors="replace")
    text = re.sub(r"\n\s*\+", " ", re.sub(r"(?m)^\s*\*.*$|[;$].*$|//.*$", "", text))
    if models := re.findall(r"(?im)^\s*\.model\s+\S+\s+(\w+)(.*)$", text):
        own = [rest for kind, rest in models if _sign_of(kind, rest) == sign]
        if len(own) != 1:
            raise finfit.FinfitError(f"the card must hold one {'np'[sign < 0]} model, and it holds {len(own)}")
        text = own[0]
    stated = assignments_in(text)
    names = [name for name in stated if name not in (*_NOT_PARAMETERS, "type", "devtype")]
    values = {module.slots[name].name: spice_number(name, stated[name]) for name in names if name in module.slots}
    return StartingCard(values, [name for name in names if name not in module.slots], stated.get("version") or "")


def _sign_of(kind: str, rest: str) -> int:
    return -1 if kind.lower() == "pmos" or re.search(r"(?i)\b(type\s*=\s*-1|devtype\s*=\s*0)", rest) else 1


def _named(text: str, module: Module, setting: str) -> dict[str, float | None]:
    found = {}
    for name, value in assignments_in(text).items():
        if name not in module.slots:
            close = difflib.get_close_matches(name, module.slots, n=1)
            raise finfit.FinfitError(
                f"{setting}: the model has no parameter {name}{''.join(f'; did you mean {c}?' for c in close)}"
            )
        slot = module.slots[name]
        if slot.per_instance or name == "type" or (slot.is_integer and setting == "free"):
            raise finfit.FinfitError(f"{setting}: {name} is a switch, or belongs to a device and not to the card")
        found[slot.name] = None if value is None else spice_number(name, value)
    return found


def search_space(
    family: Family,
    module: Module,
    lot: Sequence[Specimen],
    nominal: float,
    start: StartingCard,
    settings: finfit.Settings,
) -> Space:
    """The family's knobs, as the data and the user leave them."""
    working = [one for one in lot if one.currents]
    narrowest = min(working, key=lambda one: one.width).device
    smallest = replace(narrowest, length=min(one.length for one in working), multiplier=None)
    supply = max(float(biases(one.currents)[:, 1].max()) for one in working)
    sign, found = smallest.sign, features(lot)
    switches = {
        "type": sign,
        "tnom": nominal - ZERO_CELSIUS,
        **family.switches(found, max(lot, key=lambda one: one.width).device),
    }
    origin = {**switches, **start.values, **{name: switches[name] for name in switches.keys() & _FROM_DEVICES}}
    knobs = {knob.name: knob for knob in family.knobs(smallest, max(supply, 0.3), settings["eot"])}
    if lacking := [name for name in (*switches, *knobs) if name not in module.slots]:
        raise finfit.FinfitError(f"{module.name} is another model or version: it has no {', '.join(lacking[:5])}")
    defaults = LiveCard(module, origin)
    fix, free = (_named(settings[key], module, key) for key in ("fix", "free"))
    if both := fix.keys() & free.keys():
        raise finfit.FinfitError(f"{', '.join(sorted(both))} cannot be both fixed and free")
    if start.values:
        kept = [knob for knob in knobs.values() if is_met(knob.needs, found) or knob.name in free]
        knobs = {knob.name: _from_card(knob, origin, defaults, sign) for knob in kept}

    def present(name: str) -> float:
        if name in knobs:
            return knobs[name].start * (sign if knobs[name].signed else 1)
        return defaults[name]

    fixed = {name: present(name) if value is None else value for name, value in fix.items()}
    for name, value in free.items():
        value = present(name) if value is None else value
        knob = knobs.get(name) or _new_knob(
            name, value, knobs.values(), family.bin_factors(family.size(smallest), origin)
        )
        knobs[name] = replace(started_at(knob, value * (sign if knob.signed else 1)), needs="")
    LiveCard(module, {**origin, **fixed})
    return Space(family, list(knobs.values()), fixed, origin, family.size(smallest), sign)


def _from_card(knob: Knob, card: Mapping[str, float], defaults: LiveCard, sign: int) -> Knob:
    # Some compiled models work a default out later, and show 0 for it.
    if knob.name not in card and not defaults[knob.name]:
        return knob
    value = defaults[knob.name] * (sign if knob.signed else 1)
    # BSIM4 reads a mobility above 1 as cm²/Vs.
    return started_at(knob, value / 1e4 if knob.name == "u0" and value > 1 else value)


def _new_knob(name: str, value: float, knobs: Iterable[Knob], factors: Mapping[str, float]) -> Knob:
    for knob in knobs:
        if name[1:] == knob.name and name[0] in factors:
            return Knob(name, value, 0.4 * knob.step * (knob.start if knob.log else 1) / factors[name[0]])
    return Knob(name, value, 0.5 * abs(value) or 0.1)
