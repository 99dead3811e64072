"""The square law and its derivatives at a set of biases."""

from typing import Any

import numpy as np

from finfit import Array


class Biases:
    """`gate` and `reach` are V_GS and V_DS. Below V_D = 0 the drain is the source."""

    def __init__(self, v_g: Array, v_d: Array) -> None:
        self.v_g = v_g
        self.gate, self.reach, self.sign = v_g - np.minimum(v_d, 0), np.abs(v_d), np.copysign(1.0, v_d)
        self._last: tuple[Any, Any, tuple[Array, ...]] | None = None

    def current(self, v_th: float, k_n: float, lambda_: float) -> Array:
        *_, shape, modulation = self._terms(v_th, lambda_)
        return k_n * shape * modulation

    def derivatives(self, v_th: float, k_n: float, lambda_: float) -> dict[str, Array]:
        _, v_channel, shape, modulation = self._terms(v_th, lambda_)
        by_v_th = -k_n * v_channel * self.sign * modulation
        return {"v_th": by_v_th, "k_n": shape * modulation, "lambda_": k_n * shape * self.reach}

    def per_series_ohm(self, v_th: float, k_n: float, lambda_: float) -> Array:
        """The change in I_D for each ohm of series resistance, half of it at the source: −I_D·(g_ds + g_m/2)."""
        mean_overdrive, v_channel, shape, modulation = self._terms(v_th, lambda_)
        return -k_n * k_n * shape * modulation * mean_overdrive * (modulation + lambda_ * v_channel)

    def _terms(self, v_th: float, lambda_: float) -> tuple[Array, ...]:
        """A fit asks for all three at its optimum, so the last are kept."""
        if not (self._last and self._last[0] is v_th and self._last[1] is lambda_):
            overdrive = np.maximum(self.gate - v_th, 0)
            v_channel = np.minimum(self.reach, overdrive)
            mean_overdrive = overdrive - 0.5 * v_channel
            terms = mean_overdrive, v_channel, mean_overdrive * v_channel * self.sign, 1 + lambda_ * self.reach
            self._last = v_th, lambda_, terms
        return self._last[2]
