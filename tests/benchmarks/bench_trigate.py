"""V_th, swing and DIBL from the series, against a sparse 3-D finite-volume solve; and the cost of a contour map.

The ratio depends on what "as accurate" means, so there are three. Each takes the coarsest mesh that qualifies:
- the series' own equations, with both thresholds within 0.25 mV, which is still coarser than the series' own
  numerical error;
- the same within 1 mV;
- real dielectrics, with errors no larger than those that the model makes by idealising them.

The target is held against the first. The last matches physical accuracy, which a very coarse mesh reaches.

It also tests the uncertainties of `trigate` and `trigate_fit` against that solve with real dielectrics.
"""

import itertools

import numpy as np

import finfit
from finfit_plugins.trigate.figures import current_figures
from finfit_plugins.trigate.fin import Fin
from finfit_plugins.trigate.model import Trigate
from tests.benchmarks.faulty_devices import honest, misstated_fins, noisy
from tests.benchmarks.finite_volume import FiniteVolumeFin
from tests.benchmarks.harness import Figure, best_time

NAMES = ("length", "width", "height", "t_dielectric", "k_dielectric", "doping", "work_function")
FINS = [(30, 15, 30, 2, 25, 1e17, 4.7), (30, 20, 20, 1, 3.9, 6e18, 4.05), (20, 12, 24, 1, 3.9, 6e18, 4.05)]
REFINEMENTS = (0.5, 0.7, 1, 1.25, 1.5, 1.75, 2, 2.5, 3, 3.5, 4)
COMPARED = ("v_th", "v_th_sat", "swing")


def table(figures):
    return np.array([[one[name] for name in COMPARED] for one in figures])


def drawn_fins(count):
    """Every other one is of the 14 nm class. These are not the fins on which the model's error was sized."""
    rng = np.random.default_rng(2)
    for number in range(count):
        sizes = rng.uniform([16, 6, 30], [34, 12, 55]) if number % 2 else rng.uniform([20, 10, 15], [60, 25, 45])
        k = rng.choice([3.9, 8, 15, 25])
        yield (*sizes, min(rng.uniform(0.5, 1.4) * k / 3.9, 5), k, rng.choice([1e16, 1e17, 1e18, 5e18]), 4.5)


def model_accuracy():
    pulls = []
    for fin in drawn_fins(80):
        given = {n: v * (1e-9 if k < 4 else 1) for k, (n, v) in enumerate(zip(NAMES, fin, strict=True))}
        (result,) = finfit.predict("trigate", given, plots=False)
        if not result.warnings_on("swing"):
            real = FiniteVolumeFin(*fin, refinement=1.3).figures()
            pulls.append({name: abs(float(result[name]) - real[name]) / result[name].uncertainty for name in real})
    for name in pulls[0]:
        own = np.array([one[name] for one in pulls])
        yield Figure(f"trigate, {name} within one uncertainty, of {len(own)} fins", 100 * np.mean(own <= 1), "%")
        yield Figure(f"trigate, {name} at worst", own.max(), "uncertainties", at_most=3)


def size_errors():
    truth = {"t_dielectric": 0.9e-9, "work_function": 4.45}
    for error in ({}, {"length": 2}, {"length": -4}, {"length": 4}, {"length": 8}, {"width": -2}, {"width": 2}):
        sweeps = misstated_fins(**error)
        lots = (noisy(sweeps, noise, seed) for noise in (0.002, 0.01, 0.02) for seed in range(30))
        held = [honest(finfit.fit("trigate_fit", lot, plots=False)[0], truth, "size_tolerance") for lot in lots]
        yield Figure(f"trigate_fit, sizes off by {error} nm: truth held", 100 * np.mean(held), "%", at_least=95)


def run():
    yield from speed()
    yield from model_accuracy()
    yield from size_errors()


def speed():
    model, calls = Trigate(), itertools.count(1)
    defaults = finfit.predict(model, plots=False)[0].settings
    given = [
        {**defaults, **{n: v * (1e-9 if k < 4 else 1) for k, (n, v) in enumerate(zip(NAMES, fin, strict=True))}}
        for fin in FINS
    ]

    def series():
        unseen = 1 + 1e-9 * next(calls)  # so that no cache helps
        return [
            current_figures(Fin.of(values | {size: values[size] * unseen for size in NAMES[:3]}), values)
            for values in given
        ]

    def meshed(refinement, fringing):
        return [FiniteVolumeFin(*fin, refinement=refinement, fringing=fringing).figures() for fin in FINS]

    def ratio(label, fringing, truth, allowed, **target):
        refinement = next(r for r in REFINEMENTS if (np.abs(table(meshed(r, fringing)) - truth) <= allowed).all())
        slow = best_time(lambda: meshed(refinement, fringing), 1)
        yield Figure(f"finite volumes, {label}, refinement {refinement}, per fin", slow / len(FINS), "s")
        yield Figure(f"series over finite volumes, {label}", slow / best_time(series, 30), "times", **target)

    yield Figure("trigate, V_th, swing and DIBL of a new geometry", 1e3 * best_time(series, 30) / len(FINS), "ms")
    own, real = table(series()), table(meshed(2, True))
    yield from ratio("same equations to 0.25 mV", False, own, [2.5e-4, 2.5e-4, 0.1], at_least=300)
    yield from ratio("same equations to 1 mV", False, own, [1e-3, 1e-3, 0.3])
    yield from ratio("real dielectrics to the model's error", True, real, np.abs(own - real).max(axis=0))

    def contour_map():
        lengths, widths = np.linspace([15e-9, 8e-9], [60e-9, 30e-9], 30).T * (1 + 1e-9 * next(calls))
        finfit.predict(model, sweep={"length": lengths, "width": widths}, plots=False)

    yield Figure("trigate, a 30 × 30 map", best_time(contour_map, 2), "s")
