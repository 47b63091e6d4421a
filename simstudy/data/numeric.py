"""Cells to numbers: decimal marks, missing values and the codes that stand for them."""

import functools
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.data.cells import JOINT, MISSING, Column, Grid, Run, as_text, texts, tidy
from simstudy.numerics.arrays import Array

TEXT = 1
INFINITE = 2
AMBIGUOUS = 3
OTHER_MARK = 4
FAULTS = {
    TEXT: "is not a number. Mend the cell, or give it to --missing if it marks a missing value.",
    INFINITE: "is infinite. Mend the cell, or give it to --missing if it marks a missing value.",
    AMBIGUOUS: "is ambiguous: its mark may start the decimals or group the thousands. "
    "Name the decimal mark with --decimal , or --decimal .",
    OTHER_MARK: "has another decimal mark than the one in use (see --decimal). "
    "Write all numbers with the same mark.",
}

_OTHER = {".": ",", ",": "."}
_EITHER = r"[-+−]?[1-9]\d{0,2}[.,]\d{3}"
_GROUPED = {
    mark: re.compile(
        rf"[-+]?[1-9]\d{{0,2}}([{other} '’\xa0\u202f\u2009])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?"
    )
    for mark, other in _OTHER.items()
}
# A whole cell in which the mark can only be the decimal mark.
_DECIMAL = {
    mark: re.compile(
        rf"\x00\s*(?!{_EITHER}\s*\x00)[-+−]?(?:\d{{1,3}}(?:[{other} \xa0\u202f]\d{{3}})+|\d*)"
        rf"[{mark}]\d+(?:[eE][-+]?\d+)?\s*\x00"
    )
    for mark, other in _OTHER.items()
}
_NINES = [99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 32767]
_OTHER_CODES = [-777, -888, -7777, -8888, -32768, -99999.9, -9.99e8, 65535]
_COMMON_CODES = np.array([*_NINES, *(-code for code in _NINES), *_OTHER_CODES])
_FILL_VALUES_FROM = 1e20
_ARROW_FROM = 5000  # characters


@dataclass(frozen=True)
class Missing:
    """The words and the numbers that stand for a missing value."""

    words: frozenset[str]
    codes: tuple[float, ...]

    @classmethod
    def declared(cls, missing: Iterable[str | float] | str | float) -> "Missing":
        if isinstance(missing, str) or not isinstance(missing, Iterable):
            missing = [missing]
        words = [as_text(code).lower() for code in missing]
        codes = []
        for word in words:
            with suppress(ValueError):
                codes.append(float(word.replace(",", ".").replace("−", "-")))
        return cls(MISSING.union(words), tuple(codes))

    def blank_codes(self, values: Array) -> None:
        for code in self.codes:
            if _FILL_VALUES_FROM <= abs(code) < np.inf:
                # NetCDF's fill value is quoted to any number of digits.
                values[np.abs(values / code - 1) < 1e-3] = np.nan
            else:
                values[(values == code) | (values == np.float32(code))] = np.nan


