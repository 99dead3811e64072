"""Holds what was read until its device's turn comes, so that no file is read twice."""

import pickle
import tempfile
from typing import IO, Any

from finfit.base.errors import FinfitError

_IN_MEMORY_FILES = 2500
_IN_MEMORY_BYTES = 96 * 2**20


class Parcel:
    """Something that is packed at most once on its way through the parent, and unpacked only where it is used."""

    def __init__(self, content: Any = None, packed: bytes = b"") -> None:
        self._content, self._packed = content, packed

    def packed(self) -> bytes:
        return self._packed or pickle.dumps(self._content, pickle.HIGHEST_PROTOCOL)

    def open(self) -> Any:
        return pickle.loads(self._packed) if self._packed else self._content

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (None, self.packed())


class Spool:
    """The first parcels stay in memory, and the rest go to a private file that has no name."""

    def __init__(self) -> None:
        self._places: dict[str, Parcel | tuple[int, int]] = {}
        self._file: IO[bytes] | None = None
        self._size = 0

    def put(self, name: str, parcel: Parcel, size: int) -> None:
        self._size += size
        if not self._places or (len(self._places) < _IN_MEMORY_FILES and self._size < _IN_MEMORY_BYTES):
            self._places[name] = parcel
            return
        try:
            self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            start, packed = self._file.seek(0, 2), parcel.packed()
            if self._file.write(packed) < len(packed):
                raise OSError(28, "No space left on device")
        except OSError as error:
            raise FinfitError(f"the folder for temporary files cannot hold this lot: {error.strerror}") from None
        self._places[name] = start, len(packed)

    def get(self, name: str) -> Parcel:
        place = self._places[name]
        if isinstance(place, Parcel):
            return place
        assert self._file
        self._file.seek(place[0])
        return Parcel(packed=self._file.read(place[1]))

    def close(self) -> None:
        if self._file:
            self._file.close()
