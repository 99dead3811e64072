"""Fits y = A·V^m·exp(−E_a/kT)·t^n in two stages, and beside it the law with exp(γV) in place of V^m.

First every history gets its own level and all share n. Then the levels are fitted against voltage and temperature.
One fit through all the points would count each of them as a new device, and understate the errors of m and E_a.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import finfit
from finfit import Array, Parameter, Settings, Value
from finfit_plugins.aging.bti import declarations
from finfit_plugins.aging.bti.history import History
from finfit_plugins.aging.bti.time_law import TimeLaw, fit_time_law
from finfit_plugins.aging.common.guides import is_given, is_tied
from finfit_plugins.shared.constants import thermal_voltage

E_A = Parameter("e_a", "eV", "Activation energy E_a", default=0.1, typical=0.3, about="Of the degradation at one time.")
PARAMETERS = (declarations.N, declarations.M, E_A)
_NUMBERS = ("log_a", "m", "e_a")


@dataclass(frozen=True, eq=False)
class Law:
    """`numbers` holds ln|A|, m, E_a and n, with `covariances` by cause; m and E_a are 0 where `unknown` says why.

    A is at `temperature`, and m multiplies `stress(V)`. `freedom` is the degrees of freedom of the errors, `spare`
    counts the histories beyond those that A, m and E_a need, and `scatter` is the variance of their ln(level).
    `exponential` is the law whose m is γ, if m was fitted.
    """

    in_time: TimeLaw
    across: finfit.Fit
    stress: Callable[[Any], Any]
    temperature: float | None
    numbers: Array
    covariances: Mapping[str, Array]
    freedom: float
    spare: int
    scatter: float
    unknown: Mapping[str, str]
    exponential: "Law | None" = None

    @property
    def histories(self) -> Sequence[History]:
        return self.in_time.histories

    @property
    def fit(self) -> finfit.Fit:
        return self.in_time.fit

    @property
    def sign(self) -> float:
        return self.in_time.sign

    @property
    def n(self) -> float:
        return float(self.numbers[3])

    @property
    def log_odds(self) -> float:
        """ln of how much likelier the levels are under the power law than under the exponential one."""
        return self.spare / 2 * float(np.log(self.exponential.scatter / self.scatter)) if self.exponential else 0.0

    def log_errors(self, time: Any, voltage: float | None) -> dict[str, Array]:
        """By cause, the error of ln|y| under static stress at the law's temperature."""
        terms = np.stack(np.broadcast_arrays(1.0, self.stress(voltage or 1.0), 0.0, np.log(time)), axis=-1)
        return {
            cause: np.sqrt(np.abs(np.einsum("...i,ij,...j", terms, covariance, terms)))
            for cause, covariance in self.covariances.items()
        }

    def at_one_second(self, voltage: float | None) -> float:
        return self.sign * float(np.exp(self.numbers[0] + self.numbers[1] * self.stress(voltage or 1.0)))

    def own_line(self, k: int, time: Array) -> Array:
        return self.sign * self.fit.values[f"level_{k}"] * (time / self.in_time.pivot) ** self.n

    def own_points(self, k: int) -> Array:
        """History k's data, against the fitted fresh current if it floats."""
        y = self.histories[k].y
        return 1 - (1 - y) / self.fit.values[f"fresh_{k}"] if f"fresh_{k}" in self.fit.values else y

    def estimates(self) -> dict[str, Value]:
        a, fitted = self.at_one_second(None), {**self.across.estimates(), **self.fit.estimates()}
        values = {}
        for k, name in enumerate(("a", "m", "e_a", "n")):
            budget = {cause: float(np.sqrt(abs(one[k, k]))) for cause, one in self.covariances.items()}
            # Less than this is rounding.
            budget = {cause: part for cause, part in budget.items() if part > 1e-7}
            found = Value(self.numbers[k] if k else 1.0, budget.get("noise"), budget=budget)
            values[name] = replace(found, note=fitted[name].note) if k else found.scaled(a)
        own = {parameter.name for fit in (self.fit, self.across) for parameter in fit.parameters}
        values |= {name: helper for name, helper in fitted.items() if name not in own}
        return values | {name: Value(None, note=why) for name, why in self.unknown.items()}


