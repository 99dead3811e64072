"""The flags on one stressed curve's fit, and what they add to its uncertainty."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from finfit import Flag, Settings, Value
from finfit_plugins.aging.common.fresh import Fresh
from finfit_plugins.aging.common.series import exposure, is_stressed
from finfit_plugins.aging.common.stressed import Stressed
from finfit_plugins.aging.trapped_charge.swing import SPLIT, Swing
from finfit_plugins.shared.transistor import behaviour
from finfit_plugins.shared.transistor.trap_stack import is_fin

_POOR_FIT = 0.1
_LOW_DRAIN_BIAS = 0.2


class Judged(NamedTuple):
    values: dict[str, Value]
    flags: list[Flag]


def judge(one: Stressed, values: Mapping[str, Value], settings: Settings) -> Judged:
    swing, widened = Swing(one, settings["doping"] is not None), dict(values)
    for cause, parts in swing.budgets().items():
        # What the user has fixed has no error to widen.
        widened |= {name: widened[name].widened(**{cause: part}) for name, part in parts.items() if values[name].stderr}
    flags = [*_coverage_flags(one), *swing.flags(), *_model_flags(one, swing)]
    return Judged(widened, flags + behaviour.gate_leak_flags([one.curve.sweep]))


def _coverage_flags(one: Stressed) -> Iterator[Flag]:
    if "d_it" in one.unknown:
        text = (
            "N_ox cannot be separated from D_it: the curves hold less than a decade of subthreshold current above the "
            "floor, and above threshold both only shift the curve; start the sweep lower, or fix one of them."
        )
        yield Flag.warning("no_subthreshold", text, *one.unknown)
    elif one.unknown:
        text = (
            "N_ox cannot be separated from a loss of mobility: the fresh curve ends before strong inversion, and "
            "below threshold both only scale the current; sweep the gate further."
        )
        yield Flag.warning("no_strong_inversion", text, *one.unknown)
    if is_stressed(reference := one.shape.fresh.curve.sweep):
        text = (
            f"The charges count from the earliest curve (at {exposure(reference):g}), as there is no fresh one, and "
            "leave out what it already had; add the curve from before stress."
        )
        yield Flag.warning("no_fresh_curve", text)


def _model_flags(one: Stressed, swing: Swing) -> Iterator[Flag]:
    fresh, d_it = one.shape.fresh, one.values["d_it"]
    if (miss := _miss(fresh)) > _POOR_FIT:
        text = (
            f"The model misses the fresh curve by {miss:.0%}, so ψ_s, and with it the split of the charges, is rough; "
            "check the EOT, the body and the doping."
        )
        yield Flag.warning("fresh_misfit", text, *SPLIT, "work_function", "mobility", "theta", "d_it_fresh")
    elif one.shape.terms and miss > 0.01:
        yield Flag.note("fresh_misfit", "The model misses the fresh curve, so both fits share a smooth correction.")
    if d_it.value and d_it.uncertainty and d_it.value < -3 * d_it.uncertainty:
        text = (
            f"D_it is negative: the curve is steeper than the fresh one, as if it were "
            f"{-swing.kelvins_like(d_it.value):.2g} K cooler, which moves N_ox too; check the temperature of both "
            "curves, and which one is fresh."
        )
        yield Flag.warning("negative_traps", text, *SPLIT)
    if fresh.curve.v_d > _LOW_DRAIN_BIAS:
        text = "At this drain bias the current sees mostly the source's end of the channel; prefer a curve near 50 mV."
        yield Flag.warning("high_drain_bias", text)
    if not (swing.doping_stated or is_fin(fresh.channel.facts)):
        text = (
            "Taken as a planar device with the doping that its fresh swing implies; N_ox's uncertainty allows for a "
            "factor of two in that, so state the doping if you know it."
        )
        yield Flag.note("assumed_doping", text, "n_ox", "doping")


def _miss(fresh: Fresh) -> float:
    return float(np.sqrt(np.average(fresh.fit.residual**2, weights=fresh.curve.error**-2.0)))
