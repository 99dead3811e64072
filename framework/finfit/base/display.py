"""Tables for a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice
from typing import Any

_MOST_ROWS = 40


def html_table(
    caption: str, headings: Sequence[str], rows: Iterable[Sequence[object]], notes: Iterable[str] = ()
) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"

    shown = list(islice(rows, _MOST_ROWS + 1))
    body = [line(row, "td") for row in shown[:_MOST_ROWS]] + [line(["…"], "td")] * (len(shown) > _MOST_ROWS)
    items = "".join(f"<li>{escape(note)}</li>" for note in islice(notes, _MOST_ROWS))
    table = f"<table><caption>{escape(caption)}</caption>{line(headings, 'th')}{''.join(body)}</table>"
    return table + (f"<ul>{items}</ul>" if items else "")


def method_table(method: Any) -> str:
    """What a Model or an Extractor takes."""
    rows = [(item.name, item.label, item.unit, item.default) for item in (*method.parameters, *method.settings)]
    return html_table(method.title or method.name, ("Name", "Label", "Unit", "Default"), rows)
