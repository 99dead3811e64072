"""Finds the tables in a sheet: runs of rows of numbers, with the headings and titles above them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest

import finfit
from finfit_plugins.readers.cells import is_gap, is_number
from finfit_plugins.readers.headings import UNIT, read_heading
from finfit_plugins.readers.sheets import Sheet
from finfit_plugins.readers.statements import Stated
from finfit_plugins.readers.vocabulary import MEANINGS, plain

MAX_COLUMNS = 20_000
MAX_TEXT_ROWS = 200_000
_HEADING_ROWS = 5
_ROWS_AT_ONCE = 20_000


@dataclass
class Table:
    """`rows` are positions in the sheet, and `names` has "" where a column has no heading.

    An instrument's reader adds what its settings say: `supplied` columns by heading, the `limits` of
    currents by heading, and the `meanings` of headings.
    """

    sheet: Sheet
    names: list[str]
    rows: list[int]
    stated: Stated = field(default_factory=Stated)
    supplied: dict[str, finfit.Array] = field(default_factory=dict)
    limits: dict[str, float] = field(default_factory=dict)
    meanings: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows) or min(map(len, self.supplied.values()), default=0)

    def chunks(self) -> Iterator[Sequence[Sequence[str]]]:
        """The cells column by column, for some thousands of rows at a time."""
        split, lines, width = self.sheet.split, self.sheet.lines, len(self.names)
        at_once = max(1, min(_ROWS_AT_ONCE, 50 * _ROWS_AT_ONCE // max(width, 1)))
        for start in range(0, len(self.rows), at_once):
            rows = self.rows[start : start + at_once]
            cells = [split(lines[row]) for row in rows]
            if self.sheet.separator in (",", " ") and len(set(map(len, cells)) | {width}) > 1:
                self._check_alignment(rows, cells)
            columns = list(zip_longest(*(row[:width] for row in cells), fillvalue=""))
            yield [*columns, *[("",) * len(rows)] * (width - len(columns))]

    def _check_alignment(self, rows: Sequence[int], cells: Sequence[list[str]]) -> None:
        width, spaces = len(self.names), self.sheet.separator == " "
        shortest_from = len(cells)  # In a wide table, the curves on the right may end early.
        while shortest_from and len(cells[shortest_from - 1]) < width:
            shortest_from -= 1
        for position, (row, own) in enumerate(zip(rows, cells, strict=True)):
            if any(map(is_number, own[width:])) or (spaces and len(own) < width and position < shortest_from):
                cause = (
                    "with only spaces between cells, there is no telling which column each belongs to"
                    if spaces
                    else "if its numbers have decimal commas, save the file with semicolons or tabs between cells"
                )
                raise finfit.ReadError(f"{self.sheet.place(row)} has {len(own)} cells for {width} columns; {cause}")


def find_tables(sheet: Sheet, rows: Iterable[int] | None = None, stated: Stated | None = None) -> list[Table]:
    """The tables in these rows, or in all. What is stated above one table holds for the next ones too."""
    tables: list[Table] = []
    stated = stated.copy() if stated else Stated()
    for above, run in _runs(sheet, range(len(sheet.lines)) if rows is None else rows):
        last = tables[-1] if tables else None
        width = max(len(sheet.cells(row)) for row in run[:3])
        if width > MAX_COLUMNS:
            raise finfit.ReadError(f"the table has more than the limit of {MAX_COLUMNS:,} columns")
        names, titles = _headings(sheet, above, run[0], width, last is not None and any(last.names))
        for row in titles[-500:]:
            stated.read_line(sheet.cells(row), sheet.separator, sheet.decimal)
        if not names:
            names = last.names if last and width == len(last.sheet.cells(last.rows[0])) else [""] * width
        if last and names == last.names and stated.facts == last.stated.facts:
            last.rows += run
        else:
            tables.append(Table(sheet, names, run, stated.copy()))
    if tables and sheet.ends_open and len(tables[-1].rows) > 3 and tables[-1].rows[-1] == len(sheet.lines) - 1:
        _drop_cut_row(tables[-1])
    return tables


def _runs(sheet: Sheet, rows: Iterable[int]) -> Iterator[tuple[list[int], list[int]]]:
    """Each run of rows of numbers, after the rows of text that lead up to it."""
    above: list[int] = []
    run: list[int] = []
    split, lines, anchor, texts, width = sheet.split, sheet.lines, 0, 0, 0
    for row in rows:
        cells = split(lines[row])
        if len(run) > 1 and len(cells) > 1:
            try:
                float(cells[anchor].replace(",", "."))
                if not anchor or cells[0][:1] != "#":
                    run.append(row)
                    continue
            except (ValueError, IndexError):
                pass
        if not any(map(str.strip, cells)):
            continue
        comment = cells[0].lstrip()[:1] in ("#", "%", "!") and not (run and len(cells[0]) > 1 and is_gap(cells[0]))
        numbers = [] if comment else [at for at, cell in enumerate(cells[:MAX_COLUMNS]) if is_number(cell)]
        if len(run) == 1 and numbers and numbers[0] < anchor and _labels_columns(sheet.cells(run[0]), above):
            above, run = [*above, *run], []
        in_line = anchor in numbers or (anchor < len(cells) and is_gap(cells[anchor]))
        if run and numbers and in_line and (len(cells) > 1 or row == len(lines) - 1):
            run.append(row)
            continue
        if len(run) > 1 or (run and _stands_alone(sheet.cells(run[0]), width, above)):
            yield above, run
            above, run, width = [], [], len(sheet.cells(run[0]))
        above, run = [*above, *run] if run else above, []
        if len(numbers) > 1 or (numbers == [0] and any(map(str.strip, cells[1:])) and all(map(is_gap, cells[1:]))):
            run, anchor = [row], numbers[0]
        else:
            above.append(row)
        if (texts := texts + 1) > MAX_TEXT_ROWS:
            raise finfit.ReadError(f"the file has more than the limit of {MAX_TEXT_ROWS:,} rows that are not numbers")
    if len(run) > 1 or (run and _stands_alone(sheet.cells(run[0]), width, above)):
        yield above, run


def _labels_columns(cells: list[str], above: list[int]) -> bool:
    """Whether a row such as `Vd\\Vg, 0.6, 0.8` is a heading, though it is mostly numbers."""
    return not is_gap(cells[0]) or (not cells[0] and not above)


def _stands_alone(cells: list[str], width: int, above: list[int]) -> bool:
    """Whether a single row is data, rather than a setting or a total."""
    return all(is_number(cell) or is_gap(cell) for cell in cells) and (len(cells) == width or bool(above and not width))


def _headings(sheet: Sheet, above: list[int], first: int, width: int, may_inherit: bool) -> tuple[list[str], list[int]]:
    """One name per column, from up to a few rows, and the rows that are left as titles."""
    rows = {row: _heading_cells(sheet, row, width) for row in above[-_HEADING_ROWS:]}
    rows = {row: cells for row, cells in rows.items() if any(map(plain, cells))}
    numbers = sum(map(is_number, sheet.cells(first)))
    scores: dict[int, tuple[int, int, int]] = {}
    for row, cells in rows.items():
        filled = [cell for cell in cells if cell]
        if len(filled) > 1 and not re.match(r"[^:=(\[]*[:=]", filled[0]) and not (scores and _is_units(cells)):
            known = sum(read_heading(cell).word in MEANINGS for cell in filled)
            fits = len(cells) == width or (len(filled) >= numbers and not may_inherit and sheet.separator != " ")
            if known > 1 or (fits and not (is_number(filled[-1]) and sheet.cells(row)[0].startswith("#"))):
                scores[row] = (known if known > 1 else 0, -sum(map(is_number, filled)), row)
    if not scores:
        return [], above
    best = max(scores, key=scores.__getitem__)
    names = [*rows[best], *[""] * (width - len(rows[best]))] if sheet.separator not in (",", " ") else list(rows[best])
    if sheet.separator in (",", " "):
        names += [""] * (min(width, len(sheet.split(sheet.lines[best]))) - len(names))
    used = {best}
    for row, cells in rows.items():
        if row > best and _is_units(cells):
            names = [_with_unit(name, unit) for name, unit in zip_longest(names, cells[: len(names)], fillvalue="")]
        elif row != best and (labels := _curve_labels(cells, names)):
            names = [f"{name} {label}".strip() for name, label in zip(names, labels, strict=True)]
        else:
            continue
        used.add(row)
    return _matrix_names(names), [row for row in above if row not in used]


def _heading_cells(sheet: Sheet, row: int, width: int) -> list[str]:
    cells = sheet.cells(row)[: MAX_COLUMNS + 1]
    if sheet.separator == " ":
        cells = cells[1:] if cells[0] in ("#", "%", "!") else cells
        if len(cells) > width:  # Names with spaces in them are set further apart, or are known by their words.
            apart = re.split(r"\s{2,}|\t", sheet.lines[row].strip("#%! \t"))
            paired = re.findall(r"\S+(?: (?:voltage|current|time|bias)\b)?(?: [(\[]\S+)?", " ".join(cells), re.I)
            cells = next((other for other in (apart, paired) if len(other) == width), cells)
    return [cells[0].lstrip("#%! "), *cells[1:]] if cells else []


def _is_units(cells: list[str]) -> bool:
    units = [cell.strip("()[] ") for cell in cells if cell]
    units = units[1:] if plain(units[0]) in ("unit", "units") else units
    bracketed = all(cell[0] in "([" for cell in cells if cell)
    return bracketed or (
        not all(map(is_number, units)) and 3 * sum(bool(UNIT.fullmatch(u)) for u in units) > 2 * len(units) - 1
    )


def _with_unit(name: str, unit: str) -> str:
    unit = unit.strip("()[] ")
    return f"{name} ({unit})" if unit not in ("", "-", "1") and plain(unit) not in ("unit", "units") else name


def _curve_labels(cells: list[str], names: list[str]) -> list[str]:
    """A row such as `Vg = 0.6 V, , Vg = 0.8 V` that tells repeated columns apart, spread over the columns."""
    if len(set(names)) == len(names) and all(names):
        return []
    if cells[0] and not read_heading(cells[0]).stated and all(is_number(cell) for cell in cells[1:] if cell):
        cells = ["", *(cell and f"{cells[0].rstrip(':= ')}={cell}" for cell in cells[1:])]
    if sum(bool(cell and read_heading(cell).stated) for cell in cells) < 2:
        return []
    labels = [*cells, *[""] * len(names)][: len(names)]
    starts = [at for at, label in enumerate(labels) if label]
    if len(starts) < 2:
        return []
    span = min(after - at for at, after in pairwise(starts))
    for at in starts if starts[-1] + span <= len(names) else ():  # Else each label is over its own column alone.
        labels[at : at + span] = [labels[at]] * span
    return labels


def _matrix_names(names: list[str]) -> list[str]:
    """`Vd\\Vg, 0.6, 0.8` as `Vd, Vg=0.6, Vg=0.8`."""
    corner = re.split(r"\s*[\\/|]\s*", names[0])
    if (
        len(corner) == 2
        and all(read_heading(part).word in MEANINGS for part in corner)
        and all(map(is_number, names[1:]))
    ):
        return [corner[0], *(f"{corner[1]}={name}" for name in names[1:])]
    return names


def _drop_cut_row(table: Table) -> None:
    """A last line with no line end is cut short if it is less complete than the lines before it."""
    *before, last = (table.sheet.cells(row) for row in table.rows[-4:])
    shapes = {re.sub(r"\d", "0", cells[-1].lstrip("+-")).replace("+", "-") for cells in before}
    shape = re.sub(r"\d", "0", last[-1].lstrip("+-")).replace("+", "-")
    lost_exponent = all("e" in whole.lower() for whole in shapes) and not re.search(
        r"[eE][-+]?\d|^0$|^0[.,]0$", last[-1]
    )
    lost_digits = (
        len(shapes) == 1 and "e" in (whole := min(shapes)).lower() and whole != shape and whole.startswith(shape)
    )
    if all(len(last) < len(cells) for cells in before) or lost_exponent or lost_digits:
        table.rows.pop()
        table.stated.doubts["end"] = (
            "The file ends in the middle of a row, so it may be cut short; that row was dropped."
        )


def facts_of(sheet: Sheet) -> Stated:
    """What a sheet of keys and values says."""
    stated = Stated()
    for row in range(min(len(sheet.lines), 200)):
        stated.read_line(sheet.cells(row), sheet.separator, sheet.decimal)
    return stated
