"""One law for each set of like devices, and one result for each recovery."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

import finfit
from finfit import Finding, Quantity, Results, Setting, Settings, Sweep
from finfit_plugins.aging.bti import declarations, lifetime, quality, recovery
from finfit_plugins.aging.bti.history import CLOCKS, QUANTITIES, History
from finfit_plugins.aging.bti.law import PARAMETERS
from finfit_plugins.aging.bti.model import Bti
from finfit_plugins.aging.bti.pool import about, fit_pool, pool_key
from finfit_plugins.aging.bti.readings import from_readings, is_timed
from finfit_plugins.aging.bti.series import (
    AnyStack,
    capacitor_series,
    from_capacitances,
    from_transfer_curves,
    has_transfer_series,
    transfer_series,
)
from finfit_plugins.aging.common import declarations as shared
from finfit_plugins.aging.common.series import is_stressed
from finfit_plugins.shared import constants
from finfit_plugins.shared.samples import sample_folder
from finfit_plugins.shared.transistor import behaviour

_V_USE = Setting(
    "v_use", "V", "Stress voltage in use", signed=True, about="For the forecast. By default the lowest one measured."
)
_TEMPERATURE_USE = Setting(
    "temperature_use",
    "K",
    "Temperature in use",
    min=50,
    max=700,
    about="For A and the forecast. By default the lowest.",
)


class BtiFit(finfit.Extractor):
    """The power law of aging in time and stress voltage, its activation energy, recovery, and the lifetime.

    It takes series of transfer or C-V curves, tables of D_it or ΔV_th, or spot currents against stress time. Like
    devices at different voltages and temperatures are fitted together. Set a duty below 1 for a forecast under pulses.
    """

    name = declarations.NAME
    title = declarations.TITLE
    equation = declarations.FIT_EQUATION
    model = Bti()
    across_devices = True
    separate_by = ()
    needs = ("trapped_charge", "mos_cv")
    per_device = AnyStack()
    headlines = ("n", "m", "e_a", "lifetime")
    leads = 30
    columns = tuple(
        Quantity(item.name, item.unit, item.label)
        for item in (shared.D_IT, shared.DELTA_V_TH, shared.DELTA_I_ON, declarations.DELTA_V_FB)
    )
    parameters = PARAMETERS
    settings = (
        Setting(
            "quantity", label="Fit", choices=QUANTITIES, about="By default the first of these that the data gives."
        ),
        *declarations.LIMITS.values(),
        _V_USE,
        _TEMPERATURE_USE,
        declarations.PERIOD,
        declarations.DUTY,
        Setting(
            "pool",
            label="Fit together",
            default="alike",
            choices=("alike", "all", "none"),
            about="Devices of one size, oxide and wafer; all of them; or each on its own.",
        ),
        *shared.STACK_SETTINGS,
        *shared.SPICE_SETTINGS,
    )
    outputs = (
        Quantity("a", "", "Prefactor A", about="After 1 s at 1 V, or at the only stress voltage if m is unknown."),
        Quantity("gamma", "1/V", "Voltage acceleration γ", about="Of the law with exp(γ·|V_st|) in place of |V_st|^m."),
        *lifetime.OUTPUTS,
        *declarations.TEN_YEARS.values(),
        *quality.OUTPUTS,
        *recovery.OUTPUTS,
        *declarations.OXIDE_LAW,
        _V_USE,
        _TEMPERATURE_USE,
        shared.WORK_FUNCTION,
        shared.D_IT_FRESH,
        shared.DOPING,
        constants.EOT,
    )
    sample = finfit.Sample(
        "NBTI tables (generated)",
        sample_folder("nbti_tables"),
        "ΔV_th of nine p devices at three stress voltages and three temperatures, and the recovery of one.",
    )

    def keep(self, sweeps: Sequence[Sweep]) -> Sequence[Sweep]:
        """The readings against time, and the fresh transfer curves that the forecast shifts. Of the rest, outlines."""
        if not any(sweep.swept in CLOCKS or is_stressed(sweep) for sweep in sweeps):
            return []
        kept = [sweep for sweep in sweeps if is_timed(sweep)]
        if kept or has_transfer_series(sweeps):
            kept += behaviour.transfer_curves(sweeps)
        taken = {*kept, *(sweep for series in capacitor_series(sweeps) for sweep in series)}
        return [sweep if _is_read_here(sweep) else sweep.outline() for sweep in sweeps if sweep in taken]

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        chosen = [sweep for device in finfit.group_by_device(sweeps) for sweep in self.keep(device)]
        if not chosen:
            raise finfit.NotApplicable(
                "it needs I_D, ΔV_th or D_it against stress time, or Id-Vg or C-V curves at several stress times"
            )
        return chosen

    def extract(self, sweeps: Sequence[Sweep], settings: Settings, results: Mapping[str, Results]) -> Iterator[Finding]:
        found = [one for device in finfit.group_by_device(sweeps) for one in _histories(device, settings, results)]
        usable = [one for one in found if isinstance(one, History)]
        stresses = [history.after_start() for history in usable if history.clock != "recovery_time"]
        pools: dict[Any, list[History]] = {}
        for history in stresses:
            if len(np.unique(history.time[history.time > 0])) < 2:
                found.append(_rejected("A power law needs values at two stress times or more.", [history]))
            elif not history.grows(np.sign(history.y.sum())):
                reason = "There is no steady degradation in one direction, so no power law fits; check the fresh value."
                found.append(_rejected(reason, [history]))
            else:
                pools.setdefault(pool_key(history, settings["pool"]), []).append(history)
        for pool in pools.values():
            try:
                yield fit_pool(pool, settings, alone=len(pools) == 1)
            except finfit.Rejected as error:
                yield _rejected(str(error), pool)
        for history in (history for history in usable if history.clock == "recovery_time"):
            try:
                yield recovery.fit_recovery(history, [stress for stress in stresses if len(stress.time)])
            except finfit.Rejected as error:
                yield _rejected(str(error), [history])
        yield from (one for one in found if isinstance(one, Finding))


def _is_read_here(sweep: Sweep) -> bool:
    return is_timed(sweep) or ("i_d" in sweep.data and not is_stressed(sweep))


def _histories(
    sweeps: Sequence[Sweep], settings: Settings, results: Mapping[str, Results]
) -> Iterator[History | Finding]:
    """Those of one device, and a rejected Finding for whatever gives none."""
    device, timed = sweeps[0].device, [sweep for sweep in sweeps if is_timed(sweep)]
    fits = {method: [one for one in found if one.device.name == device.name] for method, found in results.items()}
    spot_read = any(sweep.swept == "stress_time" for sweep in timed)
    curves = [] if spot_read else transfer_series(sweeps, fits["trapped_charge"])
    for source in (*([sweep] for sweep in timed), *curves, *capacitor_series(sweeps)):
        try:
            if source[0] in timed:
                yield from_readings(source[0], sweeps, settings["quantity"])
            elif source in curves:
                yield from from_transfer_curves(source, fits["trapped_charge"], fits[AnyStack.name], settings)
            else:
                yield from from_capacitances(source, fits["mos_cv"], settings)
        except finfit.Rejected as error:
            yield Finding(rejected=str(error), sweeps=source, device=device)


def _rejected(reason: str, pool: Sequence[History]) -> Finding:
    return Finding(rejected=reason, **about(pool))
