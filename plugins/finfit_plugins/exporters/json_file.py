"""Results in the JSON form of the command line."""

from collections.abc import Iterable
from typing import BinaryIO

import finfit


class JsonExporter(finfit.Exporter):
    """The results in the command line's JSON form."""

    name = "json"
    title = "JSON"
    extensions = (".json",)

    def write(self, results: Iterable[finfit.Result], file: BinaryIO) -> None:
        file.write(finfit.Results(results).to_json().encode())
