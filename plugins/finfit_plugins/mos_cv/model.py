"""The MOS capacitor as an equation."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import finfit
from finfit import Array, Parameter, Quantity, Setting
from finfit_plugins.mos_cv.physics import Capacitor
from finfit_plugins.shared import constants

EOT = Parameter("eot", "m", "Oxide thickness EOT", default=1e-8, min=1e-10, max=2e-5, log=True, about="From C_ox.")
DOPING = Parameter("doping", "cm^-3", "Doping N", default=1e17, min=1e11, max=1e21, log=True, about="Taken as uniform.")
V_FB = Parameter("v_fb", "V", "Flat band V_FB", default=-0.9, typical=1, signed=True, about="No band bending.")
D_IT_STRETCH = Parameter(
    "d_it_stretch",
    "cm^-2 eV^-1",
    "Stretch-out D_it",
    default=0.0,
    typical=1e11,
    about="The even density of traps that stretches the curve along the voltage axis.",
)
C_STRAY = Parameter(
    "c_stray", "F", "Stray capacitance", default=0.0, typical=1e-12, about="Side by side with the capacitor."
)


def _depth(name: str, label: str, about: str) -> Parameter:
    about = f"{about}, at a charge of 1e13 cm⁻²."
    return Parameter(name, "m", label, default=0.0, min=0, max=5e-8, typical=1e-9, vary=False, about=about)


LATER_TERMS = (
    _depth("gate_depletion_acc", "Gate depletion in accumulation", "The depth to which a silicon gate depletes"),
    _depth("gate_depletion_inv", "Gate depletion in inversion", "The depth to which a silicon gate depletes"),
    _depth("quantum_depth", "Quantum depth", "The semiconductor that quantisation adds to the oxide"),
    Parameter(
        "sag",
        "",
        "Sag in inversion",
        default=0.0,
        min=-1,
        max=20,
        typical=1,
        vary=False,
        about="At 0 the inversion layer screens the substrate. At 1 depletion deepens with the surface potential.",
    ),
    Parameter(
        "generation",
        "",
        "Generation in deep depletion",
        default=0.0,
        min=-0.5,
        max=100,
        typical=1,
        vary=False,
        about="The bias that goes into an inversion layer, for each volt that deepens the depletion.",
    ),
)
PARAMETERS = (EOT, DOPING, V_FB, D_IT_STRETCH, C_STRAY, *LATER_TERMS)
MATERIALS = (constants.EPS_SI, constants.EPS_OX, constants.N_I)

C_OX = Quantity("c_ox", "F", "Oxide capacitance C_ox", about="What C tends to in infinite accumulation.")
C_MIN = Quantity("c_min", "F", "Least capacitance C_min", about="The lowest point of the curve.")
V_TH = Quantity("v_th", "V", "Threshold V_th", signed=True, about="Where inversion sets in.")
WIDTH = Quantity("depletion_width", "m", "Depletion width W_max", about="At a band bending of 2φ_F.")
SURFACE_POTENTIAL = Quantity("surface_potential", "V", "Surface potential ψ_s", signed=True)


def capacitor_of(settings: Mapping[str, Any], temperature: float, sign: int, response: str) -> Capacitor:
    v_t, n_i = constants.thermal_voltage(temperature), constants.intrinsic_density(settings, temperature)
    return Capacitor(sign, response, v_t, n_i, settings["eps_si"], settings["eps_ox"])


def _described(values: Mapping[str, Any]) -> Capacitor:
    temperature = float(np.mean(values.get("temperature", constants.ROOM_TEMPERATURE)))
    return capacitor_of(values, temperature, 1 if values["substrate"] == "p" else -1, values["response"])


class MosCapacitor(finfit.Model):
    """The C-V curve of a MOS capacitor from its exact charge, at high or low frequency or in deep depletion.

    Interface traps, a stray capacitance, gate depletion and quantum depth are all zero unless they are set.
    """

    name = "mos_cv"
    title = "MOS capacitor C-V"
    equation = (
        r"V_G = V_{FB} + \psi_s + \frac{Q_s(\psi_s) + qD_{it}\psi_s}{C_{ox}},\quad "
        r"C = C_{stray} + \left(\frac{1}{C_{ox}} + \frac{1}{C_s(\psi_s)}\right)^{-1}"
    )
    inputs = ("v_g", "temperature")
    output = "c"
    parameters = PARAMETERS
    settings = (
        Setting("area", "m^2", "Gate area", default=1e-8, min=1e-20),
        Setting("substrate", label="Substrate type", default="p", choices=("p", "n")),
        Setting(
            "response",
            label="Response",
            default="high",
            choices=("high", "low", "deep", "transistor"),
            about="High or low frequency, deep depletion, or a transistor's gate, whose source feeds the channel.",
        ),
        *MATERIALS,
    )
    derived = (C_OX, V_TH, WIDTH)
    sweep = {"v_g": "-4:3:0.05"}

    def evaluate(self, v_g: Array, temperature: Any = constants.ROOM_TEMPERATURE, **values: Any) -> Array:
        return _described({**values, "temperature": temperature}).capacitance(v_g, values)

    def derive(self, **values: Any) -> dict[str, float]:
        capacitor = _described(values)
        return {
            "c_ox": capacitor.c_ox(values),
            "v_th": capacitor.threshold(values),
            "depletion_width": capacitor.depletion_width(values["doping"]),
        }

    def views(self, **values: Any) -> Iterator[finfit.Plot]:
        capacitor, axis = _described(values), finfit.quantity("v_g")
        ends = values["v_fb"] - 3 * capacitor.sign, capacitor.threshold(values) + 2 * capacitor.sign
        v_g = np.linspace(min(ends), max(ends), 201)
        traces = [
            finfit.Trace(v_g, _described({**values, "response": response}).capacitance(v_g, values), name, "fit")
            for response, name in (("low", "low frequency"), ("high", "high frequency"), ("deep", "deep depletion"))
        ]
        yield finfit.Plot("The three responses", axis, finfit.quantity("c"), traces)
        potential = capacitor.sign * capacitor.v_t * capacitor.bending(v_g, values)
        yield finfit.Plot("Surface potential", axis, SURFACE_POTENTIAL, [finfit.Trace(v_g, potential, "ψ_s", "fit")])
