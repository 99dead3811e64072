"""The circuit of Baek et al.: R_S in series with C and R_P = R_Po·(1 Hz/f)^α side by side, and its fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

import finfit
from finfit import Array, Settings
from finfit_plugins.shared.capacitor.admittance import USUAL_INDUCTANCE, Admittance

C = finfit.Parameter("c", "F", "Capacitance C", default=2e-9, min=0, log=True, about="Free of leakage and R_S.")
R_PO = finfit.Parameter(
    "r_po", "ohm", "Shunt resistance R_Po", default=1e7, min=0, log=True, about="The leakage path's resistance at 1 Hz."
)
ALPHA = finfit.Parameter(
    "alpha",
    "",
    "Exponent α",
    default=0.6,
    min=-1,
    max=3,
    typical=1,
    about="0 for plain leakage, 1 for dielectric loss.",
)
R_S = finfit.Parameter("r_s", "ohm", "Series resistance R_S", default=300, min=0, about="One for all biases.")
INDUCTANCE = finfit.Parameter(
    "inductance", "H", "Series inductance L_S", default=0.0, typical=1e-6, about="Of the leads; 0 unless it shows."
)
PARAMETERS = (C, R_PO, ALPHA, R_S, INDUCTANCE)

# No meter resolves a dissipation factor below this.
_LEAST_LOSS = 1e-7
_LEAST_SPARE = 30
# In units of twice the log-likelihood.
_CLEARLY_LIKELIER, _CLEAR_GAIN = 2.0, 9.0
# A relative misfit below this is the rounding of the file's numbers.
ROUNDING = 1e-6


def admittance(
    frequency: Array, c: Any, r_po: Any, alpha: Any, r_s: Any, f_o: float = 1.0, inductance: Any = 0.0
) -> Array:
    inner = (frequency / f_o) ** alpha / r_po + 2j * np.pi * frequency * c
    return inner / (1 + (r_s + 2j * np.pi * frequency * inductance) * inner)


class CircuitFit:
    """The joint fit of both parts of the admittance. `weights` covers the real parts, then the imaginary ones.

    R_Po at 1 Hz is almost fully correlated with α, so the fit's own `r_po` is R_P at the mid-band `f_o`.
    """

    def __init__(
        self, data: Admittance, settings: Settings, weights: Array, hold: Mapping[str, float], inductance: float = 0.0
    ) -> None:
        """`hold` fixes parameters that the user has left free, and `inductance` is where that one starts."""
        behind = data.behind(0.0, settings.get("inductance", hold.get("inductance", inductance)))
        guess = {"r_s": _least_dispersion(behind), "inductance": inductance}
        c, r_po, alpha, r_s, leads = settings.constrain(PARAMETERS, guess, hold)
        impedance = 0.1 / np.nanmax(np.abs(data.y))
        tied = any(key.endswith(".expr") for key in settings.as_used())
        guided = tied or not r_po.vary or (r_po.min, r_po.max) != (R_PO.min, R_PO.max)
        self.f_o = 1.0 if guided else float(np.exp(np.log(data.frequency).mean()))
        self.free_alpha, self.free_inductance, self.weights = alpha.vary, leads.vary, weights
        if not guided:
            r_po = replace(r_po, max=1 / (_LEAST_LOSS * np.nanmin(np.abs(data.y))))

        def predict(values: Mapping[str, Any]) -> Array:
            y = admittance(data.frequency, f_o=self.f_o, **values)
            return np.hstack([y.real, y.imag])

        self.fit = finfit.shared_least_squares(
            predict,
            np.hstack([data.y.real, data.y.imag]),
            [replace(r_s, typical=impedance), replace(leads, typical=impedance / data.omega[-1])],
            [c, r_po, alpha],
            starts=_starts(behind, r_s.value, alpha, self.f_o),
            weights=weights,
        )
        self.r_po = self._at_one_hertz(self.fit.values)
        self.r_po_error = self.r_po * self.fit.band(lambda values: np.log(self._at_one_hertz(values)))

    def _at_one_hertz(self, values: Mapping[str, Any]) -> Array:
        return values["r_po"] * self.f_o ** values["alpha"]


def fit_circuit(data: Admittance, settings: Settings) -> CircuitFit:
    """With a series inductance where the data shows one, since α would otherwise be credited with its effect."""
    without = _weighed(data, settings, {"inductance": 0.0})
    if found := with_inductance(data, settings, without, {}):
        return _weighed(data, settings, {}, found.fit.values["inductance"])
    return without


def with_inductance(
    data: Admittance, settings: Settings, without: CircuitFit, hold: Mapping[str, float]
) -> CircuitFit | None:
    """The fit with the inductance free, if that is clearly better than the one `without`.

    Also if a usual inductance would move C beyond its error, and the data cannot rule one out.
    """
    if "inductance" in settings or without.free_inductance or without.fit.spare < 3:
        return None
    trial = CircuitFit(data, settings, without.weights, hold, _likely_inductance(data) if without.fit.systematic else 0)
    if trial.fit.cost > without.fit.cost or np.isnan(trial.fit.stderr["c"]).any():  # The search has lost its way.
        again = CircuitFit(data, settings, without.weights, hold, USUAL_INDUCTANCE)
        trial = min(trial, again, key=lambda one: one.fit.cost)
    fit, plain = trial.fit, without.fit
    gain = (plain.cost - fit.cost) / max(fit.cost / max(fit.spare, 1), ROUNDING**2)
    # A misfit of any kind gains a little from one more parameter, and two frequencies cannot tell the kind.
    clear = gain > _CLEAR_GAIN and (not fit.systematic or (len(data.frequency) > 2 and fit.cost < plain.cost / 4))
    found, error = fit.values["inductance"], fit.stderr["inductance"]
    moved = USUAL_INDUCTANCE / error * np.sqrt(np.maximum(fit.stderr["c"] ** 2 - plain.stderr["c"] ** 2, 0))
    hidden = found + 3 * error > USUAL_INDUCTANCE / 2 and (moved > 2 * plain.stderr["c"]).any()
    return trial if (clear and found > 0) or (hidden and len(data.frequency) > 2 and not fit.systematic) else None


def _weighed(data: Admittance, settings: Settings, hold: Mapping[str, float], inductance: float = 0.0) -> CircuitFit:
    """A meter's error is a share of |Y|, unless the residuals clearly prefer a share of C and of G each."""
    size = np.tile(np.abs(data.y), 2)
    by_size = CircuitFit(data, settings, 1 / size, hold, inductance)
    if by_size.fit.systematic or by_size.fit.spare < _LEAST_SPARE:
        return by_size
    parts = np.where(np.isnan(size), np.nan, by_size.fit.predicted)
    by_part = CircuitFit(data, settings, 1 / np.hypot(parts, 0.05 * size), hold, inductance)
    gain = _deviance(data, by_size, by_size) - _deviance(data, by_part, by_size)
    return by_part if gain > _CLEARLY_LIKELIER else by_size


