"""Decides what each column of a table is, from its heading, its company and the user's map."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import finfit
from finfit_plugins.readers.table.headings import Heading, read_heading
from finfit_plugins.readers.table.vocabulary import (
    CAPACITANCES,
    CONDITIONS,
    CURRENTS,
    CV_FORMS,
    DEVICE_FACTS,
    FIGURES,
    MEANINGS,
    SIZES,
    TIMES,
    USUAL_TAGS,
    VOLTAGES,
    plain,
)

IGNORE = "ignore"
# What an LCR meter gives, the most direct first.
_CV_PAIRS = (
    *(("c", loss) for loss in ("g", "g_over_omega", "r_parallel", "dissipation", "quality")),
    *(("c_series", loss) for loss in ("r_series", "dissipation", "quality")),
    *(("c",), ("impedance", "phase"), ("admittance", "phase"), ("r_series", "reactance"), ("g", "susceptance")),
    ("c_series",),
)
CV_COLUMNS = frozenset(("c", "g", *CV_FORMS))
_MAP_VALUE = re.compile(r"\s*([^:(\[]*?)\s*(?::\s*(.*?)|\((.*)\)|\[(.*)\])?\s*")
_CVU = re.compile(r"(?i)(cp|gp|cs|rs|rp|dcv|f|d|z|theta|r|x|y)[_ ](.+)")

_Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Column:
    """`meaning` is "" for a column that is not used. Of several with one meaning, the highest `rank` is."""

    position: int
    heading: Heading
    meaning: str = ""
    unit: str = ""
    rank: int = 0
    mapped: bool = False

    @property
    def label(self) -> str:
        return f"'{self.heading.text}'" if self.heading.text else f"column {self.position + 1}"

    @property
    def key(self) -> str:
        """How a column map can name it."""
        return (
            self.heading.name
            if re.fullmatch(r"\w+", self.heading.name) and not self.heading.curve
            else str(self.position + 1)
        )


def interpret(
    names: Sequence[str], options: finfit.ReadOptions, hints: Mapping[str, str], supplied_from: int
) -> list[Column]:
    """The columns from `supplied_from` on come from an instrument's settings, and yield to measured ones."""
    rest = tuple(options.quantities), tuple(hints.items()), supplied_from
    options.offered.update(_offered(tuple(names)))
    columns = _interpret(tuple(names), tuple(options.columns.items()), *rest)
    if any(map(str.isdecimal, options.columns)):
        for own, column in zip(_interpret(tuple(names), (), *rest), columns, strict=True):
            if own.meaning in options.quantities and column.mapped and column.meaning != own.meaning:
                options.overruled.update({str(column.position + 1)} & options.columns.keys())
    return columns


