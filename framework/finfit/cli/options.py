"""The options that several commands share."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from finfit.base.errors import UsageError
from finfit.host.registry import PLUGIN_DIR_VARIABLE


def _use_plugin_dirs(folders: list[Path] | None) -> None:
    # Through the environment, so that the dashboard's process finds them too.
    if folders:
        known = filter(None, os.environ.get(PLUGIN_DIR_VARIABLE, "").split(os.pathsep))
        wanted = dict.fromkeys([*known, *(str(folder.resolve()) for folder in folders)])
        os.environ[PLUGIN_DIR_VARIABLE] = os.pathsep.join(wanted)


def repeatable(flag: str, metavar: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(flag, metavar=metavar, help=f"{text} Repeatable.", show_default=False)


Paths = Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files, folders, zips or one study.")]
PluginDirs = Annotated[
    list[Path] | None,
    typer.Option("--plugin-dir", metavar="DIR", callback=_use_plugin_dirs, help="Load the .py files here as plugins."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Detail = Annotated[
    bool, typer.Option("--detail", help="Every result in full: on the screen, or in a report's appendix.")
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Processes; 0 for all cores. By default all, once that pays.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Output = Annotated[
    Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write a file; its extension picks the format.")
]
Set = Annotated[
    list[str] | None,
    repeatable(
        "--set", "NAME=VALUE", "Set a setting or fix a parameter; NAME.start, .min, .max, .vary and .expr guide a fit."
    ),
]
Facts = Annotated[
    list[str] | None, repeatable("--device", "KEY=VALUE", "State a device fact (height=40nm) or a condition (v_s=1.2).")
]
Columns = Annotated[
    list[str] | None, repeatable("--column", "COLUMN=QUANTITY", "Map a column by name or position: I3=i_d, 2=i_d:uA.")
]
Where = Annotated[
    list[str] | None, repeatable("--where", "KEY=VALUE", "Choose curves (v_b=0) or a window (v_g=0.5:1.2, 'v_g<-1').")
]


def pairs(flag: str, given: Sequence[str] | None) -> dict[str, str]:
    parsed = {}
    for text in given or ():
        # A column's own name may hold "=", as in "Id Vg=1V".
        name, _, value = text.rpartition("=") if flag == "--column" else text.partition("=")
        if not name.strip() or not value.strip():
            raise UsageError(f"{flag} takes name=value, not '{text}'")
        parsed[name.strip()] = value.strip()
    return parsed


def where_pairs(given: Sequence[str] | None, flag: str = "--where") -> dict[str, str]:
    """`v_g>0` and `v_g<1` become the range `0:1`, and `v_b=0` with `v_b=-1` the choice `0,-1`."""
    parsed: dict[str, str] = {}
    for text in given or ():
        if bound := re.fullmatch(r"\s*(\w+)\s*([<>])=?(.+)", text):
            name, side, value = bound.groups()
            low, _, high = parsed.get(name, ":").partition(":")
            parsed[name] = f"{value}:{high}" if side == ">" else f"{low}:{value}"
        else:
            ((name, value),) = pairs(flag, [text]).items()
            parsed[name] = f"{parsed[name]},{value}" if name in parsed else value
    return parsed
