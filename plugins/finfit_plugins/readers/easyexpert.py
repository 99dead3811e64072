"""Keysight EasyEXPERT CSV, as a B1500 saves it: with a tag on every line, or without."""

import re
from dataclasses import replace

import numpy as np

import finfit
from finfit_plugins.readers.easyexpert_records import Record, records
from finfit_plugins.readers.table.blocks import Table, find_tables
from finfit_plugins.readers.table.cells import read_numbers
from finfit_plugins.readers.table.headings import read_heading
from finfit_plugins.readers.table.reader import TableReader
from finfit_plugins.readers.table.sheets import opening, sheets_of
from finfit_plugins.readers.table.statements import DEVICE_ID
from finfit_plugins.readers.table.vocabulary import MEANINGS, VOLTAGES, plain

_SIGNATURE = re.compile(r'^"?(?:setup ?title|dataname|testparameter)"?[,;\t|]', re.M)


class EasyExpertReader(TableReader):
    """Keysight EasyEXPERT CSV: classic and application tests, I-V and C-V, one record or many."""

    name = "easyexpert"
    title = "Keysight EasyEXPERT"

    def detect(self, source: finfit.Source) -> float:
        text = opening(source)
        return 0.9 if ("title" in text or "dataname" in text or "testpar" in text) and _SIGNATURE.search(text) else 0.0

    def tables(self, source: finfit.Source) -> list[Table]:
        tables = []
        for record in (record for sheet in sheets_of(source) for record in records(sheet)):
            sheet = record.sheet
            if record.tagged:
                sheet = replace(sheet, split=lambda line, split=sheet.split: split(line)[1:])  # type: ignore[misc]
            for table in find_tables(sheet, record.rows):
                table.title = record.text("setuptitle")
                _apply_sweep(record, table)
                _apply_channels(record, table)
                _apply_parameters(record, table)
                _check_length(record, table)
                if target := record.text("testrecord.testtarget") or record.text("deviceid"):
                    table.stated.facts[DEVICE_ID] = target
                tables.append(table)
        return tables

    def read(self, source: finfit.Source, options: finfit.ReadOptions) -> list[finfit.Sweep]:
        """An application test saves its curves a second time, in the record of the test that it ran."""
        sweeps = super().read(source, options)
        if not re.search(r"entrypoint\W+false", source.text, re.I):
            return sweeps
        unique: dict[bytes, finfit.Sweep] = {}
        for sweep in sweeps:
            measured = next((sweep[name] for name in ("i_d", "c") if name in sweep), np.array(id(sweep)))
            unique.setdefault(sweep.x.tobytes() + measured.tobytes(), sweep)
        return list(unique.values())


def _apply_sweep(record: Record, table: Table) -> None:
    """The swept voltage (VAR1), and one that follows it (VAR1'), need not be among the saved columns."""
    forced = {
        record.text("channel.func", at).upper(): name
        for at, name in enumerate(record.settings.get("channel.vname", ()))
        if record.text("channel.mode", at).upper() == "V"
    }
    swept, follower = forced.get("VAR1", ""), forced.get("VAR1'", "")
    if MEANINGS.get(read_heading(swept).word) == "v_d":
        table.power_limit = record.number(record.text("measurement.primary.powercompliance")) or 0.0
    if not swept or record.sheet.first_edition:
        return
    if not _has(table, swept) and (values := _primary(record, len(table))) is not None:
        table.supplied[swept] = values
    ratio, offset = (record.number(record.text(f"measurement.synchronous.{key}")) for key in ("ratio", "offset"))
    if follower and not _has(table, follower) and ratio is not None and offset is not None:
        values = _voltages(table, table.names.index(swept)) if swept in table.names else table.supplied.get(swept)
        table.supplied |= {} if values is None else {follower: (ratio * values + offset).round(12)}


