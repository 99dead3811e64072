"""The spread that process variation gives a model's figures, and each parameter's share of it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from finfit.base.declarations import Parameter, Quantity
from finfit.base.errors import FinfitError, UsageError, describe
from finfit.base.frozen import Array
from finfit.host.model import Model, call
from finfit.host.registry import Registry
from finfit.predicting.point import ModelPoint
from finfit.predicting.predict import find_model
from finfit.predicting.solve import find_figure
from finfit.results.collection import Results
from finfit.results.flags import REJECTED, Flag, as_flag
from finfit.results.plot import Plot, Trace
from finfit.results.result import Result
from finfit.results.value import Value
from finfit.running.methods import Progress

MIN_SAMPLES, MAX_SAMPLES = 20, 100_000
INTERACTIONS = "interactions"


def monte_carlo(
    model: str | Model,
    sigmas: Mapping[str, Any],
    settings: Mapping[str, Any] | None = None,
    *,
    samples: int = 500,
    seed: int = 0,
    progress: Progress | None = None,
    registry: Registry | None = None,
) -> Results:
    """Draws parameters from independent normal distributions, cut off at their bounds.

    `sigmas` are in each parameter's unit, or like `"5%"`. There is one result per figure, named by its
    `figure` condition, with `mean`, `sigma` and `share_NAME` for each parameter, and `share_interactions`.
    """
    model, info = find_model(model, registry)
    settings = dict(settings or {})
    if not sigmas or not MIN_SAMPLES <= samples <= MAX_SAMPLES:
        raise UsageError(f"Monte Carlo takes a σ for some parameter, and {MIN_SAMPLES} to {MAX_SAMPLES} samples")
    nominal = ModelPoint(model, settings)
    parameters = {parameter.name: parameter for parameter in model.parameters}
    if unknown := sigmas.keys() - parameters.keys():
        raise UsageError(f"{model.name} has no parameter '{min(unknown)}'; it has: {', '.join(parameters)}")
    rng = np.random.default_rng(seed)
    draws = {name: _draw(parameters[name], nominal, sigma, samples, rng) for name, sigma in sigmas.items()}
    try:
        base = nominal.result(info)
        # Each result is of one figure, so what is said of the nominal values is about all of its own.
        base = replace(
            base, flags=tuple(replace(flag, values=()) for flag in base.flags if flag.code != "no_value"), messages=()
        )
        columns = {
            name: np.full(samples, np.nan) for name, v in nominal.figures().items() if not isinstance(v.value, bool)
        }
        out_of_range = 0
        for k in range(samples):
            point = ModelPoint(model, {**settings, **{name: values[k] for name, values in draws.items()}})
            for name, value in point.figures().items():
                if name in columns and value.value is not None:
                    columns[name][k] = value.value
            out_of_range += any(
                as_flag(said, "out_of_range").level == "warning" for said in call(model, "check", point.values) or ()
            )
            if progress:
                progress(k + 1, samples)
    except FinfitError:
        raise
    except Exception as error:
        raise FinfitError(f"{model.name} failed: {describe(error)}") from error
    if not columns:
        raise UsageError(f"{model.name} has no figures; set {' and '.join(nominal.inputs)} to vary its output")
    if out_of_range and base.status == "ok":
        base = base.with_flags(
            Flag.warning("out_of_range", f"{out_of_range} of {samples} samples leave the model's range.")
        )
    varied = {parameters[name]: values for name, values in draws.items()}
    return Results(_spread(base, find_figure(model, name), y, varied) for name, y in columns.items())


def _draw(parameter: Parameter, nominal: ModelPoint, given: Any, samples: int, rng: np.random.Generator) -> Array:
    from scipy.stats import truncnorm

    centre = nominal.values[parameter.name]
    relative = str(given).strip().endswith("%")
    sigma = abs(centre) * Quantity(parameter.name).parse(given) if relative else parameter.parse(given)
    if not sigma > 0:
        raise UsageError(f"the σ of {parameter.name} must be above zero")
    low = max(parameter.min, 0.0) if parameter.log else parameter.min
    values = truncnorm.rvs(
        (low - centre) / sigma, (parameter.max - centre) / sigma, centre, sigma, samples, random_state=rng
    )
    return values * (nominal.sign if parameter.signed else 1)


def _spread(base: Result, figure: Quantity, y: Array, draws: Mapping[Parameter, Array]) -> Result:
    known = np.isfinite(y)
    count, base = int(known.sum()), replace(base, conditions={**base.conditions, "figure": figure.name})
    if count < MIN_SAMPLES:
        reason = Flag(REJECTED, f"Only {count} samples give {figure.label}.")
        return replace(base, values={}, flags=(reason,), messages=())
    if count < len(y):
        text = f"{len(y) - count} of {len(y)} samples give no {figure.label}, so its spread is too small."
        base = base.with_flags(Flag.warning("samples_lost", text))
    y = y[known]
    sigma = float(y.std(ddof=1)) if np.ptp(y) else 0.0
    sigma_error = float(((y - y.mean()) ** 2).std()) / math.sqrt(count) / (2 * sigma) if sigma else None
    values = {
        "mean": Value(y.mean(), sigma / math.sqrt(count), figure.unit, label=f"{figure.label}, mean"),
        "sigma": Value(sigma, sigma_error, figure.unit, label=f"{figure.label}, σ"),
    }
    if sigma:
        shares = _shares(y, [values[known] for values in draws.values()])
        names = [(parameter.name, parameter.label) for parameter in draws] + [(INTERACTIONS, "Interactions")]
        values |= {
            f"share_{name}": Value(share, label=label) for (name, label), share in zip(names, shares, strict=True)
        }
    counts, edges = np.histogram(y, int(np.clip(math.sqrt(count), 5, 50)))
    outline = Trace(np.repeat(edges, 2), np.r_[0, np.repeat(counts, 2), 0], "", "fit")
    plot = Plot(f"Spread of {figure.label}", replace(figure, log=False), Quantity("samples"), [outline])
    return replace(base, values=values, plots=(plot,))


def _shares(y: Array, draws: list[Array]) -> list[float]:
    """Of the variance: what a cubic in each parameter explains, and last what no sum of those does."""
    degree = 3 if len(y) > 12 * len(draws) else 1
    blocks = [((x - x.mean()) / x.std())[:, None] ** np.arange(1, degree + 1) for x in draws]
    design = np.column_stack([*blocks, np.ones(len(y))])
    solution = np.linalg.lstsq(design, y - y.mean())[0]
    parts = [block @ solution[k * degree : (k + 1) * degree] for k, block in enumerate(blocks)]
    variances = np.array([part.var() for part in (*parts, y - design @ solution)])
    return (variances / variances.sum()).tolist()
