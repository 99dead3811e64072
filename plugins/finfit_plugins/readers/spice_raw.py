"""The raw files of ngspice, LTspice and their kin, as text or binary."""

import re
from collections.abc import Iterator

import numpy as np

import finfit
from finfit_plugins.readers.table.blocks import Table
from finfit_plugins.readers.table.floats import read_floats
from finfit_plugins.readers.table.reader import TableReader
from finfit_plugins.readers.table.sheets import Sheet

_CUT_SHORT = "the raw file is cut short: it holds fewer points than its header says"


class _OtherAnalysis(finfit.ReadError):
    """A whole raw file of a transient, a noise analysis or the like."""


class SpiceRawReader(TableReader):
    """DC sweeps. Terminals are known by the names of their nodes and sources: v(g), v(gate), i(vd), Id(M1)."""

    name = "spice_raw"
    title = "SPICE raw"

    def detect(self, source: finfit.Source) -> float:
        head = source.data[:4096].replace(b"\0", b"").lower()
        return float(b"title:" in head[:10] and b"plotname:" in head and b"no. variables:" in head)

    def tables(self, source: finfit.Source) -> list[Table]:
        plots = list(_plots(source))
        sweeps = [columns for name, columns in plots if name.startswith("dc") and columns]
        if not sweeps:
            kinds = ", ".join(dict.fromkeys(name for name, _ in plots)) or "nothing"
            raise (_OtherAnalysis if plots else finfit.ReadError)(f"the raw file holds no DC sweep, only: {kinds}")
        return [Table(Sheet("", (), list), [], [], supplied=columns) for columns in sweeps]

    def read(self, source: finfit.Source, options: finfit.ReadOptions) -> list[finfit.Sweep]:
        try:
            return super().read(source, options)
        except _OtherAnalysis:
            options.previews.append(finfit.Preview((), (), (), (), is_foreign=True))
            raise


def _plots(source: finfit.Source) -> Iterator[tuple[str, dict[str, finfit.Array]]]:
    """Each analysis by its name. One with complex numbers has no columns."""
    data = source.data
    encoding = "utf-16-le" if data[1:2] == b"\0" and data[3:4] == b"\0" else "latin-1"
    if "Binary:".encode(encoding) not in data:
        data, encoding = re.sub(r": +\n", ":\n", source.text).encode("latin-1", "replace"), "latin-1"
    marks = b"|".join(
        re.escape(f"\n{word}:{end}".encode(encoding)) for word in ("Binary", "Values") for end in ("\n", "\r\n")
    )
    at = 0
    while mark := re.compile(marks).search(data, at):
        head = data[at : mark.start()].decode(encoding, "replace")
        fields = {key.lower(): value.strip().lower() for key, value in re.findall(r"(?m)^([A-Z][\w. ]*):(.*)", head)}
        names = re.findall(r"(?m)^[ \t]+\d+[ \t]+(\S+)", head.rpartition("\nVariables:")[2])
        if not names or not fields.get("no. points", "").isdecimal():
            raise finfit.ReadError("the raw file is damaged: its header lists no variables or points")
        points, flags = int(fields["no. points"]), fields.get("flags", "")
        if b"B" in mark[0]:
            short = (
                "ltspice" in fields.get("command", "") + "ltspice" * (encoding != "latin-1") and "double" not in flags
            )
            kinds = ["<c16" if "complex" in flags else "<f4" if short and n else "<f8" for n in range(len(names))]
            columns, at = _binary(data, mark.end(), kinds, points, "fastaccess" in flags)
        else:
            at = end if (end := data.find(b"\nTitle:", mark.end())) > 0 else len(data)
            columns = [] if "complex" in flags else _text(data[mark.end() : at].decode(encoding), len(names), points)
        yield fields.get("plotname", ""), {} if "complex" in flags else dict(zip(names, columns, strict=True))


def _binary(data: bytes, at: int, kinds: list[str], points: int, by_column: bool) -> tuple[list[finfit.Array], int]:
    stop = at + points * sum(np.dtype(kind).itemsize for kind in kinds)
    if stop > len(data):
        raise finfit.ReadError(_CUT_SHORT)
    layout = np.dtype([(str(n), kind, (points if by_column else 1,)) for n, kind in enumerate(kinds)])
    rows = np.frombuffer(data[at:stop], layout) if points else np.zeros(0, layout)
    return [rows[str(n)].ravel().real.astype(float) for n in range(len(kinds))], stop


def _text(text: str, width: int, points: int) -> list[finfit.Array]:
    """Each point is its number, and then its values."""
    numbers = read_floats(text)
    if len(numbers) < points * (width + 1):
        raise finfit.ReadError(_CUT_SHORT)
    return list(numbers[: points * (width + 1)].reshape(points, width + 1).T[1:])
