"""Poisson-Boltzmann through gate, oxide, film, buried oxide and substrate, at many biases at once.

Written for an n channel. Potentials are in thermal voltages from the intrinsic level, with the source at zero,
and charges are per area and per thermal voltage, so that every coefficient is a capacitance.
"""

from dataclasses import dataclass

import numpy as np

from finfit import Array
from finfit_plugins.shared.constants import CHARGE, PER_CM2, PER_CM3, VACUUM_PERMITTIVITY, thermal_voltage

# Accumulation and inversion layers are a thousandth of the film, so the nodes crowd towards both faces.
_DEPTH = (1 + np.tanh(3.8 * np.linspace(-1, 1, 57)) / np.tanh(3.8)) / 2
_STEPS = np.diff(_DEPTH)
_WIDTHS = (np.append(_STEPS, 0) + np.append(0, _STEPS)) / 2
_MAX_ITERATIONS = 80
# Newton's method leaves about the square of its last step.
_LAST_STEP = 2e-4


@dataclass(frozen=True)
class Stack:
    """`gate_offset` is the work function above the intrinsic level. A negative `substrate_doping` is n-type.

    Within about `dark_space` of either face, quantisation keeps the carriers out, after Hänsch.
    """

    eot: float
    height: float
    doping: float
    t_box: float
    gate_offset: float
    substrate_doping: float
    oxide_charge: float
    eps_si: float
    eps_ox: float
    n_i: float
    temperature: float
    dark_space: float = 0.0


class Film:
    """Solves stacks at one list of biases, each from the solution before it."""

    def __init__(self, v_g: Array, v_b: Array) -> None:
        self._v_g, self._v_b = np.broadcast_arrays(np.atleast_1d(v_g), np.atleast_1d(v_b))
        self._last: Array | None = None

    def capacitance(self, stack: Stack) -> Array:
        """dQ_electrons/dV_G in F/m², with the film's total hole charge frozen."""
        system = _System(stack, self._v_g, self._v_b)
        u = None if self._last is None else system.solve(self._last, _MAX_ITERATIONS // 8)
        if u is None:
            u = system.solve(system.first_guess(), _MAX_ITERATIONS)
        self._last = u
        return np.full(len(self._v_g), np.nan) if u is None else system.response(u)

    def potential(self, stack: Stack) -> tuple[Array, Array]:
        """The depths in the film, and a row of potentials from the intrinsic level for each bias, in volts."""
        system = _System(stack, self._v_g, self._v_b)
        u = system.solve(system.first_guess(), _MAX_ITERATIONS)
        volts = np.full((len(self._v_g), len(_DEPTH)), np.nan) if u is None else u[:, :-1]
        return stack.height * _DEPTH, thermal_voltage(stack.temperature) * volts


class _System:
    """A row of `u` holds the film's nodes, and last the band bending at the substrate's surface."""

    def __init__(self, stack: Stack, v_g: Array, v_b: Array) -> None:
        v_t = thermal_voltage(stack.temperature)
        eps_si, eps_ox = stack.eps_si * VACUUM_PERMITTIVITY, stack.eps_ox * VACUUM_PERMITTIVITY
        per_density = CHARGE * PER_CM3 / v_t
        self.c_ox = eps_ox / stack.eot
        self.links = np.append(eps_si / (stack.height * _STEPS), eps_ox / stack.t_box)
        self.stiffness = np.append(self.links, 0) + np.append(self.c_ox, self.links)
        self.intrinsic = per_density * stack.n_i * stack.height * _WIDTHS
        if stack.dark_space:
            distance = stack.height * np.minimum(_DEPTH, 1 - _DEPTH)
            self.intrinsic = self.intrinsic * -np.expm1(-((distance / stack.dark_space) ** 2))
        self.acceptors = per_density * stack.doping * stack.height * _WIDTHS
        self.fermi = float(np.arcsinh(stack.substrate_doping / (2 * stack.n_i)))
        self.substrate_scale = np.sqrt(2 * eps_si * per_density * stack.n_i)
        self.gate = (v_g - stack.gate_offset + CHARGE * PER_CM2 * stack.oxide_charge / self.c_ox) / v_t
        self.bulk = v_b / v_t - self.fermi
        self.limit = np.log(1e18 / stack.n_i)

    def first_guess(self) -> Array:
        u = np.zeros((len(self.gate), len(_DEPTH) + 1))
        u[:, :-1] = np.clip(self.gate, -self.limit, self.limit)[:, None] * (1 - _DEPTH)
        u[:, :-1] += np.clip(self.bulk / 10, -self.limit, self.limit)[:, None] * _DEPTH
        return u

    def solve(self, start: Array, iterations: int) -> Array | None:
        u, rows = start.copy(), np.arange(len(start))
        for _ in range(iterations):
            here = u[rows]
            electrons, holes, substrate, diagonal = self._charges(here)
            flux = self.links * np.diff(here, axis=1)
            flux[:, -1] += self.links[-1] * self.bulk[rows]
            imbalance = np.column_stack([flux + holes - electrons - self.acceptors, substrate])
            imbalance[:, 1:] -= flux
            imbalance[:, 0] += self.c_ox * (self.gate[rows] - here[:, 0])
            step = self._linear(diagonal, imbalance.reshape(-1, 1))[0]
            size = np.abs(step)
            # A full step would overshoot the exponentials.
            u[rows] = here + (
                step if size.max() < 1 else np.sign(step) * np.minimum(size, 1 + np.log(np.maximum(size, 1)))
            )
            rows = rows[~(size.max(axis=1) < _LAST_STEP)]
            if not len(rows):
                return u
        return None

    def response(self, u: Array) -> Array:
        electrons, holes, _, diagonal = self._charges(u)
        sources = np.zeros((2, *u.shape))
        sources[0, :, 0] = sources[1, :, 0] = self.c_ox
        sources[1, :, :-1] += electrons
        sources[1, :, -1] = diagonal[:, -1] - self.stiffness[-1]
        # The second solution is 1 minus the response to the holes' Fermi level, which avoids a cancellation.
        by_gate, lag = self._linear(diagonal, sources.reshape(2, -1).T)[:, :, :-1]
        hole_level = (holes * by_gate).sum(axis=1) / (holes * lag).sum(axis=1)
        return (electrons * (by_gate + hole_level[:, None] * (1 - lag))).sum(axis=1)

    def _charges(self, u: Array) -> tuple[Array, Array, Array, Array]:
        growth = np.exp(u[:, :-1])
        electrons, holes = self.intrinsic * growth, self.intrinsic / growth
        bending = np.where(np.abs(u[:, -1]) < 1e-6, 1e-6, u[:, -1])
        p, n = np.exp(self.fermi), np.exp(-self.fermi)
        field = np.sqrt(p * (np.expm1(-bending) + bending) + n * (np.expm1(bending) - bending))
        c_substrate = self.substrate_scale * np.abs(n * np.expm1(bending) - p * np.expm1(-bending)) / (2 * field)
        diagonal = self.stiffness + np.column_stack([electrons + holes, c_substrate])
        return electrons, holes, -np.sign(bending) * self.substrate_scale * field, diagonal

    def _linear(self, diagonal: Array, sources: Array) -> Array:
        """All biases as one tridiagonal system, with no link from one to the next."""
        from scipy.linalg.lapack import dptsv

        beside = np.tile(np.append(-self.links, 0), len(diagonal))[:-1]
        return dptsv(diagonal.ravel(), beside, sources)[2].T.reshape(-1, *diagonal.shape)
