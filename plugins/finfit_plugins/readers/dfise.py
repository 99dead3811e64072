"""Sentaurus DF-ISE .plt text."""

import re
from dataclasses import replace

import numpy as np

import finfit
from finfit_plugins.readers.table.blocks import Table
from finfit_plugins.readers.table.floats import read_floats
from finfit_plugins.readers.table.reader import TableReader
from finfit_plugins.readers.table.sheets import Sheet
from finfit_plugins.readers.table.vocabulary import plain
from finfit_plugins.readers.table.words import terminal_of, words_of

_OF_CONTACT = re.compile(r"(?i)(.+) (OuterVoltage|TotalCurrent)")
_OF_NODE = re.compile(r"(?i)([vi])\((\w+)\)|([ac])\((\w+),(\w+)\)")


class DfIseReader(TableReader):
    """Curves from Sentaurus Device. Contacts are known by the words in their names: ngate, Drain_1, d."""

    name = "dfise"
    title = "Sentaurus DF-ISE .plt"

    def detect(self, source: finfit.Source) -> float:
        return (
            1.0 if "df-ise" in source.text[:200].lower() and re.search(r"(?im)^\s*df-ise ", source.text[:200]) else 0.0
        )

    def tables(self, source: finfit.Source) -> list[Table]:
        text = source.text
        listed = re.search(r"(?i)datasets\s*=\s*\[([^\]]*)\]", text)
        data = re.search(r"(?i)\bdata\s*\{", text)
        names = re.findall(r'"([^"]*)"', listed[1]) if listed else []
        if not names or not data:
            raise finfit.ReadError("the DF-ISE file holds no curves: it lists no datasets, or has no Data block")
        body, closed, _ = text[data.end() :].partition("}")
        numbers = read_floats(body)
        if len(numbers) % len(names):
            raise finfit.ReadError("the file is cut short: its Data block does not end after a whole row")
        if not closed:
            raise finfit.ReadError(
                "the file is cut short, as when a simulation is stopped; end it with } to read the rows that it has"
            )
        columns = dict(zip(names, numbers.reshape(-1, len(names)).T, strict=True))
        return [_table(own, part) for part, own in _by_transistor(columns).items()] if len(numbers) else []

    def read(self, source: finfit.Source, options: finfit.ReadOptions) -> list[finfit.Sweep]:
        """Without the ramps by which the simulator reaches its biases."""
        sweeps = super().read(source, options)
        last = sweeps[-1]
        kept = [
            sweep
            for sweep in sweeps
            if sweep.swept == last.swept
            or (len(sweep) >= len(last) and np.any(sweep.conditions.get("v_d", 1)) and sweep.conditions.get("v_g", 1))
        ]
        if len(kept) == len(sweeps):
            return sweeps
        note = f"Bias ramps passed over: {len(sweeps) - len(kept)}."
        return [replace(sweep, notes=(*sweep.notes, note)) for sweep in kept]


def _contact(name: str) -> str:
    if match := _OF_CONTACT.fullmatch(name):
        return match[1]
    return match[2] or match[4] if (match := _OF_NODE.fullmatch(name)) else ""


def _by_transistor(columns: dict[str, finfit.Array]) -> dict[str, dict[str, finfit.Array]]:
    """An n and a p transistor may share a file, as ndrain and pdrain, or DN and DP."""
    marks = {name: re.search(r"(?i)^([np])(?=[dgs])|(?<=^[dgs])([np])$", _contact(name)) for name in columns}
    kinds = {name: mark[0].lower() for name, mark in marks.items() if mark}
    drains = {kind for name, kind in kinds.items() if terminal_of(words_of(_contact(name))) == "d"}
    if len(drains) < 2:
        return {"": columns}
    return {f"{k}MOS": {name: v for name, v in columns.items() if kinds.get(name, k) == k} for k in sorted(drains)}


def _table(columns: dict[str, finfit.Array], part: str) -> Table:
    # Its time is only the solver's path from one bias to the next.
    meanings = {"time": "ignore"}
    supplied: dict[str, finfit.Array] = {}
    for name, values in columns.items():
        terminal, node = terminal_of(words_of(_contact(name))), _OF_NODE.fullmatch(name)
        if node and node[3]:
            if terminal == "g" and node[4] == node[5]:
                supplied.setdefault("C" if node[3] in "cC" else "G", values)
            continue
        is_voltage = node[1] in "vV" if node else name.lower().endswith("voltage")
        name = f"{node[2]} {'OuterVoltage' if is_voltage else 'TotalCurrent'}" if node else name.replace("_contact", "")
        supplied[name] = values
        if terminal:
            meanings[plain(name)] = f"{'v' if is_voltage else 'i'}_{terminal}"
    meanings = _one_gate(supplied, meanings)
    return Table(Sheet("", (), list), [], [], supplied=supplied, meanings=meanings, part=part, is_solution=True)


def _one_gate(supplied: dict[str, finfit.Array], meanings: dict[str, str]) -> dict[str, str]:
    """Of two gates, the one that is swept is the gate, and one that is held is a back gate."""
    gates = sorted(
        (name for name in supplied if meanings.get(plain(name)) == "v_g"), key=lambda n: -np.ptp(supplied[n])
    )
    for name in gates[1:]:
        is_back = "v_b" not in meanings.values() and not np.allclose(supplied[name], supplied[gates[0]])
        meanings[plain(name)] = "v_b" if is_back else "ignore"
    return meanings
