"""The results of one run, with what went wrong beside them."""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, overload

from finfit.base.errors import Problem
from finfit.results.records import SCHEMA, result_record
from finfit.results.result import Result
from finfit.results.table import ResultTable

if TYPE_CHECKING:
    import pandas


class Results(Sequence[Result]):
    """A sequence of Result. `errors` is what failed, and `skipped` what the method does not apply to."""

    # The host sets this, since the exporters are its to know.
    _write: ClassVar[Callable[["Results", Path, Any], None]]

    def __init__(
        self, results: Iterable[Result] = (), errors: Iterable[Problem] = (), skipped: Iterable[Problem] = ()
    ) -> None:
        self._results, self.errors, self.skipped = tuple(results), tuple(errors), tuple(skipped)

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Result]: ...
    def __getitem__(self, index: Any) -> Any:
        return self._results[index]

    def __repr__(self) -> str:
        return f"<Results: {len(self)} results, {len(self.errors)} errors, {len(self.skipped)} skipped>"

    def to_frame(self) -> "pandas.DataFrame":
        """One row per result, with `v_th` and `v_th_stderr` for each value. Units are in `attrs["units"]`."""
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

    def export(self, path: str | os.PathLike[str], registry: Any = None) -> None:
        """Write a file in the format that its extension names."""
        Results._write(self, Path(path), registry)
