"""The settings that a measuring script saved as JSON, or as lines of `key = value`, beside its data.

They only fill in what the data file leaves unsaid, and one that cannot be understood is passed over.
"""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

import finfit
from finfit_plugins.readers.table.statements import BARE_TEMPERATURE, Stated, meaning_of, parse_fact
from finfit_plugins.readers.table.vocabulary import MEANINGS, SIZES, TIMES, VOLTAGES, plain

_SETTINGS_FILE = re.compile(r"(?i)(?:(?:test|run|measurement)|(.*?))[-_. ]?(?:config|meta|setting|param|setup)[a-z]*")
_FACTS = ("polarity", "eot", "temperature", "area", "fins", *SIZES)


def with_sidecar(
    source: finfit.Source, header: Mapping[str, Any], data: Mapping[str, finfit.Array]
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The header with what settings files add to it, and a note of that."""
    merged, notes = dict(header), []
    stem = source.name.rpartition("/")[2].rpartition(".")[0]
    # Biases in a settings file are those of spot readings; a sweep records its own.
    spot = bool(data.keys() & TIMES) and not data.keys() & VOLTAGES
    for name in sorted(source.beside, key=lambda name: name.rpartition(".")[0] != stem):
        own, _, extension = name.rpartition(".")
        if extension.lower() in ("json", "cfg", "ini") and _is_for(own, stem):
            if extension.lower() == "json":
                facts, biases = _settings(source.beside[name])
                offered = {**facts, **biases} if spot and "v_s" not in merged else facts
            else:
                offered = _sections(source.beside[name], stem.lower())
            if added := {key: value for key, value in offered.items() if key not in merged and key not in data}:
                merged |= added
                notes.append(f"From {name}: {', '.join(added)}.")
    return merged, tuple(notes)


def _is_for(settings: str, stem: str) -> bool:
    """config.json is for every file beside it, and a_config.json for a.csv and a_stress.csv."""
    match = _SETTINGS_FILE.fullmatch(settings)
    return settings == stem or bool(
        match and (not match[1] or re.match(rf"{re.escape(match[1].rstrip('_'))}(?![^\W_])", stem))
    )


@lru_cache(maxsize=16)
def _sections(data: bytes, stem: str) -> dict[str, Any]:
    """The device's facts from any section, and a bias from one that the file is named after, such as [Transfer]."""
    facts: dict[str, Any] = {}
    for section in re.split(r"(?m)^(?=\[)", finfit.Source("", data).text):
        title, stated = plain(section.partition("]")[0]) if section[:1] == "[" else "", Stated()
        for line in section.split("\n")[:200]:
            stated.read_line([" ".join(line.split())] * (line[:1] not in "#;"), "\t", ".")
        # Where a bias comes up more than once, it is a list of steps and their count.
        keys = [MEANINGS.get(plain(word)) for word in re.findall(r"\w+", section)]
        once = [name for name in ("v_d", "v_g", "frequency") if keys.count(name) == 1]
        wanted = (*_FACTS, *once) if title and title in plain(stem) else _FACTS
        is_doubted = (
            BARE_TEMPERATURE in stated.facts
            and finfit.Device.read_fact("temperature", stated.facts.get("temperature", 300))[1]
        )
        doubted = ("temperature",) if is_doubted else ()
        facts |= {name: value for name, value in stated.facts.items() if name in wanted and name not in doubted}
    return facts


@lru_cache(maxsize=16)
def _settings(data: bytes) -> tuple[dict[str, Any], dict[str, float]]:
    try:
        settings = json.loads(finfit.Source("", data).text)
    except (ValueError, RecursionError):
        return {}, {}
    facts: dict[str, Any] = {}
    voltages: dict[tuple[str, str], float] = {}
    for key, value in settings.items() if isinstance(settings, dict) else ():
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            continue
        with suppress(finfit.UsageError):
            role = next((role for role in ("read", "stress") if role in key.lower()), "")
            terminal = MEANINGS.get(plain(key).replace(role, ""), "")
            if terminal in VOLTAGES or (terminal, role) == ("voltage", "stress"):
                voltages.setdefault((terminal, role), parse_fact("v_g", str(value), "", "."))
            elif (name := meaning_of(key, str(value))) in _FACTS:
                if name == "temperature" and finfit.Device.read_fact(name, value)[1]:
                    continue  # It may be in °C.
                # Nobody means an oxide of 2.7 m.
                in_nm = name == "eot" and not isinstance(value, str) and 0.1 < value < 1000
                facts[name] = parse_fact(name, str(value), "nm" if in_nm else "", ".")
    source = voltages.get(("v_s", "read"), voltages.get(("v_s", ""), 0.0))
    biases = {
        name: round(level - source, 9)
        for name in ("v_g", "v_d", "v_b")
        if (level := voltages.get((name, "read"), voltages.get((name, "")))) is not None
    }
    if ("v_g", "stress") in voltages:
        biases["v_stress"] = round(voltages["v_g", "stress"] - voltages.get(("v_s", "stress"), source), 9)
    elif ("voltage", "stress") in voltages:
        biases["v_stress"] = voltages["voltage", "stress"]
    return facts, biases
