"""What a meter reads on a leaky capacitor: eq. 5 and 6 of Baek et al."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import finfit
from finfit import Array
from finfit_plugins.shared.capacitor.leaky_circuit import ALPHA, INDUCTANCE, R_PO, R_S, C, admittance


class LeakyCapacitor(finfit.Model):
    """The parallel capacitance that a meter reads at each frequency, on a leaky oxide behind a series resistance."""

    name = "leaky_cv"
    title = "Leaky-oxide C-V"
    equation = (
        r"Z = R_S + j\omega L_S + \frac{1}{1/R_P + j\omega C},\quad "
        r"R_P = R_{Po}\left(\frac{1\,\mathrm{Hz}}{f}\right)^{\alpha}"
    )
    inputs = ("frequency",)
    output = finfit.Quantity("c_m", "F", "Measured capacitance C_m")
    # Without the conductance, the shunt cannot be fitted.
    parameters = (C, replace(R_PO, vary=False), replace(ALPHA, vary=False), R_S, replace(INDUCTANCE, vary=False))
    sweep = {"frequency": "1e4,2e4,3e4,5e4,7e4,1e5,1.5e5,2e5,3e5,4e5,5e5,7e5,1e6,2e6"}

    def evaluate(
        self, frequency: Array, c: float, r_po: float, alpha: float, r_s: float, inductance: float = 0.0
    ) -> Array:
        return admittance(frequency, c, r_po, alpha, r_s, inductance=inductance).imag / (2 * np.pi * frequency)

    def guess(self, c_m: Array) -> dict[str, float]:
        return {"c": float(c_m.max())}

    def views(self, c: float, r_po: float, alpha: float, r_s: float, inductance: float = 0.0) -> Iterator[finfit.Plot]:
        frequency = np.geomspace(1e3, 1e7, 81)
        y = admittance(frequency, c, r_po, alpha, r_s, inductance=inductance)
        loss = finfit.Quantity("dissipation", "", "Dissipation factor D", log=True)
        trace = finfit.Trace(frequency, y.real / y.imag, "D", "fit")
        yield finfit.Plot("Dissipation against frequency", finfit.quantity("frequency"), loss, [trace])
