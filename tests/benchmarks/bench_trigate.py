"""V_th, swing and DIBL from the series, against a sparse 3-D finite-volume solve; and the cost of a contour map.

The ratio depends on what "as accurate" means, so there are three. Each takes the coarsest mesh that qualifies:
- the series' own equations, with both thresholds within 0.25 mV, which is still coarser than the series' own
  numerical error;
- the same within 1 mV;
- real dielectrics, with errors no larger than those that the model makes by idealising them.

The first matches numerical accuracy and the last physical accuracy, and the target is held against both.
"""

import itertools

import numpy as np

import finfit
from finfit_plugins.trigate.figures import current_figures
from finfit_plugins.trigate.fin import Fin
from finfit_plugins.trigate.model import Trigate
from tests.benchmarks.finite_volume import FiniteVolumeFin
from tests.benchmarks.harness import Figure, best_time

NAMES = ("length", "width", "height", "t_dielectric", "k_dielectric", "doping", "work_function")
FINS = [(30, 15, 30, 2, 25, 1e17, 4.7), (30, 20, 20, 1, 3.9, 6e18, 4.05), (20, 12, 24, 1, 3.9, 6e18, 4.05)]
REFINEMENTS = (0.5, 0.7, 1, 1.25, 1.5, 1.75, 2, 2.5, 3, 3.5, 4)
COMPARED = ("v_th", "v_th_sat", "swing")


def table(figures):
    return np.array([[one[name] for name in COMPARED] for one in figures])


def run():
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
    yield from ratio("real dielectrics to the model's error", True, real, np.abs(own - real).max(axis=0), at_least=300)

    def contour_map():
        lengths, widths = np.linspace([15e-9, 8e-9], [60e-9, 30e-9], 30).T * (1 + 1e-9 * next(calls))
        finfit.predict(model, sweep={"length": lengths, "width": widths}, plots=False)

    yield Figure("trigate, a 30 × 30 map", best_time(contour_map, 2), "s")
