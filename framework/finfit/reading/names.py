"""What file and folder names say about a device and its conditions."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from finfit.base.errors import UsageError
from finfit.base.units import parse_number
from finfit.host.reader import EDITION, Source
from finfit.reading.name_sizes import END, START, device_facts, sizes_across

_NUMBER = r"(\d{1,12}(?:[.p,]\d{1,12})?(?:e[-+]?\d{1,2})?)"
_EXTENSION = re.compile(r"\.[A-Za-z][A-Za-z0-9]{0,5}$")

# In `Vd_Vg0V3` the second V starts a bias; in `IdVg_2` and `IdVg2` it ends the name of a kind of curve.
_BIAS = re.compile(
    r"(?:(?<![a-z])|(?<=\dV))(?<!id[-_])(?<!ids[-_])(?<!vs_)V_?(stress|str|st|bg|sub|gs?|ds?|bs?|s)"
    r"(\s?=\s?|_|)(-|\+|m|n|neg|minus|p)?(\d{1,6})(?:[.p,](\d{1,9})|V(\d{1,9}))?\s?(mV|V(?![gdbs]))?",
    re.I,
)
# With its unit, a bias may have U for V, and a short word in place of an equals sign.
_WORDY_BIAS = re.compile(r"(?<![A-Za-z])[UV]_?((?i:gs?|ds?))(?:[_ =]|[_ ][a-z]{2,3}[_ ])(?=-?\d[\d.]*m?V(?![A-Za-z]))")
_FRONT_GATE = re.compile(r"(?<![a-z])V_?[tf]?g[sf]?[=_ ]?[-+mnp]?\d", re.I)
_GOES_ON = re.compile(r"(?:[ _]?to[ _]?-?|~-?|-)\d+(?:[.p]\d+)?(?:V|\(|$)", re.I)  # A range, as in Vbg-60to60.
_BIASES = {"stress": "v_stress", "str": "v_stress", "st": "v_stress", "bg": "v_b", "sub": "v_b"}
_FREQUENCY = re.compile(rf"(?:{START}f(?:req)?[=_]?)?(?<!\d){_NUMBER}[ _]?([kmg]?hz)(?![a-z])", re.I)
_DOSE = re.compile(
    rf"(?:{START}(?:dose|tid)[=_]?)?(?<!\d){_NUMBER}[ _]?([kM]?(?:rad|Gy)|(?-i:Grad))(?:\(Si\w*\))?{END}", re.I
)
_TIME = re.compile(
    rf"{START}(?:t|ts|tstr|time|stress|relax|rec|recovery|after)?=?{_NUMBER} ?(ms|us|ks|s|sec|min|h|hrs?){END}", re.I
)
_BARE_TIME = re.compile(rf"{START}t(?:={_NUMBER}|0)(?![A-Za-z0-9]|\.\d)")
_KELVIN = re.compile(rf"{START}(?:(?:T|[Tt]emp)=?)?(\d{{1,3}}(?:[.p]\d+)?) ?K{END}")
_LOWER_KELVIN = re.compile(rf"{START}(?:T|[Tt]emp)=?(\d{{1,3}}(?:[.p]\d+)?) ?k{END}")
_CELSIUS = re.compile(rf"{START}(?:(?:T|[Tt]emp)=?)?((?:(?<![^_ =T])-|m)?\d{{2,3}}(?:[.p]\d+)?) ?(?:°|deg)?C{END}")
_FRESH = re.compile(rf"{START}(?:fresh|initial|virgin|unstressed|pristine|pre[-_]?(?:stress|rad)){END}", re.I)
_RECOVERY = re.compile(rf"{START}(?:relax|recover|rec(?![a-z]))", re.I)
_RECIPE = re.compile(
    r"anneal|bake|(?<![a-z])(?:rta|rtp|pda|pma|fga|ald|cvd|cured?|dep|depo)(?![a-z])|deposit|sinter|oxidi[sz]|grow[nt]",
    re.I,
)
_AGING = re.compile(r"stress|[np]?bti|hci|relax|recover", re.I)
_TOTAL = re.compile(r"total|final|cumul|up[-_ ]?to", re.I)
_AFTER_KIND = re.compile(
    rf"{START}(?:ids?[-_]?v[gd]s?|output|transfer)(?:[-_ ]?(?:lin|sat)[a-z]*)?[_ @]?(-?){_NUMBER} ?(m?V){END}", re.I
)
_KIND = re.compile(
    rf"{START}(?:(?:dc_)?(?:ids?[-_]?(?:vs[-_])?(?:v[gd]s?|time|t)|v[gd]s?[-_]?ids?)(?:[-_]?(?:lin|sat))?"
    rf"|output|transfer|vs_vg[bf]|[np]?bti|stress(?:ed)?|relax(?:ation)?|recovery|(?<=.)(?:i-?v|c-?v)|^(?:i-?v|c-?v)$)"
    rf"{END}",
    re.I,
)


class _Name(NamedTuple):
    rest: str
    facts: dict[str, Any]
    bare: dict[str, str]
    conditions: dict[str, float]


class NameFacts(NamedTuple):
    """`folders` and `stem` are the names less all that tells one of a device's files from another.

    All of it is a guess until the curves have been seen. `bare` gives the unit in which each size that has none
    was read. `totals` are the conditions that a folder's name calls a total, and a temperature that may be
    a recipe's; they stand only in a series. `distant` is a temperature
    from the folders above the one that was given.
    """

    folders: tuple[str, ...]
    stem: str
    root: str
    facts: dict[str, Any]
    conditions: dict[str, float]
    bare: dict[str, str]
    totals: tuple[str, ...]
    distant: float | None

    @property
    def device(self) -> str:
        return self.stem or (self.folders[-1] if self.folders else self.root) or "device"

    @property
    def folder(self) -> str:
        """Where the device lies, which is above the file's own folder if that names it."""
        return "/".join(self.folders if self.stem else self.folders[:-1])


