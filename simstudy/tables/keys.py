"""The columns whose labels identify a case."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from simstudy.data import Table
from simstudy.data.cells import MISSING, looks_numeric
from simstudy.errors import InputError, first_few
from simstudy.numerics.arrays import Array, Index
from simstudy.runtime.shell import quoted
from simstudy.tables.references import reference_to

WHOLE = re.compile(r"^(-?\d+)[.,]0+$")


def group_ids(size: int, columns: Iterable[Index]) -> Index:
    """A number for each combination of codes, counted in the order in which they first come."""
    columns = list(columns)
    is_start = np.arange(size) == 0
    for codes in columns:  # Rows mostly come in runs, of which the first will do.
        is_start[1:] |= codes[1:] != codes[:-1]
    starts = np.flatnonzero(is_start)
    ids = np.zeros(len(starts), np.int64)
    for codes in (column[starts] for column in columns):
        width = int(codes.max(initial=0)) + 1
        if (int(ids.max(initial=0)) + 1) * width > 2**62:
            ids = pd.factorize(ids)[0]
        ids = ids * width + codes
    return np.repeat(pd.factorize(ids)[0], np.diff(starts, append=size))


def ids_of(table: Table, names: Iterable[str]) -> Index:
    """Number the rows by their combination of labels in these columns."""
    return group_ids(len(table), (table.coded(name)[0] for name in names))


def first_rows(ids: Index) -> Index:
    """Return the first row of each group. The `ids` are numbered as by `group_ids`."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(ids), prepend=-1))


def first_repeat(ids: Index) -> tuple[int, int]:
    """Find the first row that repeats a group. Return the group's first row, and that row."""
    firsts = first_rows(ids)[ids]
    second = int(np.argmax(firsts != np.arange(len(ids))))
    return int(firsts[second]), second


def distinct_within(ids: Index, codes: Index) -> Index:
    """How many different codes each group of `group_ids` has."""
    return np.bincount(ids[first_rows(group_ids(len(ids), [ids, codes]))])


def varies_within(ids: Index, codes: Index) -> bool:
    """Whether some group of `group_ids` has two different codes."""
    return bool((codes[first_rows(ids)][ids] != codes).any())


def labels_of(table: Table, name: str) -> list[str]:
    """List the labels that occur in a column, in the order in which they first come."""
    codes, labels = table.coded(name)
    return list(labels[pd.unique(codes)])


def has_labels(table: Table, name: str) -> bool:
    """Whether a column holds anything but missing values."""
    return any(label.lower() not in MISSING for label in labels_of(table, name))


def files_of(table: Table) -> list[str]:
    codes, files = table.files()
    return list(files[pd.unique(codes)])


def numbers_or_nan(table: Table, name: str) -> Array:
    """A column's numbers, with NaN also where a cell is not one."""
    if not (is_text := table.is_not_a_number(name)).any():
        return table.numbers(name)
    values = np.full(len(table), np.nan)
    values[~is_text] = table.take(~is_text).numbers(name)
    return values


def refusal(table: Table, name: str) -> str:
    """Why a column cannot be read as numbers. Empty if it can."""
    try:
        table.numbers(name)
    except InputError as error:
        return str(error)
    return ""


def keeping_one(table: Table, name: str) -> str:
    """The flag that selects a column's commonest label, or the first of several such."""
    column = name if reference_to(name) == name else f"text({name!r})"
    codes, labels = table.coded(name)
    commonest = labels[codes[np.bincount(codes)[codes].argmax()]]
    return keeping(f"{column} == {commonest!r}")


def keeping(condition: str) -> str:
    return f"--keep {quoted(condition)}"


def reference(name: str) -> str:
    """Return the expression with which a condition reads a column of numbers."""
    return name if reference_to(name) == name else f"column({name!r})"


def described(table: Table, names: Sequence[str], row: int) -> str:
    """Describe a row by its labels in these columns, for a message."""
    case = table.take([row])
    return ", ".join(f"{name} {case.text(name)[0] or '(empty)'}" for name in names)


def listing(names: Iterable[str], most: int = 6) -> str:
    return first_few([f"'{name}'" for name in names], most)


def holds_labels(table: Table, name: str) -> bool:
    """Whether a column could identify cases: it holds names, dates or whole numbers."""
    cells = (WHOLE.sub(r"\1", cell) for cell in table.sample(name))
    return not any(looks_numeric(cell) and len(re.findall("[.,]", cell)) == 1 for cell in cells)


def is_plain_label_column(table: Table, name: str) -> bool:
    """Whether a column holds labels, and is the only column of its name."""
    return table.names.count(name) == 1 and holds_labels(table, name)
