"""Eq. 1 and 2 of Yang and Chi, Appl. Sci. 12, 462 (2022)."""

from typing import Any

import finfit
from finfit import Array
from finfit_plugins.square_law.biases import Biases
from finfit_plugins.square_law.optimum import best_parameters


def drain_current(v_g: Array, v_d: Array, v_th: float, k_n: float, lambda_: float) -> Array:
    return Biases(v_g, v_d).current(v_th, k_n, lambda_)


def early_voltage(lambda_: float) -> float | None:
    return 1 / abs(lambda_) if lambda_ else None


EARLY_VOLTAGE = finfit.Quantity("early_voltage", "V", "Early voltage V_A", about="1/|λ|.")


class SquareLaw(finfit.Model):
    """The long-channel drain current above threshold, with channel-length modulation."""

    name = "square_law"
    title = "Square law"
    equation = (
        r"I_D = k_N\left[(V_G - V_{th})V - \tfrac{V^2}{2}\right](1 + \lambda V_D),"
        r"\quad V = \min(V_D,\ V_G - V_{th})"
    )
    inputs = ("v_g", "v_d")
    output = "i_d"
    parameters = (
        finfit.Parameter(
            "v_th", "V", "Threshold V_th", default=0.4, typical=0.5, signed=True, about="Where the channel opens."
        ),
        finfit.Parameter("k_n", "A/V^2", "Gain k_N", default=1e-4, min=0, log=True, about="μ·C_ox·W_eff/L."),
        finfit.Parameter("lambda_", "1/V", "Modulation λ", default=0.1, typical=0.5, about="The slope in saturation."),
    )
    derived = (EARLY_VOLTAGE,)
    sweep = {"v_d": "0:1.2:0.02", "v_g": "0.6,0.8,1.0,1.2"}

    evaluate = staticmethod(drain_current)

    def guess(self, v_g: Array, v_d: Array, i_d: Array) -> dict[str, float]:
        return best_parameters(Biases(v_g, v_d), i_d)

    def derive(self, lambda_: float) -> dict[str, Any]:
        return {"early_voltage": early_voltage(lambda_)}
