"""Tables in LaTeX, cut into parts that fit a page. They need only the package booktabs."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

from simstudy.output.results.pivot import Pivot

# A page of the class article, at 10 to 12 points. Widths are counted in digits.
_PAGE_WIDTH = 66
_PAGE_ROWS = 28
_FRAME_ROWS = 8
"""The lines that a table's caption, header and note take."""
_GAP = 2.4
_WIDEST_LABEL = 26
_NARROWEST_HEADING = 12
_SIGNS = {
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


def as_latex(pivot: Pivot, notes: Sequence[str] = ()) -> str:
    """A table that is too wide or too long is continued in others, under the same number."""
    widths = _widths(pivot)
    note = " ".join(filter(None, (pivot.explanation(), *notes)))
    parts = []
    for columns in _columns_that_fit(pivot, widths):
        narrow = pivot.with_columns(columns)
        of_narrow = [*widths[: pivot.labels], *(widths[k] for k in columns)]
        parts += [(part, of_narrow) for part in _pages(narrow)]
    heights = [sum(_heights(part)) + _FRAME_ROWS for part, _ in parts]
    is_long = sum(heights) > _PAGE_ROWS + _FRAME_ROWS and len(parts) > 1
    tables, filled = [], 0
    for number, (part, part_widths) in enumerate(parts):
        lines = list(_lines(part, part_widths, note, is_continued=number > 0))
        filled += heights[number]
        is_last = number + 1 == len(parts)
        if is_long and (is_last or filled + heights[number + 1] > _PAGE_ROWS + _FRAME_ROWS):
            lines.append(r"\clearpage")  # LaTeX can hold only so many tables that wait for a page.
            filled = 0
        tables.append("\n".join(lines))
    return "\n\n".join(tables)


def _label_lines(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDEST_LABEL) or [""]


def _widths(pivot: Pivot) -> list[int]:
    """A heading is broken into lines, so it widens its column only up to its longest word."""
    widths = []
    for k, heading in enumerate(pivot.header):
        cells = [row[k] for row in pivot.rows]
        if k < pivot.labels:
            cells = [line for cell in cells for line in _label_lines(cell)]
        longest_word = min(max(map(len, heading.split()), default=0), _WIDEST_LABEL)
        of_heading = max(longest_word, min(len(heading), _NARROWEST_HEADING))
        widths.append(max([of_heading, *map(_length, cells)]))
    return widths


def _length(cell: str) -> int:
    """A power of ten takes more room in print than its e does."""
    return len(cell) + 2 * len(re.findall(r"\de[-+]\d", cell))


def _columns_that_fit(pivot: Pivot, widths: Sequence[int]) -> list[range]:
    """The fewest equal runs of the columns of values that each fit beside the labels."""
    room = _PAGE_WIDTH - sum(width + _GAP for width in widths[: pivot.labels])
    columns = range(pivot.labels, len(widths))
    for count in range(1, len(columns) + 1):
        size = math.ceil(len(columns) / count)
        runs = [columns[k : k + size] for k in range(0, len(columns), size)]
        if all(sum(widths[k] + _GAP for k in run) <= room for run in runs):
            break
    return runs


def _heights(pivot: Pivot) -> list[int]:
    """The number of lines in each row."""
    return [
        max((len(_label_lines(cell)) for cell in row[: pivot.labels]), default=1)
        for row in pivot.rows
    ]


def _pages(pivot: Pivot) -> Iterator[Pivot]:
    """The fewest parts that each fit a page, with about as many lines in each."""
    heights = _heights(pivot)
    room = math.ceil(sum(heights) / math.ceil(sum(heights) / _PAGE_ROWS))
    start = 0
    for end in range(1, len(heights) + 1):
        lines = sum(heights[start:end])
        if end == len(heights) or lines >= room or lines + heights[end] > _PAGE_ROWS:
            yield pivot.with_rows(start, end)
            start = end


def _lines(pivot: Pivot, widths: Sequence[int], note: str, *, is_continued: bool) -> Iterator[str]:
    yield from (r"\begin{table}", r"\centering")
    if is_continued:
        yield r"\addtocounter{table}{-1}"
        yield rf"\caption[]{{{latex_text(pivot.title)} (continued)}}"
    else:
        yield rf"\caption{{{latex_text(pivot.title)}}}"
    sides = "l" * pivot.labels + "r" * (len(pivot.header) - pivot.labels)
    headings = (
        _stacked(textwrap.wrap(heading, width or 1), side, "b")
        for heading, width, side in zip(pivot.header, widths, sides, strict=True)
    )
    yield from (rf"\begin{{tabular}}{{{sides}}}", r"\toprule", " & ".join(headings) + r" \\")
    yield r"\midrule"
    for row in pivot.rows:
        labels = (_stacked(_label_lines(cell), "l", "t") for cell in row[: pivot.labels])
        yield " & ".join([*labels, *map(_cell, row[pivot.labels :])]) + r" \\"
    yield from (r"\bottomrule", r"\end{tabular}")
    if note:
        yield rf"\par\smallskip{{\footnotesize {latex_text(note)}\par}}"
    yield r"\end{table}"


def _stacked(lines: Sequence[str], side: str, anchor: str) -> str:
    if len(lines) < 2:
        return _cell("".join(lines))
    stack = r" \\ ".join(map(latex_text, lines))
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{stack}\end{{tabular}}"


def _cell(cell: str) -> str:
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
        if sign in _SIGNS or (sign.isascii() and sign.isprintable()):
            return _SIGNS.get(sign, sign)
        if sign in _GREEK:
            name = unicodedata.name(sign).split()[-1].lower().replace("lamda", "lambda")
            return f"$\\{name if sign.islower() else name.title()}$"
        base, *marks = list(unicodedata.normalize("NFD", sign))
        if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
            return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
        return f"(U+{ord(sign):04X})"

    return "".join(map(letter, re.sub(r"[\t\n\r ]+", " ", unicodedata.normalize("NFC", text))))
