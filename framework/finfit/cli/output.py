"""What the commands print: results to standard output, and messages and progress to standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from finfit.base.errors import FinfitError, Problem, UsageError
from finfit.cli.listing import Listing
from finfit.cli.text import complain
from finfit.host.exporter import Exporter, ExportOptions
from finfit.host.writing import export_to_file
from finfit.results.records import SCHEMA, result_record
from finfit.results.result import Result
from finfit.running.job import Outcome
from finfit.running.journal import Journal
from finfit.running.progress import listening

_MAX_SKIPPED_LINES = 20
_JSON_START = f'{{"schema": {SCHEMA}, "results": ['


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal; in a log, a line every few seconds. Short work shows nothing."""
    terminal, bar = sys.stderr.isatty(), None
    due = time.monotonic() + (0.5 if terminal else 5)

    def advance(stage: str, done: int, total: int) -> None:
        nonlocal due, bar
        if time.monotonic() < due:
            return
        if terminal:
            bar = bar or _started_bar()
            bar.update(bar.task_ids[0], description=stage, completed=done, total=total, refresh=True)
        else:
            complain(f"{stage}: {done} of {total}")
        due = time.monotonic() + (0.1 if terminal else 5)

    try:
        with listening(advance):
            yield advance
    finally:
        if bar:
            bar.stop()


def _started_bar() -> Any:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    # With no thread of its own to refresh it, since workers start sooner from a process that has only one.
    bar = Progress(
        *columns, console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=sys.stdout.isatty()
    )
    bar.add_task("")
    bar.start()
    return bar


class Report:
    """Passes outcomes, as they come, to the screen and to a file, and ends the command with its exit code."""

    def __init__(self, as_json: bool, output: Path | None, exporter: Exporter | None, detail: bool = False) -> None:
        self.as_json, self.output, self.exporter, self.detail = as_json, output, exporter, detail
        self.errors: list[Problem] = []
        self.skipped: list[Problem] = []
        self.notices: list[Problem] = []
        self.limits: Mapping[str, tuple[float | None, float | None]] = {}
        self.counts = {"ok": 0, "warning": 0, "rejected": 0}
        self.rows = 0
        self.interrupted = self.failed = False
        self._unwritten: list[str] = []
        self._listing = Listing(detail)

    def say(self, text: str) -> None:
        self.notices.append(Problem("", text))

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        """Ctrl+C, or a failure of the whole run, ends the work inside and leaves any old output as it was."""
        try:
            yield
        except KeyboardInterrupt:
            self.interrupted = True
        except UsageError:
            raise
        except FinfitError as error:
            self.errors.append(Problem("", str(error)))
            self.failed = True

    def deliver(self, outcomes: Iterable[Outcome]) -> None:
        results = self._shown(outcomes)
        if self.exporter and self.output:
            export_to_file(self.exporter, results, self.output, ExportOptions(limits=self.limits, appendix=self.detail))
        for _ in results:
            pass

    def _shown(self, outcomes: Iterable[Outcome]) -> Iterator[Result]:
        for outcome in outcomes:
            self.errors += outcome.errors
            self.skipped += outcome.skipped
            for result in outcome.results:
                if self.as_json:
                    start = "," if any(self.counts.values()) else _JSON_START
                    print(start + "\n" + json.dumps(result_record(result), allow_nan=False), end="")
                elif not self.output:
                    self._listing.add(result)
                self.counts[result.status] += 1
                if self.exporter and not self.exporter.accepts(result):
                    self._unwritten.append(result.device.name)
                yield result

    def finish(self, journal: Journal | None = None) -> None:
        total, whole = sum(self.counts.values()), not (self.interrupted or self.failed)
        errors = list(dict.fromkeys(self.errors if total or self.rows else [*self.skipped, *self.errors]))
        if not (total or self.rows or errors or self.interrupted):
            errors = [Problem("", "there are no results")]
        if self.as_json:
            rest = {"errors": list(map(vars, errors)), "notices": list(map(vars, self.notices))}
            print(f"{'' if total else _JSON_START}],\n{json.dumps(rest)[1:]}")
        more = self._listing.finish()
        sys.stdout.flush()
        for notice in self.notices:
            complain(f"note: {notice}")
        skipped = list(dict.fromkeys(self.skipped)) if total or self.rows else []
        for problem in skipped[:_MAX_SKIPPED_LINES]:
            complain(f"skipped: {problem}")
        if len(skipped) > _MAX_SKIPPED_LINES:
            complain(f"skipped: {len(skipped) - _MAX_SKIPPED_LINES} more")
        for problem in errors:
            complain(f"error: {problem}")
        if journal and journal.resumed:
            complain(f"Resumed: {journal.resumed} devices were done already.")
        if journal and (whole or not (total or self.interrupted)):
            journal.discard()
        if total > 1 or (total and self.output):
            counts = ", ".join(f"{count} {status}" for status, count in self.counts.items() if count)
            written = f"; {total - len(self._unwritten)} written to {self.output}" if self.output and whole else ""
            complain(f"{total} result{'s' * (total > 1)} ({counts}){written}{'; --detail shows each in full' * more}")
        if whole and (names := list(dict.fromkeys(self._unwritten))):
            others = " and others" * (len(names) > _MAX_SKIPPED_LINES)
            complain(f"Not in that format, as rejected or incomplete: {', '.join(names[:_MAX_SKIPPED_LINES])}{others}")
        if self.interrupted:
            complain("Interrupted." + " Run the same command again to resume." * bool(journal))
        raise SystemExit(130 if self.interrupted else 1 if errors else 0)
