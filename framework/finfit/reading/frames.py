"""A DataFrame as data: read like a file with those headings, or taken back from `to_frame`."""

from collections.abc import Mapping
from typing import Any

from finfit.base.quantities import DEVICE_FACTS
from finfit.data.device import Device
from finfit.data.sweep import Sweep
from finfit.reading.describe import with_user_facts
from finfit.reading.files import FileRef

_MARKS = ("curve", "swept", "left_out")


def is_frame(data: Any) -> bool:
    return hasattr(data, "to_csv") and hasattr(data, "columns")


def is_of_sweeps(frame: Any) -> bool:
    return all(mark in frame.columns for mark in _MARKS)


def frame_as_file(frame: Any) -> FileRef:
    """A named index is a column, and `attrs["units"]` gives the units of bare headings."""
    frame = frame.reset_index() if any(frame.index.names) else frame
    units = frame.attrs.get("units", {})
    headings = [f"{name} ({units[name]})" if units.get(name) else str(name) for name in frame.columns]
    data = frame.to_csv(index=False, header=headings, na_rep="NaN").encode()
    return FileRef(f"{frame.attrs.get('name', 'frame')}.csv", "", len(data), data)


def sweeps_of_frame(frame: Any, quantities: Mapping[str, Any], facts: Mapping[str, Any]) -> tuple[Sweep, ...]:
    """What `to_frame` wrote, perhaps with rows dropped or values changed since."""
    sweeps: list[Sweep] = []
    for index, (_, rows) in enumerate(
        frame.groupby([name for name in ("device", "curve") if name in frame], sort=False)
    ):
        rows = rows.dropna(axis=1, how="all")
        swept, data, conditions, stated = rows["swept"].iloc[0], {}, {}, {}
        for name in (name for name in rows.columns if name not in _MARKS):
            first = rows[name].tolist()[0]
            steady = name != swept and rows[name].nunique(dropna=False) == 1
            if steady and (name in frame.attrs.get("conditions", ()) or name == "direction"):
                conditions[name] = first
            elif steady and (name in DEVICE_FACTS or name not in quantities):
                stated["name" if name == "device" else name] = first
            elif steady and not name.startswith(("i_", "c", "g")):
                conditions[name] = first
            else:
                data[name] = rows[name].to_numpy(dtype=float)
        sweep = Sweep(data, swept, conditions, Device().with_facts(stated), "frame", index=index)
        sweeps += with_user_facts([sweep.leave_out(rows["left_out"].to_numpy(dtype=bool), "in the frame")], facts)
    return tuple(sweeps)
