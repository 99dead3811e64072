"""The one set of spellings, and the one parser, for what people state about a device.

The command line, devices.csv, a file's header and the dashboard all come here.
"""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from finfit.base.errors import UsageError
from finfit.base.quantities import DEVICE_FACTS, QUANTITIES

_SPELLINGS = {
    "name": "device dut devicename deviceid",
    "polarity": "type devicetype",
    "width": "w wfin tfin finwidth wg gatewidth channelwidth",
    "length": "l lg lch lgate gatelength channellength",
    "height": "h hfin finheight",
    "fins": "nfin nfins numberoffins",
    "multiplier": "m mult",
    "v_g": "vgs vgate gatevoltage",
    "v_d": "vds vdrain drainvoltage",
    "v_s": "vsource sourcevoltage",
    "v_b": "vbs vsub vbulk vbody",
    "frequency": "f freq frequenz",
    "temperature": "temp temperatur chucktemp chucktemperature",
    "stress_time": "tstress tstr tst timestress cumulativestresstime stressduration",
    "recovery_time": "trec trecovery trelax relaxtime relaxationtime",
    "v_stress": "vst vstr vgstress vgsstress vgst vgstr stressvoltage stressbias",
    "dose": "tid totaldose",
}
LABELS = ("lot", "wafer", "die", "site", "sample", "device_id")
NUMERIC_TAGS = ("x", "y", "eot", "doping")
_OWN_NAMES = (*DEVICE_FACTS, *(name for name in QUANTITIES if QUANTITIES[name].unit not in "AFS"))
SPELLINGS = {name.replace("_", ""): name for name in (*_OWN_NAMES, *LABELS[:-1], *NUMERIC_TAGS)}
SPELLINGS |= {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}

COLDEST_LIKELY = 200.0
_STEPPED = ("v_g", "v_d", "v_b")
_POLARITY = re.compile(r"([np])(?:[-_ ]?(?:type|mos|fet|mosfet|finfet|ch|channel))?", re.I)
_BARE = re.compile(r"\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*(?:(?:±|\+/?-)\s*[\d.]+(?:[eE][-+]?\d+)?\s*%?\s*)?")
_KEY = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|[_/ ]\s*([nuµμm]m|[nuµμmc]m\^?[2²]))?", re.I | re.S)


def plain(key: str) -> str:
    """Case, spaces and underscores do not count."""
    return re.sub(r"[\W_]", "", key.lower())


@lru_cache(maxsize=1024)
def split_key(key: str) -> tuple[str, str]:
    """`L (nm)` and `L_nm` as `L` and `nm`."""
    match = _KEY.fullmatch(key.strip()[:200])
    assert match
    return match[1], match[2] or match[3] or ""


@lru_cache(maxsize=1024)
def fact_name(key: str) -> str:
    """The fact, condition or usual tag that a key stands for; else the key itself."""
    if key in QUANTITIES:
        return key
    if key == "T":
        return "temperature"
    return SPELLINGS.get(plain(key), key)


def is_bare(given: Any) -> bool:
    return isinstance(given, int | float) or bool(isinstance(given, str) and _BARE.fullmatch(given))


def parse_fact(name: str, given: Any) -> Any:
    """The value of a fact or condition in its unit. A tag's is returned as it came."""
    # The files of a lot state the same few values. One with a tolerance would be taken for its plain number.
    return _parse_plain(name, given) if type(given) in (str, float, int) else _parse(name, given)


def _parse(name: str, given: Any) -> Any:
    declared = DEVICE_FACTS.get(name) or QUANTITIES.get(name)
    if declared is None:
        return given
    if isinstance(given, str) and name != "name":
        if name == "polarity" and (match := _POLARITY.fullmatch(given.strip())):
            given = match[1]
        given = with_decimal_point(name, given)
    value = declared.parse(given)
    if name == "temperature" and value <= 0:
        cure = f"a bare number is in kelvin, so write {value:g}C" if is_bare(given) else "check its unit"
        raise UsageError(f"temperature: {given} is not above absolute zero; {cure}")
    return value


_parse_plain = lru_cache(maxsize=4096, typed=True)(_parse)


