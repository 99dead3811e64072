"""Plain text for a terminal or a log, in whatever encoding it has."""

import re
import sys
import unicodedata
from collections.abc import Iterable, Sequence

_GREEK = {letter: unicodedata.name(letter).split()[-1].lower() for letter in "αβγδεηθκπρστφχψω"}
_ASCII = str.maketrans(
    _GREEK
    | {"λ": "lambda", "µ": "u", "μ": "u", "Ω": "ohm", "Δ": "delta ", "±": "+/-", "°": "deg", "·": "*", "×": "x"}
    | {"√": "sqrt ", "−": "-", "—": "-", "–": "-", "…": "...", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "→": "->"}
    | dict(zip("₀₁₂₃₄₅₆₇₈₉⁰¹²³⁴⁵⁶⁷⁸⁹⁻∝", "01234567890123456789-~", strict=True))
)


def printable(text: object, stream: object = None) -> str:
    """With no escape sequence from a file's name, and with ASCII units where the stream is not Unicode."""
    shown = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))
    if shown.isascii() or (getattr(stream or sys.stdout, "encoding", None) or "utf").lower().startswith("utf"):
        return shown
    return re.sub("([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)", r"^\1", shown).translate(_ASCII)


def complain(text: object) -> None:
    print(printable(text, sys.stderr), file=sys.stderr)


def warn_of_plugins(failures: Iterable[object]) -> None:
    for failure in failures:
        complain(f"warning: plugin {failure}")


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Plain columns that never wrap or cut a name, so that the output can be searched."""
    lines = [[printable(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
