"""Text with a separator between its fields.

The careful way to split it is Python's `csv` module, which copes with any row and knows its line.
pandas' reader would pad a short row in silence. Long and plain blocks go to `bulk_csv` instead.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, compress, islice, repeat
from typing import TextIO

import numpy as np

from simstudy.data import bulk_csv, limits
from simstudy.data.cells import JOINT, Column, Grid, looks_numeric, tidy
from simstudy.data.header import (
    SAMPLE_ROWS,
    body,
    commonest,
    extent,
    find_header,
    is_comment,
    is_word,
    locate_header,
    named_grid,
)
from simstudy.errors import InputError
from simstudy.runtime.host import warn

# In order of trust: commas are also decimal marks, and spaces are everywhere.
_SEPARATORS = "\t;|, "
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_BLOCK = 1 << 21
_QUICK_FROM = 1000  # lines
_BLANKS = "".join(filter(str.isspace, map(chr, range(0x3001))))
# Only a document's opening tags, since a column's name may hold markup.
_DOCUMENT = re.compile(
    r'(?i)\s*(<(\?xml|!doctype|!--|html|head|body|meta|table)\b|[\[{]\s*([{"]|$))'
)
_PADDED_QUOTE = re.compile(r'("(?:[^"]|"")*+")(?: +(?=[,;|\t]|$))?')


@dataclass(frozen=True)
class _Layout:
    separator: str
    names: list[str]
    fields: int  # in most rows; more than the names if rows end in a separator
    header_row: int
    last_header_line: int
    row_names: bool


def text_grid(stream: TextIO, name: str, separator: str | None, header_row: int | None) -> Grid:
    layout = _layout(stream, name, separator, header_row)
    stream.seek(0)
    line = sum(1 for _ in islice(stream, layout.last_header_line)) + 1
    columns: list[Column] = [[] for _ in layout.names]
    rows = [np.empty(0, np.intp)]
    while lines := stream.readlines(_BLOCK):
        numbers: Sequence[int]
        if (runs := _split_quickly(lines, layout)) is not None:
            numbers = range(line, line + len(lines))
            line = line + len(lines)
        else:
            runs, numbers, line = _split_carefully(lines, stream, line, layout, name)
        if numbers:
            rows.append(np.fromiter(numbers, np.intp, len(numbers)))
            for column, run in zip(columns, runs, strict=True):
                column.append(run)
        limits.check_shape(name, sum(map(len, rows)), len(columns))
    grid = named_grid(layout.names, columns, np.concatenate(rows), name, layout.header_row)
    return replace(grid, separator=layout.separator)


def _split_quickly(lines: list[str], layout: _Layout) -> list[str] | None:
    """Split a long block into joined columns, or return None if it needs the careful way.

    It does if it has comments, blank or uneven rows, or quotes that do more than wrap every cell
    of a column.
    """
    separator = layout.separator
    if len(lines) < _QUICK_FROM or separator == " ":
        return None
    text = "".join(lines)
    if "#" in text and any(
        is_comment([line.partition(separator)[0].lstrip('" ')]) for line in lines
    ):
        return None
    if not all(map(str.strip, lines, repeat(separator + '"' + _BLANKS))):
        return None
    runs = bulk_csv.text_columns(text, separator, layout.fields)
    if runs is None or runs[0].count(JOINT) + 1 != len(lines):
        return None
    for place, run in enumerate(runs):
        if '"' in run:
            inner = run[1:-1].replace(f'"{JOINT}"', JOINT)
            # Each cell must have lost exactly its two outer quotes.
            is_wrapped = run[0] == run[-1] == '"' and len(run) - len(inner) == 2 * len(lines)
            if not is_wrapped or '"' in inner:
                return None
            runs[place] = inner
    named = len(layout.names)
    if any(run.strip(JOINT) for run in runs[named:]):
        return None
    return runs[:named]


def _split_carefully(
    lines: list[str], rest: TextIO, first: int, layout: _Layout, name: str
) -> tuple[list[str], list[int], int]:
    """Return a block's joined columns without blank rows, each row's line, and the next line."""
    # The csv module's limit is there to stop an unclosed quote, so a field may fill its own line.
    limit = csv.field_size_limit()
    csv.field_size_limit(max(limit, *map(len, lines)))
    try:
        cells, numbers, line = _checked_columns(lines, rest, first, layout, name)
    finally:
        csv.field_size_limit(limit)
    if not all(map(str.strip, cells[0])):
        filled = [bool("".join(row).strip()) for row in zip(*cells, strict=True)]
        cells = [list(compress(run, filled)) for run in cells]
        numbers = list(compress(numbers, filled))
    return [JOINT.join(run) for run in cells], numbers, line


def _records(lines: Iterable[str], separator: str) -> Iterator[tuple[list[str], int]]:
    """Yield the fields of each row, with the number of lines read so far."""
    if separator == " ":  # R writes a quote inside quotes as \"
        lines = (line.replace("\t", " ").replace('\\"', '""').strip() + "\n" for line in lines)
    else:
        lines = (_PADDED_QUOTE.sub(r"\1", line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    return ((row, reader.line_num) for row in reader)


def _sample(lines: list[str], first: int, separator: str) -> list[tuple[list[str], int, int]]:
    """The non-blank rows, with their first and last lines. Lines that do not parse are passed."""
    rows = []
    done = 0
    while done < len(lines):
        start = done
        with suppress(csv.Error):
            for row, read in _records(lines[start:], separator):
                if extent(cells := [tidy(cell) for cell in row]):
                    rows.append((cells, first + done, first + start + read - 1))
                done = start + read
        done += 1
    return rows


def _first_lines(stream: Iterable[str]) -> list[str]:
    """Read enough lines to show the layout, however many comments come first."""
    lines = []
    rows = size = 0
    for line in stream:
        lines.append(line)
        rows += not (line.isspace() or is_comment([line]))
        size += len(line)
        if rows >= SAMPLE_ROWS or (rows > 20 and size > 200_000) or size > limits.MAX_LINE:
            break
    return lines


def _layout(stream: TextIO, name: str, separator: str | None, header_row: int | None) -> _Layout:
    first = header_row or 1
    lines = _first_lines(islice(stream, first - 1, first + 50 * SAMPLE_ROWS))
    if lines and _DOCUMENT.match(lines[0][:1000]):
        raise InputError(f"{name} holds HTML, XML or JSON, not a table. Save it as CSV or xlsx.")
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):  # Excel's hint
        separator = separator or declared[1]
        lines[0] = "\n"
    if separator is None:
        separator = _detect(lines)
    separator = _SPELLED.get(separator.lower(), separator)
    if len(separator) != 1 or separator in '"\r\n':
        raise InputError(f"--separator is one character, 'tab' or 'space', not {separator!r}.")
    sample = _sample(lines, first, separator)
    rows = [row for row, _, _ in sample]
    position = locate_header(rows, [line for _, line, _ in sample], header_row, name)
    header, header_line, last_line = sample[position]
    names = header[: extent(header)]
    data = [row for row in rows[position + 1 :] if not is_comment(row)]
    if names[0] == "#" and separator == " ":  # as NumPy's savetxt writes it
        names = names[1:] or names
    elif re.match(r"#\s*\w", names[0]):
        names[0] = names[0][1:].strip()
    limits.check_shape(name, 0, len(names))
    quoted = lines[header_line - first].startswith('"')
    row_names = _has_row_names(names, data, likely=quoted or separator == " ")
    names = ["", *names] if row_names else names
    fields = max(len(names), commonest(map(len, data)))
    return _Layout(separator, names, fields, header_line, last_line, row_names)


def _has_row_names(names: list[str], data: list[list[str]], *, likely: bool) -> bool:
    """Whether the rows start with a row name, for which R writes nothing in the header.

    A column whose name was forgotten must not pass for row names.
    """
    wider = [row for row in data if len(row) == len(names) + 1]
    if 2 * len(wider) <= len(data) or not any(row[-1] for row in wider):
        return False
    labels = [row[0] for row in wider]
    if labels == [str(n + 1) for n in range(len(labels))]:
        return True
    # R calls a resampled row 17.1, but never before there is a row 17.
    measured = any(
        looks_numeric(label) and not (label[0].isdigit() and label.partition(".")[0] in labels)
        for label in labels
    )
    return likely and not measured and len(set(labels)) == len(labels)


def _detect(lines: list[str]) -> str:
    """The separator that splits the names and the data alike."""
    ranks = {}
    for separator in _SEPARATORS:
        if not any(separator in line for line in lines):
            continue
        rows = [row for row, _, _ in _sample(lines, 1, separator)]
        if not rows:
            continue
        rows = rows[find_header(rows) :]
        header = rows[0]
        data = body(rows)
        fields, names = commonest(map(len, data)), extent(header)
        if fields > 1 and (names > 1 or separator == " "):
            fits = commonest(map(extent, data)) - 1 <= names <= fields + (header[0] == "#")
            splits = 2 * sum(len(row) > 1 or is_comment(row) for row in rows) > len(rows)
            numeric = any(looks_numeric(cell) for row in data for cell in row)
            ranks[separator] = (splits, numeric, fits)
            if all(ranks[separator]):
                break
    return max(ranks, key=ranks.__getitem__, default=";")


def _checked_columns(
    lines: list[str], rest: TextIO, first: int, layout: _Layout, name: str
) -> tuple[list[list[str]], list[int], int]:
    """A block's columns, the line of each row, and the next line. A quote may run into `rest`."""
    width = len(layout.names)
    cells: list[str] = []
    numbers = []
    commented = []
    line = first
    try:
        for row, read in _records(chain(lines, rest), layout.separator):
            comment = bool(row) and row[0].startswith("#") and is_comment(row)
            if len(row) == width == layout.fields or _fits(row, layout):
                if not comment or not all(is_word(cell.strip()) for cell in row if cell):
                    cells += row[:width]
                    numbers.append(line)
                    if comment:
                        commented.append(line)
            elif extent(row) and not comment:
                raise _uneven(row, line, layout, name)
            line = first + read
            if read >= len(lines):
                break
    except csv.Error as error:
        raise InputError(
            f"Row {line} of {name} has a quote that is not closed properly, or a huge field "
            f"({error}). Mend the row, or fetch the file again if it was cut off."
        ) from None
    if 0 < len(commented) < len(numbers):
        warn(
            f"Row {commented[0]} of {name} starts like a comment, but has the fields of a case "
            "and is used as one. Delete such rows to leave them out."
        )
    return [cells[j::width] for j in range(width)], numbers, line


def _fits(row: list[str], layout: _Layout) -> bool:
    """Whether a row has a field for each name, and nothing in any further fields."""
    width = len(layout.names)
    # Where rows end in a separator, "1,3," has lost a field: it is not 1, 3 and a missing value.
    lost_a_field = len(row) == width < layout.fields and not row[-1].strip()
    return len(row) >= width >= extent(row) and not lost_a_field


def _uneven(row: list[str], line: int, layout: _Layout, name: str) -> InputError:
    width = len(layout.names)
    found = extent(row)
    if row[0].startswith("```"):
        return InputError(f"Row {line} of {name} is the ``` of a Markdown block. Remove such rows.")
    mend = (
        "Quote a field that holds the separator, or add the name that is missing"
        if found > width
        else "Fetch the file again if it was cut off, or else complete or remove the row"
    )
    fields = "1 field" if found == 1 else f"{found} fields"
    expected = f"{width} with the row name" if layout.row_names else str(width)
    return InputError(
        f"Row {line} of {name} has {fields}, but the names in row "
        f"{layout.header_row} call for {expected}. {mend}. "
        f"If {layout.separator!r} or row {layout.header_row} is the wrong choice, "
        "give --separator or --header-row."
    )
