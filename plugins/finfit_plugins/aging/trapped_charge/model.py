"""The transfer curve of a device with trapped charge."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

import finfit
from finfit import Array, Parameter, Quantity
from finfit_plugins.aging import declarations as shared
from finfit_plugins.shared.constants import PER_CM2
from finfit_plugins.shared.transistor.trap_stack import TrapStack, is_fin, trap_stack

LOG_CURRENT = replace(finfit.quantity("i_d"), log=True)
MOBILITY = Parameter(
    "mobility", "cm^2/Vs", "Mobility μ", default=200.0, min=0, log=True, about="Of the fresh device, at low field."
)
MOBILITY_LOSS = Parameter(
    "mobility_loss", "", "Mobility loss", default=0.0, max=0.999, typical=1, about="The share of μ lost to stress."
)
SHIFTS = (
    shared.DELTA_V_TH,
    Quantity("delta_v_ox", "V", "ΔV_th from N_ox", signed=True, about="−q·N_ox/C_ox."),
    Quantity("delta_v_it", "V", "ΔV_th from D_it", signed=True, about="The rest of ΔV_th."),
)
V_TH = Quantity("v_th", "V", "Threshold V_th", signed=True, about="Where g_m/I_D falls fastest, at small V_D.")
_PSI_S = Quantity("psi_s", "V", "Surface potential ψ_s, from midgap", signed=True)
_PHI_NT = Quantity("phi_nt", "V", "Gate correction φ_nt", signed=True)


def squares(facts: Mapping[str, Any]) -> float | None:
    """W_eff/L, if the sizes are known."""
    fin = is_fin(facts)
    sizes = ("width", "multiplier", *(("height", "fins", "gates") if fin else ()))
    width = finfit.Device().with_facts({name: facts.get(name) for name in sizes}).effective_width
    return width / facts["length"] if width and facts.get("length") and (facts.get("height") or not fin) else None


def drain_current(stack: TrapStack, v_g: Any, v_d: Any, values: Mapping[str, Any], squares: float) -> Array:
    gain = squares * values["mobility"] / PER_CM2 * (1 - values["mobility_loss"])
    return gain * stack.sheet_current(v_g, v_d, values["theta"])


def threshold_shifts(stack: TrapStack) -> dict[str, float]:
    whole = stack.threshold() - replace(stack, n_ox=0.0, d_it=0.0).threshold()
    oxide = -stack.sign * stack.volts_per_charge * stack.n_ox
    return {"delta_v_th": whole, "delta_v_ox": oxide, "delta_v_it": whole - oxide}


class TrappedCharge(finfit.Model):
    """The long-channel current of a double-gate fin or a planar device with oxide charge and interface traps.

    Oxide charge shifts the curve, and interface traps stretch it.
    """

    name = "trapped_charge"
    title = "Trapped charge"
    equation = (
        r"\begin{gathered}V_G - \phi_{ms} + \phi_{nt} = \psi_s + \frac{Q(\psi_s)}{C_{ox}},\qquad"
        r" I_D = \mu\frac{W}{L}\int_0^{V_D} Q_n\,dV \\"
        r"\phi_{nt} = \frac{q}{C_{ox}}\left[N_{ox} - D_{it}(\psi_s - \phi_b - V)\right]\end{gathered}"
    )
    inputs = ("v_g", "v_d")
    output = LOG_CURRENT
    parameters = (
        shared.N_OX,
        shared.D_IT,
        MOBILITY,
        *(replace(p, vary=False) for p in (MOBILITY_LOSS, shared.WORK_FUNCTION, shared.D_IT_FRESH, shared.THETA)),
    )
    settings = (*shared.DEVICE_SETTINGS, *shared.SPICE_SETTINGS)
    derived = (V_TH, *SHIFTS)
    sweep = {"v_g": "-0.1:1.2:0.01", "v_d": "0.05"}

    def evaluate(self, v_g: Array, v_d: Array, **values: Any) -> Array:
        return drain_current(trap_stack(values), v_g, v_d, values, squares(values) or 1.0)

    def derive(self, **values: Any) -> dict[str, float]:
        stack = trap_stack(values)
        return {"v_th": stack.threshold(), **threshold_shifts(stack)}

    def check(self, **values: Any) -> Iterator[str]:
        if is_fin(values) and values["width"] < 5e-9:
            yield "The fin is under 5 nm thick, where quantum confinement, which the model lacks, moves the threshold."
        if is_fin(values) and values["length"] < 2 * values["width"]:
            yield "The gate is shorter than twice the fin's width, and the model has no short-channel effects."
        if values["d_it"] + values["d_it_fresh"] < 0:
            yield "The trap density is negative, so the swing is steeper than the thermal limit."

    def views(self, **values: Any) -> Iterator[finfit.Plot]:
        aged = trap_stack(values)
        fresh = replace(aged, n_ox=0.0, d_it=0.0)
        v_g, axis = fresh.threshold() + np.linspace(-1.5, 1, 126), finfit.quantity("v_g")
        both = {"fresh": fresh, "with trapped charge": aged}
        potentials = [finfit.Trace(v_g, stack.surface_potential(v_g), name, "fit") for name, stack in both.items()]
        yield finfit.Plot("Surface potential", axis, _PSI_S, potentials)
        yield finfit.Plot("Gate correction", axis, _PHI_NT, [finfit.Trace(v_g, aged.trap_potential(v_g), "", "fit")])
