"""The place and bias at which the potential is read and the fin is cut open."""

import math
from collections.abc import Mapping
from typing import Any

from finfit import Setting, Value
from finfit_plugins.trigate.figures import NO_CONTROL, figures_of
from finfit_plugins.trigate.fin import Fin

_SIZES = {"probe_x": "width", "probe_y": "length", "probe_z": "height"}
SETTINGS = (
    Setting("probe_x", "m", "Probe x", min=0, max=1e-6, about="From a side wall. By default the centre."),
    Setting("probe_y", "m", "Probe y", min=0, max=1e-4, about="From the source. By default mid-length."),
    Setting("probe_z", "m", "Probe z", min=0, max=2e-6, about="From the buried oxide. By default mid-height."),
    Setting("probe_v_g", "V", "Probe V_G", signed=True, min=-50, max=50, about="For the potential. By default V_th."),
    Setting(
        "probe_v_d", "V", "Probe V_D", signed=True, min=-5, max=5, about="For the potential. By default the low one."
    ),
)


class Probe:
    """`fault` says why there is nothing to read, or is empty."""

    def __init__(self, fin: Fin, values: Mapping[str, Any]) -> None:
        self.fin = fin
        self._centred = all(values[name] is None for name in _SIZES)
        self.x, self.y, self.z = (values[s] / 2 if values[name] is None else values[name] for name, s in _SIZES.items())
        self.v_d = values["v_d_lin"] if values["probe_v_d"] is None else values["probe_v_d"]
        self.v_g, self.fault = values["probe_v_g"], ""
        if outside := [name for name, size in _SIZES.items() if (values[name] or 0) > values[size] * (1 + 1e-9)]:
            self.fault = f"{outside[0]} lies beyond the fin's {_SIZES[outside[0]]}"
        elif self.v_d < 0:
            self.fault = "probe_v_d has the wrong sign for this polarity"
        elif self.v_g is None:
            self.v_g = figures_of(fin, values).v_th
            if self.v_d not in (0, values["v_d_lin"]):
                self.v_g = figures_of(fin, {**values, "v_d_lin": self.v_d}).v_th
            self.fault = f"{NO_CONTROL}; set probe_v_g" if math.isnan(self.v_g) else ""
        else:
            v_d = max(self.v_d, 1e-3)
            if self.v_g > fin.gate_voltages([v_d], [fin.current_limit(v_d)])[0]:
                self.fault = "probe_v_g is above threshold, where electrons screen the gate and the model ends"

    def potential(self) -> Value | float:
        if self.fault:
            return Value(None, note=self.fault)
        if self._centred:
            return self.fin.superpose(self.fin.mesh.middle, self.v_g, self.v_d)[1, 0]
        return self.fin.potential(self.x, self.y, self.z, self.v_g, self.v_d).item()
