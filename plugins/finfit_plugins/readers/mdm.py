"""Keysight IC-CAP .mdm files."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import finfit
from finfit_plugins.readers.mdm_header import MdmHeader, read_header
from finfit_plugins.readers.table.blocks import Table
from finfit_plugins.readers.table.floats import read_floats
from finfit_plugins.readers.table.reader import TableReader
from finfit_plugins.readers.table.sheets import Sheet
from finfit_plugins.readers.table.values import NEAR_LIMIT
from finfit_plugins.readers.table.vocabulary import CURRENTS, VOLTAGES, plain

_VARIABLE = re.compile(r"_var\s+(\S+)\s+(\S+)")
_MAX_BLOCKS = 100_000
# Shorter blocks may be a few biases taken in turn at each point of the real sweep.
_LEAST_POINTS = 7
# The largest voltage, current and capacitance that need no second look.
_USUAL = {"v": 200.0, "i": 10.0, "c": 1e-3}


class _Block(NamedTuple):
    """One curve: the inputs that stood still, the names of the columns, and their numbers as text."""

    variables: dict[str, float]
    names: list[str]
    rows: str


class MdmReader(TableReader):
    """Keysight IC-CAP measured data: I-V and C-V, with sizes and temperature from the header."""

    name = "mdm"
    title = "IC-CAP .mdm"

    def detect(self, source: finfit.Source) -> float:
        return float("begin_header" in source.text[:4096].lower())

    def read(self, source: finfit.Source, options: finfit.ReadOptions) -> list[finfit.Sweep]:
        curves = None if options.columns or len(source.data) > 2**24 else _plain_curves(*_parse(source))
        return curves or super().read(source, options)

    def tables(self, source: finfit.Source) -> list[Table]:
        header, blocks = _parse(source)
        if source.edition == 1:
            header = replace(header, parameters={}, across={})
        groups: dict[tuple[tuple[str, float], ...], list[tuple[int, _Block]]] = defaultdict(list)
        for number, block in enumerate(blocks, 1):
            stated = tuple((fact, block.variables[n]) for n, fact in header.parameters.items() if n in block.variables)
            groups[stated].append((number, block))
        differing = {fact for stated in groups for fact, value in stated if (fact, value) not in next(iter(groups))}
        tables = [_table(header, own, dict(stated), differing) for stated, own in groups.items()]
        for table in tables if len(blocks) < header.curves else ():
            table.stated.doubts["end"] = (
                f"The file holds {len(blocks)} of its {header.curves} curves: it may be cut short."
            )
        return tables


def _table(
    header: MdmHeader, numbered: list[tuple[int, _Block]], facts: dict[str, float], differing: set[str]
) -> Table:
    """The blocks of one device at one temperature."""
    numbers, blocks = [_numbers(block, number) for number, block in numbered], [block for _, block in numbered]
    columns = dict(zip(blocks[0].names, np.concatenate(numbers).T, strict=True))
    for name in (name for name in blocks[0].variables if name not in header.parameters):
        columns.setdefault(name, np.repeat([block.variables[name] for block in blocks], list(map(len, numbers))))
    for name in header.negated & columns.keys():
        columns[name] = 0.0 - columns[name]
    for name, minus in header.across.items():
        if name in columns and minus in columns:
            columns[name] = (columns[name] + columns[minus]).round(12)
    stated = header.stated.copy()
    for fact, value in facts.items():
        stated.add(fact, repr(value), "°C" * (fact == "temperature"), ".")
    told = [
        f"{n} {finfit.format_number(v, finfit.quantity(n).unit)}"
        for n, v in facts.items()
        if n in differing - {"temperature"}
    ]
    # A complex output's part is headed R:y(1,1), which would read as a name with a unit.
    names = {name: re.sub(r"[:(,]", "_", name).rstrip(")") for name in (*columns, *header.meanings)}
    meanings = {plain(names[name]): meaning for name, meaning in header.meanings.items()}
    supplied = {names[name]: values for name, values in columns.items()}
    part = f"({', '.join(told)})" if told else ""
    return Table(Sheet("", (), list), [], [], stated, supplied, dict(header.limits), meanings, part=part)


def _parse(source: finfit.Source) -> tuple[MdmHeader, list[_Block]]:
    head, ended, body = source.text.lower().partition("end_header")
    if not ended:
        raise finfit.ReadError("the file is cut short: it ends inside its header")
    header = read_header(head)
    blocks = list(_blocks(body, header))
    if not blocks:
        raise finfit.ReadError("the file is cut short: it has a header but no data")
    if any(b.names != blocks[0].names or b.variables.keys() != blocks[0].variables.keys() for b in blocks):
        raise finfit.ReadError("its data blocks do not all have the same columns")
    return header, blocks


def _blocks(body: str, header: MdmHeader) -> Iterator[_Block]:
    blocks = body.split("begin_db", _MAX_BLOCKS + 1)[1:]
    if len(blocks) > _MAX_BLOCKS:
        raise finfit.ReadError(f"the file has more than the limit of {_MAX_BLOCKS:,} curves")
    for number, block in enumerate(blocks, 1):
        mark = block.find("#")
        start, stop = block.find("\n", mark), block.rfind("end_db")
        if not 0 <= mark < start <= stop or not (names := block[mark + 1 : start].split()):
            raise finfit.ReadError(f"the file is cut short or damaged: data block {number} is not whole")
        variables = dict(header.constants)
        for name, value in _VARIABLE.findall(block, 0, mark):
            try:
                variables[name] = float(value)
            except ValueError:
                variables[name] = float(read_floats(value)[0])
        rows = block[start:stop]
        yield _Block(variables, names, (re.sub(r"!.*", "", rows) if "!" in rows else rows).strip())


def _numbers(block: _Block, number: int) -> finfit.Array:
    width, numbers = len(block.names), read_floats(block.rows)
    if len(numbers) % width or not len(numbers):
        raise finfit.ReadError(f"data block {number} is empty, or has a row with a number missing or too many")
    return numbers.reshape(-1, width)


def _plain_curves(header: MdmHeader, blocks: Sequence[_Block]) -> list[finfit.Sweep] | None:
    """A short cut for nearly every file: whole, within its limits, and one one-way curve to a block."""
    names = [header.meanings.get(name, "") for name in blocks[0].names]
    biases = [header.meanings.get(name, "") for name in blocks[0].variables]
    measured = names[1:] == ["c"] or ("i_d" in names and {*CURRENTS} >= {*names[1:]})
    usual = measured and {*VOLTAGES} >= {names[0], *biases}
    if not usual or len({*names, *biases}) < len(names) + len(biases) or not all(block.rows for block in blocks):
        return None
    if header.negated or header.across or header.parameters or header.stated.doubts or len(blocks) < header.curves:
        return None
    points = blocks[0].rows.count("\n") + 1
    if points < _LEAST_POINTS or any(block.rows.count("\n") + 1 != points for block in blocks):
        return None
    numbers = read_floats("\n".join([block.rows for block in blocks]))
    if len(numbers) != len(blocks) * points * len(names):
        return None
    columns = numbers.reshape(-1, len(names)).T.copy()
    x = columns[0].reshape(len(blocks), points)
    rising = (x[:, 1:] - x[:, :-1]) * (x[0, 1] - x[0, 0])
    limits = [
        NEAR_LIMIT * header.limits.get(own, _USUAL[name[0]]) for own, name in zip(blocks[0].names, names, strict=True)
    ]
    if not rising.min() > 0 or not (np.abs(columns).max(axis=1) < limits).all():
        return None
    if not math.isfinite(sum(sum(block.variables.values()) for block in blocks)):
        return None
    columns.flags.writeable = False
    by_name = list(zip(names, columns.reshape(len(names), len(blocks), points), strict=True))
    facts = dict(header.stated.facts)
    temperature = {"temperature": facts.pop("temperature")} if "temperature" in facts else {}
    device = finfit.Device().with_facts(facts, "header")
    return [
        finfit.Sweep(
            {name: curves[number] for name, curves in by_name},
            names[0],
            {**temperature, **dict(zip(biases, block.variables.values(), strict=True))},
            device,
        )
        for number, block in enumerate(blocks)
    ]
