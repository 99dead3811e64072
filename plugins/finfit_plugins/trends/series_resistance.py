"""R_SD and ΔL from the on-resistance of a length series (Terada and Muta's construction)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

import finfit
from finfit import Array, Finding, Flag, Quantity, Result, Settings, Sweep, Trace, Value
from finfit_plugins.shared.numerics.line import line_through
from finfit_plugins.shared.passing_on import passed_on
from finfit_plugins.shared.transistor.definitions import OUTPUTS
from finfit_plugins.shared.transistor.series import sweeps_of
from finfit_plugins.shared.transistor.transfer_curves import SATURATED, by_drain_bias
from finfit_plugins.trends.roll_off import reverse_effect
from finfit_plugins.trends.survey import Trend, column, having, lacking, survey, with_length_series

_R_ON = Quantity("r_on", "ohm", "On-resistance V_D/I_D")
# Shares of the largest overdrive that every device reaches. Lower ones are too sensitive to the threshold.
_OVERDRIVES = np.linspace(0.45, 1.0, 5)
_CROSSING = ("r_sd", "delta_l", "r_sd_width")
_HALO_RISE = 0.03
_CROOKED = 0.02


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

    def keep(self, sweeps: Sequence[Sweep]) -> Sequence[Sweep]:
        """The on-resistance at one overdrive is no figure of `transfer`, so the curves at low V_D are needed."""
        return [
            s for s in sweeps if s.swept == "v_g" and "i_d" in s.data and "v_d" in s and abs(s["v_d"][0]) < SATURATED
        ]

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        longest = (settings["max_length"] or np.inf) * (1 + 1e-9)
        return with_length_series([sweep for sweep in sweeps if (sweep.device.length or 0.0) <= longest])

    def extract(
        self, sweeps: Sequence[Sweep], settings: Settings, results: Mapping[str, finfit.Results]
    ) -> Iterator[Finding]:
        for device, series, lost in survey(sweeps, results).length_series():
            try:
                finding = _analyse(series, sweeps)
            except finfit.Rejected as error:
                finding = Finding(rejected=str(error))
            yield replace(finding, flags=[*finding.flags, *lost], sweeps=sweeps_of(series, sweeps), device=device)


def _analyse(series: Sequence[Result], sweeps: Sequence[Sweep]) -> Finding:
    # Series resistance moves the tangent's threshold, but not the Y function's.
    key = max(("v_th_y", "v_th_gm"), key=lambda key: len({result.device.length for result in having(series, key)}))
    usable = having(series, key)
    lengths = np.array([result.device.length for result in usable])
    if len(set(lengths)) < 2:
        raise finfit.Rejected("Fewer than two lengths reach strong inversion at a low V_D; run transfer to see why.")
    overdrives, resistances = _resistances(usable, key, sweeps)
    slopes, offsets = _lines(lengths, resistances)
    r_sd, delta_l = _crossing(lengths, resistances)
    # Resistance that bends a curve is what this method measures.
    inherited = [
        f for f in passed_on(usable, {key: _CROSSING, "theta": ("r_sd_theta",)}) if f.code != "series_resistance"
    ]
    flags = [*_doubts(usable, key, lengths, resistances), *inherited]
    if slopes.min() <= 0 or not (r_sd.value or 0.0) > 0 or abs(delta_l.value or 0.0) >= lengths.min():
        where = f"R = {finfit.format_number(r_sd.value, 'ohm')}, L = {finfit.format_number(delta_l.value, 'm')}"
        text = f"The lines cross at {where}, which is not physical; try max_length, or use r_sd_theta."
        flags.append(Flag.warning("not_physical", text, *_CROSSING))
        r_sd = delta_l = Value(None, note="the lines do not cross at a physical point")
    elif float(delta_l) < -min(1.7 * (delta_l.uncertainty or 0.0), 0.03 * lengths.min()):
        text = (
            "ΔL is negative, as if the channel were longer than its gate: the mobility probably falls at short "
            "lengths, so ΔL is only an apparent value; compare r_sd with r_sd_theta."
        )
        flags.append(Flag.warning("negative_delta_l", text, "delta_l"))
    else:
        text = (
            "ΔL assumes one mobility at all lengths; one that falls at short lengths lowers it, and these curves "
            "cannot tell."
        )
        flags.append(Flag.note("one_mobility", text, "delta_l"))
    width = usable[0].device.effective_width
    r_sd_theta, theta_plots = _from_theta(having(usable, "theta"))
    values = {
        "r_sd": r_sd,
        "delta_l": delta_l,
        "r_sd_width": r_sd.scaled(width) if width else Value(None, note="it needs the width"),
        "r_sd_theta": r_sd_theta,
        "devices": Value(len(usable)),
    }
    ends = np.array([min(0.0, delta_l.value or 0.0), lengths.max()])
    traces = []
    for overdrive, measured, slope, offset in zip(overdrives, resistances.T, slopes, offsets, strict=True):
        name = f"overdrive {overdrive:.2f} V"
        traces += [Trace(lengths, measured, name), Trace(ends, offset + slope * ends, name, "fit")]
    if r_sd.value is not None:
        traces.append(Trace([delta_l.value], [r_sd.value], "ΔL and R_SD", "marker"))
    plots = [finfit.Plot("On-resistance against length", finfit.quantity("length"), _R_ON, traces), *theta_plots]
    return Finding(values, flags=[*flags, *lacking(series, key)], plots=plots.copy)


def _resistances(series: Sequence[Result], key: str, sweeps: Sequence[Sweep]) -> tuple[Array, Array]:
    """The overdrives, and V_D/I_D with a row for each device and a column for each overdrive."""
    curves = []
    for result in series:
        own = by_drain_bias([sweep.as_n_type() for sweep in sweeps if sweep.device == result.device])
        curve = next(group[0] for group in own if not group[0].fault)
        onset = result.device.sign * (result[key].value or 0.0) + curve.v_d / 2
        curves.append((curve.smooth.v_g - onset, curve.smooth.current / curve.v_d))
    overdrives = _OVERDRIVES * min(overdrive[-1] for overdrive, _ in curves)
    return overdrives, 1 / np.array([np.interp(overdrives, *curve) for curve in curves])


def _lines(lengths: Array, resistances: Array) -> Array:
    """Slopes and offsets. Errors are relative, so that the longest device does not decide alone."""
    return np.polyfit(lengths, resistances, 1, w=1 / resistances.mean(axis=1))


def _crossing(lengths: Array, resistances: Array) -> tuple[Value, Value]:
    """R_SD and ΔL. A device's points err together, so the errors come from leaving out one device at a time."""

    def cross(keep: Array) -> Array:
        slopes, offsets = _lines(lengths[keep], resistances[keep])
        slope, offset = np.polyfit(slopes, offsets, 1)
        return np.array([offset, -slope])

    count = len(lengths)
    best, errors = cross(np.ones(count, dtype=bool)), np.zeros(2)
    if len(set(lengths)) > 2:
        errors = np.sqrt((count - 1) * np.var([cross(keep) for keep in ~np.eye(count, dtype=bool)], axis=0))
    return Value(best[0], errors[0]), Value(best[1], errors[1])


