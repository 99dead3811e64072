"""What the fit has to know about one compact model."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

import finfit


@dataclass(frozen=True)
class Knob:
    """A parameter that the fit may move. `step` is a plausible change, of its logarithm if `log`.

    `needs` names what the data must have before it is freed; see `lot.features`. `bins` lists which of its terms
    in 1/L, 1/W and 1/LW may be fitted. `twins` always take its value. A `signed` one is negated for a p device.
    """

    name: str
    start: float
    step: float
    low: float = -math.inf
    high: float = math.inf
    _: KW_ONLY
    log: bool = False
    needs: str = ""
    bins: str = ""
    twins: tuple[str, ...] = ()
    signed: bool = False


@dataclass(frozen=True)
class Family:
    """A model, and how to extract it.

    `switches` takes the lot's features and its widest device, and `knobs` the smallest size, the supply voltage and
    any stated oxide thickness. `size` gives a device's instance parameters, and
    `bin_factors` what the card's L, W and P terms are multiplied by for such an instance. `first` are the knobs
    that are found before all others: threshold, mobility and swing. `other_starts` are tried beside the knobs' own.
    """

    file: Callable[[], Path]
    switches: Callable[[set[str], finfit.Device], dict[str, float]]
    knobs: Callable[[finfit.Device, float, float | None], Sequence[Knob]]
    size: Callable[[finfit.Device], dict[str, float]]
    bin_factors: Callable[[Mapping[str, float], Mapping[str, float]], dict[str, float]]
    first: tuple[str, ...]
    other_starts: Sequence[Mapping[str, float]]
    # Why a circuit simulator would refuse or alter the card at this size and temperature, or "".
    objection: Callable[[Mapping[str, float], Mapping[str, float], float], str] = lambda size, card, kelvin: ""
