"""The checks behind `finfit plugins check` and `finfit.testing.check_plugin`."""

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from finfit.base.declarations import Parameter
from finfit.base.errors import FinfitError, ReadError, UsageError, describe
from finfit.data.sweep import Sweep, join_columns
from finfit.host.exporter import Exporter
from finfit.host.extractor import Extractor
from finfit.host.model import Model, call, input_quantities, output_quantity
from finfit.host.reader import Reader, ReadOptions, Source
from finfit.host.registry import Registry
from finfit.host.validation import declaration_faults
from finfit.host.writing import export_to_bytes
from finfit.predicting.predict import predict
from finfit.results.collection import Results
from finfit.results.records import whole_record
from finfit.running.methods import fit

Check = Callable[[Any, Registry], Iterator[str]]
_NOISE = 0.002
_TRIALS = 12


def run_checks(plugin: Any, registry: Registry) -> list[tuple[str, str]]:
    """Each check's title, with its fault or "". `plugin` is an installed name, an instance or a class."""
    items = [plugin() if isinstance(plugin, type) else plugin]
    if isinstance(plugin, str):
        entries = registry.entries()
        items = [e.item for e in entries if e.item.name == plugin] or [e.item for e in entries if e.package == plugin]
        if not items:
            raise UsageError(f"nothing called '{plugin}' is installed; see `finfit plugins`")
    outcomes = []
    for item in items:
        kind = next(base for base in _CHECKS if isinstance(item, base))
        for title, check in (("declarations are complete", _declarations), *_CHECKS[kind]):
            try:
                fault = "; ".join(dict.fromkeys(check(item, registry)))
            except Exception as error:
                fault = describe(error)
            outcomes.append((f"{kind.__name__} {item.name}: {title}", fault))
    return outcomes


def _declarations(item: Any, registry: Registry) -> Iterator[str]:
    yield from declaration_faults(item)
    if not item.title:
        yield "it has no title"
    if not item.__doc__:
        yield "it has no docstring, which is what users read about it"
    if isinstance(item, Model) and not item.sweep:
        yield "it has no default `sweep`"
    if isinstance(item, Extractor) and not item.sample:
        yield "it has no `sample` to try it on"


def _curves(model: Model, values: dict[str, float]) -> tuple[list[Sweep], Results]:
    results = predict(model, values, plots=False)
    if results.errors:
        raise FinfitError(results.errors[0].message + _at(values))
    return list(results[0].curves), results


def _at(values: dict[str, float]) -> str:
    return " at " + (", ".join(f"{name}={value:.4g}" for name, value in values.items()) or "the defaults")


def _range(parameter: Parameter) -> tuple[float, float]:
    """The bounds, or where there is none, a generous reach from the default."""
    size = max(abs(parameter.default), parameter.typical or 0.0) or 1.0
    reach = (parameter.default / 10, parameter.default * 10)
    if not parameter.log:
        reach = (parameter.default - 2 * size, parameter.default + 2 * size)
    low = parameter.min if math.isfinite(parameter.min) and (parameter.min > 0 or not parameter.log) else reach[0]
    high = parameter.max if math.isfinite(parameter.max) else reach[1]
    return low + (high - low) * (0.0 if parameter.log else 1e-6), high


def _finite_within_bounds(model: Model, registry: Registry) -> Iterator[str]:
    rng, output = np.random.default_rng(0), output_quantity(model).name
    ranges = {parameter: _range(parameter) for parameter in model.parameters}
    trials = [{}, *({parameter.name: end} for parameter, ends in ranges.items() for end in ends)]
    for _ in range(_TRIALS):
        trials.append(
            {
                p.name: float(np.exp(rng.uniform(*np.log(ends))) if p.log else rng.uniform(*ends))
                for p, ends in ranges.items()
            }
        )
    for values in trials:
        if not np.isfinite(join_columns(_curves(model, values)[0], output)).all():
            yield f"{output} is not finite{_at(values)}"
            return