def read_names(
    source: Source, part: str = "", reach: tuple[tuple[str, float], ...] = (), edition: int = EDITION
) -> NameFacts:
    """The nearer name wins. `part` names a part of the file, such as a sheet.

    `reach` is, for each bias that the curves lack, the largest voltage in them: it tells `Vd30` from `Vd50`.
    It is negative if the device turns on that way, which tells a minus sign from a hyphen.
    The files of a study of format 1 keep the device names of `edition` 1.
    """
    *folders, file = source.name.split("/")
    path = [source.folder, *(re.sub(r"(?i)\.zip$", "", folder) for folder in folders), _EXTENSION.sub("", file), part]
    facts: dict[str, Any] = {}
    conditions: dict[str, float] = {}
    bare: dict[str, str] = {}
    totals: set[str] = set()
    rests = []
    for depth, name in enumerate([sizes_across(path), *path]):
        if not name:
            rests.append("")
            continue
        read = _read_name(name[:255], edition, reach if depth == len(path) - 1 else ())
        rests.append(read.rest)
        facts |= read.facts
        bare = {fact: unit for fact, unit in bare.items() if fact not in read.facts} | read.bare
        conditions |= read.conditions
        if read.conditions:
            totals -= read.conditions.keys()
            if read.conditions.keys() >= {"temperature", "stress_time"} and not any(map(_AGING.search, path)):
                totals |= {"temperature"} if read.conditions["stress_time"] and "v_stress" not in conditions else set()
            if depth < len(path) - 1 and _TOTAL.search(name):
                totals |= read.conditions.keys() & {"dose", "stress_time"}
    _, root, *above, stem, inside = rests
    if inside:
        stem = f"{stem or next(filter(None, reversed(above)), '')} {inside}".strip()
    folders = list(filter(None, above))
    root, distant = root or source.folder, _distant(source.above)
    return NameFacts(tuple(folders), stem, root, facts, conditions, bare, (*sorted(totals),), distant)


@lru_cache(maxsize=16)
def _distant(above: str) -> float | None:
    stated = (_read_name(name, EDITION, ()).conditions.get("temperature") for name in reversed(above.split("/")))
    return next(filter(None, stated), None)


