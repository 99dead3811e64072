"""Text that stays text."""

import re
from collections.abc import Collection
from functools import cache

from finfit import Device, Quantity, format_number, quantity
from finfit.base.quantities import DEVICE_FACTS
from finfit.base.units import show_unit
from finfit.host.registry import default_registry

STATUS_MARKS = {"ok": "✓ ok", "warning": "⚠ warning", "rejected": "✕ rejected"}


def literal(text: object) -> str:
    """For any element that renders Markdown: a file's name must not become a link, an image or a formula."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(str(text).split()))
    # Addresses and :icon: codes are found after escapes are undone, so an invisible joiner breaks them up.
    return re.sub(r"(\\[:@]|www)(?=\S)", "\\1\u2060", escaped)


def with_unit(declared: Quantity) -> str:
    return f"{declared.label} ({show_unit(declared.unit)})" if declared.unit else declared.label


@cache
def fact_label(name: str) -> str:
    """A tag is called what the methods that use it call it."""
    methods = [entry.item for entry in default_registry().entries("model", "extractor")]
    labels = [item.label for method in methods for item in (*method.settings, *method.parameters) if item.name == name]
    return labels[0] if labels and name not in DEVICE_FACTS else quantity(name).label


def is_short(tag: object) -> bool:
    """Whether a tag can stand in a cell. A model card, for one, travels as a tag."""
    return not isinstance(tag, str) or (len(tag) <= 200 and "\n" not in tag)


def short_names(names: Collection[str]) -> dict[str, str]:
    """Long names without the words that they all share, which would fill a box and tell none of them apart."""
    if len(names) < 2 or max(map(len, names)) <= 24:
        return {name: name for name in names}
    words = {name: re.findall(r"[^_~ /-]*[_~ /-]|.+", name) for name in names}
    # In the same place in every name, and not the last word of any. A size stays, even if all share it.
    places = enumerate(zip(*(own[:-1] for own in words.values()), strict=False))
    shared = {k: own[0] for k, own in places if len(set(own)) == 1 and not re.match(r"[WwLl]\d", own[0])}
    if sum(map(len, shared.values())) <= 8:
        return {name: name for name in names}
    cut = ("".join("…" if k in shared else word for k, word in enumerate(own)) for own in words.values())
    return {name: re.sub("…+", "…", short) for name, short in zip(names, cut, strict=True)}


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def sizes_of(device: Device) -> str:
    sizes = (("W", device.width), ("L", device.length), ("H", device.height))
    known = [f"{symbol} = {format_number(size, 'm')}" for symbol, size in sizes if size]
    return ", ".join([f"{device.polarity}-type", *known] if device.polarity else known)
