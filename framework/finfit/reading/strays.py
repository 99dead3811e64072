"""Tells the pictures, scripts, logs and decks that lie in a folder from its measurements, damaged ones included."""

import re
from collections import Counter
from collections.abc import Iterable

OWN_OUTPUT = "earlier output of finfit"
# Nothing shows these to be measurements; the rest of the folder has the last word.
UNCERTAIN = "other file"
OTHER_TABLE = "table of other quantities"
# Numbers in a file of no usual kind, at which no reader has a guess. Its like may have been read all the same.
OTHER_NUMBERS = "file of other numbers"
# A table in which nothing shows a transistor or a capacitor. The rest of the folder has the last word here too.
NO_DEVICE = "table of something else"
LOG = "log"
_EXTENSIONS = {
    "picture": "png jpg jpeg gif bmp tif tiff svg eps ps emf wmf ico webp heic psd fig mp4 avi mov",
    "document": "pdf doc docx ppt pptx odt odp rtf md rst tex bib html htm mht css opj opju pxp key",
    "script": "py pyc ipynb m mlx r rmd jl js sh csh bat ps1 tcl pl c cpp h vi lua tsp gp gnu exe dll so mk",
    "simulator deck": "cmd par prf in inp sp spi spice cir net ckt scs asc asy lib mod va sch scm"
    " tdr str msh sym mag gds",
    "file of S-parameters": "s1p s2p s3p s4p",
    LOG: "log err sta job lock bak tmp",
}
_KINDS = {extension: kind for kind, extensions in _EXTENSIONS.items() for extension in extensions.split()}
_ALWAYS_DATA = ("csv", "tsv", "xls", "xlsx", "xlsm", "xlsb", "ods", "mdm", "lvm")
_OFTEN_DATA = ("txt", "dat", "plt", "mat", "raw")
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?(?![\w.])")
_OF_A_CURVE = re.compile(
    r"(?i)(?<![a-z])(?:[viu]_?[gd]s?|c[ps]|gate ?[vi]|drain ?[vi]|volt\w*|curr\w*|cap\w*|freq\w*|time)"
    r"\s*(?:[,;\t\n\"]|[(\[/])"
)
_SHOWN_EXTENSIONS, _LEAST_IN_A_RECORD = 5, 6


def extension_of(name: str) -> str:
    _, dot, extension = name.rpartition("/")[2].rpartition(".")
    return extension.lower() if dot else ""


def stem_of(name: str) -> str:
    file = name.rpartition("/")[2].lower()
    return file.rpartition(".")[0] or file


def kind_by_name(name: str) -> str:
    return _KINDS.get(extension_of(name), "")


def kind_of_unread(name: str, text: str, has_guess: bool) -> str:
    """What a file is that no reader of a particular format claims, and that gave no curves. "" for a measurement."""
    if extension_of(name) in _ALWAYS_DATA:
        is_a_list = text.strip().count("\n") > 0 and not _OF_A_CURVE.search(text[:4096])
        return OTHER_TABLE if (is_a_list and not _has_rows_of_numbers(text)) or _is_a_record(text) else ""
    if kind_by_name(name) == LOG and _has_rows_of_numbers(text):
        return OTHER_TABLE
    is_usual = has_guess or extension_of(name) in _OFTEN_DATA
    return kind_by_name(name) or (UNCERTAIN if not _has_rows_of_numbers(text) else "" if is_usual else OTHER_NUMBERS)


def may_be_damaged(name: str, is_like_a_remnant: bool, extensions_read: set[str]) -> bool:
    """Whether an UNCERTAIN file is rather a measurement that went wrong, going by the files that could be read."""
    extension = extension_of(name)
    if extensions_read:
        return is_like_a_remnant and extension in extensions_read
    return extension in _OFTEN_DATA


def is_companion(name: str, extensions_read: set[str], stems_read: set[str]) -> bool:
    """What an instrument saves beside each measurement, under the same name and in a format of its own."""
    return extension_of(name) not in {*extensions_read, *_ALWAYS_DATA, *_OFTEN_DATA} and stem_of(name) in stems_read


def like_a_remnant(text: str) -> bool:
    """Empty, binary, or a few lines that name a current: what is left when a measurement fails."""
    return not text.strip() or (
        text.count("\n") < 20 and bool(re.search(r"(?i)\b(?:i_?ds?|drain ?i|current|cp)\b", text))
    )


def _is_a_record(text: str) -> bool:
    """Many headings over one whole row with words in it: a run's settings, or a single operating point."""
    rows = [re.split("[,;\t]", line) for line in text[:8192].strip().split("\n")]
    is_whole = len(rows) == 2 and len(rows[0]) == len(rows[1]) >= _LEAST_IN_A_RECORD
    return is_whole and sum(bool(re.match(r"[^\W\d]{3}", cell)) for cell in rows[1]) > 1


def _has_rows_of_numbers(text: str) -> bool:
    lines = [line[:300] for line in text[: 2**18].split("\n") if line.strip()]
    rows = 0
    for line in lines:
        rest, numbers = _NUMBER.subn("", line.replace(",", " "))
        rows += numbers > 1 and sum(map(str.isalpha, rest)) <= 2 * numbers
    return rows > 1 and 4 * rows > len(lines)


def count_strays(strays: Iterable[tuple[str, str]]) -> str:
    """One line for all of them, from each one's name and kind."""
    kinds, others, examples = Counter[str](), Counter[str](), dict[str, str]()
    for name, kind in strays:
        kinds[kind] += 1
        if kind == NO_DEVICE:
            examples.setdefault(kind, f" (such as {name}; give one on its own to map its columns)")
        if kind == UNCERTAIN:
            others[f".{extension_of(name)}" if extension_of(name) else "no extension"] += 1
    parts = []
    for kind, count in sorted(kinds.items(), key=lambda item: (item[0] == UNCERTAIN, -item[1])):
        words = re.sub(r"(?= of )|$", "s", kind, count=1) if count > 1 else kind
        shown = [extension for extension, _ in others.most_common(_SHOWN_EXTENSIONS)]
        more = ", …" * (len(others) > len(shown))
        parts.append(f"{count} {words}" + f" ({', '.join(shown)}{more})" * (kind == UNCERTAIN) + examples.get(kind, ""))
    return f"Passed over, as no measurements: {', '.join(parts)}." if parts else ""
