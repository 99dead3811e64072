"""What an engineer should know about a capacitor's fit."""

from collections.abc import Iterator

import finfit
from finfit import Array, Flag
from finfit_plugins.mos_cv import accumulation
from finfit_plugins.mos_cv.estimates import NO_DEPLETION, THIN_OXIDE, Estimates
from finfit_plugins.mos_cv.textbook import NO_PLATEAU
from finfit_plugins.mos_cv.whole_curve import DESCRIBED, lesser_rise
from finfit_plugins.shared import constants
from finfit_plugins.shared.some_of import some_of

_OXIDE = ("c_ox", "eot")
_BODY = ("doping", "v_fb", "v_th", "depletion_width", "oxide_charge", "d_it_stretch")
# Beyond these shares of the value, or volts, an engineer would not use it.
_USEFUL = {"eot": 0.1, "doping": 0.5, "v_fb": 0.3}
_HARMFUL = {"eot": 0.03, "doping": 0.2, "v_fb": 0.05}
_SHORT_GATE = 2e-6
_GROSS_MISFIT = 0.03


def doubts(found: Estimates, device: finfit.Device) -> Iterator[Flag]:
    choice = found.choice
    if choice.type_in_doubt:
        text = "The curve rises on both sides and fits either type, so which side is accumulation is a guess; "
        yield Flag.warning("substrate_type", text + "set substrate or the polarity.")
    stretch = next(p for p in (choice.rivals or [found.trial])[0].parameters() if p.name == "d_it_stretch")
    too_steep = choice.rough and stretch.value < stretch.min / 2 and not lesser_rise(found.trial.c)
    if too_steep and not (device.polarity or found.settings["substrate"] or found.settings["structure"]):
        text = "The step is steeper than a uniform capacitor's, as a transistor's gate-to-channel curve is; if it is "
        yield Flag.warning("substrate_type", text + "one, state the polarity or set structure=channel.")
    if choice.spikes.any():
        yield Flag.note("outliers", f"Far off the curve, and left out: {_biases(found.trial.v_g[choice.spikes])}.")
    if choice.cut.any():
        yield Flag.note(
            "inversion_left_out",
            "In inversion the curve follows neither the high- nor the low-frequency one, as light, slow generation or "
            f"a source nearby will cause, so those {choice.cut.sum()} points are left out.",
        )
    if not found.has_plateau:
        yield Flag.warning("no_plateau", f"C_ox cannot be found: {NO_PLATEAU}.", *_OXIDE, "doping")
    elif not found.has_depletion:
        text = f"Only the oxide is measured and the substrate's type is a guess, since {NO_DEPLETION}; sweep further."
        yield Flag.warning("no_depletion", text, "p_type", *_OXIDE * choice.rough)
    else:
        yield from _fit_doubts(found)
    yield from _quantum_doubts(found)
    if "inductance" in found.values["c_ox"].budget:
        yield Flag.note(
            "series_inductance",
            "One frequency cannot show a series inductance, so the uncertainty allows for 2 µH; add a frequency, or "
            "set inductance.",
            *_OXIDE,
        )
    settings = found.settings
    if choice.rough and device.length and device.length < _SHORT_GATE and not settings["c_parasitic"]:
        text = "On so short a gate, overlap and fringe capacitance distort every value; set c_parasitic."
        yield Flag.warning("short_gate", text)
    if settings["eps_si"] != constants.EPS_SI.default:
        if settings["quantum"]:
            yield Flag.warning("silicon_assumed", "The quantum correction uses silicon's effective masses.", *_OXIDE)
        if found.values["oxide_charge"].value is not None and not all(map(settings.stated, ("n_i", "midgap"))):
            text = "The oxide charge uses silicon's n_i or midgap work function; set n_i and midgap."
            yield Flag.warning("silicon_assumed", text, "oxide_charge")
        elif not settings.stated("n_i"):
            text = "V_th, the depletion width and the traps' energies use silicon's n_i; set n_i."
            yield Flag.warning("silicon_assumed", text, "v_th", "depletion_width")


def _biases(v_g: Array) -> str:
    return "V_G = " + some_of((finfit.format_number(v, "V") for v in v_g), 4)


