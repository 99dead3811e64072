"""The curves of a back-biased SOI device, turned so that the channel is of electrons."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

import finfit
from finfit import Array, Flag, Sweep
from finfit_plugins.shared.capacitor.admittance import merge_repeats
from finfit_plugins.shared.capacitor.cv_curve import reject_featureless
from finfit_plugins.shared.constants import ROOM_TEMPERATURE
from finfit_plugins.shared.samples import sample_folder

SEPARATE_BY = tuple(name for name in (*finfit.Extractor.separate_by, "frequency") if name != "v_b")
SAMPLE = finfit.Sample(
    "SOI fins (generated)",
    sample_folder("soi_fins"),
    "C_GDS against the front and the back gate, for a wide n fin and a wide p fin.",
)
_LEAST_POINTS = 8
_SIDEWALL_SHARE = 0.05


@dataclass(frozen=True)
class Curve:
    """C against a rising voltage, with the other gate at `other`."""

    v: Array
    c: Array
    other: float


@dataclass(frozen=True)
class Curves:
    """`front` sweeps the front gate and `back` the back gate, each in rising order of the other one.

    A voltage here times `sign` is the device's own.
    """

    front: list[Curve]
    back: list[Curve]
    sign: int
    area: float | None
    temperature: float


def capacitance_sweeps(sweeps: Sequence[Sweep]) -> list[Sweep]:
    return [s for s in sweeps if "c" in s.data and s.swept in ("v_g", "v_b") and "v_g" in s and len(s) >= _LEAST_POINTS]


def back_biased(sweeps: Sequence[Sweep]) -> list[Sweep]:
    chosen = [sweep for sweep in capacitance_sweeps(sweeps) if "v_b" in sweep]
    if not chosen or np.ptp(finfit.join_columns(chosen, "v_b")[0]) < 0.5:
        raise finfit.NotApplicable(
            "it needs C_GDS curves of an SOI device at several back-gate voltages, or against one"
        )
    return chosen


def orient(sweeps: Sequence[Sweep]) -> Curves:
    """The channel's type is read from the curves: C_GDS rises towards inversion."""
    reject_featureless(*finfit.join_columns(sweeps, "c"))
    sign = 1 if sum(float(np.mean((s.x - s.x.mean()) * s["c"]) / (s.x.std() or 1)) for s in sweeps) > 0 else -1
    device = sweeps[0].device
    if device.polarity and device.sign != sign:
        raise finfit.Rejected(
            f"The capacitance falls as the gate turns this {device.polarity} device on, so it is not its C_GDS. "
            "Check the polarity, and which terminal was swept."
        )
    families = []
    for swept, other in (("v_g", "v_b"), ("v_b", "v_g")):
        family = []
        for group in finfit.group_sweeps([sweep for sweep in sweeps if sweep.swept == swept], other):
            v, c = finfit.join_columns(group, swept, "c")
            family.append(Curve(*merge_repeats(sign * v, c), sign * float(group[0].conditions.get(other, 0.0))))
        families.append(sorted(family, key=lambda curve: curve.other))
    # Only the top face counts, so a stated height never reaches the area, and through it the results.
    area = replace(device, height=None).gate_area
    return Curves(families[0], families[1], sign, area, sweeps[0].conditions.get("temperature", ROOM_TEMPERATURE))


def sidewall_flags(device: finfit.Device, height: float | None) -> Iterator[Flag]:
    if device.width and height and 2 * height > _SIDEWALL_SHARE * device.width:
        yield Flag.warning(
            "sidewalls",
            f"The method needs W ≫ H, but the neglected sidewalls are {2 * height / device.width:.0%} of the top "
            "face, which makes the EOT too small; use a wider fin.",
            "eot",
            "height",
        )
