"""What file and folder names say about a device and its conditions."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import PurePosixPath
from typing import Any

from finfit.reader import Source

_BEFORE, _AFTER = r"(?<![A-Za-z0-9])", r"(?![A-Za-z0-9])"
_SIZE = r"(\d+(?:[p.]\d+)?)(?:(um|u|nm|n)(\d*))?"
_WIDTH_LENGTH = re.compile(rf"(?<![a-z])w{_SIZE}[_ -]?l{_SIZE}(?:_m(\d+))?", re.I)
_POLARITY = re.compile(rf"{_BEFORE}([np])-?(?:fet|mos|finfet)", re.I)
_BIAS = re.compile(r"(?:(?<![A-Za-z]))V([gdb])s?=?(-?)(\d+)[V.p](\d+)V?", re.I)
_TEMPERATURE = re.compile(rf"{_BEFORE}T?(\d+)K{_AFTER}")
_KIND = re.compile(rf"{_BEFORE}(?:dc_)?(?:id-?v[gd]s?|output|transfer|vs_vg[bf]){_AFTER}", re.I)


@dataclass(frozen=True)
class NameFacts:
    """`folder` and `device` are the names less all that tells one of a device's files from another."""

    folder: str
    device: str
    facts: dict[str, Any]
    conditions: dict[str, float]


def read_names(source: Source) -> NameFacts:
    path = PurePosixPath(source.name)
    facts: dict[str, Any] = {}
    conditions: dict[str, float] = {}
    rests = []
    for part in (source.folder, *path.parent.parts, path.stem):
        rest, found, biases = _read_name(part)
        rests.append(rest)
        facts |= found
        conditions |= biases
    named = [rest for rest in rests[1:] if rest] or [rests[0] or path.stem]
    return NameFacts("/".join(named[:-1]), named[-1], facts, conditions)


@lru_cache(maxsize=256)
def _read_name(name: str) -> tuple[str, dict[str, Any], dict[str, float]]:
    facts: dict[str, Any] = {}
    if size := _WIDTH_LENGTH.search(name):
        facts |= {"width": _size(*size.groups()[:3]), "length": _size(*size.groups()[3:6])}
        if size[7]:
            facts["multiplier"] = size[7]
    if polarity := _POLARITY.search(name):
        facts["polarity"] = polarity[1]
    conditions = {f"v_{m[1].lower()}": float(f"{m[2]}{m[3]}.{m[4]}") for m in _BIAS.finditer(name)}
    if temperature := _TEMPERATURE.search(name):
        conditions["temperature"] = float(temperature[1])
    for pattern in (_BIAS, _TEMPERATURE, _KIND):
        name = pattern.sub("", name)
    name = re.sub(r"([_~ -])[_~ -]+", r"\1", re.sub(r"[_~ -]+\)", ")", name))
    return name.strip("_~ -"), facts, conditions


def _size(number: str, unit: str | None, decimals: str | None) -> str:
    number = number.lower().replace("p", ".") + (f".{decimals}" if decimals else "")
    return f"{number} {(unit or 'n')[0].lower()}m"
