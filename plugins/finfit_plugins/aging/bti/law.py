"""Fits y = A·V^m·exp(−E_a/kT)·t^n in two stages.

First every history gets its own level and all share n. Then the levels are fitted against voltage and temperature.
One fit through all the points would count each of them as a new device, and understate the errors of m and E_a.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import finfit
from finfit import Array, Parameter, Settings, Value
from finfit_plugins.aging.bti import declarations
from finfit_plugins.aging.bti.histories import History
from finfit_plugins.shared.constants import thermal_voltage

E_A = Parameter("e_a", "eV", "Activation energy E_a", default=0.1, typical=0.3, about="Of the degradation at one time.")
PARAMETERS = (declarations.N, declarations.M, E_A)


@dataclass(frozen=True, eq=False)
class Law:
    """`numbers` holds ln|A|, m, E_a and n, with `covariance`; m and E_a are 0 where `unknown` gives a reason.

    A is at `temperature`. `freedom` is the degrees of freedom of the errors, and `spare` counts the histories
    beyond those that A, m and E_a need. `sign` is that of the degradation.
    """

    histories: Sequence[History]
    fit: finfit.Fit
    pivot: float
    sign: float
    temperature: float | None
    numbers: Array
    covariance: Array
    freedom: float
    spare: int
    unknown: Mapping[str, str]

    @property
    def n(self) -> float:
        return float(self.numbers[3])

    def log_size(self, time: Any, voltage: float | None) -> tuple[Array, Array]:
        """ln|y| under static stress at the law's temperature, and its standard error."""
        terms = np.stack(np.broadcast_arrays(1.0, np.log(voltage or 1.0), 0.0, np.log(time)), axis=-1)
        return terms @ self.numbers, np.sqrt(np.einsum("...i,ij,...j", terms, self.covariance, terms))

    def at_one_second(self, voltage: float | None) -> float:
        return self.sign * float(np.exp(self.log_size(1.0, voltage)[0]))

    def own_line(self, k: int, time: Array) -> Array:
        return self.sign * self.fit.values[f"level_{k}"] * (time / self.pivot) ** self.n

    def own_points(self, k: int) -> Array:
        """History k's data, against the fitted fresh current if it floats."""
        return (
            1 - (1 - self.histories[k].y) / self.fit.values.get(f"fresh_{k}", 1.0)
            if self.floats(k)
            else self.histories[k].y
        )

    def floats(self, k: int) -> bool:
        return f"fresh_{k}" in self.fit.values

    def estimates(self) -> dict[str, Value]:
        errors, a = np.sqrt(np.diag(self.covariance)), self.at_one_second(None)
        values = {"a": Value(a, abs(a) * errors[0])}
        for name, number, error in zip(("m", "e_a", "n"), self.numbers[1:], errors[1:], strict=True):
            values[name] = Value(None, note=self.unknown[name]) if name in self.unknown else Value(number, error)
        return values


def fit_law(histories: Sequence[History], settings: Settings, temperature: float | None) -> Law:
    sign = float(np.sign(sum(history.y.sum() for history in histories)))
    if not all(history.grows(sign) for history in histories):
        raise finfit.Rejected("The devices degrade in opposite directions; fit each on its own with pool=none.")
    pivot = float(np.exp(np.mean([np.log(history.time[history.time > 0]).mean() for history in histories])))
    fit = _fit_time(histories, settings, sign, pivot, floating=True)
    if fit.systematic and any(history.floating for history in histories):
        # A fitted fresh current would bend to the misfit, so a measured one is believed.
        fit = _fit_time(histories, settings, sign, pivot, floating=False)
    return _fit_levels(histories, fit, settings, sign, pivot, temperature)


def _fit_time(
    histories: Sequence[History], settings: Settings, sign: float, pivot: float, floating: bool
) -> finfit.Fit:
    lines = []
    for history in histories:
        usable = (sign * history.y > 0) & (history.time > 0)
        size = sign * history.y[usable]
        lines.append(np.polyfit(np.log(history.time[usable] / pivot), np.log(size), 1, w=np.sqrt(size / size.max())))
    n = float(np.clip(np.median([line[0] for line in lines]), 0.02, 1.0))
    parameters = settings.constrain([declarations.N], {"n": n})
    weights = []
    for k, (history, line) in enumerate(zip(histories, lines, strict=True)):
        level, name = float(np.exp(line[1])), history.device.name
        parameters.append(Parameter(f"level_{k}", label=f"The level of {name}", default=level, min=0, log=True))
        if history.floating and (floating or history.time.min() > 0):
            parameters.append(Parameter(f"fresh_{k}", label=f"The fresh current of {name}", default=1.0, typical=1))
        expected = level * (history.time / pivot) ** n
        weights.append(1 / (expected if history.error is None else history.error))

    def predict(values: Mapping[str, float]) -> Array:
        parts = []
        for k, history in enumerate(histories):
            y = sign * values[f"level_{k}"] * (history.time / pivot) ** values["n"]
            parts.append(y + (1 - y) * (1 - values.get(f"fresh_{k}", 1.0)))
        return np.concatenate(parts)

    measured, lengths = np.concatenate([h.y for h in histories]), [len(h.y) for h in histories]
    return finfit.least_squares(predict, measured, parameters, weights=np.concatenate(weights), curve_lengths=lengths)


