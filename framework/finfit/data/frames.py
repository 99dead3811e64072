"""Sweeps as a DataFrame."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from finfit.base.quantities import quantity

if TYPE_CHECKING:
    import pandas

    from finfit.data.sweep import Sweep


def sweeps_frame(sweeps: Sequence["Sweep"]) -> "pandas.DataFrame":
    """A row per point, with its device's facts and its conditions. `finfit.read` takes it back."""
    import pandas

    parts = []
    for number, sweep in enumerate(sweeps):
        facts = {"device" if name == "name" else name: value for name, value in sweep.device.facts.items()}
        marks = {"curve": number, "swept": sweep.swept, "left_out": ~sweep.kept}
        parts.append(pandas.DataFrame({**facts, **sweep.conditions, **sweep.data, **marks}))
    frame = pandas.concat(parts, ignore_index=True) if parts else pandas.DataFrame()
    frame.attrs["units"] = {name: unit for name in frame.columns if (unit := quantity(name).unit)}
    frame.attrs["conditions"] = list(dict.fromkeys(name for sweep in sweeps for name in sweep.conditions))
    return frame
