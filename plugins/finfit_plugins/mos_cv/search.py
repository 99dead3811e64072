"""Quick robust fits of the capacitor to one curve, of which a dozen are compared before one is reported."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from finfit import Array, Parameter, Settings
from finfit_plugins.mos_cv.model import PARAMETERS
from finfit_plugins.mos_cv.physics import Capacitor
from finfit_plugins.shared.capacitor.cv_curve import noise_of
from finfit_plugins.shared.constants import CHARGE, PER_CM2, PER_CM3, VACUUM_PERMITTIVITY

AREA = Parameter("area", "m^2", "Gate area", default=1e-8, min=1e-30, log=True, vary=False)
BASIC = ("eot", "doping", "v_fb")
# A relative misfit below this is the rounding of a file's numbers, or the model's own grid.
ROUNDING = 5e-5
_USUAL_DOPING = 3e16
_NUDGE = 1e-5


@dataclass(frozen=True, eq=False)
class Trial:
    """`scale` is the shape of the noise along the curve, and residuals are shares of it. `kept` points are fitted."""

    v_g: Array
    c: Array
    scale: Array
    kept: Array
    settings: Settings
    capacitor: Capacitor
    values: Mapping[str, float]
    free: tuple[str, ...] = BASIC

    @cached_property
    def predicted(self) -> Array:
        return self.capacitor.capacitance(self.v_g, self.values)

    @cached_property
    def residual(self) -> Array:
        return (self.c - self.predicted) / self.scale

    @cached_property
    def noise(self) -> float:
        return max(noise_of(self.residual[self.kept]), ROUNDING)

    @cached_property
    def rms(self) -> float:
        """Without the worst hundredth of the points, so that a spike does not decide between models."""
        squares = np.sort(self.residual[self.kept] ** 2)
        return max(math.sqrt(squares[: -1 - len(squares) // 100].mean()), ROUNDING)

    @cached_property
    def cost(self) -> float:
        return float((self.residual[self.kept] ** 2).sum() + self.kept.sum() * ROUNDING**2)

    @cached_property
    def misfit(self) -> float:
        """The part of the residual that neighbouring points share, which noise does not; 0 if it is not clear."""
        limit = 4 * self.rms
        residual = self.residual[self.kept].clip(-limit, limit)
        shared = float(residual[1:] @ residual[:-1]) / len(residual)
        clear = shared > 2.5 * float(residual @ residual) / len(residual) ** 1.5
        return math.sqrt(shared) if clear else 0.0

    def evidence_over(self, simpler: "Trial") -> float:
        """The gain in χ², with the noise taken from this fit."""
        return (simpler.cost / self.cost - 1) * max(int(self.kept.sum()) - len(self.free), 1)

    def parameters(self) -> list[Parameter]:
        """With the user's own values and bounds, and sizes that suit this capacitor."""
        c_ox = self.capacitor.c_ox(self.values)
        sizes = {"c_stray": 0.1 * c_ox, "d_it_stretch": c_ox / (self.values["area"] * CHARGE * PER_CM2)}
        # Both may come out below zero, or their errors would be one-sided.
        bounds = {name: {"typical": size} for name, size in sizes.items()}
        bounds["d_it_stretch"]["min"] = -0.75 * sizes["d_it_stretch"]
        declared = [replace(p, vary=True, **bounds.get(p.name, {})) for p in PARAMETERS]  # type: ignore[arg-type]
        held = {name: value for name, value in self.values.items() if name not in self.free}
        area = replace(AREA, start=self.values["area"], vary="area" in self.free)
        return [*self.settings.constrain(declared, self.values, held), area]

    @cached_property
    def _steps(self) -> list[dict[str, float]]:
        """The values, moved by a small share of one standard error along each of the errors' own axes."""
        start, free = self.values, [p for p in self.parameters() if p.vary]
        if not free:
            return []
        nudged = [_moved(start, free, 1 + _NUDGE * axis) for axis in np.eye(len(free))]
        slopes = [(self.capacitor.capacitance(self.v_g, one) - self.predicted) / self.scale / _NUDGE for one in nudged]
        _, singular, axes = np.linalg.svd(np.array(slopes).T[self.kept], full_matrices=False)
        noise = math.sqrt(float((self.residual[self.kept] ** 2).sum()) / max(self.kept.sum() - len(free), 1))
        noise = max(noise, 2 * ROUNDING)
        seen = singular > 1e-7 * singular[0]
        return [_moved(start, free, 1 + _NUDGE * noise * axis) for axis in axes[seen] / singular[seen, None]]

    def pooled_error(self, function: Callable[[Mapping[str, float]], float]) -> float:
        """With the noise taken from all points. A curve's step may have too few to show their own."""
        return math.hypot(*(function(values) - function(self.values) for values in self._steps)) / _NUDGE

    def freeing(self, *names: str, **starts: float) -> "Trial":
        return replace(self, free=(*self.free, *names, *starts), values={**self.values, **starts})

    def holding(self, **values: float) -> "Trial":
        free = tuple(name for name in self.free if name not in values)
        return replace(self, free=free, values={**self.values, **values})

    def responding(self, response: str) -> "Trial":
        return replace(self, capacitor=replace(self.capacitor, response=response))

    def fitted(self, width: float | None = None, steps: int = 30) -> "Trial":
        """By least squares, or by Cauchy's loss of this `width`. MINPACK takes a tenth of the engine's time."""
        from scipy.optimize import leastsq

        parameters = self.parameters()
        start, free = {p.name: p.value for p in parameters}, [p for p in parameters if p.vary]
        v_g, c, scale = self.v_g[self.kept], self.c[self.kept], self.scale[self.kept]

        def residual(x: Array) -> Array:
            miss = np.nan_to_num((self.capacitor.capacitance(v_g, _moved(start, free, x)) - c) / scale, nan=1e3)
            return miss if width is None else np.sign(miss) * np.sqrt(np.log1p((miss / width) ** 2))

        x = np.ones(len(free))
        if 0 < len(free) <= len(c):
            options = {"ftol": 1e-5, "xtol": 1e-7, "epsfcn": 1e-11, "factor": 0.3, "diag": x.tolist()}
            x = leastsq(residual, x, full_output=True, maxfev=steps * (len(free) + 1), **options)[0]
        return replace(self, values=_moved(start, free, x), free=tuple(p.name for p in free))


