"""Fig. 5 of Yang and Chi: is k_N a straight line in 1/L and in W, and does that line pass through zero?"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

import finfit
from finfit import Array, Finding, Flag, Result, Settings, Sweep, Value
from finfit_plugins.shared.numerics.line import Line, line_through
from finfit_plugins.shared.passing_on import passed_on
from finfit_plugins.shared.samples import FINFET_LOT
from finfit_plugins.shared.transistor.series import require_series, size_series, sweeps_of
from finfit_plugins.square_law.extractor import CURVES, MODE, choose_curves

_K_N = finfit.Quantity("k_n", "A/V^2", "Gain k_N")
_AXES = {"length": finfit.Quantity("inverse_length", "1/m", "Inverse length 1/L"), "width": finfit.quantity("width")}
_SLOPE_UNITS = {"length": "A m/V^2", "width": "A/(V^2 m)"}


class KnScaling(finfit.Extractor):
    """Tests whether k_N grows with 1/L at each width, and with W at each length, as the square law expects.

    A line can be straight and still miss the origin, so there are two verdicts.
    """

    name = "k_n_scaling"
    title = "Scaling of k_N"
    equation = r"k_N = a\,\frac{1}{L} + b \quad\text{and}\quad k_N = a\,W + b"
    across_devices = True
    mirrored = False
    needs = ("square_law",)
    sample = FINFET_LOT
    settings = (
        MODE,
        CURVES,
        finfit.Setting(
            "min_r_squared",
            "",
            "Straight from R²",
            default=0.95,
            min=0,
            max=1,
            about="The least R² of a straight line.",
        ),
        finfit.Setting(
            "max_intercept",
            "",
            "Proportional up to",
            default=0.1,
            min=0,
            about="The largest intercept of a proportional line, as a share of the mean k_N.",
        ),
    )
    outputs = (
        finfit.Quantity("slope", "", "Slope", about="In A·m/V² against 1/L, and in A/(V²·m) against W."),
        finfit.Quantity("intercept", "A/V^2", "Intercept", about="The line's k_N at 1/L = 0 or W = 0."),
        finfit.Quantity("r_squared", "", "R²", about="The share of k_N's variance that the line explains."),
        finfit.Quantity("straight", "", "Straight", about="R² reaches min_r_squared."),
        finfit.Quantity("proportional", "", "Proportional", about="Straight, with an intercept within max_intercept."),
        finfit.Quantity("devices", "", "Devices", about="How many devices the line goes through."),
    )

    def keep(self, sweeps: Sequence[Sweep]) -> Sequence[Sweep]:
        return [sweep.outline() for sweep in sweeps if "i_d" in sweep.data]

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        chosen = []
        for device_sweeps in finfit.group_by_device(sweeps):
            try:
                chosen += choose_curves(device_sweeps, settings["curves"])
            except finfit.NotApplicable:
                continue
        if not chosen:
            raise finfit.NotApplicable("it needs curves of I_D against V_D or V_G")
        require_series(chosen, "length", "width")
        return chosen

    def extract(
        self, sweeps: Sequence[Sweep], settings: Settings, results: Mapping[str, finfit.Results]
    ) -> Iterator[Finding]:
        fits = results["square_law"]
        usable = [result for result in fits if result.status != "rejected" and result["k_n"].value]
        unusable = {result.device for result in fits} - {result.device for result in usable}
        biases = ("v_g", "v_d") if any(result.settings["mode"] == "curve" for result in usable) else ()
        found = False
        for varied, held in (("length", "width"), ("width", "length")):
            for device, series in size_series(usable, varied, *biases):
                found = True
                dead = sorted(d.name for d in unusable if getattr(d, held) == getattr(device, held))
                bias = {name: series[0].conditions[name] for name in biases if name in series[0].conditions}
                values, flags, plot = _test_series(series, varied, settings)
                flags += [Flag.note("devices_left_out", f"Left out, with no k_N: {', '.join(dead)}.")] * bool(dead)
                yield Finding(
                    values,
                    flags=flags,
                    conditions={**bias, "against": "1/L" if varied == "length" else "W"},
                    sweeps=sweeps_of(series, sweeps),
                    device=device,
                    plots=[plot].copy,
                )
        if not found:
            raise finfit.NotApplicable("no two working devices share a width or a length and differ in the other")


def _test_series(
    series: Sequence[Result], varied: str, settings: Settings
) -> tuple[dict[str, Value], list[Flag], finfit.Plot]:
    sizes = np.array([getattr(result.device, varied) for result in series])
    x = 1 / sizes if varied == "length" else sizes
    k_n = np.array([result["k_n"].value for result in series], dtype=float)
    line = line_through(x, [result["k_n"] for result in series])
    values = {
        "slope": replace(line.slope, unit=_SLOPE_UNITS[varied]),
        "intercept": line.intercept,
        **verdicts(line, k_n, settings["min_r_squared"], settings["max_intercept"]),
        "devices": Value(len(series)),
    }
    flags = list(passed_on(series, {"k_n": ()}))
    if line.r_squared is None:
        flags.append(Flag.warning("too_few_sizes", "Any two sizes lie on a line; add a third to test it."))
    uncertain = line.intercept.uncertainty or 0.0
    if values["straight"].value and uncertain > max(
        settings["max_intercept"] * k_n.mean(), abs(line.at(np.zeros(1))[0]) / 2
    ):
        text = "The intercept is too uncertain to trust the verdict on proportion; add a wider range of sizes."
        flags.append(Flag.warning("poorly_determined", text, "intercept", "proportional"))
    errors = [result["k_n"].uncertainty or np.nan for result in series]
    traces = [finfit.Trace(x, k_n, "devices", error=errors), *line.traces(np.linspace(0, x.max(), 30))]
    return (
        values,
        flags,
        finfit.Plot(f"k_N against {'1/L' if varied == 'length' else 'W'}", _AXES[varied], _K_N, traces),
    )


def verdicts(line: Line, k_n: Array, min_r_squared: float, max_intercept: float) -> dict[str, Value]:
    if line.r_squared is None:
        return dict.fromkeys(("r_squared", "straight", "proportional"), Value(None, note="it takes three sizes"))
    straight = line.r_squared >= min_r_squared
    through_origin = abs(line.intercept.value or 0.0) <= max_intercept * k_n.mean()
    return {
        "r_squared": Value(line.r_squared),
        "straight": Value(straight),
        "proportional": Value(bool(straight and through_origin)),
    }
