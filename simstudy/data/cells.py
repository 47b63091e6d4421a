"""Cells as a reader found them, before anyone says whether they are numbers, labels or times."""

import datetime
import functools
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.numerics.arrays import Index

# A run of a column's cells. Text is joined by JOINT, at one byte a character where a list of
# strings takes fifty more a cell. Cells that came with types stay an array, or a Categorical.
Run: TypeAlias = str | NDArray[Any] | pd.Categorical
Column: TypeAlias = list[Run]
Texts: TypeAlias = NDArray[np.object_]
JOINT = "\0"

ROW_NAMES = "row_names"
MISSING = frozenset(
    ["", "na", "nan", "-nan", "n/a", "#n/a", "#na", "#nv", "<na>", "nat", "null", "none"]
)
_OF_ONE_KIND = ("string", "date", "integer")
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?")


@dataclass(frozen=True)
class Grid:
    """What every reader yields: named columns, and where their rows are."""

    names: list[str]
    columns: list[Column]
    rows: "Index | pd.Index[Any]"
    place: str
    header_row: int | None = None
    files: "pd.Categorical | None" = None
    """Each row's file, if there are several."""
    separator: str = ""
    """The character between the cells, if the file is text."""


def looks_numeric(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def tidy(text: str) -> str:
    """Strip surrounding spaces, invisible ones too, and give accents one spelling (NFC)."""
    return unicodedata.normalize("NFC", text.strip().strip("\ufeff\u200b").strip())


def folded(name: str) -> str:
    """Return a name in the form in which names are compared: lower case, with single spaces."""
    return " ".join(tidy(name).split()).casefold()


@functools.lru_cache(maxsize=4096)
def bare(name: str) -> str:
    """Fold a name and drop what joins its words, so "Quantile Level" matches quantile_level."""
    return re.sub(r"[\s_-]+|\.(?!\d)", "", folded(name))


def shown(cell: str) -> str:
    """A cell as a message quotes it: short, and without control characters."""
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")


def as_text(cell: object) -> str:
    """A typed cell as a spreadsheet shows it: 7.0 is '7', and midnight is only the date."""
    if isinstance(cell, str):
        return tidy(cell)
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float | np.floating):
        return "" if cell != cell else str(cell).removesuffix(".0")
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(sep=" ").removesuffix(" 00:00:00")
    return str(cell)


def coded(column: Column) -> tuple[Index, Texts]:
    """Return the code of each cell, and the distinct strings that the codes index."""
    numbers: dict[str, int] = {}
    parts = [np.empty(0, np.int32)]
    for run in column:
        codes, distinct = _factorized(run)
        renumbered = [numbers.setdefault(as_text(cell), len(numbers)) for cell in distinct]
        parts.append(np.array(renumbered, np.int32)[codes])
    return np.concatenate(parts), np.array([*numbers], dtype=object)


def _factorized(run: Run) -> tuple[NDArray[Any], Sequence[object]]:
    if isinstance(run, pd.Categorical):
        categories: list[object] = list(run.categories)
        if run.isna().any():
            categories.append(None)  # A missing cell has the code −1, which picks the last.
        return run.codes, categories
    cells = np.array(run.split(JOINT), dtype=object) if isinstance(run, str) else run
    if cells.dtype == object and pd.api.types.infer_dtype(cells, skipna=True) not in _OF_ONE_KIND:
        cells = np.array([as_text(cell) for cell in cells], dtype=object)  # True is not 1 here.
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return codes, list(pd.Index(distinct) if cells.dtype.kind in "Mm" else distinct)


def categorical(codes: NDArray[Any], labels: Sequence[str] | Texts) -> pd.Categorical:
    """Make a Categorical from labels that need not be distinct. A code of −1 is an empty cell."""
    code_of_label, distinct = pd.factorize(np.array(labels, dtype=object))
    return pd.Categorical.from_codes(
        np.append(code_of_label, -1).astype(np.min_scalar_type(-len(code_of_label) - 2))[codes],
        pd.Index(distinct, dtype=object),
        validate=False,
    )


def texts(column: Column) -> Texts:
    """Return every cell as a string. Equal cells share one string object."""
    codes, labels = coded(column)
    return labels[codes]


def cell_text(column: Column, position: int) -> str:
    for run in column:
        cells = run.split(JOINT) if isinstance(run, str) else run
        if position < len(cells):
            return as_text(cells[position])
        position -= len(cells)
    raise IndexError(position)
