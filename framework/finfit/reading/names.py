"""What file and folder names say about a device and its conditions."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from finfit.base.errors import UsageError
from finfit.base.quantities import DEVICE_FACTS
from finfit.base.units import parse_number
from finfit.host.reader import Source

_START, _END = r"(?<![A-Za-z0-9])(?<!\d\.)", r"(?![A-Za-z0-9])"
_NUMBER = r"(\d{1,12}(?:[.p,]\d{1,12})?(?:e[-+]?\d{1,2})?)"
_SIZE = r"[=_]?(\d{1,9}(?:[p.,]\d{1,9})?)(?:(um|µm|u|nm|n|mm)(\d{0,9}))?"
_WIDTH, _LENGTH, _HEIGHT = "w(?:_?fin|g)?", "l(?:g|ch)?", "h(?:_?fin)?"
_SIZES = re.compile(rf"(?<![a-z])(?:(?:{_WIDTH}|{_LENGTH}|{_HEIGHT}){_SIZE}[_ x-]?){{1,3}}", re.I)
_ONE_SIZE = re.compile(rf"({_WIDTH}|{_LENGTH}|{_HEIGHT}){_SIZE}", re.I)
_SIZE_FACTS = {"w": "width", "l": "length", "h": "height"}
_MULTIPLIER = re.compile(rf"m(\d+){_END}", re.I)
_FINS = re.compile(rf"{_START}(?:nfins?[=_]?(\d+)|(\d+)fins?){_END}", re.I)
_POLARITY = re.compile(r"(?<![a-z])([np])[-_]?(?:fet|mos|finfet)", re.I)
_EXTENSION = re.compile(r"\.[A-Za-z][A-Za-z0-9]{0,5}$")

# In `Vd_Vg0V3` the second V starts a bias; in `IdVg_2` and `IdVg2` it ends the name of a kind of curve.
_BIAS = re.compile(
    r"(?:(?<![a-z])|(?<=\dV))(?<!id[-_])(?<!ids[-_])(?<!vs_)V_?(stress|str|st|bg|sub|gs?|ds?|bs?|s)"
    r"(\s?=\s?|_|)(-|\+|m|n|neg|minus|p)?(\d{1,6})(?:[.p,](\d{1,9})|V(\d{1,9}))?\s?(mV|V(?![gdbs]))?",
    re.I,
)
_BIASES = {"stress": "v_stress", "str": "v_stress", "st": "v_stress", "bg": "v_b", "sub": "v_b"}
_FREQUENCY = re.compile(rf"(?:{_START}f(?:req)?[=_]?)?(?<!\d){_NUMBER}[ _]?([kmg]?hz)(?![a-z])", re.I)
_DOSE = re.compile(rf"(?:{_START}(?:dose|tid)[=_]?)?(?<!\d){_NUMBER}[ _]?([kM]?(?:rad|Gy))(?:\(Si\w*\))?{_END}", re.I)
_TIME = re.compile(
    rf"{_START}(?:t|ts|tstr|time|stress|relax|rec|recovery|after)?=?{_NUMBER} ?(ms|us|ks|s|sec|min|h|hrs?){_END}", re.I
)
_BARE_TIME = re.compile(rf"{_START}t(?:={_NUMBER}|0)(?![A-Za-z0-9]|\.\d)")
_KELVIN = re.compile(rf"{_START}(?:(?:T|[Tt]emp)=?)?(\d{{1,3}}(?:[.p]\d+)?) ?K{_END}")
_CELSIUS = re.compile(rf"{_START}(?:(?:T|[Tt]emp)=?)?((?:(?<![^_ =T])-|m)?\d{{2,3}}(?:[.p]\d+)?) ?(?:°|deg)?C{_END}")
_FRESH = re.compile(rf"{_START}(?:fresh|initial|virgin|unstressed|pristine|pre[-_]?(?:stress|rad)){_END}", re.I)
_RECOVERY = re.compile(rf"{_START}(?:relax|recover|rec(?![a-z]))", re.I)
_KIND = re.compile(
    rf"{_START}(?:(?:dc_)?(?:ids?[-_]?(?:vs[-_])?(?:v[gd]s?|time|t)|v[gd]s?[-_]?ids?)(?:[-_]?(?:lin|sat))?"
    rf"|output|transfer|vs_vg[bf]|[np]?bti|stress(?:ed)?|relax(?:ation)?|recovery|(?<=.)(?:i-?v|c-?v)|^(?:i-?v|c-?v)$)"
    rf"{_END}",
    re.I,
)


@dataclass(frozen=True)
class NameFacts:
    """`folders` and `stem` are the names less all that tells one of a device's files from another."""

    folders: tuple[str, ...]
    stem: str
    root: str
    facts: dict[str, Any]
    conditions: dict[str, float]

    @property
    def device(self) -> str:
        return self.stem or (self.folders[-1] if self.folders else self.root) or "device"

    @property
    def folder(self) -> str:
        """Where the device lies, which is above the file's own folder if that names it."""
        return "/".join(self.folders if self.stem else self.folders[:-1])


