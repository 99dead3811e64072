"""Run as a script: a workbook on standard input becomes its rows, or why there are none, on standard output."""

import io
import marshal
import sys
import unicodedata
from contextlib import suppress

_MAX_MEMORY = 3 * 2**30


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return str(cell).removesuffix(".0")
    return unicodedata.normalize("NFKC", str(cell)).replace("\u2212", "-").replace("\n", " ")


def _rows(data: bytes, cells_left: int) -> tuple[dict[str, list[list[str]]], list[str]] | str:
    """Each sheet's rows, and the names of the hidden sheets."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetVisibleEnum

    sheets, too_large = {}, f"the workbook spans more than the limit of {cells_left:,} cells"
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            cells_left -= (sheet.total_height + 1) * (sheet.total_width + 1)
            if cells_left < 0:
                return too_large
            sheets[name] = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
    except PasswordError:
        return "the workbook is protected by a password; save it without one"
    except Exception as error:
        damaged = f"the file is not a workbook, or is cut short or damaged: {error}"
        return too_large if "cell limit" in str(error).lower() else damaged
    return sheets, [sheet.name for sheet in workbook.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible]


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limit, and a lower one may be set already.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY, _MAX_MEMORY))
    sys.stdout.buffer.write(marshal.dumps(_rows(sys.stdin.buffer.read(), int(sys.argv[1]))))