def with_decimal_point(name: str, text: str) -> str:
    if re.match(r"\s*[-+]?[1-9]\d{0,2},\d{3}(?!\d)", text):
        raise UsageError(f"{name}: the comma in '{text}' may mark decimals or thousands; write a point or nothing")
    return re.sub(r"(?<=\d),(?=\d)", ".", text)


def doubt_about(name: str, given: Any) -> str:
    """A warning on a value that is valid, and may well not be what was meant; else ""."""
    if name == "temperature" and is_bare(given) and (kelvin := parse_fact(name, given)) < COLDEST_LIKELY:
        return f"The temperature {kelvin:g} has no unit and was taken as kelvin; write {kelvin:g}C or {kelvin:g}K."
    return ""


def stated_fact(key: str, given: Any) -> tuple[str, Any]:
    """The name that a key stands for, and its value with any unit that the key holds. Raises UsageError."""
    bare_key, unit = split_key(key)
    name = fact_name(bare_key)
    if name not in SPELLINGS.values() and name not in QUANTITIES:
        name, unit = (bare_key, unit) if key.endswith((")", "]")) and bare_key else (key, "")
    if given is None:
        return name, None
    if plain(bare_key) == "type" and not _POLARITY.fullmatch(str(given).strip()):
        return key, given  # It may as well be the type of test.
    if unit not in ("", "1", "-") and is_bare(str(given).replace(",", ".")):
        number, *spread = re.split(r"(?=±|\+/?-)", with_decimal_point(name, str(given)), maxsplit=1)
        given = f"{number.strip()} {unit}{''.join(spread)}"
    if not steps_of(name, given):
        parse_fact(name, given)
    return name, given


def steps_of(name: str, given: Any) -> tuple[float, ...]:
    """A value for each curve, from `0.8;1;1.2`, `0.8,1.0,1.2` or a list. Empty for a single value, such as `0,8`."""
    if name not in _STEPPED:
        return ()
    if isinstance(given, str):
        commas_part = given.count(",") > 1 or ("," in given and "." in given)
        given = given.split(";") if ";" in given else given.split(",") if commas_part else ()
    return tuple(parse_fact(name, value) for value in given) if isinstance(given, list | tuple) else ()


def stated_facts(facts: Mapping[str, Any]) -> dict[str, Any]:
    """The user's facts under their own names. Raises UsageError for the first that cannot be understood."""
    return dict(stated_fact(key, given) for key, given in facts.items())


def tag_value(name: str, given: Any) -> Any:
    """A number where nothing is lost by it, so that `007`, `1.10` and `12E3` stay the labels that they are."""
    if not isinstance(given, str):
        return given
    return _tag_value(name, given.strip())


@lru_cache(maxsize=4096)
def _tag_value(name: str, text: str) -> Any:
    # float() would also take "nan", "inf" and the module name "2602_1".
    if text[-1:].isdigit() and "_" not in text:
        measured = name not in LABELS and re.fullmatch(r"[-+].*|0\.\d+|\d+\.0+|[\d.]+e\d+|.*\..*E.*|.*[eE][-+].*", text)
        for kind in (int, float):
            with suppress(ValueError):
                number = kind(text)
                if abs(number) != float("inf") and (repr(number) == text or name in NUMERIC_TAGS or measured):
                    return number
    return text


def likely_meant(key: str, names: Iterable[str]) -> list[str]:
    """The names that a key may be a slip of the pen for. Short ones are too alike, and `idrain` is not `vdrain`."""
    word = plain(key)
    near = {plain(name): name for name in names if plain(name)[:1] == word[:1] and len(name) > 3}
    found = [
        other
        for other in get_close_matches(word, near, 3, 0.74)
        if other != word and (sorted(other) == sorted(word) or (len(other) > 4 and _one_edit_apart(word, other)))
    ]
    return [near[other] for other in found]


def _one_edit_apart(first: str, second: str) -> bool:
    at = next(
        (at for at, (a, b) in enumerate(zip(first, second, strict=False)) if a != b), min(map(len, (first, second)))
    )
    return first[at + 1 :] == second[at + 1 :] or first[at:] == second[at + 1 :] or first[at + 1 :] == second[at:]
