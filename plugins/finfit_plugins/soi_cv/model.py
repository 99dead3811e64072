"""The gate-to-channel capacitance of a wide SOI fin."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

import finfit
from finfit import Array
from finfit_plugins.shared import constants
from finfit_plugins.shared.capacitor.cv_curve import MIDGAP, WORK_FUNCTION
from finfit_plugins.soi_cv import declarations as declared
from finfit_plugins.soi_cv.film import Film, Stack
from finfit_plugins.soi_cv.plots import potential_plot

C3 = finfit.Parameter("c3", "F", declared.C3.label, default=1.5e-14, about=declared.C3.about)


def stack_of(values: Mapping[str, Any], temperature: float, sign: int = 1, substrate_sign: int = 1) -> Stack:
    """With `sign` −1, the n-channel mirror image of a p-channel device."""
    return Stack(
        values["eot"],
        values["height"],
        values["doping"],
        values["t_box"],
        sign * (values["work_function"] - MIDGAP),
        substrate_sign * values["substrate_doping"],
        sign * values["oxide_charge"],
        values["eps_si"],
        values["eps_ox"],
        constants.intrinsic_density(values, temperature),
        temperature,
        values.get("dark_space", 0.0),
    )


class SoiFilm(finfit.Model):
    """C_GDS of a wide SOI fin from Poisson's equation, with the floating body's holes too slow to follow the signal.

    A p device is predicted as the mirror image of the n device with these settings.
    """

    name = "soi_cv_fit"
    title = "SOI C-V, whole-curve fit"
    equation = (
        r"\varepsilon_{Si}\,\psi'' = q\,(n - p + N_{fin}),\quad "
        r"C_{GDS} = C_3 + WL \left.\frac{\partial Q_n}{\partial V_{GF}}\right|_{Q_p}"
    )
    inputs = ("v_g", "v_b", "temperature")
    output = "c"
    parameters = (declared.EOT, declared.HEIGHT, declared.DOPING, C3)
    settings = (
        finfit.Setting("area", "m^2", "Gate area", default=2e-10, min=1e-20, about="Of the top face, W·L."),
        replace(declared.T_BOX, default=145e-9),
        replace(WORK_FUNCTION, default=4.7),
        declared.SUBSTRATE_DOPING,
        declared.OXIDE_CHARGE,
        *declared.MATERIALS,
    )
    sweep = {"v_g": "-1.5:2:0.05", "v_b": "0,11.5,20"}

    def evaluate(self, v_g: Array, v_b: Array, temperature: Any = constants.ROOM_TEMPERATURE, **values: Any) -> Array:
        stack = stack_of(values, float(np.mean(temperature)))
        return values["c3"] + values["area"] * Film(v_g, v_b).capacitance(stack)

    def views(self, **values: Any) -> Iterator[finfit.Plot]:
        yield potential_plot(stack_of(values, constants.ROOM_TEMPERATURE), 1, np.linspace(-1.5, 1.5, 7), 11.5)
