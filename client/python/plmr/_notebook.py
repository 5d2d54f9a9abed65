"""How results show themselves in a notebook."""
import html
import math
from collections.abc import Iterable, Mapping
from typing import Any

# A longer table shows this many rows from each end.
END_ROWS = 15


def html_table(statement: str, columns: Mapping[str, Any], notes: Iterable[str]) -> str:
    count = len(next(iter(columns.values())))
    places: list[int | None] = list(range(min(count, 2 * END_ROWS)))
    if count > 2 * END_ROWS:
        places[END_ROWS:] = [None, *range(count - END_ROWS, count)]
    rows = [_row("th", columns)] + [
        _row("td", ("…" if place is None else _cell(title, column[place])
                    for title, column in columns.items())) for place in places]
    return (f"<p><strong>{html.escape(statement)}</strong></p>"
            + (f"<table>{''.join(rows)}</table>" if count else "")
            + "".join(f"<p>Note: {html.escape(note)}.</p>" for note in notes))


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _cell(title: str, value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    return f"{value:.1e}" if "error" in title else f"{value:.12g}"
