"""The first stage of the law's fit: every history gets its own level at the time `pivot`, and all share n."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

import finfit
from finfit import Array, Parameter, Settings
from finfit_plugins.aging.bti import declarations
from finfit_plugins.aging.bti.history import History
from finfit_plugins.aging.common.guides import is_given

_BEND = Parameter("bend", default=0.0, typical=0.01)
# The chances that noise alone passes for a falling n, which a read delay makes common, and for a rising one.
_FALLING, _RISING = 0.02, 0.003
# n is uncertain by what it drifts over this many e-folds of time: half of what a read delay with that bend adds to it.
_REACH = 3.5


@dataclass(frozen=True, eq=False)
class TimeLaw:
    """`sign` is that of the degradation. Vectors and matrices run over each history's ln(level), and then n."""

    histories: Sequence[History]
    settings: Settings
    sign: float
    floating: bool = True

    @cached_property
    def pivot(self) -> float:
        return float(np.exp(np.mean([np.log(one.time[one.time > 0]).mean() for one in self.histories])))

    @cached_property
    def fit(self) -> finfit.Fit:
        return self._fit()

    @cached_property
    def numbers(self) -> Array:
        return np.r_[np.log([self.fit.values[name] for name in self._names[:-1]]), self.fit.values["n"]]

    @cached_property
    def covariances(self) -> dict[str, Array]:
        """By cause. Zero for what is held, and NaN for an error that is not known."""
        estimates, free = self.fit.estimates(), {p.name for p in self.fit.parameters if p.vary}
        scales = np.r_[np.exp(-self.numbers[:-1]), 1.0]
        errors = scales * [estimates[name].stderr or (np.nan if name in free else 0.0) for name in self._names]
        together = [[self.fit.correlations.get(a, {}).get(b, float(a == b)) for b in self._names] for a in self._names]
        misfit = scales * [estimates[name].budget.get("model", 0.0) for name in self._names]
        if not is_given(self.settings, "n"):
            misfit[-1] = np.hypot(misfit[-1], _REACH * self.bend)
        errors *= self._lopsidedness()
        covariances = {"noise": np.outer(errors, errors) * together, "model": np.diag(misfit**2)}
        for cause, nudged in self._nudged:
            change = nudged.numbers - self.numbers
            covariances[cause] = covariances.get(cause, 0.0) + np.outer(change, change)
        return covariances

    @cached_property
    def bend(self) -> float:
        """dn/d(ln t), or 0 if noise explains it."""
        from scipy.special import stdtrit

        spare = len(self.fit.residual) - sum(parameter.vary for parameter in self.fit.parameters) - 1
        if spare < 1 or max(len(np.unique(one.time)) for one in self.histories) < 4:
            return 0.0
        bent = self._fit(_BEND)
        bend = bent.values["bend"]
        common = [nudged._fit(_BEND).values["bend"] - bend for _, nudged in self._nudged]
        error = np.linalg.norm([bent.stderr["bend"] or np.inf, *common])
        return bend if abs(bend) > -stdtrit(spare, _FALLING if bend < 0 else _RISING) * error else 0.0

    def _lopsidedness(self) -> float:
        """How much further than its errors say χ² lets n go, which it does where n trades against a fresh current."""
        fit, (n, *others) = self.fit, self.fit.parameters
        error, spare = fit.stderr["n"], len(fit.residual) - sum(parameter.vary for parameter in fit.parameters)
        if not (n.vary and error and fit.cost and any(history.floating for history in self.histories)):
            return 1.0
        starts = [replace(parameter, start=fit.values[parameter.name]) for parameter in others]
        ends = [end for side in (-3, 3) if n.min < (end := fit.values["n"] + side * error) < n.max]
        rises = [spare * (fit.refit([replace(n, start=end, vary=False), *starts]).cost / fit.cost - 1) for end in ends]
        return 3 / float(np.sqrt(np.clip(min(rises, default=9.0), 1.0, 9.0)))

    @property
    def _names(self) -> list[str]:
        return [*(f"level_{k}" for k in range(len(self.histories))), "n"]

    @cached_property
    def _nudged(self) -> list[tuple[str, "TimeLaw"]]:
        """With each common error added in turn: a fresh curve's noise to its own history, and any other to all."""

        def nudge(cause: str, chosen: Sequence[History]) -> tuple[str, TimeLaw]:
            moved = [replace(h, y=h.y + self.sign * h.common[cause]) if h in chosen else h for h in self.histories]
            return cause, replace(self, histories=moved)

        causes = dict.fromkeys(cause for one in self.histories for cause in one.common if cause != "noise")
        return [
            *(nudge("noise", [one]) for one in self.histories if one.common),
            *(nudge(cause, [one for one in self.histories if cause in one.common]) for cause in causes),
        ]

    def _fit(self, *extra: Parameter) -> finfit.Fit:
        histories, sign, times = self.histories, self.sign, [one.time / self.pivot for one in self.histories]
        lines = []
        for history, time in zip(histories, times, strict=True):
            usable = (sign * history.y > 0) & (time > 0)
            size = sign * history.y[usable]
            lines.append(np.polyfit(np.log(time[usable]), np.log(size), 1, w=np.sqrt(size / size.max())))
        n = float(np.clip(np.median([line[0] for line in lines]), 0.02, 1.0))
        # A bend is a matter of the data, whatever n is held at.
        parameters = (Settings(()) if extra else self.settings).constrain([declarations.N, *extra], {"n": n})
        weights = []
        for k, (history, line) in enumerate(zip(histories, lines, strict=True)):
            level, name = float(np.exp(line[1])), history.device.name
            parameters.append(Parameter(f"level_{k}", label=f"The level of {name}", default=level, min=0, log=True))
            if history.floating and (self.floating or history.time.min() > 0):
                parameters.append(Parameter(f"fresh_{k}", label=f"The fresh current of {name}", default=1.0, typical=1))
            weights.append(1 / (level * times[k] ** n if history.error is None else history.error))
        halves = [np.log(np.where(time > 0, time, 1.0)) / 2 for time in times]

        def predict(values: Mapping[str, Any]) -> Array:
            parts = []
            for k, time in enumerate(times):
                y = sign * values[f"level_{k}"] * time ** (values["n"] + values.get("bend", 0.0) * halves[k])
                parts.append(y + (1 - y) * (1 - values.get(f"fresh_{k}", 1.0)))
            return np.concatenate(parts)

        measured, lengths = np.concatenate([h.y for h in histories]), [len(h.y) for h in histories]
        return finfit.least_squares(
            predict, measured, parameters, weights=np.concatenate(weights), curve_lengths=lengths
        )


def fit_time_law(histories: Sequence[History], settings: Settings) -> TimeLaw:
    sign = float(np.sign(sum(history.y.sum() for history in histories)))
    if not all(history.grows(sign) for history in histories):
        raise finfit.Rejected("The devices degrade in opposite directions; fit each on its own with pool=none.")
    law = TimeLaw(histories, settings, sign)
    # A fitted fresh current would bend to a misfit, so a measured one is then believed.
    return replace(law, floating=False) if law.fit.systematic and any(h.floating for h in histories) else law
