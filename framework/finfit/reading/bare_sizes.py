"""The unit of sizes that were written without one: that which survives the curves of all files that are named alike."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from finfit.data.device import Device
from finfit.data.sweep import Sweep
from finfit.reading.identity import Assumed, Identity
from finfit.reading.name_sizes import SIZES
from finfit.reading.plausible import IMPOSSIBLE, size_verdict

_LEAST_IN_A_SERIES, _LARGEST = 3, 0.01
_METRES = {"µm": 1e-6, "nm": 1e-9}
_WIDE, _HIGH_VOLTAGE = 3e-6, 15.0
_NOT_IN_NANOMETRES = (
    "The sizes in the name have no unit and were read in nm, which is unlikely for such a device; "
    "if they are in µm, state width and length with their units."
)
_IN_THE_FILE = "The file's sizes have no unit, and were read in {}, as suits the curves; state them if they are not."
_NEEDS_A_UNIT = "The file's {} = {:g} was not used: it needs a unit, such as nm or um."


def units_of_sizes(identities: Iterable[Identity]) -> dict[Identity, str]:
    """For the files whose folder shows the unit of their bare sizes."""
    families: dict[tuple[str, str], list[Identity]] = defaultdict(list)
    for identity in identities:
        assumed = identity.assumed
        if assumed.bare or assumed.undecided:
            sizes = [size[0].rstrip("_ x-") for size in SIZES.finditer(identity.name) if not assumed.in_header]
            families[_masked(identity.folder), _masked("".join(sizes))].append(identity)
    found: dict[Identity, str] = {}
    for family in families.values():
        if _may_be_labels(family):
            continue
        votes = sum(own.assumed.unit == "µm" or own.assumed.verdict == IMPOSSIBLE for own in family)
        lengths = {
            dict(own.assumed.undecided).get("length")
            for own in family
            if own.assumed.in_header or len(own.assumed.undecided) == 1
        }
        # One broken-down device must not turn a whole lot.
        if votes and 5 * votes >= len(family):
            found |= dict.fromkeys(family, "µm")
        # A series of lengths, each driven as gently as one in nm must be.
        elif len(lengths) >= _LEAST_IN_A_SERIES and not any(own.assumed.verdict for own in family):
            found |= dict.fromkeys(family, "nm")
    return found


def _may_be_labels(family: Sequence[Identity]) -> bool:
    """`L5` alone is a length only in a series that does not just count, and whose current falls along it."""
    if any(own.assumed.in_header or len(own.assumed.undecided) != 1 for own in family):
        return False
    currents = dict(sorted((own.assumed.undecided[0][1], own.assumed.current) for own in family))
    lengths = list(currents)
    if len(lengths) < _LEAST_IN_A_SERIES or (lengths[0] % 1 == 0 and lengths[-1] - lengths[0] < 1.5 * len(lengths)):
        return True
    falls = sum(currents[shorter] > currents[longer] for shorter, longer in pairwise(lengths))
    return falls < 0.7 * (len(lengths) - 1) or currents[lengths[0]] < 1.2 * currents[lengths[-1]]


@lru_cache(maxsize=256)
def _masked(name: str) -> str:
    return re.sub(r"\d+(?:[p.,]\d+)?", "#", name)


def with_true_sizes(device: Device, assumed: Sequence[Assumed], unit: str) -> tuple[Device, str, tuple[str, ...]]:
    """The device, the unit in which the bare sizes in its names were read, and any doubt about that."""
    bare = {name: own.unit for own in assumed for name in own.bare if device.origins.get(name) == "name"}
    if not bare:
        return device, "", ()
    sizes = {name: float(f"{getattr(device, name) * 1e3:.12g}") for name, read_in in bare.items() if read_in == "nm"}
    if unit == "µm" and all(size <= _LARGEST for size in sizes.values()):
        return device.with_facts(sizes, "name"), unit, ()
    return device, next(iter(bare.values())), (_NOT_IN_NANOMETRES,) * any(own.verdict for own in assumed if sizes)


def with_undecided_sizes(
    device: Device, assumed: Sequence[Assumed], unit: str, sweeps: Sequence[Sweep]
) -> tuple[Device, tuple[str, ...], tuple[str, ...]]:
    """The device with the sizes that were no use without a unit, a note on that, and warnings where it has none."""
    given = list(dict.fromkeys(size for own in assumed for size in own.undecided if getattr(device, size[0]) is None))
    if not given:
        return device, (), ()
    in_header = any(own.in_header for own in assumed)
    sizes = {name: float(f"{number * _METRES.get(unit, 0):.12g}") for name, number in given}
    # Beside a size in metres, a bare one may be in anything.
    is_mixed = any(device.origins.get(name) == "header" for name in ("width", "length"))
    if unit and len(sizes) == len(given) and not is_mixed and all(1e-9 <= size <= _LARGEST for size in sizes.values()):
        sized = device.with_facts(sizes, "header" if in_header else "name")
        # The width of a device that takes tens of volts is as often in mm.
        may_be_wide = sizes.get("width", 1) < _WIDE and any(np.ptp(sweep.x) > _HIGH_VOLTAGE for sweep in sweeps)
        if sized.length and not may_be_wide and size_verdict(sized, sweeps, tuple(sizes)) != IMPOSSIBLE:
            return sized, (_IN_THE_FILE.format(unit),) * in_header, ()
    return device, (), tuple(_NEEDS_A_UNIT.format(*size) for size in given if in_header)
