"""Curves that the Compare page takes from results' own plots."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from finfit import Plot, Result, Trace
from finfit.base.quantities import same_value
from finfit_dashboard.compare.sheet import scaled_axis, size_of
from finfit_dashboard.widgets.text import short_names

ALL_CURVES = "all"


def curve_choices(results: Sequence[Result]) -> dict[str, list[str]]:
    """The titles of the plots that hold measured curves, each with the names of those curves."""
    choices: dict[str, dict[str, None]] = {}
    for plot in (plot for result in results for plot in result.plots):
        for trace in plot.traces:
            if trace.role == "data":
                choices.setdefault(plot.title, {})[trace.name] = None
    return {title: list(names) for title, names in choices.items()}


def overlay(results: Sequence[Result], title: str, curve: str, per: str) -> tuple[Plot | None, int]:
    """The chosen curve of each result with its fit, and how many of the results lack it."""
    traces, axes, lacking = [], None, 0
    repeated = len({result.device.name for result in results}) < len(results)
    short = short_names({result.device.name for result in results})
    for result in results:
        name = short[result.device.name] + f", {result.conditions_text}" * repeated
        plots = [plot for plot in result.plots if plot.title == title][:1]
        size = size_of(result, per)
        own = [t for plot in plots for t in plot.traces if t.role in ("data", "fit") and curve in (ALL_CURVES, t.name)]
        if own and size > 0:
            # The curves of a single result are told apart by their own names.
            traces += [Trace(t.x, t.y / size, name if len(results) > 1 else t.name, t.role) for t in own]
            axes = plots[0].x, scaled_axis(plots[0].y, per)
        else:
            lacking += 1
    return axes and Plot("", *axes, traces), lacking


@dataclass(frozen=True, eq=False, repr=False)
class FittedLine(Trace):
    """`method` is the title of what fitted it, and `sources` are the files that it rests on."""

    method: str = ""
    sources: frozenset[str] = frozenset()


def model_trends(all_results: Iterable[Result], shown: Sequence[Result], x: str, y: str) -> list[FittedLine]:
    """The lines that methods across devices fitted to this value against this size or condition, for these devices."""
    found = (
        (result, next((p for p in result.plots if (p.x.name, p.y.name) == (x, y)), None)) for result in all_results
    )
    candidates = [(result, plot) for result, plot in found if plot]
    by_source: dict[str, list[Result]] = {}
    for one in shown if candidates else ():
        for source in one.sources:
            by_source.setdefault(source, []).append(one)
    lines = []
    for result, plot in candidates:
        own = (one for source in result.sources for one in by_source.get(source, ()))
        if any(_agree(result, one) and y in one.values and one[y].unit == plot.y.unit for one in own):
            factor = 1e-6 if plot.x.unit == "1/m" else 1.0  # the page shows 1/L in 1/µm
            title, sources = result.info.title, frozenset(result.sources)
            lines += [
                FittedLine(t.x * factor, t.y, f"{title}: {result.device.name} {t.name}", "fit", None, title, sources)
                for t in plot.traces
                if t.role == "fit" and not _joins_the_dots(t, plot)
            ]
    return lines


def _joins_the_dots(line: Trace, plot: Plot) -> bool:
    """A line through the median of the points at each x was fitted to nothing."""
    data = [trace for trace in plot.traces if trace.role == "data"]
    if not data:
        return False
    x, y = np.concatenate([trace.x for trace in data]), np.concatenate([trace.y for trace in data])
    at = (y[np.isclose(x, place, rtol=1e-4, atol=0)] for place in line.x)
    return all(len(own) and np.isclose(np.median(own), height, 1e-9, 0) for own, height in zip(at, line.y, strict=True))


def _agree(first: Result, second: Result) -> bool:
    shared = first.conditions.keys() & second.conditions.keys()
    return all(same_value(name, first.conditions[name], second.conditions[name]) for name in shared)
