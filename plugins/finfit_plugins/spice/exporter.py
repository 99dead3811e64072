"""Writes results as one netlist."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from typing import BinaryIO, NamedTuple

import finfit
from finfit import Result
from finfit_plugins.spice import auxiliary, transistors
from finfit_plugins.spice.bench import FIRST_LINE, bench_lines
from finfit_plugins.spice.part import Part, has_values
from finfit_plugins.spice.text import comment, identifier


class _Writer(NamedTuple):
    accepts: Callable[[Result], bool]
    write: Callable[[Result, str], Part]


_WRITERS = {
    "square_law": _Writer(lambda result: has_values(result, "v_th", "k_n"), transistors.square_law),
    "ekv": _Writer(lambda result: has_values(result, *transistors.EKV_VALUES), transistors.ekv),
    "trapped_charge": _Writer(auxiliary.can_write_charges, auxiliary.fixed_charges),
    "bti": _Writer(auxiliary.can_write_law, auxiliary.growing_charges),
}
# What is added to a name for the models, sub-circuits and bench devices that go with it.
_SUFFIXES = ("", "_card", "_gate", "_demo", "_bsim4", "_fresh", "_aged", "_ten_years")


class SpiceNetlist(finfit.Exporter):
    """Models for ngspice with a test bench: run the file as it is, or .include it in your own circuit."""

    name = "spice"
    title = "SPICE netlist"
    extensions = (".cir", ".sp", ".lib")

    def accepts(self, result: Result) -> bool:
        return result.method in _WRITERS and result.status != "rejected" and _WRITERS[result.method].accepts(result)

    def write(self, results: Iterable[Result], file: BinaryIO) -> None:
        lines = [FIRST_LINE, "* Models from finfit. Run with ngspice -b, or .include this file. Keep the first line."]
        benched, taken = [], set[str]()
        for result in results:
            name = _new_name(result, taken)
            part = _WRITERS[result.method].write(result, name)
            lines += ["", *map(comment, _provenance(result)), *part.lines]
            benched += [(label, line, result.device.sign) for label, line in part.benched.items()]
        tag = hashlib.sha256("".join(lines).encode()).hexdigest()[:6]
        file.write("\n".join([*lines, "", *bench_lines(benched, tag), ".end", ""]).encode("ascii"))


def _new_name(result: Result, taken: set[str]) -> str:
    parts = [result.method, "" if result.device.name == result.method else result.device.name]
    if result.method == "trapped_charge":
        clocks = (("stress_time", "s"), ("dose", "rad"))
        parts += [f"{result.conditions[key]:.6g}{unit}" for key, unit in clocks if result.conditions.get(key)]
    stem = name = "_".join(filter(None, map(identifier, parts)))
    count = 1
    while any(name + suffix in taken for suffix in _SUFFIXES):
        count += 1
        name = f"{stem}_{count}"
    taken.update(name + suffix for suffix in _SUFFIXES)
    return name


def _provenance(result: Result) -> Iterator[str]:
    yield f"Device: {result.device.name}, by {result.method}. {result.conditions_text}"
    if result.sources:
        yield f"From: {', '.join(result.sources)}"
    yield from (f"Note: {message}" for message in result.messages)
