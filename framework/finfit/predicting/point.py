"""A Model at one set of values."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from finfit.base.declarations import Parameter, Quantity, Setting, check_range
from finfit.base.errors import UsageError
from finfit.base.frozen import Array
from finfit.base.quantities import DEVICE_FACTS
from finfit.data.device import Device
from finfit.data.sweep import Sweep, curve_names, join_columns
from finfit.fitting.settings import Settings, parse_settings
from finfit.host.model import Model, call, input_quantities, output_quantity, required_inputs
from finfit.predicting.grid import MAX_POINTS, parse_grid
from finfit.results.flags import as_flag
from finfit.results.plot import Plot, Trace, mirror_plot
from finfit.results.result import MethodInfo, Result
from finfit.results.value import Value
from finfit.running.findings import label_values, null_flags

MAX_CURVES = 10_000


class ModelPoint:
    """`given` holds parameters, settings, `polarity`, and inputs to keep constant, with the device's own signs.

    `values` is in the n-type form that the model is written for.
    """

    def __init__(self, model: Model, given: Mapping[str, Any]) -> None:
        self.model = model
        self.inputs = {item.name: item for item in input_quantities(model)}
        declared: tuple[Parameter | Setting, ...] = (*model.parameters, *model.settings)
        parsed = parse_settings(given, (DEVICE_FACTS["polarity"], *self.inputs.values(), *declared), model.name)
        self.constants = {name: parsed[name] for name in self.inputs if name in parsed}
        self.polarity = parsed.get("polarity", "n")
        self.sign = -1 if self.polarity == "p" else 1
        self.settings = Settings(declared, parsed, mirrored=self.sign < 0)
        self.values = {**{parameter.name: parameter.default for parameter in model.parameters}, **self.settings}
        for parameter in model.parameters:
            check_range(parameter, self.values[parameter.name])

    def figures(self) -> dict[str, Value]:
        """The derived figures and, if every input is constant, the output."""
        model, output = self.model, output_quantity(self.model)
        with np.errstate(all="ignore"):
            found = dict(call(model, "derive", self.values) or {})
            if self.constants and self.constants.keys() >= set(required_inputs(model)):
                at = {name: self._mirror(self.inputs[name], np.array([v])) for name, v in self.constants.items()}
                found[output.name] = np.ravel(call(model, "evaluate", {**self.values, **at}))[0]
        return label_values(found, {item.name: item for item in (*model.derived, output)}, self.sign < 0)

    def result(self, info: MethodInfo, grids: Mapping[str, Array] | None = None, plots: bool = False) -> Result:
        """With curves along `grids` and the model's own sweep, unless `grids` is None."""
        model, values = self.model, self.figures()
        parameters = {parameter.name: parameter for parameter in model.parameters}
        held = label_values({name: self.values[name] for name in parameters}, parameters, self.sign < 0)
        sizes = {name: self.values[name] for name in ("width", "length", "height") if name in self.values}
        device = Device(model.name, self.polarity, **sizes)
        with np.errstate(all="ignore"):
            constants = {name: np.array([value]) for name, value in self.constants.items()}
            curves = [] if grids is None else self._curves(self._all_grids({**grids, **constants}), device)
            said = call(model, "check", {**self.values, **self._inputs_used(curves, constants)}) or ()
            flags = [as_flag(one, "out_of_range") for one in said]
            # What is wrong only with curves that nobody asked for casts no doubt on the figures.
            if curves and not (grids or constants) and not any(call(model, "check", self.values) or ()):
                flags = [replace(flag, level="note") for flag in flags]
            drawn = self._plots(curves) if plots else ()
        return Result(
            model.name,
            device,
            self.constants,
            {**values, **{name: value for name, value in held.items() if name not in values}},
            flags=(*flags, *null_flags(values)),
            settings=self.settings.as_used(),
            info=info,
            plots=drawn,
            curves=tuple(curves),
            units={item.name: item.unit for item in (*self.inputs.values(), output_quantity(model))},
        )

    def _inputs_used(self, curves: Sequence[Sweep], constants: Mapping[str, Array]) -> dict[str, Array]:
        names = [name for name in self.inputs if curves and name in curves[0]]
        used = dict(zip(names, join_columns(curves, *names), strict=True)) if curves else constants
        return {name: self._mirror(self.inputs[name], values) for name, values in used.items()}

    def _all_grids(self, given: Mapping[str, Array]) -> dict[str, Array]:
        inputs, grids = self.inputs, dict(given)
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
        inputs, output = (self.inputs, output_quantity(self.model))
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
        x = self.inputs[curves[0].swept]
        y = output_quantity(self.model)
        names = curve_names(curves) if curves[0].conditions else [""]
        traces = [Trace(curve.x, curve[y.name], name, "fit") for curve, name in zip(curves, names, strict=True)]
        return (Plot(y.label, x, y, traces), *views)

    def _mirror(self, item: Quantity, values: Array) -> Array:
        return 0.0 - values if self.sign < 0 and item.signed else values
