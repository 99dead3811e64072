"""The time or dose at which the failure limit is reached, with a band that covers both voltage laws."""

from collections.abc import Iterator

import numpy as np

import finfit
from finfit import Flag, Quantity, Value
from finfit_plugins.aging.bti.declarations import LIFETIME, LIMITS
from finfit_plugins.aging.bti.forecast import Forecast

_BAND = "end of its 95 % interval, under either voltage law."
OUTPUTS = (
    LIFETIME,
    Quantity("lifetime_low", "s", "Lifetime, at least", log=True, about=f"The lower {_BAND}"),
    Quantity("lifetime_high", "s", "Lifetime, at most", log=True, about=f"The upper {_BAND}"),
    Quantity("lifetime_exp", "s", "Lifetime under exp(γV)", log=True, about="With exp(γ·|V_st|) in place of |V_st|^m."),
    Quantity("dose_to_limit", "rad", "Dose to the failure limit", log=True, about="For a series in dose."),
    Quantity("dose_to_limit_low", "rad", "Dose to the limit, at least", log=True, about=f"The lower {_BAND}"),
    Quantity("dose_to_limit_high", "rad", "Dose to the limit, at most", log=True, about=f"The upper {_BAND}"),
    Quantity("extrapolation", "dec", "Extrapolation", about="Decades from the measured times to the lifetime."),
)
_FAR_DECADES = 3
# In ln(lifetime). Beyond this the interval is too lopsided for one symmetric error.
_LOPSIDED = 1.0
# The factor between the two laws' lifetimes at which an engineer would measure at a lower voltage.
_LAWS_APART = 10.0


def _key(ahead: Forecast) -> str:
    return "dose_to_limit" if ahead.clock == "dose" else "lifetime"


def lifetime_values(ahead: Forecast) -> dict[str, Value]:
    key = _key(ahead)
    if why := ahead.blocked or _beyond_reason(ahead):
        return {key: Value(None, note=why)}
    values = {key: _estimate(ahead)}
    for name, side, outermost in ((f"{key}_low", -1, min), (f"{key}_high", 1, max)):
        end = outermost(_end(one, side) for one in ahead.under_each_law)
        values[name] = Value(end) if 0 < end < np.inf else Value(None, note="the data are too few or too scattered")
    if ahead.exponential and key == "lifetime" and not _beyond_reason(ahead.exponential):
        values["lifetime_exp"] = _estimate(ahead.exponential)
    reach = max(ahead.lifetime / ahead.last_time, ahead.first_time / ahead.lifetime, 1)
    return {**values, "extrapolation": Value(np.log10(reach))}


def lifetime_flags(ahead: Forecast) -> Iterator[Flag]:
    key = _key(ahead)
    if ahead.blocked:
        yield Flag.warning("no_forecast", f"There is no forecast: {ahead.blocked}.", key)
        return
    yield Flag.note("definition", _definition(ahead), key)
    if ahead.pulse[1] < 1 and not 0.12 < ahead.law.n < 0.3:
        text = "Recovery between pulses assumes reaction and diffusion, but n is far from their 1/6 to 1/4."
        yield Flag.warning("pulse_model", text, *ahead.keys)
    if _beyond_reason(ahead):
        return
    if ahead.lifetime > ahead.last_time * 10**_FAR_DECADES:
        text = (
            f"The limit lies over {_FAR_DECADES} decades past the last measurement, so the interval holds only if the "
            "power law does."
        )
        yield Flag.note("extrapolated", text, *ahead.keys)
    if not (error := float(np.linalg.norm(list(_log_errors(ahead).values())))) < _LOPSIDED:
        factor = f"a factor of {np.exp(error):.2g}" if error < 30 else "more than can be told"
        text = f"The {key} is uncertain by {factor}; go by its interval, and add devices or stress them longer."
        yield Flag.warning("wide_interval", text, key, "lifetime_exp")
    yield from _voltage_law_flags(ahead)


