"""Sentaurus DF-ISE .plt text."""

import re
from dataclasses import replace

import numpy as np

import finfit
from finfit_plugins.readers.table.blocks import Table
from finfit_plugins.readers.table.floats import read_floats
from finfit_plugins.readers.table.reader import TableReader
from finfit_plugins.readers.table.sheets import Sheet

_GATE_CONDUCTANCE = re.compile(r"(?i)a\((g|gate),\1\)")


class DfIseReader(TableReader):
    """Curves from Sentaurus Device. Contacts are known by their names: gate, drain, source, substrate."""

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
        if not closed or len(numbers) % len(names):
            raise finfit.ReadError("the file is cut short: its Data block does not end after a whole row")
        columns = dict(zip(names, numbers.reshape(-1, len(names)).T, strict=True))
        # Its time is only the solver's path from one bias to the next.
        meanings = {"time": "ignore", "cgategate": "c"}
        supplied = {
            "G" if _GATE_CONDUCTANCE.fullmatch(name) else name.replace("_contact", ""): v for name, v in columns.items()
        }
        supplied = {"C" if re.fullmatch(r"(?i)c\((g|gate),\1\)", name) else name: v for name, v in supplied.items()}
        return [Table(Sheet("", (), list), [], [], supplied=supplied, meanings=meanings)] if len(numbers) else []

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
