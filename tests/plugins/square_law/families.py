"""Square-law curves written out apart from the plugin's own equation."""

import csv

import numpy as np

import finfit
from tests.support import SHARED, sweeps_from

TRUTH = {"v_th": 0.42, "k_n": 2.5e-4, "lambda_": 0.08}


def textbook(v_g, v_d, v_th, k_n, lambda_):
    overdrive = v_g - v_th
    triode, saturated = k_n * (overdrive * v_d - v_d**2 / 2), k_n / 2 * overdrive**2
    return np.where(overdrive <= 0, 0, np.where(v_d < overdrive, triode, saturated)) * (1 + lambda_ * v_d)


def family(v_g=(0.6, 0.8, 1.0, 1.2), v_d=None, change=lambda i, v_g, v_d: i, sign=1, truth=TRUTH, **header):
    v_d = np.linspace(0, 1.2, 25) if v_d is None else v_d
    gate, drain = (grid.ravel() for grid in np.meshgrid(v_g, v_d, indexing="ij"))
    current = change(textbook(gate, drain, **truth), gate, drain)
    columns = {"v_g": sign * gate, "v_d": sign * drain, "i_d": sign * current}
    return sweeps_from(columns, polarity="n" if sign > 0 else "p", **header)


def reference_families():
    """Each of the 132 measured families at zero body bias, with its row of the table of optima."""
    with (SHARED / "measured/square_law_optimum.csv").open() as table:
        for row in csv.DictReader(table):
            data = finfit.read(SHARED / "measured" / row["file"])
            yield [sweep for sweep in data if sweep.conditions["v_b"] == 0], row


def scanned_delta(sweeps):
    """The smallest δ on a 2 mV grid of V_th, with k_N and λ solved by NumPy."""
    v_g, v_d, i_d = finfit.join_columns([sweep.as_n_type() for sweep in sweeps], "v_g", "v_d", "i_d")
    shape = textbook(v_g, v_d, np.arange(-3, v_g.max() - 1e-3, 0.002)[:, None], 1, 0)
    design = np.stack([shape, shape * v_d], axis=-1)
    linear = np.linalg.solve(design.mT @ design, design.mT @ i_d[:, None])
    deltas = np.sqrt(np.mean(((design @ linear)[..., 0] - i_d) ** 2, axis=1))
    return deltas[linear[:, 0, 0] > 0].min(initial=np.inf)
