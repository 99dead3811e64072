"""The analysis of a C-V curve by a fit of the whole of it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import finfit
from finfit import Finding, Quantity, Setting, Settings, Sweep
from finfit_plugins.mos_cv.channel import LINEAR_DRAIN_BIAS, MOBILITY
from finfit_plugins.mos_cv.model import C_MIN, C_OX, DOPING, EOT, MATERIALS, PARAMETERS, V_FB, V_TH, WIDTH, MosCapacitor
from finfit_plugins.mos_cv.plots import C_NORM
from finfit_plugins.mos_cv.reading import LEAST_POINTS, read_curve
from finfit_plugins.mos_cv.shifts import AGEING, with_shifts
from finfit_plugins.shared.capacitor.cv_curve import MIDGAP, WORK_FUNCTION
from finfit_plugins.shared.constants import ROOM_TEMPERATURE
from finfit_plugins.shared.samples import sample_folder

_MOST_BODY_BIAS = 6.0
_SAME_TEMPERATURE = 5.0
_DENSITY = "cm^-2 eV^-1"


class MosCv(finfit.Extractor):
    """Oxide thickness, doping, flat band, threshold and interface traps, from a fit of a MOS capacitor's whole curve.

    The substrate's type and the kind of curve are found by the fit, and the textbook figures are given beside it.
    A transistor's gate-to-channel curve gives V_th, the inversion thickness and the split C-V mobility instead,
    and a junction its doping and built-in voltage.
    """

    name = MosCapacitor.name
    title = MosCapacitor.title
    equation = MosCapacitor.equation
    model = MosCapacitor()
    # Shifts compare a device's curves, and a transfer curve may lack the C-V curve's conditions, so `extract` groups.
    separate_by = ()
    mirrored = False
    headlines = ("eot", "doping", "v_fb", "v_th", "d_it")
    leads = 70
    parameters = tuple(replace(parameter, vary=True) for parameter in PARAMETERS)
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
        Setting("inductance", "H", "Series inductance L_S", min=0, about="By default found from the frequencies."),
        Setting("alpha", "", "Exponent α", min=-1, max=3, about="Holds α in the leaky_cv correction."),
        Setting("c_parasitic", "F", "Parasitic capacitance", default=0.0, about="Subtracted; if not set, fitted."),
        Setting("substrate", label="Substrate type", choices=("p", "n"), about="By default read from the curve."),
        Setting(
            "structure",
            label="Structure",
            choices=("capacitor", "channel", "junction"),
            about="A capacitor, a transistor's gate-to-channel curve or a junction. By default read from the curve.",
        ),
        Setting(
            "quantum",
            label="Quantum correction",
            default=False,
            about="Takes silicon's quantum depth out of C_ox and the EOT.",
        ),
        replace(WORK_FUNCTION, about="Needed for the oxide charge."),
        Setting("midgap", "eV", "Midgap work function", default=MIDGAP, min=2, max=8, about="Of the semiconductor."),
        *MATERIALS,
    )
    columns = (
        Quantity("c_qs", "F", "Quasi-static capacitance C_QS", about="At low frequency, beside the high-frequency C."),
        C_NORM,
    )
    outputs = (
        C_OX,
        *(Quantity(p.name, p.unit, p.label, about=p.about, signed=p.signed, log=p.log) for p in (EOT, DOPING, V_FB)),
        Quantity("p_type", "", "Substrate is p-type", about="Whether it accumulates at negative bias."),
        V_TH,
        C_MIN,
        WIDTH,
        Quantity("oxide_charge", "cm^-2", "Effective oxide charge", about="C_ox·(φ_MS − V_FB)/qA."),
        Quantity("c_max", "F", "Largest capacitance C_max", about="On the plateau, after the correction."),
        Quantity("eot_c_max", "m", "EOT from C_max", about="The plain estimate, which reads high."),
        Quantity("eot_extrapolated", "m", "EOT by extrapolation", about="From accumulation alone."),
        Quantity("doping_slope", "cm^-3", "Doping from 1/C²", log=True, about="From its slope in depletion."),
        Quantity("v_fb_c_fb", "V", "V_FB from C_FB", signed=True, about="Where C is the flat-band capacitance."),
        Quantity("r_s", "ohm", "Series resistance R_S", about="As used in the correction."),
        Quantity("inductance", "H", "Series inductance L_S", about="As used in the correction."),
        Quantity("d_it", _DENSITY, "Trap density D_it", log=True, about="By conductance; the median over the biases."),
        Quantity("potential_spread", "", "Spread of ψ_s in kT/q", about="From the conductance peak's width."),
        Quantity("d_it_high_low", _DENSITY, "High-low D_it", about="The median over depletion."),
        Quantity("hysteresis", "V", "Hysteresis", signed=True, about="V_FB on the way back, less V_FB on the way out."),
        Quantity("delta_v_fb", "V", "Flat-band shift ΔV_FB", signed=True, about="From the fresh or earliest curve."),
        Quantity("t_inv", "m", "Inversion thickness T_inv", about="Of oxide, from the gate-to-channel capacitance."),
        Quantity("c_overlap", "F", "Overlap capacitance", about="With the transistor off."),
        MOBILITY,
        Quantity("v_bi", "V", "Built-in voltage V_bi", about="Of a junction: the intercept of 1/C², plus kT/q."),
        Quantity("v_depletion", "V", "Depletion voltage", about="The reverse bias at which a junction's C levels off."),
    )

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        curves = [sweep for sweep in sweeps if _is_cv(sweep)]
        if any(map(_back_gated, curves)):
            raise finfit.NotApplicable("these are the curves of a back-biased or SOI device; use soi_cv_fit")
        chosen = [sweep for sweep in curves if sweep.swept == "v_g" and len(sweep) >= LEAST_POINTS]
        by_frequency = [sweep for sweep in curves if sweep.swept == "frequency" and "v_g" in sweep and "g" in sweep]
        if not chosen and len(by_frequency) < LEAST_POINTS:
            raise finfit.NotApplicable(f"it needs a curve of C against V_G with {LEAST_POINTS} points or more")
        return [*(chosen or by_frequency), *filter(_is_linear_transfer, sweeps)]

    def extract(self, sweeps: Sequence[Sweep], settings: Settings) -> Iterator[Finding]:
        transfer = [sweep for sweep in sweeps if _is_linear_transfer(sweep)]
        for alike in finfit.group_sweeps(filter(_is_cv, sweeps), "v_b", "temperature"):
            yield from with_shifts(
                [
                    read_curve(curve, [one for one in transfer if _belong_together(one, curve[0])], settings)
                    for curve in finfit.group_sweeps(alike, *AGEING, "direction")
                ]
            )


def _is_cv(sweep: Sweep) -> bool:
    return "c" in sweep.data or "c_norm" in sweep.data


def _is_linear_transfer(sweep: Sweep) -> bool:
    linear = 0 < abs(sweep.conditions.get("v_d", 0.0)) <= LINEAR_DRAIN_BIAS
    return linear and sweep.swept == "v_g" and "i_d" in sweep.data and not _is_cv(sweep)


def _belong_together(first: Sweep, second: Sweep) -> bool:
    def apart(name: str, unstated: float = 0.0) -> float:
        return float(abs(first.conditions.get(name, unstated) - second.conditions.get(name, unstated)))

    alike = all(apart(name) < 1e-3 for name in ("v_b", *AGEING))
    return alike and apart("temperature", ROOM_TEMPERATURE) < _SAME_TEMPERATURE


def _back_gated(sweep: Sweep) -> bool:
    swept = sweep.swept == "v_b" and "v_g" in sweep
    return swept or "t_box" in sweep.device.tags or abs(sweep.conditions.get("v_b", 0.0)) > _MOST_BODY_BIAS
