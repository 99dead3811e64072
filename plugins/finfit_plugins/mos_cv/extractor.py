"""The standard analysis of a MOS capacitor's C-V curve."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

import finfit
from finfit import Finding, Plot, Quantity, Setting, Settings, Sweep, Trace
from finfit_plugins.mos_cv.analysis import Analysis
from finfit_plugins.mos_cv.correction import correct
from finfit_plugins.mos_cv.plots import all_plots
from finfit_plugins.shared import constants
from finfit_plugins.shared.capacitor.cv_curve import MIDGAP, WORK_FUNCTION, reject_featureless
from finfit_plugins.shared.samples import sample_folder

_LEAST_POINTS = 8
_MOST_BODY_BIAS = 6.0


class MosCv(finfit.Extractor):
    """Oxide capacitance and thickness, doping, flat band, oxide charge and interface traps of a MOS capacitor.

    C_ox is extrapolated from accumulation, and the doping comes from 1/C² in depletion. The substrate's type
    is read from the curve. D_it needs the conductance at four frequencies or more.
    """

    name = "mos_cv"
    title = "MOS capacitor C-V"
    equation = r"\frac{1}{C} = \frac{1}{C_{ox}} + \frac{b}{Q},\quad N = \frac{2}{q\,\varepsilon_s A^2\,|d(1/C^2)/dV_G|}"
    separate_by = (*finfit.Extractor.separate_by, "direction")
    mirrored = False
    sample = finfit.Sample(
        "MOS capacitor (generated)",
        sample_folder("mos_capacitor"),
        "10 nm of oxide on p silicon at seven frequencies, with interface traps and a series resistance.",
    )
    settings = (
        Setting(
            "correction",
            label="Correction",
            default="series",
            choices=("series", "leaky_cv", "none"),
            about="For series resistance where G was measured, or by leaky_cv's fit of all frequencies.",
        ),
        Setting("r_s", "ohm", "Series resistance R_S", min=0, about="By default found from the data."),
        Setting("alpha", "", "Exponent α", min=-1, max=3, about="Holds α in the leaky_cv correction."),
        Setting("c_parasitic", "F", "Parasitic capacitance", default=0.0, about="Of pads and overlap; subtracted."),
        Setting("substrate", label="Substrate type", choices=("p", "n"), about="By default read from the curve."),
        Setting(
            "quantum",
            label="Quantum correction",
            default=False,
            about="Takes the depth of the accumulation layer out of C_ox and the EOT.",
        ),
        replace(WORK_FUNCTION, about="Needed for the oxide charge."),
        Setting("midgap", "eV", "Midgap work function", default=MIDGAP, min=2, max=8, about="Of the semiconductor."),
        constants.EPS_SI,
        constants.EPS_OX,
        constants.N_I,
    )
    columns = (
        Quantity("c_qs", "F", "Quasi-static capacitance C_QS", about="At low frequency, beside the high-frequency C."),
        Quantity("c_norm", "", "Normalised capacitance C/C_ox"),
    )
    outputs = (
        Quantity("c_ox", "F", "Oxide capacitance C_ox", about="Extrapolated to infinite accumulation."),
        Quantity("c_max", "F", "Largest capacitance C_max", about="In accumulation, after the correction."),
        Quantity("eot", "m", "Oxide thickness EOT", about="From C_ox."),
        Quantity("eot_c_max", "m", "EOT from C_max", about="The plain estimate, which reads high."),
        Quantity("doping", "cm^-3", "Doping N", log=True, about="From the slope of 1/C² in depletion."),
        Quantity("p_type", "", "Substrate is p-type", about="Whether it accumulates at negative bias."),
        Quantity("v_fb", "V", "Flat band V_FB", about="Where C is the flat-band capacitance."),
        Quantity("oxide_charge", "cm^-2", "Effective oxide charge", about="C_ox·(φ_MS − V_FB)/qA."),
        Quantity("r_s", "ohm", "Series resistance R_S", about="As used in the correction."),
        Quantity("d_it", "cm^-2 eV^-1", "Trap density D_it", log=True, about="Median and scatter over the biases."),
    )

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        curves = [sweep for sweep in sweeps if "c" in sweep.data]
        if any(map(_back_gated, curves)):
            raise finfit.NotApplicable("these are the curves of a back-biased or SOI device; use soi_cv_fit")
        chosen = [sweep for sweep in curves if sweep.swept == "v_g" and len(sweep) >= _LEAST_POINTS]
        by_frequency = [sweep for sweep in curves if sweep.swept == "frequency" and "v_g" in sweep and "g" in sweep]
        if not chosen and len(by_frequency) < _LEAST_POINTS:
            raise finfit.NotApplicable(f"it needs a curve of C against V_G with {_LEAST_POINTS} points or more")
        return chosen or by_frequency

    def extract(self, sweeps: Sequence[Sweep], settings: Settings) -> Iterator[Finding]:
        try:
            yield _analyse(sweeps, settings)
        except finfit.Rejected as error:
            yield Finding(rejected=str(error), plots=lambda: [_as_measured(sweeps)])


def _back_gated(sweep: Sweep) -> bool:
    swept = sweep.swept == "v_b" and "v_g" in sweep
    return swept or "t_box" in sweep.device.tags or abs(sweep.conditions.get("v_b", 0.0)) > _MOST_BODY_BIAS


def _analyse(sweeps: Sequence[Sweep], settings: Settings) -> Finding:
    curve = correct(sweeps, settings)
    reject_featureless(curve.c)
    temperature = float(np.mean(sweeps[0]["temperature"])) if "temperature" in sweeps[0] else constants.ROOM_TEMPERATURE
    analysis = Analysis(curve, sweeps[0].device, temperature, settings)
    if analysis.is_channel_curve():
        return Finding(
            {"c_max": analysis.c_max},
            rejected="C is high only where the transistor is on, so this is a gate-to-channel curve with no "
            "accumulation. Measure gate to body, or set substrate if it is a capacitor after all.",
            plots=lambda: [_as_measured(sweeps)],
        )
    notes = ["C_ox and the EOT include the quantum correction."] if settings["quantum"] else []
    return Finding(
        analysis.values,
        warnings=[*curve.warnings, *analysis.warnings()],
        notes=[*curve.notes, *notes],
        plots=lambda: all_plots(analysis),
    )


def _as_measured(sweeps: Sequence[Sweep]) -> Plot:
    traces = [
        Trace(sweep["v_g"], sweep["c"], name) for sweep, name in zip(sweeps, finfit.curve_names(sweeps), strict=True)
    ]
    return Plot("Capacitance against gate voltage", finfit.quantity("v_g"), finfit.quantity("c"), traces)