def fit_law(histories: Sequence[History], settings: Settings, temperature: float | None) -> Law:
    in_time = fit_time_law(histories, settings)
    law = _fit_levels(in_time, settings, temperature, np.log)
    if "m" in law.unknown or is_given(settings, "m"):
        return law
    held = {"e_a": law.numbers[2]} if is_given(settings, "e_a") else {}
    return replace(law, exponential=_fit_levels(in_time, Settings(PARAMETERS, held), temperature, np.asarray))


def _fit_levels(in_time: TimeLaw, settings: Settings, use: float | None, stress: Callable[[Any], Any]) -> Law:
    histories, count = in_time.histories, len(in_time.histories)
    heat = [1 / thermal_voltage(use) - 1 / thermal_voltage(h.condition("temperature")) if use else 0 for h in histories]
    terms = np.column_stack([np.ones(count), stress([h.voltage or 1.0 for h in histories]), heat])
    unknown = _undetermined(histories, terms, settings)
    guess = np.linalg.lstsq(terms * [1, "m" not in unknown, "e_a" not in unknown], in_time.numbers[:-1], rcond=None)[0]
    parameters = [
        Parameter("log_a", default=float(guess[0]), typical=1),
        *(
            replace(declared, default=0.0, vary=False) if declared.name in unknown else parameter
            for declared in PARAMETERS[1:]
            for parameter in settings.constrain([declared], {"m": guess[1], "e_a": guess[2]})
        ),
    ]

    def fitted(first: Array) -> finfit.Fit:
        """n is there for the constraints that use it."""
        n = Parameter("n", default=float(first[-1]), vary=False)
        return finfit.least_squares(
            lambda values: terms @ [values[name] for name in _NUMBERS],
            first[:-1],
            [*parameters, n],
            curve_lengths=[1] * count,
        )

    def numbers_of(fit: finfit.Fit) -> Array:
        return np.array([fit.values[name] for name in (*_NUMBERS, "n")])

    across, free = fitted(in_time.numbers), np.array([parameter.vary for parameter in parameters])
    influence = np.zeros((4, count + 1))
    influence[:3, :count], influence[3, count] = np.linalg.pinv(terms * free), 1.0
    if is_tied(settings, "m") or is_tied(settings, "e_a"):
        moved = [numbers_of(fitted(in_time.numbers + step)) for step in 0.01 * np.eye(count + 1)]
        influence = (moved - numbers_of(across)).T / 0.01
    to_one_second = np.eye(4)
    to_one_second[0, 3] = -np.log(in_time.pivot)
    influence = to_one_second @ influence

    spare, covariances = count - int(free.sum()), dict(in_time.covariances)
    within = float(np.diag(covariances["noise"])[:-1].mean())
    between = max(across.cost / spare - within, 0.0) if spare else 0.0
    covariances["noise"] = covariances["noise"] + np.diag(np.r_[np.full(count, between), 0.0])
    freedom = spare if between > within else len(in_time.fit.residual) - sum(p.vary for p in in_time.fit.parameters)
    return Law(
        in_time,
        across,
        stress,
        use,
        to_one_second @ numbers_of(across),
        {cause: influence @ covariance @ influence.T for cause, covariance in covariances.items()},
        freedom,
        spare,
        max(within + between, 1e-12),
        unknown,
    )


def _undetermined(histories: Sequence[History], terms: Array, settings: Settings) -> dict[str, str]:
    unknown, m_given = {}, is_given(settings, "m")
    if not histories[0].voltage:
        unknown["m"] = "the stress voltage is not recorded; state it, as in --device v_stress=-2.8"
    elif np.ptp(np.log([history.voltage or 1.0 for history in histories])) < 2e-3 and not m_given:
        unknown["m"] = "there is only one stress voltage, so A includes V_st^m; add another or set m"
    if not is_given(settings, "e_a"):
        if np.ptp(terms[:, 2]) < 0.1:
            unknown["e_a"] = "there are no two temperatures"
        elif not ("m" in unknown or m_given) and abs(np.corrcoef(terms[:, 1:].T)[0, 1]) > 0.999:
            why = "voltage and temperature change together; change only one, or set m or e_a"
            unknown |= {"m": why, "e_a": why}
    return unknown
