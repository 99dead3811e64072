"""A gate stack with oxide charge and interface traps, after Janković, Young and Marjanović.

    V_G − V − φ_mi + φ_nt = ψ_s + Q(ψ_s)/C_ox,    φ_nt = (q/C_ox)(N_ox − D_it·ψ_s)

ψ_s counts from midgap and from the channel's quasi-Fermi level V, which the traps follow. Voltages are those
of an n device or a p device's mirror image, but N_ox is positive charge and the work function is the real one.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from finfit import Array
from finfit_plugins.shared.constants import CHARGE, PER_CM2, intrinsic_density, oxide_capacitance, thermal_voltage
from finfit_plugins.shared.silicon_body import SiliconBody, silicon_body

MIDGAP_WORK_FUNCTION = 4.61


@dataclass(frozen=True)
class TrapStack:
    """`sign` is −1 for a p device. `n_ox` and `d_it` are increases over the fresh device, per interface."""

    body: SiliconBody
    c_ox: float
    v_t: float
    sign: int
    work_function: float = MIDGAP_WORK_FUNCTION
    d_it_fresh: float = 0.0
    n_ox: float = 0.0
    d_it: float = 0.0

    @property
    def volts_per_charge(self) -> float:
        """q/C_ox, for densities per cm²."""
        return CHARGE * PER_CM2 / self.c_ox

    @property
    def stretch(self) -> float:
        """The gate voltage that one volt of ψ_s takes, apart from the body's own charge."""
        return max(1 + self.volts_per_charge * (self.d_it_fresh + self.d_it), 0.05)

    @property
    def offset(self) -> float:
        return self.sign * (self.work_function - MIDGAP_WORK_FUNCTION - self.volts_per_charge * self.n_ox)

    def gate_voltages(self) -> Array:
        """For each row of the body's table."""
        return self.offset + self.stretch * self.body.potential + self.body.charge / self.c_ox

    def surface_potential(self, v_g: Any) -> Array:
        """At the source."""
        return np.interp(v_g, self.gate_voltages(), self.body.potential)

    def trap_potential(self, v_g: Any) -> Array:
        """φ_nt at the source."""
        return self.volts_per_charge * (self.sign * self.n_ox - self.d_it * self.surface_potential(v_g))

    def depletion_ratio(self) -> float:
        """C_dep/C_ox just below threshold; zero in a fully depleted fin."""
        body = self.body
        row = int(np.clip(np.searchsorted(body.log_electrons, np.log(0.01 * self.c_ox * self.v_t)), 1, None))
        pair = slice(row - 1, row + 1)
        fixed = body.charge[pair] - np.exp(body.log_electrons[pair])
        return max(float(np.diff(fixed)[0] / np.diff(body.potential[pair])[0]) / self.c_ox, 0.0)

    def sheet_current(self, v_g: Any, v_d: Any, theta: float = 0.0) -> Array:
        """I_D over μ·W/L: Pao and Sah's ∫Q_n dV. The body effect along the channel is taken as linear."""
        body, gate, body_factor = self.body, self.gate_voltages(), 1 + self.depletion_ratio()
        v_gs = v_g - np.minimum(v_d, 0)
        ends = np.interp(np.broadcast_arrays(v_gs, v_gs - body_factor * np.abs(v_d)), gate, body.potential)
        electrons, by_potential, by_charge = (
            np.exp(np.interp(ends, body.potential, column))
            for column in (body.log_electrons, body.log_by_potential, body.log_by_charge)
        )
        source, drain = self.stretch * by_potential + by_charge / self.c_ox
        slowing = np.maximum(1 + theta * electrons.mean(axis=0) / self.c_ox, 0.05)
        return np.sign(v_d) * (source - drain) / (body_factor * slowing)

    def threshold(self) -> float:
        """Where g_m/I_D falls fastest, at a small drain bias."""
        level = self.body.log_electrons - np.log(self.c_ox * self.v_t)
        near = (level > -4) & (level < 3 + np.log(self.stretch + self.depletion_ratio()))
        gate = self.gate_voltages()[near]
        fall = -np.gradient(np.gradient(level[near], gate), gate)
        # A centre of weight moves smoothly with the traps, where the highest row would jump.
        weight = np.maximum(fall - 0.98 * fall.max(), 0) ** 2
        return float(gate @ weight / weight.sum())


def is_fin(facts: Mapping[str, Any]) -> bool:
    return facts["body"] == "fin" if facts.get("body") else any(map(facts.get, ("height", "fins", "gates")))


def usual_doping(facts: Mapping[str, Any]) -> float:
    return 1e15 if is_fin(facts) else 1e17


def body_depth(facts: Mapping[str, Any]) -> float | None:
    """From a gate to where the field ends; None in a bulk."""
    if not is_fin(facts):
        return None
    width, height = facts["width"], facts.get("height")
    # Three gates share the fin as two would share one with the same area per gated perimeter.
    return float(width * height / (2 * height + width) if height and facts.get("gates") != 2 else width / 2)


def trap_stack(facts: Mapping[str, Any]) -> TrapStack:
    """From a device's facts, the settings and the parameters, by name."""
    depth, temperature = body_depth(facts), facts["temperature"]
    return TrapStack(
        silicon_body(depth, facts["doping"], intrinsic_density(facts, temperature), temperature, facts["eps_si"]),
        oxide_capacitance(facts["eot"], facts["eps_ox"]),
        thermal_voltage(temperature),
        -1 if facts.get("polarity") == "p" else 1,
        **{
            name: facts[name] for name in ("work_function", "d_it_fresh", "n_ox", "d_it") if facts.get(name) is not None
        },
    )
