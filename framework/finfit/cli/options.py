"""The options that several commands share."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from finfit.base.errors import UsageError
from finfit.host.registry import PLUGIN_DIR_VARIABLE

Command = Callable[..., Any]


def _use_plugin_dirs(_context: click.Context, _option: click.Parameter, folders: Sequence[Path]) -> None:
    # Through the environment, so that the dashboard's process finds them too.
    if folders:
        known = filter(None, os.environ.get(PLUGIN_DIR_VARIABLE, "").split(os.pathsep))
        wanted = dict.fromkeys([*known, *(str(folder.resolve()) for folder in folders)])
        os.environ[PLUGIN_DIR_VARIABLE] = os.pathsep.join(wanted)


def repeatable(flag: str, metavar: str, text: str, *name: str, **more: Any) -> Callable[[Command], Command]:
    return click.option(flag, *name, metavar=metavar, multiple=True, help=f"{text} Repeatable.", **more)


paths = click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=Path)
plugin_dirs = repeatable(
    "--plugin-dir",
    "DIR",
    "Load the .py files here as plugins.",
    type=Path,
    callback=_use_plugin_dirs,
    expose_value=False,
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
detail = click.option("--detail", is_flag=True, help="Every result in full: on the screen, or in a report's appendix.")
jobs = click.option("--jobs", metavar="N", type=int, help="Processes; 0 for all cores. By default all, once that pays.")
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
output = click.option("-o", "--output", metavar="FILE", type=Path, help="Write a file; its extension picks the format.")
settings = repeatable(
    "--set",
    "NAME=VALUE",
    "Set a setting or fix a parameter; NAME.start, .min, .max, .vary and .expr guide a fit.",
    "set_",
)
facts = repeatable("--device", "KEY=VALUE", "State a device fact (height=40nm) or a condition (v_s=1.2).")
columns = repeatable("--column", "COLUMN=QUANTITY", "Map a column by name or position: I3=i_d, 2=i_d:uA.")
where = repeatable("--where", "KEY=VALUE", "Choose curves (v_b=0) or a window (v_g=0.5:1.2, 'v_g<-1').")


def pairs(flag: str, given: Sequence[str]) -> dict[str, str]:
    parsed = {}
    for text in given:
        # A column's own name may hold "=", as in "Id Vg=1V".
        name, _, value = text.rpartition("=") if flag == "--column" else text.partition("=")
        if not name.strip() or not value.strip():
            raise UsageError(f"{flag} takes name=value, not '{text}'")
        parsed[name.strip()] = value.strip()
    return parsed


def where_pairs(given: Sequence[str], flag: str = "--where") -> dict[str, str]:
    """`v_g>0` and `v_g<1` become the range `0:1`, and `v_b=0` with `v_b=-1` the choice `0,-1`."""
    parsed: dict[str, str] = {}
    for text in given:
        if bound := re.fullmatch(r"\s*(\w+)\s*([<>])=?(.+)", text):
            name, side, value = bound.groups()
            low, _, high = parsed.get(name, ":").partition(":")
            parsed[name] = f"{value}:{high}" if side == ">" else f"{low}:{value}"
        else:
            ((name, value),) = pairs(flag, [text]).items()
            parsed[name] = f"{parsed[name]},{value}" if name in parsed else value
    return parsed
