"""The auxiliary sub-circuit of Janković, Young and Marjanović: φ_nt in series with the gate of any transistor."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import finfit
from finfit_plugins.shared.constants import ROOM_TEMPERATURE
from finfit_plugins.shared.transistor.trap_stack import TrapStack, is_fin, trap_stack, usual_doping
from finfit_plugins.spice.part import Part, has_values, numbers_of
from finfit_plugins.spice.text import assignments, named_transistor

_PSI_TOLERANCE = 5e-5


def can_write_charges(result: finfit.Result) -> bool:
    return has_values(result, "n_ox", "d_it", "work_function")


def can_write_law(result: finfit.Result) -> bool:
    if not (has_values(result, "a", "n") and result.device.polarity):
        return False
    numbers = numbers_of(result)
    if "m" in numbers and not numbers.keys() & {"v_use", "v_stress"}:
        return False
    if result.conditions.get("quantity", "d_it") == "d_it":
        return "eot" in numbers and ("width" in numbers or not is_fin(numbers))
    return result.conditions["quantity"] == "delta_v_th"


def fixed_charges(result: finfit.Result, name: str) -> Part:
    numbers = numbers_of(result)
    parameters = {key: numbers[key] for key in ("n_ox", "d_it")}
    element = ["* n_ox is in cm^-2 and d_it in cm^-2 eV^-1.", *_solver(result, "{n_ox}", "{d_it}")]
    return _wrapped(result, name, parameters, element, {"fresh": "n_ox=0 d_it=0", "aged": ""})


def growing_charges(result: finfit.Result, name: str) -> Part:
    numbers = numbers_of(result)
    parameters = {"age": 0.0, "speed": 0.0, "duty": numbers["duty"]}
    if "m" in numbers:
        parameters["v_stress"] = abs(numbers.get("v_use", numbers.get("v_stress", 0.0)))
    element = [
        "* The stress has lasted age + speed * time seconds. Pulses count by their long-run mean.",
        ".func growth(lasted, share, k)"
        " {(lasted > 0) ? (pow(share, 2 * min(k, 0.5)) * pow(max(lasted, 1e-30), k)) : (0)}",
    ]
    if result.conditions.get("quantity") == "delta_v_th":
        element += [
            "* The law is one of the threshold, so the gate is only shifted.",
            f"Bgate gi g V = {-result.device.sign} * {_law(numbers, '')}",
        ]
    else:
        element += _solver(result, _law(numbers, "ox_") if numbers.get("ox_a") else "0", _law(numbers, ""))
    return _wrapped(result, name, parameters, element, {"fresh": "age=0", "ten_years": "age=3.15576e8"})


def _law(numbers: Mapping[str, Any], prefix: str) -> str:
    a, m, n = (numbers.get(prefix + key) for key in "amn")
    law = f"({a:.9g} * growth({{age}} + {{speed}} * time, {{duty}}, {n:.9g})"
    return law + (")" if m is None else f" * pow(abs({{v_stress}}), {m:.9g}))")


def _solver(result: finfit.Result, n_ox: str, d_it: str) -> list[str]:
    """The unknown is the gate voltage that the body alone would need: against it, ψ_s has no exponential to diverge."""
    numbers = numbers_of(result)
    temperature = numbers.get("temperature") or numbers.get("temperature_use") or ROOM_TEMPERATURE
    stack = trap_stack({"doping": usual_doping(numbers), **numbers, "temperature": temperature})
    stack = replace(stack, n_ox=0.0, d_it=0.0)
    rows = [f"{gate:.6f},{psi_s:.6f}" for gate, psi_s in _surface_potentials(stack)]
    sign, lower_end = stack.sign, "min" if stack.sign > 0 else "max"
    assumed = [] if "work_function" in numbers else ["* No curve gave the work function, so it is taken as midgap."]
    return [
        *assumed,
        f"* v(psi) is the surface potential at the source, from midgap, of the fitted body at {temperature:.5g} K.",
        f"Bphi phi 0 V = {stack.volts_per_charge:.9g} * ({n_ox} - {d_it} * v(psi))",
        f"Bdrive drive 0 V = {sign} * (v(g) - {lower_end}(v(s), v(d)) + v(phi))",
        f"Bpsi psi 0 V = {sign} * pwl(v(drive),",
        *("+ " + ", ".join(rows[k : k + 5]) + ("," if k + 5 < len(rows) else ")") for k in range(0, len(rows), 5)),
        "Egate gi g phi 0 1",
    ]


def _surface_potentials(stack: TrapStack) -> list[tuple[float, float]]:
    """The fewest rows of the fresh device's ψ_s(V_G) between which straight lines stay within the tolerance."""
    gate, psi_s = stack.gate_voltages(), stack.body.potential
    chosen = [0, len(gate) - 1]
    while (miss := np.abs(np.interp(gate, gate[chosen], psi_s[chosen]) - psi_s)).max() > _PSI_TOLERANCE:
        chosen = sorted([*chosen, int(miss.argmax())])
    return list(zip(gate[chosen], psi_s[chosen], strict=True))


def _wrapped(
    result: finfit.Result, name: str, parameters: Mapping[str, float], element: Sequence[str], cases: Mapping[str, str]
) -> Part:
    defaults, passed = assignments(parameters), " ".join(f"{key}={{{key}}}" for key in parameters)

    def around(subcircuit: str, transistor: str) -> list[str]:
        return [f".subckt {subcircuit} d g s b {defaults}", f"Xgate d g s gi {name}_gate {passed}", transistor, ".ends"]

    lines = [
        "* Drive g, and connect gi to the gate of any transistor. d and s are only sensed.",
        f".subckt {name}_gate d g s gi {defaults}",
        *element,
        "* This carries no current of the circuit. It spares the solver a zero pivot beside a compiled transistor.",
        "Rgate gi g 1e6",
        ".ends",
    ]
    if transistor := named_transistor(result.settings, "d gi s b"):
        lines += [
            "* The aged transistor. The deck that includes this file defines its model.",
            *around(name, transistor),
        ]
    bench = [
        "* For the test bench, the same around the BSIM4 that is built into ngspice.",
        f".model {name}_bsim4 {'pmos' if result.device.sign < 0 else 'nmos'} (level=54 version=4.8.1)",
        *around(f"{name}_demo", f"M1 d gi s b {name}_bsim4 w=1u l=1u"),
    ]
    return Part(lines, {f"{name}_{label}": f"{name}_demo {values}".strip() for label, values in cases.items()}, bench)
