"""The Extractor that the host supplies for a Model that comes without one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from finfit.base.declarations import Setting
from finfit.base.errors import NotApplicable, Rejected
from finfit.base.frozen import Array
from finfit.data.sweep import Sweep, join_columns
from finfit.fitting.curve_plots import curve_plots
from finfit.fitting.engine import LOSS, Fit, least_squares
from finfit.fitting.misfit import Guessed
from finfit.fitting.problem import Predict
from finfit.fitting.settings import Settings
from finfit.host.extractor import Extractor, Finding
from finfit.host.model import Model, call, input_quantities, output_quantity, required_inputs
from finfit.results.flags import Flag, as_flag
from finfit.results.value import Value


class ModelFit(Extractor):
    model: Model

    def __init__(self, model: Model) -> None:
        self.model = model
        self.name, self.title, self.equation = model.name, model.title, model.equation
        self.parameters, self.outputs, self.sample = model.parameters, model.derived, model.sample
        self._inputs, self._output = input_quantities(model), output_quantity(model)
        weights = Setting(
            "weights",
            label="Weights",
            default="log" if self._output.log else "uniform",
            choices=("uniform", "relative", "log"),
            about="Fit absolute differences, differences relative to each point, or logarithms.",
        )
        taken = {item.name for item in (*model.settings, *model.parameters, *self._inputs)}
        self.settings = (*model.settings, weights, *[LOSS] * (LOSS.name not in taken))
        self.headlines, self.leads, self.in_all = model.headlines, model.leads, model.in_all
        self.leans_on = [parameter.name for parameter in model.parameters if not parameter.vary]
        names = {item.name for item in self._inputs}
        self.separate_by = [name for name in Extractor.separate_by if name not in names]

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        needed, output = required_inputs(self.model), self._output.name
        names = [item.name for item in self._inputs]
        chosen = [s for s in sweeps if s.swept in names and output in s.data and all(n in s for n in needed)]
        if not chosen:
            raise NotApplicable(f"it needs curves of {output} against {' and '.join(needed or names)}")
        return chosen

    def extract(self, sweeps: Sequence[Sweep], settings: Settings) -> Iterator[Finding]:
        model, output = self.model, self._output.name
        notes = []
        if model.nan_policy == "omit":
            before, sweeps = sum(map(len, sweeps)), [kept for s in sweeps if len(kept := self._finite(s, settings))]
            if not sweeps:
                raise Rejected("The model or the data is not finite at any point; try other start values.")
            if dropped := before - sum(map(len, sweeps)):
                notes.append(f"{dropped} points, at which the model or the data is not finite, were left out.")
        if settings["weights"] == "log":
            before = sum(map(len, sweeps))
            sweeps = [kept for sweep in sweeps if len(kept := sweep.take(sweep[output] > 0))]
            if not sweeps:
                raise Rejected("No point has a logarithm; try weights=uniform.")
            if dropped := before - sum(map(len, sweeps)):
                notes.append(f"{dropped} points have no logarithm and were left out.")
        names = [item.name for item in self._inputs if all(item.name in sweep for sweep in sweeps)]
        *columns, measured = join_columns(sweeps, *names, output)
        inputs = dict(zip(names, columns, strict=True))
        known = {**settings, **inputs}
        defaults = {parameter.name: parameter.value for parameter in model.parameters}
        guess = call(model, "guess", {**defaults, **known, output: measured}) or {}
        guess = {p.name: guess[p.name] for p in model.parameters if p.vary and p.name in guess}

        def predict(values: Mapping[str, float]) -> Array:
            return np.broadcast_to(call(model, "evaluate", {**known, **values}), measured.shape)

        def along(sweep: Sweep, values: Mapping[str, float]) -> Array:
            own = {name: sweep[name] for name in names}
            return np.broadcast_to(call(model, "evaluate", {**settings, **own, **values}), len(sweep))

        parameters = settings.constrain(model.parameters, guess)
        loss = settings["loss"] if LOSS in self.settings else "squares"
        solve = partial(least_squares, curve_lengths=[len(sweep) for sweep in sweeps], loss=loss)
        if settings["weights"] == "log":
            nearby = _drifting_gain(lambda _: np.ones(len(measured)), inputs)
            fit = solve(lambda v: np.log(predict(v)), np.log(measured), parameters, nearby=nearby)
        else:
            # The floor keeps a point that happens to lie near zero from deciding the whole fit.
            floor = 1e-3 * np.abs(measured).max() or 1.0
            weights = 1 / np.hypot(measured, floor) if settings["weights"] == "relative" else None
            fit = solve(predict, measured, parameters, weights=weights, nearby=_drifting_gain(predict, inputs))
        doubts = call(model, "check", {**known, **fit.values}) or ()
        yield Finding(
            {**fit.estimates(), **_derived_values(model, settings, fit)},
            fit=fit,
            flags=[
                *(as_flag(said, "out_of_range") for said in doubts),
                *(Flag.note("left_out", text) for text in notes),
            ],
            plots=lambda: curve_plots(sweeps, self._output, along, fit, x=self._inputs),
        )

    def _finite(self, sweep: Sweep, settings: Settings) -> Sweep:
        starts = {parameter.name: parameter.value for parameter in settings.constrain(self.model.parameters)}
        inputs = {item.name: sweep[item.name] for item in self._inputs if item.name in sweep}
        predicted = call(self.model, "evaluate", {**settings, **inputs, **starts})
        return sweep.take(np.isfinite(sweep[self._output.name] + predicted))


def _drifting_gain(predict: Predict, inputs: Mapping[str, Array]) -> Guessed:
    """A common way for any model to be wrong: its output drifts with an input, as with a series resistance."""

    def term(column: Array, values: Mapping[str, float]) -> Array:
        return predict(values) * column

    return Guessed({name: partial(term, column) for name, column in inputs.items() if np.ptp(column) > 0})


def _derived_values(model: Model, settings: Settings, fit: Fit) -> dict[str, Value]:
    figures = call(model, "derive", {**settings, **fit.values}) or {}

    def numbers(values: Mapping[str, float]) -> list[Any]:
        derived = call(model, "derive", {**settings, **values})
        return [getattr(derived.get(name), "value", derived.get(name)) for name in figures]

    noise, misfit = (errors.tolist() for errors in fit._errors(numbers)) if figures else ([], [])
    return {
        name: (replace(figure, stderr=error) if isinstance(figure, Value) else Value(figure, error)).widened(
            model=moved
        )
        for (name, figure), error, moved in zip(figures.items(), noise, misfit, strict=True)
    }
