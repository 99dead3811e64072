"""Evaluating a Model with no data."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from finfit.declarations import Parameter, Quantity, Setting, check_range
from finfit.device import Device
from finfit.errors import Problem, UsageError, describe
from finfit.frozen import Array
from finfit.model import Model, call, input_quantities, output_quantity, required_inputs
from finfit.plot import Plot, Trace, mirror_plot
from finfit.quantities import DEVICE_FACTS
from finfit.registry import Registry, default_registry, describe_plugin
from finfit.result import MethodInfo, Result
from finfit.results import Results
from finfit.running.job import label_values, null_reasons
from finfit.settings import Settings, parse_settings
from finfit.sweep import Sweep, curve_names

MAX_POINTS = 1_000_000
MAX_CURVES = 10_000


def predict(
    model: str | Model,
    settings: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    *,
    plots: bool = True,
    registry: Registry | None = None,
) -> Results:
    """A model's curves and derived figures. `settings` may also hold `polarity`, and inputs to keep constant.

    Each value of `sweep` is a sequence, `"a,b,c"` or `"start:stop:step"`. Its first input runs along the
    curves. Sweeping a parameter or setting gives one result for each of its values.
    """
    if isinstance(model, str):
        entry = (registry or default_registry()).model_entry(model)
        model, info = entry.item, entry.info
    else:
        info = describe_plugin(model)
    inputs = {item.name: item for item in input_quantities(model)}
    declared = {item.name: item for item in (*model.parameters, *model.settings)}
    settings = dict(settings or {})
    constants = {name: settings.pop(name) for name in inputs if name in settings}
    grids = {}
    for name, given in {**(sweep or {}), **constants}.items():
        if name not in inputs and name not in declared:
            raise UsageError(f"{model.name} has no '{name}' to sweep; it has: {', '.join([*inputs, *declared])}")
        grids[name] = parse_grid(inputs.get(name) or declared[name], given)
    varied = {name: grids.pop(name).tolist() for name in list(grids) if name not in inputs}
    if math.prod(map(len, varied.values())) > MAX_CURVES:
        raise UsageError(f"that is more than {MAX_CURVES} predictions; use coarser steps")
    results, errors = [], []
    for combination in itertools.product(*varied.values()):
        conditions = dict(zip(varied, combination, strict=True))
        point = ModelPoint(model, {**settings, **conditions})
        try:
            with np.errstate(all="ignore"):
                results.append(point.result(grids, conditions, info, plots))
        except UsageError:
            raise
        except Exception as error:
            errors.append(Problem(model.name, describe(error)))
    return Results(results, dict.fromkeys(errors))


def parse_grid(item: Quantity, given: Any) -> Array:
    if not isinstance(given, str):
        values = np.array([item.parse(value) for value in np.ravel(given).tolist()], dtype=float)
    elif ":" not in given:
        values = np.array([Quantity.parse(item, part) for part in given.split(",")])
    elif given.count(":") != 2:
        raise UsageError(f"{item.name}: write a sweep as start:stop:step, not '{given}'")
    else:
        start, stop, step = (Quantity.parse(item, part) for part in given.split(":"))
        if not step or abs(stop - start) / abs(step) > MAX_POINTS:
            raise UsageError(f"{item.name}: the step of '{given}' is too small")
        count = math.floor(abs(stop - start) / abs(step) + 1e-9) + 1
        values = start + math.copysign(step, stop - start) * np.arange(count)
        decimals = 12 - math.floor(math.log10(max(abs(start), abs(stop), abs(step))))
        values = np.array([round(value, decimals) + 0.0 for value in values.tolist()])
    if not len(values):
        raise UsageError(f"{item.name}: there are no values to sweep")
    return values


class ModelPoint:
    """A model at one set of parameter values. `values` is in the n-type form that the model is written for."""

    def __init__(self, model: Model, settings: Mapping[str, Any]) -> None:
        self.model = model
        declared: tuple[Parameter | Setting, ...] = (*model.parameters, *model.settings)
        given = parse_settings(settings, (DEVICE_FACTS["polarity"], *declared), model.name)
        self.sign = -1 if given.get("polarity") == "p" else 1
        self.settings = Settings(declared, given, mirrored=self.sign < 0)
        self.values = {**{parameter.name: parameter.default for parameter in model.parameters}, **self.settings}
        for parameter in model.parameters:
            check_range(parameter, self.values[parameter.name])
        self._polarity = given.get("polarity", "n")

    def figures(self) -> dict[str, Any]:
        """The derived figures as Values, with the device's own signs."""
        found = call(self.model, "derive", self.values) or {}
        return label_values(found, {item.name: item for item in self.model.derived}, self.sign < 0)

    def result(
        self, grids: Mapping[str, Array], conditions: Mapping[str, Any], info: MethodInfo, plots: bool
    ) -> Result:
        model = self.model
        parameters: dict[str, Parameter] = {parameter.name: parameter for parameter in model.parameters}
        held = label_values({name: self.values[name] for name in parameters}, parameters, self.sign < 0)
        values = self.figures()
        warnings = list(call(model, "check", self.values) or ())
        sizes = {name: self.values[name] for name in ("width", "length", "height") if name in self.values}
        device = Device(model.name, self._polarity, **sizes)
        curves = self._curves(self._all_grids(grids), device)
        return Result(
            model.name,
            device,
            conditions,
            {**values, **{name: value for name, value in held.items() if name not in values}},
            "warning" if warnings else "ok",
            (*warnings, *null_reasons(values)),
            settings=self.settings.as_used(),
            info=info,
            plots=self._plots(curves) if plots else (),
            curves=tuple(curves),
        )

    def _all_grids(self, given: Mapping[str, Array]) -> dict[str, Array]:
        inputs = {item.name: item for item in input_quantities(self.model)}
        grids = dict(given)
        user_swept = any(len(values) > 1 for values in given.values())
        for position, (name, default) in enumerate(self.model.sweep.items()):
            if name not in grids:
                values = self._mirror(inputs[name], parse_grid(inputs[name], default))
                # The model's own x axis would be a hundred curves once the user has chosen another.
                grids[name] = values[-1:] if user_swept and position == 0 else values
        if missing := [name for name in required_inputs(self.model) if name not in grids]:
            raise UsageError(f"{self.model.name} needs values for {missing[0]}: sweep {missing[0]}=start:stop:step")
        sizes = [len(values) for values in grids.values()]
        if math.prod(sizes) > MAX_POINTS or math.prod(sizes) / max(sizes, default=1) > MAX_CURVES:
            raise UsageError(f"that is more than {MAX_POINTS} points or {MAX_CURVES} curves; use coarser steps")
        return grids

    def _curves(self, grids: Mapping[str, Array], device: Device) -> list[Sweep]:
        if not grids:
            return []
        inputs, output = ({item.name: item for item in input_quantities(self.model)}, output_quantity(self.model))
        swept = next((name for name, values in grids.items() if len(values) > 1), next(iter(grids)))
        x = grids[swept]
        stepped = {name: values.tolist() for name, values in grids.items() if name != swept}
        curves = []
        for levels in itertools.product(*stepped.values()):
            conditions = dict(zip(stepped, levels, strict=True))
            columns = {swept: x, **{name: np.full(len(x), level) for name, level in conditions.items()}}
            columns = {name: self._mirror(inputs[name], values) for name, values in columns.items()}
            y = np.broadcast_to(call(self.model, "evaluate", {**self.values, **columns}), len(x))
            curves.append(Sweep({swept: x, output.name: self._mirror(output, y)}, swept, conditions, device))
        return curves

    def _plots(self, curves: Sequence[Sweep]) -> tuple[Plot, ...]:
        views = [mirror_plot(v) if self.sign < 0 else v for v in call(self.model, "views", self.values) or ()]
        if not curves:
            return tuple(views)
        x = next(item for item in input_quantities(self.model) if item.name == curves[0].swept)
        y = output_quantity(self.model)
        names = curve_names(curves) if curves[0].conditions else [""]
        traces = [Trace(curve.x, curve[y.name], name, "fit") for curve, name in zip(curves, names, strict=True)]
        return (Plot(y.label, x, y, traces), *views)

    def _mirror(self, item: Quantity, values: Array) -> Array:
        return 0.0 - values if self.sign < 0 and item.signed else values
