"""Looks inside zips, in memory and one member at a time."""

import io
import os
import struct
import zipfile
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from finfit.base.errors import ReadError, describe

MAX_MEMBERS = 100_000
MAX_UNPACKED_BYTES = 2 * 2**30
# Measurements shrink some 3 to 30 times. A small zip may shrink as it likes.
MAX_RATIO = 200
_ANY_RATIO_BYTES = 32 * 2**20
_DOCUMENT_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_STUDY_INDEX = "study.json"
SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")


@dataclass(frozen=True)
class Member:
    """A file in a zip, which is a path or the bytes themselves."""

    archive: Path | bytes = field(repr=False)
    name: str
    size: int

    def read_bytes(self) -> bytes:
        try:
            archive = _opened(self.archive)
            info = archive.getinfo(self.name)
            if info.flag_bits & 1:
                raise ReadError("it is protected by a password; unpack the zip first")
            # Python bounds what it unpacks only for these two methods.
            if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ReadError("it is packed by an unusual method; unpack the zip first")
            with archive.open(info) as file:
                return file.read(self.size + 1)
        except ReadError:
            raise
        except Exception as error:  # zipfile and zlib raise many types on damaged input.
            raise ReadError(f"the zip is damaged: {describe(error)}") from None


def list_members(archive: Path | bytes) -> list[Member] | None:
    """None for a zip that is one document, such as a workbook."""
    try:
        _check_directory(archive)
        infos = {info.filename: info for info in _opened(archive).infolist() if not info.is_dir()}
    except ReadError:
        raise
    except Exception as error:
        raise ReadError(f"the zip is cut short or damaged: {describe(error)}") from None
    if _STUDY_INDEX in infos and b'"finfit study"' in _start_of(archive, infos[_STUDY_INDEX]):
        raise ReadError("this is a saved study and not a data file; open it as a study")
    if len(infos) > MAX_MEMBERS:
        raise ReadError(f"the zip holds more than the limit of {MAX_MEMBERS:,} files")
    unpacked = sum(info.file_size for info in infos.values())
    if unpacked > MAX_UNPACKED_BYTES:
        raise ReadError(f"it would unpack to more than the limit of {MAX_UNPACKED_BYTES >> 30} GB")
    if unpacked > max(
        _ANY_RATIO_BYTES, MAX_RATIO * (len(archive) if isinstance(archive, bytes) else archive.stat().st_size)
    ):
        raise ReadError(f"it would unpack to more than the limit of {MAX_RATIO} times its size")
    if _DOCUMENT_PARTS & infos.keys():
        return None
    return [Member(archive, name, infos[name].file_size) for name in sorted(infos)]


def _start_of(archive: Path | bytes, info: zipfile.ZipInfo) -> bytes:
    try:
        return Member(archive, info.filename, 1024).read_bytes()
    except ReadError:
        return b""


def _check_directory(archive: Path | bytes) -> None:
    """zipfile builds its whole list before it can be counted, so ask the record at the end first."""
    with io.BytesIO(archive) if isinstance(archive, bytes) else archive.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 70_000))
        tail = file.read()
    if (at := tail.rfind(b"PK\x06\x06")) >= 0 and tail[at + 56 : at + 60] == b"PK\x06\x07":
        count, size = struct.unpack_from("<QQ", tail, at + 32)
    elif (at := tail.rfind(b"PK\x05\x06")) >= 0:
        count, size = struct.unpack_from("<HL", tail, at + 10)
    else:
        raise ReadError("the zip is cut short or damaged: its list of files is missing")
    if count > 2 * MAX_MEMBERS or size > 400 * MAX_MEMBERS:  # Folders are counted here too.
        raise ReadError(f"the zip holds more than the limit of {MAX_MEMBERS:,} files")


def _opened(archive: Path | bytes) -> zipfile.ZipFile:
    # A forked worker must not share its parent's position in the file.
    stat = None if isinstance(archive, bytes) else archive.stat()
    return _open(archive, os.getpid(), stat and (stat.st_mtime_ns, stat.st_size))


@lru_cache(maxsize=2)
def _open(archive: Path | bytes, *version: object) -> zipfile.ZipFile:
    """Kept open, because reading the list again for each member would take quadratic time."""
    return zipfile.ZipFile(io.BytesIO(archive) if isinstance(archive, bytes) else archive)
