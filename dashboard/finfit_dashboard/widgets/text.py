"""Text that stays text."""

import re
from collections.abc import Collection
from functools import cache
from os.path import commonprefix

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


def symbol_of(label: str) -> str:
    """`V_th` of `Threshold V_th`, for a narrow column; a label without a symbol is returned whole."""
    return next((word for word in label.replace(",", "").split() if re.fullmatch(r"Δ?\w_\w+|[A-Z]{3,}", word)), label)


def short_names(names: Collection[str]) -> dict[str, str]:
    """Long names without the start that they all share, which would fill a box and tell none of them apart."""
    shared = re.sub(r"[^_~ /-]*$", "", commonprefix(list(names)))  # noqa: RUF071 (these are no paths)
    cut = len(shared) if len(names) > 1 and len(shared) > 8 and max(map(len, names)) > 24 else 0
    return {name: "…" * bool(cut) + name[cut:] for name in names}


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def sizes_of(device: Device) -> str:
    sizes = (("W", device.width), ("L", device.length), ("H", device.height))
    known = [f"{symbol} = {format_number(size, 'm')}" for symbol, size in sizes if size]
    return ", ".join([f"{device.polarity}-type", *known] if device.polarity else known)
