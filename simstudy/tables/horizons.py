"""How far ahead forecasts reach: from their origin and target dates, or their horizon's value."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.arrays import Array
from simstudy.config.schema import DataSpec
from simstudy.data import Table
from simstudy.data.cells import as_text, bare, categorical
from simstudy.errors import InputError
from simstudy.host import warn
from simstudy.tables import dates, keys
from simstudy.tables.reading import Reading, Timing

_DAY = 86_400
_SECONDS = {
    "hour": 3600,
    "day": _DAY,
    "week": 7 * _DAY,
    "month": 30.4 * _DAY,
    "quarter": 91.3 * _DAY,
    "year": 365.25 * _DAY,
}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_SHORT_FORMS = {"h": "hour", "hr": "hour", "d": "day", "wk": "week"}
_NUMBER = re.compile(r"-?\d+")
_UNIT_IN_NAME = re.compile(r"(hour|hr|day|week|wk|month|quarter|year)s?|(?<=[(\[nde])(h|d)[)\]]?$")
_UNIT_IN_LABEL = re.compile(r"\d ?(hour|hr|h|day|d|week|wk|month|quarter|year)s?\b")


@dataclass(frozen=True)
class Spacing:
    """The usual distance from one time to the next."""

    seconds: float

    @classmethod
    def of(cls, times: NDArray[Any] | None) -> "Spacing | None":
        """None unless there are two dates."""
        if times is None or times.dtype.kind != "M":
            return None
        gaps = np.diff(np.sort(pd.unique(times[~np.isnat(times)]))) / np.timedelta64(1, "s")
        return cls(float(np.quantile(gaps, 0.5, method="lower"))) if len(gaps) else None

    @property
    def unit(self) -> str | None:
        """The one that it equals."""
        near = (unit for unit, size in _SECONDS.items() if abs(self.seconds / size - 1) < 0.09)
        return next(near, None)

    def __str__(self) -> str:
        if self.unit:
            return {"hour": "hourly", "day": "daily"}.get(self.unit, f"{self.unit}ly")
        name, size = ("days", _DAY) if self.seconds > _DAY else ("hours", 3600)
        return f"{self.seconds / size:.3g} {name} apart"


def values_of(table: Table, name: str) -> Array:
    """Each row's horizon, from labels such as 4, h4 or '4 wk'. NaN where there is no number."""
    codes, labels = table.coded(name)
    numbers = [float(found[0]) if (found := _NUMBER.search(label)) else np.nan for label in labels]
    return np.array(numbers)[codes]


def _distinct(table: Table, name: str) -> Array:
    values = pd.unique(values_of(table, name))
    return np.sort(values[~np.isnan(values)])


def _unit(table: Table, name: str, spacing: Spacing | None, data: DataSpec) -> str | None:
    """That of a column of horizons, if something shows that they do not count the times."""
    if data.horizon_unit:
        return data.horizon_unit
    label = keys.labels_of(table, name)[0].lower()
    if found := _UNIT_IN_LABEL.search(label) or _UNIT_IN_NAME.search(bare(name)):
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
    unit, is_told = _unit(table, horizon, spacing, data), True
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
    if not data.horizon_unit:
        warn(
            f"The forecasts have no target date, so it is taken to be '{origin}' plus '{horizon}' "
            f"in {unit}s. For another unit, give --horizon-unit."
        )
    return unit


def with_target_dates(table: Table, timing: Timing) -> Table:
    origin, horizon, unit = str(timing.origin), str(timing.horizon), str(timing.unit)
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


def with_common_origins(table: Table, reading: Reading) -> Table:
    """Forecasts of one case that were issued a day or so apart, in a weekly hub, share an origin.

    It is the latest of them. If a model issued two, its earlier one stays a case of its own.
    """
    origin, target, model = reading.timing.origin, reading.timing.target_date, reading.roles.model
    if not (origin and target and model and origin in reading.case):
        return table
    origins, spacing = dates.times_in(table, origin), Spacing.of(dates.times_in(table, target))
    if origins is None or spacing is None or origins.dtype.kind != "M" or np.isnat(origins).any():
        return table
    issued, date_of = np.unique(origins, return_inverse=True)
    rounds, start = [0], issued[0]
    for date in issued[1:]:
        is_new = (date - start) / np.timedelta64(1, "s") >= spacing.seconds / 2
        rounds.append(rounds[-1] + int(is_new))
        start = date if is_new else start
    if rounds[-1] == len(issued) - 1:
        return table
    others = [table.coded(name)[0] for name in reading.case if name != origin]
    case = keys.group_ids(len(table), [np.array(rounds)[date_of], *others])
    latest = pd.Series(date_of).groupby(case).transform("max").to_numpy()
    own_latest = pd.Series(date_of).groupby([case, table.coded(model)[0]]).transform("max")
    moves = (date_of == own_latest.to_numpy()) & (date_of != latest)
    if not moves.any():
        return table
    labels, row = [as_text(date) for date in pd.DatetimeIndex(issued)], int(moves.argmax())
    warn(
        f"The models differ a little in their '{origin}' for the same case: "
        f"{table.text(model)[row]} has {labels[date_of[row]]} where another has "
        f"{labels[latest[row]]}. {moves.sum():,} such forecasts are compared as if they were "
        "issued on the later date."
    )
    return table.with_columns({origin: categorical(np.where(moves, latest, date_of), labels)})


def times_ahead(table: Table, timing: Timing, data: DataSpec) -> int:
    """Over how many times the errors of the forecasts overlap, as the table shows it."""
    times = dates.times_in(table, timing.time) if timing.time else None
    values = _distinct(table, timing.horizon) if timing.horizon else np.zeros(0)
    if (by_dates := times_between(table, timing)) is not None:
        return max(by_dates, len(values))
    if not (timing.horizon and len(values)):
        return 1
    spacing = Spacing.of(times)
    unit = _unit(table, timing.horizon, spacing, data)
    if unit and spacing:
        # Months differ in length.
        return max(math.ceil(values.max() * _SECONDS[unit] / spacing.seconds - 0.1), 1)
    return max(int(values.max()), len(values))


def times_between(table: Table, timing: Timing) -> int | None:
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
