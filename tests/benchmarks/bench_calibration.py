"""Whether every value's uncertainty matches its scatter, on generated data with no fault.

Each value is tried in several cells: families of curves, steps of the gate voltage, and three levels of noise. The
targets are for the mean over the cells, as 100 seeds leave one cell's figures uncertain by 7 % and 5 points.
"""

from collections import defaultdict
from itertools import product

import numpy as np

import finfit
from finfit_plugins.shared.transistor.behaviour import output_curves
from finfit_plugins.shared.transistor.smooth_curve import estimate
from finfit_plugins.shared.transistor.thresholds import gate_voltage_at
from finfit_plugins.shared.transistor.transfer_curves import by_drain_bias
from finfit_plugins.transfer.figures import strength
from tests.benchmarks import faulty_devices
from tests.benchmarks import sound_devices as sound
from tests.benchmarks.harness import Figure
from tests.benchmarks.sound_devices import DRAINS, FAMILIES, measured, scores, textbook
from tests.plugins.ekv import test_ekv
from tests.plugins.test_trust import level_1, thinning_misses
from tests.spice_devices import BSIM4, BSIM4_P
from tests.spice_devices import transfer as simulated
from tests.support import SHARED

NOISES, STEPS = (0.002, 0.01, 0.02), (10, 25, 50)
LENGTHS = (1e-7, 2e-7, 5e-7, 1e-6, 2e-6)
LEAK = 1e-10


def study(label, method, cases, seeds=100, steps=STEPS, **settings):
    """A case is a function of a random generator, the noise and the step that gives sweeps, and their truths."""
    ratios, held, warned = defaultdict(list), defaultdict(list), []
    for (k, (make, truth)), step, noise in product(enumerate(cases), steps, NOISES):
        lots = (make(np.random.default_rng([k, step, int(1e4 * noise), seed]), noise, step) for seed in range(seeds))
        results = [finfit.fit(method, sweeps, settings, plots=False)[0] for sweeps in lots]
        warned += [result.status != "ok" for result in results]
        for name, value in truth.items():
            ratio, inside = scores(results, name, value)
            ratios[name].append(ratio)
            held[name].append(inside.mean())
    yield Figure(f"{label}, warnings", 100 * np.mean(warned), "%", at_most=5)
    for name, own in ratios.items():
        cells = (
            f"{label}, {name} (cells: {min(own):.1f} to {max(own):.1f}, {sum(r > 1.5 for r in own)} of {len(own)} over "
            f"1.5, {min(held[name]):.0%} to {max(held[name]):.0%})"
        )
        yield Figure(f"{cells}: uncertainty over scatter", np.mean(own), at_most=1.5)
        yield Figure(f"{label}, {name}: holds the truth", 100 * np.mean(held[name]), "%", at_least=60, at_most=80)


def _pair(family, leak=0.0, **options):
    def make(rng, noise, step):
        return [s for v_d in DRAINS for s in measured(family(v_d) + leak, rng, noise, step, v_d=v_d, **options)]

    return make


def transfer():
    exact = {family: sound.exact_figures(*map(family, DRAINS)) for family in FAMILIES.values()}
    exact[textbook] |= sound.LINES
    yield from study("transfer", "transfer", [(_pair(family), truth) for family, truth in exact.items()])
    swings = [
        (_pair(family, start=0.1, floor=0.0), {name: truth[name] for name in ("swing", "swing_sat")})
        for family, truth in exact.items()
    ]
    yield from study("transfer from 0.1 V", "transfer", swings, seeds=50)
    family = FAMILIES["BSIM4"]
    off = family(DRAINS[1])[400] + LEAK
    truth = {"i_off": off, "i_off_per_width": off / 10e-6, "on_off_ratio": family(DRAINS[1])[-1] / LEAK}
    yield from study("transfer with leakage", "transfer", [(_pair(family, LEAK), truth)])

    def loop(rng, noise, step):
        return sound.there_and_back(family(DRAINS[0]), rng, noise, 0.015, step=step, v_d=DRAINS[0])

    yield from study("transfer there and back", "transfer", [(loop, {"hysteresis": 0.015})])


