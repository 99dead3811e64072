"""The threshold against the bias of the body or back gate."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

import finfit
from finfit import Finding, Quantity, Result, Settings, Sweep, Trace, Value
from finfit_plugins.shared.numerics.line import line_through
from finfit_plugins.shared.passing_on import passed_on
from finfit_plugins.shared.transistor.definitions import OUTPUTS
from finfit_plugins.trends.per_device import each_device
from finfit_plugins.trends.survey import Trend, column, having, with_several


class BodyEffect(Trend):
    """How each device's threshold moves with the bias of its body or back gate.

    The slope suits any device. The coefficient γ assumes a bulk transistor with uniform doping.
    """

    name = "body_effect"
    title = "Body effect"
    equation = r"V_{th} = V_{th0} + \gamma\left(\sqrt{\phi - V_B} - \sqrt{\phi}\right)"
    separate_by = tuple(name for name in Trend.separate_by if name != "v_b")
    settings = (
        finfit.Setting(
            "phi",
            "V",
            "Surface potential φ",
            default=0.8,
            min=0.05,
            max=4,
            about="About 2φ_F. It is held, as a few biases cannot tell it from γ.",
        ),
        *Trend.settings,
    )
    outputs = (
        Quantity("v_th_0", "V", "Threshold at V_B = 0", about="From the fitted curve.", signed=True),
        Quantity("gamma", "√V", "Body coefficient γ", about="At the stated φ; positive for n and p."),
        Quantity("body_factor", "mV/V", "Body factor", about="−dV_th/dV_B, as a mean over the measured range."),
    )

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        return with_several(sweeps, "v_b", self.separate_by, "body biases")

    def extract(
        self, sweeps: Sequence[Sweep], settings: Settings, results: Mapping[str, finfit.Results]
    ) -> Iterator[Finding]:
        return each_device(sweeps, settings, results, "v_b", partial(_analyse, settings["phi"]))


def _analyse(phi: float, results: list[Result], key: str) -> Finding:
    results = having(results, key)
    device = results[0].device
    v_b = np.array([result.conditions.get("v_b", 0.0) for result in results])
    v_th, errors = column(results, key)
    straight = line_through(v_b, [result[key] for result in results])
    values = {"v_th_0": straight.intercept, "body_factor": straight.slope.scaled(-1e3)}
    grid = np.linspace(v_b.min(), v_b.max(), 40)
    fitted = straight.at(grid)
    if device.height:
        values["gamma"] = Value(None, note="a fin has no bulk depletion layer to which γ would apply")
    elif (device.sign * v_b).max() >= phi:
        values["gamma"] = Value(None, note="the forward body bias exceeds phi")
    else:
        root, fine = (np.sqrt(phi - device.sign * bias) - np.sqrt(phi) for bias in (v_b, grid))
        line = line_through(root, [result[key] for result in results])
        values |= {"v_th_0": line.intercept, "gamma": line.slope.scaled(device.sign)}
        fitted = line.at(fine)
        # A straight line takes this curve's bend for scatter.
        along = line.slope.scaled(-1e3 * float(np.polyfit(v_b, root, 1)[0]))
        values["body_factor"] = min(values["body_factor"], along, key=lambda value: value.uncertainty or 0.0)
    flags = list(passed_on(results, {key: ()}))
    if (straight.slope.value or 0.0) > 2 * (straight.slope.uncertainty or 0.0):
        text = "Reverse body bias lowers |V_th| here, which it should raise; check the sign of V_B."
        flags.append(finfit.Flag.warning("wrong_sign", text))
    traces = [Trace(v_b, v_th, device.name, error=errors), Trace(grid, fitted, device.name, "fit")]
    plot = finfit.Plot("Threshold against body bias", finfit.quantity("v_b"), OUTPUTS[key], traces)
    return Finding(values, flags=flags, plots=[plot].copy)
