"""Fits the leaky circuit at every bias, with one series resistance."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

import finfit
from finfit import Array, Finding, Flag, Quantity, Settings, Sweep, Value
from finfit_plugins.leaky_cv import plots
from finfit_plugins.leaky_cv.model import LeakyCapacitor
from finfit_plugins.leaky_cv.pairs import middle_and_spread, pair_capacitances
from finfit_plugins.leaky_cv.verdict import judge
from finfit_plugins.shared.capacitor.admittance import USUAL_INDUCTANCE, Admittance, has_admittance, on_one_grid
from finfit_plugins.shared.capacitor.leaky_circuit import PARAMETERS, CircuitFit, with_two_frequencies
from finfit_plugins.shared.samples import sample_folder

_HARMLESS = 0.01


class LeakyCv(finfit.Extractor):
    """The true capacitance of a leaky oxide, from C and G at two or more frequencies.

    Each bias gets its own C, R_Po and α, and all share one series resistance. The first result holds the
    plots of all biases. An oxide that needs no correction gets one result, at its largest capacitance. One
    frequency gives only the series-resistance correction.
    """

    name = LeakyCapacitor.name
    title = LeakyCapacitor.title
    equation = LeakyCapacitor.equation
    model = LeakyCapacitor()
    parameters = PARAMETERS
    separate_by = (*finfit.Extractor.separate_by, "direction")
    mirrored = False
    headlines = ("c", "r_s", "alpha")
    leads = 30
    sample = finfit.Sample(
        "Leaky capacitor (generated)",
        sample_folder("leaky_capacitor"),
        "A thin, stressed oxide at four frequencies, behind 300 Ω.",
    )
    outputs = (
        Quantity("alpha_supported", "", "Data supports α ≠ 0", about="By an F-test of all biases against α = 0."),
        Quantity("c_two_frequency", "F", "Two-frequency C", about="The conventional formula; median over the pairs."),
        Quantity("spread_two_frequency", "%", "Two-frequency spread", about="Its range over the frequency pairs."),
        Quantity("c_with_alpha", "F", "Two-frequency C with α", about="The paper's formula; median over the pairs."),
        Quantity("spread_with_alpha", "%", "Spread with α", about="Its range over the frequency pairs."),
    )

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        curves = [s for s in sweeps if "c" in s.data and "v_g" in s and s.swept in ("v_g", "frequency")]
        if chosen := [sweep for sweep in curves if has_admittance(sweep)]:
            return chosen
        if any("g" in sweep.data for sweep in curves):
            raise finfit.NotApplicable(
                "the file does not record the frequency; state it, as in --device frequency=1MHz"
            )
        raise finfit.NotApplicable("it needs C-V curves with their conductance or loss, and their frequency")

    def extract(self, sweeps: Sequence[Sweep], settings: Settings) -> Iterator[Finding]:
        data = on_one_grid(sweeps)
        if np.nanmax(np.abs(data.y.imag / data.y.real)) < 1e-3:
            raise finfit.Rejected("The device is a resistor or a short: no capacitive current shows at any frequency.")
        if len(data.frequency) == 1:
            return _series_correction(data, settings)
        return _joint_fit(data, settings)


def _joint_fit(whole: Admittance, settings: Settings) -> Iterator[Finding]:
    data = with_two_frequencies(whole)
    verdict = judge(data, settings)
    circuit, fit, leaks, flags = verdict.circuit, verdict.circuit.fit, verdict.leaks, list(verdict.flags)
    if np.nanmedian(fit.stderr["c"] / fit.values["c"]) > 0.5:
        raise finfit.Rejected(
            "The capacitance is lost in noise or misfit at most biases. Check the contacts and units."
        )
    if whole.interpolated:
        text = "The biases differ between frequencies, so the curves were interpolated onto one grid."
        flags.append(Flag.note("interpolated", text))
    if dropped := len(whole.v_g) - len(data.v_g):
        text = f"{dropped} biases that were measured at only one frequency have no result."
        flags.append(Flag.note("biases_dropped", text))
    if circuit.free_inductance and fit.values["inductance"] > 3 * fit.stderr["inductance"]:
        henries = finfit.format_number(fit.values["inductance"], "H")
        text = (
            f"A series inductance of {henries} shows, and is fitted; a short correction of the meter would remove it."
        )
        flags.append(Flag.note("series_inductance", text))
    # What a misfit does to one bias's values does not average out over its few frequencies.
    misfit = fit.stderr["c"] if fit.systematic else np.zeros(len(data.v_g))
    shown, once = list(range(len(data.v_g))), []
    if verdict.tight:
        once = [Flag.note("no_leakage", "The oxide shows next to no leakage, so only R_S needs correcting.")]
    if verdict.tight and settings.among_all:
        shown = _worth_listing(fit.values["c"], data, once)
        if any(flag.code == "misfit" and flag.level == "warning" for flag in fit.flags):
            shown = [int(fit.values["c"].argmax())]  # The circuit has nothing to say about this device.
    # No series resistance at all is a finding, and no fault.
    flags += [flag for flag in fit.flags if not (flag.code == "at_bound" and verdict.tight)]
    conventional, conventional_spread = middle_and_spread(pair_capacitances(data, 0.0))
    modified, modified_spread = middle_and_spread(pair_capacitances(data, fit.values["alpha"]))
    for k in shown:
        values, own = fit.estimates(k), fit.set_flags(k)
        values["c"] = values["c"].widened(model=misfit[k])
        values["r_po"] = Value(circuit.r_po[k], circuit.r_po_error[k], note=values["r_po"].note)
        if not leaks[k]:
            for name in ("r_po",) if "alpha" in settings else ("r_po", "alpha"):
                values[name] = Value(None, note="the leakage at this bias is lost in the noise or the misfit")
                own.pop(name, None)
        elif circuit.r_po_error[k] > circuit.r_po[k]:
            text = "R_Po is an extrapolation to 1 Hz, and uncertain by a large factor; add lower frequencies."
            own["r_po"] = Flag.warning("poorly_determined", text, "r_po")
        values = {name: values[name] for name in ("c", "r_po", "alpha", "r_s", "inductance")}
        values["alpha_supported"] = verdict.supported
        values["c_two_frequency"] = Value(conventional[k])
        values["c_with_alpha"] = _or_why(modified[k], "the formula is singular near α = 1")
        if len(data.frequency) > 2:
            values["spread_two_frequency"] = _or_why(conventional_spread[k], "it needs three frequencies")
            values["spread_with_alpha"] = _or_why(modified_spread[k], "the formula is singular near α = 1")
        yield Finding(
            values,
            flags=[*flags, *own.values(), *once * (k == shown[0])],
            conditions={"v_g": float(data.v_g[k])},
            plots=partial(_plots, data, circuit, leaks, k, k == shown[0]),
        )


def _worth_listing(c: Array, data: Admittance, flags: list[Flag]) -> list[int]:
    """Every bias, or only that of the largest C where the meter read it right anyway; a flag then says so."""
    top = int(c.argmax())
    if np.nanmax(np.abs(data.capacitance()[top] / c[top] - 1)) > _HARMLESS:
        return list(range(len(c)))
    text = "The correction changes C by under 1 %, so only the bias of the largest C is listed; run leaky_cv for all."
    flags.append(Flag.note("one_bias_listed", text))
    return [top]


def _or_why(value: float, reason: str) -> Value:
    return Value(value) if np.isfinite(value) else Value(None, note=reason)


def _plots(data: Admittance, circuit: CircuitFit, leaks: Array, index: int, first: bool) -> Iterator[finfit.Plot]:
    if first and len(data.v_g) > 1:
        yield from plots.overview(data, circuit, leaks)
    yield plots.one_bias(data, circuit, index)


def _series_correction(data: Admittance, settings: Settings) -> Iterator[Finding]:
    flags, inductance = [], settings.get("inductance", 0.0)
    whole, data = data, data.behind(0.0, inductance)
    if "r_s" in settings:
        r_s = Value(settings["r_s"], note="fixed")
    else:
        r_s = data.accumulation_resistance()
        text = (
            "One frequency gives only the series-resistance correction, which takes all loss in accumulation "
            "for R_S and so overstates C if the oxide leaks; add a second frequency."
        )
        # With little loss, it hardly matters to C whose loss it is.
        harmful = data.capacitance(r_s.value or 0.0).max() > (1 + _HARMLESS) * data.capacitance().max()
        flags.append(Flag.warning("one_frequency", text, "c", "r_s") if harmful else Flag.note("one_frequency", text))
    resistance, error = r_s.value or 0.0, r_s.stderr or 0.0
    c = data.capacitance(resistance)[:, 0]
    # C is stationary in R_S where R_S was taken, so the derivative alone would promise no error there.
    moved = np.max([np.abs(data.capacitance(resistance + side * error)[:, 0] - c) for side in (-1, 1)], axis=0)
    noise = np.median(np.abs(np.diff(c, 2) / c[1:-1])) / (0.6745 * 6**0.5) if len(c) > 5 else np.nan
    c_error = np.hypot(moved, noise * c)
    cable = ("inductance" not in settings) * data.omega[0] ** 2 * USUAL_INDUCTANCE * c**2
    unknown = Value(None, note="one frequency cannot tell leakage from series resistance")
    shown = list(range(len(c))) if settings.stated("alpha") or "r_s" in settings else _worth_listing(c, whole, flags)
    for k in shown:
        yield Finding(
            {
                "c": Value(c[k], noise * c[k], budget={"r_s": moved[k], "inductance": cable[k]}),
                "r_po": unknown,
                "alpha": unknown,
                "r_s": r_s,
            },
            flags=flags,
            conditions={"v_g": float(data.v_g[k])},
            plots=None if k != shown[0] else lambda: [plots.corrected_plot(whole, resistance, inductance, c, c_error)],
        )
