"""Tells tables of results, and waveforms, from curves whose headings are merely unknown."""

import re
from collections.abc import Sequence

import numpy as np

import finfit
from finfit_plugins.readers.table.behaviour import Numbers, numbers_of
from finfit_plugins.readers.table.blocks import Table
from finfit_plugins.readers.table.columns import IGNORE, Column
from finfit_plugins.readers.table.named import what_names_say
from finfit_plugins.readers.table.vocabulary import CONDITIONS, CURRENTS, DEVICE_FACTS, TIMES, USUAL_TAGS
from finfit_plugins.readers.table.words import sense_of, words_of

_OF_A_CURVE = (*CONDITIONS, *CURRENTS, "time", "voltage", "c", "c_series")
_BESIDE_THE_POINT = ("", IGNORE, "time", "voltage", "name", *CONDITIONS, *DEVICE_FACTS, *USUAL_TAGS)
_CLOCK = re.compile(r"t|time\w*|\w+time")
# Fewer readings may be what is left of a sweep that was broken off.
_LEAST_SAMPLES = 20


def holds_no_curves(table: Table, columns: Sequence[Column], source: finfit.Source) -> bool:
    """For a table in which no guess found a curve."""
    return _is_of_results(columns) or _is_derived(columns) or _is_a_waveform(table, columns, source)


def may_be_measured(column: Column) -> bool:
    sense = sense_of(column.heading)
    return column.mapped or column.meaning not in _BESIDE_THE_POINT or (sense.kind in ("i", "c") and not sense.derived)


def _is_of_results(columns: Sequence[Column]) -> bool:
    """Figures such as V_th or I_on, with nothing beside them that could have been swept."""
    senses = [sense_of(column.heading) for column in columns]
    return any(sense.derived for sense in senses) and not any(
        column.mapped or column.meaning in _OF_A_CURVE or (sense.kind == "v" and not sense.derived and sense.terminal)
        for column, sense in zip(columns, senses, strict=True)
    )


def _is_derived(columns: Sequence[Column]) -> bool:
    """Beside its biases and labels it has mostly such columns as g_m or V_th, and none that could be a reading."""
    rest = [column for column in columns if not _is_clock(column) and column.meaning not in _BESIDE_THE_POINT[1:]]
    senses = [sense_of(column.heading) for column in rest if "index" not in column.heading.word]
    if any(c.mapped or c.meaning in TIMES or (may_be_measured(c) and not sense_of(c.heading).derived) for c in columns):
        return False
    if not all(sense.derived or sense.foreign or sense.kind == "v" for sense in senses):
        return False
    return 2 * sum(sense.derived for sense in senses) > len(senses)


def _is_clock(column: Column) -> bool:
    return column.meaning == "time" or any(map(_CLOCK.fullmatch, words_of(column.heading.name)))


def _is_a_waveform(table: Table, columns: Sequence[Column], source: finfit.Source) -> bool:
    """A clock runs and nothing else steps, under headings that are no curve's."""
    if len(table) < _LEAST_SAMPLES or any(column.mapped or column.meaning in ("i_d", "c") for column in columns):
        return False
    numbers = list(zip(columns, numbers_of(table), strict=True))
    is_nameless_trace = not any(table.names) and what_names_say(source, table, columns).is_trace
    clocks = [column for column, own in numbers if (is_nameless_trace or _is_clock(column)) and _runs(own)]
    stepping = (own.evenness > 0.6 and own.is_swept and not own.is_counter for c, own in numbers if c not in clocks)
    return bool(clocks) and not any(stepping)


def _runs(numbers: Numbers) -> bool:
    return len(numbers.known) >= _LEAST_SAMPLES and bool(np.mean(np.diff(numbers.known) > 0) > 0.95)
