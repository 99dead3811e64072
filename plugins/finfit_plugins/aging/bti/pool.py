"""The law of one set of like devices, as a Finding."""

from collections.abc import Iterator, Sequence
from typing import Any

import finfit
from finfit import Finding, Flag, Settings, Value
from finfit_plugins.aging.bti import quality
from finfit_plugins.aging.bti.forecast import Forecast
from finfit_plugins.aging.bti.history import History
from finfit_plugins.aging.bti.law import PARAMETERS, Law, fit_law
from finfit_plugins.aging.bti.lifetime import lifetime_flags, lifetime_values
from finfit_plugins.aging.bti.plots import as_reported, forecast_plots
from finfit_plugins.aging.common.guides import is_given
from finfit_plugins.shared import constants
from finfit_plugins.shared.passing_on import passed_on
from finfit_plugins.shared.some_of import some_of

# Devices that differ in any of these are not expected to age alike.
_KIND = ("width", "length", "height", "gates", "eot", "doping", "work_function", "lot", "wafer", "split", "process")
_NARROW_VOLTAGES = 1.1
_OXIDE = ("ox_a", "ox_m", "ox_n")
_FROM_BOTH = ("delta_v_th_10y", "delta_i_on_10y")


def pool_key(history: History, pool: str) -> tuple[Any, ...]:
    facts = {**history.device.facts, "eot": _eot(history.device)}
    kind = {"alike": tuple(map(facts.get, _KIND)), "all": None, "none": history.device}[pool]
    read = [history.condition(name) for name in ("v_g", "v_d")] if history.quantity == "delta_i_on" else []
    stated = (bool(history.voltage), bool(history.condition("temperature")))
    return kind, history.quantity, history.clock, stated, history.condition("v_b") or 0.0, *read


def about(pool: Sequence[History]) -> dict[str, Any]:
    """The fields of a Finding that say what it is about."""
    devices = list(dict.fromkeys(history.device for history in pool))
    name = some_of((device.name for device in devices), 1) if len(devices) > 1 else ""
    return {"sweeps": [sweep for one in pool for sweep in one.sweeps], "device": finfit.shared_facts(devices, name)}


def fit_pool(pool: Sequence[History], settings: Settings, alone: bool) -> Finding:
    lowest = min(history.voltage or 0.0 for history in pool) or None
    coldest = min(history.condition("temperature") or 0.0 for history in pool) or None
    voltage, use = abs(settings["v_use"] or 0.0) or lowest, settings["temperature_use"] or coldest
    law = fit_law(pool, settings, coldest and use)
    ahead = Forecast(law, _oxide_law(law, settings), voltage, settings, _out_of_reach(law, voltage, use))
    touched = ("a", "n", "lifetime_exp", *ahead.keys)
    judged, flags = quality.judge(law, touched)
    values = {**_law_values(ahead), **judged, **lifetime_values(ahead), **ahead.ten_year_values()}
    if not ahead.blocked:
        values |= {name: Value(level) for name, level in (("v_use", voltage), ("temperature_use", use)) if level}
    if pool[0].quantity == "d_it":
        used = {fit.settings["eot"] for history in pool for fit in history.results}
        eot = used.pop() if len(used) == 1 else settings["eot"] or _eot(about(pool)["device"])
        values |= {**({"eot": Value(eot)} if eot else {}), **(ahead.fresh.values if ahead.fresh else {})}
    uses = {pool[0].quantity: (*touched, "m", "e_a"), **({"n_ox": (*_OXIDE, *_FROM_BOTH)} if ahead.oxide else {})}
    flags += [
        *lifetime_flags(ahead),
        *_law_flags(ahead),
        *_pool_flags(pool, alone or settings["pool"] != "alike"),
        *(flag for history in pool for flag in history.flags),
        *passed_on([result for history in pool for result in history.results], uses),
    ]
    return Finding(
        values,
        fit=law.fit,
        flags=[_on_values(flag, values) for flag in flags],
        conditions={"quantity": pool[0].quantity},
        plots=lambda: forecast_plots(ahead),
        **about(pool),
    )


def _eot(device: finfit.Device) -> Any:
    return Settings([constants.EOT], device=device)["eot"]


def _on_values(flag: Flag, values: dict[str, Value]) -> Flag:
    """Naming only the values that this result has."""
    return Flag(flag.code, flag.text, tuple(name for name in flag.values if name in values), flag.level)


def _law_values(ahead: Forecast) -> dict[str, Value]:
    values = ahead.law.estimates()
    values["a"] = as_reported(values["a"], ahead.law.histories[0])
    if ahead.law.exponential:
        values["gamma"] = ahead.law.exponential.estimates()["m"]
    if ahead.oxide:
        values |= {f"ox_{name}": value for name, value in ahead.oxide.estimates().items() if f"ox_{name}" in _OXIDE}
    return values


def _oxide_law(law: Law, settings: Settings) -> Law | None:
    """It has its own exponents, except one that was set because the data cannot give it."""
    charges = [history.n_ox for history in law.histories if history.n_ox and len(history.n_ox.time) > 1]
    if len(charges) < len(law.histories):
        return None
    given = {name: law.across.values[name] for name in ("m", "e_a") if is_given(settings, name)}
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


def _law_flags(ahead: Forecast) -> Iterator[Flag]:
    law, touched = ahead.law, ("a", "m", "gamma", "lifetime_exp", *ahead.keys)
    voltages = [history.voltage or 1.0 for history in law.histories]
    yield from (flag for flag in law.across.flags if flag.code == "at_bound")
    if law.histories[0].n_ox and not ahead.oxide:
        text = "N_ox follows no power law, so the forecasts of ΔV_th and ΔI_on/I_on hold D_it's part only."
        yield Flag.warning("no_oxide_law", text, *_FROM_BOTH)
    if len({history.device for history in law.histories}) > 1 and not law.spare:
        text = (
            "There are no more devices than unknowns, so differences between devices pass for the effect of voltage "
            "or temperature, and the errors of A, m and E_a leave them out; add devices."
        )
        yield Flag.warning("few_devices", text, "e_a", *touched)
    if "m" not in law.unknown and 1.002 < (ratio := max(voltages) / min(voltages)) < _NARROW_VOLTAGES:
        text = f"The stress voltages differ by only {ratio - 1:.0%}, which is too little to trust m; widen their range."
        yield Flag.warning("narrow_voltages", text, *touched)
    if law.numbers[1] < 0:
        text = "m is negative: a higher stress voltage does less harm; check that the devices are alike."
        yield Flag.warning("negative_acceleration", text, *touched)


def _pool_flags(pool: Sequence[History], as_expected: bool) -> Iterator[Flag]:
    names = list(dict.fromkeys(history.device.name for history in pool))
    if len(names) > 1:
        text = f"{len(names)} devices are taken to age alike ({some_of(names, 12)}); pool=none fits each on its own."
        yield Flag.note("pooled", text)
    if not as_expected:
        text = "Devices that differ in size, oxide, wafer or kind of data are fitted apart; see the setting pool."
        yield Flag.note("pooled", text)
