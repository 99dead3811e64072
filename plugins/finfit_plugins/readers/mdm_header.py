"""What the header of an .mdm file says of the device and of the instruments."""

import math
import re
from dataclasses import dataclass, field
from functools import lru_cache

from finfit_plugins.readers.table.statements import Stated
from finfit_plugins.readers.table.vocabulary import MEANINGS, REVERSED, plain

_SIZES = {"main.w": "width", "main.l": "length", "main.m": "multiplier", "w": "width", "l": "length"}
_VALUE = re.compile(r'\n[ \t]*(main\.[wlm]|[wl]|temp|type) +"([^"\n]*)"')
_NODES = {"g": "g", "d": "d", "s": "s", "b": "b", "gate": "g", "drain": "d", "source": "s", "bulk": "b"}
_NUMBER = re.compile(r"[-+]?\d+[.,]?\d*(?:e[-+]?\d+)?")


@dataclass
class MdmHeader:
    """All by the file's own names, in lower case. `curves` is how many data blocks the inputs call for."""

    stated: Stated
    meanings: dict[str, str] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    limits: dict[str, float] = field(default_factory=dict)
    negated: set[str] = field(default_factory=set)
    curves: int = 1


@lru_cache(maxsize=16)  # Files of one test often have the very same header.
def read_header(head: str) -> MdmHeader:
    """An input's line is: name, kind, + node, - node, unit, compliance, and how it is swept."""
    setup, _, values = head.partition("iccap_values")
    above, _, below = setup.partition("iccap_outputs")
    inputs, outputs = _lines(above.partition("iccap_inputs")[2]), _lines(below)
    header = MdmHeader(_stated(values), _meanings(inputs, outputs))
    header.curves = math.prod(map(_steps, inputs.values()))
    currents = {tuple(words[1:4]): name for name, words in outputs.items() if words[0] == "i"}
    for name, words in inputs.items():
        if words[-2] == "con" and words[0] in ("v", "f") and _NUMBER.fullmatch(words[-1]):
            header.constants[name] = _number(words[-1])
        if words[:3] == ["v", "b", "g"] and header.meanings.get(name) == "v_g":
            header.negated.add(name)  # The bulk is driven, against a grounded gate.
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


def _stated(values: str) -> Stated:
    stated = Stated()
    for key, value in _VALUE.findall(values):
        value = value.strip()
        if key == "type" and value in ("1", "-1"):
            stated.facts["polarity"] = "n" if value == "1" else "p"
        elif key == "temp" and value:
            stated.add("temperature", value, "°C", ".")
        elif key in _SIZES and value.strip("0."):
            milli = value.endswith("m") and not value[-2:-1].isalpha()  # As in SPICE, 8m is eight thousandths.
            stated.add(_SIZES[key], value + "m" * milli, "", ".")
    return stated


def _steps(words: list[str]) -> int:
    """One block for each of an input's values, unless it is the innermost."""
    for kind, offset in (("lin", 4), ("list", 2)):
        if kind in words and len(words) > (at := words.index(kind)) + offset and words[at + 1] != "1":
            return int(words[at + offset]) if words[at + offset].isdecimal() and len(words[at + offset]) < 7 else 1
    return 1


def _meanings(inputs: dict[str, list[str]], outputs: dict[str, list[str]]) -> dict[str, str]:
    """By name where that tells, since node letters are often those of a bipolar template; else by node."""
    meanings = {}
    capacitor = any(words[0] == "c" for words in outputs.values())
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
            meanings[name] = f"{kind}_{_NODES[node]}"
    return meanings