def _doubts(series: Sequence[Result], key: str, lengths: Array, resistances: Array) -> Iterator[Flag]:
    if len(set(lengths)) == 2:
        yield Flag.warning(
            "too_few_sizes", "Any two lengths lie on a line, so the method has no test and no errors; add a third."
        )
    if (rise := reverse_effect(series, key)) > _HALO_RISE:
        text = (
            f"|V_th| rises by {finfit.format_number(rise, 'V')} at shorter lengths, the mark of halo implants. Doping "
            "and mobility then change with L, so R_SD and ΔL are only apparent values; compare r_sd_theta."
        )
        yield Flag.warning("halo", text, *_CROSSING)
    slopes, offsets = _lines(lengths, resistances)
    miss = float(np.sqrt(np.mean(((np.outer(lengths, slopes) + offsets) / resistances - 1) ** 2)))
    if miss > _CROOKED:
        text = f"The on-resistance misses its lines by {miss:.0%}: more than the length differs; try max_length."
        yield Flag.warning("poor_fit", text, *_CROSSING)


def _from_theta(series: Sequence[Result]) -> tuple[Value, list[finfit.Plot]]:
    if len({result.device.length for result in series}) < 2:
        return Value(None, note="fewer than two lengths give θ"), []
    gain, (theta, errors) = column(series, "gain")[0], column(series, "theta")
    line = line_through(gain, [result["theta"] for result in series])
    traces = [Trace(gain, theta, "devices", error=errors), *line.traces(np.linspace(0, gain.max(), 30))]
    slope = line.slope if (line.slope.value or 0.0) > 0 else Value(None, note="θ does not rise with the gain")
    return slope, [finfit.Plot("θ against gain", OUTPUTS["gain"], OUTPUTS["theta"], traces)]