def _deviance(data: Admittance, trial: CircuitFit, at: CircuitFit) -> float:
    """−2 ln of the restricted likelihood. The plain one favours weights that each bias's own parameters absorb."""
    log_f = np.log(data.frequency / at.f_o)
    shunt = np.exp(at.fit.values["alpha"][:, None] * log_f)
    columns = [1j * data.frequency / at.f_o, shunt, shunt * log_f][: 3 if at.free_alpha else 2]
    slopes = np.stack([(1 - at.fit.values["r_s"] * data.y) ** 2 * column for column in columns], axis=-1)
    jacobian = np.nan_to_num(np.hstack([slopes.real, slopes.imag]) * trial.weights[..., None])
    absorbed = np.linalg.slogdet(jacobian.transpose(0, 2, 1) @ jacobian)[1].sum()
    return float(at.fit.spare * np.log(trial.fit.cost) - 2 * np.nansum(np.log(trial.weights)) + absorbed)


def with_two_frequencies(data: Admittance) -> Admittance:
    """Only the biases at which the circuit can be fitted."""
    kept = np.isfinite(data.y).sum(axis=1) >= 2
    if not kept.any():
        raise finfit.Rejected("No bias was measured at two frequencies; sweep the same range at each of them.")
    return replace(data, v_g=data.v_g[kept], y=data.y[kept])


def _mean_capacitance(data: Admittance, r_s: float) -> tuple[Array, float]:
    """C at each bias, and how far the frequencies disagree about it."""
    c = data.capacitance(r_s)
    weights = (data.omega * np.abs(data.y) / np.abs(data.without_series(r_s)) ** 2) ** 2
    mean = np.nansum(weights * c, axis=1) / np.nansum(weights, axis=1)
    return mean, float(np.nansum(weights * (c - mean[:, None]) ** 2))


def _least_dispersion(data: Admittance) -> float:
    """The R_S that makes C the same at all frequencies, which needs no model of R_P."""
    ceiling = max(float(np.quantile(np.nanmin((1 / data.y).real, axis=1), 0.1)), 0.0)
    trials = ceiling * np.linspace(0.02, 1, 50)
    return float(min(trials, key=lambda r_s: _mean_capacitance(data, r_s)[1]))


def _likely_inductance(data: Admittance) -> float:
    """The one that leaves C least dependent on frequency. Near resonance a search from zero would not find it."""

    def dispersion(inductance: float) -> float:
        behind = data.behind(0.0, inductance)
        c = behind.capacitance(_least_dispersion(behind))
        return float(np.nanmedian(np.nanstd(c, axis=1) / np.nanmean(np.abs(c), axis=1)))

    scale = 1 / (np.nanmax(np.abs(data.y[:, -1])) * data.omega[-1])
    return float(min(scale * np.append(0, np.geomspace(0.03, 3, 20)), key=dispersion))


def _starts(data: Admittance, r_s: float, alpha: finfit.Parameter, f_o: float) -> dict[str, Array]:
    """A weighted line through ln G against ln f."""
    inner = data.without_series(r_s)
    g = np.maximum(inner.real, 1e-4 * np.abs(inner))
    weights = np.nan_to_num((g * np.abs(data.y) / np.abs(inner) ** 2) ** 2)
    weights /= weights.sum(axis=1, keepdims=True)
    x, y = np.log(data.frequency / f_o), np.nan_to_num(np.log(g))
    x_mean, y_mean = (weights * x).sum(axis=1), (weights * y).sum(axis=1)
    centred = x - x_mean[:, None]
    slope = np.nan_to_num((weights * centred * y).sum(axis=1) / (weights * centred**2).sum(axis=1))
    slope = np.clip(np.clip(slope, 0, 2), alpha.min, alpha.max) if alpha.vary else np.full(len(g), alpha.value)
    c = np.abs(_mean_capacitance(data, r_s)[0])
    return {"c": c, "r_po": np.exp(slope * x_mean - y_mean), "alpha": slope}