def coarse_steps():
    """What the gaps between points cost: ngspice's curves on grids at any offset, and measured ones thinned."""
    names = ("v_th_cc", "v_th_sat", "v_th_gm", "v_th_d2", "v_th_gm_id")
    cards = (BSIM4, BSIM4_P, f"{BSIM4} minv=0.5 nfactor=2", "level=8 version=3.3 tox=4n vth0=0.45 u0=0.04 nlx=0")
    for step, noise in product((50, 100), (0.0, 0.002, 0.02)):
        rng, found = np.random.default_rng(step), defaultdict(list)
        for card, offset in product(cards, range(0, step, step // 25)):
            curves = [simulated(v_d, card)[1] for v_d in DRAINS]
            grid, truth = {"step": step, "start": -0.4 + 1e-3 * offset}, sound.exact_figures(*curves)
            sweeps = [
                s for i_d, v_d in zip(curves, DRAINS, strict=True) for s in measured(i_d, rng, noise, v_d=v_d, **grid)
            ]
            result = finfit.fit("transfer", sweeps, plots=False)[0]
            for name in (name for name in names if result[name].uncertainty):
                found[name].append((result[name].value - truth[name], result[name].uncertainty))
        for name, (misses, errors) in ((name, np.abs(own).T) for name, own in found.items()):
            label = f"{name}, {step} mV steps, {noise:.1%} noise (RMS miss {1e3 * np.sqrt(np.mean(misses**2)):.2g} mV, "
            label += f"uncertainty {1e3 * np.median(errors):.2g} mV, holds {np.mean(misses < errors):.0%})"
            yield Figure(f"{label}: over three uncertainties", 100 * np.mean(misses > 3 * errors), "%", at_most=10)
    for folder in ("ihp/nmos", "sky130/nfet_01v8", "sky130/pfet_01v8"):
        for name, misses in thinning_misses(folder, names).items():
            yield Figure(f"{folder} thinned, {name}: over three uncertainties", 100 * np.mean(misses > 3), "%")
    yield from _repeats()


def _repeats():
    """IHP's output curves pass through points of its transfer curves, and so measure them a second time."""
    shifts, errors = [], []
    for device in finfit.group_by_device(finfit.read(SHARED / "measured/ihp/nmos")):
        for sweeps in finfit.group_sweeps(device, "v_b", "temperature"):
            for curve, output in product(by_drain_bias(sweeps), output_curves(sweeps)):
                again, v_g = output["i_d"][np.abs(output.x - curve[0].v_d) < 1e-4], output["v_g"][0]
                if len(again) and again[0] > 0 and 0.3 < strength(curve[0].smooth, v_g) < 0.8:
                    crossing = estimate(gate_voltage_at(curve[0].smooth, again[0]))
                    shifts, errors = [*shifts, crossing.value - v_g], [*errors, crossing.uncertainty]
    yield Figure("IHP near threshold, uncertainty of V_G at a current", 1e3 * np.median(errors), "mV")
    yield Figure("and one reading's scatter, from repeats", 1e3 * np.quantile(np.abs(shifts), 0.68) / 2**0.5, "mV")


def square_law():
    def case(sign):
        truth = {"v_th": sign * 0.5, "k_n": 1e-3, "lambda_": 0.05}
        return lambda rng, noise, step: level_1(0, rng, noise, sign=sign), truth

    for weights in ("uniform", "relative"):
        yield from study(f"square_law, {weights}", "square_law", [case(1), case(-1)], 300, [0], weights=weights)


def ekv():
    truth = {name: value for name, value in test_ekv.DEFAULTS.items() if name != "temperature"}

    def case(floor):
        return lambda rng, noise, step: test_ekv.measure(
            test_ekv.DEFAULTS, rng, noise=noise, step=step, floor=floor
        ), truth

    yield from study("ekv", "ekv", [case(0.0), case(1e-12)])


def _lengths(curve, drains, lengths):
    def make(rng, noise, step):
        return [
            sweep
            for length, v_d in product(lengths, drains)
            for sweep in measured(curve(length, v_d), rng, noise, step, v_d=v_d, length=length, name=f"L{length}")
        ]

    return make


def series_resistance():
    def case(offset, ohms):
        make = _lengths(
            lambda length, v_d: textbook(v_d, gain=2e-9 / (length - offset), ohms=ohms), DRAINS[:1], LENGTHS
        )
        # About zero, the negative half of ΔL is withheld, and what is left has no scatter to go by.
        return make, {"r_sd": ohms, "r_sd_theta": ohms} | ({"delta_l": offset} if offset else {})

    yield from study("series_resistance", "series_resistance", [case(20e-9, 40.0), case(0.0, 20.0)])


def roll_off():
    def curve(length, v_d):
        return textbook(v_d, *((0.39, 2e-2, 80.0) if length == LENGTHS[0] else (0.45, 1e-3, 70.0)))

    truth = {}
    for end, length in (("short", LENGTHS[0]), ("long", LENGTHS[-1])):
        exact = sound.exact_figures(*(curve(length, v_d) * length / 1e-6 for v_d in DRAINS))
        truth |= {f"v_th_{end}": exact["v_th_gm"], f"swing_{end}": exact["swing"], f"dibl_{end}": exact["dibl"]}
    truth["delta_v_th"] = truth["v_th_short"] - truth["v_th_long"]
    yield from study("roll_off", "roll_off", [(_lengths(curve, DRAINS, LENGTHS[::4]), truth)], seeds=50)


def body_effect():
    biases = np.array([0.0, -0.5, -1.0, -1.5])
    rises = 0.2 * (np.sqrt(0.8 - biases) - np.sqrt(0.8))

    def make(rng, noise, step):
        curves = zip(biases, (textbook(DRAINS[0], 0.45 + rise) for rise in rises), strict=True)
        return [s for v_b, i_d in curves for s in measured(i_d, rng, noise, step, v_d=DRAINS[0], v_b=v_b)]

    v_th = sound.exact_figures(*map(textbook, DRAINS))["v_th_gm"]
    truth = {"gamma": 0.2, "v_th_0": v_th, "body_factor": -1e3 * np.polyfit(biases, rises, 1)[0]}
    yield from study("body_effect", "body_effect", [(make, truth)], seeds=50)


def temperature_coefficients():
    def curve(kelvin, v_d):
        if v_d == DRAINS[0]:
            return textbook(v_d, 0.45 - 8e-4 * (kelvin - 300), 2e-3 * (kelvin / 300) ** -1.5, 70 * kelvin / 300)
        leak = 10 * LEAK * np.exp(-0.3 / 8.617333e-5 * (1 / kelvin - 1 / 300))
        return textbook(v_d, 0.55) * np.exp(-0.002 * kelvin) + leak

    def make(rng, noise, step):
        pairs = product((250, 300, 325, 350), DRAINS)
        return [s for t, v_d in pairs for s in measured(curve(t, v_d), rng, noise, step, v_d=v_d, temperature=t)]

    truth = {"v_th_slope": -8e-4, "swing_slope": 70 / 300, "mobility_exponent": -1.5, "i_on_slope": -0.002}
    case = make, {**truth, "activation_energy": 0.3}
    yield from study("temperature_coefficients", "temperature_coefficients", [case], seeds=30, threshold="v_th_y")


def _against_no_noise(method, make, known, **settings):
    """Values whose truth the generator does not give are held against the fit of the same data with no noise."""
    clean = finfit.fit(method, make(np.random.default_rng(0), 0.0, STEPS[0]), settings, plots=False)[0]
    noisy = finfit.fit(method, make(np.random.default_rng(0), 0.01, STEPS[0]), settings, plots=False)[0]
    return make, {name: known.get(name, float(clean[name])) for name, value in noisy.values.items() if value.stderr}


def trapped_charge():
    fine = faulty_devices.model_series(5e11, points=261)

    def make(rng, noise, step):
        return faulty_devices.noisy([sweep.take(np.arange(0, len(sweep), step // 5)) for sweep in fine], noise, rng)

    known = {"n_ox": 5e11, "d_it": 2e12, "d_it_fresh": 5e11, "mobility_loss": 0.0}
    yield from study("trapped_charge", "trapped_charge", [_against_no_noise("trapped_charge", make, known)], seeds=30)


def bti():
    def make(rng, noise, step):
        return faulty_devices.nbti_lot(rng, noise, spread=0.08 * (noise > 0))[0]

    known = {"n": 0.17, "m": 3.3, "lifetime": faulty_devices.nbti_lot(0)[1]}
    make, truth = _against_no_noise("bti", make, known, v_use=-1.2)
    forecast = {name: truth.pop(name) for name in ("lifetime", "delta_v_th_10y")}
    yield from study("bti", "bti", [(make, truth)], seeds=100, steps=[0], v_use=-1.2)
    # These must also cover an exponential voltage law that the data cannot rule out, so they have no targets.
    for figure in study("bti with both laws", "bti", [(make, forecast)], seeds=60, steps=[0], v_use=-1.2):
        yield Figure(figure.label, figure.value, figure.unit)


def trigate_fit():
    """With the sizes stated as exact. The uncertainty still holds the model's own error, which this data lacks."""
    clean, truth = faulty_devices.model_fins(), {"work_function": 4.45, "t_dielectric": 0.9e-9}
    exact = {"length_bias": "0±0nm", "width_bias": "0±0nm"}
    fits = [
        finfit.fit("trigate_fit", faulty_devices.noisy(clean, noise, [seed, k]), exact, plots=False)[0]
        for (k, noise), seed in product(enumerate(NOISES), range(30))
    ]
    yield Figure("trigate_fit, warnings", 100 * np.mean([fit.status != "ok" for fit in fits]), "%", at_most=5)
    for name, value in truth.items():
        found, noises, wholes = np.array([(f[name].value, f[name].stderr, f[name].uncertainty) for f in fits]).T
        scatter = found.reshape(len(NOISES), -1).std(axis=1).mean()
        yield Figure(f"trigate_fit, {name}: stderr over scatter", noises.mean() / scatter)
        yield Figure(f"trigate_fit, {name}: stderr holds the truth", 100 * np.mean(abs(found - value) <= noises), "%")
        yield Figure(f"trigate_fit, {name}: uncertainty over scatter", wholes.mean() / scatter)


def run():
    trends = (series_resistance, roll_off, body_effect, temperature_coefficients)
    for method in (transfer, coarse_steps, square_law, ekv, *trends, trapped_charge, bti, trigate_fit):
        yield from method()
