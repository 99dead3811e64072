"""Thresholds, swing, DIBL and the on and off currents of one device."""

from collections.abc import Iterator, Sequence

import finfit
from finfit import Finding, Settings, Sweep
from finfit_plugins.shared import constants
from finfit_plugins.shared.samples import PLANAR_LOT
from finfit_plugins.shared.transistor import behaviour
from finfit_plugins.shared.transistor.definitions import DEFINITIONS, OUTPUTS
from finfit_plugins.shared.transistor.transfer_curves import driven_curves
from finfit_plugins.transfer.doubts import doubts
from finfit_plugins.transfer.figures import Figures
from finfit_plugins.transfer.plots import transfer_plots


class Transfer(finfit.Extractor):
    """Seven thresholds side by side, with swing, DIBL, on and off currents, mobilities, R_on and hysteresis.

    They are read off the transfer curves, above a floor of noise and leakage that is found from the data.
    A figure that the sweeps do not reach is left empty, with the reason.
    """

    name = "transfer"
    title = "Transfer figures"
    equation = (
        r"V_{th,gm} = V_G - \frac{I_D}{g_{m,\max}} - \frac{V_D}{2},\quad"
        r" I_D(V_{th,cc}) = I_0\frac{W_\text{eff}}{L},\quad S = \frac{\Delta V_G}{\Delta\log_{10} I_D}"
    )
    settings = (*DEFINITIONS, constants.EOT, constants.EPS_OX)
    outputs = tuple(OUTPUTS.values())
    sample = PLANAR_LOT
    headlines = ("v_th_gm", "swing", "dibl", "i_on_per_width", "i_off_per_width")
    leads = 80

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        curves = driven_curves(sweeps)
        if not curves:
            if any(sweep["v_d"].max() < 0 for sweep in behaviour.transfer_curves(sweeps)):
                raise finfit.NotApplicable("V_D has the wrong sign for the device's polarity; check polarity and v_s")
            raise behaviour.missing_curves(sweeps, "curves of I_D against V_G at a fixed V_D")
        if not settings["v_dd"]:
            return curves
        # Output curves may hold I_on and I_off, but make no result of their own.
        groups = finfit.group_sweeps([*curves, *behaviour.output_curves(sweeps)], *self.separate_by)
        return [sweep for group in groups if group[0].swept == "v_g" for sweep in group]

    def extract(self, sweeps: Sequence[Sweep], settings: Settings) -> Iterator[Finding]:
        curves = driven_curves(sweeps)
        if fault := behaviour.not_a_transistor(curves):
            raise finfit.Rejected(fault)
        figures = Figures(sweeps, settings)
        values = figures.values()
        yield Finding(
            values,
            flags=[*behaviour.gate_leak_flags(curves), *doubts(figures, values)],
            plots=lambda: transfer_plots(figures, values),
        )
