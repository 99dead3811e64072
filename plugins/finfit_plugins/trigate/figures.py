"""Threshold, swing and DIBL of a fin, and where the model stops holding."""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

import finfit
from finfit import Flag, Value
from finfit_plugins.shared.constants import CHARGE, PER_CM3
from finfit_plugins.trigate.fin import Fin

NO_CONTROL = "no gate voltage gives the threshold current"
# As shares of the threshold current.
SWING_FROM, SWING_TO = 0.01, 0.1
LEAST_DIBL_SPAN = 0.1
_THRESHOLDS = ("v_th", "v_th_sat", "work_function")
_THINNEST_CLASSICAL = 10e-9
_LEAST_DOPING_FOR_2_PHI = 1e16 * PER_CM3
# The gate voltage that the neglected holes may be worth.
_HOLE_VOLTS = 1e-3
# In times the thermal limit: the gate then has less than a third of the say in the barrier.
_PUNCHED_SWING = 3.0


class Figures(NamedTuple):
    """NaN where the gate has no control. `off` is V_G at the foot of the swing's window, at each drain voltage."""

    v_th: float
    v_th_sat: float
    swing: float
    swing_sat: float
    dibl: float
    off: tuple[float, float]


def figures_of(fin: Fin, values: Mapping[str, Any]) -> Figures:
    return _figures(fin, values["i_cc_per_square"] * fin.squares, values["v_d_lin"], values["v_d_sat"])


@lru_cache(maxsize=4096)
def _figures(fin: Fin, criterion: float, v_d_lin: float, v_d_sat: float) -> Figures:
    currents = [criterion, SWING_TO * criterion, SWING_FROM * criterion]
    v_th, top, foot, v_th_sat, top_sat, foot_sat = fin.gate_voltages(
        [v_d_lin] * 3 + [v_d_sat] * 3, currents * 2
    ).tolist()
    span = v_d_sat - v_d_lin
    dibl = 1e3 * (v_th - v_th_sat) / span if span >= LEAST_DIBL_SPAN else math.nan
    return Figures(v_th, v_th_sat, 1e3 * (top - foot), 1e3 * (top_sat - foot_sat), dibl, (foot, foot_sat))


def current_figures(fin: Fin, values: Mapping[str, Any]) -> dict[str, Value | float]:
    figures = figures_of(fin, values)
    found: dict[str, Value | float] = {
        name: Value(None, note=NO_CONTROL) if math.isnan(number := getattr(figures, name)) else number
        for name in ("v_th", "v_th_sat", "swing", "swing_sat", "dibl")
    }
    if values["v_d_sat"] - values["v_d_lin"] < LEAST_DIBL_SPAN:
        found["dibl"] = Value(None, note=f"v_d_sat must exceed v_d_lin by {LEAST_DIBL_SPAN} V")
    return found


def surface_thresholds(fin: Fin, v_d: float) -> dict[str, Value | float]:
    """Where the middle of a side wall, and of the top, is 2φ_B above the neutral body."""
    if fin.doping < _LEAST_DOPING_FOR_2_PHI:
        return dict.fromkeys(("v_th_side", "v_th_top"), Value(None, note="2φ_B means nothing in an undoped fin"))
    middle = fin.mesh.middle
    needed = fin.bulk - fin.superpose(middle, 0.0, v_d)
    side, top = (
        needed[place] / middle.gate[place] if middle.gate[place] > 1e-3 else Value(None, note="the gate has no hold")
        for place in ((0, 0), (1, 1))
    )
    return {"v_th_side": side, "v_th_top": top if fin.gates == 3 else Value(None, note="there is no top gate")}


def undepleted(fin: Fin, values: Mapping[str, Any]) -> bool:
    return _holes(fin, figures_of(fin, values).off[0], values["v_d_lin"]) == "core"


def punches_through(fin: Fin, values: Mapping[str, Any]) -> bool:
    """Whether the gate has little say in saturation, or must pile holes up at the walls to turn the fin off."""
    figures = figures_of(fin, values)
    steep = figures.swing_sat < _PUNCHED_SWING * 1e3 * math.log(10) * fin.v_t
    return not steep or _holes(fin, figures.off[1], values["v_d_sat"]) == "walls"


def range_flags(fin: Fin, values: Mapping[str, Any]) -> Iterator[Flag]:
    if undepleted(fin, values):
        text = (
            "The fin is not fully depleted: its core stays neutral, so the figures do not hold; "
            "lower the doping or narrow the fin."
        )
        yield Flag.warning("not_depleted", text)
    if punches_through(fin, values):
        text = (
            "The fin punches through: the drain controls the barrier more than the gate, so the figures are "
            "rough at best; lengthen the channel or narrow the fin."
        )
        yield Flag.warning("punch_through", text)
    thinnest = min(fin.geometry.width, fin.geometry.height)
    if thinnest < _THINNEST_CLASSICAL * (1 - 1e-9):
        text = (
            f"The fin is only {finfit.format_number(thinnest, 'm')} thick: below 10 nm quantum confinement raises "
            "|V_th|, and this classical model leaves that out."
        )
        yield Flag.warning("quantum_confinement", text, *_THRESHOLDS, "v_th_side", "v_th_top", "i_d")
    if values["i_cc_per_square"] * fin.squares > fin.current_limit(values["v_d_lin"]):
        text = (
            "The threshold current lies above the subthreshold range at this mobility and dielectric, so |V_th| "
            "comes out too low; lower i_cc_per_square."
        )
        yield Flag.warning("criterion_above_subthreshold", text, *_THRESHOLDS, "dibl")


def _holes(fin: Fin, v_g: float, v_d: float) -> str:
    """Where the neglected holes gather, if there are enough to matter: in the `core`, or at the gated `walls`."""
    if math.isnan(v_g):
        return ""
    mesh = fin.mesh
    potential = fin.superpose(mesh.volume, v_g, v_d)
    section, point = np.unravel_index(potential.argmin(), potential.shape)
    charge = CHARGE * fin.n_i * np.exp(np.minimum(-potential[section] / fin.v_t, 500.0)) @ mesh.areas
    if charge < _HOLE_VOLTS * fin.capacitance:
        return ""
    return "core" if potential[section, point] < v_g - fin.gate_offset else "walls"
