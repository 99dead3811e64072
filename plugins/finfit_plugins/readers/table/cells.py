"""The numbers in cells, with their units, decimal marks and status letters."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

import finfit

OVERFLOWED, IN_COMPLIANCE = "overflowed", "in compliance"
STATUS_LETTERS = {"N": "", "C": IN_COMPLIANCE, "T": IN_COMPLIANCE, "V": OVERFLOWED, "X": "oscillating"}

_DIGITS = r"\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?(?![\d.,])|\d[\d.,]*|[.,]\d+"
_CELL = re.compile(
    rf"'?(?:([NCTVX])(?:[A-Za-z][IVCZY])? *)?([-+–]? ?(?:{_DIGITS}))(?:[ED]([-+]?\d+)| ?[x×*·] ?10\^([-+]?\d+))?"
    r" *((?![ED][-+\d])[^\W\d_][\w^/²·()-]{0,14}|°C|%)?(?: ([NCTVX]))?",
    re.I,
)
_PLAIN = re.compile(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?")
_ERROR = re.compile(
    r"#[A-Z/0]{2,12}[!?]?|#+|\*+|-+|[–—?]|n/?a|n\.a\.|[-+]?(?:nan|inf(?:inity)?|1\.#\w+)|null|none|err(?:or)?|err:\d+",
    re.I,
)
_OVERFLOW = re.compile(r"[-+]?(?:over(?:flow|load|range)?|ovf?l?w?|ovld|ofl?|o\.?l\.?|inf(?:inity)?|1\.#inf\d*)", re.I)
_LEDGER_NEGATIVE = re.compile(r"\((\d[\d.,]*(?:e[-+]?\d+)?)\)|(\d[\d.,]*(?:e[-+]?\d+)?)-", re.I)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_OTHER_MARK = {".": ",", ",": "."}
_PREFIXED = re.compile(r"([afpnuµμmk]?)(a|v|f|s|m|ohms?|ω)?", re.I)


def _parts(cell: str) -> re.Match[str] | None:
    cell = cell.strip()
    if len(cell) > 80:
        return None
    if cell[-1:] in ("-", ")") and (negative := _LEDGER_NEGATIVE.fullmatch(cell)):
        cell = f"-{negative[1] or negative[2]}"
    return _CELL.fullmatch(cell)


@lru_cache(maxsize=1024)  # The files of a lot share their headings and first rows.
def is_number(cell: str) -> bool:
    if len(cell) <= 80 and _PLAIN.fullmatch(cell):
        return True
    match = _parts(cell)
    return match is not None and (match[2].count(".") < 2 or bool(_GROUPED["."].match(match[2])))


def is_gap(cell: str) -> bool:
    """Whether the cell is blank, or holds a mark that stands for a missing number."""
    cell = cell.strip()
    return not cell or bool(_ERROR.fullmatch(cell) or _OVERFLOW.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first number that shows it; 1,234 and 1.234 show nothing."""
    for cell in cells:
        if ("." in cell or "," in cell) and (match := _parts(cell)):
            digits = match[2]
            mark = max(".,", key=digits.rfind)
            if mark not in digits:
                continue
            if not _GROUPED[mark].fullmatch(digits) or match[3]:
                if digits.count(mark) == 1:
                    return mark
            elif digits.count(mark) > 1:
                return _OTHER_MARK[mark]
    return None


def to_unit(values: float | finfit.Array, given: str, unit: str) -> finfit.Array:
    return finfit.convert(values, _spelled(given, unit), unit)


@lru_cache(maxsize=256)
def _spelled(given: str, unit: str) -> str:
    """A unit whatever its case: nobody here measures megavolts, so MV is mV."""
    given = given.strip()
    if given.lower() in _WORDS:
        given = _WORDS[given.lower()]
    if given.lower() == unit.lower() or (unit == "" and given in ("1", "-")):
        return unit
    match = _PREFIXED.fullmatch(given)
    if unit == "ohm":
        return re.sub("(?i)ohms?|ω", "ohm", given).replace("K", "k")
    if match and unit in ("A", "V", "F", "S", "s", "m") and (match[2] or unit).lower() == unit.lower():
        return match[1].lower() + unit
    return given


_WORDS = {"volt": "V", "volts": "V", "amp": "A", "amps": "A", "ampere": "A", "amperes": "A", "farad": "F"}
_WORDS |= {"farads": "F", "siemens": "S", "seconds": "s", "mv/dec": "mV/dec", "mv/decade": "mV/dec", "mv/v": "mV/V"}


def read_numbers(
    cells: Sequence[str], given: str, unit: str, decimal: str | None
) -> tuple[finfit.Array, dict[int, str], bool]:
    """The cells in `unit`, the reasons to leave some out, and whether any had a unit of its own.

    Bare numbers are in the unit `given`. What is not a number is NaN.
    """
    try:
        plain = cells
        if decimal == ",":
            joined = "\n".join(cells)
            plain = ["mixed"] if "." in joined else joined.replace(",", ".").split("\n")
        return to_unit(np.array(list(map(float, plain))), given, unit), {}, False
    except ValueError:
        pass
    decimal = decimal_mark(cells) or decimal
    values, reasons, has_units = [], {}, False
    for position, cell in enumerate(cells):
        value, own, reason = _read_cell(cell.strip(), unit, decimal)
        values.append(to_unit(value, own or given, unit) if own or given else value)
        has_units = has_units or bool(own)
        if reason:
            reasons[position] = reason
    return np.array(values, dtype=float), reasons, has_units


def read_number(text: str, unit: str, decimal: str | None, given: str = "") -> float:
    """One stated value, such as `0,05 V`. Raises UsageError if it is none."""
    text = text.strip()
    if not is_number(text):
        return finfit.parse_number(text, unit)
    match = _parts(text)
    assert match
    value = _value(match, decimal_mark([text]) or decimal)
    if match[1] or not math.isfinite(value):
        raise finfit.UsageError(f"'{text}' is not a number")
    return float(f"{to_unit(value, ' '.join(filter(None, match.group(5, 6))) or given, unit):.15g}")


def _read_cell(cell: str, unit: str, decimal: str | None) -> tuple[float, str, str]:
    match = _parts(cell)
    if not match:
        return math.nan, "", OVERFLOWED if _OVERFLOW.fullmatch(cell) else ""
    status, own = match[1] or match[6] or "", match[5] or ""
    # After a current, N is the status "normal" and n is nano.
    if own in STATUS_LETTERS and own != unit and unit in ("A", "V", "F", "S"):
        status, own = own, ""
    return _value(match, decimal), own, STATUS_LETTERS.get(status.upper(), "")


def _value(match: re.Match[str], decimal: str | None) -> float:
    digits = re.sub("[ '’]", "", match[2]).replace("–", "-")
    if "," in digits or decimal == ",":
        if decimal is None:
            raise finfit.UsageError(
                f"the comma in '{match[0]}' may mark decimals or thousands; save the file with decimal points"
            )
        grouping = _OTHER_MARK[decimal]
        if not match[3] and _GROUPED[grouping].fullmatch(digits.partition(decimal)[0]):
            digits = digits.replace(grouping, "")
    try:
        return float(f"{digits.replace(',', '.')}e{match[3] or match[4] or 0}")
    except ValueError:
        return math.nan
