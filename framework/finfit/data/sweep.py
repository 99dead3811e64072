"""One measured curve."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from finfit.base.display import html_table
from finfit.base.frozen import Array, FrozenDict, changed, frozen_array
from finfit.base.quantities import DEVICE_FACTS, QUANTITIES, quantity, same_value
from finfit.base.units import format_number
from finfit.data.device import Device
from finfit.data.frames import sweeps_frame

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Named arrays of equal length, taken while `swept` moved and `conditions` stood still.

    `sweep["v_g"]` gives an array whether V_G is a column or a condition. `left_out` maps a reason to the
    positions of points that are drawn but not fitted. `warnings` reach every result made from this sweep;
    `notes` do too, but leave its status alone. `index` counts the sweeps of one source.
    """

    data: Mapping[str, Array]
    swept: str
    conditions: Mapping[str, Any] = field(default_factory=dict)
    device: Device = field(default_factory=Device)
    source: str = ""
    source_hash: str = ""
    index: int = 0
    left_out: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    mirrored: bool = False

    def __post_init__(self) -> None:
        data = FrozenDict({name: frozen_array(values) for name, values in self.data.items()})
        if self.swept not in data or {values.shape for values in data.values()} != {(data[self.swept].size,)}:
            raise ValueError(f"a Sweep needs 1-D arrays of one length, '{self.swept}' among them")
        object.__setattr__(self, "data", data)
        object.__setattr__(self, "conditions", FrozenDict(self.conditions))
        object.__setattr__(self, "left_out", FrozenDict(self.left_out))

    def __repr__(self) -> str:
        measured = ", ".join(name for name in self.data if name != self.swept)
        at = f" at {describe_conditions(self.conditions)}" if self.conditions else ""
        return f"<Sweep of {self.device.name}: {measured} against {self.swept}, {len(self)} points{at}>"

    def _repr_html_(self) -> str:
        rows = ([f"{value:.6g}" for value in point] for point in zip(*self.data.values(), strict=True))
        return html_table(repr(self)[1:-1], list(self.data), rows)

    def to_frame(self) -> "pandas.DataFrame":
        """A row per point, with the device's facts and the conditions. `finfit.read` takes it back."""
        return sweeps_frame([self])

    def __len__(self) -> int:
        return len(self.data[self.swept])

    def __contains__(self, name: str) -> bool:
        return name in self.data or name in self.conditions

    def __getitem__(self, name: str) -> Array:
        if name in self.data:
            return self.data[name]
        return np.full(len(self), self.conditions[name])

    @property
    def x(self) -> Array:
        return self.data[self.swept]

    @property
    def kept(self) -> Array:
        """True at each point that is not left out."""
        mask = np.ones(len(self), dtype=bool)
        for positions in self.left_out.values():
            mask[list(positions)] = False
        return mask

    def take(self, points: Array) -> "Sweep":
        """The sweep at a mask or a list of positions, with none of them left out."""
        return replace(self, data={name: values[points] for name, values in self.data.items()}, left_out={})

    def outline(self) -> "Sweep":
        """Its device, conditions and source, with only the first and the last point."""
        kept = np.flatnonzero(self.kept) if self.left_out else range(len(self))
        return self if len(self) <= 2 else self.take(np.array([*kept[:1], *kept[-1:]], dtype=int))

    def leave_out(self, mask: Array, reason: str) -> "Sweep":
        """A copy in which the points of `mask` that were still kept are left out."""
        positions = np.flatnonzero(mask & self.kept).tolist()
        if not positions:
            return self
        return replace(self, left_out={**self.left_out, reason: (*self.left_out.get(reason, ()), *positions)})

    def as_n_type(self) -> "Sweep":
        """A p device's sweep with its voltages and currents negated; any other sweep unchanged."""
        if self.mirrored or self.device.sign > 0:
            return self
        data = negate_signed(self.data)
        for values in data.values():
            values.flags.writeable = False
        conditions = FrozenDict(negate_signed(self.conditions))
        return relabelled(self, data=FrozenDict(data), conditions=conditions, mirrored=True)


def relabelled(sweep: Sweep, **changes: Any) -> Sweep:
    """As `replace`, for changes that are frozen and sound already. Checking again took a tenth of all reading."""
    return changed(sweep, **changes)


def negate_signed(values: Mapping[str, Any]) -> dict[str, Any]:
    # 0.0 - x, because -x would turn a bias of 0.0 into -0.0.
    return {
        name: 0.0 - value if name in QUANTITIES and QUANTITIES[name].signed else value for name, value in values.items()
    }


def join_columns(sweeps: Sequence[Sweep], *names: str) -> tuple[Array, ...]:
    """For each name, its values in all the sweeps, end to end."""
    return tuple([_joined(sweeps, name) for name in names])


def _joined(sweeps: Sequence[Sweep], name: str) -> Array:
    columns = [sweep.data[name] for sweep in sweeps if name in sweep.data]
    if not columns:
        return np.array([sweep.conditions[name] for sweep in sweeps]).repeat(list(map(len, sweeps)))
    return np.concatenate(columns if len(columns) == len(sweeps) else [sweep[name] for sweep in sweeps])


def group_sweeps(sweeps: Iterable[Sweep], *conditions: str) -> list[list[Sweep]]:
    """The sweeps that agree in these conditions, in order of first appearance."""
    groups: list[list[Sweep]] = []
    exact: dict[tuple[Any, ...], list[Sweep]] = {}
    for sweep in sweeps:
        key = ("v_b" in sweep.data, *map(sweep.conditions.get, conditions))
        if key not in exact:
            for group in groups:
                if all(same_value(name, _level(group[0], name), _level(sweep, name)) for name in conditions):
                    exact[key] = group
                    break
            else:
                groups.append(exact.setdefault(key, []))
        exact[key].append(sweep)
    return groups


def _level(sweep: Sweep, name: str) -> Any:
    # A body that nobody recorded joins the grounded one.
    return sweep.conditions.get(name, 0.0 if name == "v_b" and name not in sweep.data else None)


def common_conditions(sweeps: Sequence[Sweep]) -> dict[str, Any]:
    common = dict(sweeps[0].conditions)
    for sweep in sweeps[1:]:
        if not common.items() <= sweep.conditions.items():
            common = {name: value for name, value in common.items() if same_value(name, value, _level(sweep, name))}
    return common


def describe_conditions(conditions: Mapping[str, Any], units: Mapping[str, str] | None = None) -> str:
    """`V_G = 1 V, T = 300 K`. `units` gives those of conditions that are not built in."""
    parts = []
    for name, value in conditions.items():
        label, unit = quantity(name).label, (units or {}).get(name, quantity(name).unit)
        symbol = label.split()[-1]
        if name not in QUANTITIES and name not in DEVICE_FACTS:
            symbol = name
        elif "_" not in symbol and len(symbol) > 1:
            symbol = label.lower()
        if isinstance(value, str):
            parts.append(value if name == "direction" else f"{symbol} = {value}")
        else:
            parts.append(f"{symbol} = {f'{value:.4g} V' if unit == 'V' else format_number(value, unit)}")
    return ", ".join(parts)


def curve_names(sweeps: Sequence[Sweep]) -> list[str]:
    """For each sweep, the conditions that tell it from the others, with the device's own signs."""
    shared = common_conditions(sweeps)
    names = []
    for sweep in sweeps:
        own = {name: value for name, value in sweep.conditions.items() if name not in shared}
        own = own or {name: value for name, value in shared.items() if name in ("v_g", "v_d", "frequency")}
        names.append(describe_conditions(negate_signed(own) if sweep.mirrored else own) or "measured")
    return names
