"""What the host adds to a Finding: units, signs, flags and left-out points."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from finfit.base.declarations import Quantity
from finfit.base.frozen import changed
from finfit.data.sweep import Sweep
from finfit.host.extractor import Finding
from finfit.results.flags import REJECTED, Flag, as_flag
from finfit.results.plot import Plot, Trace
from finfit.results.value import Value


def label_values(found: Mapping[str, Any], declared: Mapping[str, Quantity], mirrored: bool) -> dict[str, Value]:
    """Values with their declared units and labels, and with the device's own signs."""
    values = {}
    for name, given in found.items():
        value = given if isinstance(given, Value) else Value(given)
        item = declared.get(name) or Quantity(name, value.unit, value.label)
        number = 0.0 - value.value if mirrored and item.signed and value.value is not None else value.value
        values[name] = changed(value, value=number, unit=value.unit or item.unit, label=item.label)
    return values


def own_flags(finding: Finding) -> Iterator[Flag]:
    if finding.rejected:
        yield Flag(REJECTED, finding.rejected)
    yield from finding.flags
    yield from (as_flag(said, "warning") for said in finding.warnings)
    if finding.fit:
        replaced = {flag.code for flag in finding.flags}
        yield from (flag for flag in finding.fit.flags if flag.code not in replaced)
    yield from (as_flag(said, "note", "note") for said in finding.notes)


def file_flags(sweeps: Sequence[Sweep]) -> Iterator[Flag]:
    for sweep in sweeps:
        yield from (Flag.warning("file", text) for text in sweep.warnings)
        yield from (Flag.note("file", text) for text in sweep.notes)


def null_flags(values: Mapping[str, Value]) -> Iterator[Flag]:
    names_by_reason: dict[str, list[str]] = {}
    for name, value in values.items():
        if value.value is None and value.note:
            names_by_reason.setdefault(value.note.rstrip("."), []).append(name)
    for reason, names in names_by_reason.items():
        yield Flag.note("no_value", f"No value for {'; '.join(values[n].label for n in names)}: {reason}.", *names)


def left_out_flags(sweeps: Sequence[Sweep]) -> Iterator[Flag]:
    counts: Counter[str] = Counter()
    for sweep in sweeps:
        counts.update({reason: len(positions) for reason, positions in sweep.left_out.items()})
    if counts:
        reasons = ", ".join(f"{count} {reason}" for reason, count in counts.items())
        yield Flag.note("left_out", f"Points left out: {reasons}.")


def with_left_out(plot: Plot, sweeps: Sequence[Sweep]) -> Plot:
    """The plot with the sweeps' left-out points, if it shows their data as it was measured."""
    if not sweeps or not any(trace.role == "data" for trace in plot.traces):
        return plot
    traces = [
        Trace(sweep.x[~sweep.kept], sweep[plot.y.name][~sweep.kept], "left out", "left_out")
        for sweep in sweeps
        if sweep.left_out and sweep.swept == plot.x.name and plot.y.name in sweep.data
    ]
    return replace(plot, traces=(*plot.traces, *traces))
