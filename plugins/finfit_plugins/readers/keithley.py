"""Keithley 4200 exports from KTEI and Clarius: a sheet of data per run, and a sheet of settings."""

import re
from contextlib import suppress

import numpy as np

import finfit
from finfit_plugins.readers.table.blocks import Table, find_tables
from finfit_plugins.readers.table.cells import read_number
from finfit_plugins.readers.table.headings import read_heading
from finfit_plugins.readers.table.reader import TableReader
from finfit_plugins.readers.table.sheets import Sheet, opening, sheets_of
from finfit_plugins.readers.table.vocabulary import MEANINGS, plain

_SIGNATURE = re.compile(r"device terminal|\b(?:drain|gate)[iv]\(\d|\bdcv_\w")
_RUN = re.compile(r"(?:latest|initial)run|(?:run|append)\d+")
# KTEI's word, then that of Clarius.
_KEYS = {"forcingfunction": "mode", "operationmode": "mode", "startlevel": "start", "startbias": "start"}
_KEYS |= {"bias": "start", "level": "start", "numberofpoints": "points", "dualsweepmode": "dualsweep"}

# Each terminal's settings, by key.
_Run = list[dict[str, str]]


class KeithleyReader(TableReader):
    """Keithley 4200 workbooks and text, I-V and CVU, with the biases that only the settings give."""

    name = "keithley"
    title = "Keithley 4200"

    def detect(self, source: finfit.Source) -> float:
        text = opening(source)
        return 0.8 if ("(1)" in text or "dcv_" in text or "terminal" in text) and _SIGNATURE.search(text) else 0.0

    def tables(self, source: finfit.Source) -> list[Table]:
        runs: dict[str, _Run] = {}
        tables = []
        for sheet in sheets_of(source):
            settings_rows = _read_settings(sheet, runs)
            if plain(sheet.name) not in ("calc", "settings"):
                tables += find_tables(sheet, (row for row in range(len(sheet.lines)) if row not in settings_rows))
        for table in tables:
            for terminal in _run_of(table, runs):
                _apply(terminal, table)
        return tables


def _read_settings(sheet: Sheet, runs: dict[str, _Run]) -> set[int]:
    """Adds the sheet's runs, and returns the rows that describe their terminals."""
    rows, label, run, ruled = set(), "", None, False
    for row, line in enumerate(sheet.lines):
        first = "".join(sheet.split(line)[:1]).strip()
        # Clarius sets a run's name, which its user may change, between two rules.
        is_title, ruled = ruled and bool(plain(first)), first.startswith("===")
        if not (first[:1].isalpha() or is_title):
            run = run if not first else None
            continue
        key, values = plain(first), sheet.cells(row)[1:]
        if (is_title or _RUN.fullmatch(key)) and not values:
            label, run = key, None
        elif key == "deviceterminal":
            run = runs[label if label not in runs else f"{label} {len(runs)}"] = [{"terminal": name} for name in values]
        elif read_heading(first).word in MEANINGS and key not in ("name", "frequency", "bias", "compliance"):
            run = None
        if run is not None:
            rows.add(row)
            for terminal, value in zip(run, values, strict=False):
                if value.upper() not in ("", "N/A"):
                    terminal.setdefault(_KEYS.get(key, key), value)
    return rows


def _run_of(table: Table, runs: dict[str, _Run]) -> _Run:
    name = plain(table.sheet.name)
    first = next((label for label in ("initialrun", "latestrun", "run1") if label in runs), "")
    if name in runs or (name == "data" and first):
        return runs[name if name in runs else first]
    if all(run == next(iter(runs.values())) for run in runs.values()):
        return next(iter(runs.values()), [])
    table.stated.doubts["run"] = f"No run in the settings is called {table.sheet.name}, so their biases were not used."
    return []


def _apply(terminal: dict[str, str], table: Table) -> None:
    def number(key: str, unit: str) -> float | None:
        with suppress(finfit.UsageError):
            return read_number(terminal.get(key, ""), unit, table.sheet.decimal or ".")
        return None

    mode, label = terminal.get("mode", "").lower(), terminal["terminal"]
    if (frequency := number("frequency", "Hz")) and "cvu" in terminal.get("instrument", "").lower():
        table.stated.facts.setdefault("frequency", frequency)
    if "current" in mode or "cvu" in terminal.get("instrument", "").lower():
        return
    name = terminal.get("name", f"{label}V")
    if meaning := MEANINGS.get(plain(f"{label}V")):
        table.meanings[plain(name)] = meaning
    if (limit := number("compliance", "A")) and "voltage" in mode:
        table.limits[f"{label}I"] = limit
    headings = [read_heading(text) for text in table.names]
    if any(
        plain(heading.name) == plain(name) or (meaning and MEANINGS.get(heading.word) == meaning)
        for heading in headings
    ):
        return
    start, stop, step, points = number("start", "V"), number("stop", "V"), number("step", "V"), number("points", "")
    if stop is not None and start is not None:
        step = np.copysign(step, stop - start) if step else (stop - start) / max((points or 1) - 1, 1)
    if "common" in mode or "ground" in mode:
        table.supplied[name] = np.zeros(len(table))
    elif start is not None and "bias" in mode:
        table.supplied[name] = np.full(len(table), start)
    elif start is not None and step is not None and "step" in mode:
        groups = sorted({int(heading.group) for heading in headings if heading.group.isdecimal()})
        for group in groups:
            table.supplied[f"{name}({group})"] = np.full(len(table), round(start + step * (group - 1), 12))
        if not groups and points and len(table) % points == 0 and points >= 1:
            table.supplied[name] = np.repeat(start + step * np.arange(int(points)), len(table) // int(points)).round(12)
    elif start is not None and step is not None and "sweep" in mode and not re.search("list|log|segment", mode):
        rows = np.arange(len(table))
        if terminal.get("dualsweep", "").lower() == "enabled":
            rows = np.minimum(rows, rows[::-1])
        table.supplied[name] = (start + step * rows).round(12)