@lru_cache(maxsize=512)
def _read_name(name: str, edition: int, reach: tuple[tuple[str, float], ...]) -> _Name:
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
    lower = name.lower()  # Most names lack most of these, and a look for a word is cheaper than a pattern.
    if reach and edition > 1:
        rest = _WORDY_BIAS.sub(r"V\1=", rest)
    rest = _BIAS.sub(taking(lambda m: _bias(m, dict(reach) if edition > 1 else None)), rest)
    if reach and reach[0][0] not in conditions and edition > 1 and not _AGING.search(name):
        rest = _AFTER_KIND.sub(taking(lambda m: _lacking_bias(m, *reach[0])), rest)
    if "hz" in lower:
        rest = _FREQUENCY.sub(taking(lambda m: ("frequency", _amount(m[1], m[2], "Hz"))), rest)
    if "rad" in lower or "gy" in lower:
        rest = _DOSE.sub(taking(lambda m: None if m[2] == "Grad" and edition == 1 else _dose(m)), rest)
    # The heat and the time of a step in the making tell samples apart, and say nothing of the measurement.
    recipe = _RECIPE.search(name) if edition > 1 and not _AGING.search(name) else None
    if not recipe:
        rest = _TIME.sub(taking(lambda m: None if m[2] == "H" else (time, _amount(m[1], m[2].lower(), "s"))), rest)
    rest = _BARE_TIME.sub(taking(lambda m: (time, _amount(m[1] or "0", "", "s"))), rest)
    heats = [*_KELVIN.finditer(rest), *_CELSIUS.finditer(rest)] if recipe else []
    step = min(heats, key=lambda m: abs(m.start() - rest.find(recipe[0])), default=None) if recipe else None
    made_at = step[0] if step and step[0][0] != "T" and (step.re is _CELSIUS or _kelvin(step)[1] > 320) else ""
    if "K" in name:
        rest = _KELVIN.sub(taking(lambda m: None if m[0] == made_at else _kelvin(m)), rest)
    if edition > 1 and "k" in name:
        rest = _LOWER_KELVIN.sub(taking(_kelvin), rest)
    if "C" in name:
        rest = _CELSIUS.sub(taking(lambda m: None if m[0] == made_at else _celsius(m)), rest)
    rest = _KIND.sub("_", rest)
    if rest != name:
        rest = re.sub(r"([_~ ,@-])[_~ ,@-]+", r"\1", re.sub(r"[_~ -]+\)", ")", rest)).replace("()", "")
    return _Name(rest.strip("_~ ,@-"), *device_facts(name), conditions)


def _amount(number: str, given: str, unit: str) -> float:
    return parse_number(f"{re.sub('[pP,]', '.', number)} {given}", unit)


def _bias(match: re.Match[str], reach: dict[str, float] | None) -> tuple[str, float] | None:
    terminal, joint, sign, whole, decimals, after_v, unit = match.groups()
    volts = float(f"{whole}.{decimals or after_v or 0}") / (1000 if unit and len(unit) == 2 else 1)
    name = _BIASES.get(terminal.lower(), f"v_{terminal[0].lower()}")
    if name == "v_b" and reach is not None and _GOES_ON.match(match.string, match.end()):
        return None
    if terminal.lower() == "bg" and "v_g" in (reach or ()) and not _FRONT_GATE.search(match.string):
        name = "v_g"  # A back gate that is the only gate is the gate.
    # The p in Vdp05 is a point; in Vdp9 it is a plus only if the sweep is of that size.
    may_be_point = sign in ("p", "P") and not (decimals or after_v) and len(unit or "") < 2
    if may_be_point and reach is not None and (whole[0] == "0" or volts > 2 * abs(reach.get(name, math.inf))):
        return name, float(f"0.{whole}")
    if not (decimals or after_v or unit or "=" in joint or (len(whole) == 1 and not joint)):
        # Vd_2 may just count files, and Vd50 may be in millivolts. A bias is no larger than the sweep beside it.
        if not reach or name not in reach or (joint and not sign and volts % 5) or (whole[0] == "0" and volts):
            return None
        if volts > 2 * (largest := abs(reach[name])):
            may_be_volts, volts = volts < 10 * largest, volts / 1000  # A power device has 20 V on its drain.
            if may_be_volts or largest > 10 or not 0.01 <= volts <= 1.5 * largest:
                return None
        if sign == "-" and name == "v_d":
            return name, math.copysign(volts, reach[name])
    return name, 0.0 - volts if sign and sign.lower() not in "+p" else volts


def _lacking_bias(match: re.Match[str], name: str, reach: float) -> tuple[str, float] | None:
    """The voltage in `transfer_50mV` is the one that the curves lack."""
    sign, volts = match[1], _amount(match[2], match[3].lower().replace("v", "V"), "V")
    if volts > 2 * abs(reach):
        return None
    return name, -volts if reach < 0 and (sign or name == "v_d") else volts


def _dose(match: re.Match[str]) -> tuple[str, float]:
    return "dose", _amount(match[1], match[2], "rad")


def _kelvin(match: re.Match[str]) -> tuple[str, float]:
    return "temperature", _amount(match[1], "K", "K")


def _celsius(match: re.Match[str]) -> tuple[str, float] | None:
    kelvin = _amount(match[1].replace("m", "-"), "°C", "K")
    return ("temperature", kelvin) if 0 < kelvin < 600 else None
