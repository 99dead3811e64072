"""Recognises the files that finfit itself wrote, which may be replaced and are not data."""

import io
import zipfile
from contextlib import suppress
from pathlib import Path

_TEXT_STARTS = (b"method,device,", b'{"schema": ', b"device,verdict,")
_TEXT_MARKS = (b"<title>finfit report</title>", b'<meta name="generator" content="finfit')
_HEAD = 1024


def is_own_output(content: Path | bytes) -> bool:
    """Whether these are results, a report, a SPICE file or a study. Predicted curves are data."""
    with suppress(OSError, KeyError, zipfile.BadZipFile):
        with io.BytesIO(content) if isinstance(content, bytes) else content.open("rb") as file:
            head = file.read(_HEAD).removeprefix(b"\xef\xbb\xbf")
            if head.startswith(b"PK\x03\x04"):
                return _is_own_archive(zipfile.ZipFile(file))
        is_spice = head.startswith((b"*", b".option")) and b"finfit" in head.partition(b"\n")[0]
        return is_spice or head.startswith(_TEXT_STARTS) or any(mark in head for mark in _TEXT_MARKS)
    return False


def _is_own_archive(archive: zipfile.ZipFile) -> bool:
    if "study.json" in archive.namelist():
        return True
    with archive.open("xl/workbook.xml") as sheets:
        return b'name="How it was made"' in sheets.read(2**16)
