"""One n-type fin: its potential, its subthreshold current, and the gate voltage at which a current flows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from finfit import Array
from finfit_plugins.shared import constants
from finfit_plugins.shared.capacitor.cv_curve import MIDGAP
from finfit_plugins.shared.constants import CHARGE, PER_CM2, PER_CM3, VACUUM_PERMITTIVITY
from finfit_plugins.trigate.mesh import Mesh, solved
from finfit_plugins.trigate.series import Geometry, Response, Series

# In volts. A gate that needs more than this has no hold on the current.
_GATE_REACH = 1e3
# In ln I_D, which is so nearly straight that one Newton step from this close leaves some µV.
_LAST_STEP = 0.02
_CURVE_CHUNK = 6


@dataclass(frozen=True)
class Fin:
    """In SI. Potentials are the intrinsic level's, against the source's Fermi level.

    `gate_offset` is V_G less the gate's potential.
    """

    geometry: Geometry
    gates: int
    permittivity: float
    doping: float
    n_i: float
    v_t: float
    mobility: float
    gate_offset: float
    source: float
    back: float

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Fin":
        """From the model's parameters and settings. A p device gives its n-type mirror image."""
        eps_si, temperature = values["eps_si"], values["temperature"]
        v_t, n_i = constants.thermal_voltage(temperature), constants.intrinsic_density(values, temperature)
        side = values["t_dielectric"] * eps_si / values["k_dielectric"]
        bottom = values["t_box"] * eps_si / values["eps_ox"]
        top = side if values["gates"] == 3 else bottom
        if values["t_top"] is not None:
            top = values["t_top"] * eps_si / values["k_dielectric"]
        paper = values["form"] == "paper"
        return cls(
            Geometry(values["length"], values["width"], values["height"], side, top, bottom, paper),
            values["gates"],
            eps_si * VACUUM_PERMITTIVITY,
            values["doping"] * PER_CM3,
            n_i * PER_CM3,
            v_t,
            values["mobility"] / PER_CM2,
            (values["work_function"] - MIDGAP) * (-1 if values["polarity"] == "p" else 1),
            v_t * math.asinh(values["source_doping"] / (2 * n_i)),
            values["v_b"] - v_t * math.asinh(values["substrate_doping"] / (2 * n_i)),
        )

    @property
    def mesh(self) -> Mesh:
        return solved(self.geometry)

    @property
    def bulk(self) -> float:
        """φ_B."""
        return self.v_t * math.asinh(self.doping / (2 * self.n_i))

    @property
    def total_width(self) -> float:
        return 2 * self.geometry.height + (self.geometry.width if self.gates == 3 else 0.0)

    @property
    def squares(self) -> float:
        return self.total_width / self.geometry.length

    @property
    def capacitance(self) -> float:
        """Of the gates, per length of channel."""
        return self.permittivity * self.total_width / self.geometry.side

    def current_limit(self, v_d: float) -> float:
        """Where the model ends: the electrons' own charge, which it neglects, drops kT/q across the dielectric."""
        return -math.expm1(-v_d / self.v_t) * self.mobility * self.capacitance * self.v_t**2 / self.geometry.length

    def superpose(self, response: Response, v_g: float, v_d: float) -> Array:
        """The potential at the places of `response`."""
        return (
            (v_g - self.gate_offset) * response.gate
            + self.back * response.back
            + self.source * response.ends
            + v_d * response.drain
            + CHARGE * self.doping / self.permittivity * response.charge
        )

    def potential(self, x: ArrayLike, y: ArrayLike, z: ArrayLike, v_g: float, v_d: float) -> Array:
        """On the grid that the three axes span, indexed [x, y, z]."""
        x, y, z = (np.atleast_1d(np.asarray(axis, dtype=float)) for axis in (x, y, z))
        length = self.geometry.length
        to_end = np.minimum(y, length - y)
        nearest = min(to_end[to_end > 1e-9 * length].min(initial=length), self.geometry.natural_length / 4)
        potential = self.superpose(Series(self.geometry, nearest).response(x, y, z), v_g, v_d)
        # On the contacts themselves the series converges slowly, to what is known anyway.
        on_contact = to_end <= 1e-9 * length
        potential[on_contact] = (self.source + v_d * (y[on_contact] > length / 2))[:, None, None]
        return potential.transpose(1, 0, 2)

    def current(self, v_g: Array, v_d: float) -> Array:
        """I_D, held at `current_limit` instead of rising without end above threshold."""
        if v_d < 0:
            return -replace(self, back=self.back - v_d).current(v_g - v_d, -v_d)
        if v_d == 0:
            return np.zeros(len(v_g))
        return np.exp(np.minimum(self.log_current(v_g, v_d), math.log(self.current_limit(v_d))))

    def log_current(self, v_g: Array, v_d: float) -> Array:
        """ln I_D for V_D > 0, as if the electrons' own charge never mattered."""
        path = _Path(self, [v_d])
        chunks = np.array_split(v_g, 1 + len(v_g) // _CURVE_CHUNK)
        return np.concatenate([path.log_current(chunk)[0] for chunk in chunks])

    def gate_voltages(self, v_d: Sequence[float], currents: Sequence[float]) -> Array:
        """V_G for each pair of drain voltage and current; NaN where the gate cannot bring that current about."""
        path, wanted = _Path(self, v_d), np.log(currents)
        low, high = np.full(len(wanted), -_GATE_REACH), np.full(len(wanted), _GATE_REACH)
        v_g = np.clip(path.estimate(wanted), -10.0, 10.0)
        for _ in range(60):
            found, slope = path.log_current(v_g)
            step = (wanted - found) / np.maximum(slope, 1e-9)
            settled = np.abs(wanted - found) < _LAST_STEP
            if settled.all():
                break
            low, high = np.where(step > 0, v_g, low), np.where(step > 0, high, v_g)
            newton = v_g + np.clip(step, -1 - np.abs(v_g), 1 + np.abs(v_g))
            v_g = np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
        return np.where(settled & (slope > 1e-3), v_g + step, np.nan)

    def barrier_top(self, v_d: float) -> float:
        """Eq. 3-6 and 3-7, kept inside the channel."""
        length, width, height = self.geometry[:3]
        built_in = self.source + self.bulk
        shift = math.log(built_in / (built_in + v_d)) / (2 * math.pi * math.hypot(1 / width, 0.5 / height))
        return max(length / 2 + shift, length / 10)


class _Path:
    """The cross-sections in series that limit the current, for each drain voltage. The paper takes only one."""

    def __init__(self, fin: Fin, v_d: Sequence[float]) -> None:
        mesh, paper = fin.mesh, fin.geometry.homogeneous
        responses = {v: mesh.sections(np.array([fin.barrier_top(v)])) if paper else mesh.volume for v in set(v_d)}
        at_zero = {v: fin.superpose(response, 0.0, v) / fin.v_t for v, response in responses.items()}
        self._at_zero = np.array([at_zero[v] for v in v_d])
        self._per_volt = (np.array([responses[v].gate for v in v_d]) if paper else mesh.volume.gate[None]) / fin.v_t
        self._areas, self._steps = mesh.areas, np.array([fin.geometry.length]) if paper else mesh.steps
        drive = -np.expm1(-np.array(v_d) / fin.v_t)
        self._log_scale = np.log(CHARGE * fin.mobility * fin.v_t * fin.n_i * drive)

    def estimate(self, log_current: Array) -> Array:
        """V_G as if a tenth of the middle cross-section conducted, at its highest potential."""
        needed = log_current - self._log_scale + math.log(self._steps.sum() / (0.1 * self._areas.sum()))
        middle = len(self._steps) // 2
        per_volt = np.maximum(self._per_volt[:, middle], 1e-3)
        return ((needed[:, None] - self._at_zero[:, middle]) / per_volt).min(axis=1)

    def log_current(self, v_g: Array) -> tuple[Array, Array]:
        """ln I_D and its slope against V_G."""
        density = v_g[:, None, None] * self._per_volt
        density += self._at_zero
        peak = density.max(axis=2)
        density -= peak[..., None]
        np.exp(density, out=density)
        electrons = density @ self._areas
        density *= self._per_volt
        lowest = peak.min(axis=1)
        resistances = self._steps * np.exp(lowest[:, None] - peak) / electrons
        total = resistances.sum(axis=1)
        slope = (resistances * (density @ self._areas) / electrons).sum(axis=1) / total
        return self._log_scale + lowest - np.log(total), slope
