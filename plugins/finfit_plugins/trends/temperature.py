"""How one device's figures move with temperature."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

import finfit
from finfit import Array, Finding, Quantity, Result, Settings, Sweep, Trace, Value
from finfit_plugins.shared.constants import thermal_voltage
from finfit_plugins.shared.numerics.line import line_through
from finfit_plugins.shared.passing_on import passed_on
from finfit_plugins.shared.transistor.definitions import OUTPUTS
from finfit_plugins.trends.per_device import each_device
from finfit_plugins.trends.survey import Trend, column, having, with_several


@dataclass(frozen=True)
class _Law:
    """The slope of the figure `key`, or of its logarithm, against `abscissa(T)`."""

    key: str
    logarithmic: bool = False
    abscissa: Callable[[Array], Array] = np.asarray


class TemperatureCoefficients(Trend):
    """How each device's threshold, swing, mobility and on and off currents move with temperature."""

    name = "temperature_coefficients"
    title = "Temperature coefficients"
    equation = r"V_{th} = V_0 + \frac{dV_{th}}{dT}\,T,\quad \mu \propto T^{m},\quad I_\text{off} \propto e^{-E_a/kT}"
    separate_by = tuple(name for name in Trend.separate_by if name != "temperature")
    outputs = (
        Quantity("v_th_slope", "V/K", "Threshold slope", about="dV_th/dT; usually negative for n and positive for p."),
        Quantity("swing_slope", "mV/dec/K", "Swing slope", about="0.198·n for an ideal device."),
        Quantity("mobility_exponent", "", "Mobility exponent m", about="Of the Y function's gain against T."),
        Quantity("i_on_slope", "1/K", "Relative I_on slope", about="d ln|I_on|/dT."),
        Quantity("activation_energy", "eV", "Activation energy E_a", about="Of the off current."),
    )

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        return with_several(sweeps, "temperature", self.separate_by, "temperatures")

    def extract(
        self, sweeps: Sequence[Sweep], settings: Settings, results: Mapping[str, finfit.Results]
    ) -> Iterator[Finding]:
        return each_device(sweeps, settings, results, "temperature", _analyse)


def _analyse(results: list[Result], threshold: str) -> Finding:
    laws = {
        "v_th_slope": _Law(threshold),
        "swing_slope": _Law("swing"),
        "mobility_exponent": _Law("gain", True, np.log),
        "i_on_slope": _Law("i_on", True),
        "activation_energy": _Law("i_off", True, lambda t: -1 / (thermal_voltage(1.0) * t)),
    }
    values, plots = {}, []
    for name, law in laws.items():
        usable = having(results, law.key)
        if len(usable) < 2:
            values[name] = Value(None, note=f"fewer than two temperatures give {law.key}")
            continue
        temperatures = np.array([result.conditions["temperature"] for result in usable])
        y, errors = column(usable, law.key)
        points = [_logarithm(result[law.key]) if law.logarithmic else result[law.key] for result in usable]
        line = line_through(law.abscissa(temperatures), points)
        values[name] = line.slope
        grid = np.linspace(temperatures.min(), temperatures.max(), 40)
        fitted = line.at(law.abscissa(grid))
        device, axis = results[0].device.name, OUTPUTS[law.key]
        traces = [
            Trace(temperatures, y, device, error=errors),
            Trace(grid, np.sign(y[0]) * np.exp(fitted) if law.logarithmic else fitted, device, "fit"),
        ]
        plots.append(finfit.Plot(f"{axis.label} against temperature", finfit.quantity("temperature"), axis, traces))
    flags = list(passed_on(results, {law.key: (name,) for name, law in laws.items()}))
    return Finding(values, flags=flags, plots=plots.copy)


def _logarithm(value: Value) -> Value:
    return replace(value.scaled(1 / float(value)), value=float(np.log(abs(float(value)))))
