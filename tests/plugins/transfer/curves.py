"""Transfer curves with a closed form, for tests to compare against."""

import numpy as np

from tests.support import sweeps_from

GAIN, THETA, V_TH, KNEE = 2e-4, 0.3, 0.45, 0.07
SWING = 1e3 * np.log(10) * KNEE / 2


def current(v_g, v_d, v_th=V_TH):
    source, drain = (KNEE * np.logaddexp(0, (v_g - v_th + 0.04 * v_d - end) / KNEE) for end in (0, v_d))
    return GAIN / 2 * (source**2 - drain**2) / (1 + THETA * (source + drain) / 2)


def device(step=0.02, drains=(0.05, 1.2), start=-0.3, stop=1.2, sign=1, spoil=lambda i_d: i_d, **header):
    v_g = np.arange(start, stop + step / 2, step)
    header = {"width": 1e-6, "length": 1e-6, "polarity": "n" if sign > 0 else "p", "temperature": 300, **header}
    header = {name: value for name, value in header.items() if value is not None}
    return [
        sweep
        for v_d in drains
        for sweep in sweeps_from({"v_g": sign * v_g, "i_d": sign * spoil(current(v_g, v_d))}, v_d=sign * v_d, **header)
    ]


def noisy(seed, relative=0.0, absolute=0.0):
    rng = np.random.default_rng(seed)
    return lambda i_d: i_d * (1 + relative * rng.standard_normal(len(i_d))) + absolute * rng.standard_normal(len(i_d))
