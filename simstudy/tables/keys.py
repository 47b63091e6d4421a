"""The columns whose labels identify a case."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from simstudy.arrays import Index
from simstudy.data import Table, times
from simstudy.data.cells import MISSING, Texts, categorical, looks_numeric
from simstudy.errors import InputError

ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_WHOLE = re.compile(r"^(-?\d+)[.,]0+$")


def group_ids(size: int, columns: Iterable[Index]) -> Index:
    """A number for each combination of codes, counted in the order in which they first come."""
    columns, is_start = list(columns), np.arange(size) == 0
    for codes in columns:  # Rows mostly come in runs, of which the first will do.
        is_start[1:] |= codes[1:] != codes[:-1]
    starts = np.flatnonzero(is_start)
    ids = np.zeros(len(starts), np.int64)
    for codes in (own[starts] for own in columns):
        width = int(codes.max(initial=0)) + 1
        if (int(ids.max(initial=0)) + 1) * width > 2**62:
            ids = pd.factorize(ids)[0]
        ids = ids * width + codes
    return np.repeat(pd.factorize(ids)[0], np.diff(starts, append=size))


def ids_of(table: Table, names: Iterable[str]) -> Index:
    return group_ids(len(table), (table.coded(name)[0] for name in names))


def first_rows(ids: Index) -> Index:
    """Of each group of `group_ids`."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(ids), prepend=-1))


def first_repeat(ids: Index) -> tuple[int, int]:
    """The first row that repeats an earlier one's group, after the row that it repeats."""
    firsts = first_rows(ids)[ids]
    second = int(np.argmax(firsts != np.arange(len(ids))))
    return int(firsts[second]), second


def labels_of(table: Table, name: str) -> list[str]:
    """Those that occur, in order."""
    codes, labels = table.coded(name)
    return list(labels[pd.unique(codes)])


def described(table: Table, names: Sequence[str], row: int) -> str:
    """A case by its labels."""
    case = table.take([row])
    return ", ".join(f"{name} {case.text(name)[0] or '(empty)'}" for name in names)


def listing(names: Iterable[str], most: int = 6) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if names[most:] else ""
    return ", ".join(f"'{name}'" for name in names[:most]) + more


def holds_labels(table: Table, name: str) -> bool:
    """Names, dates and whole numbers can identify a case. Measurements cannot."""
    cells = (_WHOLE.sub(r"\1", cell) for cell in table.sample(name))
    return not any(looks_numeric(cell) and len(re.findall("[.,]", cell)) == 1 for cell in cells)


def holds_dates(table: Table, name: str) -> bool:
    """After `spelt_alike`."""
    labels = list(filter(None, labels_of(table, name)))
    return bool(labels) and all(map(ISO_DATE.match, labels))


def as_dates(table: Table, name: str, *, compact: bool = False) -> Texts | None:
    """The labels of `Table.coded` in one spelling, if they are dates."""
    codes, labels = table.coded(name)
    used = np.flatnonzero(np.bincount(codes, minlength=len(labels)))

    def where(label: int) -> str:
        return f"Column '{name}', {table.where(int(np.argmax(codes == used[label])))}"

    if (found := times.as_iso(labels[used], where, compact=compact)) is None:
        return None
    spelt = labels.copy()
    spelt[used] = found
    return spelt


def spelt_alike(table: Table, names: Iterable[str]) -> Table:
    """With one spelling of each date, whole number and missing value in these columns."""
    columns = {}
    for name in names:
        codes, labels = table.coded(name)
        spelt = None
        if all(map(ISO_DATE.fullmatch, labels)):
            continue
        with suppress(InputError):  # A date that cannot be read is still a label.
            spelt = as_dates(table, name) if any(len(label) > 5 for label in labels) else None
        if spelt is None:
            spelt = np.array([_WHOLE.sub(r"\1", label) for label in labels], dtype=object)
            is_missing = np.array([label.lower() in MISSING for label in labels])
            if is_missing.sum() > 1:  # Alone, NA may be Namibia.
                spelt[is_missing] = spelt[is_missing].max()
        if (spelt != labels).any():
            columns[name] = categorical(codes, spelt)
    return table.with_columns(columns) if columns else table
