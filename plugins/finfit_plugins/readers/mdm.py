"""Keysight IC-CAP .mdm files."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import finfit
from finfit_plugins.readers.blocks import Table
from finfit_plugins.readers.floats import read_floats
from finfit_plugins.readers.sheets import Sheet
from finfit_plugins.readers.statements import Stated
from finfit_plugins.readers.table import TableReader
from finfit_plugins.readers.vocabulary import MEANINGS, plain

_FACTS = {"main.w": "width", "main.l": "length", "main.m": "multiplier", "w": "width", "l": "length"}
_VALUE = re.compile(r'^\s*(main\.[wlm]|[wl]|temp|type) +"([^"\n]*)"', re.M)
_VARIABLE = re.compile(r"(?:iccap|user)_var\s+(\S+)\s+(\S+)")
_LIMIT = re.compile(r"\d+\.?\d*(?:e[-+]?\d+)?")
_NODES = {"g": "g", "d": "d", "s": "s", "b": "b", "gate": "g", "drain": "d", "source": "s", "bulk": "b"}


@dataclass(frozen=True)
class _Header:
    """`inputs` and `outputs` hold the words of each one's line, by its name."""

    inputs: dict[str, list[str]]
    outputs: dict[str, list[str]]
    stated: Stated


class MdmReader(TableReader):
    """Keysight IC-CAP measured data: I-V and C-V, with sizes and temperature from the header."""

    name = "mdm"
    title = "IC-CAP .mdm"

    def detect(self, source: finfit.Source) -> float:
        return float("begin_header" in source.text[:4096].lower())

    def tables(self, source: finfit.Source) -> list[Table]:
        head, ended, body = source.text.lower().partition("end_header")
        if not ended:
            raise finfit.ReadError("the file is cut short: it ends inside its header")
        header = _read_header(head)
        blocks = list(_blocks(body))
        expected = np.prod([_steps(words) for words in header.inputs.values()])
        if not blocks:
            raise finfit.ReadError("the file is cut short: it has a header but no data")
        if len(blocks) < expected:
            header.stated.doubts["end"] = (
                f"The file holds {len(blocks)} of its {expected:g} curves: it may be cut short."
            )
        if any(block.keys() != blocks[0].keys() for block in blocks):
            raise finfit.ReadError("its data blocks do not all have the same columns")
        columns = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
        meanings = _meanings(header)
        for name, words in header.inputs.items():
            if name not in columns and "con" in words[:-1] and words[0] in "vf":
                columns[name] = np.full(
                    len(next(iter(columns.values()))), read_floats(words[words.index("con") + 1])[0]
                )
            if words[:3] == ["v", "b", "g"] and meanings.get(plain(name)) == "v_g" and name in columns:
                columns[name] = 0.0 - columns[name]  # The bulk is driven, against a grounded gate.
        limits = {
            output: float(words[4])
            for words in header.inputs.values()
            for output, measured in header.outputs.items()
            if words[0] == "v" and measured[:4] == ["i", *words[1:4]] and _LIMIT.fullmatch("".join(words[4:5]))
        }
        return [Table(Sheet("", (), list), [], [], header.stated, columns, limits, meanings)]


def _read_header(head: str) -> _Header:
    sections = dict(
        zip(*[iter(re.split(r"(iccap_inputs|iccap_outputs|iccap_values|user_inputs)", head)[1:])] * 2, strict=False)
    )
    inputs, outputs = (
        {
            words[0]: words[1:]
            for line in sections.get(key, "").split("\n")
            if len(words := line.split()) > 2 and words[0][0] != "!"
        }
        for key in ("iccap_inputs", "iccap_outputs")
    )
    stated = Stated()
    for key, value in _VALUE.findall(sections.get("iccap_values", "")):
        value = value.strip()
        if key == "type" and value in ("1", "-1"):
            stated.facts["polarity"] = "n" if value == "1" else "p"
        elif key == "temp" and value:
            stated.add("temperature", value, "°C", ".")
        elif key in _FACTS and value.strip("0."):
            # As in SPICE, 8m is eight thousandths.
            stated.add(_FACTS[key], value + "m" * value.endswith("m") * (not value[-2:-1].isalpha()), "", ".")
    return _Header(inputs, outputs, stated)


def _steps(words: list[str]) -> int:
    """How many blocks an input calls for: one for each of its values, unless it is the innermost."""
    for kind, offset in (("lin", 4), ("list", 2)):
        if kind in words and len(words) > (at := words.index(kind)) + offset and words[at + 1] != "1":
            return int(words[at + offset]) if words[at + offset].isdecimal() and len(words[at + offset]) < 7 else 1
    return 1


def _meanings(header: _Header) -> dict[str, str]:
    """By name where that tells, since node letters are often those of a bipolar template; else by node."""
    meanings = {}
    capacitor = any(words[0] == "c" for words in header.outputs.values())
    voltages = [name for name, words in header.inputs.items() if words[0] == "v"]
    for name, (kind, node, *_) in {**header.inputs, **header.outputs}.items():
        known = MEANINGS.get(plain(name), "")
        if kind in ("c", "g", "f") and not (kind == "c" and known == "c_series"):
            meanings[plain(name)] = "frequency" if kind == "f" else kind
        elif kind == "v" and capacitor and voltages == [name] and known != "v_d":
            meanings[plain(name)] = "v_g"
        elif kind in ("v", "i") and known[:2] != f"{kind}_" and node in _NODES:
            meanings[plain(name)] = f"{kind}_{_NODES[node]}"
    return meanings


def _blocks(body: str) -> Iterator[dict[str, finfit.Array]]:
    for number, block in enumerate(body.split("begin_db")[1:], 1):
        variables, marked, table = block.partition("#")
        table, ended, _ = table.partition("end_db")
        if not ended or not marked:
            raise finfit.ReadError(f"the file is cut short: data block {number} does not end")
        line, _, rows = table.partition("\n")
        names = line.split()
        numbers = read_floats(re.sub(r"!.*", "", rows) if "!" in rows else rows)
        if not names or len(numbers) % len(names):
            raise finfit.ReadError(f"data block {number} has a row with a number missing or too many")
        columns = dict(zip(names, numbers.reshape(-1, len(names)).T, strict=True))
        for name, value in _VARIABLE.findall(variables):
            columns.setdefault(name, np.full(len(numbers) // len(names), read_floats(value)[0]))
        yield columns
