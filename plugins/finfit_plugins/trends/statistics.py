"""Median, σ and outliers of repeated devices, and Pelgrom's plot."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import finfit
from finfit import Array, Device, Finding, Flag, Quantity, Result, Settings, Sweep, Trace, Value
from finfit_plugins.shared.numerics.budgets import carried
from finfit_plugins.shared.passing_on import passed_on
from finfit_plugins.shared.transistor.definitions import OUTPUTS
from finfit_plugins.shared.transistor.series import sweeps_of
from finfit_plugins.trends import spread
from finfit_plugins.trends.survey import (
    Trend,
    column,
    having,
    lacking,
    process,
    survey,
    threshold_key,
    threshold_note,
    transfer_sweeps,
)

_FIGURES = {
    "v_th": Quantity("v_th", "V", "V_th", signed=True),
    **{key: replace(OUTPUTS[key], label=label) for key, label in (("swing", "Swing"), ("dibl", "DIBL"))},
    **{key: replace(OUTPUTS[key], label=OUTPUTS[key].label.split()[-1]) for key in ("i_on", "i_off")},
    "gm_max": OUTPUTS["gm_max"],
}
_INVERSE_ROOT_AREA = Quantity("inverse_root_area", "1/m", "1/√(W_eff·L)")
_SIGMA = Quantity("v_th_sigma", "V", "σ(V_th)")
_SCORE = Quantity("normal_score", "", "Normal score")


def _declare(name: str, item: Quantity) -> tuple[Quantity, Quantity]:
    about = "The standard deviation without outliers" + (", of log₁₀." if item.log else ".")
    return (
        replace(item, name=f"{name}_median", label=f"{item.label}, median", about="Over all working devices."),
        Quantity(f"{name}_sigma", "dec" if item.log else item.unit, f"{item.label}, σ", about=about),
    )


@dataclass(frozen=True)
class _Figure:
    """One figure over a set of like devices."""

    key: str
    results: list[Result]
    flagged: Array
    median: Value
    sigma: Value


class Statistics(Trend):
    """Median, σ and outliers among devices of the same size, and σ(V_th) against 1/√(WL) over the sizes.

    Outliers are named, and are kept out of σ.
    """

    name = "statistics"
    title = "Statistics of repeated devices"
    equation = r"\sigma(V_{th}) = \frac{A_{VT}}{\sqrt{W_\text{eff}\,L}}"
    settings = (
        finfit.Setting(
            "outlier_level",
            "",
            "False-alarm rate",
            default=0.01,
            min=1e-9,
            max=0.5,
            about="About the chance that a figure of a sound, normally spread set has a device flagged.",
        ),
        *Trend.settings,
    )
    outputs = (
        *(declared for name, item in _FIGURES.items() for declared in _declare(name, item)),
        Quantity("devices", "", "Devices", about="How many working devices there are."),
        Quantity("outliers", "", "Outliers", about="How many of them are flagged in some figure."),
        Quantity("a_vt", "V m", "Area coefficient A_VT", about="For single devices. 1e-9 V·m is 1 mV·µm."),
    )

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        chosen = transfer_sweeps(sweeps)
        counts = Counter(map(_size, {sweep.device for sweep in chosen}))
        if max(counts.values()) < 2:
            raise finfit.NotApplicable("it needs two or more devices of the same size")
        return [sweep for sweep in chosen if counts[_size(sweep.device)] > 1]

    def extract(
        self, sweeps: Sequence[Sweep], settings: Settings, results: Mapping[str, finfit.Results]
    ) -> Iterator[Finding]:
        sets: dict[tuple[Any, ...], list[Device]] = {}
        for own in finfit.group_by_device(sweeps):
            sets.setdefault(_size(own[0].device), []).append(own[0].device)
        repeated = [sets[size] for size in sorted(sets) if len(sets[size]) > 1]
        if not repeated:
            raise finfit.NotApplicable("no two devices of the same size share these conditions")
        found = survey(sweeps, results)
        key = threshold_key(found.results, settings)
        thresholds = []
        for devices in repeated:
            alike = [result for result in found.results if result.device in devices]
            figures = {
                name: _summarise(alike, key if name == "v_th" else name, settings["outlier_level"]) for name in _FIGURES
            }
            thresholds.append(figures["v_th"])
            finding = _describe(alike, figures)
            yield replace(
                finding,
                flags=[*finding.flags, *found.left_out(devices)],
                sweeps=[sweep for sweep in sweeps if sweep.device in devices],
                device=finfit.shared_facts(devices, _set_name(devices[0])),
            )
        sized = [figure for figure in thresholds if figure.sigma.value and _area(figure.results[0].device)]
        for kind in dict.fromkeys(process(figure.results[0].device) for figure in sized):
            same = [figure for figure in sized if process(figure.results[0].device) == kind]
            if len({_area(figure.results[0].device) for figure in same}) > 1:
                yield _pelgrom(same, sweeps)


def _size(device: Device) -> tuple[Any, ...]:
    sizes = (device.width, device.length, device.height, device.gates)
    return (*(size or 0.0 for size in sizes), device.fins or 1, device.multiplier or 1, process(device))


def _area(device: Device) -> float:
    return (device.effective_width or 0.0) * (device.length or 0.0)


def _set_name(device: Device) -> str:
    sizes = (("W", device.width), ("L", device.length), ("H", device.height))
    parts = [f"{symbol} = {finfit.format_number(size, 'm')}" for symbol, size in sizes if size]
    parts += [f"{device.fins} fins"] * ((device.fins or 1) > 1) + [f"×{device.multiplier}"] * (
        (device.multiplier or 1) > 1
    )
    return f"Devices of {', '.join(parts) or 'unknown size'}"


def _summarise(results: Sequence[Result], key: str, level: float) -> _Figure:
    usable = having(results, key)
    y, errors = column(usable, key)
    scaled, errors = (np.log10(np.abs(y)), errors / np.abs(y) / np.log(10)) if OUTPUTS[key].log else (y, errors)
    flagged = spread.outliers(scaled, errors, level)
    sigma = spread.sigma(scaled[~flagged])
    if sigma.value is None:
        return _Figure(key, usable, flagged, sigma, sigma)
    median = Value(np.median(y), 1.25 * y[~flagged].std(ddof=1) / np.sqrt(len(y)))
    median = carried(median, [result[key] for result in usable], np.full(len(y), 1 / len(y)))
    return _Figure(key, usable, flagged, median, sigma)


def _describe(results: Sequence[Result], figures: dict[str, _Figure]) -> Finding:
    if len(results) < 2:
        return Finding(rejected="Fewer than two devices of this size work.")
    values: dict[str, Value] = {}
    outliers: dict[str, list[str]] = {}
    flags = [threshold_note(figures["v_th"].key)]
    for name, figure in figures.items():
        values |= {f"{name}_median": figure.median, f"{name}_sigma": figure.sigma}
        flags += lacking(results, figure.key) if figure.results else []
        for result in (figure.results[k] for k in np.flatnonzero(figure.flagged)):
            shown = finfit.format_number(result[figure.key].value, result[figure.key].unit)
            outliers.setdefault(result.device.name, []).append(f"{figure.key} = {shown}")
    flags += [
        Flag.warning("outlier_device", f"Outlier {name}: {', '.join(found)}.", "outliers")
        for name, found in outliers.items()
    ]
    flags += _doubts(results, figures)
    flags += passed_on(results, {figure.key: (f"{name}_median", f"{name}_sigma") for name, figure in figures.items()})
    values |= {"devices": Value(len(results)), "outliers": Value(len(outliers))}
    return Finding(values, flags=flags, plots=partial(_distributions, list(figures.values())))


def _doubts(results: Sequence[Result], figures: dict[str, _Figure]) -> Iterator[Flag]:
    if len(results) < spread.LEAST_FOR_OUTLIERS:
        text = f"With {len(results)} devices σ is a rough figure and outliers cannot be told; measure more."
        yield Flag.warning("too_few_devices", text, "outliers", *(f"{name}_sigma" for name in figures))
    if not _area(results[0].device):
        text = "The sizes are not known, so these devices are only assumed alike; state width and length."
        yield Flag.warning("size_unknown", text)
    threshold = figures["v_th"]
    noises = [result[threshold.key].stderr or 0.0 for result in threshold.results]
    if threshold.sigma.value and np.median(noises) > threshold.sigma.value / 2:
        text = "Much of σ(V_th) is the error of extraction; try threshold=v_th_cc, which is less noisy."
        yield Flag.warning("extraction_noise", text, "v_th_sigma")


def _distributions(figures: Sequence[_Figure]) -> Iterator[finfit.Plot]:
    from scipy.special import ndtri

    for figure in figures:
        if figure.sigma.value is None:
            continue
        y, errors = column(figure.results, figure.key)
        scores = ndtri((np.argsort(np.argsort(y)) + 0.625) / (len(y) + 0.25))
        axis, ends, median = OUTPUTS[figure.key], np.array([scores.min(), scores.max()]), np.median(y)
        reach = figure.sigma.value * ends
        normal = median * 10 ** (np.sign(median) * reach) if axis.log else median + reach
        traces = [Trace(scores, y, "devices", error=errors), Trace(ends, normal, "median and σ", "guide")]
        traces += [
            Trace([scores[k]], [y[k]], figure.results[k].device.name, "marker") for k in np.flatnonzero(figure.flagged)
        ]
        yield finfit.Plot(f"{axis.label}: normal probability", _SCORE, axis, traces)


def _pelgrom(figures: Sequence[_Figure], sweeps: Sequence[Sweep]) -> Finding:
    areas = np.array([_area(figure.results[0].device) for figure in figures])
    sigmas = np.array([figure.sigma.value for figure in figures])
    counts = np.array([np.count_nonzero(~figure.flagged) for figure in figures])
    a_vt, chance = spread.area_law(areas, sigmas, counts)
    results = [result for figure in figures for result in figure.results]
    text = f"The threshold is {figures[0].key}. A_VT is for single devices; that of a matched pair is √2 times it."
    flags = [Flag.note("definition", text)]
    if chance < 0.01:
        text = "σ(V_th) does not follow 1/√(WL), so A_VT is only an average; dies or lengths may vary too."
        flags.append(Flag.warning("poor_fit", text, "a_vt"))
    ends = np.array([0.0, areas.min() ** -0.5])
    traces = [
        Trace(areas**-0.5, sigmas, "sizes", error=[figure.sigma.stderr for figure in figures]),
        Trace(ends, ends * a_vt.value, "A_VT/√(WL)", "band", ends * a_vt.stderr),
        Trace(ends, ends * a_vt.value, "A_VT/√(WL)", "fit"),
    ]
    return Finding(
        {"a_vt": a_vt, "devices": len(results)},
        flags=flags,
        sweeps=sweeps_of(results, sweeps),
        device=finfit.shared_facts([result.device for result in results], "All repeated sizes"),
        plots=[finfit.Plot("σ(V_th) against 1/√(WL)", _INVERSE_ROOT_AREA, _SIGMA, traces)].copy,
    )
