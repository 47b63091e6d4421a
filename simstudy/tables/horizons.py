"""How far ahead forecasts reach: from their origin and target dates, or their horizon's value."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.config.schema import DataSpec
from simstudy.data import Table
from simstudy.data.cells import as_text, bare, categorical
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array
from simstudy.runtime.host import warn
from simstudy.tables import dates, keys
from simstudy.tables.reading import Timing

_DAY = 86_400
_SECONDS = {
    "minute": 60,
    "hour": 3600,
    "day": _DAY,
    "week": 7 * _DAY,
    "month": 30.4 * _DAY,
    "quarter": 91.3 * _DAY,
    "year": 365.25 * _DAY,
}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_SHORT_FORMS = {"h": "hour", "hr": "hour", "d": "day", "wk": "week", "w": "week", "min": "minute"}
_DURATION = re.compile(r"(-?\d+ days?,? )?\+?\d+:\d\d:\d\d|P(\d+D)?T\w+")
_NUMBER = re.compile(r"-?\d+")
_UNIT_IN_NAME = re.compile(
    r"(minute|min|hour|hr|day|week|wk|month|quarter|year)s?|(?<=[(\[nde])(h|d)[)\]]?$"
)
_UNIT_IN_LABEL = re.compile(r"\d ?(minute|min|hour|hr|h|day|d|week|wk|w|month|quarter|year)s?\b")


@dataclass(frozen=True)
class Spacing:
    """The usual distance from one time to the next."""

    seconds: float

    @classmethod
    def of(cls, times: NDArray[Any] | None) -> "Spacing | None":
        """Return the median gap between the dates, or None if there are not two dates."""
        if times is None or times.dtype.kind != "M":
            return None
        gaps = np.diff(np.sort(pd.unique(times[~np.isnat(times)]))) / np.timedelta64(1, "s")
        return cls(float(np.quantile(gaps, 0.5, method="lower"))) if len(gaps) else None

    @property
    def unit(self) -> str | None:
        """The unit of time that the spacing roughly equals, such as 'week', if there is one."""
        near = (unit for unit, size in _SECONDS.items() if abs(self.seconds / size - 1) < 0.09)
        return next(near, None)

    def is_finer_than(self, other: "Spacing") -> bool:
        return other.seconds >= 1.9 * self.seconds

    def __str__(self) -> str:
        if self.unit:
            return {"minute": "a minute apart", "day": "daily"}.get(self.unit, f"{self.unit}ly")
        name, size = ("days", _DAY) if self.seconds > _DAY else ("hours", 3600)
        return f"{self.seconds / size:.3g} {name} apart"


def _of_label(label: str) -> tuple[float, str | None]:
    """The number in a label such as 4, h4, '4 wk' or '1 days 06:00:00', and any unit."""
    if _DURATION.fullmatch(label):
        with suppress(ValueError):
            return pd.Timedelta(label) / pd.Timedelta(hours=1), "hour"
    number = _NUMBER.search(label)
    value = float(number[0]) if number else np.nan
    if unit := _UNIT_IN_LABEL.search(label.lower()):
        return value, _SHORT_FORMS.get(unit[1], unit[1])
    return value, None


def _unit_in_labels(table: Table, name: str) -> str | None:
    """Return the finest unit that the column's labels name, if they name any."""
    units = filter(None, (_of_label(label)[1] for label in table.coded(name)[1]))
    return min(units, key=_SECONDS.__getitem__, default=None)


def values_of(table: Table, name: str) -> Array:
    """Each row's horizon, in the labels' own unit if they have one. NaN if there is no number."""
    codes, labels = table.coded(name)
    finest = _unit_in_labels(table, name)

    def number(label: str) -> float:
        value, unit = _of_label(label)
        if not (unit and finest):
            return value
        sizes = _MONTHS if finest in _MONTHS else _SECONDS
        return value * sizes[unit] / sizes[finest]

    return np.array(list(map(number, labels)))[codes]


def _distinct(table: Table, name: str) -> Array:
    values = pd.unique(values_of(table, name))
    return np.sort(values[~np.isnan(values)])


