"""The curves of a lot, sorted for a card: by device and temperature, with what the fit can learn from them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import finfit
from finfit import Array, Sweep
from finfit_plugins.shared.constants import ROOM_TEMPERATURE
from finfit_plugins.shared.transistor.behaviour import transfer_curves
from finfit_plugins.shared.transistor.noise_floor import find_floor, rising

LEAST_FLOOR = 1e-11
NO_BIAS = 1e-3
ZERO_CELSIUS = 273.15
_CLEAR_OF_NOISE = 10


@dataclass(frozen=True, eq=False)
class Specimen:
    """One device at one temperature, in n-type form. Currents under `floor` are taken for noise."""

    device: finfit.Device
    temperature: float
    currents: Sequence[Sweep]
    capacitances: Sequence[Sweep]
    stated_floor: float | None = None

    @cached_property
    def floor(self) -> float:
        if self.stated_floor:
            return self.stated_floor
        curves = map(rising, transfer_curves(self.currents))
        noise = [find_floor(curve.x, curve["i_d"]).noise for curve in curves]
        # The least floor is for devices of usual size, and gives way where all currents are tiny.
        least = min(LEAST_FLOOR, 1e-3 * self.largest)
        return max(least, min(_CLEAR_OF_NOISE * float(np.median(noise or [0.0])), 1e-2 * self.largest))

    @cached_property
    def largest(self) -> float:
        return max((float(np.abs(sweep["i_d"]).max()) for sweep in self.currents), default=0.0)

    @property
    def sweeps(self) -> list[Sweep]:
        return [*self.currents, *self.capacitances]

    @property
    def length(self) -> float:
        return self.device.length or 0.0

    @property
    def width(self) -> float:
        return self.device.width or 0.0

    @property
    def size(self) -> tuple[float, float, int]:
        return float(f"{self.length:.4g}"), float(f"{self.width:.4g}"), self.device.fins or 1

    @property
    def squares(self) -> float:
        return (self.device.effective_width or 0.0) / self.length


def biases(sweeps: Sequence[Sweep]) -> Array:
    """Rows of V_D, V_G and V_B. A terminal that nobody recorded is grounded."""
    names = ("v_d", "v_g", "v_b")
    return np.vstack([np.column_stack([s[n] if n in s else np.zeros(len(s)) for n in names]) for s in sweeps])


def is_current(sweep: Sweep) -> bool:
    return "i_d" in sweep.data and "v_g" in sweep and "v_d" in sweep and sweep.swept in ("v_g", "v_d", "v_b")


def is_capacitance(sweep: Sweep) -> bool:
    return "c" in sweep.data and sweep.swept == "v_g"


def specimens(sweeps: Sequence[Sweep], floor: float | None) -> list[Specimen]:
    found = []
    for own in finfit.group_by_device(sweeps):
        for group in finfit.group_sweeps(own, "temperature"):
            currents = _finite(filter(is_current, group), "i_d")
            capacitances = _finite(filter(is_capacitance, group), "c")
            temperature = float(np.mean(group[0]["temperature"])) if "temperature" in group[0] else ROOM_TEMPERATURE
            if currents or capacitances:
                found.append(Specimen(group[0].device, temperature, currents, capacitances, floor))
    return found


def _finite(sweeps: Iterable[Sweep], name: str) -> list[Sweep]:
    kept = (sweep.take(np.isfinite(sweep[name] + biases([sweep]).sum(axis=1))) for sweep in sweeps)
    return [sweep for sweep in kept if len(sweep) > 2]


def nominal_temperature(lot: Sequence[Specimen]) -> float:
    """That of most devices, and of several such the nearest to the room's."""
    temperatures = np.array([one.temperature for one in lot if one.currents])
    counts = (np.abs(temperatures[:, None] - temperatures) < 3).sum(axis=1)
    return float(min(temperatures[counts == counts.max()], key=lambda kelvin: abs(kelvin - ROOM_TEMPERATURE)))


def features(lot: Sequence[Specimen]) -> set[str]:
    """What varies in these curves, or shows in them. Parameters that describe anything else are left alone."""
    working = [one for one in lot if one.currents]

    def varies(sizes: list[float]) -> bool:
        return max(sizes) > 1.05 * min(sizes)

    present = {
        "length": varies([one.length for one in working]),
        "width": varies([one.width for one in working]),
        "area": len({one.size[:2] for one in working}) > 3,
        "body": np.ptp(np.concatenate([biases(one.currents)[:, 2] for one in working])) > 0.05,
        "temperature": np.ptp([one.temperature for one in working]) > 10,
        "capacitance": any(one.capacitances for one in lot),
        # Only a capacitance tells the oxide from the mobility.
        "oxide": any(one.capacitances for one in lot),
        "leakage": any(_leaks(curve, one.floor) for one in working for curve in transfer_curves(one.currents)),
    }
    return {name for name, found in present.items() if found}


def _leaks(curve: Sweep, floor: float) -> bool:
    """Whether the curve levels out, or turns up again, at a current that matters."""
    current = rising(curve)["i_d"]
    return len(current) > 5 and current[:3].min() > 0.3 * floor and current[2] < 1.5 * current[0] < 1e-2 * current[-1]


def sizes_to_hold_back(lot: Sequence[Specimen]) -> set[tuple[float, float, int]]:
    """About one size in five, each between two others of its series, so that the card is asked to interpolate."""
    sizes = sorted({one.size for one in lot if one.currents}, key=lambda size: (size[1], size[2], size[0]))

    def lies_between(size: tuple[float, float, int], others: Iterable[tuple[float, float, int]]) -> bool:
        for axis in range(3):
            series = [other[axis] for other in others if all(other[k] == size[k] for k in range(3) if k != axis)]
            if series and min(series) < size[axis] < max(series):
                return True
        return False

    inner = [size for size in sizes if lies_between(size, sizes)]
    if not inner and len(sizes) > 4:
        low, high = np.min(sizes, axis=0), np.max(sizes, axis=0)
        inner = [
            size for size in sizes if low[0] < size[0] < high[0] and (low[1] < size[1] < high[1] or low[1] == high[1])
        ]
    count = min(len(inner), max(1, round(len(sizes) / 5)))
    chosen: set[tuple[float, float, int]] = set()
    # The only size with C_gg, or with other temperatures, has to stay: no card could do without it.
    needed = features(lot) - {"area"}
    for k in range(count):
        place = int((k + 0.5) * len(inner) / count)
        for size in inner[place:] + inner[:place]:
            if size not in chosen and features([one for one in lot if one.size not in {*chosen, size}]) >= needed:
                chosen.add(size)
                break
    return chosen