@lru_cache(maxsize=64)
def _offered(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(key for position, name in enumerate(names) for key in _keys(position, read_heading(name)))


def _keys(position: int, heading: Heading) -> list[str]:
    keys = (
        str(position + 1),
        heading.text,
        f"{heading.name}_{heading.unit}",
        heading.name,
        ("odd", "even")[position % 2],
    )
    return [key.casefold() for key in keys if key]


@lru_cache(maxsize=64)  # The files of a lot share a few layouts.
def _interpret(
    names: tuple[str, ...], mapping: _Pairs, quantities: tuple[str, ...], hinted: _Pairs, supplied_from: int
) -> list[Column]:
    headings, hints = _without_cvu_suffix(_with_frequencies(names)), dict(hinted)
    given = {key.strip().casefold(): value for key, value in mapping}
    declared = {plain(name): name for name in quantities}
    columns = []
    for position, heading in enumerate(headings):
        meaning = hints.get(plain(heading.name)) or MEANINGS.get(heading.word, "")
        rank = -2 if position >= supplied_from else -1 if heading.derived or "/" in heading.unit else 0
        column = Column(position, heading, meaning, heading.unit, rank)
        columns.append(_mapped(column, given, declared))
    taken = {(column.meaning, column.heading.curve) for column in columns if column.mapped}
    columns = [
        replace(c, meaning=IGNORE) if not c.mapped and (c.meaning, c.heading.curve) in taken else c for c in columns
    ]
    columns = _with_declared_capacitances(_before_formulas(columns), quantities)
    as_declared = [_as_declared(column, declared) for column in columns]
    as_curves = _as_curves(columns, declared)
    meanings = {column.meaning for column in as_curves}
    all_declared = all(plain(column.heading.name) in declared for column in columns)
    direct = {"i_d", "c", "c_series", "c_norm"} & meanings or (CV_COLUMNS & meanings and not all_declared)
    if direct and (meanings & {*CONDITIONS, "time", "voltage"} or not _is_known_table(as_declared, quantities)):
        return as_curves
    return as_declared


def _with_frequencies(names: Sequence[str]) -> list[Heading]:
    """`1k, 10k, 1M` are frequencies, where `77k, 300k` may be temperatures."""
    are_amounts = len(names) > 2 and all(re.fullmatch(r"[\d.]+ ?[kM]?", name) for name in names[1:])
    if are_amounts and any(re.fullmatch(r"1 ?k|.*M", name) for name in names[1:]):
        return [read_heading(names[0]), *(replace(read_heading(f"{name}Hz"), text=name) for name in names[1:])]
    return [read_heading(name) for name in names]


def _before_formulas(columns: list[Column]) -> list[Column]:
    """A Keithley 4200 calls what it measured DrainI. An ID or IDLIN beside that is one of its user's formulas."""
    if not any(column.heading.name == "DrainI" and column.meaning == "i_d" for column in columns):
        return columns
    return [
        replace(c, rank=-1) if c.meaning == "i_d" and not c.mapped and c.heading.name != "DrainI" else c
        for c in columns
    ]


def _with_declared_capacitances(columns: list[Column], quantities: Sequence[str]) -> list[Column]:
    """A quasi-static curve is kept beside the usual one, and C/C_ox in its place, if a method can use them."""
    has_c = any(column.meaning in ("c", "c_series") for column in columns)
    for at, column in enumerate(columns):
        meaning = CAPACITANCES.get(plain(column.heading.name), "")
        if meaning and not column.meaning:
            if meaning == "c_qs" and not has_c:
                columns[at] = replace(column, meaning="c")
            elif meaning in quantities and has_c == (meaning == "c_qs"):
                is_unit = meaning == "c_qs" or column.unit == "%"
                columns[at] = replace(column, meaning=meaning, unit=column.unit * is_unit)
    return columns


def _is_known_table(columns: Sequence[Column], quantities: Sequence[str]) -> bool:
    return any(c.meaning in quantities and c.meaning not in (*CONDITIONS, *CURRENTS, "c", "g") for c in columns)


def _without_cvu_suffix(headings: list[Heading]) -> list[Heading]:
    """A Keithley CVU names its columns after the terminals: Cp_AB, DCV_GB."""
    split = [
        _CVU.fullmatch(f"{h.name}_{h.unit}" if h.unit and f"{h.name}_{h.unit}" in h.text else h.name) for h in headings
    ]
    leads = [match[2].lower() for match in split if match and match[1].lower() in ("dcv", "cp", "cs", "gp", "z", "f")]
    suffixes = {suffix for suffix in leads if leads.count(suffix) > 1}
    return [
        replace(
            h,
            word=match[1].lower(),
            unit="" if h.unit == match[2] else h.unit,
            group=h.group + match[2].lower() * (len(suffixes) > 1),
        )
        if match and match[2].lower() in suffixes
        else h
        for h, match in zip(headings, split, strict=True)
    ]


def _mapped(column: Column, given: Mapping[str, str], declared: Mapping[str, str]) -> Column:
    heading = column.heading
    value = next((given[key] for key in _keys(column.position, heading) if key in given), "")
    match = _MAP_VALUE.fullmatch(value)
    if not value.strip():
        return column
    word = plain(match[1]) if match else ""
    meaning = IGNORE if word == IGNORE else declared.get(word) or MEANINGS.get(word, "")
    if not match or meaning in ("", "voltage", "time", "compliance"):
        known = ", ".join([*declared.values(), *CV_FORMS, IGNORE])
        raise finfit.ReadError(f"{column.label} is mapped to '{value}', which is none of: {known}")
    unit = match[2] or match[3] or match[4] or heading.unit
    return replace(column, meaning=meaning, unit=unit, rank=0, mapped=True)


def _as_declared(column: Column, declared: Mapping[str, str]) -> Column:
    """In a table that is no I-V or C-V curve, the names that methods declare come first."""
    heading = column.heading
    if column.mapped or column.meaning == IGNORE:
        return column
    name, unit = heading.name, heading.unit
    if plain(name) not in declared and not unit and (parts := re.fullmatch(r"(.+?)[_/ ]([mnuµ]?[Vms]|mV/\w+)", name)):
        name, unit = parts[1], parts[2]
    if meaning := declared.get(plain(name)):
        return replace(column, meaning=meaning, unit=unit, rank=0)
    if plain(FIGURES.get(plain(name), "")) in declared:
        return replace(column, meaning=FIGURES[plain(name)], unit=unit, rank=-1)
    column = _time_or_temperature(column)
    useful = (*CONDITIONS, *CURRENTS, *DEVICE_FACTS, *USUAL_TAGS, "time")
    return column if column.meaning in useful else replace(column, meaning="")


def _time_or_temperature(column: Column) -> Column:
    if column.meaning == "time" and re.fullmatch(r"(?i)k|°? ?c|degc", column.unit):
        return replace(column, meaning="temperature")
    return column


def _as_curves(columns: Sequence[Column], declared: Mapping[str, str]) -> list[Column]:
    columns = [_time_or_temperature(column) for column in _with_unnamed_curves(columns)]
    words = {column.heading.word for column in columns if column.meaning != IGNORE}
    meanings = {column.meaning for column in columns}
    renamed = {}
    if "c_series" in meanings or (not meanings & {"c", "i_d"} and words & {"x", "reactance"}):
        renamed = {"resistance": "r_series", "r": "r_series", "x": "reactance"}
    elif "cp" in words:
        renamed = {"resistance": "r_parallel", "r": "r_parallel"}
    elif "c" in meanings and meanings & {"r_series", "g", "r_parallel", "dissipation"} == {"r_series"}:
        # C beside R_s may be the series capacitance, or a parallel one beside a derived column.
        mapped = {column.meaning for column in columns if column.mapped}
        renamed = {} if "c" in mapped else {"c": "c_series"} if "r_series" in mapped else {"rs": "resistance"}
    if "phase" in meanings:
        renamed["y"] = "admittance"
    if "gm" in words and "cm" in words:
        renamed["gm"] = "g"
    columns = [
        replace(c, meaning=renamed[c.heading.word])
        if c.heading.word in renamed and c.meaning != IGNORE and (not c.mapped or c.meaning in ("resistance", "r", "x"))
        else c
        for c in columns
    ]
    meanings = {column.meaning for column in columns}
    wished = {column.meaning for column in columns if column.mapped} & CV_COLUMNS
    pairs = [pair for pair in _CV_PAIRS if meanings.issuperset(pair)]
    if "i_d" in meanings and not wished:  # Beside a current, Z or G is more likely derived from it.
        pairs = [pair for pair in pairs if pair[0] in ("c", "c_series")]
    pair = max(pairs, key=lambda pair: len(wished.intersection(pair)), default=())
    if (pair or "c_norm" in meanings) and "v_g" not in {column.meaning for column in columns if column.rank > -2}:
        columns = [replace(c, meaning="v_g") if _is_bias(c) else c for c in columns]
    return [_kept_beside_curves(column, pair, declared) for column in columns]


def _is_bias(column: Column) -> bool:
    """On a capacitor, the one voltage is the gate's."""
    return column.meaning == "voltage" or (
        column.heading.word == "vgb" and column.meaning == "v_b" and not column.mapped
    )


def _kept_beside_curves(column: Column, pair: tuple[str, ...], declared: Mapping[str, str]) -> Column:
    unused = column.meaning in CV_COLUMNS and column.meaning not in pair
    if unused or (column.meaning == "resistance" and pair != ("c",)) or column.meaning == "compliance":
        column = replace(column, meaning="")
    name = declared.get(plain(column.heading.name), "")
    if not column.meaning and name == column.heading.name.lower() and name not in (*CV_COLUMNS, *SIZES):
        return replace(column, meaning=name)
    return column


def _with_unnamed_curves(columns: Sequence[Column]) -> list[Column]:
    """Columns headed only `Vg=0.6` or `100 kHz` are the curves themselves."""
    meanings = {column.meaning for column in columns}
    if meanings & {"i_d", "c", "c_series"} or not meanings & {*VOLTAGES, *TIMES, "voltage"}:
        return list(columns)
    return [
        replace(c, meaning="c" if "frequency" in dict(c.heading.stated) else "i_d")
        if c.heading.stated and not c.heading.word and not c.meaning
        else c
        for c in columns
    ]
