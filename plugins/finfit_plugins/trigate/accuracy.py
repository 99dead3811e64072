"""How far the model's figures lie from those of a fin with real dielectrics, through which fields fringe.

The sizes are 1σ, from 3-D finite-volume solves of 161 fins; the benchmark tests them on others.
"""

import math
from collections.abc import Mapping
from typing import Any

from finfit_plugins.shared.constants import CHARGE
from finfit_plugins.trigate.figures import figures_of
from finfit_plugins.trigate.fin import Fin

_USUAL_BIASES = {"v_d_lin": 0.05, "v_d_sat": 1.0}


def model_errors(fin: Fin, values: Mapping[str, Any]) -> dict[str, float]:
    """By figure, in its own unit; NaN where the gate has no control."""
    if values["form"] == "paper":
        exact = {**values, "form": "exact"}
        own, better = figures_of(fin, values), figures_of(Fin.of(exact), exact)
        errors = model_errors(Fin.of(exact), exact)
        return {name: math.hypot(e, getattr(own, name) - getattr(better, name)) for name, e in errors.items()}
    usual, shape = figures_of(fin, {**values, **_USUAL_BIASES}), fin.geometry
    thickness, dibl = values["t_dielectric"], abs(usual.dibl)
    # Source and drain reach along a thick high-k dielectric, and under a flat fin through the buried oxide.
    along = math.sqrt(values["k_dielectric"] / values["eps_si"] * dibl) * thickness / shape.length
    flat = shape.width / shape.height
    # In mV. The side gates also reach a doped fin around its corners, and most of all through a thick top.
    depletion = 1e3 * CHARGE * fin.doping * shape.width * shape.height / fin.capacitance
    corners = depletion * thickness / fin.total_width * math.hypot(1.5, 4 * max(1 - shape.side / shape.top, 0.0))
    excess = usual.swing - 1e3 * math.log(10) * fin.v_t

    def v_th(v_d: float) -> float:
        return 1e-3 * math.hypot(1.0, (3.6 + 8 * v_d) * along, (0.015 + 0.04 * v_d) * dibl * flat, corners)

    def swing(v_d: float) -> float:
        return math.hypot(0.03, (1.15 + 0.3 * v_d) * along, (0.043 + 0.02 * v_d) * excess * flat)

    low, high = values["v_d_lin"], values["v_d_sat"]
    return {
        "v_th": v_th(low),
        "v_th_sat": v_th(high),
        "swing": swing(low),
        "swing_sat": swing(high),
        "dibl": math.hypot(0.2, 7 * along, 0.035 * dibl * flat),
    }