def _unit(table: Table, name: str, spacing: Spacing | None, data: DataSpec) -> str | None:
    """Return the unit of a column of horizons, if something shows that they do not count times."""
    if unit := _unit_in_labels(table, name) or data.horizon_unit:
        return unit
    if found := _UNIT_IN_NAME.search(bare(name)):
        word = found[found.lastindex or 0]
        return _SHORT_FORMS.get(word, word)
    values = _distinct(table, name)
    if spacing is None or not (len(values) > 1 or values.max(initial=0) >= 24):
        return None
    if spacing.seconds <= _DAY and not (values % 6).any():
        return "hour"
    return "day" if spacing.unit == "week" and not (values % 7).any() else None


def unit_for_target_dates(
    table: Table, origin: str, horizon: str, outcomes: Spacing | None, data: DataSpec
) -> str:
    """The unit in which the horizon is added to the origin."""
    origins = Spacing.of(dates.times_in(table, origin))
    spacing = outcomes or origins
    unit = _unit(table, horizon, spacing, data)
    is_told = True
    if unit is None and spacing:
        unit = "hour" if spacing.seconds < _DAY and not spacing.unit else spacing.unit
        # Weekly forecasts of a daily outcome, 1 to 4 ahead, may count in days or in weeks.
        reach = _distinct(table, horizon).max(initial=0) * spacing.seconds
        is_told = (
            origins is None or origins == spacing or reach >= origins.seconds - spacing.seconds
        )
    if unit is None or not is_told:
        raise InputError(
            f"The forecasts have no target date, and the unit in which to add '{horizon}' to "
            f"'{origin}' is not clear. Give it, as in --horizon-unit week."
        )
    if not (data.horizon_unit or _unit_in_labels(table, horizon)):
        warn(
            f"The forecasts have no target date, so it is taken to be '{origin}' plus '{horizon}' "
            f"in {unit}s. For another unit, give --horizon-unit."
        )
    return unit


def with_target_dates(table: Table, timing: Timing) -> Table:
    """Add a column of target dates: each row's origin plus its horizon."""
    origin = str(timing.origin)
    horizon = str(timing.horizon)
    unit = str(timing.unit)
    ids = keys.ids_of(table, [origin, horizon])
    some = table.take(keys.first_rows(ids))
    origins = pd.DatetimeIndex(np.asarray(dates.times_in(some, origin)))
    are_month_ends = origins.dropna().is_month_end.all()

    def target(start: pd.Timestamp, count: float) -> str:
        if pd.isna(start) or not abs(count) * _SECONDS[unit] < 200 * _SECONDS["year"]:
            return ""
        if unit not in _MONTHS:
            return as_text(start + pd.Timedelta(seconds=count * _SECONDS[unit]))
        months = int(count) * _MONTHS[unit]
        step = pd.offsets.MonthEnd(months) if are_month_ends else pd.DateOffset(months=months)
        return as_text(start + step)

    targets = list(map(target, origins, values_of(some, horizon)))
    return table.with_columns({str(timing.target_date): categorical(ids, targets)})


def horizon_of(table: Table, timing: Timing, data: DataSpec) -> int:
    """Return the number of times over which the errors of the forecasts overlap.

    The user's word settles what a column of horizons means. It does not overrule dates.
    """
    if data.horizon:
        return max(data.horizon, _times_between(table, timing) or 1)
    return _times_ahead(table, timing, data)


def _times_ahead(table: Table, timing: Timing, data: DataSpec) -> int:
    values = _distinct(table, timing.horizon) if timing.horizon else np.zeros(0)
    if (by_dates := _times_between(table, timing)) is not None:
        return max(by_dates, len(values))
    if not (timing.horizon and len(values)):
        return 1
    column = timing.time or timing.target_date or timing.origin
    spacing = Spacing.of(dates.times_in(table, column)) if column else None
    unit = _unit(table, timing.horizon, spacing, data)
    if unit and spacing:
        # Months differ in length.
        return max(math.ceil(values.max() * _SECONDS[unit] / spacing.seconds - 0.1), 1)
    return max(int(values.max()), len(values))


def _times_between(table: Table, timing: Timing) -> int | None:
    """The most times that lie after a forecast's origin and up to its target, if both are known."""
    if not (timing.origin and timing.target_date):
        return None
    origins, targets = (dates.times_in(table, name) for name in (timing.origin, timing.target_date))
    if origins is None or targets is None or origins.dtype.kind != targets.dtype.kind:
        return None
    is_known = ~(pd.isna(origins) | pd.isna(targets))
    origins, targets = origins[is_known], targets[is_known]
    times = np.unique(targets)
    passed = np.searchsorted(times, targets, "right") - np.searchsorted(times, origins, "right")
    return int(passed.max(initial=1))
