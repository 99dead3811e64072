"""The only ways in which text or numbers from a result enter a netlist."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import finfit

_MODEL = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.]{0,99}")
_ASSIGNMENT = re.compile(r"[A-Za-z]\w{0,31}=[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?[A-Za-z]{0,4}", re.ASCII)
_SPELLED = str.maketrans(
    {"Δ": "d", "λ": "lambda", "θ": "theta", "ψ": "psi", "µ": "u", "μ": "u", "−": "-", "Ω": "ohm", ";": ","}
)


def comment(text: object) -> str:
    """One line. ngspice runs `*#` as a command, and joins a line that ends in backslashes to the next."""
    letters = unicodedata.normalize("NFKD", str(text).translate(_SPELLED))
    return "* " + " ".join(re.sub(r"[^A-Za-z0-9_.,:=+%()/^-]", " ", letters).split())[:400]


def identifier(text: str) -> str:
    """SPICE ignores case, so this is in lower case."""
    return "_".join(re.findall(r"[a-z0-9]+", text.lower()))[:40].strip("_")


def assignments(numbers: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={float(value):.9g}" for name, value in numbers.items())


def named_transistor(settings: Mapping[str, Any], nodes: str) -> str | None:
    """The line of the transistor that the user named, if any."""
    model, parameters = (str(settings.get(name) or "").strip() for name in ("spice_model", "spice_parameters"))
    if not model:
        return None
    element, words = settings.get("spice_element", "M"), re.sub(r" *= *", "=", parameters).split(" ")
    if not _MODEL.fullmatch(model) or element not in ("M", "X", "N"):
        raise finfit.FinfitError("spice_model must be one name of letters, digits, dots and underscores")
    if not all(_ASSIGNMENT.fullmatch(word) for word in words if word):
        raise finfit.FinfitError("spice_parameters must be names with numbers, as in 'l=20n nfin=2'")
    return " ".join(filter(None, [f"{element}1", nodes, model, *words]))
