"""Predictions at one set of values, or over a grid of them."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from finfit.base.declarations import Quantity
from finfit.base.errors import Problem, UsageError, describe
from finfit.base.frozen import Array
from finfit.data.sweep import Sweep
from finfit.host.model import Model, input_quantities
from finfit.host.registry import Registry, default_registry, describe_plugin
from finfit.predicting.grid import parse_grid
from finfit.predicting.point import MAX_CURVES, ModelPoint
from finfit.results.collection import Results
from finfit.results.plot import mirror_plot
from finfit.results.result import MethodInfo, Result
from finfit.running.methods import Progress


def predict(
    model: str | Model | Result,
    settings: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    *,
    preset: str | None = None,
    plots: bool = True,
    progress: Progress | None = None,
    registry: Registry | None = None,
) -> Results:
    """A model's curves and derived figures. `settings` may also hold `polarity`, and inputs to keep constant.

    Each value of `sweep` is a sequence, `"a,b,c"` or `"start:stop:step"`. Its first input runs along the
    curves. Sweeping a parameter or setting gives one result for each of its values, with curves only if an
    input is swept too. `preset` names one of the model's design studies, which gives a result per plot.

    Given a Result in place of a model, it predicts with that fit's model, values and polarity.
    """
    if isinstance(model, Result):
        model, fitted = fitted_model(model, registry)
        settings = {**fitted, **(settings or {})}
    model, info = find_model(model, registry)
    settings = {
        name: getattr(value, "value", value)
        for name, value in (settings or {}).items()
        if name not in {d.name for d in model.derived} or not getattr(value, "expr", None)
    }
    sweep = dict(sweep or {})
    if preset:
        return _run_preset(model, info, preset, settings)
    inputs = {item.name: item for item in input_quantities(model)}
    lists = {name: settings.pop(name) for name in inputs if "," in str(settings.get(name))}
    grids = {name: parse_grid(inputs[name], given) for name, given in {**sweep, **lists}.items() if name in inputs}
    varied = {name: given for name, given in sweep.items() if name not in inputs}
    curves: dict[str, Array] | None = (
        grids if grids or not varied or not (model.derived or inputs.keys() & settings) else None
    )

    def at(given: Mapping[str, Any]) -> Result:
        return ModelPoint(model, given).result(info, curves, plots and curves is not None)

    return over_grid(model, settings, varied, at, progress)


def fitted_model(result: Result, registry: Registry | None = None) -> tuple[Model, dict[str, Any]]:
    """The Model that a result's method fits, and the settings that make it that device."""
    model = (registry or default_registry()).method(result.method).model
    if model is None or result.status == "rejected":
        raise UsageError(f"this {result.method} result has no fitted model to predict with")
    known = {**result.device.facts, **result.conditions, **result.settings}
    # A default that the fit replaced by the device's own fact or condition is among its values.
    known |= {name: value.value for name, value in result.values.items() if value.value is not None}
    names = [item.name for item in (*model.parameters, *model.settings)]
    settings = {name: known[name] for name in names if known.get(name) is not None}
    held = result.fit.held if result.fit else {}
    for name in (p.name for p in model.parameters if p.name in result.values and p.name not in settings):
        if name not in held:
            raise UsageError(f"this result has no {name} to predict with: {result[name].note}")
        settings[name] = held[name]
    return model, {"polarity": result.device.polarity or "n", **settings}


def find_model(model: str | Model, registry: Registry | None) -> tuple[Model, MethodInfo]:
    if not isinstance(model, str):
        return model, describe_plugin(model)
    entry = (registry or default_registry()).model_entry(model)
    return entry.item, entry.info


def find_number(model: Model, name: str) -> Quantity:
    """The declaration of a parameter, a setting or an input."""
    declared = {item.name: item for item in (*model.parameters, *model.settings, *input_quantities(model))}
    if name not in declared:
        raise UsageError(f"{model.name} has no '{name}'; it has: {', '.join(declared)}")
    return declared[name]


def over_grid(
    model: Model,
    settings: Mapping[str, Any],
    sweep: Mapping[str, Any],
    at: Callable[[Mapping[str, Any]], Result],
    progress: Progress | None,
) -> Results:
    """`at(settings)` for every combination of the swept values, which become each result's conditions."""
    declared = {name: find_number(model, name) for name in sweep}
    grids = [parse_grid(declared[name], given).tolist() for name, given in sweep.items()]
    total = math.prod(map(len, grids))
    if total > MAX_CURVES:
        raise UsageError(f"that is more than {MAX_CURVES} predictions; use coarser steps")
    units = {name: item.unit for name, item in declared.items()}
    results, errors = [], []
    for done, combination in enumerate(itertools.product(*grids), 1):
        conditions = dict(zip(sweep, combination, strict=True))
        try:
            result = at({**settings, **conditions})
            results.append(
                replace(result, conditions={**result.conditions, **conditions}, units={**result.units, **units})
            )
        except UsageError:
            raise
        except Exception as error:
            errors.append(Problem(model.name, describe(error)))
        if progress:
            progress(done, total)
    return Results(results, dict.fromkeys(errors))


def _run_preset(model: Model, info: MethodInfo, name: str, settings: Mapping[str, Any]) -> Results:
    presets = {preset.name: preset for preset in model.presets}
    if name not in presets:
        raise UsageError(f"{model.name} has no preset '{name}'; it has: {', '.join(presets) or 'none'}")
    point = ModelPoint(model, {**presets[name].settings, **settings})
    try:
        plots = [mirror_plot(plot) if point.sign < 0 else plot for plot in presets[name].plots(point.values)]
        base = point.result(info)
    except Exception as error:
        return Results(errors=[Problem(model.name, describe(error))])
    results = []
    for plot in plots:
        x, y = plot.x.name, plot.y.name
        curves = tuple(Sweep({x: trace.x, y: trace.y}, x, {"curve": trace.name}) for trace in plot.traces)
        own = Result(model.name, replace(base.device, name=plot.title, width=None, length=None, height=None), {}, {})
        results.append(
            replace(
                own,
                settings=base.settings,
                info=info,
                plots=(plot,),
                curves=curves,
                units={x: plot.x.unit, y: plot.y.unit},
            )
        )
    return Results(results)
