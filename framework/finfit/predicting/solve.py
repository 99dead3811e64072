"""The value of a parameter at which a figure meets a target."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from finfit.base.declarations import Quantity
from finfit.base.errors import UsageError
from finfit.base.units import format_number
from finfit.host.model import Model, output_quantity
from finfit.host.registry import Registry
from finfit.predicting.point import ModelPoint
from finfit.predicting.predict import find_model, find_number, over_grid
from finfit.results.collection import Results
from finfit.results.flags import REJECTED, Flag
from finfit.results.result import Result
from finfit.results.value import Value
from finfit.running.methods import Progress

_SCAN_POINTS = 13


def solve(
    model: str | Model,
    unknown: str,
    between: tuple[Any, Any],
    target: tuple[str, Any],
    settings: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    *,
    progress: Progress | None = None,
    registry: Registry | None = None,
) -> Results:
    """The largest value of `unknown` in a range at which a figure equals a level, for each swept value:

    `solve("trigate", "width", ("5nm", "60nm"), ("swing", 70), sweep={"length": "20nm:60nm:10nm"})`
    """
    model, info = find_model(model, registry)
    item, figure = find_number(model, unknown), find_figure(model, target[0])
    if unknown in (sweep or {}):
        raise UsageError(f"{unknown} cannot be both swept and solved for")
    low, high = sorted(item.parse(end) for end in between)
    level = figure.parse(target[1])
    scan = (np.geomspace if item.log and low > 0 else np.linspace)(low, high, _SCAN_POINTS).tolist()

    def at(given: Mapping[str, Any]) -> Result:
        def miss(value: float) -> float:
            found = figure_at(ModelPoint(model, {**given, unknown: value}), figure.name)
            return math.nan if found is None else found - level

        misses = [miss(value) for value in scan]
        roots = _roots(miss, scan, misses)
        result = ModelPoint(model, {**given, unknown: roots[-1] if roots else high}).result(info)
        solved = Value(roots[-1] if roots else None, None, item.unit, label=item.label)
        if not roots:
            known = [value + level for value in misses if math.isfinite(value)]
            span = " to ".join(format_number(end(known), figure.unit) for end in (min, max)) if known else "no value"
            reason = (
                f"{figure.label} does not reach {format_number(level, figure.unit)} here ({span}); widen the range."
            )
            device = result.device.with_facts({unknown: None})
            return replace(
                result, device=device, values={unknown: solved}, flags=(Flag(REJECTED, reason),), messages=()
            )
        result = replace(result, values={unknown: solved, **{k: v for k, v in result.values.items() if k != unknown}})
        if len(roots) > 1:
            other = f"The target is also met at {format_number(roots[0], item.unit)}; this is the largest solution."
            return result.with_flags(Flag.warning("several_solutions", other))
        return result

    return over_grid(model, settings or {}, sweep or {}, at, progress)


def find_figure(model: Model, name: str) -> Quantity:
    figures = {item.name: item for item in (*model.derived, output_quantity(model))}
    if name not in figures:
        raise UsageError(f"{model.name} has no figure '{name}'; it has: {', '.join(figures)}")
    return figures[name]


def figure_at(point: ModelPoint, name: str) -> float | None:
    figures = point.figures()
    if name not in figures and name == output_quantity(point.model).name:
        raise UsageError(f"{name} is a single number only once {' and '.join(point.inputs)} are set")
    return figures[name].value if name in figures else None


def _roots(miss: Callable[[float], float], scan: list[float], misses: list[float]) -> list[float]:
    from scipy.optimize import brentq

    roots = [value for value, off in zip(scan, misses, strict=True) if off == 0]
    for low, high, below, above in zip(scan, scan[1:], misses, misses[1:], strict=False):
        if below * above < 0:
            try:
                root = brentq(miss, low, high, xtol=1e-8 * (high - low))
            except (ValueError, RuntimeError):
                continue
            if abs(miss(root)) < 1e-2 * abs(above - below):  # and not a jump or a pole
                roots.append(root)
    return sorted(roots)
