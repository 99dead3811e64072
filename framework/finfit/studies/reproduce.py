"""The command and the Python lines that give one of a study's results again."""

import re
import shlex
from collections.abc import Mapping
from typing import Any

from finfit.results.result import Result
from finfit.studies.contents import Contents, Run

STUDY_FILE = "study.finfit"
_SPECIAL_IN_QUOTES = r'["$`%!\\]'
_MAX_LISTED_FILES = 12


def run_of(contents: Contents, result: Result) -> Run:
    return next(
        run
        for run in contents.runs
        if run.method == result.method
        and any(
            (r.values, r.device, r.conditions) == (result.values, result.device, result.conditions)
            for r in run.outcome.results
        )
    )


def reproduce(contents: Contents, result: Result, files_at_hand: bool = True) -> tuple[str, str]:
    """From the files where options can say all that the user did to them, and else from the saved study."""
    run = run_of(contents, result)
    sources = [name for name in run.sources if name in contents.sources]
    facts = _the_one([{**contents.facts, **_the_one(list(contents.device_facts.get(s, {}).values()))} for s in sources])
    columns = _the_one([contents.columns.get(name, {}) for name in sources])
    left_out = any(points for name in sources for points in contents.left_out.get(name, {}).values())
    plain = all(value is not None for value in (*facts.values(), *columns.values()))
    listable = len(sources) <= _MAX_LISTED_FILES and not any(".zip/" in name.lower() for name in sources)
    portable = not re.search(_SPECIAL_IN_QUOTES, " ".join(map(str, (*sources, *facts.values(), *columns))))
    if files_at_hand and portable and plain and listable and not left_out:
        options = [*_flags("--device", facts), *_flags("--column", columns)]
        keywords = "".join(f", {key}={value!r}" for key, value in (("device", facts), ("columns", columns)) if value)
        return _lines(run, run.where, [*sources, *options], f"finfit.read({sources!r}{keywords})")
    where = run.where if run.across_devices else {**run.where, "name": run.devices[0]}
    return _lines(run, where, [STUDY_FILE], f"finfit.Study.open({STUDY_FILE!r}).data")


def _the_one(mappings: list[dict[str, Any]]) -> dict[str, Any]:
    """The mapping that they all are; if they differ, one that no option can express."""
    return {"": None} if any(other != mappings[0] for other in mappings) else mappings[0] if mappings else {}


def _flags(flag: str, values: Mapping[str, Any]) -> list[str]:
    def text(value: Any) -> str:
        is_range = isinstance(value, list | tuple)
        return ":".join("" if end is None else str(end) for end in value) if is_range else str(value)

    return [part for name, value in values.items() for part in (flag, f"{name}={text(value)}")]


def _quoted(argument: str) -> str:
    """In the one form that sh, cmd.exe and PowerShell all take."""
    if re.fullmatch(r"[A-Za-z0-9_./:=+-]+", argument):
        return argument
    return shlex.quote(argument) if re.search(_SPECIAL_IN_QUOTES, argument) else f'"{argument}"'


def _lines(run: Run, where: Mapping[str, Any], inputs: list[str], data: str) -> tuple[str, str]:
    command = ["finfit", "fit", run.method, *inputs, *_flags("--set", run.settings), *_flags("--where", where)]
    arguments = f", {run.settings!r}" * bool(run.settings) + f", where={dict(where)!r}" * bool(where)
    return " ".join(
        map(_quoted, command)
    ), f"import finfit\n\ndata = {data}\nresults = finfit.fit({run.method!r}, data{arguments})"
