"""Charge that is uniform along the channel reads the same at every drain bias. This tests that it does."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

import finfit
from finfit import Flag
from finfit_plugins.aging.common.stressed import Stressed
from finfit_plugins.aging.trapped_charge.doubts import Judged
from finfit_plugins.aging.trapped_charge.swing import SPLIT

_COMPARED = (*SPLIT, "delta_v_th")
# The chance that noise alone gives such a spread, and the share of a value beyond which an engineer would act.
_CHANCE, _HARMFUL = 1e-3, 0.1


def compare_drain_biases(judged: Mapping[Stressed, Judged]) -> dict[Stressed, Judged]:
    """Each value with the spread between the biases in its budget, where that is more than noise."""
    by_sweep, compared = {one.curve.sweep: one for one in judged}, dict(judged)
    for group in finfit.group_sweeps(by_sweep, "stress_time", "dose", "recovery_time", "v_stress", "direction"):
        fits = [by_sweep[sweep] for sweep in group]
        if len(finfit.group_sweeps(group, "v_d")) > 1:
            compared |= _with_spread(fits, judged)
    return compared


def _with_spread(fits: Sequence[Stressed], judged: Mapping[Stressed, Judged]) -> dict[Stressed, Judged]:
    from scipy.special import chdtri

    values, harmed = {one: dict(judged[one].values) for one in fits}, {}
    for name in _COMPARED:
        known = {one: values[one][name] for one in fits if values[one][name].stderr}
        if len(known) < 2:
            continue
        numbers = np.array([float(value) for value in known.values()])
        # The other parts of the budget are alike at every bias.
        errors = np.array([math.hypot(v.budget["noise"], v.budget.get("model", 0.0)) for v in known.values()])
        pulls = (numbers - np.average(numbers, weights=errors**-2.0)) / errors
        if pulls @ pulls > chdtri(len(known) - 1, _CHANCE):
            for one, value in known.items():
                values[one][name] = value.widened(v_d=float(numbers.std(ddof=1)))
            if np.ptp(numbers) > _HARMFUL * np.abs(numbers).max():
                harmed[name] = np.ptp(numbers) / np.abs(numbers).max()
    flags = []
    if said := [f"{name} by {harmed[name]:.0%}" for name in ("n_ox", "d_it", "delta_v_th") if name in harmed]:
        biases = sorted(one.curve.v_d for one in fits)
        text = (
            f"The drain biases from {biases[0]:g} to {biases[-1]:g} V disagree on {' and '.join(said)}, so the damage "
            "is uneven along the channel or the device drifted between curves; take the values as effective ones."
        )
        flags = [Flag.warning("drain_biases_disagree", text, *harmed)]
    return {one: Judged(values[one], judged[one].flags + flags) for one in fits}
