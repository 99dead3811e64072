"""The paper's method: three plateaus, two peaks and three equations."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

import finfit
from finfit import Finding, Flag, Settings, Sweep, Value
from finfit_plugins.shared import constants
from finfit_plugins.shared.capacitor.cv_curve import MIDGAP, NO_AREA, WORK_FUNCTION
from finfit_plugins.soi_cv import declarations as declared
from finfit_plugins.soi_cv import landmarks
from finfit_plugins.soi_cv.curves import (
    SAMPLE,
    SEPARATE_BY,
    Curves,
    back_biased,
    capacitance_sweeps,
    orient,
    sidewall_flags,
)
from finfit_plugins.soi_cv.equations import DopingEquation, depletion_limit, fin_height, oxide_thickness
from finfit_plugins.soi_cv.landmarks import Landmark, find_landmarks, own_signs
from finfit_plugins.soi_cv.plots import landmark_plots

Solve = Callable[[Mapping[str, float]], dict[str, float]]

_LEAST_DOPING = 1e17
# The closed forms ignore the thickness of the charge layers. On simulated fins they are off by about these shares.
_METHOD_ERROR = {"eot": 0.02, "height": 0.08, "doping": 0.3}


class SoiCv(finfit.Extractor):
    """EOT, fin height and doping of a wide, fully depleted SOI fin, from the plateaus and peaks of its C_GDS.

    The points that it chose are drawn on the curves, and each can be set instead. The doping is ill conditioned:
    take it from the whole-curve fit.
    """

    name = "soi_cv"
    title = "SOI C-V, closed forms"
    equation = (
        r"EOT = \frac{\varepsilon_{ox} W L}{C_1 - C_3},\quad "
        r"H_{fin} = \varepsilon_{Si} W L \left(\frac{1}{C_2 - C_3} - \frac{1}{C_1 - C_3}\right)"
    )
    separate_by = SEPARATE_BY
    mirrored = False
    headlines = ("eot", "height")
    leads = 30
    sample = SAMPLE
    settings = (
        *declared.LANDMARKS,
        finfit.Setting(
            "doping_equation",
            label="Doping equation",
            default="printed",
            choices=("printed", "negated"),
            about="The paper's eq. 3 as printed, which often has no root, or with its bracket negated.",
        ),
        WORK_FUNCTION,
        declared.OXIDE_CHARGE,
        *declared.MATERIALS,
    )
    outputs = declared.reported(declared.EOT, declared.HEIGHT, declared.DOPING, *declared.LANDMARKS)

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        if settings.stated("c1") and settings.stated("c3"):
            return capacitance_sweeps(sweeps)
        return back_biased(sweeps)

    def extract(self, sweeps: Sequence[Sweep], settings: Settings) -> Iterator[Finding]:
        curves = orient(sweeps)
        marks = find_landmarks(curves, settings)
        found = {name: mark.found for name, mark in marks.items()}
        known = {name: math.nan if value.value is None else value.value for name, value in found.items()}
        if known["c1"] <= known["c3"] or known["c2"] <= known["c3"] or known["c1"] <= known["c2"]:
            raise finfit.Rejected("The plateaus must obey C1 > C2 > C3; check the ones that were set, and their units.")
        solve = _solver(curves, settings)
        reasons = _reasons(found, curves, settings)
        values = {name: _propagate(solve, name, known, found, reasons[name]) for name in solve(known)}
        for name, share in _METHOD_ERROR.items():
            values[name] = values[name].widened(model=values[name].value and share * float(values[name]))
        flags = [*_range_flags(values, curves, settings, sweeps[0].device)]
        flags += sidewall_flags(sweeps[0].device, values["height"].value)
        lacking = next((name for name in ("eot", "height") if values[name].value is None), None)
        if lacking:
            text = f"{declared.SYMBOLS[lacking]} cannot be found: {reasons[lacking]}."
            flags.insert(0, Flag.warning("no_landmark", text, lacking))
        flags += [Flag.note("sensitivity", text) for text in _sensitivities(solve, known, curves, settings, marks)]
        yield Finding(
            values | own_signs(marks, curves.sign),
            flags=flags,
            plots=lambda: landmark_plots(curves, marks),
        )


def _solver(curves: Curves, settings: Settings) -> Solve:
    """From the landmarks to the three results. An `eot` or `height` among them replaces that one in eq. 3."""
    area = curves.area or math.nan
    equation = DopingEquation(
        curves.sign * ((settings["work_function"] or math.nan) - MIDGAP),
        curves.sign * settings["oxide_charge"],
        settings["eps_si"],
        settings["eps_ox"],
        constants.intrinsic_density(settings, curves.temperature),
        curves.temperature,
        1 if settings["doping_equation"] == "printed" else -1,
    )

    def solve(at: Mapping[str, float]) -> dict[str, float]:
        eot = oxide_thickness(at["c1"], at["c3"], area, settings["eps_ox"])
        height = fin_height(at["c1"], at["c2"], at["c3"], area, settings["eps_si"])
        doping = equation.solve(at["v_fb"], at.get("eot", eot), at.get("height", height))
        return {"eot": eot, "height": height, "doping": doping}

    return solve


def _reasons(found: Mapping[str, Value], curves: Curves, settings: Settings) -> dict[str, str]:
    """For each result, why it would be missing."""

    def first_lack(*names: str) -> str:
        return next((found[name].note for name in names if found[name].value is None), "" if curves.area else NO_AREA)

    no_root = f"eq. 3 in its {settings['doping_equation']} form has no positive root here; use soi_cv_fit"
    gate = no_root if settings["work_function"] else "it needs the gate's work_function"
    return {
        "eot": first_lack("c1", "c3"),
        "height": first_lack("c1", "c3", "c2"),
        "doping": first_lack("c1", "c3", "c2", "v_fb") or gate,
    }


def _propagate(solve: Solve, name: str, known: Mapping[str, float], found: Mapping[str, Value], reason: str) -> Value:
    value = solve(known)[name]
    if math.isnan(value):
        return Value(None, note=reason)
    shifts = [
        _largest_shift(solve, known, source, mark.stderr or 0.0)[name] for source, mark in found.items() if mark.stderr
    ]
    return Value(value, value * math.hypot(*shifts))


def _largest_shift(solve: Solve, at: Mapping[str, float], source: str, step: float) -> dict[str, float]:
    """The relative change of each result when one input moves either way; NaN if the result is then lost."""
    centre, moved = solve(at), [solve({**at, source: at[source] + side * step}) for side in (-1, 1)]
    return {name: float(np.max([abs(one[name] / centre[name] - 1) for one in moved])) for name in centre}


def _sensitivities(
    solve: Solve, known: Mapping[str, float], curves: Curves, settings: Settings, marks: Mapping[str, Landmark]
) -> Iterator[str]:
    """The paper's Table III for this device, a row at a time."""
    centre = solve(known)
    rows = {
        f"{declared.SYMBOLS[name]} ± 5 %": _largest_shift(solve, known, name, 0.05 * abs(known[name]))
        for name in ("c1", "c2", "c3")
        if not math.isnan(known[name])
    }
    if not math.isnan(centre["doping"]):
        for label, source, step in (
            ("V_FB1,inv2 ± 5 %", "v_fb", 0.05 * abs(known["v_fb"])),
            ("EOT ± 0.2 nm", "eot", 0.2e-9),
            ("H_fin ± 1 nm", "height", 1e-9),
        ):
            rows[label] = {"doping": _largest_shift(solve, {**known, **centre}, source, step)["doping"]}
        used = marks["v_fb"].curve
        others = [curve.other for curve in curves.front if curve is not used]
        if used and others and not settings.stated("v_fb"):
            nearest = min(others, key=lambda v_b: abs(v_b - used.other))
            v_fb = landmarks.flat_band(curves, nearest, known["c2"], known["c3"]).found.value
            if v_fb is not None:
                shift = abs(solve({**known, "v_fb": v_fb})["doping"] / centre["doping"] - 1)
                rows[f"V_GB,inv2 a step of {abs(nearest - used.other):.2g} V off"] = {"doping": shift}
    for label, shifts in rows.items():
        parts = [
            f"{declared.SYMBOLS[name]} " + ("loses its solution" if math.isnan(shift) else f"{100 * shift:.1f} %")
            for name, shift in shifts.items()
            if not math.isnan(centre[name]) and shift != 0
        ]
        if parts:
            yield f"Sensitivity to {label}: {', '.join(parts)}."


