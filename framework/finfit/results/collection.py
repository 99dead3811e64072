"""The results of one run, with what went wrong beside them."""

import difflib
import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, overload

from finfit.base.display import html_table
from finfit.base.errors import Problem
from finfit.results.records import SCHEMA, result_record
from finfit.results.result import Result
from finfit.results.table import ResultTable

if TYPE_CHECKING:
    import pandas


class Results(Sequence[Result]):
    """A sequence of Result. `errors` is what failed, and `skipped` what the method does not apply to.

    `notices` are those of the Dataset that was fitted.
    """

    notices: tuple[Problem, ...] = ()
    # The host sets this, since the exporters are its to know.
    _write: ClassVar[Callable[["Results", Path, Any, Any], None]]

    def __init__(
        self, results: Iterable[Result] = (), errors: Iterable[Problem] = (), skipped: Iterable[Problem] = ()
    ) -> None:
        self._results, self.errors, self.skipped = tuple(results), tuple(errors), tuple(skipped)

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> "Results": ...
    @overload
    def __getitem__(self, index: str) -> Any: ...
    def __getitem__(self, index: Any) -> Any:
        """By position; or by a device's name, which gives its Result, or its Results if it has several."""
        if isinstance(index, slice):
            return Results(self._results[index], self.errors, self.skipped)
        if not isinstance(index, str):
            return self._results[index]
        own = [result for result in self._results if result.device.name == index]
        if not own:
            close = difflib.get_close_matches(index, {result.device.name for result in self._results}, n=1)
            raise KeyError(f"there is no result of a device '{index}'{f'; did you mean {close[0]}?' if close else ''}")
        return own[0] if len(own) == 1 else Results(own)

    # A slice used to be a tuple, and still adds and compares like one.
    def __eq__(self, other: object) -> bool:
        return self._results == tuple(other) if isinstance(other, Results | tuple) else NotImplemented

    def __hash__(self) -> int:
        return len(self._results)

    def __add__(self, other: Iterable[Result]) -> "Results":
        errors, skipped = (getattr(self, name) + getattr(other, name, ()) for name in ("errors", "skipped"))
        return Results((*self, *other), dict.fromkeys(errors), dict.fromkeys(skipped))

    def __radd__(self, other: Iterable[Result]) -> "Results":
        return Results(other) + self

    def __iter__(self) -> Iterator[Result]:
        return iter(self._results)

    def __repr__(self) -> str:
        return f"<Results: {len(self)} results, {len(self.errors)} errors, {len(self.skipped)} skipped>"

    def _repr_html_(self) -> str:
        names = list(dict.fromkeys(name for result in self[:100] for name in result.values))[:8]
        rows = ([r.device.name, r.conditions_text, r.status, *(r.values.get(n, "") for n in names)] for r in self)
        return html_table(repr(self)[1:-1], ("Device", "Conditions", "Status", *names), rows, map(str, self.errors))

    def to_frame(self) -> "pandas.DataFrame":
        """One row per result, with `v_th`, `v_th_stderr` and `v_th_uncertainty`. Units are in `attrs["units"]`."""
        import pandas

        table = ResultTable()
        rows = [table.row(result) for result in self]
        headers = table.headers()
        frame = pandas.DataFrame([[row.get(c) for c in headers] for row in rows], columns=list(headers.values()))
        frame.attrs["units"] = {heading: column.unit for column, heading in headers.items() if column.unit}
        return frame

    def to_json(self) -> str:
        """The form that the command line prints with `--json`."""
        results = [result_record(result) for result in self]
        errors = [vars(problem) for problem in self.errors or (() if self else self.skipped)]
        return json.dumps({"schema": SCHEMA, "results": results, "errors": errors}, allow_nan=False)

    def export(self, path: str | os.PathLike[str], registry: Any = None, options: Any = None) -> None:
        """Write a file in the format that its extension names. `options` are ExportOptions, for a report."""
        Results._write(self, Path(path), registry, options)
