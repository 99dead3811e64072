"""`finfit inspect`."""

import json

import typer

from finfit.base.quantities import quantity
from finfit.base.units import format_number
from finfit.cli import options
from finfit.cli.inputs import study_of
from finfit.cli.output import complain, printable
from finfit.data.device import Device
from finfit.data.grouping import group_by_device
from finfit.data.sweep import Sweep, describe_conditions
from finfit.results.records import SCHEMA, sweep_record


def inspect(
    paths: options.Paths,
    device: options.Facts = None,
    column: options.Columns = None,
    as_json: options.Json = False,
    plugin_dir: options.PluginDirs = None,
) -> None:
    """Show the devices and curves in files, and where each fact came from."""
    data = study_of(paths, options.pairs("--device", device), options.pairs("--column", column)).data
    if as_json:
        sweeps, errors = [sweep_record(sweep) for sweep in data], [vars(problem) for problem in data.errors]
        print(json.dumps({"schema": SCHEMA, "sweeps": sweeps, "errors": errors}, allow_nan=False))
    else:
        for group in group_by_device(data):
            print(printable("\n".join([*_device_lines(group[0].device), *_sweep_lines(group), ""])))
    for problem in data.errors:
        complain(f"error: {problem}")
    raise typer.Exit(1 if data.errors or not data.sweeps else 0)


def _device_lines(device: Device) -> list[str]:
    facts = [
        f"{name} = {value if isinstance(value, str) else format_number(value, quantity(name).unit)}"
        f" ({device.origins.get(name, 'header')})"
        for name, value in device.facts.items()
        if name != "name"
    ]
    return [device.name, f"  {', '.join(facts) or 'no facts known'}"]


def _sweep_lines(sweeps: list[Sweep]) -> list[str]:
    lines = []
    for source in dict.fromkeys(sweep.source for sweep in sweeps):
        own = [sweep for sweep in sweeps if sweep.source == source]
        lines.append(f"  {source}")
        for sweep in own:
            ends = " to ".join(format_number(end, quantity(sweep.swept).unit) for end in sweep.x[[0, -1]].tolist())
            measured = ", ".join(name for name in sweep.data if name != sweep.swept)
            left_out = "".join(f", {len(points)} left out ({reason})" for reason, points in sweep.left_out.items())
            at = f" at {describe_conditions(sweep.conditions)}" if sweep.conditions else ""
            lines.append(f"    {measured} against {sweep.swept} ({ends}, {len(sweep)} points{left_out}){at}")
        lines += dict.fromkeys(f"    - {text}" for sweep in own for text in (*sweep.warnings, *sweep.notes))
    return lines
