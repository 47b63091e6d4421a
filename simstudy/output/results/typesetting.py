"""Tables as plain text, Markdown, LaTeX and HTML. In each, users' labels stay text."""

import html
import re
import textwrap
import unicodedata
from collections.abc import Callable, Sequence

from simstudy.output.results.latex import as_latex
from simstudy.output.results.pivot import Pivot


def as_text(pivot: Pivot, notes: Sequence[str] = (), width: int = 80) -> str:
    """Set a table as plain text. Columns that do not fit the width go into a further table."""
    rows = [[" ".join(cell.split()) for cell in row] for row in (pivot.header, *pivot.rows)]
    sizes = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    labels = list(range(pivot.labels))
    runs: list[list[int]] = [[]]
    for column in range(pivot.labels, len(sizes)):
        if runs[-1] and sum(sizes[k] + 2 for k in (*labels, *runs[-1], column)) - 2 > width:
            runs.append([])
        runs[-1].append(column)

    def cell(row: list[str], k: int) -> str:
        padding = " " * (sizes[k] - _width(row[k]))
        return row[k] + padding if k < pivot.labels else padding + row[k]

    blocks = []
    for run in runs:
        head, *body = ("  ".join(cell(row, k) for k in labels + run).rstrip() for row in rows)
        rule = "─" * (sum(sizes[k] + 2 for k in labels + run) - 2)
        blocks.append("\n".join([head, rule, *body]))
    title = textwrap.fill(f"{pivot.heading}:", width)
    return "\n".join([title, "\n\n".join(blocks), *(textwrap.fill(note, width) for note in notes)])


def _width(text: str) -> int:
    """Count the columns that the text takes up in a terminal."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(bool(unicodedata.combining(letter)) for letter in text)


def as_markdown(pivot: Pivot, notes: Sequence[str] = ()) -> str:
    def plain(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|$~&#])", r"\\\1", " ".join(text.split()))

    head, *body = (f"| {' | '.join(map(plain, row))} |" for row in (pivot.header, *pivot.rows))
    sides = [":---" if k < pivot.labels else "---:" for k in range(len(pivot.header))]
    lines = [plain(pivot.title), "", head, f"| {' | '.join(sides)} |", *body]
    if note := " ".join(filter(None, (pivot.explanation(), *notes))):
        lines += ["", plain(note)]
    return "\n".join(lines)


def as_html(pivot: Pivot) -> str:
    """Set a table that scrolls sideways if it is too wide, also in a notebook."""

    def row(cells: Sequence[str], tag: str) -> str:
        labels = (f'<th class="text">{html.escape(cell)}</th>' for cell in cells[: pivot.labels])
        values = (f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells[pivot.labels :])
        return f"<tr>{''.join((*labels, *values))}</tr>"

    caption = html.escape(pivot.heading)
    head = f"<table><caption>{caption}</caption><thead>{row(pivot.header, 'th')}</thead>"
    table = "\n".join([head, *(row(cells, "td") for cells in pivot.rows), "</table>"])
    return f'<div class="scroll" style="overflow-x: auto">{table}</div>'


FORMATS: dict[str, Callable[[Pivot, Sequence[str]], str]] = {
    "text": as_text,
    "markdown": as_markdown,
    "latex": as_latex,
}
