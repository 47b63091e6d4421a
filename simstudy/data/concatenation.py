"""Several files as one table."""

import hashlib
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy.data import limits, numeric
from simstudy.data.bulk_csv import Plain, as_plain, plain_grid
from simstudy.data.cells import (
    ROW_NAMES,
    Column,
    Grid,
    Run,
    categorical,
    cell_text,
    coded,
    folded,
    looks_numeric,
    shown,
)
from simstudy.data.reading import grid_of, load, unpacked
from simstudy.errors import InputError
from simstudy.runtime.host import collected

LARGE_BYTES = 5_000_000
_BATCH_BYTES = 16_000_000
_START_BYTES = 100_000
_DECIMAL_COMMA = re.compile(r"(?<![^\0])( *[-+]?\d*),(?=\d+(?:[eE][-+]?\d+)? *(?:\0|$))")


@dataclass(frozen=True)
class Contents:
    """What was read from a set of files, and what could not be."""

    grids: list[Grid] = field(default_factory=list)
    """The grids, in the order of the files. One grid may hold several files."""
    checksums: dict[str, str] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    """Why each of the other files cannot be read."""


def read_grids(
    files: Mapping[str, Path], of_numbers: Collection[str], decimal: str | None, **options: Any
) -> Contents:
    """Read the files, in quick batches where they have the columns of one read with care.

    `of_numbers` names columns that are known to hold numbers and no labels.
    """
    is_plain_allowed = not (decimal or any(options[key] for key in options.keys() - {"columns"}))
    found = Contents()
    batch = list[Plain]()
    known: dict[frozenset[str], set[str]] = {}

    def fail(name: str, error: InputError) -> None:
        found.failures[name] = str(error)
        found.checksums.pop(name, None)

    def read_with_care(data: bytes, name: str) -> None:
        try:
            grid = replace(grid_of(data, name, **options), place=name)
            grid = _with_mark(grid, decimal) if decimal else _with_decimal_points(grid)
            _refuse_twin_columns(grid)
        except InputError as error:
            fail(name, error)
        else:
            found.grids.append(grid)
            learn(grid)

    def read_batch(some: list[Plain]) -> None:
        if some and (grid := plain_grid(some, known[frozenset(some[0].names)])):
            found.grids.append(grid)
        elif len(some) > 1:
            for one in some:
                read_batch([one])
        elif some:
            read_with_care(load(files[some[0].name]), some[0].name)

    def learn(grid: Grid) -> None:
        if grid.header_row == 1 and frozenset(grid.names) not in known:
            known[frozenset(grid.names)] = {*of_numbers, *_measured(grid)}

    for name, path in files.items():
        try:
            data = load(path)
            found.checksums[name] = hashlib.sha256(data).hexdigest()
            data = unpacked(data, name)
        except InputError as error:
            fail(name, error)
            continue
        if is_plain_allowed and not known and len(data) > LARGE_BYTES:
            with suppress(InputError), collected():  # The start of a text shows its layout.
                start = grid_of(data[: data.rfind(b"\n", 0, _START_BYTES) + 1], name)
                _refuse_twin_columns(start)
                learn(start)
        plain = as_plain(data, name, known) if is_plain_allowed else None
        is_full = sum(len(each.body) for each in batch) > _BATCH_BYTES
        if batch and (is_full or not plain or plain.names != batch[0].names):
            read_batch(batch)
            batch = []
        if plain:
            batch.append(plain)
        else:
            read_with_care(data, name)
    read_batch(batch)
    return found


def _with_decimal_points(grid: Grid) -> Grid:
    """Convert the decimal commas of one file, since the other files may have points."""
    marks = numeric.Marks(grid)
    missing = numeric.Missing.declared(())

    def rewritten(run: Run) -> Run:
        values, faults = numeric.NumberReader(",", False, missing).column([run])
        if not faults.any():
            return values
        return _DECIMAL_COMMA.sub(r"\1.", run) if isinstance(run, str) and "." not in run else run

    columns = list(grid.columns)
    for place, (name, column) in enumerate(zip(grid.names, grid.columns, strict=True)):
        if marks.of(column) != ",":
            continue
        _, faults = numeric.NumberReader(",", False, missing).column(column)
        if set(faults[faults != 0]) == {numeric.AMBIGUOUS}:
            row = int(faults.argmax())
            raise InputError(
                f"Column {shown(name)}, row {grid.rows[row]} of {grid.place}: "
                f"{shown(cell_text(column, row))} {numeric.FAULTS[numeric.AMBIGUOUS]}"
            )
        if numeric.has_marks(column, ","):
            columns[place] = list(map(rewritten, column))
    return replace(grid, columns=columns)


def _with_mark(grid: Grid, declared: str) -> Grid:
    """Convert the numbers of a file that plainly has another decimal mark than the declared."""
    shown_marks = numeric.Marks(grid).shown
    if len(shown_marks) != 1 or declared in shown_marks:
        return grid
    [mark] = shown_marks
    reader = numeric.NumberReader(mark, True, numeric.Missing.declared(()))

    def rewritten(column: Column) -> Column:
        values, faults = reader.column(column)
        return column if faults.any() else [values]

    columns = [
        rewritten(column) if numeric.has_marks(column, mark) else column for column in grid.columns
    ]
    return replace(grid, columns=columns)


def _refuse_twin_columns(grid: Grid) -> None:
    [(name, count)] = Counter(map(folded, grid.names)).most_common(1)
    if count > 1:
        raise InputError(f"{grid.place} has two columns '{name}'. Rename one.")


def _measured(grid: Grid) -> Iterator[str]:
    """The columns whose cells are mostly distinct decimal numbers, and so no labels."""
    for name, column in zip(grid.names, grid.columns, strict=True):
        codes, labels = coded(column[:1])
        decimals = sum(label.count(".") == 1 and looks_numeric(label) for label in labels)
        if 2 * decimals > len(codes) > 100:
            yield name


def stacked(grids: Sequence[Grid]) -> tuple[Grid, dict[str, list[str]]]:
    """Stack the grids, matching their columns by name.

    The second result gives, for each column that some files lack, the names of those files.
    """
    names = {folded(name): name for grid in reversed(grids) for name in grid.names}
    order = dict.fromkeys(folded(name) for grid in grids for name in grid.names)
    columns: dict[str, Column] = {key: [] for key in order if key != ROW_NAMES}
    lacking: dict[str, list[str]] = {}
    limits.check_shape("The set of files", sum(len(grid.rows) for grid in grids), len(columns))
    files: list[str] = []
    file_of = []
    for grid in grids:
        by_name = dict(zip(map(folded, grid.names), grid.columns, strict=True))
        _refuse_twin_columns(grid)
        grid_files = [grid.place] if grid.files is None else grid.files.categories.tolist()
        for key, column in columns.items():
            if key not in by_name:
                lacking.setdefault(names[key], []).extend(grid_files)
            column += by_name.get(key) or [categorical(np.full(len(grid.rows), -1), [])]
        codes = np.zeros(len(grid.rows), np.int32) if grid.files is None else grid.files.codes
        file_of.append(codes.astype(np.int32) + len(files))
        files += grid_files
    rows = np.concatenate([np.asarray(grid.rows) for grid in grids])
    place = files[0] if len(files) == 1 else f"the set of {len(files):,} files"
    which: pd.Categorical = categorical(np.concatenate(file_of), files)
    return Grid(
        [names[key] for key in columns], [*columns.values()], rows, place, None, which
    ), lacking
