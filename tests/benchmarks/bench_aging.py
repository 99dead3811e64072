"""How honest `trapped_charge` and `bti` are, over seeds and at three levels of noise.

Under a fault, a result counts if the truth is within three uncertainties or a warning on that value names the cause.
On data that follows the model, the uncertainty is held against the scatter.
"""

import numpy as np

from tests.benchmarks.faulty_devices import TIME, calibration, fin_series, honest, last, model_series, nbti_lot, noisy
from tests.benchmarks.harness import Figure

NOISES, SEEDS = (0.002, 0.01, 0.02), range(30)
CHARGES = {"n_ox": 5e11, "d_it": 2e12}
FAULTS = {
    "temperature": [
        *({"stated": kelvin} for kelvin in (305, 320, 398)),
        *({"kelvin": kelvin, "stated": None} for kelvin in (315, 350, 423)),
    ],
    "negative_traps": [{"stated": None, "drift": drift, "n_ox": 0, "d_it": 0} for drift in (-8, -3, 3)],
    "short_channel": [{"length": length, "width": 10, "eot": 1} for length in (16, 24, 50, 100, 200)],
}


def share(label, outcomes, **target):
    return Figure(label, 100 * np.mean(list(outcomes)), "%", **target)


def calibrated(label, results, truth):
    yield share(f"{label}, warnings", (result.status != "ok" for result in results), at_most=5)
    for name, value in truth.items():
        ratio, held = calibration(results, name, value)
        yield Figure(f"{label}, {name}: uncertainty over scatter", ratio, at_most=1.5)
        yield Figure(f"{label}, {name}: holds the truth", 100 * held, "%", at_least=60, at_most=80)


def trapped_charge():
    for code, cases in FAULTS.items():
        for case in cases:
            sweeps, truth = fin_series(**case), {name: case.get(name, value) for name, value in CHARGES.items()}
            results = (last("trapped_charge", noisy(sweeps, noise, seed)) for noise in NOISES for seed in SEEDS)
            yield share(f"trapped_charge, {case}", (honest(one, truth, code) for one in results), at_least=95)
    for label, sweeps in (("an ideal fin from the 2-D solve", fin_series()), ("fresh traps", model_series(5e11))):
        lots = (noisy(sweeps, noise, [seed, k]) for k, noise in enumerate(NOISES) for seed in range(70))
        yield from calibrated(f"trapped_charge, {label}", [last("trapped_charge", lot) for lot in lots], CHARGES)


def delay_in_sigmas(delay, noise):
    """How far the nine devices' curves lie from the nearest power law: the most that any test could see."""
    bend = np.log1p((delay / TIME) ** 0.18)
    left = bend - np.polyval(np.polyfit(np.log(TIME), bend, 1), np.log(TIME))
    return 3 * np.linalg.norm(left) / noise


def bti():
    def fitted(noises, seeds, **case):
        lots = [nbti_lot([seed, k], noise, **case) for k, noise in enumerate(noises) for seed in seeds]
        return [last("bti", sweeps, v_use=-1.2) for sweeps, _ in lots], {"n": 0.17, "lifetime": lots[0][1]}

    for case in ({"gamma": 1.2}, {"gamma": 1.8}, {"gamma": 3.0}, {}):
        results, truth = fitted(NOISES, SEEDS, **case)
        inside = (float(one["lifetime_low"]) < truth["lifetime"] < float(one["lifetime_high"]) for one in results)
        yield share(f"bti, {case}: the band holds the lifetime", inside, at_least=90)
        yield share(
            f"bti, {case}", (honest(one, truth, "voltage_law", "wide_interval") for one in results), at_least=95
        )
    for delay in (10, 1, 1e-3):
        results, truth = fitted(NOISES, SEEDS, delay=delay)
        yield share(f"bti, read after {delay:g} s", (honest(r, truth, "read_delay") for r in results), at_least=95)
    # A delay of a microsecond hardly bends the curve, so at times only the note that every result has can name it.
    for noise in NOISES:
        yield Figure(f"bti, read after 1 µs, {noise:.1%} noise: the best test", delay_in_sigmas(1e-6, noise), "σ")
        results, truth = fitted([noise], SEEDS, delay=1e-6)
        yield share(f"bti, read after 1 µs, {noise:.1%} noise", (honest(r, truth, "read_delay") for r in results))


def run():
    yield from bti()
    yield from trapped_charge()
