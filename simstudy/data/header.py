"""Finding the row of names, below whatever titles and comments come first."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from simstudy.data.cells import MISSING, ROW_NAMES, Column, Grid, cell_text, looks_numeric, shown
from simstudy.errors import InputError
from simstudy.numerics.arrays import Index
from simstudy.runtime.host import warn

SAMPLE_ROWS = 400
_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt"}
_SPREADSHEET_ERROR = re.compile(r"#(N/?A|NV|[A-Z/0]+[!?])", re.IGNORECASE)

Row = Sequence[str]


def extent(row: Row) -> int:
    """The number of cells up to the last that is filled."""
    return next((n for n in range(len(row), 0, -1) if row[n - 1].strip()), 0)


def commonest(counts: Iterable[int]) -> int:
    tally = Counter(counts)
    return max(tally, key=lambda count: (tally[count], count), default=0)


def is_comment(row: Row) -> bool:
    return row[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(row[0].strip())


def body(rows: Sequence[Row]) -> Sequence[Row]:
    """The rows of a sample that are likeliest to be data."""
    plain = [row for row in rows if not is_comment(row)] or rows
    plain = [row for row in plain if any(map(looks_numeric, row))] or plain
    return plain[len(plain) // 2 :][-20:]


def is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not looks_numeric(cell)


def find_header(rows: Sequence[Row]) -> int:
    """The position of the names among the first non-blank rows, whose cells are stripped.

    It is the row above the data that is fullest and has most words over columns of numbers.
    """
    data = body(rows)
    width, fields = commonest(map(extent, data)), commonest(map(len, data))
    numeric = {
        j
        for j in range(width)
        if sum(looks_numeric(row[j]) - is_word(row[j]) for row in data if j < len(row)) > 0
    }
    ranks: list[tuple[bool, bool, int, int, int]] = []
    data_rows = 0
    for position, row in enumerate(rows):
        words = sum(is_word(row[j]) for j in numeric if j < len(row))
        filled = min(len(set(row) - {""}), fields)
        wide = 2 * sum(map(bool, row)) > width
        is_data = wide and not words and any(map(looks_numeric, row))
        if is_data and extent(row) >= width:
            data_rows += 1
        else:
            data_rows = 0
        if data_rows == 2:
            break
        named = 2 * filled >= width and not is_data
        # Of two rows that are as full, prose is the title and the first is above its units.
        prose = any(" " in cell for cell in row)
        fit = filled + words - max(0, extent(row) - fields)
        ranks.append((named and not is_comment(row), named or wide, fit, -prose, -position))
    return -max(ranks)[-1]


def locate_header(
    rows: Sequence[Row], numbers: Sequence[int], header_row: int | None, place: str
) -> int:
    """The position of the names: at `header_row`, which counts as `numbers` do, or detected."""
    if header_row is not None:
        if header_row not in numbers:
            raise InputError(f"--header-row is {header_row}, but {place} has nothing in that row.")
        return numbers.index(header_row)
    if not rows:
        raise InputError(f"{place} is empty.")
    position = find_header(rows)
    names = [cell for cell in rows[position] if cell]
    counted = names in ([str(n + first) for n in range(len(names))] for first in (0, 1))
    if not any(map(is_word, names)) and not (counted and len(names) > 3):
        raise InputError(
            f"{place} has no column names: row {numbers[position]} holds numbers. Add a row of "
            f"names, or give --header-row {numbers[position]} if these are the names."
        )
    return position


def named_grid(
    names: Sequence[str], columns: list[Column], rows: Index, place: str, header_row: int
) -> Grid:
    """Make a grid of the named columns. A filled first column with no name holds row names."""
    if not len(rows):
        raise InputError(f"{place} has names in row {header_row}, but no rows of data below them.")
    kept: list[tuple[str, Column]] = []
    for number, (name, column) in enumerate(zip(names, columns, strict=True), 1):
        if name:
            kept.append((name, column))
        elif any(run.strip("\0 ") if isinstance(run, str) else True for run in column):
            if not kept:
                kept.append((ROW_NAMES, column))
            else:
                warn(f"Column {number} of {place} has no name in row {header_row}; it is ignored.")
    if (last := cell_text(kept[0][1], len(rows) - 1)).lower().rstrip(":") in _SUMMARIES:
        warn(
            f"Row {rows[-1]} of {place} starts with {shown(last)} and is used as a case. "
            "Remove it if it sums up the others."
        )
    return Grid([name for name, _ in kept], [column for _, column in kept], rows, place, header_row)
