"""R_SD and ΔL from the on-resistance of a length series (Terada and Muta's construction).

Each device's Y function gives its on-resistance as 1/(β·V) + θ/β at any overdrive V, so no curve is needed. The
lines for all V cross where 1/β, which is a line in L, reaches zero.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

import finfit
from finfit import Array, Finding, Flag, Quantity, Result, Settings, Sweep, Trace, Value
from finfit_plugins.shared.numerics.line import Line, beyond_chance, line_through
from finfit_plugins.shared.passing_on import passed_on
from finfit_plugins.shared.transistor.definitions import OUTPUTS
from finfit_plugins.shared.transistor.series import sweeps_of
from finfit_plugins.trends.roll_off import reverse_effect
from finfit_plugins.trends.survey import USUAL_SWING, Trend, column, having, lacking, survey, with_length_series

_R_ON = Quantity("r_on", "ohm", "On-resistance V_D/I_D")
# Those that are drawn, in swings: within the Y function's window.
_OVERDRIVES = np.linspace(5.0, 10.0, 5)
_CROSSING = ("r_sd", "delta_l", "r_sd_width")
_HALO_RISE = 0.03
_CROOKED = 0.02
# In uncertainties: a true ΔL of zero reads lower than this in one lot of thirty.
_NEGATIVE = 1.8
# As a share of the shortest length.
_AS_ZERO = 0.01


class SeriesResistance(Trend):
    """Source and drain resistance R_SD and the length offset ΔL, from devices of one width and several lengths.

    Lines of on-resistance against L, one for each gate overdrive, cross at (ΔL, R_SD). That assumes one mobility
    at all lengths, which halo implants and strain break, so a second R_SD that does not assume it is given too.
    """

    name = "series_resistance"
    title = "Series resistance and ΔL"
    equation = r"\frac{V_D}{I_D} = R_{SD} + (L - \Delta L)\,r(V_G - V_{th}),\quad \theta = \theta_0 + R_{SD}\,\beta"
    settings = (
        finfit.Setting("max_length", "m", "Longest device", min=1e-10, max=0.01, about="Longer ones are not used."),
    )
    outputs = (
        Quantity("r_sd", "ohm", "Series resistance R_SD", about="Source and drain together, with probes and wiring."),
        Quantity("delta_l", "m", "Length offset ΔL", about="The stated length less the electrical one."),
        Quantity("r_sd_width", "ohm m", "R_SD × width", about="Times W_eff. 1e-6 Ω·m is 1 Ω·µm."),
        Quantity("r_sd_theta", "ohm", "R_SD from θ", about="The slope of θ against β; it needs no lengths."),
        Quantity("devices", "", "Devices", about="How many devices the lines go through."),
    )

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        longest = (settings["max_length"] or np.inf) * (1 + 1e-9)
        return with_length_series([sweep for sweep in sweeps if (sweep.device.length or 0.0) <= longest])

    def extract(
        self, sweeps: Sequence[Sweep], settings: Settings, results: Mapping[str, finfit.Results]
    ) -> Iterator[Finding]:
        for device, series, lost in survey(sweeps, results).length_series():
            try:
                finding = _analyse(series)
            except finfit.Rejected as error:
                finding = Finding(rejected=str(error))
            yield replace(finding, flags=[*finding.flags, *lost], sweeps=sweeps_of(series, sweeps), device=device)


@dataclass(frozen=True)
class _Series:
    """By device: `channel` is 1/β, and `limit` is θ/β, the on-resistance that no gate voltage removes."""

    results: Sequence[Result]
    lengths: Array
    channel: list[Value]
    limit: list[Value]

    @classmethod
    def of(cls, results: Sequence[Result]) -> "_Series":
        gain, theta = column(results, "gain")[0], column(results, "theta")[0]
        channel = [result["gain"].scaled(beta**-2.0) for result, beta in zip(results, gain, strict=True)]
        own_theta = max(float(np.polyfit(1 / gain, theta / gain, 1, w=gain)[0]), 0.0)
        # The points fix the on-resistance, so an error in 1/β comes with errors in V_th and θ/β that make up for it.
        levers = [
            (result["gain"].stderr or 0.0) / beta / (4 * (result["v_th_y"].stderr or np.inf)) + own_theta
            for result, beta in zip(results, gain, strict=True)
        ]
        limit = [replace(c.scaled(lever), value=r) for c, lever, r in zip(channel, levers, theta / gain, strict=True)]
        return cls(results, np.array([result.device.length for result in results]), channel, limit)

    @property
    def overdrives(self) -> Array:
        swings = column(having(self.results, "swing"), "swing")[0]
        return 1e-3 * _OVERDRIVES * (swings.min() if len(swings) else USUAL_SWING)


def _analyse(series: Sequence[Result]) -> Finding:
    usable = having(having(series, "v_th_y"), "gain")
    if len({result.device.length for result in usable}) < 2:
        raise finfit.Rejected("Fewer than two lengths reach strong inversion at a low V_D; run transfer to see why.")
    found = _Series.of(usable)
    lengths, channel = found.lengths, line_through(found.lengths, found.channel)
    slope = float(channel.slope)
    crossing = -float(channel.intercept) / slope
    # Counted from the crossing, the intercepts are what is sought, with their whole budgets.
    channel, limit = (line_through(lengths - crossing, points) for points in (found.channel, found.limit))
    r_sd, delta_l = limit.intercept, replace(channel.intercept.scaled(1 / slope), value=crossing)
    if len(set(lengths)) == 2:
        r_sd, delta_l = Value(r_sd.value), Value(delta_l.value)
    # Resistance that bends a curve is what this method measures.
    inherited = passed_on(usable, {"gain": _CROSSING, "theta": ("r_sd_theta",)})
    flags = [*_doubts(found, channel, limit, crossing), *(f for f in inherited if f.code != "series_resistance")]
    if slope <= 0 or not float(r_sd) > 0 or abs(crossing) >= lengths.min():
        where = f"R = {finfit.format_number(r_sd.value, 'ohm')}, L = {finfit.format_number(delta_l.value, 'm')}"
        text = f"The lines cross at {where}, which is not physical; try max_length, or use r_sd_theta."
        flags.append(Flag.warning("not_physical", text, *_CROSSING))
        r_sd = delta_l = Value(None, note="the lines do not cross at a physical point")
    else:
        delta_l, flag = _judged_offset(delta_l, lengths.min())
        flags.append(flag)
    width = usable[0].device.effective_width
    by_theta = line_through(np.array([float(value) for value in found.channel]), found.limit)
    rises = float(by_theta.intercept) > 0
    values = {
        "r_sd": r_sd,
        "delta_l": delta_l,
        "r_sd_width": r_sd.scaled(width) if width else Value(None, note="it needs the width"),
        "r_sd_theta": by_theta.intercept if rises else Value(None, note="θ does not rise with the gain"),
        "devices": Value(len(usable)),
    }
    plots = [_lines_plot(found, channel, limit, crossing, r_sd), _theta_plot(usable, by_theta)]
    return Finding(values, flags=[*flags, *lacking(series, "v_th_y")], plots=plots.copy)


def _judged_offset(delta_l: Value, shortest: float) -> tuple[Value, Flag]:
    if float(delta_l) < -_NEGATIVE * (delta_l.stderr or 0.0):
        text = (
            "ΔL is negative, as if the channel were longer than its gate: the mobility probably falls at short "
            "lengths, so ΔL is only an apparent value; compare r_sd with r_sd_theta."
        )
        return delta_l, Flag.warning("negative_delta_l", text, "delta_l")
    text = (
        "ΔL and R_SD assume one mobility at all lengths and an R_SD that V_G does not change, which these curves "
        "cannot test; velocity saturation alone may lower ΔL by 10 nm per 50 mV of V_D, so use a low V_D."
    )
    if float(delta_l) < -_AS_ZERO * shortest:
        shown = finfit.format_number(delta_l.value, "m", delta_l.uncertainty)
        delta_l = Value(None, note=f"it reads {shown}, which may be noise about zero or an apparent value")
    return delta_l, Flag.note("one_mobility", text, *_CROSSING)


def _doubts(found: _Series, channel: Line, limit: Line, crossing: float) -> Iterator[Flag]:
    lengths = found.lengths
    if len(set(lengths)) == 2:
        yield Flag.warning(
            "too_few_sizes", "Any two lengths lie on a line, so the method has no test and no errors; add a third."
        )
    if (rise := reverse_effect(found.results, "v_th_y")) > _HALO_RISE:
        text = (
            f"|V_th| rises by {finfit.format_number(rise, 'V')} at shorter lengths, the mark of halo implants. Doping "
            "and mobility then change with L, so R_SD and ΔL are only apparent values; compare r_sd_theta."
        )
        yield Flag.warning("halo", text, *_CROSSING)
    measured, fitted = _resistances(found, channel, limit, lengths - crossing)
    miss = float(np.sqrt(np.mean((fitted / measured - 1) ** 2)))
    noise = np.array([value.stderr or 1e-300 for value in found.channel])
    if miss > _CROOKED and beyond_chance(channel.fit.residual / noise, 2, sigmas=2.3):
        text = f"The on-resistance misses its lines by {miss:.0%}: more than the length differs; try max_length."
        yield Flag.warning("poor_fit", text, *_CROSSING)


def _resistances(found: _Series, channel: Line, limit: Line, electrical: Array) -> tuple[Array, Array]:
    """With a row for each overdrive: those of the devices, and those of the lines at these electrical lengths."""
    overdrives = found.overdrives[:, None]
    own_channel, own_limit = (np.array([float(value) for value in points]) for points in (found.channel, found.limit))
    return own_channel / overdrives + own_limit, channel.at(electrical) / overdrives + limit.at(electrical)


def _lines_plot(found: _Series, channel: Line, limit: Line, crossing: float, r_sd: Value) -> finfit.Plot:
    ends = np.array([0.0 if r_sd.value is None else min(0.0, crossing), found.lengths.max()])
    rows = zip(found.overdrives, *_resistances(found, channel, limit, ends - crossing), strict=True)
    traces = []
    for overdrive, measured, fitted in rows:
        name = f"overdrive {overdrive:.2f} V"
        traces += [Trace(found.lengths, measured, name), Trace(ends, fitted, name, "fit")]
    if r_sd.value is not None:
        traces.append(Trace([crossing], [r_sd.value], "ΔL and R_SD", "marker"))
    return finfit.Plot("On-resistance against length", finfit.quantity("length"), _R_ON, traces)


def _theta_plot(series: Sequence[Result], line: Line) -> finfit.Plot:
    """`line` is θ/β against 1/β, so its slope is θ_0 and its intercept R_SD."""
    gain, (theta, errors) = column(series, "gain")[0], column(series, "theta")
    grid = gain.max() * np.linspace(1e-3, 1, 30)
    drawn = [
        replace(trace, x=grid, y=trace.y * grid, error=None if trace.error is None else trace.error * grid)
        for trace in line.traces(1 / grid)
    ]
    traces = [Trace(gain, theta, "devices", error=errors), *drawn]
    return finfit.Plot("θ against gain", OUTPUTS["gain"], OUTPUTS["theta"], traces)
