"""The resistance and inductance in series with a capacitor, from its admittance at several frequencies."""

from dataclasses import dataclass

import numpy as np

import finfit
from finfit import Array, Value
from finfit_plugins.shared.capacitor.admittance import Admittance

_CLEAR = 4.0
# An inductance that moves no admittance by this share does no harm.
_HARMLESS = 1e-3


@dataclass(frozen=True)
class Leads:
    r_s: Value
    inductance: Value


def fit_leads(data: Admittance, r_s: float | None = None, inductance: float | None = None) -> Leads:
    """Those that leave, at each bias, one capacitance with a plain leakage and a dielectric loss beside it.

    The inductance is zero unless the data clearly shows one.
    """
    y = data.y[np.isfinite(data.y).all(axis=1)]
    omega, size = data.omega, float(np.abs(y).max())
    losses = np.column_stack([np.ones(len(omega)), omega / omega[-1]][: min(len(omega) - 1, 2)])

    def left_over(values: dict[str, float]) -> Array:
        inner = 1 / (1 / y - values["r_s"] - 1j * omega * values["inductance"])
        weights = np.abs(y) / np.abs(inner) ** 2
        parts = [_unexplained(inner.real, losses, weights), _unexplained(inner.imag, omega[:, None], weights)]
        return 1 + np.concatenate(parts).ravel()

    def fitted(held: float | None) -> finfit.Fit:
        start = max(float(np.median((1 / y).real.min(axis=1))), 0.0) if r_s is None else r_s
        parameters = [
            finfit.Parameter("r_s", default=start, typical=0.1 / size, vary=r_s is None),
            finfit.Parameter("inductance", default=held or 0.0, typical=0.1 / size / omega[-1], vary=held is None),
        ]
        return finfit.least_squares(lambda values: left_over(dict(values)), np.ones(2 * y.size), parameters)

    fit = fitted(inductance)
    if inductance is None:
        found, plain = fit.estimates()["inductance"], fitted(0.0)
        harmful = float(found) * omega[-1] * size > _HARMLESS
        explains = not fit.systematic or fit.rms < 0.7 * plain.rms
        if not (harmful and explains and float(found) > _CLEAR * (found.stderr or np.inf)):
            fit = plain
    return Leads(**fit.estimates())


def _unexplained(measured: Array, basis: Array, weights: Array) -> Array:
    """What a weighted linear fit leaves of each row."""
    design, target = weights[..., None] * basis, (weights * measured)[..., None]
    orthonormal = np.linalg.qr(design)[0]
    return (target - orthonormal @ (orthonormal.transpose(0, 2, 1) @ target))[..., 0]
