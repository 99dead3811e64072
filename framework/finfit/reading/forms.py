"""Brings the forms in which a measurement is saved to the one that methods see.

This waits until a device's files are joined, because the frequency and the size may come from a name,
from devices.csv or from the user.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from finfit.base.frozen import Array
from finfit.data.device import Device
from finfit.data.sweep import Sweep

NO_READING = "without a reading"
PER_AREA, PER_WIDTH = "_per_area", "_per_width"
CV_FORMS = frozenset(
    {"c_series", "r_series", "r_parallel", "dissipation", "quality", "g_over_omega"}
    | {"impedance", "admittance", "phase", "reactance", "susceptance"}
)
_FALL_WITH_AREA = ("r_series", "r_parallel", "impedance", "reactance")
_SQUARE_CENTIMETRE, _MICROMETRE = 1e-4, 1e-6
_GIVE_FREQUENCY = "give it in the file's name (100kHz) or with --device frequency=100kHz."


def is_device_curve(names: Iterable[str]) -> bool:
    """Whether these columns are an ordinary I-V or C-V measurement."""
    return any(is_response(name) for name in names)


@cache
def is_response(name: str) -> bool:
    name = name.removesuffix(PER_AREA).removesuffix(PER_WIDTH)
    return name in ("i_d", "c", "g", "c_norm") or name in CV_FORMS


def with_unit_area(device: Device, sweeps: Sequence[Sweep]) -> Device:
    """A device of unknown area whose values are per area stands for 1 cm²."""
    if device.gate_area is None and any(PER_AREA in "".join(sweep.data) for sweep in sweeps):
        return device.with_facts({"area": _SQUARE_CENTIMETRE}, "data")
    return device


def as_whole_device(sweep: Sweep, device: Device) -> Sweep:
    """Values for 1 cm² or for 1 µm of width, scaled to the size of the sweep's device."""
    if "_per_" not in "".join(sweep.data):
        return sweep
    data, notes, warnings = {}, set(), set()
    for name, values in sweep.data.items():
        if name.endswith(PER_AREA):
            name = name.removesuffix(PER_AREA)
            size = (device.gate_area or _SQUARE_CENTIMETRE) / _SQUARE_CENTIMETRE
            values = values / size if name in _FALL_WITH_AREA else values * size
            if device.origins.get("area") == "data":
                notes.add("The values are per area and no area is stated, so they stand for a device of 1 cm².")
        elif name.endswith(PER_WIDTH):
            name = name.removesuffix(PER_WIDTH)
            values = values * (device.effective_width or _MICROMETRE) / _MICROMETRE
            if device.effective_width is None:
                warnings.add("The currents are per width and no width is stated, so they stand for 1 µm of width.")
            else:
                notes.add("The currents are per width, and were multiplied by the effective width.")
        data[name] = values
    return replace(sweep, data=data, notes=(*sweep.notes, *notes), warnings=(*sweep.warnings, *warnings))


def as_parallel(sweep: Sweep) -> Sweep:
    """Any pair that an LCR meter gives, as the parallel `c` and `g`."""
    if CV_FORMS.isdisjoint(sweep.data):
        return sweep
    omega = 2 * np.pi * sweep["frequency"] if "frequency" in sweep else np.full(len(sweep), np.nan)
    with np.errstate(all="ignore"):
        c, g = _parallel(sweep.data, omega)
    data = {name: values for name, values in sweep.data.items() if name not in CV_FORMS}
    warnings = []
    if c is None or not np.isfinite(c).any():
        if "c_series" not in sweep.data:
            why = f"The capacitance cannot be worked out without the frequency: {_GIVE_FREQUENCY}"
            return replace(sweep, warnings=(*sweep.warnings, why))
        c, g = sweep["c_series"], None
        cure = "the file has no R_s or D." if "frequency" in sweep else _GIVE_FREQUENCY
        warnings.append(
            f"The series capacitance stands in for the parallel one, which needs loss and frequency: {cure}"
        )
    elif g is not None and not np.isfinite(g).any():
        g = None
        warnings.append(f"The conductance cannot be worked out without the frequency: {_GIVE_FREQUENCY}")
    found = {"c": c} if g is None else {"c": c, "g": g}
    converted = replace(sweep, data={**data, **found}, warnings=(*sweep.warnings, *warnings))
    return converted.leave_out(~np.isfinite(c if g is None else c + g), NO_READING)


def _parallel(data: Mapping[str, Array], omega: Array) -> tuple[Array | None, Array | None]:
    loss = data.get("dissipation", 1 / data["quality"] if "quality" in data else None)
    if "c" in data:
        c = data["c"]
        if "g" in data:
            return c, data["g"]
        if "g_over_omega" in data:
            return c, omega * data["g_over_omega"]
        if "r_parallel" in data:
            return c, 1 / data["r_parallel"]
        return c, None if loss is None else omega * c * loss
    if "c_series" in data:
        if "r_series" in data and (loss is None or np.isfinite(omega).any()):
            loss = omega * data["c_series"] * data["r_series"]
        if loss is None:
            return None, None
        c = data["c_series"] / (1 + loss**2)
        return c, omega * c * loss
    admittance: Array
    if "impedance" in data and "phase" in data:
        admittance = np.exp(-1j * np.radians(data["phase"])) / data["impedance"]
    elif "admittance" in data and "phase" in data:
        admittance = np.exp(1j * np.radians(data["phase"])) * data["admittance"]
    elif "r_series" in data and "reactance" in data:
        admittance = 1 / (data["r_series"] + 1j * data["reactance"])
    elif "g" in data and "susceptance" in data:
        admittance = data["g"] + 1j * data["susceptance"]
    else:
        return None, None
    return admittance.imag / omega, admittance.real