def _moved(start: Mapping[str, float], free: Sequence[Parameter], x: Array) -> dict[str, float]:
    values = dict(start)
    for parameter, shift in zip(free, (x - 1).tolist(), strict=True):
        value = start[parameter.name]
        value = value * math.exp(min(shift, 50)) if parameter.log else value + shift * (parameter.typical or 1.0)
        # Mirrored at the bound, since a search cannot come back from where nothing changes.
        values[parameter.name] = min(max(value, 2 * parameter.min - value), parameter.max)
    return values


def first_trial(v_g: Array, c: Array, capacitor: Capacitor, area: float | None, settings: Settings) -> Trial:
    """Started from the curve's top, its minimum and its flat-band capacitance. An unknown area is fitted."""
    level = despiked(c)
    v, rising = (-capacitor.sign * v_g)[:: -capacitor.sign], level[:: -capacitor.sign]
    lowest = int(rising[:-2].argmin())
    c_ox, c_min = 1.02 * float(rising[lowest:].max()), float(rising[lowest])
    eps, eps_ox = capacitor.eps_si * VACUUM_PERMITTIVITY, capacitor.eps_ox * VACUUM_PERMITTIVITY
    per_area = eps * (1 / c_min - 1 / c_ox)
    gate = area or 1.1 * capacitor.depletion_width(_USUAL_DOPING) / per_area
    doping = _USUAL_DOPING
    for _ in range(3):
        doping = float(np.clip(doping * (1.1 * capacitor.depletion_width(doping) / (gate * per_area)) ** 2, 1e12, 1e20))
    c_fb = 1 / (1 / c_ox + 1 / (gate * math.sqrt(eps * CHARGE * PER_CM3 * doping / capacitor.v_t)))
    v_fb = -capacitor.sign * float(np.interp(c_fb, np.maximum.accumulate(rising[lowest:]), v[lowest:]))
    values = {p.name: 0.0 for p in PARAMETERS} | {"eot": eps_ox * gate / c_ox, "doping": doping, "v_fb": v_fb}
    free = BASIC if area else ("eot", "area", "v_fb")
    kept = np.ones(len(c), dtype=bool)
    return Trial(v_g, c, np.sqrt(level * level.max()), kept, settings, capacitor, values | {"area": gate}, free)


def despiked(c: Array) -> Array:
    """A running median of three, which leaves a monotonic curve as it is."""
    middle = np.median([c[:-2], c[1:-1], c[2:]], axis=0)
    ends = [np.median([c[k], middle[k], 3 * middle[k] - 2 * middle[j]]) for k, j in ((0, 1), (-1, -2))]
    return np.concatenate([[max(ends[0], middle[0] / 2)], middle, [max(ends[1], middle[-1] / 2)]])
