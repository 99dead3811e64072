"""Curves that the Compare page takes from results' own plots."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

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
            traces += [Trace(trace.x, trace.y / size, name, trace.role) for trace in own]
            axes = plots[0].x, scaled_axis(plots[0].y, per)
        else:
            lacking += 1
    return axes and Plot("", *axes, traces), lacking


def model_trends(all_results: Iterable[Result], shown: Sequence[Result], x: str, y: str) -> list[Trace]:
    """The lines that methods across devices fitted to this value against this size, for these devices."""
    sources = {source for result in shown for source in result.sources}
    traces = []
    for result in all_results:
        plots = [plot for plot in result.plots if (plot.x.name, plot.y.name) == (x, y)]
        if plots and not sources.isdisjoint(result.sources) and any(_agree(result, one) for one in shown):
            factor = 1e-6 if plots[0].x.unit == "1/m" else 1.0  # the page shows 1/L in 1/µm
            lines = [trace for trace in plots[0].traces if trace.role == "fit"]
            traces += [
                replace(t, x=t.x * factor, name=f"{result.info.title}: {result.device.name} {t.name}") for t in lines
            ]
    return traces


def _agree(first: Result, second: Result) -> bool:
    shared = first.conditions.keys() & second.conditions.keys()
    return all(same_value(name, first.conditions[name], second.conditions[name]) for name in shared)
