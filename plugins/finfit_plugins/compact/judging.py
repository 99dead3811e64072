"""A card against one device's curves: its errors, and the usual figures from both."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import finfit
from finfit import Array, Sweep, Value, join_columns
from finfit_plugins.compact.family import Family
from finfit_plugins.compact.lot import NO_BIAS, Specimen, biases
from finfit_plugins.compact.objective import probe_for, scale_of
from finfit_plugins.compact.simulator import LiveCard, Refused
from finfit_plugins.shared.transistor.smooth_curve import estimate
from finfit_plugins.shared.transistor.thresholds import NotReached, gate_voltage_at, steepest_decade, swing_between
from finfit_plugins.shared.transistor.transfer_curves import SATURATED, Curve, by_drain_bias

CURRENT_PER_SQUARE = 1e-7


def simulated(card: LiveCard, family: Family, one: Specimen, sweeps: Sequence[Sweep], name: str) -> list[Sweep]:
    """The sweeps with the card's `i_d` or `c` in place of the measured one."""
    if not sweeps:
        return []
    points = biases(sweeps)
    try:
        output = scale_of(one, name == "c") * probe_for(card, family, one, points, name == "c").solve()
    except Refused:
        output = np.full(len(points), np.nan)
    pieces = np.split(output, np.cumsum([len(sweep) for sweep in sweeps])[:-1])
    return [replace(sweep, data={**sweep.data, name: piece}) for sweep, piece in zip(sweeps, pieces, strict=True)]


def _rms(errors: Array) -> float:
    """A point at which the card gives no number makes it infinite."""
    return float(np.sqrt(np.mean(np.where(np.isnan(errors), np.inf, errors) ** 2)))


@dataclass(frozen=True)
class Comparison:
    """`currents` and `capacitances` are the card's, at the specimen's own points."""

    specimen: Specimen
    currents: Sequence[Sweep]
    capacitances: Sequence[Sweep]

    @classmethod
    def of(cls, card: LiveCard, family: Family, one: Specimen) -> "Comparison":
        return cls(
            one, simulated(card, family, one, one.currents, "i_d"), simulated(card, family, one, one.capacitances, "c")
        )

    @cached_property
    def errors(self) -> dict[str, float]:
        """Those of `error_on`, `error_sub`, `error_point` and `error_c` for which there are points."""
        one, errors = self.specimen, {}
        if one.currents:
            (measured, v_d), (model,) = join_columns(one.currents, "i_d", "v_d"), join_columns(self.currents, "i_d")
            errors["error_on"] = 100 * _rms(model - measured) / one.largest
            threshold, driven = CURRENT_PER_SQUARE * one.squares, v_d > NO_BIAS
            if (below := driven & (measured > one.floor) & (measured < threshold)).any():
                errors["error_sub"] = _rms(np.log10(np.maximum(model[below], 1e-3 * one.floor) / measured[below]))
            if (above := driven & (measured >= threshold)).any():
                errors["error_point"] = 100 * _rms(model[above] / measured[above] - 1)
        if one.capacitances:
            (measured,), (model,) = join_columns(one.capacitances, "c"), join_columns(self.capacitances, "c")
            errors["error_c"] = 100 * _rms(model - measured) / np.abs(measured).max()
        return errors

    def worst_place(self, error: str) -> str:
        """The bias at which the point lies that adds most to this error."""
        one = self.specimen
        data, own, name = (
            (one.capacitances, self.capacitances, "c") if error == "error_c" else (one.currents, self.currents, "i_d")
        )
        (measured,), (model,), points = join_columns(data, name), join_columns(own, name), biases(data)
        miss = np.abs(model - measured)
        if error == "error_sub":
            below = (points[:, 0] > NO_BIAS) & (measured > one.floor) & (measured < CURRENT_PER_SQUARE * one.squares)
            miss = np.where(below, np.abs(np.log(np.maximum(model, 1e-3 * one.floor) / np.abs(measured))), 0.0)
        return describe_bias(points[np.nan_to_num(miss, nan=np.inf).argmax()], one.device.sign)

    def figures(self) -> dict[str, Value]:
        """Each figure from the data, and as `NAME_model` from the card, read at the same points in the same way."""
        one = self.specimen
        if not one.currents:
            return {}
        nearest = min(abs(biases([sweep])[:, 2]).max() for sweep in one.currents)
        data, model = (
            by_drain_bias([sweep for sweep in sweeps if abs(biases([sweep])[:, 2]).max() < nearest + NO_BIAS])
            for sweeps in (one.currents, self.currents)
        )
        if not data:
            (measured,), (own,) = join_columns(one.currents, "i_d"), join_columns(self.currents, "i_d")
            return {"i_on": Value(measured.max()), "i_on_model": Value(own[measured.argmax()])}
        low, high = data[0][0], data[-1][0]
        window = None
        with suppress(NotReached):
            window = steepest_decade(low.smooth)

        def swing(curve: Curve) -> Value:
            if window is None:
                raise NotReached("the measured curve has no exponential decade above its floor")
            return estimate(swing_between(curve.smooth, *window))

        supply = min(high.v_d, high.sweep.x[-1]) if high.v_d > SATURATED else high.sweep.x[-1]
        readers: dict[str, tuple[int, Callable[[Curve], Value]]] = {
            "v_th": (0, lambda curve: estimate(gate_voltage_at(curve.smooth, CURRENT_PER_SQUARE * one.squares))),
            "swing": (0, swing),
            "i_on": (-1, lambda curve: _current_at(curve, supply, 0.0)),
            "i_off": (-1, lambda curve: _current_at(curve, 0.0, 0.3 * one.floor if curve is high else 0.0)),
        }
        figures = {}
        for name, (bias, read) in readers.items():
            figures[name] = _or_why_not(read, data[bias][0])
            from_card = _or_why_not(read, model[bias][0])
            figures[f"{name}_model"] = Value(from_card.value, note=from_card.note)
        return figures


def _or_why_not(read: Callable[[Curve], Value], curve: Curve) -> Value:
    try:
        return read(curve)
    except NotReached as error:
        return Value(None, note=str(error))


def _current_at(curve: Curve, v_g: float, floor: float) -> Value:
    x, current = curve.sweep.x, curve.sweep["i_d"]
    if not len(x) or not x[0] - NO_BIAS <= v_g <= x[-1] + NO_BIAS:
        raise NotReached(f"the sweep does not reach V_G = {v_g:.3g} V")
    found = float(np.exp(np.interp(v_g, x, np.log(np.maximum(current, 1e-30)))))
    if found <= floor:
        raise NotReached("it lies in the floor of the measurement")
    return Value(found)


def describe_bias(point: Array, sign: int) -> str:
    v_d, v_g, v_b = (round(float(volts), 3) + 0.0 for volts in sign * point)
    return finfit.describe_conditions({"v_g": v_g, "v_d": v_d} | ({"v_b": v_b} if v_b else {}))
