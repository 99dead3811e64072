"""Results to a file."""

from collections.abc import Iterable, Sequence
from typing import BinaryIO

from finfit.results.result import Result


class Exporter:
    """A file format for results, chosen by one of its `extensions` (`".csv"`).

    A file is replaced only once it is whole, unless the exporter `streams`: it then writes to the file
    itself, which it may also read and seek in, so that an interrupted run leaves what it had finished.
    """

    name: str = ""
    title: str = ""
    extensions: Sequence[str] = ()
    needs_plots: bool = False
    streams: bool = False

    def __repr__(self) -> str:
        return f"<Exporter {self.name}>"

    def accepts(self, result: Result) -> bool:
        """Whether this format can hold the result. Only accepted results reach `write`."""
        return True

    def write(self, results: Iterable[Result], file: BinaryIO) -> None:
        """Write the results. They may still be coming in, and can be gone through only once."""
        raise NotImplementedError(f"{type(self).__name__} has no write method")
