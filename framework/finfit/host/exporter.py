"""Results to a file."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, BinaryIO

from finfit.results.plot import Plot
from finfit.results.result import Result


@dataclass(frozen=True)
class ExportOptions:
    """What the user wants of a document beside its results. `plots` are pinned Plots, or Plotly figures as dicts."""

    title: str = ""
    limits: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)
    plots: Sequence[Plot | Mapping[str, Any]] = field(default=(), repr=False)
    appendix: bool = False


class Exporter:
    """A file format for results, chosen by one of its `extensions` (`".csv"`).

    A file is replaced only once it is whole. Where there is none yet, an exporter that `streams` writes to the file
    itself, so that an interrupted run leaves what it had finished. It may read and seek in the file.

    With `takes_options`, `write` gets the ExportOptions as a third argument.
    """

    name: str = ""
    title: str = ""
    extensions: Sequence[str] = ()
    needs_plots: bool = False
    streams: bool = False
    takes_options: bool = False

    def __repr__(self) -> str:
        return f"<Exporter {self.name}>"

    def accepts(self, result: Result) -> bool:
        """Whether this format can hold the result. Only accepted results reach `write`."""
        return True

    if TYPE_CHECKING:
        write: Callable[..., None]
    else:

        def write(self, results: Iterable[Result], file: BinaryIO) -> None:
            """Write the results. They may still be coming in, and can be gone through only once."""
            raise NotImplementedError(f"{type(self).__name__} has no write method")
