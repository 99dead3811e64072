"""How far a misfit moves the parameters: other windows and nearby models, all from the Jacobian with no refit."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from finfit.base.frozen import Array
from finfit.fitting.diagnostics import NEGLIGIBLE, Residuals
from finfit.fitting.problem import Predict

# In σ. A window is tested for each parameter, and so more strictly than a nearby model that a method has named.
# That in turn is believed sooner with the sign that a real fault has.
_WINDOW_LEVEL, _EXPECTED_LEVEL, _UNEXPECTED_LEVEL = 3.6, 1.8, 3.0
_GUESSED_LEVEL, _FAIR_SHARE, _MOST_GUESSED_INFLATION = 2.6, 0.2, 100.0
# Short of belief, a named or a guessed term counts from these σ on, and in full a little later. It then adds at most
# this many standard errors: a fault too small to prove is mostly covered, and no sound fit grows beyond 1.5.
_HINT_LEVEL, _GUESSED_HINT_LEVEL, _HINT_RAMP, _MOST_HINTED = 0.6, 1.2, 0.4, 1.1
_CUT = 0.25
# How many times a window raises a variance before it counts for less, and before it says nothing.
_FAIR_INFLATION, _MOST_INFLATION = 2.5, 400.0
_LEAST_POINTS = 12


@dataclass(frozen=True)
class Misfit:
    """`covariance` is of the scaled parameters, and None where noise explains the residual.

    `nearby` has, for each named nearby model, the coefficient of its term and that coefficient's error. With
    `hinted`, the data only leans towards one of them.
    """

    covariance: Array | None = None
    nearby: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    hinted: bool = False


class Guessed(dict[str, Predict]):
    """Nearby terms for a model of which nothing is known, in place of those that a method would name."""


class _Term(NamedTuple):
    """A nearby term's coefficient, the part of the cost that it explains, and how it moves the parameters."""

    size: float
    error: float
    sigmas: float
    explained: float
    move: Array


def judge_misfit(
    jacobian: Array,
    influence: Array,
    predicted: Array,
    factor: Array | float,
    residuals: Residuals,
    nearby: Mapping[str, Array],
    errors: Array,
    guessed: bool = False,
) -> Misfit:
    """`influence` is how each point moves each parameter. `factor` scales `predicted` as the residuals are scaled.

    `errors` is the parameters' covariance from noise. With `guessed`, the `nearby` terms are no known faults, and only
    one that stands out is believed.
    """
    residual, (points, free) = residuals.clean, jacobian.shape
    if residuals.noise is None or residuals.rms < NEGLIGIBLE / 100 or points < max(_LEAST_POINTS, 2 * free):
        return Misfit()
    variance = residuals.local_variance()
    # The noise is itself estimated, from the few points that carry most of a shift.
    caution = 1 + 6 / points
    shifts, spreads = _window_shifts(jacobian, influence, _windows(residuals.lengths, predicted), residual, variance)
    squares, systematic = shifts * shifts, residuals.systematic
    significant = systematic or bool((squares > (caution * _WINDOW_LEVEL) ** 2 * spreads).any())
    noise_law = residuals.variance_with(predicted * factor) if nearby and not systematic else None
    tested = {
        name: term
        for name, column in nearby.items()
        if (term := _test_term(column, jacobian, influence, residual, variance, noise_law, caution, guessed))
    }
    estimates = {name: (term.size, term.error) for name, term in tested.items()}
    misfit_cost = points * (residuals.rms**2 - residuals.noise**2) if systematic else 0.0
    moves = [term.move for term in _believed(tested.values(), guessed, misfit_cost)]
    if not (significant or moves):
        return Misfit(_hinted(tested.values(), guessed, errors), estimates, hinted=True)
    # What noise alone would have moved is in the standard error already.
    beyond_noise = np.maximum(squares - spreads, 0.0) / max(len(shifts) / 2, 1)
    rows = np.concatenate([np.copysign(np.sqrt(beyond_noise), shifts), *(move[None] for move in moves)])
    return Misfit(rows.T.dot(rows), estimates)


def _test_term(
    column: Array,
    jacobian: Array,
    influence: Array,
    residual: Array,
    variance: Array,
    noise_law: Array | None,
    caution: float,
    guessed: bool,
) -> _Term | None:
    """None if the model's own parameters can mimic the term."""
    absorbed = column.dot(influence)
    left = column - jacobian.dot(absorbed)
    if not (norm := float(left.dot(left))) > 1e-8 * float(column.dot(column)):
        return None
    # A guess that a parameter can almost mimic would turn the least noise into a vast move of that parameter.
    if guessed and not (absorbed**2 <= _MOST_GUESSED_INFLATION * norm * (influence**2).sum(axis=0)).all():
        return None
    size, error = -float(left.dot(residual)) / norm, math.sqrt((left * left).dot(variance)) / norm
    explained = size * size * norm
    if noise_law is not None and abs(size) < caution * _UNEXPECTED_LEVEL * error:
        size, error = _keenest_estimate(jacobian, left, residual, noise_law)
    return _Term(size, error, size / (caution * error or 1e-300), explained, absorbed * size)


