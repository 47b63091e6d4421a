"""A table of cases whose columns are judged when they are asked for."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from simstudy.data import numeric, times
from simstudy.data.cells import (
    JOINT,
    ROW_NAMES,
    Column,
    Grid,
    Texts,
    as_text,
    categorical,
    cell_text,
    coded,
    folded,
    shown,
    tidy,
)
from simstudy.data.frames import content_checksum, frame_grid
from simstudy.errors import InputError, suggestion
from simstudy.numerics.arrays import Array, Index, Mask
from simstudy.runtime.host import warn

MissingCodes = Iterable[str | float] | str | float
DecimalMark = Literal[".", ","]

_SPELL_EXACTLY = "Spell the one you mean exactly, in --observed, --forecast or wherever it is named"


class Table:
    """Named columns that know where each case came from.

    Make one with `read_table` or `from_frame`.

    Parameters
    ----------
    grid
        The names, cells and row numbers, as a reader yields them.
    checksum
        A digest that identifies the content.
    missing
        Words or numbers that mark a missing value, besides NA, NaN, #N/A and the empty cell.
    decimal
        The decimal mark, "." or ","; by default it is detected.

    Examples
    --------
    >>> frame = pd.DataFrame({"Obs": ["1.5", "NA", "-999"], "station": ["007", "NA", "12"]})
    >>> table = Table.from_frame(frame, missing=[-999])
    >>> table.numbers("obs")
    array([1.5, nan, nan])
    >>> table.text("station").tolist()
    ['007', 'NA', '12']
    >>> table.take([2]).where(0)
    'row 2 of the DataFrame'
    """

    def __init__(
        self,
        grid: Grid,
        checksum: str,
        *,
        missing: MissingCodes = (),
        decimal: DecimalMark | None = None,
    ) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"--decimal is '.' or ',', not {decimal!r}.")
        self.checksum = checksum
        self._grid = grid
        self._missing = numeric.Missing.declared(missing)
        self._decimal = decimal
        self.cases: Index = np.arange(len(grid.rows))
        """The positions of the cases among all the rows of the file."""
        self._is_whole = True
        self._positions: dict[str, list[int]] = {}
        for position, name in enumerate(grid.names):
            self._positions.setdefault(folded(name), []).append(position)
        # `take` shares these, so that splitting a table does not read it again.
        self._numbers: dict[int, tuple[Array, NDArray[np.int8]]] = {}
        self._examined: set[int] = set()
        self._labels: dict[int, tuple[Index, Texts]] = {}
        self._marks = numeric.Marks(grid)

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, *, missing: MissingCodes = (), decimal: DecimalMark | None = None
    ) -> "Table":
        """Copy a DataFrame. Rows go by their index labels; a named index is also a column."""
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"Expected a pandas DataFrame, not a {type(frame).__name__}.")
        grid = frame_grid(frame, "the DataFrame", frame.index)
        checksum = content_checksum(grid.names, grid.columns)
        return cls(grid, checksum, missing=missing, decimal=decimal)

    @property
    def names(self) -> list[str]:
        """The column names, in the file's order."""
        return list(self._grid.names)

    @property
    def source(self) -> str:
        """What messages call the table: the file's name, with the sheet if it has several."""
        return self._grid.place

    def __len__(self) -> int:
        return len(self.cases)

    def __contains__(self, name: str) -> bool:
        return folded(name) in self._positions

    def __repr__(self) -> str:
        return f"<Table of {self.source}: {len(self)} rows, {len(self._grid.names)} columns>"

    def resolve(self, name: str) -> str:
        """The file's spelling of a name: the exact match, else the one in another case."""
        return self._grid.names[self._position(name)]

    def matching(self, pattern: str) -> list[str]:
        """The names that fit a shell pattern in any case, in the file's order; at least one."""
        wanted = folded(pattern)
        names = [n for n in self._grid.names if n != ROW_NAMES and fnmatchcase(folded(n), wanted)]
        if not names and pattern in self:  # "wind [m/s]" is a name, though it reads as a pattern
            return [self.resolve(pattern)]
        if not names:
            raise InputError(
                f"No column of {self.source} matches {shown(pattern)}. {self._offer(pattern)}"
            )
        for name in names:
            if len(twins := self._positions[folded(name)]) > 1:
                raise self._ambiguous(pattern, twins)
        return names

    def where(self, case: int) -> str:
        """The place of a case as its owner sees it, such as 'row 17 of gusts.csv'."""
        return self._place(self.cases[case])

    def take(self, indices: ArrayLike) -> "Table":
        """The cases at these positions, or under this mask, with their places in the file."""
        chosen = np.asarray(indices)
        part = copy.copy(self)
        part.cases = self.cases[chosen if chosen.size else slice(0)]
        part._is_whole = False
        return part

    def numbers(self, name: str) -> Array:
        """A column as floats, NaN where missing. Text or an infinity is an InputError."""
        position = self._position(name)
        if (matrix := self._matrix(position)) is not None:
            return matrix[self.cases]
        values, faults = self._read_numbers(position)
        faulty = self.cases[faults[self.cases] != 0]
        if len(faulty):
            row = int(faulty[0])
            cell = shown(cell_text(self._grid.columns[position], row))
            others = f" The column has {len(faulty):,} such cells." if len(faulty) > 1 else ""
            raise InputError(
                f"{self._cell(position, row)}: {cell} {numeric.FAULTS[int(faults[row])]}{others}"
            )
        if position not in self._examined:
            self._examined.add(position)
            self._warn_of_twins(position)
            self._warn_of_codes(position, values)
        return values[self.cases]

    def is_not_a_number(self, name: str) -> Mask:
        """The cells for which `numbers` would refuse a column."""
        position = self._position(name)
        if self._matrix(position) is not None:
            return np.zeros(len(self), bool)
        _, faults = self._read_numbers(position)
        return np.asarray(faults[self.cases] != 0)

    def text(self, name: str) -> NDArray[np.object_]:
        """A column as labels: strings as typed, less surrounding spaces; '' for an empty cell."""
        codes, labels = self.coded(name)
        return labels[codes]

    def coded(self, name: str) -> tuple[Index, Texts]:
        """Return each case's code in a column, and the distinct labels of all the file's rows."""
        position = self._position(name)
        if position not in self._labels:
            matrix = self._matrix(position)
            column = self._grid.columns[position]
            self._labels[position] = coded(column if matrix is None else [matrix[:, 0]])
            self._labels[position][0].flags.writeable = False
        codes, labels = self._labels[position]
        return (codes if self._is_whole else codes[self.cases]), labels

    def sample(self, name: str, size: int = 200) -> list[str]:
        """The first cells of a column in the file, without reading the rest."""
        run = self._grid.columns[self._position(name)][0]
        cells = run.split(JOINT, size)[:size] if isinstance(run, str) else run[:size]
        return [as_text(cell) for cell in cells]

    def files(self) -> tuple[Index, Texts]:
        """Return the code of each case's file, and the file names that the codes index."""
        files = self._grid.files
        if files is None:
            return np.zeros(len(self), np.intp), np.array([self.source], dtype=object)
        return files.codes[self.cases].astype(np.intp), files.categories.to_numpy(object)

    def with_columns(self, columns: Mapping[str, NDArray[Any] | pd.Categorical]) -> "Table":
        """The same cases, with these columns in the place of any of the same name."""
        places = np.zeros(len(self._grid.rows), np.intp)
        places[self.cases] = np.arange(len(self))
        found = dict(enumerate(zip(self._grid.names, self._grid.columns, strict=True)))
        for name, run in columns.items():
            found[self._position(name) if name in self else len(found)] = name, [run[places]]
        names, cells = map(list, zip(*found.values(), strict=True))
        table = self._of(replace(self._grid, names=names, columns=cells))
        table.cases = self.cases
        table._is_whole = self._is_whole
        kept = [place for place, name in enumerate(self.names) if name not in columns]
        table._labels = {place: self._labels[place] for place in kept if place in self._labels}
        table._numbers = {place: self._numbers[place] for place in kept if place in self._numbers}
        table._examined = self._examined.intersection(kept)
        return table

    def gathered(self, names: Iterable[str]) -> "Table":
        """A table of these columns that holds the present cases and no others."""
        grid = self._grid
        names = list(names)
        columns: list[Column] = [[categorical(*self.coded(name))] for name in names]
        files = None if grid.files is None else grid.files[self.cases]
        return self._of(Grid(names, columns, grid.rows[self.cases], grid.place, None, files))

    def _of(self, grid: Grid) -> "Table":
        table = Table(grid, self.checksum, decimal=self._decimal)
        table._missing = self._missing
        return table

    def times(self, name: str) -> NDArray[Any]:
        """A column to sort by: datetime64 for dates, otherwise floats. None may be missing."""
        position = self._position(name)
        if not len(self):
            return np.empty(0, "datetime64[us]")
        among_all, all_labels = self.coded(name)
        codes, used = pd.factorize(among_all)
        labels = all_labels[used]

        def where(label: int) -> str:
            return self._cell(position, self.cases[np.argmax(codes == label)])

        for label, text in enumerate(labels):
            if text.lower() in self._missing.words:
                raise InputError(f"{where(label)}: the time is missing. Fill it or remove the row.")
        if (compact := times.compact_dates(labels)) is not None:
            return compact[codes]
        try:
            float(labels[0].replace(",", "."))
        except ValueError:
            return times.dates(labels, where)[codes]
        return self.numbers(name)

    def _position(self, name: str) -> int:
        alike = self._positions.get(folded(name), [])
        if not alike:
            raise InputError(f"{self.source} has no column {shown(name)}. {self._offer(name)}")
        exact = [position for position in alike if self._grid.names[position] == tidy(name)]
        if len(exact or alike) > 1:
            raise self._ambiguous(name, alike)
        return (exact or alike)[0]

    def _offer(self, name: str) -> str:
        offer = suggestion(name, self._grid.names)
        row = self._grid.header_row
        if row is None or offer.startswith("Did you"):
            return offer
        return f"{offer} These names are from row {row}; --header-row picks another."

    def _ambiguous(self, name: str, positions: list[int]) -> InputError:
        spellings = [self._grid.names[position] for position in positions]
        distinct = len(set(spellings)) == len(spellings)
        return InputError(
            f"{shown(name)} is ambiguous: {self.source} has the columns "
            f"{' and '.join(map(shown, spellings))}. "
            + (f"{_SPELL_EXACTLY}, or rename one." if distinct else "Rename one.")
        )

    def _place(self, row: int) -> str:
        file = self.source if self._grid.files is None else self._grid.files[row]
        return f"row {as_text(self._grid.rows[row])} of {file}"

    def _cell(self, position: int, row: int) -> str:
        return f"Column {shown(self._grid.names[position])}, {self._place(row)}"

    def _matrix(self, position: int) -> Array | None:
        """A column with several values for each case, as a long table's quantiles are."""
        run = self._grid.columns[position][0]
        return run if isinstance(run, np.ndarray) and run.ndim > 1 else None

    def _read_numbers(self, position: int) -> tuple[Array, NDArray[np.int8]]:
        if position not in self._numbers:
            column = self._grid.columns[position]
            mark = self._decimal or self._marks.of(column)
            reader = numeric.NumberReader(mark, self._decimal is not None, self._missing)
            self._numbers[position] = reader.column(column)
        return self._numbers[position]

    def _warn_of_twins(self, position: int) -> None:
        names = self._grid.names
        if len(twins := self._positions[folded(names[position])]) > 1:
            warn(
                f"{self.source} has the columns {' and '.join(shown(names[n]) for n in twins)}, "
                f"which differ only in case; {shown(names[position])} is used. {_SPELL_EXACTLY}."
            )

    def _warn_of_codes(self, position: int, values: Array) -> None:
        for code in numeric.suspected_codes(values):
            rows = np.flatnonzero(values == code)
            spelled = f"{code:g}"
            warn(
                f"{self._cell(position, rows[0])}: {spelled} looks like a code for a missing "
                f"value, and is used as a number ({len(rows):,} in this column). "
                f"If it is a code, give --missing={spelled}."
            )