def _range_flags(
    values: Mapping[str, Value], curves: Curves, settings: Settings, device: finfit.Device
) -> Iterator[Flag]:
    doping, height = values["doping"].value, values["height"].value
    if height:
        text = "C2 ignores the thickness of the two charge layers, so H_fin reads up to 11 % low; soi_cv_fit does not."
        yield Flag.note("layer_thickness", text, "height")
    if doping:
        yield Flag.warning(
            "ill_conditioned",
            "The doping equation is ill conditioned: tens of mV in V_FB or the work function change N_fin severalfold "
            "or leave no root. Take N_fin from soi_cv_fit.",
            "doping",
        )
    stated = None
    if "doping" in device.tags:
        with suppress(finfit.UsageError):
            stated = declared.DOPING.parse(device.tags["doping"])
    for subject, level in (("N_fin", doping), ("The device's stated doping", doping and stated)):
        if level and 0 < level < _LEAST_DOPING:
            text = f"{subject} is below 1e17 cm⁻³, where the doping equation does not hold."
            yield Flag.warning("light_doping", text, "doping")
    if (doping := stated or doping) and doping > 0 and height:
        n_i = constants.intrinsic_density(settings, curves.temperature)
        limit = depletion_limit(doping, settings["eps_si"], n_i, curves.temperature)
        if height > 0.95 * limit:
            yield Flag.warning(
                "not_depleted",
                f"At {doping:.2g} cm⁻³ only {finfit.format_number(limit, 'm')} can be depleted, so the film may not "
                "be fully depleted, and H_fin would then be too small.",
                "height",
            )
