"""The little that must be known of a file to place it among the others of its folder."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple
from zlib import crc32

from finfit.data.sweep import Sweep
from finfit.reading.forms import is_response
from finfit.reading.names import NameFacts
from finfit.reading.plausible import size_verdict

_PLACE_TAGS = ("lot", "wafer", "die", "site", "x", "y")


class Assumed(NamedTuple):
    """What was taken from names. `bare` are the sizes that had no unit, `unit` is the one that they were read in,
    and `verdict` is what the curves make of that. The others are as in NameFacts."""

    conditions: tuple[str, ...] = ()
    bare: tuple[str, ...] = ()
    unit: str = ""
    verdict: str = ""
    totals: tuple[str, ...] = ()
    distant: float | None = None
    may_be_label: bool = False


class Identity(NamedTuple):
    """One device in one file. Files are of one device if folder and name agree, and no stated size, polarity or
    place contradicts it.

    `setups` has a checksum of what each curve measures and at which conditions. Files whose names differ may
    still be joined if they have the same `joins_as`, which is None where the name is no mere file name.
    `bias` is the gate or drain voltage at which all its curves were held.
    """

    folder: str
    name: str
    signature: tuple[Any, ...]
    source: str = ""
    setups: tuple[int, ...] = ()
    joins_as: str | None = None
    assumed: Assumed = Assumed()
    bias: float | None = None


def identify(
    sweeps: Sequence[Sweep], names: Sequence[NameFacts], stated: Mapping[str, Any], joins_as: str | None
) -> Identity:
    """For sweeps of one file that share their Device. `stated` holds the conditions that the user gave."""
    device, first = sweeps[0].device, names[0]
    origin = device.origins.get("name", "header")
    folder = {"name": first.folder, "header": "/".join(first.folders)}.get(origin, "")
    sizes = (
        None if size is None else f"{size:.4g}" for size in (device.width, device.length, device.height, device.area)
    )
    place = (str(device.tags[tag]) if tag in device.tags else None for tag in _PLACE_TAGS)
    conditions = tuple(dict.fromkeys(name for own in names for name in own.conditions if name not in stated))
    bare = tuple(name for name in first.bare if device.origins.get(name) == "name")
    unit = first.bare[bare[0]] if bare else ""
    verdict = size_verdict(sweeps, bare) if unit == "nm" else ""
    totals = tuple(name for name in first.totals if name in conditions)
    return Identity(
        folder,
        device.name,
        (device.polarity, *sizes, device.fins, *place),
        sweeps[0].source,
        tuple(dict.fromkeys(map(_setup, sweeps))),
        joins_as if origin == "name" else None,
        Assumed(conditions, bare, unit, verdict, totals, first.distant, first.may_be_label),
        _one_bias(sweeps),
    )


def _one_bias(sweeps: Sequence[Sweep]) -> float | None:
    name = "v_d" if sweeps[0].swept == "v_g" else "v_g"
    bias: float | None = sweeps[0].conditions.get(name)
    return bias if all(sweep.conditions.get(name) == bias for sweep in sweeps) else None


def _setup(sweep: Sweep) -> int:
    return _checksum(sweep.swept, tuple(sweep.data), tuple(sweep.conditions.items()))


@lru_cache(maxsize=4096)
def _checksum(swept: str, columns: tuple[str, ...], conditions: tuple[tuple[str, Any], ...]) -> int:
    held = sorted(item for item in conditions if item[1] and item[0] != "direction")
    text = " ".join(f"{name}{value:.3g}" if isinstance(value, float) else f"{name}{value}" for name, value in held)
    measured = "current" if "i_d" in columns else "admittance" if any(map(is_response, columns)) else "other"
    return crc32(f"{swept} {measured} {text}".encode())
