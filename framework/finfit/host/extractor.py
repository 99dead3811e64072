"""A procedure from sweeps to results."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from finfit.base.declarations import Parameter, Quantity, Sample, Setting
from finfit.data.device import Device
from finfit.data.sweep import Sweep
from finfit.fitting.engine import Fit
from finfit.fitting.settings import Settings
from finfit.host.model import Model
from finfit.results.plot import Plot
from finfit.results.result import Value


@dataclass(frozen=True)
class Finding:
    """What an Extractor has to say. The host adds units, signs, status and provenance to make a Result.

    `warnings` set the status to `warning` and `rejected` to `rejected`; `notes` leave it alone. `fit` brings
    its own warnings and correlations. `plots` is called only if somebody will look. `sweeps` and `device`
    default to all that `extract` was given, and `conditions` adds to what those sweeps have in common.
    """

    values: Mapping[str, Value | float | None] = field(default_factory=dict)
    _: KW_ONLY
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    rejected: str = ""
    fit: Fit | None = None
    plots: Callable[[], Iterable[Plot]] | None = None
    conditions: Mapping[str, Any] = field(default_factory=dict)
    sweeps: Sequence[Sweep] = ()
    device: Device | None = None


class Extractor:
    """A method. Its docstring is what users read about it, and `equation` is LaTeX.

    The host calls `select` with the sweeps of one device (or of all devices of one polarity, if
    `across_devices`), splits the chosen ones by the conditions in `separate_by`, and calls `extract` on
    each part. Points that are left out never arrive.

    With `mirrored`, a p device arrives as its n-type mirror image, and whatever is declared `signed` is
    turned back in values, conditions and plots. Multiply by `device.sign` to quote a number in a message.

    `outputs` declares the values that are not `parameters`. `columns` declares data that the method reads
    beyond the built-in quantities, so that readers keep those columns. `model` names the Model that it fits.
    """

    name: str = ""
    title: str = ""
    equation: str = ""
    settings: Sequence[Setting] = ()
    parameters: Sequence[Parameter] = ()
    outputs: Sequence[Quantity] = ()
    columns: Sequence[Quantity] = ()
    separate_by: Sequence[str] = ("v_b", "temperature", "stress_time", "recovery_time", "v_stress", "dose")
    across_devices: bool = False
    mirrored: bool = True
    model: Model | None = None
    sample: Sample | None = None

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        """The sweeps to work on. Keep it quick. If there are none, raise NotApplicable with what is needed."""
        return sweeps

    def extract(self, sweeps: Sequence[Sweep], settings: Settings) -> Iterable[Finding]:
        """Yield one Finding per result. Raising Rejected gives one `rejected` result."""
        raise NotImplementedError(f"{type(self).__name__} has no extract method")
