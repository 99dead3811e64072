"""Plots as plain data, so that any front end can draw them and a study can store them."""

import json
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

from finfit.base.declarations import Quantity
from finfit.base.frozen import Array, frozen_array

Role = Literal["data", "fit", "guide", "marker", "band", "left_out", "residual"]


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """One curve. Traces with the same `name` share a colour and a legend entry.

    Roles: `data` and `residual` are points, `fit` is a line, `guide` a dashed construction line, `marker`
    a chosen point, `left_out` grey crosses, and `band` the area within `error` of y. On the other
    roles, `error` is drawn as error bars. x and y may be any sequences of numbers; NaN leaves a gap.
    """

    x: Any
    y: Any
    name: str = ""
    role: Role = "data"
    error: Any = None

    def __post_init__(self) -> None:
        for name in ("x", "y", "error"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, frozen_array(getattr(self, name)).reshape(-1))
        if len(self.x) != len(self.y):
            raise ValueError(f"trace '{self.name}' has {len(self.x)} x values and {len(self.y)} y values")

    def __repr__(self) -> str:
        return f"<Trace {self.name!r}: {self.role}, {len(self.x)} points>"


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """A contour map under a plot's traces: `z[j, i]` at `x[i]`, `y[j]`, with `level` drawn bold."""

    x: Array
    y: Array
    z: Array
    quantity: Quantity
    level: float | None = None

    def __post_init__(self) -> None:
        for name in ("x", "y", "z"):
            object.__setattr__(self, name, frozen_array(getattr(self, name)))

    def __repr__(self) -> str:
        return f"<Surface of {self.quantity.name}: {len(self.x)} × {len(self.y)} points>"


@dataclass(frozen=True, eq=False, repr=False)
class Plot:
    """Traces on two axes. An axis whose Quantity has `log=True` shows magnitudes."""

    title: str
    x: Quantity
    y: Quantity
    traces: Sequence[Trace] = ()
    _: KW_ONLY
    surface: Surface | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "traces", tuple(self.traces))

    def __repr__(self) -> str:
        return f"<Plot {self.title!r}: {self.y.name} against {self.x.name}, {len(self.traces)} traces>"

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> dict[str, Any]:
        return {"application/vnd.plotly.v1+json": json.loads(self.to_figure().to_json())}

    def to_figure(self) -> Any:
        """The plot as a Plotly figure."""
        from finfit.results.drawing import draw

        return draw(self)


def mirror_plot(plot: Plot) -> Plot:
    """The plot of an n-type mirror image, turned back into the p device's."""
    x_sign, y_sign = (-1 if axis.signed else 1 for axis in (plot.x, plot.y))
    traces = [replace(trace, x=x_sign * trace.x, y=y_sign * trace.y) for trace in plot.traces]
    surface = plot.surface
    if surface is not None:
        z_sign = -1 if surface.quantity.signed else 1
        level = None if surface.level is None else z_sign * surface.level
        surface = Surface(x_sign * surface.x, y_sign * surface.y, z_sign * surface.z, surface.quantity, level)
    return replace(plot, traces=traces, surface=surface)
