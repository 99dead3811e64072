"""Lets the files whose columns were guessed for sure settle the question about others of their layout."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from finfit.host.reader import Preview
from finfit.reading.answers import layout_of

SETTLED = "The columns were taken as in the files of the same layout beside it; map them if that is wrong."


class Guessed(NamedTuple):
    """A file's layout, and the best guess at its columns, if there is one."""

    layout: tuple[str, tuple[str, ...], str]
    columns: frozenset[tuple[str, str]]
    is_sure: bool


def guessed(name: str, preview: Preview) -> Guessed | None:
    """A rig writes one heading whatever it sweeps. Unless the columns tell both voltages, names must be alike too."""
    if not (preview.guess or preview.question):
        return None
    meanings = {meaning.partition(":")[0] for meaning in (*preview.meanings, *preview.guess.values())}
    pattern = layout_of(name, preview.names if meanings >= {"v_g", "v_d"} else ())[1]
    layout = name.rpartition("/")[0], tuple(preview.names), pattern
    return Guessed(layout, frozenset(preview.guess.items()), not preview.question)


def settled(guesses: Iterable[tuple[str, Guessed]]) -> set[str]:
    """The files whose own best guess is the very one that every sure file of their layout has."""
    sure, unsure = defaultdict(set), []
    for name, guess in guesses:
        if guess.is_sure:
            sure[guess.layout].add(guess.columns)
        else:
            unsure.append((name, guess))
    return {name for name, guess in unsure if sure[guess.layout] == {guess.columns}}
