"""Columns of labels that are dates, however they are spelt."""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import filterfalse
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.data import Table, times
from simstudy.data.cells import MISSING, Texts, categorical
from simstudy.errors import InputError
from simstudy.runtime.host import collected
from simstudy.tables.keys import WHOLE, labels_of

_LABELS_TRIED = 1000
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def holds_dates(table: Table, name: str) -> bool:
    """Whether most labels are ISO dates, as `spelt_alike` makes them. Some may be mistyped."""
    labels = labels_of(table, name)
    labels = list(filter(None, labels[:: len(labels) // _LABELS_TRIED + 1]))
    return 2 * sum(map(bool, map(ISO_DATE.match, labels))) > len(labels)


def times_in(table: Table, name: str) -> NDArray[Any] | None:
    """Return each row's time, or None if the column does not hold times.

    In a column of dates, a cell that is no date gives NaT. A column of numbers or periods must hold
    nothing else.
    """
    if holds_dates(table, name):
        codes, labels = table.coded(name)
        texts = pd.Series([label if ISO_DATE.match(label) else None for label in labels])
        found = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
        return np.asarray(found.dt.tz_localize(None).to_numpy("datetime64[us]")[codes])
    with suppress(InputError), collected():
        return table.times(name)
    return None


def holds_times(table: Table, name: str) -> bool:
    """Whether the column holds dates, periods or numbers that can serve as times."""
    return holds_dates(table, name) or are_all_times(table, name)


def holds_calendar_times(table: Table, name: str) -> bool:
    """Whether the column holds dates, months or quarters, and not mere numbers."""
    found = times_in(table, name)
    return found is not None and found.dtype.kind == "M"


def are_all_times(table: Table, name: str) -> bool:
    with suppress(InputError), collected():
        table.times(name)
        return True
    return False


def middle_date(table: Table, name: str) -> float:
    """Return the mean of a column of dates, as a number to sort by."""
    found = np.asarray(times_in(table, name))
    known = found[~np.isnat(found)].astype(float)
    return float(known.mean()) if len(known) else -np.inf


def with_dates(table: Table, name: str) -> Table:
    """Rewrite a column that is known to hold dates as ISO dates, even if it has them as numbers."""
    if (spelt := _as_dates(table, name, compact=True)) is None:
        return table
    return table.with_columns({name: categorical(table.coded(name)[0], spelt)})


def with_dates_spelt_alike(table: Table, names: Iterable[str]) -> Table:
    """Rewrite as ISO dates just those of the columns that start with dates spelt otherwise."""
    starts = {name: filterfalse(ISO_DATE.match, table.sample(name, 5)) for name in names}
    dated = (name for name, cells in starts.items() if any(map(times.looks_like_a_date, cells)))
    with collected():
        return spelt_alike(table, dated)


def _as_dates(table: Table, name: str, *, compact: bool = False) -> Texts | None:
    """Return the column's labels as ISO dates, or None if they are not dates."""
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
    """Give each date, whole number and missing value in these columns one spelling."""
    columns = {}
    for name in names:
        codes, labels = table.coded(name)
        spelt = None
        if all(map(ISO_DATE.fullmatch, labels)):
            continue
        with suppress(InputError):  # A date that cannot be read is still a label.
            if any(len(label) > 5 for label in labels):
                spelt = _as_dates(table, name)
        if spelt is None:
            spelt = np.array([WHOLE.sub(r"\1", label) for label in labels], dtype=object)
            is_missing = np.array([label.lower() in MISSING for label in labels])
            if is_missing.sum() > 1:  # Alone, NA may be Namibia.
                spelt[is_missing] = spelt[is_missing].max()
        if (spelt != labels).any():
            columns[name] = categorical(codes, spelt)
    return table.with_columns(columns) if columns else table