def _primary(record: Record, rows: int) -> finfit.Array | None:
    start, stop, step = (record.number(record.text(f"measurement.primary.{key}")) for key in ("start", "stop", "step"))
    if start is None or stop is None or not step or "log" in record.text("measurement.primary.scale").lower():
        return None
    sweep = start + np.copysign(step, stop - start) * np.arange(min(abs((stop - start) / step) + 1e-6, rows) // 1 + 1)
    if record.text("measurement.primary.locus").lower() == "double":
        sweep = np.concatenate([sweep, sweep[::-1]])
    agrees = rows <= len(sweep) or record.number(record.text("dimension1")) in (None, len(sweep))
    return np.resize(sweep, rows).round(12) if agrees else None


def _voltages(table: Table, at: int) -> finfit.Array:
    try:
        return np.concatenate([read_numbers(chunk[at], "", "V", table.sheet.decimal)[0] for chunk in table.chunks()])
    except finfit.UsageError as error:
        raise finfit.ReadError(f"in '{table.names[at]}', {error}") from None


def _apply_channels(record: Record, table: Table) -> None:
    """A classic test lists its channels, each swept (VAR1), stepped (VAR2) or constant."""
    units, lone_limits = record.settings.get("channel.unit", []), record.settings.get("measurement.bias.compliance", [])
    smus = [at for at, unit in enumerate(units) if not unit.upper().startswith("CMU")]
    for at, voltage in enumerate(record.settings.get("channel.vname", ())):
        mode, role = record.text("channel.mode", at).upper(), record.text("channel.func", at).upper()
        if not voltage or mode.startswith("I"):
            continue
        # A CMU has no compliance, and then no place in that list.
        place = smus.index(at) if at in smus and len(lone_limits) == len(smus) else at
        limit = record.text("measurement.bias.compliance", place)
        if role == "VAR1":
            limit = record.text("measurement.primary.compliance")
        elif role == "VAR2":
            limit = record.text("measurement.secondary.compliance")
            start, step, count = (
                record.number(record.text(f"measurement.secondary.{key}")) for key in ("start", "step", "count")
            )
            _supply_steps(record, table, voltage, start, step, count)
        elif role == "CONST":
            _supply(
                table, voltage, 0.0 if mode == "COMMON" else record.number(record.text("measurement.bias.source", at))
            )
        if (amperes := record.number(limit, "A")) and mode != "COMMON" and record.text("channel.iname", at):
            table.limits[record.text("channel.iname", at)] = amperes
    frequencies = [record.number(text) for text in record.settings.get("measurement.secondary.frequency", ())]
    if frequencies and None not in frequencies:
        name = record.text("measurement.secondary.fname") or "Freq"
        table.meanings[plain(name)] = "frequency"
        _supply_levels(record, table, name, np.array(frequencies))
    if model := record.text("measurement.impedancemode.model").lower():
        series = model.startswith(("cs", "r-"))
        meanings = {"c": "c_series" if series else "c", "r": "r_series" if series else "r_parallel", "g": "g"}
        meanings |= {"d": "dissipation", "q": "quality", "x": "reactance", "z": "impedance", "th": "phase"}
        for letter, meaning in meanings.items():
            table.meanings[plain(record.text(f"measurement.impedancemode.{letter}name") or letter)] = meaning
        if "rad" in model or model.endswith("thr"):
            table.names = [f"{n} (rad)" if table.meanings.get(plain(n)) == "phase" else n for n in table.names]


def _apply_parameters(record: Record, table: Table) -> None:
    """An application test states magnitudes, and forces their negatives on a p-channel device."""
    given = record.parameters
    polarity = {"1": "n", "nch": "n", "-1": "p", "pch": "p"}.get(given.get("polarity", "").lower())
    for key, unit in (("lg", ""), ("wg", ""), ("l", ""), ("w", ""), ("temp", "°C")):
        if given.get(key):
            table.stated.add(key, given[key], unit, record.sheet.decimal)
    numbers = {key: number for key, text in given.items() if (number := record.number(text, "V")) is not None}
    # With the factor left at 1, people type a p device's negative voltages themselves.
    if polarity == "p" or (polarity and numbers.get("vdstop", numbers.get("vd", 0.0)) >= 0):
        table.stated.facts["polarity"] = polarity
    ends = [number for key, number in numbers.items() if key.endswith("stop") and key.startswith("v")]
    sign = -1 if polarity == "p" and sum(ends) > 0 else 1
    for key, number in numbers.items():
        name = key.removesuffix("start")
        if MEANINGS.get(name) == "frequency" and name == key:
            _supply(table, name, number)
        elif MEANINGS.get(name) in VOLTAGES and name == key:
            _supply(table, name, sign * number)
        elif MEANINGS.get(name) in VOLTAGES and f"{name}stop" in numbers:
            span, step = numbers[f"{name}stop"] - number, abs(numbers.get(f"{name}step", 0.0))
            count = min(abs(span) / step + 1 + 1e-6, 1e9) // 1 if step else 1
            _supply_steps(record, table, name, sign * number, sign * float(np.copysign(step, span)), count)
    for key in ("idlimit", "iglimit", "idmax"):
        if amperes := record.number(given.get(key, ""), "A"):
            table.limits.setdefault(key[:2], amperes)


def _has(table: Table, name: str) -> bool:
    words = {read_heading(heading).word for heading in (*table.names, *table.supplied)}
    word = read_heading(name).word
    return word in words or MEANINGS.get(word, word) in {MEANINGS.get(other) for other in words}


def _supply(table: Table, name: str, value: float | None) -> None:
    if value is not None and not _has(table, name):
        table.supplied[name] = np.full(len(table), value)


def _supply_steps(
    record: Record, table: Table, name: str, start: float | None, step: float | None, count: float | None
) -> None:
    if start is not None and step is not None:
        levels = start + step * np.arange(max(1, min(int(count or len(table)), len(table))))
        _supply_levels(record, table, name, levels.round(12))


def _supply_levels(record: Record, table: Table, name: str, levels: finfit.Array) -> None:
    if _has(table, name):
        return
    points = record.number(record.text("dimension1")) or 0
    if not (1 <= points <= len(table) <= points * len(levels)):
        points = _period(table) if len(levels) > 1 else len(table)
    steps = np.arange(len(table)) // int(points)
    if steps[-1] >= len(levels):
        raise finfit.ReadError(f"the header gives {len(levels)} steps of {name}, but the data has {steps[-1] + 1}")
    table.supplied[name] = levels[steps]


def _period(table: Table) -> int:
    """After how many rows the swept voltage repeats itself."""
    at = next(
        (at for at, name in enumerate(table.names) if MEANINGS.get(read_heading(name).word) in (*VOLTAGES, "voltage")),
        0,
    )
    x = _voltages(table, at)
    slack = 0.3 * np.median(np.abs(np.diff(x))) if len(x) > 1 else 0.0
    for period in np.flatnonzero(np.abs(x[2:-1] - x[0]) <= slack)[:20] + 2:
        if not (np.abs(x[period:] - x[:-period]) > slack).any():
            return int(period)
    return len(x)


def _check_length(record: Record, table: Table) -> None:
    points, steps = (record.number(record.text(key)) or 1 for key in ("dimension1", "dimension2"))
    if len(table) < points * steps < 2**31 - 1:
        table.stated.doubts["end"] = (
            f"The file holds {len(table)} of its {points * steps:g} points: it was cut short, or the test was stopped."
        )