def _believed(terms: Collection[_Term], guessed: bool, misfit_cost: float) -> list[_Term]:
    if not guessed:
        return [term for term in terms if not -_UNEXPECTED_LEVEL < term.sigmas < _EXPECTED_LEVEL]
    # Any term at all finds something in a gross misfit.
    clear = [one for one in terms if abs(one.sigmas) > _GUESSED_LEVEL and one.explained > _FAIR_SHARE * misfit_cost]
    return sorted(clear, key=lambda term: term.explained)[-1:]


def _hinted(terms: Collection[_Term], guessed: bool, errors: Array) -> Array | None:
    """The covariance that the likeliest term adds."""
    leads = [abs(term.sigmas) - _GUESSED_HINT_LEVEL if guessed else term.sigmas - _HINT_LEVEL for term in terms]
    if (lead := max(leads, default=0.0)) <= 0:
        return None
    move = list(terms)[leads.index(lead)].move
    largest = float((np.abs(move) / np.sqrt(np.maximum(errors.diagonal(), 1e-300))).max())
    move = move * min(lead / _HINT_RAMP, 1.0) * _MOST_HINTED / max(largest, _MOST_HINTED)
    return np.outer(move, move)


def _keenest_estimate(jacobian: Array, term: Array, residual: Array, variance: Array) -> tuple[float, float]:
    """A term's coefficient and its error, with each point weighed by its noise, whatever the fit's own weights."""
    weighted = jacobian.T / variance
    normal = weighted.dot(jacobian)
    left = term - jacobian.dot(np.linalg.solve(_invertible(normal), weighted.dot(term)))
    information = float(left.dot(left / variance))
    return -float(left.dot(residual / variance)) / information, information**-0.5


def _invertible(normal: Array) -> Array:
    """One normal matrix or a stack of them, even where a parameter is idle or two act alike."""
    ridge, floor = _ridge_and_floor(normal.shape[-1])
    return normal * ridge + floor


@cache
def _ridge_and_floor(size: int) -> tuple[Array, Array]:
    return 1 + 1e-12 * np.eye(size), 1e-100 * np.eye(size)


@lru_cache(maxsize=256)
def _windows_by_place(lengths: tuple[int, ...]) -> Array:
    along = np.concatenate([(np.arange(length) + 0.5) / length for length in lengths])
    windows = [along > _CUT, along < 1 - _CUT] if max(lengths) >= 4 else []
    if len(lengths) > 2:
        across = ((np.arange(len(lengths)) + 0.5) / len(lengths)).repeat(lengths)
        windows += [across > _CUT, across < 1 - _CUT]
    return np.array(windows, dtype=float).reshape(-1, len(along))


def _windows(lengths: tuple[int, ...], signal: Array) -> Array:
    """Masks that drop a quarter of the points: at each end of the curves, of the family, and of the signal."""
    by_place = _windows_by_place(lengths)
    if len(lengths) == 1:
        return by_place
    ordered, cut = np.sort(signal), int(_CUT * len(signal))
    windows = np.empty((len(by_place) + 2, len(signal)))
    windows[:-2], windows[-2], windows[-1] = by_place, signal >= ordered[cut], signal <= ordered[-1 - cut]
    return windows


def _window_shifts(
    jacobian: Array, influence: Array, windows: Array, residual: Array, variance: Array
) -> tuple[Array, Array]:
    """A row for each window: how far each parameter would move, and the variance that noise gives that move."""
    (points, free), pulls = jacobian.shape, influence.T
    kept = windows[:, None] * jacobian.T
    normal = kept.reshape(-1, points).dot(jacobian).reshape(-1, free, free)
    inverse = np.linalg.inv(_invertible(normal))
    change = inverse @ kept
    change -= pulls
    change = change.reshape(-1, points)
    shifts, spreads = change.dot(residual).reshape(-1, free), (change * change).dot(variance).reshape(-1, free)
    whole = pulls.dot(influence).diagonal()
    inflation = inverse.diagonal(0, 1, 2) / [own or math.inf for own in whole.tolist()]
    # Without the points that determine it, a parameter drifts for that reason alone.
    trust = _FAIR_INFLATION / np.maximum(inflation, _FAIR_INFLATION)
    shifts, spreads = shifts * np.sqrt(trust), spreads * trust
    usable = [min(row) >= 0 and max(row) < _MOST_INFLATION for row in inflation.tolist()]
    return (shifts, spreads) if all(usable) else (shifts[usable], spreads[usable])
