"""The tri-gate fin as a Model."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import finfit
from finfit import Array, Flag, Quantity, Setting, Value
from finfit_plugins.trigate import declarations, probe
from finfit_plugins.trigate.accuracy import model_errors
from finfit_plugins.trigate.figures import current_figures, range_flags, surface_thresholds
from finfit_plugins.trigate.fin import Fin
from finfit_plugins.trigate.presets import PRESETS
from finfit_plugins.trigate.views import cuts


class Trigate(finfit.Model):
    """The 3-D potential of a fully depleted fin, and from it threshold, swing and DIBL against the fin's size.
    The current holds below threshold only. Above it the curve is held flat, and that level is no prediction.
    """

    name = "trigate"
    title = "Tri-gate 3-D Poisson model"
    equation = declarations.EQUATION
    inputs = ("v_g", "v_d")
    output = declarations.CURRENT
    parameters = declarations.PARAMETERS
    settings = (
        Setting("polarity", label="Polarity", default="n", choices=("n", "p"), about="A p device keeps its signs."),
        *declarations.STRUCTURE,
        Setting(
            "v_b", "V", "Substrate voltage V_B", default=0.0, min=-100, max=100, signed=True, about="The back gate."
        ),
        *declarations.DEFINITIONS,
        *probe.SETTINGS,
        Setting("target_swing", "mV/dec", "Target swing", default=70.0, min=1, about="For the feature-size study."),
    )
    derived = (
        *declarations.FIGURES,
        Quantity("v_th_side", "V", "Side V_th by 2φ_B", signed=True, about="Mid-wall. It suits heavily doped fins."),
        Quantity("v_th_top", "V", "Top V_th by 2φ_B", signed=True, about="Mid-top. It suits heavily doped fins."),
        declarations.POTENTIAL,
    )
    sweep = {"v_g": "-0.2:0.45:0.01", "v_d": "0.05,1"}
    presets = PRESETS

    def evaluate(self, v_g: Array, v_d: Array, **values: Any) -> Array:
        fin = Fin.of(values)
        v_g, v_d = np.broadcast_arrays(v_g, v_d)
        current = np.empty(v_g.shape)
        for level in np.unique(v_d).tolist():
            current[v_d == level] = fin.current(v_g[v_d == level], level)
        return current

    def guess(self, v_g: Array, v_d: Array, i_d: Array, **values: Any) -> dict[str, float]:
        fin = Fin.of(values)
        if i_d.max() > 1.5 * fin.current_limit(1.0):
            raise finfit.Rejected("The curves run above threshold, where this model ends; use trigate_fit.")
        usable = np.flatnonzero((i_d > 0) & (v_d > 0))
        if not len(usable):
            return {}
        point = usable[np.argsort(i_d[usable])[len(usable) // 4]]
        shift = v_g[point] - fin.gate_voltages([v_d[point]], [i_d[point]])[0]
        return {"work_function": values["work_function"] + _sign(values) * shift}

    def derive(self, **values: Any) -> dict[str, Any]:
        fin = Fin.of(values)
        errors = model_errors(fin, values)
        return {
            **{
                name: figure if isinstance(figure, Value) else Value(figure, budget={"model": errors[name]})
                for name, figure in current_figures(fin, values).items()
            },
            **surface_thresholds(fin, values["v_d_lin"]),
            "potential": probe.Probe(fin, values).potential(),
        }

    def check(self, v_g: Array | None = None, v_d: Array | None = None, **values: Any) -> Iterator[Flag]:
        fin = Fin.of(values)
        yield from range_flags(fin, values)
        if v_g is None or v_d is None:
            return
        for level in np.unique(v_d[v_d > 0]).tolist():
            if fin.current(v_g[v_d == level].max(keepdims=True), level)[0] > 0.999 * fin.current_limit(level):
                text = "The curve goes past threshold, where its current is held flat and is no prediction."
                yield Flag.warning("past_threshold", text, "i_d")
                return

    def views(self, **values: Any) -> list[finfit.Plot]:
        chosen = probe.Probe(Fin.of(values), values)
        return [] if chosen.fault else list(cuts(chosen, _sign(values)))


def _sign(values: dict[str, Any]) -> int:
    return -1 if values["polarity"] == "p" else 1
