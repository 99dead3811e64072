"""The curves with the points that were read off them, and the potential in the film."""

from collections.abc import Iterator, Mapping

import numpy as np

import finfit
from finfit import Array, Plot, Trace
from finfit_plugins.soi_cv.curves import Curves
from finfit_plugins.soi_cv.declarations import SYMBOLS
from finfit_plugins.soi_cv.film import Film, Stack
from finfit_plugins.soi_cv.landmarks import Landmark


def landmark_plots(curves: Curves, marks: Mapping[str, Landmark]) -> Iterator[Plot]:
    sign, c = curves.sign, finfit.Quantity("c", "F", "Capacitance C_GDS")
    for family, swept, other, gate, peak in (
        (curves.front, "v_g", "v_b", "front", "v_fb"),
        (curves.back, "v_b", "v_g", "back", "v_gb_inv"),
    ):
        if not family:
            continue
        traces = [
            Trace(sign * one.v, one.c, finfit.describe_conditions({other: sign * one.other + 0.0})) for one in family
        ]
        span = sign * np.array([min(one.v[0] for one in family), max(one.v[-1] for one in family)])
        for name, mark in marks.items():
            level = mark.found.value
            here = any(mark.curve is one for one in family)
            if level is not None and name in ("c1", "c2", "c3") and (gate == "front" or name != "c1"):
                traces.append(Trace(span, [level, level], SYMBOLS[name], "guide"))
                traces += [Trace([sign * mark.v], [level], SYMBOLS[name], "marker")] if here else []
            elif level is not None and name == peak:
                curve = mark.curve or family[0]
                traces.append(Trace([sign * level], [np.interp(level, curve.v, curve.c)], SYMBOLS[name], "marker"))
        yield Plot(f"C_GDS against the {gate} gate", finfit.quantity(swept), c, traces)
        if (bend := marks[peak].bend) is not None:
            place = marks[peak].v
            traces = [
                Trace(sign * bend[0], bend[1], "smoothed", "fit"),
                Trace([sign * place], [np.interp(place, *bend)], SYMBOLS[peak], "marker"),
            ]
            axis = finfit.Quantity("bend", "F/V^2", "d²C/dV²")
            yield Plot(f"Second derivative against the {gate} gate", finfit.quantity(swept), axis, traces)


def potential_plot(stack: Stack, sign: int, v_g: Array, v_b: float) -> Plot:
    """`stack` is the n-channel image, and the voltages are the device's own."""
    depth, potentials = Film(sign * v_g, np.array([sign * v_b])).potential(stack)
    traces = [
        Trace(depth, sign * row, finfit.describe_conditions({"v_g": round(v, 2) + 0.0}), "fit")
        for v, row in zip(v_g.tolist(), potentials, strict=True)
    ]
    axes = finfit.Quantity("depth", "m", "Depth"), finfit.Quantity("potential", "V", "Potential ψ", signed=True)
    return Plot(f"Potential against depth, at V_GB = {v_b:.3g} V", *axes, traces)
