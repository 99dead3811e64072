"""The design studies of the paper's chapter 4. Each sets the sizes itself, and takes all else from the user."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from finfit import Plot, Preset, Quantity, Trace
from finfit_plugins.trigate.declarations import HEIGHT, LENGTH, SWING, WIDTH
from finfit_plugins.trigate.figures import Figures, figures_of, punches_through, undepleted
from finfit_plugins.trigate.fin import Fin

NM = 1e-9
DOPED = {"doping": 6e18, "t_dielectric": 1 * NM, "k_dielectric": 3.9, "work_function": 4.05}
_LENGTH = replace(LENGTH, log=False)
_SHAPES = {"H/W = 2 (FinFET)": 2.0, "H/W = 1 (tri-gate)": 1.0, "H/W = 0.5 (planar-like)": 0.5}
_LONG = 1e-6
_GAPS = " A line ends where the fin is no longer fully depleted, or punches through."


def _at(values: Mapping[str, Any], length: float, width: float, height: float) -> Figures:
    """All NaN outside the model's range."""
    values = {**values, "length": length, "width": width, "height": height}
    fin = Fin.of(values)
    figures = figures_of(fin, values)
    if undepleted(fin, values) or punches_through(fin, values):
        return Figures(math.nan, math.nan, math.nan, math.nan, math.nan, figures.off)
    return figures


def roll_off(values: Mapping[str, Any]) -> Iterator[Plot]:
    """Fig. 4-1 and 4-2."""
    lengths = np.geomspace(20, 100, 17) * NM
    fins = {"W = H = 20 nm": (20, 20), "width scaled to 10 nm": (10, 20), "height scaled to 10 nm": (20, 10)}
    rows = {
        name: [_at(values, length, w * NM, h * NM) for length in (*lengths, _LONG)] for name, (w, h) in fins.items()
    }
    axis = Quantity("roll_off", "V", "V_th less the long channel's", signed=True)
    for figure, bias in (("v_th", "low"), ("v_th_sat", "high")):
        thresholds = {name: np.array([getattr(one, figure) for one in row]) for name, row in rows.items()}
        traces = [Trace(lengths, v_th[:-1] - v_th[-1], name, "fit") for name, v_th in thresholds.items()]
        yield Plot(f"Roll-off at the {bias} drain voltage", _LENGTH, axis, traces)


def total_width(values: Mapping[str, Any]) -> Iterator[Plot]:
    """Fig. 4-3 and 4-4."""
    totals, traces = np.linspace(30, 90, 13) * NM, []
    for name, ratio in _SHAPES.items():
        widths = totals / (2 * ratio + (values["gates"] == 3))
        swings = [_at(values, values["length"], width, ratio * width).swing for width in widths]
        traces.append(Trace(totals, swings, name, "fit"))
    yield Plot("Swing against total width", Quantity("total_width", "m", "Total width W_total"), SWING, traces)


def feature_size(values: Mapping[str, Any]) -> Iterator[Plot]:
    """Fig. 4-6b and 4-7a."""
    lengths = np.r_[15:30:1.5, 30:41:2.5] * NM
    traces = [
        Trace(lengths, [_largest_feature(values, length, ratio) for length in lengths], name, "fit")
        for name, ratio in _SHAPES.items()
    ]
    axis = Quantity("feature_size", "m", "Smaller of W and H")
    yield Plot(f"Minimum feature size for {values['target_swing']:g} mV/dec", _LENGTH, axis, traces)


def doping_contours(values: Mapping[str, Any]) -> Iterator[Plot]:
    """Fig. 4-6a."""
    yield _contours(values, {f"{doping:g}e18 cm⁻³": {"doping": doping * 1e18} for doping in (5.0, 5.3, 5.5)})


def dielectric_contours(values: Mapping[str, Any]) -> Iterator[Plot]:
    """Fig. 4-7b."""
    stacks = {"1.5 nm of SiO₂": (1.5, 3.9), "2 nm of HfO₂": (2.0, 25.0)}
    yield _contours(values, {name: {"t_dielectric": t * NM, "k_dielectric": k} for name, (t, k) in stacks.items()})


def _contours(values: Mapping[str, Any], variants: Mapping[str, Mapping[str, float]]) -> Plot:
    """Smaller fins than a line's meet the target. Each point is sought along one aspect ratio."""
    length, ratios, traces = values["length"], np.geomspace(1 / 3, 3, 21), []
    for name, own in variants.items():
        features = np.array([_largest_feature({**values, **own}, length, ratio) for ratio in ratios])
        traces.append(Trace(features / np.minimum(ratios, 1), features * np.maximum(ratios, 1), name, "fit"))
    title = f"Fins that reach {values['target_swing']:g} mV/dec at L = {length / NM:g} nm"
    square = Trace([length], [length], "W = H = L", "marker")
    return Plot(title, replace(WIDTH, log=False), replace(HEIGHT, log=False), [*traces, square])


def _largest_feature(values: Mapping[str, Any], length: float, ratio: float) -> float:
    """Where a growing fin first misses the target swing."""
    from scipy.optimize import brentq

    def miss(feature: float) -> float:
        return _at(values, length, feature / min(ratio, 1), feature * max(ratio, 1)).swing - values["target_swing"]

    low = 2 * NM
    if not miss(low) < 0:
        return math.nan
    while low < 1.5 * length and (off := miss(1.15 * low)) < 0:
        low *= 1.15
    return brentq(miss, low, 1.15 * low, xtol=1e-3 * NM) if off > 0 else math.nan


PRESETS = (
    Preset(
        "roll_off",
        "Roll-off under width and height scaling",
        roll_off,
        "A 20 nm square fin, and the same with half the width or half the height. Unless you set them, it has "
        "6e18 cm⁻³ and 1 nm of oxide." + _GAPS,
        DOPED,
    ),
    Preset(
        "total_width",
        "Swing against total width",
        total_width,
        "Three aspect ratios at equal total width, and so at equal drive. Unless you set them, the fins have "
        "6e18 cm⁻³, 1 nm of oxide and L = 30 nm." + _GAPS,
        DOPED,
    ),
    Preset(
        "feature_size",
        "Minimum feature size against length",
        feature_size,
        "The largest fin of each shape that meets target_swing. Unless you set them, it has 5.3e18 cm⁻³ and "
        "1.5 nm of oxide. Sizes over 1.5 L are not sought, and those under 10 nm leave quantum confinement out."
        + _GAPS,
        {**DOPED, "doping": 5.3e18, "t_dielectric": 1.5 * NM},
    ),
    Preset(
        "doping_contours",
        "Swing contours for three dopings",
        doping_contours,
        "The widths and heights at which fins of 5.0, 5.3 and 5.5e18 cm⁻³ meet target_swing. Unless you set them, "
        "they have 1.5 nm of oxide and L = 30 nm." + _GAPS,
        {**DOPED, "t_dielectric": 1.5 * NM},
    ),
    Preset(
        "dielectric_contours",
        "Swing contours for oxide and HfO₂",
        dielectric_contours,
        "The widths and heights at which fins with 1.5 nm of oxide and with 2 nm of HfO₂ meet target_swing. Unless "
        "you set them, that is 80 mV/dec, and the fins have 1e17 cm⁻³ and L = 30 nm." + _GAPS,
        {"target_swing": 80.0},
    ),
)
