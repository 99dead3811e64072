"""The model's declarations."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import finfit
from finfit import Array, Parameter
from finfit_plugins.ekv.equations import drain_current
from finfit_plugins.ekv.guess import start_values
from finfit_plugins.shared.constants import ROOM_TEMPERATURE, thermal_voltage

LOG_CURRENT = replace(finfit.quantity("i_d"), log=True)


class Ekv(finfit.Model):
    """A charge-based drain current that is continuous from weak to strong inversion and into saturation.

    It has a slope factor, DIBL, mobility reduction, velocity saturation and output conductance.
    """

    name = "ekv"
    title = "EKV, all regions"
    equation = (
        r"\begin{gathered}"
        r"I_D = I_\text{spec}\,\frac{(q_s - q_d)(q_s + q_d + 1)}"
        r"{1 + \theta V_q + \theta_2 V_q^2 + \lambda_c(q_s - q_d)}"
        r"\left[1 + c\ln\left(1 + \frac{V_D - V}{V_\text{sat}}\right)\right] \\"
        r"2q_s + \ln q_s = v_p,\quad 2q_d + \ln q_d = v_p - \frac{V}{U_T},\quad"
        r" v_p \approx \frac{V_G - V_{th} + \sigma V_D}{nU_T}"
        r"\end{gathered}"
    )
    inputs = ("v_g", "v_d")
    output = "i_d"
    parameters = (
        Parameter("v_th", "V", "Threshold V_th", default=0.4, typical=0.5, signed=True, about="At V_D = 0."),
        Parameter(
            "n", "", "Slope factor n", default=1.3, min=0.5, max=500, log=True, about="Swing over its thermal limit."
        ),
        Parameter(
            "n_ratio",
            "",
            "Slope factor ratio r",
            default=1.2,
            min=0.3,
            max=6,
            log=True,
            about="n in weak inversion over n in strong inversion.",
        ),
        Parameter(
            "i_spec",
            "A",
            "Specific current I_spec",
            default=1e-6,
            min=0,
            log=True,
            about="The current's scale in moderate inversion, about 2·n·μ·C_ox·U_T²·W_eff/L.",
        ),
        Parameter("dibl", "mV/V", "DIBL σ", default=30.0, typical=100, about="The fall of |V_th| per volt of |V_D|."),
        Parameter(
            "theta",
            "1/V",
            "Mobility reduction θ",
            default=0.4,
            min=0,
            typical=1,
            about="In proportion to the gate field; it includes series resistance.",
        ),
        Parameter(
            "theta_2",
            "1/V^2",
            "Mobility reduction θ_2",
            default=0.3,
            min=0,
            typical=1,
            about="With the square of the gate field.",
        ),
        Parameter(
            "lambda_c",
            "",
            "Velocity saturation λ_c",
            default=0.02,
            min=0,
            typical=0.1,
            about="2·μ·U_T/(v_sat·L); zero for a long channel.",
        ),
        Parameter(
            "clm",
            "",
            "Length modulation c",
            default=0.1,
            min=0,
            typical=0.3,
            about="The output conductance beyond DIBL: the current's rise per e-fold of V_D in saturation.",
        ),
        Parameter(
            "knee", "", "Knee sharpness m", default=4.0, min=1, max=12, log=True, about="Of the turn into saturation."
        ),
        Parameter(
            "temperature",
            "K",
            "Temperature T",
            default=ROOM_TEMPERATURE,
            min=1,
            max=1500,
            vary=False,
            about="Sets U_T = kT/q. A fit takes it from the data.",
        ),
    )
    derived = (finfit.Quantity("swing", "mV/dec", "Swing", about="n·U_T·ln 10, deep in weak inversion."),)
    sweep = {"v_d": "0:1.8:0.01", "v_g": "0.3,0.45,0.6,0.8,1.0,1.2,1.5,1.8"}

    evaluate = staticmethod(drain_current)

    def guess(self, v_g: Array, v_d: Array, i_d: Array, temperature: float) -> dict[str, float]:
        return start_values(v_g, v_d, i_d, temperature)

    def derive(self, n: float, temperature: float) -> dict[str, float]:
        return {"swing": 1e3 * math.log(10) * n * thermal_voltage(temperature)}

    def check(self, n: float) -> Iterator[finfit.Flag]:
        if n < 0.97:
            text = "The slope factor is below 1, which is steeper than the thermal limit; check the temperature."
            yield finfit.Flag.warning("below_thermal_limit", text, "n", "swing")

    def views(self, **values: float) -> Iterator[finfit.Plot]:
        v_g = values["v_th"] + np.linspace(-12, 24, 145) * values["n"] * thermal_voltage(values["temperature"])
        traces = [
            finfit.Trace(v_g, drain_current(v_g, np.array(v_d), **values), f"|V_D| = {v_d} V", "fit")
            for v_d in (0.05, 1.2)
        ]
        yield finfit.Plot("Transfer curves", finfit.quantity("v_g"), LOG_CURRENT, traces)