class Marks:
    """The decimal marks of a file's columns."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    @functools.cached_property
    def shown(self) -> set[str]:
        """The marks that some number in the file shows beyond doubt to be decimal marks."""
        return {mark for mark in ".," if any(shows_mark(c, mark) for c in self._grid.columns)}

    def of(self, column: Column) -> str:
        """The mark that the column shows, or else the one that the other columns show."""
        if shows_mark(column, ","):
            return ","
        if shows_mark(column, ".") or not has_marks(column):
            return "."
        if len(self.shown) == 1:
            return next(iter(self.shown))
        # Semicolons are used where the decimal mark is a comma, and 2.160 is then 2160.
        if self.shown or self._grid.separator == ";":
            # No guide. The mark that the column lacks has its cells reported as ambiguous.
            return "." if has_marks(column, ",") else ","
        return "."


def shows_mark(column: Column, mark: str) -> bool:
    """Whether some text in the column is a number whose decimal mark must be `mark`."""
    return any(
        mark in text and _DECIMAL[mark].search(JOINT + text + JOINT) for text in _text_runs(column)
    )


def has_marks(column: Column, marks: str = ".,") -> bool:
    return any(mark in text for text in _text_runs(column) for mark in marks)


def _text_runs(column: Column) -> Iterator[str]:
    for run in column:
        if isinstance(run, str):
            yield run
        elif isinstance(run, pd.Categorical) or run.dtype == object:
            cells = run.categories if isinstance(run, pd.Categorical) else run
            yield JOINT.join([cell for cell in cells if isinstance(cell, str)])


@dataclass(frozen=True)
class NumberReader:
    """Reads columns with one decimal mark; `declared` if the user gave it."""

    mark: str
    declared: bool
    missing: Missing

    def column(self, column: Column) -> tuple[Array, NDArray[np.int8]]:
        """Return the values, and for each one its fault: a key of FAULTS, or 0 if it has none."""
        runs = [self._run(run) for run in column]
        values = np.concatenate([values for values, _ in runs])
        faults = np.concatenate([faults for _, faults in runs])
        if (faults == TEXT).any() and np.isnan(values).all():
            words = pd.Series(texts(column)).str.lower().to_numpy(object)
            # Only a column of nothing else: among numbers, TRUE is a slip.
            if (is_truth := (words == "true") | (words == "false"))[faults == TEXT].all():
                values[is_truth], faults[is_truth] = words[is_truth] == "true", 0
        self.missing.blank_codes(values)
        faults[np.isinf(values)] = INFINITE
        return values, faults

    def _run(self, run: Run) -> tuple[Array, NDArray[np.int8]]:
        if isinstance(run, pd.Categorical):
            cells = np.append(run.categories.to_numpy(object), "")  # The last is for the code −1.
            is_text = all(isinstance(cell, str) and JOINT not in cell for cell in cells)
            distinct, faults = self._run(JOINT.join(cells) if is_text else cells)
            return distinct[run.codes], faults[run.codes]
        if isinstance(run, str):
            if (values := self._plain(run)) is not None:
                return values, np.zeros(len(values), np.int8)
            pairs = [self._text(cell) for cell in run.split(JOINT)]
        elif run.dtype.kind in "fiu":
            return run.astype(np.float64), np.zeros(len(run), np.int8)
        else:
            pairs = [self._typed(cell) for cell in run]
        both = np.array(pairs, dtype=np.float64).reshape(-1, 2)
        return both[:, 0], both[:, 1].astype(np.int8)

    def _plain(self, run: str) -> Array | None:
        """Convert a run of plain numbers and missing values quickly. Any other run gives None."""
        if _OTHER[self.mark] in run or "_" in run:  # float() would take 1_0 for 10
            return None
        run = run.replace(",", ".")
        if len(run) > _ARROW_FROM:
            with suppress(ImportError, ValueError):
                return _arrow_floats(run)
        cells = run.split(JOINT)
        with suppress(ValueError):
            return np.fromiter(map(float, cells), np.float64, len(cells))
        words = self.missing.words
        with suppress(ValueError):
            return np.array([np.nan if c.strip().lower() in words else float(c) for c in cells])
        return None

    def _typed(self, cell: object) -> tuple[float, int]:
        if isinstance(cell, float | Real | Decimal) and not isinstance(cell, bool | np.timedelta64):
            return float(cell), 0
        return self._text(as_text(cell))

    def _text(self, cell: str) -> tuple[float, int]:
        cell = tidy(cell).replace("−", "-")
        if cell.lower() in self.missing.words:
            return np.nan, 0
        if grouped := _GROUPED[self.mark].fullmatch(cell):
            if not self.declared and re.fullmatch(_EITHER, cell):
                return np.nan, AMBIGUOUS
            cell = cell.replace(grouped[1], "")
        try:
            value = float(cell.replace(",", "."))
        except ValueError:
            return np.nan, TEXT
        if "_" in cell:
            return np.nan, TEXT
        return (np.nan, OTHER_MARK) if _OTHER[self.mark] in cell else (value, 0)


def _arrow_floats(run: str) -> Array:
    """The same floats as float() gives, several times as fast, where pyarrow is installed."""
    import pyarrow
    import pyarrow.compute

    cells = pyarrow.compute.split_pattern(pyarrow.array([run]), JOINT).flatten()
    if " " in run:
        cells = pyarrow.compute.ascii_trim_whitespace(cells)
    blank = pyarrow.compute.is_in(cells, pyarrow.array(["", "NA", "#N/A"]))
    values = pyarrow.compute.if_else(blank, "nan", cells).cast(pyarrow.float64())
    return np.array(values, dtype=np.float64)


def suspected_codes(values: Array) -> list[float]:
    """Customary missing-value codes that stand apart from the rest of the values."""
    codes = np.concatenate([_COMMON_CODES, _COMMON_CODES.astype(np.float32)])
    ends = np.array([np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)])
    if not (np.isin(ends, codes) | (np.abs(ends) >= _FILL_VALUES_FROM)).any():
        return []
    values = values[np.isfinite(values)]
    customary = np.abs(values) >= 99
    large = values[customary]
    customary[customary] = np.isin(large, codes) | (np.abs(large) >= _FILL_VALUES_FROM)
    found = np.unique(values[customary]).tolist()
    rest = values[~customary]
    if len(found) > 5:
        return []
    if not found or not len(rest):
        return list(found)
    low, high = float(rest.min()), float(rest.max())
    margin = (high - low) / 2
    return [code for code in found if code < 0 <= low or not low - margin <= code <= high + margin]
