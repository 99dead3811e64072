"""Writes results as one netlist."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import BinaryIO, NamedTuple

import finfit
from finfit import Result
from finfit_plugins.spice import auxiliary, cards, transistors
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
    **dict.fromkeys(cards.METHODS, _Writer(cards.is_card, cards.card)),
}
# What is added to a name for the models, sub-circuits and bench devices that go with it.
_SUFFIXES = ("", "_card", "_gate", "_demo", "_bsim4", "_fresh", "_aged", "_ten_years")


class SpiceNetlist(finfit.Exporter):
    """Models for ngspice with a test bench: run the file as it is, or .include it in your own circuit."""

    name = "spice"
    title = "SPICE netlist"
    extensions: Sequence[str] = (".cir", ".sp", ".lib")

    def accepts(self, result: Result) -> bool:
        return result.status != "rejected" and (_has_model(result) or cards.is_judged_device(result))

    def write(self, results: Iterable[Result], file: BinaryIO) -> None:
        models, bench = _netlist(results)
        heading = [FIRST_LINE, "* Models from finfit. Run with ngspice -b, or .include this file. Keep the first line."]
        file.write("\n".join([*heading, *models, "", *bench, ".end", ""]).encode("ascii"))


class SpiceLibrary(SpiceNetlist):
    """Models and cards alone, with no test bench, to .include in a circuit or to attach to a symbol."""

    name = "spice_library"
    title = "Model library"
    extensions = (".lib",)

    def write(self, results: Iterable[Result], file: BinaryIO) -> None:
        heading = "* Models from finfit, for ngspice. Include this file in your circuit."
        file.write("\n".join([heading, *_netlist(results)[0], ""]).encode("ascii"))


def _has_model(result: Result) -> bool:
    return result.method in _WRITERS and _WRITERS[result.method].accepts(result)


def _netlist(results: Iterable[Result]) -> tuple[list[str], list[str]]:
    """The lines of the models, and those of their bench."""
    models, for_bench, judged, benched, taken = [], [], [], [], set[str]()
    for result in results:
        if not _has_model(result):
            judged.append(cards.device_line(result))
            continue
        part = _WRITERS[result.method].write(result, _new_name(result, taken))
        models += ["", *map(comment, _provenance(result)), *part.lines]
        for_bench += part.bench_lines
        benched += [(label, line, result.device.sign) for label, line in part.benched.items()]
    if not models:
        raise finfit.FinfitError(
            "these results only judge a card; export the result called 'n card' or 'p card' with them"
        )
    if judged:
        models += ["", "* RMS errors of the cards on each device:", *judged]
    tag = hashlib.sha256("".join(models).encode()).hexdigest()[:6]
    return models, [*for_bench, *bench_lines(benched, tag)]


def _new_name(result: Result, taken: set[str]) -> str:
    parts = [result.method, "" if result.device.name == result.method else result.device.name]
    if cards.is_card(result):
        parts[1] = result.device.polarity or "n"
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
    yield from dict.fromkeys(f"{flag.level.capitalize()}: {flag.text}" for flag in result.all_flags)
