"""Results as JSON: the short form that the command line prints, and the whole form that is stored."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from finfit.base.declarations import Quantity
from finfit.base.frozen import Array
from finfit.base.quantities import DEVICE_FACTS
from finfit.base.tolerance import Toleranced, tolerance_of
from finfit.data.device import Device
from finfit.data.sweep import Sweep
from finfit.results.flags import Flag
from finfit.results.plot import Plot, Surface, Trace
from finfit.results.result import FitSummary, MethodInfo, Result
from finfit.results.value import Value

SCHEMA = 1
Record = dict[str, Any]


def device_record(device: Device) -> Record:
    always = {name: getattr(device, name) for name in ("name", "polarity", "width", "length")}
    known = {name: value for name, value in device.facts.items() if name in DEVICE_FACTS}
    record = {**always, **known, "tags": json_safe(device.tags), "origins": dict(device.origins)}
    tolerances = {name: tolerance for name, value in known.items() if (tolerance := tolerance_of(value))}
    return {**record, "tolerances": tolerances} if tolerances else record


def device_from_record(record: Record) -> Device:
    facts = dict(record)
    for name, tolerance in facts.pop("tolerances", {}).items():
        facts[name] = Toleranced(facts[name], tolerance)
    return Device(**facts)


def sweep_record(sweep: Sweep) -> Record:
    return {
        "source": sweep.source,
        "device": device_record(sweep.device),
        "swept": sweep.swept,
        "points": len(sweep),
        "quantities": list(sweep.data),
        "conditions": json_safe(sweep.conditions),
        "left_out": {reason: len(positions) for reason, positions in sweep.left_out.items()},
        "messages": [*sweep.warnings, *sweep.notes],
    }


def value_record(value: Value) -> Record:
    numbers = {"value": value.value, "stderr": value.stderr, "unit": value.unit}
    return {**numbers, "uncertainty": value.uncertainty, "budget": dict(value.budget)}


def result_record(result: Result) -> Record:
    record: Record = {
        "method": result.method,
        "sources": list(result.sources),
        "device": device_record(result.device),
        "conditions": json_safe(result.conditions),
        "status": result.status,
        "messages": list(result.messages),
        "flags": [{"code": f.code, "level": f.level, "values": list(f.values), "text": f.text} for f in result.flags],
        "values": {name: value_record(value) for name, value in result.values.items()},
    }
    if result.fit and result.fit.intervals:
        record["intervals"] = dict(result.fit.intervals)
    if result.units:
        record["units"] = dict(result.units)
    if result.curves:
        record["curves"] = [
            {"swept": c.swept, "conditions": json_safe(c.conditions), "data": {k: _list(v) for k, v in c.data.items()}}
            for c in result.curves
        ]
    return record


def whole_record(result: Result) -> Record:
    return {
        **result_record(result),
        "sources": dict(result.sources),
        "values": {name: dict(vars(value)) for name, value in result.values.items()},
        "settings": json_safe(result.settings),
        "info": vars(result.info).copy(),
        "fit": result.fit and vars(result.fit).copy(),
        "plots": [_plot_record(plot) for plot in result.plots],
    }


def result_from_record(record: Record) -> Result:
    device = device_from_record(record["device"])
    fit = record["fit"]
    return Result(
        record["method"],
        device,
        record["conditions"],
        {name: Value(**value) for name, value in record["values"].items()},
        record["status"],
        tuple(record["messages"]),
        record["sources"],
        record["settings"],
        MethodInfo(**record["info"]),
        fit and FitSummary(**{**fit, "intervals": {name: tuple(ends) for name, ends in fit["intervals"].items()}}),
        tuple(_plot_from_record(plot) for plot in record["plots"]),
        tuple(Sweep(c["data"], c["swept"], c["conditions"], device) for c in record.get("curves", ())),
        record.get("units", {}),
        tuple(Flag(**flag) for flag in record.get("flags", ())),
    )


def _plot_record(plot: Plot) -> Record:
    record = {"title": plot.title, "x": _axis_record(plot.x), "y": _axis_record(plot.y)}
    traces = [
        {"name": t.name, "role": t.role, "x": _list(t.x), "y": _list(t.y), "error": _list(t.error)} for t in plot.traces
    ]
    surface = plot.surface and {
        **{name: _list(getattr(plot.surface, name)) for name in "xyz"},
        "quantity": _axis_record(plot.surface.quantity),
        "level": plot.surface.level,
    }
    return {**record, "traces": traces, "surface": surface}


def _plot_from_record(record: Record) -> Plot:
    surface = record["surface"]
    return Plot(
        record["title"],
        Quantity(**record["x"]),
        Quantity(**record["y"]),
        [Trace(**trace) for trace in record["traces"]],
        surface=surface and Surface(**{**surface, "quantity": Quantity(**surface["quantity"])}),
    )


def _axis_record(axis: Quantity) -> Record:
    return asdict(Quantity(axis.name, axis.unit, axis.label, signed=axis.signed, log=axis.log))


def _list(values: Array | None) -> Any:
    if values is None:
        return None
    finite = np.isfinite(values)
    return values.tolist() if finite.all() else np.where(finite, values, None).tolist()  # type: ignore[call-overload]


def json_safe(values: Mapping[str, Any]) -> Record:
    """JSON has no NumPy numbers, infinity or NaN."""
    plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in values.items()}
    return {name: None if isinstance(v, float) and not math.isfinite(v) else v for name, v in plain.items()}