def _recovers_parameters(model: Model, registry: Registry) -> Iterator[str]:
    rng, output = np.random.default_rng(1), output_quantity(model)
    for _ in range(3):
        truth = {p.name: _near_default(p, rng) for p in model.parameters if p.vary}
        curves = _curves(model, truth)[0]
        size = np.abs(join_columns(curves, output.name)).max()
        noisy = []
        for curve in curves:
            y = curve[output.name]
            y = y + _NOISE * (y if output.log else size) * rng.standard_normal(len(y))
            noisy.append(replace(curve, data={**curve.data, output.name: y}))
        results = fit(model, noisy, plots=False)
        if not results or results[0].status == "rejected":
            yield results[0].messages[0] if results else (results.errors or results.skipped)[0].message
            return
        for name, value in truth.items():
            found = results[0][name]
            if found.value is None or found.stderr is None:
                yield f"{name} is not recovered on the default sweep ({found.note or 'no error bar'})"
            elif abs(found.value - value) > 5 * found.stderr:
                yield f"{name} came out as {found} for a true {value:.4g}; improve `guess`"
        if any(flag.code == "misfit" and flag.level == "warning" for flag in results[0].flags):
            yield "the fit ends far from data that the model itself made; improve `guess`"


def _near_default(parameter: Parameter, rng: np.random.Generator) -> float:
    shift = rng.choice([-1, 1]) * rng.uniform(0.1, 0.3)
    size = min(abs(parameter.default) or parameter.typical or 1.0, (parameter.max - parameter.min) / 4)
    value = parameter.default + shift * size
    return float(value if parameter.min < value < parameter.max else parameter.default - shift * size)


def _leaves_inputs_unchanged(model: Model, registry: Registry) -> Iterator[str]:
    curves, results = _curves(model, {})
    names = [item.name for item in (*input_quantities(model), output_quantity(model)) if item.name in curves[0]]
    originals = dict(zip(names, join_columns(curves, *names), strict=True))
    numbers = {**results[0].settings, **{parameter.name: parameter.default for parameter in model.parameters}}
    for method in ("evaluate", "guess"):
        arrays = {name: values.copy() for name, values in originals.items()}
        with np.errstate(all="ignore"):
            call(
                model, method, {**numbers, **{n: v for n, v in arrays.items() if n in names[:-1] or method == "guess"}}
            )
        yield from (f"{method} changes {name}" for name in names if not np.array_equal(arrays[name], originals[name]))


def _draws(model: Model, registry: Registry) -> Iterator[str]:
    results = predict(model)
    yield from (problem.message for problem in results.errors)
    yield from _unusable(results, {item.name for item in (*model.parameters, *model.derived)})


def _runs_on_sample(item: Extractor | Model, registry: Registry) -> Iterator[str]:
    if not item.sample:
        return
    results = fit(item, item.sample.path, item.sample.settings, registry=registry)
    yield from map(str, results.errors)
    if all(result.status == "rejected" for result in results):
        yield f"it finds nothing in its sample{''.join(f': {problem}' for problem in results.skipped[:1])}"
    reported = item.derived if isinstance(item, Model) else item.outputs
    yield from _unusable(results, {one.name for one in (*item.parameters, *reported)})


def _unusable(results: Results, declared: set[str]) -> Iterator[str]:
    for result in results:
        yield from (f"the value {name} is not declared" for name in result.values if name not in declared)
        if result.status != "ok" and not result.messages:
            yield "a result that is not ok gives no reason"
        json.dumps(whole_record(result), allow_nan=False)
    for plot in (plot for result in results[:2] for plot in result.plots):
        plot.to_figure()


def _refuses_junk(reader: Reader, registry: Registry) -> Iterator[str]:
    for data in (b"x", b"a,b\n", b"1 2\n3\n", np.random.default_rng(0).bytes(2000)):
        source = Source("junk.txt", data)
        if reader.detect(source) > 0:
            try:
                if list(reader.read(source, ReadOptions())):
                    yield f"it finds curves in {data[:12]!r}"
            except ReadError:
                continue


def _writes(exporter: Exporter, registry: Registry) -> Iterator[str]:
    for name, sample in registry.samples().items():
        results = fit(name, sample.path, sample.settings, plots=exporter.needs_plots, registry=registry)
        if accepted := [result for result in results if exporter.accepts(result)]:
            if not export_to_bytes(exporter, accepted[:3]):
                yield f"it writes nothing for the results of {name}"
            return
    yield "it accepts no result of any installed sample"


_CHECKS: dict[type, list[tuple[str, Check]]] = {
    Model: [
        ("output is finite within the bounds", _finite_within_bounds),
        ("known parameters are recovered from noisy data", _recovers_parameters),
        ("inputs are left unchanged", _leaves_inputs_unchanged),
        ("predictions can be stored and drawn", _draws),
        ("its sample, if any, is fitted", _runs_on_sample),
    ],
    Extractor: [("its sample gives declared values that can be stored and drawn", _runs_on_sample)],
    Reader: [("junk is refused with a ReadError", _refuses_junk)],
    Exporter: [("it writes a sample's results", _writes)],
}
