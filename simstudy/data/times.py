"""Labels to times."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.data.cells import MISSING, Texts, as_text, shown
from simstudy.errors import InputError

_QUARTER = r"^(\d{4})[-: ]?[Qq]([1-4])$"
_MONTH = r"^(\d{4})[:Mm](\d\d?)$"
_YEAR_LAST = r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})\b"
_NAMED_MONTH = r"\d\d?[- ][A-Za-z]{3,9}[- ]\d{4}|[A-Za-z]{3,9} \d\d?,? \d{4}"
_COMPACT = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_SPELLINGS = (r"\d{6,14}$", r"\d{4}([-/.])\d\d?\1\d", _YEAR_LAST, _NAMED_MONTH, _QUARTER)


def compact_dates(labels: NDArray[np.object_]) -> NDArray[Any] | None:
    """The times, if all the labels are yyyymmdd or another of its lengths."""
    width = len(labels[0])
    if width not in _COMPACT or not all(len(x) == width and x.isdigit() for x in labels):
        return None
    times = pd.to_datetime(pd.Series(labels), format=_COMPACT[width], errors="coerce")
    return times.to_numpy("datetime64[us]") if times.dt.year.between(1700, 2200).all() else None


def dates(labels: NDArray[np.object_], where: Callable[[int], str]) -> NDArray[Any]:
    """The labels as datetime64, in UTC if they carry an offset. `where` locates a label."""
    text = pd.Series(labels, dtype=object)
    first = labels[0]
    if re.match(_QUARTER, first):
        text = text.str.replace(_QUARTER, lambda m: f"{m[1]}-{3 * int(m[2]) - 2:02}", regex=True)
    elif re.match(_MONTH, first):
        text = text.str.replace(_MONTH, lambda m: f"{m[1]}-{m[2]:0>2}", regex=True)
    elif re.match(_YEAR_LAST, first):
        order = r"\3-\2-\1" if _day_first(text, where) else r"\3-\1-\2"
        text = text.str.replace(_YEAR_LAST, order, regex=True)
    if re.match(_NAMED_MONTH, first):
        text = text.where(text.str.match(_NAMED_MONTH))
        times = pd.to_datetime(text, format="mixed", errors="coerce", utc=True)
    else:
        text = text.where(text.str.match(r"\d{4}"))  # pandas would read "now" and "today"
        times = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    if times.isna().any():
        row = int(np.argmax(times.isna()))
        raise InputError(
            f"{where(row)}: {shown(labels[row])} is not a time, or not written like the others. "
            "Write times as 2024-02-01 or 2024-02-01 18:00."
        )
    return times.dt.tz_localize(None).to_numpy("datetime64[us]")


def _day_first(text: "pd.Series[Any]", where: Callable[[int], str]) -> bool:
    parts = text.str.extract(_YEAR_LAST).astype(float)
    if (parts[0] > 12).any():
        return True
    if (parts[1] > 12).any():
        return False
    if "." in text[0][:3]:  # nobody writes the month first with points
        return True
    raise InputError(
        f"{where(0)}: {shown(text[0])} is ambiguous, and no other row shows whether the day or "
        "the month comes first. Write dates as year-month-day, such as 2024-02-01."
    )


def as_iso(labels: Texts, where: Callable[[int], str], *, compact: bool = False) -> Texts | None:
    """One spelling for dates that come in several, or None if some label is not a date.

    Missing values become empty. Labels that are all like 20240201 are dates only if `compact`.
    """
    by_spelling: dict[int, list[int]] = {}
    for place, label in enumerate(labels):
        if label.lower() not in MISSING:
            kinds = (k for k, spelling in enumerate(_SPELLINGS) if re.match(spelling, label))
            if (kind := next(kinds, None)) is None:
                return None
            by_spelling.setdefault(kind or -len(label), []).append(place)
    if not by_spelling or (max(by_spelling) < 0 and not compact):
        return None
    spelt = np.full(len(labels), "", dtype=object)
    for kind, places in by_spelling.items():
        own = labels[places]
        times = compact_dates(own) if kind < 0 else dates(own, lambda k, at=places: where(at[k]))  # type: ignore[misc]
        if times is None:
            return None
        spelt[places] = [as_text(time) for time in pd.DatetimeIndex(times)]
    return spelt