def _fit_levels(
    histories: Sequence[History], fit: finfit.Fit, settings: Settings, sign: float, pivot: float, use: float | None
) -> Law:
    count, n = len(histories), fit.values["n"]
    names = [f"level_{k}" for k in range(count)]
    levels = np.log([fit.values[name] for name in names])
    coldness = [
        1 / thermal_voltage(h.condition("temperature")) - 1 / thermal_voltage(use) if use else 0 for h in histories
    ]
    terms = np.column_stack([np.ones(count), np.log([h.voltage or 1.0 for h in histories]), np.negative(coldness)])
    unknown = _undetermined(histories, terms, settings)
    guess = np.linalg.lstsq(terms * [1, "m" not in unknown, "e_a" not in unknown], levels, rcond=None)[0]
    parameters = [
        Parameter("log_a", default=float(guess[0]), typical=1),
        *settings.constrain(PARAMETERS[1:], {"m": guess[1], "e_a": guess[2]}, dict.fromkeys(unknown, 0.0)),
    ]
    parameters[1:] = [replace(p, vary=False) if p.name in unknown else p for p in parameters[1:]]
    second = finfit.least_squares(lambda values: terms @ list(values.values()), levels, parameters)
    free = np.array([parameter.vary for parameter in parameters])
    spare = count - int(free.sum())

    within = _covariance(fit, [*names, "n"], np.r_[np.exp(-levels), 1.0])
    for k, history in enumerate(histories):
        if history.common_error:
            nudged = [*histories[:k], replace(history, y=history.y + sign * history.common_error), *histories[k + 1 :]]
            moved = _fit_time(nudged, settings, sign, pivot, floating=False).values
            change = np.r_[np.log([moved[name] for name in names]) - levels, moved["n"] - n]
            within += np.outer(change, change)
    between = max(second.cost / spare - np.diag(within)[:-1].mean(), 0.0) if spare else 0.0
    influence = np.zeros((4, count + 1))
    influence[:3, :count] = np.linalg.pinv(terms * free)
    influence[[0, 3], count] = -np.log(pivot), 1.0
    covariance = influence @ (within + np.diag(np.r_[np.full(count, between), 0.0])) @ influence.T
    numbers = np.array([second.values["log_a"] - n * np.log(pivot), second.values["m"], second.values["e_a"], n])
    scatter_rules = between > np.diag(within)[:-1].mean()
    freedom = spare if scatter_rules else len(fit.residual) - sum(p.vary for p in fit.parameters)
    return Law(histories, fit, pivot, sign, use, numbers, covariance, freedom, spare, unknown)


def _undetermined(histories: Sequence[History], terms: Array, settings: Settings) -> dict[str, str]:
    unknown = {}
    if not histories[0].voltage:
        unknown["m"] = "the stress voltage is not recorded; state it, as in --device v_stress=-2.8"
    elif np.ptp(terms[:, 1]) < 2e-3 and not settings.stated("m"):
        unknown["m"] = "there is only one stress voltage, so A includes V_st^m; add another or set m"
    if not settings.stated("e_a"):
        if np.ptp(terms[:, 2]) < 0.1:
            unknown["e_a"] = "there are no two temperatures"
        elif not ("m" in unknown or settings.stated("m")) and abs(np.corrcoef(terms[:, 1:].T)[0, 1]) > 0.999:
            why = "voltage and temperature change together; change only one, or set m or e_a"
            unknown |= {"m": why, "e_a": why}
    return unknown


def _covariance(fit: finfit.Fit, names: Sequence[str], scales: Array) -> Array:
    """Zero for what is held, and NaN for an error that is not known."""
    free = {parameter.name for parameter in fit.parameters if parameter.vary}
    errors = scales * [(fit.stderr[name] or np.nan) if name in free else 0.0 for name in names]
    correlations = [[fit.correlations.get(row, {}).get(column, 0.0) for column in names] for row in names]
    return np.outer(errors, errors) * correlations
