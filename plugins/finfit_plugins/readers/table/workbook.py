"""The cells of a workbook.

calamine ends its whole process when a damaged or hostile workbook asks for more memory than there is,
so it runs in a process of its own.
"""

import marshal
import subprocess
import sys
from pathlib import Path
from weakref import WeakKeyDictionary

import finfit

MAX_CELLS = 20_000_000
_MAX_SECONDS = 120
_OLD_FORMAT = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_PARTS = (b"xl/workbook.", b"application/vnd.oasis.opendocument.spreadsheet")

_Rows = dict[str, list[list[str]]]
# Several readers look into one workbook before one of them reads it.
_OPENED: WeakKeyDictionary[finfit.Source, tuple[_Rows, list[str]] | str] = WeakKeyDictionary()


def is_workbook(source: finfit.Source) -> bool:
    data = source.data
    return data.startswith(_OLD_FORMAT) or (data.startswith(b"PK\x03\x04") and any(part in data for part in _PARTS))


def workbook_rows(source: finfit.Source) -> _Rows:
    """Each sheet's rows as text, by the sheet's name."""
    return _opened(source)[0]


def hidden_sheets(source: finfit.Source) -> list[str]:
    return _opened(source)[1] if is_workbook(source) else []


def _opened(source: finfit.Source) -> tuple[_Rows, list[str]]:
    if source not in _OPENED:
        _OPENED[source] = _open(source.data)
    if isinstance(opened := _OPENED[source], str):
        raise finfit.ReadError(opened)
    return opened


def _open(data: bytes) -> tuple[_Rows, list[str]] | str:
    command = [sys.executable, "-P", str(Path(__file__).with_name("workbook_process.py")), str(MAX_CELLS)]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_MAX_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        return f"the workbook took more than the limit of {_MAX_SECONDS} s to open; save its data as CSV"
    if done.returncode:
        return f"the workbook is damaged, or spans more than the limit of {MAX_CELLS:,} cells"
    return marshal.loads(done.stdout)
