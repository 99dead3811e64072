"""`finfit inspect`."""

import json
from collections.abc import Sequence
from pathlib import Path

import click

from finfit.base.errors import FinfitError, UsageError
from finfit.base.quantities import quantity
from finfit.base.units import format_number
from finfit.cli import options
from finfit.cli.inputs import is_study, study_of
from finfit.cli.text import complain, printable
from finfit.data.device import Device
from finfit.data.grouping import group_by_device
from finfit.data.sweep import Sweep, describe_conditions
from finfit.host.writing import atomic_file
from finfit.reading.answers import FILE_NAME as ANSWERS
from finfit.reading.answers import read_answers
from finfit.reading.files import shared_parts
from finfit.results.records import SCHEMA, sweep_record
from finfit.studies.study import Study


@click.command()
@options.paths
@options.facts
@options.columns
@options.as_json
@options.plugin_dirs
@click.option("--save-columns", is_flag=True, help=f"Keep the column map in {ANSWERS} beside the data.")
def inspect(
    paths: Sequence[Path], device: Sequence[str], column: Sequence[str], as_json: bool, save_columns: bool
) -> None:
    """Show the devices and curves, and where each fact came from.

    PATH... are files, folders, zips or one study.
    """
    if save_columns and (not column or any(map(is_study, paths))):
        raise UsageError("--save-columns needs data files, and a --column to save")
    study = study_of(paths, options.pairs("--device", device), options.pairs("--column", column))
    data = study.data
    if as_json:
        sweeps = [sweep_record(sweep) for sweep in data]
        said = {"errors": [vars(problem) for problem in data.errors], "notices": [vars(one) for one in data.notices]}
        print(json.dumps({"schema": SCHEMA, "sweeps": sweeps, **said}, allow_nan=False))
    else:
        for group in group_by_device(data):
            print(printable("\n".join([*_device_lines(group[0].device), *_sweep_lines(group), ""])))
    for notice in data.notices:
        complain(f"note: {notice}")
    for problem in data.errors:
        complain(f"error: {problem}")
    if save_columns:
        _save_columns(study, paths)
    raise SystemExit(1 if data.errors or not data.sweeps else 0)


def _save_columns(study: Study, paths: Sequence[Path]) -> None:
    folders = [path.absolute() if path.is_dir() else path.absolute().parent for path in paths]
    if not (root := shared_parts(folders)):
        raise UsageError("--save-columns takes the files of one drive at a time")
    target = Path(*root, ANSWERS)
    earlier = target.read_bytes() if target.is_file() else b""
    if earlier and (fault := read_answers(earlier)[1]):
        raise FinfitError(f"{target} was left as it is: {fault}")
    if not read_answers(study.saved_columns())[0]:
        raise FinfitError("the column map made no file readable, so it was not saved")
    with atomic_file(target) as file:
        file.write(study.saved_columns(earlier))
    complain(f"The column map is saved in {target}.")


def _device_lines(device: Device) -> list[str]:
    facts = [
        f"{name} = {_shown(value, quantity(name).unit)} ({device.origins.get(name, 'header')})"
        for name, value in device.facts.items()
        if name != "name"
    ]
    return [device.name, f"  {', '.join(facts) or 'no facts known'}"]


def _shown(value: str | float, unit: str) -> str:
    return str(value) if isinstance(value, str) or not unit else format_number(value, unit)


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