def read_names(source: Source, part: str = "") -> NameFacts:
    """The nearer name wins. `part` names a part of the file, such as a sheet."""
    *folders, file = source.name.split("/")
    path = [source.folder, *(re.sub(r"(?i)\.zip$", "", folder) for folder in folders), _EXTENSION.sub("", file), part]
    facts: dict[str, Any] = {}
    conditions: dict[str, float] = {}
    rests = []
    for name in path:
        rest, found, stated = _read_name(name[:255])
        rests.append(rest)
        facts |= found
        conditions |= stated
    root, *above, stem, inside = rests
    if inside:
        stem = f"{stem or next(filter(None, reversed(above)), '')} {inside}".strip()
    return NameFacts(tuple(filter(None, above)), stem, root or source.folder, facts, conditions)


@lru_cache(maxsize=256)
def _read_name(name: str) -> tuple[str, dict[str, Any], dict[str, float]]:
    conditions: dict[str, float] = {}
    time = "recovery_time" if _RECOVERY.search(name) else "stress_time"

    def taking(read: Callable[[re.Match[str]], tuple[str, float] | None]) -> Callable[[re.Match[str]], str]:
        def take(match: re.Match[str]) -> str:
            with suppress(UsageError):
                if found := read(match):
                    conditions[found[0]] = found[1]
                    return "_"
            return match[0]

        return take

    rest = _FRESH.sub(taking(lambda _: ("stress_time", 0.0)), name)
    rest = _BIAS.sub(taking(_bias), rest)
    rest = _FREQUENCY.sub(taking(lambda m: ("frequency", _amount(m[1], m[2], "Hz"))), rest)
    rest = _DOSE.sub(taking(lambda m: ("dose", _amount(m[1], m[2], "rad"))), rest)
    rest = _TIME.sub(taking(lambda m: None if m[2] == "H" else (time, _amount(m[1], m[2].lower(), "s"))), rest)
    rest = _BARE_TIME.sub(taking(lambda m: (time, _amount(m[1] or "0", "", "s"))), rest)
    rest = _KELVIN.sub(taking(lambda m: ("temperature", _amount(m[1], "K", "K"))), rest)
    rest = _CELSIUS.sub(taking(_celsius), rest)
    rest = _KIND.sub("_", rest)
    if rest != name:
        rest = re.sub(r"([_~ ,@-])[_~ ,@-]+", r"\1", re.sub(r"[_~ -]+\)", ")", rest)).replace("()", "")
    return rest.strip("_~ ,@-"), _device_facts(name), conditions


def _amount(number: str, given: str, unit: str) -> float:
    return parse_number(f"{re.sub('[pP,]', '.', number)} {given}", unit)


def _bias(match: re.Match[str]) -> tuple[str, float] | None:
    terminal, joint, sign, whole, decimals, after_v, unit = match.groups()
    if not (decimals or after_v or unit or "=" in joint or (len(whole) == 1 and not joint)):
        return None  # Vd_2 may just count files, and Vd50 may be in millivolts.
    volts = float(f"{whole}.{decimals or after_v or 0}") / (1000 if unit and len(unit) == 2 else 1)
    name = _BIASES.get(terminal.lower(), f"v_{terminal[0].lower()}")
    return name, 0.0 - volts if sign and sign.lower() not in "+p" else volts


def _celsius(match: re.Match[str]) -> tuple[str, float] | None:
    kelvin = _amount(match[1].replace("m", "-"), "°C", "K")
    return ("temperature", kelvin) if 0 < kelvin < 600 else None


def _device_facts(name: str) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for run in _SIZES.finditer(name):
        sizes = {_SIZE_FACTS[size[1][0].lower()]: size for size in _ONE_SIZE.finditer(run[0])}
        # W3 alone may be a wafer, and W3_L2 a wafer and a lot: bare numbers count as a pair of likely sizes.
        in_microns = all("p" in size[2] for size in sizes.values())  # As foundries write them: w41p11_l10p38.
        bare = [_amount(size[2], "", "") for size in sizes.values() if not size[3]]
        if bare and not ("width" in sizes and "length" in sizes and (in_microns or min(bare) >= 3)):
            sizes = {fact: size for fact, size in sizes.items() if size[3]}
        for fact, size in sizes.items():
            number = size[2] + (f".{size[4]}" if size[4] else "")
            facts[fact] = f"{re.sub('[pP,]', '.', number)} {(size[3] or 'nu'[in_microns])[0].lower()}m"
        if sizes and (multiplier := _MULTIPLIER.match(name, run.end())):
            facts["multiplier"] = multiplier[1]
    if fins := _FINS.search(name):
        facts["fins"] = fins[1] or fins[2]
    if polarity := _POLARITY.search(name):
        facts["polarity"] = polarity[1]
    plausible = {}
    for fact, text in facts.items():
        with suppress(UsageError):
            plausible[fact] = DEVICE_FACTS[fact].parse(text)
    return plausible
