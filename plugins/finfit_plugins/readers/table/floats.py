"""Numbers between white space, as programs write them."""

import numpy as np
from fastnumbers import try_array

import finfit
from finfit_plugins.readers.table.cells import is_gap

MAX_NUMBERS = 25_000_000
_CHARACTERS_AT_ONCE = 2**20


def read_floats(text: str) -> finfit.Array:
    """A mark for a missing number is NaN. Decimal commas are taken, since a comma can mean nothing else here."""
    if len(text) < _CHARACTERS_AT_ONCE:
        return try_array(text.split(), on_fail=_odd_number)
    parts, start, count = [], 0, 0
    while start < len(text):
        stop = text.find("\n", start + _CHARACTERS_AT_ONCE, start + 2 * _CHARACTERS_AT_ONCE)
        stop = stop if stop > 0 else max(text.find(" ", start + _CHARACTERS_AT_ONCE), 0) or len(text)
        words = text[start:stop].split()
        if (count := count + len(words)) > MAX_NUMBERS:
            raise finfit.ReadError(f"the file has more than the limit of {MAX_NUMBERS:,} numbers")
        parts.append(try_array(words, on_fail=_odd_number))
        start = stop
    return np.concatenate(parts)


def _odd_number(word: str) -> float:
    if is_gap(word):
        return np.nan
    try:
        return float(word.replace(",", "."))
    except ValueError:
        raise finfit.ReadError(f"'{word[:40]}' stands where a number should") from None
