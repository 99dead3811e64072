"""A SPICE model card as plain numbers. A result carries it in a tag, so that writing it needs no compiled model."""

import math
import re
from collections.abc import Mapping

import finfit

CARD_TAG = "spice_card"
MODEL_TAG = "spice_card_model"
VERSION_TAG = "spice_card_version"
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(meg|[tgkmunpfa]?)", re.ASCII)
_SUFFIXES = {"t": 12, "g": 9, "meg": 6, "k": 3, "": 0, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15, "a": -18}
_NAME = re.compile(r"[a-z]\w{0,39}", re.ASCII)


def card_text(card: Mapping[str, float]) -> str:
    return " ".join(f"{name}={value:.8g}" for name, value in card.items())


def assignments_in(text: str) -> dict[str, str | None]:
    """`a = 1n, b` as {"a": "1n", "b": None}, in lower case."""
    words = re.sub(r"\s*=\s*", "=", re.sub(r"[(),]", " ", text.lower())).split()
    found: dict[str, str | None] = {}
    for name, equals, value in (word.partition("=") for word in words):
        if not _NAME.fullmatch(name):
            raise finfit.FinfitError(f"{name[:40]!r} is not the name of a parameter; give names with plain numbers")
        found[name] = value if equals else None
    return found


def spice_number(name: str, text: str | None) -> float:
    match = _NUMBER.fullmatch(text or "")
    if not match or not math.isfinite(value := float(match[1]) * 10.0 ** _SUFFIXES[match[2]]):
        raise finfit.FinfitError(f"{name} must be a plain number, as in {name}=1.5n, not {(text or '')[:40]!r}")
    return value


def card_numbers(text: str) -> dict[str, float]:
    return {name: spice_number(name, value) for name, value in assignments_in(text).items()}
