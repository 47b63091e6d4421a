"""Reading dates and times from labels, in their many spellings."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.data.cells import MISSING, Texts, as_text, shown
from simstudy.errors import InputError
from simstudy.runtime.host import warn

_QUARTER = r"^(\d{4})[-: ]?[Qq]([1-4])$"
_MONTH = r"^(\d{4})[:Mm](\d\d?)$"
_YEAR_LAST = r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})\b"
_NAMED_MONTH = r"\d\d?[- ][A-Za-z]{3,9}[- ]\d{4}|[A-Za-z]{3,9} \d\d?,? \d{4}"
_COMPACT = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_COMPACT_WITH_TIME = r"^(\d{4})(\d\d)(\d\d)[ T_](\d\d?):?(\d\d)(?::?(\d\d))?"
_DIGITS = r"\d{6,14}$"
_DAY_NUMBER = r"[2-7]\d{4}([.,]\d+)?$"
"""A spreadsheet's count of the days, from 1954 to 2119."""
_SPELLINGS = (
    *(_DIGITS, _DAY_NUMBER, _COMPACT_WITH_TIME, r"\d{4}([-/.])\d\d?\1\d"),
    *(_YEAR_LAST, _NAMED_MONTH, _QUARTER),
)


def compact_dates(labels: NDArray[np.object_]) -> NDArray[Any] | None:
    """Read labels such as yyyymmdd or yyyymmddhh as times. Return None unless all are such."""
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
    elif re.match(_COMPACT_WITH_TIME, first):
        text = text.str.replace(_COMPACT_WITH_TIME, _with_separators, regex=True)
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


def _with_separators(parts: re.Match[str]) -> str:
    return f"{parts[1]}-{parts[2]}-{parts[3]} {parts[4]:0>2}:{parts[5]}:{parts[6] or '00'}"


def _of_day_numbers(labels: Texts) -> NDArray[Any]:
    seconds = np.rint([float(label.replace(",", ".")) * 86_400 for label in labels])
    return np.asarray(np.datetime64("1899-12-30") + seconds.astype("timedelta64[s]"))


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


def looks_like_a_date(label: str) -> bool:
    """Whether a label is spelt as a date, in a way that cannot be a number."""
    return any(re.match(each, label) for each in _SPELLINGS if each not in (_DIGITS, _DAY_NUMBER))


def as_iso(labels: Texts, where: Callable[[int], str], *, compact: bool = False) -> Texts | None:
    """One spelling for dates that come in several, or None if some label is not a date.

    Missing values become empty. Labels that are all numbers, such as 20240201 or a spreadsheet's
    45323, are dates only if `compact`.
    """
    by_spelling: dict[tuple[str, int], list[int]] = {}
    for place, label in enumerate(labels):
        if label.lower() not in MISSING:
            spelling = next((each for each in _SPELLINGS if re.match(each, label)), None)
            if spelling is None:
                return None
            width = len(label) if spelling == _DIGITS else 0
            by_spelling.setdefault((spelling, width), []).append(place)
    are_numbers = all(spelling in (_DIGITS, _DAY_NUMBER) for spelling, _ in by_spelling)
    if not by_spelling or (are_numbers and not compact):
        return None
    spelt = np.full(len(labels), "", dtype=object)
    for (spelling, _), places in by_spelling.items():
        alike = labels[places]
        times: NDArray[Any] | None
        if spelling == _DIGITS:
            times = compact_dates(alike)
        elif spelling == _DAY_NUMBER:
            times = _of_day_numbers(alike)
            warn(
                f"{where(places[0])}: {alike[0]} is read as a spreadsheet's number for the date "
                f"{as_text(pd.Timestamp(times[0]))}, and so are the others like it."
            )
        else:
            times = dates(alike, lambda k, at=places: where(at[k]))  # type: ignore[misc]
        if times is None:
            return None
        spelt[places] = [as_text(time) for time in pd.DatetimeIndex(times)]
    return spelt
