"""Copies of a measured lot with three planted faults."""

from dataclasses import replace

import numpy as np

import finfit


def shifted(sweep, volts):
    return replace(sweep, data={**sweep.data, "v_g": sweep.x + volts}) if sweep.swept == "v_g" else sweep


def with_current(sweep, change):
    return replace(sweep, data={**sweep.data, "i_d": change(sweep["i_d"], sweep["v_d"])})


FAULTS = {
    "threshold": lambda sweep, sign: shifted(sweep, 0.15 * sign),
    "halved": lambda sweep, sign: with_current(sweep, lambda i_d, v_d: i_d / 2),
    "leakage": lambda sweep, sign: with_current(sweep, lambda i_d, v_d: i_d + 30e-9 * v_d / 1.2),
}


def screen_copies(data, seeds):
    """For each seed, the faults that were missed and the sound devices that were not called good."""
    nominal = [
        s for s in data if s.swept == "v_g" and s.conditions["v_b"] == 0 and abs(s.conditions["temperature"] - 300) < 1
    ]
    devices = finfit.group_by_device(nominal)
    sound = list(finfit.fit("transfer", nominal, plots=False))
    for seed in seeds:
        rng, results, planted = np.random.default_rng(seed), list(sound), {}
        for position, (name, fault) in zip(rng.choice(len(devices), 3, replace=False), FAULTS.items(), strict=True):
            sign = rng.choice([-1, 1])
            (results[position],) = finfit.fit(
                "transfer", [fault(sweep, sign) for sweep in devices[position]], plots=False
            )
            planted[results[position].device.name] = name
        named = {row.device.name: row.reasons for row in finfit.summary(results) if row.verdict != "good"}
        yield (
            {d: fault for d, fault in planted.items() if d not in named},
            {d: r for d, r in named.items() if d not in planted},
        )
