"""The card's curves over the data, and its errors over the sizes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

import finfit
from finfit import Plot, Trace
from finfit_plugins.compact.declarations import ERRORS
from finfit_plugins.compact.judging import Comparison

_TITLES = {"v_g": "Transfer curves", "v_d": "Output curves", "v_b": "Drain current against body voltage"}


def device_plots(comparison: Comparison) -> Iterator[Plot]:
    one, current = comparison.specimen, finfit.quantity("i_d")
    for swept, title in _TITLES.items():
        if pairs := [pair for pair in zip(one.currents, comparison.currents, strict=True) if pair[0].swept == swept]:
            yield Plot(title, finfit.quantity(swept), current, _overlay(pairs, "i_d"))
            if swept == "v_g":
                traces = _overlay(pairs, "i_d", 1e-3 * one.floor)
                yield Plot(f"{title}, logarithmic", finfit.quantity(swept), replace(current, log=True), traces)
    if pairs := list(zip(one.capacitances, comparison.capacitances, strict=True)):
        yield Plot("Gate capacitance", finfit.quantity("v_g"), finfit.quantity("c"), _overlay(pairs, "c"))


def _overlay(pairs: Sequence[tuple[finfit.Sweep, finfit.Sweep]], name: str, least: float = 0.0) -> list[Trace]:
    traces = []
    for (data, model), label in zip(pairs, finfit.curve_names([data for data, _ in pairs]), strict=True):
        line = np.where(np.abs(model[name]) >= least, model[name], np.nan)
        traces += [Trace(data.x, data[name], label), Trace(model.x, line, label, "fit")]
    return traces


def error_plots(fitted: Sequence[Comparison], left_out: Sequence[Comparison]) -> Iterator[Plot]:
    length = replace(finfit.quantity("length"), log=True)
    for error in ERRORS:
        traces = []
        for name, group in (("fitted", fitted), ("left out", left_out)):
            points = [(c.specimen.length, c.errors[error.name]) for c in group if error.name in c.errors]
            traces += [Trace([x for x, _ in points], [y for _, y in points], name)] if points else []
        if traces:
            yield Plot(f"{error.label} against length", length, error, traces)