def _voltage_law_flags(ahead: Forecast) -> Iterator[Flag]:
    measured = [history.voltage or 0.0 for history in ahead.law.histories]
    nearest = float(np.clip(ahead.voltage or 0.0, min(measured), max(measured)))
    carried = f"The forecast is carried in voltage from {nearest:.3g} V to {ahead.voltage or 0:.3g} V"
    other, outside = ahead.exponential, ahead.voltage and ahead.voltage != nearest
    if not other:
        if outside:
            text = f"{carried} by the given m; an exponential law would differ, which the interval leaves out."
            yield Flag.note("voltage_law", text, *ahead.keys)
        return
    ratio = other.lifetime / ahead.lifetime
    under = f"exp(γV) gives {ratio:.2g} times the lifetime that V^m does"
    if ahead.favoured == "exponential":
        text = f"The devices follow an exponential voltage law and not the power law, and {under}; go by lifetime_exp."
        yield Flag.warning("voltage_law", text, "a", "m", *ahead.keys)
    elif ahead.favoured == "power":
        text = "The devices follow the power law in voltage and not an exponential one, which the interval leaves out."
        yield Flag.note("voltage_law", text, *ahead.keys)
    elif outside and not 1 / _LAWS_APART < ratio < _LAWS_APART:
        text = f"{carried}, where {under}, and the data allows both; stress some devices nearer to the voltage in use."
        yield Flag.warning("voltage_law", text, *ahead.keys)
    elif outside:
        yield Flag.note("voltage_law", f"{carried}, where {under}; the interval covers both laws.", *ahead.keys)


def _definition(ahead: Forecast) -> str:
    limit, duty = LIMITS[ahead.quantity], ahead.pulse[1]
    goal = f"{limit.name} = {finfit.format_number(ahead.limit, limit.unit)}"
    if ahead.clock == "dose":
        return f"The law runs in dose, in rad, and the limit is {goal}."
    stress = ["static stress" if duty >= 1 else f"pulses of {duty:.0%} duty"]
    stress += [f"|V_st| = {ahead.voltage:.4g} V"] if ahead.voltage else []
    stress += [f"{ahead.law.temperature:.4g} K"] if ahead.law.temperature else []
    return f"The lifetime is the time to {goal}: {', '.join(stress)}."


def _beyond_reason(ahead: Forecast) -> str:
    if ahead.lifetime < ahead.first_time / 10**_FAR_DECADES:
        return f"the limit is passed long before the first reading; raise {LIMITS[ahead.quantity].name} or lower v_use"
    return "the law is too flat to cross the limit at any meaningful time" if ahead.lifetime == np.inf else ""


def _log_errors(ahead: Forecast) -> dict[str, float]:
    return {cause: float(e) / ahead.law.n for cause, e in ahead.law.log_errors(ahead.lifetime, ahead.voltage).items()}


def _estimate(ahead: Forecast) -> Value:
    errors = _log_errors(ahead)
    if not (whole := float(np.linalg.norm(list(errors.values())))) < _LOPSIDED:
        return Value(ahead.lifetime)
    # The error is symmetric in the logarithm, and this is the mean of its two sides.
    scale = ahead.lifetime * (np.sinh(whole) / whole if whole else 1.0)
    budget = {cause: scale * error for cause, error in errors.items()}
    budget["voltage_law"] = ahead.law_error(lambda one: one.lifetime)
    return Value(ahead.lifetime, budget["noise"], budget=budget)


def _end(ahead: Forecast, side: int) -> float:
    """Where the 95 % band is first clear of the limit; 0 or infinity if it never is."""
    steps = np.r_[0, np.geomspace(1e-5, 100, 200)]
    size, width = ahead.band(ahead.lifetime * np.exp(side * steps))
    clear = np.maximum.accumulate(side * np.log(size / ahead.limit) - width)
    return float(ahead.lifetime * np.exp(side * (np.interp(0, clear, steps) if clear[-1] > 0 else np.inf)))