def _beyond(found: Estimates, limits: dict[str, float], *parts: str) -> list[str]:
    """The values whose uncertainty, or these parts of it, exceed their limits."""
    names = []
    for name, limit in limits.items():
        value = found.values["c_ox" if name == "eot" else name]
        if value.value is None or (name != "eot" and name not in found.trial.free):
            continue
        size = max(value.budget.get(part, 0.0) for part in parts) if parts else value.uncertainty
        if (size is None and name in found.trial.free) or (size or 0.0) > limit * (name == "v_fb" or value.value):
            names.append(name)
    return names


def _with_dependants(names: list[str]) -> tuple[str, ...]:
    return (*(_OXIDE if "eot" in names else ()), *(_BODY if set(names) - {"eot"} else ()))


def _fit_doubts(found: Estimates) -> Iterator[Flag]:
    trial, values = found.trial, found.values
    harmed = _beyond(found, _HARMFUL, "model", "textbook", "frequency") if trial.misfit or found.choice.rough else []
    if found.choice.rough and trial.misfit > _GROSS_MISFIT:
        text = f"No MOS capacitor has this curve: the best one misses it by {trial.misfit:.0%}; check the set-up, "
        yield Flag.warning("misfit", text + "and for a stray capacitance set c_parasitic.")
    elif harmed or found.choice.rough:
        stray = max(rival.values["c_stray"] for rival in (trial, *found.choice.rivals))
        cause = "uneven doping or traps"
        if stray > 0.03 * float(values["c_ox"]):
            cause += f", or a stray capacitance of up to {finfit.format_number(float(f'{stray:.2g}'), 'F')}"
        yield Flag.warning(
            "misfit",
            f"No uniformly doped capacitor describes the curve (off by {trial.rms:.1%}), from {cause}, so the values "
            "rest on the model; see the doping profile and c_parasitic.",
            *_with_dependants([*harmed, "doping"] if found.choice.rough else harmed),
        )
    elif vague := _beyond(found, _USEFUL):
        yield Flag.warning(
            "poorly_determined",
            f"This curve hardly tells {' and '.join(vague)} from a stray capacitance and the traps' stretch-out; set "
            "c_parasitic or d_it_stretch, or sweep wider and in finer steps.",
            *_OXIDE,
            *_BODY,
        )
    if accumulation.falls_again(found.book.branch) and not trial.values["gate_depletion_acc"] and trial.misfit:
        text = "C falls again in accumulation, from leakage or series resistance, so C_ox reads low; add frequencies."
        yield Flag.warning("falls_in_accumulation", text, *_OXIDE)
    slope, fitted = values["doping_slope"], values["doping"]
    if slope.value and fitted.value and not found.choice.rough and abs(slope.value / fitted.value - 1) > 0.15:
        causes = {"traps that stretch the curve": "d_it_stretch", "a stray capacitance (c_parasitic)": "c_stray"}
        seen = [
            cause
            for cause, name in causes.items()
            if name in values and float(values[name]) > 3 * (values[name].uncertainty or 0.0)
        ]
        yield Flag.note(
            "textbook_differs",
            f"The slope of 1/C² gives {slope.value / fitted.value:.2g} times the fitted doping, owing to "
            f"{' and '.join(seen) or 'noise or too short a straight part'}; the fit allows for that.",
            "doping_slope",
            "v_fb_c_fb",
        )


def _quantum_doubts(found: Estimates) -> Iterator[Flag]:
    trial, eot = found.trial, found.values["eot"].value
    if found.settings["quantum"]:
        yield Flag.note("quantum_depth", "C_ox and the EOT include the quantum correction.", *_OXIDE)
    elif eot and (eot < THIN_OXIDE or "quantum_depth" in trial.free) and not found.settings.stated("quantum_depth"):
        text = "On silicon the EOT holds about 0.3 nm of quantum depth; quantum=true takes it out."
        shows = "quantum_depth" in trial.free or (
            found.quantum and trial.misfit > DESCRIBED / 4 and found.quantum.rms < trial.rms / 1.5
        )
        if shows and eot < THIN_OXIDE:
            yield Flag.warning("quantum_depth", text, *_OXIDE)
        else:
            yield Flag.note("quantum_depth", text, *_OXIDE)
