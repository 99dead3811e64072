"""One law for each set of like devices, and one result for each recovery."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import finfit
from finfit import Finding, Quantity, Setting, Settings, Sweep, Value
from finfit_plugins.aging import declarations as shared
from finfit_plugins.aging.bti import declarations, forecast, quality, recovery
from finfit_plugins.aging.bti.forecast import Forecast
from finfit_plugins.aging.bti.histories import QUANTITIES, History, histories, is_timed, timed_series
from finfit_plugins.aging.bti.law import PARAMETERS, Law, fit_law
from finfit_plugins.aging.bti.model import Bti
from finfit_plugins.aging.bti.plots import AXES, forecast_plots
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
# Devices that differ in any of these are not expected to age alike.
_KIND = ("width", "length", "height", "gates", "eot", "doping", "work_function", "lot", "wafer", "split", "process")
_NARROW_VOLTAGES = 1.1


class BtiFit(finfit.Extractor):
    """The power law of aging in time and stress voltage, its activation energy, recovery, and the lifetime.

    It takes series of transfer curves, tables of D_it or ΔV_th, or spot currents against stress time. Like devices
    at different voltages and temperatures are fitted together. Set a duty below 1 for a forecast under pulses.
    """

    name = declarations.NAME
    title = declarations.TITLE
    equation = declarations.EQUATION
    model = Bti()
    across_devices = True
    separate_by = ()
    columns = tuple(
        Quantity(item.name, item.unit, item.label) for item in (shared.D_IT, shared.DELTA_V_TH, shared.DELTA_I_ON)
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
        *forecast.OUTPUTS,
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

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        chosen: list[Sweep] = []
        for device in finfit.group_by_device(sweeps):
            timed = [sweep for sweep in device if is_timed(sweep)]
            if timed or any(len(series) > 2 for series in timed_series(device)):
                chosen += [*timed, *behaviour.transfer_curves(device)]
        if not chosen:
            raise finfit.NotApplicable(
                "it needs I_D, ΔV_th or D_it against stress time, or Id-Vg curves at several stress times"
            )
        return chosen

    def extract(self, sweeps: Sequence[Sweep], settings: Settings) -> Iterator[Finding]:
        found = [one for device in finfit.group_by_device(sweeps) for one in histories(device, settings)]
        usable = [one for one in found if isinstance(one, History)]
        stresses = [_after_start(history) for history in usable if history.clock == "stress_time"]
        pools: dict[Any, list[History]] = {}
        for history in stresses:
            if len(np.unique(history.time[history.time > 0])) < 2:
                found.append(_rejected("A power law needs values at two stress times or more.", [history]))
            elif not history.grows(np.sign(history.y.sum())):
                reason = "There is no steady degradation in one direction, so no power law fits; check the fresh value."
                found.append(_rejected(reason, [history]))
            else:
                pools.setdefault(_pool_key(history, settings["pool"]), []).append(history)
        for pool in pools.values():
            try:
                yield _fit_pool(pool, settings, alone=len(pools) == 1)
            except finfit.Rejected as error:
                yield _rejected(str(error), pool)
        for history in (history for history in usable if history.clock == "recovery_time"):
            try:
                yield recovery.fit_recovery(history, [stress for stress in stresses if len(stress.time)])
            except finfit.Rejected as error:
                yield _rejected(str(error), [history])
        yield from (one for one in found if isinstance(one, Finding))


def _after_start(history: History) -> History:
    kept = history.time >= 0 if history.floating else history.time > 0
    error = None if history.error is None else history.error[kept]
    return replace(history, time=history.time[kept], y=history.y[kept], error=error)


def _eot(device: finfit.Device) -> Any:
    return Settings([constants.EOT], device=device)["eot"]


def _pool_key(history: History, pool: str) -> tuple[Any, ...]:
    facts = {**history.device.facts, "eot": _eot(history.device)}
    kind = {"alike": tuple(map(facts.get, _KIND)), "all": None, "none": history.device}[pool]
    read = [history.condition(name) for name in ("v_g", "v_d")] if history.quantity == "delta_i_on" else []
    stated = (bool(history.voltage), bool(history.condition("temperature")))
    return kind, history.quantity, stated, history.condition("v_b") or 0.0, *read


def _about(pool: Sequence[History]) -> dict[str, Any]:
    """The fields of a Finding that say what it is about."""
    devices = list(dict.fromkeys(history.device for history in pool))
    name = f"{devices[0].name} and {len(devices) - 1} more" if len(devices) > 1 else ""
    return {"sweeps": [sweep for one in pool for sweep in one.sweeps], "device": finfit.shared_facts(devices, name)}


def _rejected(reason: str, pool: Sequence[History]) -> Finding:
    return Finding(rejected=reason, **_about(pool))


def _fit_pool(pool: Sequence[History], settings: Settings, alone: bool) -> Finding:
    lowest = min(history.voltage or 0.0 for history in pool) or None
    coldest = min(history.condition("temperature") or 0.0 for history in pool) or None
    voltage, use = abs(settings["v_use"] or 0.0) or lowest, settings["temperature_use"] or coldest
    law = fit_law(pool, settings, coldest and use)
    oxide = _oxide_law(pool, law, settings)
    ahead = Forecast(law, oxide, voltage, settings, _out_of_reach(law, voltage, use))
    judged, warnings, notes = quality.judge(law)
    estimates = law.estimates()
    values = {**estimates, "a": replace(estimates["a"], unit=AXES[pool[0].quantity].unit), **judged, **ahead.values()}
    if not ahead.blocked:
        values |= {name: Value(level) for name, level in (("v_use", voltage), ("temperature_use", use)) if level}
        notes.append(ahead.summary())
    if oxide:
        values |= {f"ox_{name}": value for name, value in oxide.estimates().items() if name != "e_a"}
    elif pool[0].n_ox:
        warnings.append("N_ox follows no power law, so the forecasts of ΔV_th and ΔI_on/I_on hold D_it's part only.")
    if pool[0].quantity == "d_it" and (eot := settings["eot"] or _eot(_about(pool)["device"])):
        values["eot"] = Value(eot)
    if ahead.fresh and pool[0].quantity == "d_it":
        fitted = ahead.fresh.fit.estimates()
        values |= {name: fitted[name] for name in ("work_function", "d_it_fresh")}
        values["doping"] = Value(ahead.fresh.channel.facts["doping"])
    warnings += [*ahead.warnings(), *_pool_warnings(law), *(text for history in pool for text in history.warnings)]
    notes += _pool_notes(law, voltage, alone or settings["pool"] != "alike")
    return Finding(
        values,
        fit=law.fit,
        warnings=warnings,
        notes=notes,
        conditions={"quantity": pool[0].quantity},
        plots=lambda: forecast_plots(ahead),
        **_about(pool),
    )


def _oxide_law(pool: Sequence[History], law: Law, settings: Settings) -> Law | None:
    """It has its own exponents, except one that was set because the data cannot give it."""
    charges = [history.n_ox for history in pool if history.n_ox and len(history.n_ox.time) > 1]
    if len(charges) < len(pool):
        return None
    given = {name: settings[name] for name in ("m", "e_a") if settings.stated(name)}
    try:
        return fit_law(charges, Settings(PARAMETERS, given), law.temperature)
    except finfit.Rejected:
        return None


def _out_of_reach(law: Law, voltage: float | None, temperature: float | None) -> str:
    """Why the law cannot be carried to the conditions of use, or ""."""
    if "m" in law.unknown and any(abs((h.voltage or 0.0) - (voltage or 0.0)) > 0.01 for h in law.histories):
        return f"another voltage needs m, and {law.unknown['m']}"
    measured = [history.condition("temperature") or 0.0 for history in law.histories]
    if ("e_a" in law.unknown or not measured[0]) and any(abs(one - (temperature or 0.0)) > 2 for one in measured):
        return "another temperature needs the stress temperature and E_a; measure at two, or set e_a"
    return ""


def _pool_warnings(law: Law) -> Iterator[str]:
    voltages = [history.voltage or 1.0 for history in law.histories]
    if len({history.device for history in law.histories}) > 1 and not law.spare:
        yield (
            "There are no more devices than unknowns, so differences between devices pass for the effect of voltage "
            "or temperature, and the errors of A, m and E_a leave them out; add devices."
        )
    if "m" not in law.unknown and 1.002 < (ratio := max(voltages) / min(voltages)) < _NARROW_VOLTAGES:
        yield f"The stress voltages differ by only {ratio - 1:.0%}, which is too little to trust m; widen their range."
    if law.numbers[1] < 0:
        yield "m is negative: a higher stress voltage does less harm. Check that the devices are alike."


def _pool_notes(law: Law, voltage: float | None, as_expected: bool) -> Iterator[str]:
    names = list(dict.fromkeys(history.device.name for history in law.histories))
    if len(names) > 1:
        listed = ", ".join(names[:12]) + (", …" if len(names) > 12 else "")
        yield f"{len(names)} devices are taken to age alike ({listed}); pool=none fits each on its own."
    if not as_expected:
        yield "Devices that differ in size, oxide, wafer or kind of data are fitted apart; see the setting pool."
    lowest = min(history.voltage or 0.0 for history in law.histories)
    if voltage and voltage < lowest and "m" not in law.unknown:
        yield f"The forecast is also carried in voltage, from {lowest:.3g} V down to {voltage:.3g} V."
