"""From trapped charge to the loss of on-current, and its plots under pulsed stress."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import finfit
from finfit import Array, Plot, Result, Sweep, Trace, Value
from finfit_plugins.aging.bti import pulses
from finfit_plugins.aging.common.declarations import DELTA_I_ON
from finfit_plugins.shared.constants import ROOM_TEMPERATURE
from finfit_plugins.shared.transistor.trap_stack import TrapStack, trap_stack

LINEAR_TIME = replace(finfit.quantity("stress_time"), label="Stress and recovery time", log=False)
CYCLES_SHOWN = 5
# f(n): the time law at some times, for an exponent.
Clock = Callable[[float], Array]


@dataclass(frozen=True)
class ReadOut:
    """A fresh device at the biases at which its on-current is read."""

    stack: TrapStack
    v_g: float
    v_d: float
    theta: float

    def aged(self, n_ox: float, d_it: float) -> TrapStack:
        return replace(self.stack, n_ox=n_ox, d_it=d_it)

    def current_loss(self, n_ox: Any, d_it: Any) -> Array:
        n_ox, d_it = np.broadcast_arrays(n_ox, d_it)
        stacks = [self.aged(0.0, 0.0), *map(self.aged, n_ox.ravel(), d_it.ravel())]
        fresh, *aged = (stack.sheet_current(self.v_g, self.v_d, self.theta) for stack in stacks)
        return 1 - np.reshape(aged, d_it.shape) / fresh


@dataclass(frozen=True)
class FreshDevice:
    """`values` are those of its `trapped_charge` fit that a netlist needs."""

    read_out: ReadOut
    temperature: float
    values: Mapping[str, Value]


def fresh_device(fit: Result, curve: Sweep) -> FreshDevice | None:
    """Read at the end of the fresh `curve`. None if that does not reach strong inversion."""
    if fit["work_function"].value is None:
        return None
    values = {name: fit[name] for name in ("work_function", "d_it_fresh", "doping")}
    temperature, v_d = fit.conditions.get("temperature") or ROOM_TEMPERATURE, float(np.median(curve["v_d"]))
    numbers = {name: value.value for name, value in values.items()}
    stack = trap_stack({**fit.device.facts, **fit.settings, **numbers, "temperature": temperature})
    read_out = ReadOut(replace(stack, n_ox=0.0, d_it=0.0), curve.x.max() - min(v_d, 0), abs(v_d), float(fit["theta"]))
    return FreshDevice(read_out, temperature, values)


def cycle_times(period: float, duty: float) -> Array:
    """The first cycles, finest after each edge."""
    edge = np.linspace(0, 1, 21)[1:] ** 3
    one = np.r_[duty * edge, duty + (1 - duty) * edge]
    return period * np.r_[0.0, (np.arange(CYCLES_SHOWN)[:, None] + one).ravel()]


def pulse_plots(loss: Callable[[Clock], Array], period: float, duty: float) -> Iterator[Plot]:
    """`loss(clock)` is ΔI_on/I_on where the time law of exponent n is `clock(n)`."""
    long = np.geomspace(min(1.0, duty * period), 10 * pulses.YEAR, 60)
    traces = [Trace(long, loss(lambda n: long**n), "static", "guide" if duty < 1 else "fit")]
    if duty < 1:
        first = cycle_times(period, duty)
        cycles = Trace(first, loss(lambda n: pulses.time_law(first, n, period, duty)), f"{duty:.0%} duty", "fit")
        yield Plot("Current loss over the first cycles", LINEAR_TIME, DELTA_I_ON, [cycles])
        ends = period * np.unique(np.ceil(long / period))
        traces += [
            Trace(long, loss(lambda n: pulses.envelope(long, n, period, duty)), "end of stress", "fit"),
            Trace(ends, loss(lambda n: pulses.time_law(ends, n, period, duty)), "end of recovery", "fit"),
        ]
    yield Plot("Current loss out to ten years", finfit.quantity("stress_time"), DELTA_I_ON, traces)
