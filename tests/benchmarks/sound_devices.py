"""Generated transistors with no fault, their figures by the exact definitions, and how results are scored."""

from dataclasses import replace

import numpy as np

from tests.plugins.transfer import curves
from tests.spice_devices import transfer
from tests.support import sweeps_from

V_G = np.linspace(-0.4, 1.2, 1601)
DRAINS = (0.05, 1.2)
HEADER = {"width": 10e-6, "length": 1e-6, "eot": "3 nm", "temperature": 300}
PER_GAIN = 1e4 * 3e-9 / (3.9 * 8.854e-12) / 10


def _soft(volts, width):
    return width * np.logaddexp(0, volts / width)


def charge_sheet(v_d):
    from scipy.special import wrightomega

    pinch_off = (V_G - 0.42 + 0.03 * v_d) / 1.25
    source, drain = (wrightomega((pinch_off - end) / 0.02585 + np.log(2)) / 2 for end in (0, v_d))
    return 3e-6 * (source**2 + source - drain**2 - drain) / (1 + 0.01 * (source + drain))


def textbook(v_d, v_th=0.45, gain=2e-3, swing=70.0, ohms=0.0):
    """The Y function's law at a low V_D and the square law at a high one, each with an exponential foot."""
    scale = 1e-3 * swing / np.log(10)
    if v_d > 0.3:
        return gain / 2 * _soft(V_G - v_th + 0.03, 2 * scale) ** 2
    overdrive = _soft(V_G - v_th - v_d / 2, scale)
    return gain * v_d * overdrive / (1 + (0.3 + gain * ohms) * overdrive)


FAMILIES = {
    "EKV": lambda v_d: 10 * curves.current(V_G, v_d),
    "charge sheet": charge_sheet,
    "BSIM4": lambda v_d: transfer(v_d)[1],
    "textbook": textbook,
}
LINES = {"v_th_y": 0.45, "gain": 2e-3, "theta": 0.3, "v_th_sqrt": 0.42} | dict.fromkeys(
    ("mobility", "mobility_sat"), 2e-3 * PER_GAIN
)


def measured(i_d, rng, noise, step=20, floor=1e-13, start=-0.4, sign=1, **header):
    """A curve on V_G, as an instrument would give it in steps of so many mV."""
    kept = slice(round(1e3 * (start - V_G[0])), None, step)
    current = i_d[kept] * rng.normal(1, noise, len(V_G[kept])) + rng.normal(0, floor, len(V_G[kept]))
    header = {**HEADER, **header, "polarity": "n" if sign > 0 else "p"}
    header |= {name: sign * level for name, level in header.items() if name.startswith("v_")}
    return sweeps_from({"v_g": sign * V_G[kept], "i_d": sign * current}, **header)


def there_and_back(i_d, rng, noise, shift, **options):
    ways = {"forward": i_d, "reverse": np.exp(np.interp(V_G - shift, V_G, np.log(i_d.clip(1e-30))))}
    return [
        replace(sweep, conditions={**sweep.conditions, "direction": way})
        for way, current in ways.items()
        for sweep in measured(current, rng, noise, **options)
    ]


def steepest_swing(i_d):
    v_g, decades = V_G[i_d > 1e-14], np.log10(i_d[i_d > 1e-14])
    return 1e3 * (np.interp(decades + 1, decades, v_g, right=np.inf) - v_g).min()


def voltage_at(i_d, current=1e-6):
    return np.interp(np.log(current), np.log(i_d[i_d > 1e-13]), V_G[i_d > 1e-13])


def exact_figures(linear, saturated):
    def peak(heights):
        top = 700 + heights[700:-5].argmax()
        left, middle, right = heights[top - 1 : top + 2]
        return V_G[top] + 1e-3 * (left - right) / (2 * (left - 2 * middle + right))

    g_m, (low, high) = np.gradient(linear, V_G), DRAINS
    top = g_m.argmax()
    return {
        "v_th_gm": V_G[top] - linear[top] / g_m[top] - low / 2,
        "gm_max": g_m[top],
        "mobility_fe": g_m[top] / low * PER_GAIN,
        "v_th_cc": voltage_at(linear),
        "v_th_sat": voltage_at(saturated),
        "dibl": 1e3 * (voltage_at(linear) - voltage_at(saturated)) / (high - low),
        "v_th_d2": peak(np.gradient(g_m, V_G)),
        "v_th_gm_id": peak(-np.gradient(g_m / linear, V_G)),
        "swing": steepest_swing(linear),
        "swing_sat": steepest_swing(saturated),
        "i_on": saturated[-1],
        "i_on_per_width": saturated[-1] / HEADER["width"],
        "r_on": low / linear[-1],
    }


def scores(results, name, truth):
    """The mean uncertainty over the scatter, and whether each result holds the truth within one."""
    known = [result[name] for result in results if result[name].value is not None]
    values, errors = np.array([(value.value, value.uncertainty or 0.0) for value in known]).T
    return errors.mean() / values.std(), np.abs(values - truth) <= errors
