"""finfit-columns.json: column maps that are kept beside the data, one for each layout."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from functools import lru_cache
from glob import escape
from typing import NamedTuple

from finfit.base.text import decode

FILE_NAME = "finfit-columns.json"


class Answer(NamedTuple):
    """The map for the files that have these headings, and a name that fits one of the patterns."""

    headings: tuple[str, ...]
    files: tuple[str, ...]
    columns: Mapping[str, str]


@lru_cache(maxsize=16)
def read_answers(data: bytes) -> tuple[tuple[Answer, ...], str]:
    """The answers, or none and the reason."""
    try:
        answers = [
            Answer(
                tuple(map(str, layout["headings"])),
                tuple(map(str, layout.get("files", ["*"]))),
                {str(key): str(value) for key, value in layout["columns"].items()},
            )
            for layout in json.loads(decode(data))["layouts"]
        ]
    except json.JSONDecodeError as error:
        return (), f"it was passed over, because line {error.lineno} is not JSON: {error.msg}"
    except (KeyError, TypeError, AttributeError, RecursionError):
        return (), 'it was passed over, because it is not a list of "layouts", each with "headings" and "columns"'
    return tuple(answers), ""


def answers_for(name: str, beside: Mapping[str, bytes]) -> list[Answer]:
    """Those that may be for this file, the nearest and latest first."""
    file = name.rpartition("/")[2].lower()
    return [
        answer
        for key in sorted((key for key in beside if key.endswith(FILE_NAME)), key=len)
        for answer in reversed(read_answers(beside[key])[0])
        if any(fnmatchcase(file, pattern.lower()) for pattern in answer.files)
    ]


def layout_of(name: str, headings: Sequence[str]) -> tuple[tuple[str, ...], str]:
    """What the files of one layout share. With no headings to go by, that is their names but for the numbers."""
    if any(not heading.isdecimal() for heading in headings):
        return tuple(headings), "*"
    words = re.split(r"[-+]?\d+(?:[.,p]\d+)?", name.rpartition("/")[2])
    return tuple(headings), "*".join(map(escape, words))


def write_answers(mapped: Iterable[tuple[str, Sequence[str], Mapping[str, str]]], earlier: bytes = b"") -> bytes:
    """From each file's name, headings and map. They take the place of earlier answers for the same layouts."""
    layouts = {(old.headings, old.files): old.columns for old in (read_answers(earlier)[0] if earlier else ())}
    for name, headings, columns in mapped:
        shared, pattern = layout_of(name, headings)
        layouts.pop((shared, (pattern,)), None)
        layouts[shared, (pattern,)] = columns
    entries = [
        {"headings": headings, **({} if files == ("*",) else {"files": files}), "columns": dict(columns)}
        for (headings, files), columns in layouts.items()
    ]
    lines = ",\n".join(f"  {json.dumps(entry, ensure_ascii=False)}" for entry in entries)
    return f'{{"layouts": [\n{lines}\n]}}\n'.encode()
