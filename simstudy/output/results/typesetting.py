"""Tables as plain text, Markdown, LaTeX and HTML. In each, users' labels stay text."""

import html
import math
import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterator, Sequence

from simstudy.output.results.pivot import Pivot

_LATEX_COLUMNS = 5
_LATEX_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # At the start of a row, \\ would take them.
    **{sign: f"${sign}$" for sign in "<>|"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"±": r"$\pm$", "−": "$-$", "×": r"$\times$", "≥": r"$\geq$", "≤": r"$\leq$", "≠": r"$\neq$"},
    **{"∞": r"$\infty$", "°": r"$^\circ$", "²": "$^2$", "³": "$^3$", "½": "1/2", "µ": r"$\mu$"},
    **{"–": "--", "—": "---", "’": "'", "‘": "`", "“": "``", "”": "''", '"': "''", "\xa0": "~"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", "Ł": r"\L{}"},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_NUMBER = re.compile(r"(?P<digits>-?[\d.]+)(e(?P<power>[-+]\d+))?")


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
    caption = plain(" ".join([f"{pivot.title}.", *notes]))
    return "\n".join([caption, "", head, f"| {' | '.join(sides)} |", *body])


def as_latex(pivot: Pivot, notes: Sequence[str] = ()) -> str:
    """Set a table in LaTeX, for the package booktabs. A wide table is cut into several."""
    columns = range(pivot.labels, len(pivot.header))
    table_count = math.ceil(len(columns) / _LATEX_COLUMNS)
    size = math.ceil(len(columns) / table_count)
    parts = (pivot.with_columns(columns[k : k + size]) for k in range(0, len(columns), size))
    return "\n\n".join("\n".join(_latex_lines(part, notes)) for part in parts)


def _latex_lines(pivot: Pivot, notes: Sequence[str]) -> Iterator[str]:
    yield from (r"\begin{table}", r"\centering")
    yield rf"\caption{{{latex_text(' '.join([f'{pivot.title}.', *notes]))}}}"
    alignments = "l" * pivot.labels + "r" * (len(pivot.header) - pivot.labels)
    yield rf"\begin{{tabular}}{{{alignments}}}"
    yield from (r"\toprule", " & ".join(map(latex_text, pivot.header)) + r" \\", r"\midrule")
    yield from (" & ".join(map(_latex_cell, row)) + r" \\" for row in pivot.rows)
    yield from (r"\bottomrule", r"\end{tabular}", r"\end{table}")


def _latex_cell(cell: str) -> str:
    numbers = []
    for part in cell.split(" ± "):
        if found := _NUMBER.fullmatch(part):
            power = rf" \times 10^{{{int(found['power'])}}}" if found["power"] else ""
            numbers.append(found["digits"] + power)
        elif part.lstrip("-") == "inf":
            numbers.append(part.replace("inf", r"\infty"))
        else:
            return latex_text(cell)
    return "$" + r" \pm ".join(numbers) + "$"


def latex_text(text: str) -> str:
    """Escape text for pdfLaTeX with no packages. A letter that it lacks is given by its code."""

    def letter(sign: str) -> str:
        if sign in _LATEX_SIGNS or (sign.isascii() and sign.isprintable()):
            return _LATEX_SIGNS.get(sign, sign)
        if sign in _GREEK:
            name = unicodedata.name(sign).split()[-1].lower().replace("lamda", "lambda")
            return f"$\\{name if sign.islower() else name.title()}$"
        base, *marks = list(unicodedata.normalize("NFD", sign))
        if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
            return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
        return f"(U+{ord(sign):04X})"

    return "".join(map(letter, re.sub(r"[\t\n\r ]+", " ", unicodedata.normalize("NFC", text))))


def as_html(pivot: Pivot) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        labels = (f'<th class="text">{html.escape(cell)}</th>' for cell in cells[: pivot.labels])
        values = (f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells[pivot.labels :])
        return f"<tr>{''.join((*labels, *values))}</tr>"

    caption = html.escape(pivot.heading)
    head = f"<table><caption>{caption}</caption><thead>{row(pivot.header, 'th')}</thead>"
    return "\n".join([head, *(row(cells, "td") for cells in pivot.rows), "</table>"])


FORMATS: dict[str, Callable[[Pivot, Sequence[str]], str]] = {
    "text": as_text,
    "markdown": as_markdown,
    "latex": as_latex,
}
