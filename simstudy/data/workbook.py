"""Sheets of xlsx workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from itertools import chain, islice
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np

from simstudy.data import limits
from simstudy.data.cells import JOINT, Column, Grid, Run, as_text, bare, folded
from simstudy.data.header import SAMPLE_ROWS, locate_header, named_grid
from simstudy.errors import InputError, suggestion
from simstudy.runtime.host import collected, warn

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ElementTree.ParseError, KeyError, OSError)
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]* t="e"[^>/]*>.*?<v>([^<]*)</v>', re.DOTALL)
_DIMENSION = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')

Errors = dict[int, dict[int, str]]


def workbook_grid(
    data: bytes,
    name: str,
    sheet: str | int | None,
    header_row: int | None,
    wanted: Collection[str] = (),
) -> Grid:
    try:
        import python_calamine as calamine
    except ImportError:
        raise InputError(
            f"{name} is a workbook, which needs python-calamine. Install the extra 'files'."
        ) from None
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        limits.check_expansion(name, len(data), sum(part.file_size for part in archive.infolist()))
        parts = _sheet_parts(archive, name)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        if sheet is None:
            filled = [s for s in sheets if _has_cells(archive.open(parts[s.name]))]
            visible = [s for s in filled if s.visible == calamine.SheetVisibleEnum.Visible]
            titles = [s.name for s in visible or filled]
            if len(titles) > 1 and wanted:
                titles = _having(wanted, titles, lambda t: workbook_grid(data, name, t, header_row))
            title = _only_sheet(titles, name)
        else:
            title = _named_sheet([s.name for s in sheets], sheet, name)
        place = name if len(sheets) == 1 else f"sheet {title!r} of {name}"
        errors = _survey(archive.open(parts[title]), place)
        cells = book.get_sheet_by_name(title, load_merged_cells=False)
    except (*_DAMAGE, calamine.CalamineError) as error:
        raise InputError(
            f"{name} is a damaged or cut-off workbook ({error}). Save or download it again."
        ) from None
    limits.check_shape(place, cells.height, cells.width)
    if cells.start is None:
        raise InputError(f"{place} is empty.")
    return _grid(_filled_rows(cells.iter_rows(), cells.start[1], errors), place, header_row)


def _sheet_parts(archive: zipfile.ZipFile, name: str) -> dict[str, str]:
    """The member of the archive that holds each sheet."""
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(
            f"{name} is a zip archive, but not an xlsx workbook. "
            "Unpack it, or save the table as xlsx or CSV."
        )
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    return {
        sheet.attrib["name"]: "xl/" + targets[value].removeprefix("/").removeprefix("xl/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def _having(wanted: Collection[str], titles: list[str], read: Callable[[str], Grid]) -> list[str]:
    """The sheets that have most of the `wanted` columns."""
    counts = dict.fromkeys(titles, 0)
    sought = set(map(bare, wanted))
    faults = []
    for title in titles:
        try:
            with collected():
                counts[title] = len(sought.intersection(map(bare, read(title).names)))
        except InputError as error:
            faults.append(str(error))
    if faults and not any(counts.values()):
        raise InputError(f"No sheet has a table with the columns in use: {' '.join(faults[:3])}")
    best = [title for title in titles if counts[title] == max(counts.values())]
    others = [title for title in titles if title not in best and counts[title] > 1]
    if others and len(best) == 1:
        warn(
            f"The sheet {best[0]!r} is read, and not {' or '.join(map(repr, others))}, which has "
            "fewer of the columns. To choose another, give --sheet."
        )
    return best


def _only_sheet(titles: list[str], name: str) -> str:
    if not titles:
        raise InputError(f"{name} is empty.")
    if len(titles) > 1:
        raise InputError(
            f"{name} has several sheets: {', '.join(map(repr, titles))}. Choose one with --sheet."
        )
    return titles[0]


def _named_sheet(titles: list[str], sheet: str | int, name: str) -> str:
    choices = {str(number): title for number, title in enumerate(titles, 1)}
    choices |= {folded(title): title for title in titles}
    if folded(str(sheet)) not in choices:
        raise InputError(
            f"{name} has no sheet {sheet!r}; --sheet takes a name, or a number from 1. "
            + suggestion(str(sheet), titles)
        )
    return str(sheet) if sheet in titles else choices[folded(str(sheet))]


def _blocks(xml: IO[bytes]) -> Iterator[bytes]:
    """A sheet's XML in pieces that end with a row."""
    with xml:
        rest = b""
        while block := xml.read(1 << 20):
            whole, end, rest = (rest + block).rpartition(b"row>")
            rest = rest[-limits.MAX_LINE :]
            yield whole + end


def _has_cells(xml: IO[bytes]) -> bool:
    return any(re.search(rb"</(\w+:)?(v|is)>", block) for block in _blocks(xml))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _survey(xml: IO[bytes], place: str) -> Errors:
    """Refuse a sheet too large to load, and find its error cells, which calamine leaves empty."""
    errors: Errors = {}
    height = width = 0
    measure = True
    for block in _blocks(xml):
        if stated := _DIMENSION.search(block, 0, 4096):
            # The stated size includes cells that are only formatted, so a large one proves nothing.
            measure = _column_number(stated[1]) * int(stated[2]) > limits.MAX_SHEET_CELLS
        if measure and (cells := _FILLED_CELL.findall(block)):
            height = max(height, int(cells[-1][1]))
            width = max(width, *map(_column_number, {letters for letters, _ in cells}))
            unit = "cells between A1 and its last filled row and column"
            limits.check_size(place, height * width, limits.MAX_SHEET_CELLS, unit)
        if b't="e"' in block:
            for letters, row, text in _ERROR_CELL.findall(block):
                column = _column_number(letters) - 1
                errors.setdefault(int(row), {})[column] = text.decode(errors="replace")
    return errors


def _filled_rows(
    rows: Iterator[list[Any]], first_column: int, errors: Errors
) -> Iterator[tuple[int, list[Any]]]:
    """Yield the rows that are not blank, with their numbers and with their error cells put back.

    calamine starts at the top row, but at the first filled column.
    """
    for number, row in enumerate(rows, 1):
        for column, text in errors.get(number, {}).items():
            row[column - first_column] = text
        if any(not isinstance(cell, str) or cell.strip() for cell in row):
            yield number, row


def _grid(rows: Iterator[tuple[int, list[Any]]], place: str, header_row: int | None) -> Grid:
    rows = (row for row in rows if row[0] >= (header_row or 1))
    sample = list(islice(rows, SAMPLE_ROWS))
    labels = [[as_text(cell) for cell in row] for _, row in sample]
    position = locate_header(labels, [number for number, _ in sample], header_row, place)
    columns: list[Column] = [[] for _ in labels[position]]
    numbers: list[int] = []
    rows = chain(sample[position + 1 :], rows)
    while block := list(islice(rows, 2000)):
        numbers += [number for number, _ in block]
        for column, cells in zip(columns, zip(*(r for _, r in block), strict=True), strict=True):
            column.append(_run(cells))
    return named_grid(labels[position], columns, np.array(numbers), place, sample[position][0])


def _run(cells: tuple[Any, ...]) -> Run:
    kinds = set(map(type, cells))
    if kinds == {str}:
        return JOINT.join(cell.replace(JOINT, "\ufffd") for cell in cells)
    return np.array(cells, dtype=np.float64 if kinds == {float} else object)
