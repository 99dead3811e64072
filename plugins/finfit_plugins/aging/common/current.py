"""The drain current and the threshold of a device with trapped charge."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import finfit
from finfit import Array
from finfit_plugins.shared.constants import PER_CM2
from finfit_plugins.shared.transistor.trap_stack import TrapStack, is_fin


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
