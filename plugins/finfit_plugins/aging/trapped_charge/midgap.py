"""The midgap method of McWhorter and Winokur, as a cross-check that uses only the subthreshold lines."""

from collections.abc import Mapping

import numpy as np

from finfit import Quantity, Value
from finfit_plugins.aging.common.stressed import Stressed
from finfit_plugins.shared.numerics.line import fit_line

OUTPUTS = (
    Quantity("n_ox_midgap", "cm^-2", "N_ox by the midgap method", about="From the shift at the midgap current."),
    Quantity("d_it_midgap", "cm^-2 eV^-1", "D_it by the midgap method", about="From the stretch below threshold."),
)


def midgap_values(stressed: Stressed) -> dict[str, Value]:
    """The gate shift at equal current is a line in ψ_s, and at midgap the traps add nothing to it."""
    from scipy.interpolate import PchipInterpolator

    fresh, curve = stressed.shape.fresh, stressed.curve
    stack, before = fresh.channel.stack(fresh.values), fresh.curve
    quiet = before.error < 3 * before.error.min()
    weak = fresh.channel.weak(before, fresh.values) & quiet & (before.log_current >= curve.log_current[0])
    weak &= before.log_current <= curve.log_current.max()
    if stressed.unknown or weak.sum() < 3:
        why = "it needs both curves from weak to strong inversion, well above the floor"
        return {item.name: Value(None, note=why) for item in OUTPUTS}
    climbing, first = np.unique(np.maximum.accumulate(curve.log_current), return_index=True)
    after = PchipInterpolator(climbing, curve.v_g[first])(before.log_current[weak])
    line = fit_line(stack.surface_potential(before.v_g[weak]), (after - before.v_g[weak]) / stack.volts_per_charge)

    def oxide_charge(values: Mapping[str, float]) -> float:
        return -stack.sign * values["intercept"]

    return {"n_ox_midgap": line.fit.propagate(oxide_charge), "d_it_midgap": line.slope}
