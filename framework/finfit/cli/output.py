"""What the commands print: results to standard output, and messages and progress to standard error."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import typer

from finfit.base.errors import FinfitError, Problem, UsageError
from finfit.host.exporter import Exporter
from finfit.host.writing import export_to_file
from finfit.results.records import SCHEMA, result_record
from finfit.results.result import Result
from finfit.running.job import Outcome
from finfit.running.progress import listening

_MAX_SKIPPED_LINES = 20


def printable(text: object) -> str:
    """A name from a file must not reach the terminal as an escape sequence."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))


def complain(text: object) -> None:
    print(printable(text), file=sys.stderr)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Plain columns that never wrap or cut a name, so that the output can be searched."""
    lines = [[printable(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def print_result(result: Result) -> None:
    heading = (result.device.name, result.conditions_text, f"{result.method}: {result.status}")
    lines = ["  |  ".join(filter(None, heading))]
    width = max(map(len, result.values), default=0)
    for name, value in result.values.items():
        note = f"  ({value.note})" if value.note and value.value is not None else ""
        lines.append(f"  {name.ljust(width)}  {value}{note}")
    print(printable("\n".join([*lines, *(f"  - {message}" for message in result.messages), ""])))


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal; in a log, a line every few seconds. Short work shows nothing."""
    import time

    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty())
    task = bar.add_task("")
    due = time.monotonic() + (0.5 if console.is_terminal else 5)

    def advance(stage: str, done: int, total: int) -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        if console.is_terminal:
            bar.start()
            bar.update(task, description=stage, completed=done, total=total)
        else:
            complain(f"{stage}: {done} of {total}")
        due = time.monotonic() + (0.1 if console.is_terminal else 5)

    try:
        with listening(advance):
            yield advance
    finally:
        if console.is_terminal:
            bar.stop()


def check_output(path: Path | None) -> None:
    """Before the work, not after it."""
    if path and (path.is_dir() or not path.absolute().parent.is_dir()):
        raise UsageError(f"{path} cannot be written: {'it is a folder' if path.is_dir() else 'its folder is missing'}")


class Report:
    """Passes outcomes, as they come, to the screen and to a file, and ends the command with its exit code."""

    def __init__(self, as_json: bool, output: Path | None, exporter: Exporter | None) -> None:
        self.as_json, self.output, self.exporter = as_json, output, exporter
        self.errors: list[Problem] = []
        self.skipped: list[Problem] = []
        self.counts = {"ok": 0, "warning": 0, "rejected": 0}
        self.interrupted = False
        self.unwritten: list[str] = []

    def deliver(self, outcomes: Iterable[Outcome]) -> None:
        results = self._shown(outcomes)
        if self.exporter and self.output:
            try:
                export_to_file(self.exporter, results, self.output)
            except FinfitError as error:
                self.errors.append(Problem("", f"{self.output.name} was not written: {error}"))
                self.output = None
        for _ in results:
            pass

    def _shown(self, outcomes: Iterable[Outcome]) -> Iterator[Result]:
        if self.as_json:
            print(f'{{"schema": {SCHEMA}, "results": [', end="")
        try:
            for outcome in outcomes:
                self.errors += outcome.errors
                self.skipped += outcome.skipped
                for result in outcome.results:
                    if self.as_json:
                        comma = "," if any(self.counts.values()) else ""
                        print(comma + "\n" + json.dumps(result_record(result), allow_nan=False), end="")
                    elif not self.output:
                        print_result(result)
                    self.counts[result.status] += 1
                    if self.exporter and not self.exporter.accepts(result):
                        self.unwritten.append(result.device.name)
                    yield result
        except KeyboardInterrupt:
            self.interrupted = True
        except UsageError:
            raise
        except FinfitError as error:
            self.errors.append(Problem("", str(error)))

    def finish(self) -> None:
        total = sum(self.counts.values())
        errors = list(dict.fromkeys(self.errors if total else [*self.skipped, *self.errors]))
        if not (total or errors or self.interrupted):
            errors = [Problem("", "there are no results")]
        if self.as_json:
            print(f'],\n"errors": {json.dumps([vars(problem) for problem in errors])}}}')
        skipped = list(dict.fromkeys(self.skipped)) if total else []
        for problem in skipped[:_MAX_SKIPPED_LINES]:
            complain(f"skipped: {problem}")
        if len(skipped) > _MAX_SKIPPED_LINES:
            complain(f"skipped: {len(skipped) - _MAX_SKIPPED_LINES} more")
        for problem in errors:
            complain(f"error: {problem}")
        if total > 1 or (total and self.output):
            counts = ", ".join(f"{count} {status}" for status, count in self.counts.items() if count)
            written = f"; {total - len(self.unwritten)} written to {self.output}" if self.output else ""
            complain(f"{total} result{'s' * (total > 1)} ({counts}){written}")
        if self.output and (names := list(dict.fromkeys(self.unwritten))):
            more = " and others" * (len(names) > _MAX_SKIPPED_LINES)
            complain(f"Not in that format, as rejected or incomplete: {', '.join(names[:_MAX_SKIPPED_LINES])}{more}")
        if self.interrupted:
            complain("Interrupted." + " Run the same command again to resume." * bool(self.output))
        raise typer.Exit(130 if self.interrupted else 1 if errors else 0)
