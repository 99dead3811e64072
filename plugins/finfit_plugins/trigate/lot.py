"""The fit of shared parameters to a set of devices, each of which keeps the facts that it states."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

import finfit
from finfit import Array, Device, Parameter, Settings, Value
from finfit_plugins.shared.constants import EOT, thermal_voltage
from finfit_plugins.trigate import declarations
from finfit_plugins.trigate.fin import Fin
from finfit_plugins.trigate.readings import SIZES, Measured, Reading


def _bias(name: str, label: str) -> Parameter:
    about = f"The real {name.removesuffix('_bias')} less the stated one. Give it a start to fit it."
    return Parameter(name, "m", label, default=0, min=-5e-8, max=5e-8, typical=5e-9, vary=False, about=about)


PARAMETERS = (
    declarations.WORK_FUNCTION,
    replace(declarations.T_DIELECTRIC, default=1e-9, about="Physical. Fitted unless it or the EOT is stated."),
    replace(declarations.K_DIELECTRIC, default=3.9, about="Only thickness over k matters, so state one of them."),
    # On a linear scale, since an undoped fin is a likely answer.
    replace(declarations.DOPING, log=False, typical=1e18, about="Fitted unless it is stated."),
    _bias("width_bias", "Width bias ΔW"),
    _bias("length_bias", "Length bias ΔL"),
    declarations.T_BOX,
    declarations.MOBILITY,
)
SETTINGS = (*declarations.STRUCTURE, EOT, *declarations.DEFINITIONS)
_FITTED_IF_UNSTATED = ("t_dielectric", "doping")
# The model's own error against 3-D solves with real dielectrics: a constant, and a share of the swing above the
# thermal limit (of the DIBL, for that), which measures how strongly source and drain fringe through the oxide.
_MODEL_ERROR = {"position": (3e-3, 1.5e-4), "swing": (0.3, 0.08), "dibl": (1.0, 0.1)}
_FRINGING_PER_DRAIN_VOLT = 4e-4
# The dielectric around the corners, which the model lacks, acts like about this share less doping.
_CORNER_SHARE = 0.08
# In metres: how far a real size is taken to lie from the stated one, alike on all devices, if no tolerance is stated.
SIZE_TOLERANCES = {"length": 2e-9, "width": 1e-9}


def _frees(key: str, value: Any) -> bool:
    """Whether this setting asks for a parameter to be fitted or tied."""
    return key.endswith((".start", ".expr")) or (key.endswith(".vary") and bool(value))


class Lot:
    """`values` below are those of the fit's parameters."""

    def __init__(self, devices: Sequence[Measured], settings: Settings, conditions: Mapping[str, Any]) -> None:
        self.devices, self.settings = devices, settings
        used = settings.as_used()
        self._asked = {key.partition(".")[0] for key in used if _frees(key, used[key])}
        self._conditions = {"v_b": 0.0, **{n: conditions[n] for n in ("v_b", "temperature") if n in conditions}}
        if settings.stated("temperature"):
            self._conditions.pop("temperature", None)
        self._facts = {one.device: self._own_facts(one.device) for one in devices}
        self.readings = [reading for one in devices for reading in one.readings]
        self.measured = np.array([reading.value for reading in self.readings])
        self._model_errors = np.array([self._model_error(reading) for reading in self.readings])
        self._errors = np.hypot(self._model_errors, [reading.noise for reading in self.readings])

    def _own_facts(self, device: Device) -> dict[str, Any]:
        """What the device states and the user has not overruled."""
        own = Settings((*SETTINGS, *PARAMETERS), None, device)
        facts = {name: own[name] for name in own if own.stated(name) and not self.settings.stated(name)}
        return {name: value for name, value in facts.items() if name not in self._asked}

    def lacking(self, name: str) -> bool:
        """Whether some device has no value for this but the shared one."""
        names = {name, "eot"} if name == "t_dielectric" else {name}
        if any(map(self.settings.stated, names)) or self.is_tied(name):
            return False
        return any(names.isdisjoint(facts) for facts in self._facts.values())

    def is_tied(self, name: str) -> bool:
        return f"{name}.expr" in self.settings.as_used()

    def untoleranced(self) -> list[str]:
        """The sizes whose error is neither fitted nor stated. The host carries one that is stated."""
        return [
            size
            for size in SIZE_TOLERANCES
            if f"{size}_bias" not in self._asked
            and not hasattr(self.settings.get(f"{size}_bias"), "tolerance")
            and not all(hasattr(getattr(one.device, size), "tolerance") for one in self.devices)
        ]

    def states(self, device: Device, name: str) -> bool:
        return self.settings.stated(name) or name in self._facts[device]

    def model_values(self, device: Device, values: Mapping[str, float], **sizes: float) -> dict[str, Any]:
        """All that the model takes, for this device or for one like it of other `sizes`."""
        known = {**self.settings, **self._conditions, **values, **self._facts[device], "polarity": device.polarity}
        if known["eot"] and not self.states(device, "t_dielectric") and "t_dielectric" not in self._asked:
            known["t_dielectric"] = known["eot"] * known["k_dielectric"] / known["eps_ox"]
        known |= {"length": device.length, "width": device.width, "height": device.height, **sizes}
        for name in ("length", "width"):
            known[name] = max(known[name] + known[f"{name}_bias"], 1e-9)
        return known

    def fin(self, device: Device, values: Mapping[str, float], **sizes: float) -> Fin:
        return Fin.of(self.model_values(device, values, **sizes))

    def predict(self, values: Mapping[str, float], charge: float = 1.0) -> Array:
        """Every reading as the model has it, with `charge` times the doping."""
        predicted = []
        for one in self.devices:
            pairs = tuple(dict.fromkeys(p for r in one.readings for p in zip(r.v_d, r.currents, strict=True)))
            fin = self.fin(one.device, values)
            # The work function only shifts the curves, so its search needs no new solve.
            unshifted = replace(fin, gate_offset=0.0, doping=charge * fin.doping)
            v_g = dict(zip(pairs, _gate_voltages(unshifted, pairs) + fin.gate_offset, strict=True))
            predicted += [
                sum(weight * v_g[v_d, i] for weight, v_d, i in zip(r.weights, r.v_d, r.currents, strict=True))
                for r in one.readings
            ]
        return np.array(predicted)

    def parameters(self) -> list[Parameter]:
        """Free are the work function, what the user asked for, and what is unstated if the sizes can show it."""
        free = {"work_function"} if any(reading.kind == "position" for reading in self.readings) else set()
        unstated = set(filter(self.lacking, _FITTED_IF_UNSTATED))
        shapes = {tuple(one.device.facts[name] for name in SIZES) for one in self.devices}
        if len(shapes) > len(unstated) and len(self.readings) > len(free | unstated | self._asked):
            free |= unstated
        least = {f"{name}_bias": -0.7 * min(shape[k] for shape in shapes) for k, name in enumerate(SIZES[:2])}
        declared = [replace(p, vary=p.name in free, min=max(p.min, least.get(p.name, p.min))) for p in PARAMETERS]
        doped = "doping" in free and self.settings.as_used().get("doping.vary", True)
        return self.settings.constrain(declared, {"doping": 1e18} if doped else {})

    def fit(self) -> tuple[finfit.Fit, dict[str, Value]]:
        """The fit, and its estimates with the errors of the model and the sizes, which more devices share."""
        parameters = self.parameters()
        if not np.isfinite(self.predict({parameter.name: parameter.value for parameter in parameters})).all():
            raise finfit.Rejected("In the model, the gate cannot turn off a fin of this shape; check the sizes.")
        # The work function goes first and alone, or the sizes would be bent to make up for its start.
        start = self._search([replace(p, vary=p.vary and p.name == "work_function") for p in parameters]).values
        fit = self._search([replace(parameter, start=start[parameter.name]) for parameter in parameters])
        estimates = fit.estimates()
        for cause, shifts in self._common_errors(fit):
            estimates = {
                name: found.widened(**{cause: shifts[name]}) if found.stderr else found
                for name, found in estimates.items()
            }
        if estimates["doping"].note != "fixed" and fit.values["doping"] < 1e10:
            estimates["doping"] = replace(estimates["doping"], value=0.0)
        return fit, estimates

    def _search(self, parameters: Sequence[Parameter]) -> finfit.Fit:
        # Neighbouring readings are of different kinds, so each is a curve of its own to the engine's test for misfit.
        alone = [1] * len(self.readings)
        return finfit.least_squares(
            self.predict, self.measured, parameters, weights=1 / self._errors, curve_lengths=alone
        )

    def _common_errors(self, fit: finfit.Fit) -> Iterator[tuple[str, dict[str, float]]]:
        """How far each parameter moves if all readings are off together: by the model's error, or by a size's."""
        best, starts = fit.estimates(), [replace(p, start=fit.values[p.name]) for p in fit.parameters]
        steps = {p.name: 1e-4 * (p.typical or abs(p.value)) for p in starts if p.vary or self.is_tied(p.name)}
        slopes = {
            name: np.nan_to_num(self.predict({**fit.values, name: fit.values[name] + step}) - fit.predicted) / step
            for name, step in steps.items()
        }

        def change(values: Mapping[str, float]) -> Array:
            return sum((slope * (values[name] - fit.values[name]) for name, slope in slopes.items()), 0 * fit.predicted)

        def moved_by(prediction: Array) -> dict[str, float]:
            """A fit of the model's tangent, which honours bounds and ties, and needs no new solve."""
            shift = np.nan_to_num(fit.predicted - prediction)
            if not shift.any():
                return dict.fromkeys(best, 0.0)
            others = finfit.least_squares(change, shift, starts, weights=1 / self._errors).estimates()
            return {name: abs(float(others[name]) - float(value)) for name, value in best.items()}

        for kind in _MODEL_ERROR:
            chosen = np.array([reading.kind == kind for reading in self.readings])
            yield "model", moved_by(fit.predicted - chosen * self._model_errors)
        yield "model", moved_by(self.predict(fit.values, 1 - _CORNER_SHARE))
        for size in self.untoleranced():
            bias, step = f"{size}_bias", SIZE_TOLERANCES[size]
            up, down = (moved_by(self.predict({**fit.values, bias: fit.values[bias] + s})) for s in (step, -step))
            yield size, {name: max(up[name], down[name]) for name in best}

    def _model_error(self, reading: Reading) -> float:
        least, share = _MODEL_ERROR[reading.kind]
        if reading.kind == "dibl":
            return least + share * abs(reading.value)
        temperature = self._conditions.get("temperature", self.settings["temperature"])
        excess = max((reading.swing or 0.0) - 1e3 * math.log(10) * thermal_voltage(temperature), 0.0)
        if reading.kind == "position":
            share += _FRINGING_PER_DRAIN_VOLT * reading.v_d[0]
        return least + share * excess

    def misfit(self, fit: finfit.Fit) -> float:
        """The RMS residual, in times what noise and the model's own error explain."""
        return float(np.sqrt(np.mean((fit.residual / self._errors) ** 2)))


@lru_cache(maxsize=4096)
def _gate_voltages(fin: Fin, pairs: tuple[tuple[float, float], ...]) -> Array:
    return fin.gate_voltages([v_d for v_d, _ in pairs], [current for _, current in pairs])
