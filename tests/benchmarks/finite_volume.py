"""A sparse 3-D finite-volume solve of a depleted fin: the baseline for `trigate`, and a check that shares no code.

It meshes half of the fin with its dielectrics, between the planes of source and drain. The gate stands on the
buried oxide. One factorisation serves every bias. Lengths are in nm, and a p device is solved as it is, unmirrored.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import splu
from scipy.special import logsumexp

Q, V_T, EPS_0, EPS_SI, EPS_OX, N_I, MIDGAP = 1.602176634e-19, 0.025852, 8.8541878e-12, 11.7, 3.9, 1e10, 4.61
GATE, BACK, SOURCE, DRAIN = range(4)


def cells(size, first, growth, both_ends=False):
    """Widths that start near `first` and grow geometrically."""
    span = size / 2 if both_ends else size
    widths = growth ** np.arange(max(1, round(np.log1p(span * (growth - 1) / first) / np.log(growth))))
    widths *= span / widths.sum()
    return np.r_[widths, widths[::-1]] if both_ends else widths


class FiniteVolumeFin:
    """`refinement` scales the number of cells along each axis. Without `fringing`, the dielectrics carry a field
    only straight to their electrode, which is the problem that the series solves."""

    def __init__(
        self, length, width, height, t_dielectric, k_dielectric, doping, work_function, *,
        t_top=None, t_box=30, gates=3, sign=1, v_b=0.0, mobility=1417, refinement=1.0, fringing=True,
    ):  # fmt: skip
        first, growth = 0.4 / refinement, 1.5 ** (1 / refinement)
        t_top = t_top or t_dielectric
        side, top, box = (cells(t, first, growth) if fringing else [t] for t in (t_dielectric, t_top, t_box))
        beside = cells(t_box, 2 * first, growth)[::-1] if fringing else [1.0]
        across, up = cells(width / 2, first, growth), cells(height, first, growth, True)
        along = cells(length, 2 * first, growth**0.5, True)
        # Each electrode is a layer of cells of its own.
        self.steps = [np.r_[beside, side[::-1], across], np.r_[1, along, 1], np.r_[1, box[::-1], up, top, 1]]
        wall, floor = len(beside) + len(side), 1 + len(box)
        self.fin = (slice(wall, None), slice(1, -1), slice(floor, floor + len(up)))
        shape = tuple(map(len, self.steps))
        eps, electrode = np.zeros((3, *shape)), np.full(shape, -1)
        if fringing:
            eps[:, :, 1:-1, :floor], eps[:, :, 1:-1, floor:] = EPS_OX, k_dielectric
        else:
            eps[2, wall:, 1:-1, :floor], eps[2, wall:, 1:-1, -2] = EPS_OX, k_dielectric
            eps[0, :wall, 1:-1, self.fin[2]] = k_dielectric
        eps[(slice(None), *self.fin)] = EPS_SI
        electrode[: len(beside), 1:-1, floor:] = electrode[:, 1:-1, -1] = GATE
        electrode[:, 1:-1, 0] = BACK
        electrode[wall:, 0, self.fin[2]], electrode[wall:, -1, self.fin[2]] = SOURCE, DRAIN
        self.volumes = np.einsum("i,j,k->ijk", *self.steps)
        self.responses = self._solve(eps, electrode)
        self.sign, self.mobility, self.offset = sign, mobility, work_function - MIDGAP
        self.back, self.source = v_b - sign * V_T * np.log(1e15 / N_I), sign * V_T * np.log(1e20 / N_I)
        self.charge = -sign * Q * doping * 1e6 * 1e-18 / EPS_0
        self.criterion = 3e-7 * (2 * height + width * (gates == 3)) / length

    def _solve(self, eps, electrode):
        eps[:, electrode >= 0] = np.inf
        index = np.arange(electrode.size).reshape(electrode.shape)
        matrix = sparse.csr_array((electrode.size,) * 2)
        for axis, steps in enumerate(self.steps):
            step = steps[:, None, None]
            own, number, volume = (np.moveaxis(array, axis, 0) for array in (eps[axis], index, self.volumes))
            with np.errstate(divide="ignore"):
                half = step / 2 / own
                link = np.nan_to_num((volume / step)[1:] / (half[1:] + half[:-1]), posinf=0).ravel()
            matrix += sparse.coo_array((link, (number[1:].ravel(), number[:-1].ravel())), matrix.shape)
        matrix = (matrix + matrix.T).tocsr()
        matrix = (sparse.diags_array(matrix.sum(axis=1)) - matrix).tocsr()
        free = (electrode.ravel() < 0) & (matrix.diagonal() > 0)
        self.unknowns = int(free.sum())
        charged = np.zeros(electrode.shape)
        charged[self.fin] = self.volumes[self.fin]
        loads = [-matrix[free] @ (electrode.ravel() == one).astype(float) for one in (GATE, BACK, SOURCE, DRAIN)]
        factors = splu(
            matrix[free][:, free].tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        solution = np.zeros((electrode.size, 5))
        solution[free] = factors.solve(np.column_stack([*loads, charged.ravel()[free]]))
        return solution.reshape(*electrode.shape, 5)[self.fin].copy()

    def centres(self):
        """Of the fin's cells, along x, y and z."""
        widths = [steps[part] for steps, part in zip(self.steps, self.fin, strict=True)]
        return [np.cumsum(width) - width / 2 for width in widths]

    def potential(self, v_g, v_d):
        return self.responses @ [v_g - self.offset, self.back, self.source, self.source + v_d, self.charge]

    def log_current(self, v_g, v_d):
        across, along, up = (steps[part] * 1e-7 for steps, part in zip(self.steps, self.fin, strict=True))
        areas = 2 * across[:, None, None] * up
        carriers = logsumexp(self.sign * self.potential(v_g, v_d) / V_T, axis=(0, 2), b=N_I * areas)
        return np.log(-Q * self.mobility * V_T * np.expm1(-abs(v_d) / V_T)) - logsumexp(-carriers, b=along)

    def gate_voltage(self, current, v_d):
        return brentq(lambda v_g: self.log_current(v_g, v_d) - np.log(current), -3, 3, xtol=1e-5)

    def figures(self):
        v_th, top, foot = (self.gate_voltage(self.criterion / fall, 0.05 * self.sign) for fall in (1, 10, 100))
        v_th_sat = self.gate_voltage(self.criterion, self.sign)
        dibl = 1e3 * self.sign * (v_th - v_th_sat) / 0.95
        return {"v_th": v_th, "v_th_sat": v_th_sat, "swing": 1e3 * abs(top - foot), "dibl": dibl}
