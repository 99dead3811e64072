"""The transfer curve of a device with trapped charge."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import finfit
from finfit import Array, Flag, Quantity
from finfit_plugins.aging.common import declarations as shared
from finfit_plugins.aging.common.current import drain_current, squares, threshold_shifts
from finfit_plugins.shared.transistor.trap_stack import is_fin, trap_stack

LOG_CURRENT = replace(finfit.quantity("i_d"), log=True)
SHIFTS = (
    shared.DELTA_V_TH,
    Quantity("delta_v_ox", "V", "ΔV_th from N_ox", signed=True, about="−q·N_ox/C_ox."),
    Quantity("delta_v_it", "V", "ΔV_th from D_it", signed=True, about="The rest of ΔV_th."),
)
V_TH = Quantity("v_th", "V", "Threshold V_th", signed=True, about="Where g_m/I_D falls fastest, at small V_D.")
_PSI_S = Quantity("psi_s", "V", "Surface potential ψ_s, from midgap", signed=True)
_PHI_NT = Quantity("phi_nt", "V", "Gate correction φ_nt", signed=True)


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
        shared.MOBILITY,
        replace(shared.MOBILITY_LOSS, vary=False),
        *(replace(p, vary=False) for p in (shared.WORK_FUNCTION, shared.D_IT_FRESH, shared.THETA)),
    )
    settings = (*shared.DEVICE_SETTINGS, *shared.SPICE_SETTINGS)
    derived = (V_TH, *SHIFTS)
    sweep = {"v_g": "-0.1:1.2:0.01", "v_d": "0.05"}

    def evaluate(self, v_g: Array, v_d: Array, **values: Any) -> Array:
        return drain_current(trap_stack(values), v_g, v_d, values, squares(values) or 1.0)

    def derive(self, **values: Any) -> dict[str, float]:
        stack = trap_stack(values)
        return {"v_th": stack.threshold(), **threshold_shifts(stack)}

    def check(self, **values: Any) -> Iterator[Flag]:
        if is_fin(values) and values["width"] < 5e-9:
            text = "The fin is under 5 nm thick, where quantum confinement, which the model lacks, moves the threshold."
            yield Flag.warning("quantum_confinement", text, "v_th")
        if is_fin(values) and values["length"] < 2 * values["width"]:
            text = "The gate is shorter than twice the fin's width, and the model has no short-channel effects."
            yield Flag.warning("short_channel", text)
        if values["d_it"] + values["d_it_fresh"] < 0:
            text = "The trap density is negative, so the swing is steeper than the thermal limit."
            yield Flag.warning("negative_traps", text)

    def views(self, **values: Any) -> Iterator[finfit.Plot]:
        aged = trap_stack(values)
        fresh = replace(aged, n_ox=0.0, d_it=0.0)
        v_g, axis = fresh.threshold() + np.linspace(-1.5, 1, 126), finfit.quantity("v_g")
        both = {"fresh": fresh, "with trapped charge": aged}
        potentials = [finfit.Trace(v_g, stack.surface_potential(v_g), name, "fit") for name, stack in both.items()]
        yield finfit.Plot("Surface potential", axis, _PSI_S, potentials)
        yield finfit.Plot("Gate correction", axis, _PHI_NT, [finfit.Trace(v_g, aged.trap_potential(v_g), "", "fit")])
