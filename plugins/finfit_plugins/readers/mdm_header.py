"""What the header of an .mdm file says of the device and of the instruments."""

import math
import re
from dataclasses import dataclass, field, replace
from functools import lru_cache

from finfit_plugins.readers.table.statements import Stated
from finfit_plugins.readers.table.vocabulary import MEANINGS, REVERSED, plain

_FACTS = {"w": "width", "l": "length", "m": "multiplier", "tfin": "width", "hfin": "height", "nfin": "fins"}
_TEMPERATURES = ("temp", "temperature", "t")
_VALUE = re.compile(r'\n[ \t]*(main\.m|(?:main\.)?(?:[wl]|[thn]fin|nf)|temp|type)[ \t]+"([^"\n]*)"')
_NODES = {"g": "g", "d": "d", "s": "s", "b": "b", "gate": "g", "drain": "d", "source": "s", "bulk": "b"}
_COMPLEX = {"y": ("g", "susceptance"), "z": ("r_series", "reactance")}
_NUMBER = re.compile(r"[-+]?\d+[.,]?\d*(?:e[-+]?\d+)?")


@dataclass
class MdmHeader:
    """All by the file's own names, in lower case. `curves` is how many data blocks the inputs call for.

    `parameters` are the inputs that are facts of the device, or its temperature. `across` gives, for an input that
    is not against ground, the input that drives its minus node.
    """

    stated: Stated
    meanings: dict[str, str] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    limits: dict[str, float] = field(default_factory=dict)
    negated: set[str] = field(default_factory=set)
    curves: int = 1
    parameters: dict[str, str] = field(default_factory=dict)
    across: dict[str, str] = field(default_factory=dict)


def read_header(head: str) -> MdmHeader:
    setup, _, values = head.partition("iccap_values")
    return replace(_read_setup(setup), stated=_stated(tuple(_VALUE.findall(values))))


@lru_cache(maxsize=64)  # The files of one test have the very same set-up.
def _read_setup(setup: str) -> MdmHeader:
    """An input's line is: name, kind, + node, - node, unit, compliance, and how it is swept."""
    above, _, below = setup.partition("iccap_outputs")
    before, _, after = above.partition("iccap_inputs")
    after, _, users_below = after.partition("user_inputs")
    inputs, outputs = _lines(after), _lines(below)
    users = _lines(before.partition("user_inputs")[2] + users_below)
    header = MdmHeader(Stated(), _meanings(inputs, outputs))
    header.curves = math.prod([*map(_steps, inputs.values()), *(_steps(words, True) for words in users.values())])
    swept = {**{name: name for name in users}, **{name: words[1] for name, words in inputs.items() if words[0] == "p"}}
    for name, key in swept.items():
        if fact := "temperature" if key in _TEMPERATURES else _FACTS.get(key.removeprefix("main.")):
            header.parameters[name] = fact
    driven = {words[1]: name for name, words in inputs.items() if words[0] == "v" and words[2:3] == ["ground"]}
    currents = {tuple(words[1:4]): name for name, words in outputs.items() if words[0] == "i"}
    for name, words in inputs.items():
        if words[-2] == "con" and words[0] in ("v", "f") and _NUMBER.fullmatch(words[-1]):
            header.constants[name] = _number(words[-1])
        if words[:3] == ["v", "b", "g"] and header.meanings.get(name) == "v_g":
            header.negated.add(name)  # The bulk is driven, against a grounded gate.
        elif words[0] == "v" and (minus := "".join(words[2:3])) in driven and minus != "ground":
            header.across[name] = driven[minus]
        current = currents.get(tuple(words[1:4]))
        if words[0] == "v" and current and _NUMBER.fullmatch("".join(words[4:5])) and _number(words[4]):
            header.limits[current] = abs(_number(words[4]))
    return header


def _number(word: str) -> float:
    return float(word.replace(",", "."))


def _lines(section: str) -> dict[str, list[str]]:
    return {
        words[0]: words[1:] for line in section.split("\n") if len(words := line.split()) > 2 and words[0][0] != "!"
    }


@lru_cache(maxsize=64)
def _stated(values: tuple[tuple[str, str], ...]) -> Stated:
    stated = Stated()
    given = {key.removeprefix("main."): value.strip() for key, value in values}
    # In BSIM-CMG the width is the fin's, and fingers multiply. In a planar model W holds all the fingers.
    fingers = given.pop("nf", "")
    if "tfin" in given:
        given.pop("w", None)
    for key, value in given.items():
        if key == "type" and value in ("1", "-1"):
            stated.facts["polarity"] = "n" if value == "1" else "p"
        elif key == "temp" and value:
            stated.add("temperature", value, "°C", ".")
        elif key in _FACTS and value.strip("0."):
            milli = value.endswith("m") and not value[-2:-1].isalpha()  # As in SPICE, 8m is eight thousandths.
            stated.add(_FACTS[key], value + "m" * milli, "", ".")
    if "fins" in stated.facts and fingers.isdecimal() and int(fingers) > 1:
        stated.facts["multiplier"] = stated.facts.get("multiplier", 1) * int(fingers)
    return stated


def _steps(words: list[str], is_users: bool = False) -> int:
    """One block for each of an input's values, unless it is the innermost, which a user's input never is."""
    for kind, offset in (("lin", 4), ("list", 2)):
        if kind in words and len(words) > (at := words.index(kind)) + offset and (is_users or words[at + 1] != "1"):
            return int(words[at + offset]) if words[at + offset].isdecimal() and len(words[at + offset]) < 7 else 1
    return 1


def _meanings(inputs: dict[str, list[str]], outputs: dict[str, list[str]]) -> dict[str, str]:
    """By name where that tells, since node letters are often those of a bipolar template; else by node."""
    meanings, by_node = {}, {}
    capacitor = any(words[0] in ("c", *_COMPLEX) for words in outputs.values())
    voltages = [name for name, words in inputs.items() if words[0] == "v"]
    for name, (kind, node, *_) in {**inputs, **outputs}.items():
        known = MEANINGS.get(plain(name), "")
        if kind in ("c", "g", "f") and known != "c_series":
            meanings[name] = "frequency" if kind == "f" else kind
        elif kind == "v" and capacitor and voltages == [name] and known != "v_d":
            meanings[name] = "v_g"
        elif known[:2] == f"{kind}_" and plain(name) not in REVERSED:
            meanings[name] = known
        elif kind in ("v", "i") and not known and node in _NODES:
            by_node[name] = f"{kind}_{_NODES[node]}"
        elif kind in _COMPLEX:
            meanings[f"r:{name}(1,1)"], meanings[f"i:{name}(1,1)"] = _COMPLEX[kind]
    # A fifth terminal may sit on a node whose letter belongs to one of the four.
    meanings |= {name: "ignore" if meaning in meanings.values() else meaning for name, meaning in by_node.items()}
    for name in outputs.keys() & meanings.keys():
        meanings |= {f"r:{name}(1,1)": meanings[name], f"i:{name}(1,1)": "ignore"}
    return meanings
