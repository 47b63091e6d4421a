"""Works out what makes a case, which columns say when, and how the cases meet their outcomes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from simstudy.config.schema import DataSpec
from simstudy.data import Table
from simstudy.data.cells import ROW_NAMES, folded
from simstudy.errors import InputError, suggestion
from simstudy.numerics.arrays import Mask
from simstudy.runtime.host import warn
from simstudy.runtime.shell import quoted
from simstudy.tables import dates, headings, horizons, keys
from simstudy.tables.headings import first_in, is_among
from simstudy.tables.keys import listing
from simstudy.tables.outcomes import clashes
from simstudy.tables.reading import Join, Reading, Roles, Timing
from simstudy.tables.references import columns_read, renamed
from simstudy.tables.sources import Opened

_OBSERVED = "observed"
_NEVER_KEYS = (ROW_NAMES, "output_type", "output_type_id", "as_of")
_TIMES = (*headings.TARGET_DATES, *headings.DATES)
_WHOLE_HORIZON = re.compile(r"[^\d.,]*\d+(?:\D[^.,]*)?")


def reading_of(
    table: Table, roles: Roles, data: DataSpec, opened: Opened, *, may_be_sorted: bool
) -> Reading:
    """Work out the table's reading: its cases, its times, and its join with the outcomes.

    `may_be_sorted` says that nothing depends on the order of a plain table's rows.
    """
    truth = opened.truth
    is_plain = not (roles.model or opened.truth)
    if is_plain and not opened.is_users:
        return Reading(table.source, roles, (), Timing(data.time), None, tuple(data.groups))
    case = _case_columns(table, roles, data, opened)
    # Of a long table's millions of rows, one for each case will do.
    some = table.take(keys.first_rows(keys.ids_of(table, case))) if roles.value else table
    # A plain table may have any further columns, so only their names are trusted. And a horizon
    # still counts if the user leaves its column out of the case.
    names = [name for name in table.names if _says_when(name) and name not in _taken(roles)]
    names = list(dict.fromkeys(names if is_plain else [*case, *names]))
    names = [name for name in names if name in case or not opened.lacks(table, name).any()]
    names = [name for name in names if name in case or keys.is_plain_label_column(table, name)]
    dated = dates.with_dates_spelt_alike(some, names)
    timing = _timing(dated, names, data)
    join = None
    if truth:
        timing = _with_derived_target(dated, truth, timing, data)
        join = _join(table, truth, roles, case, timing, data)
    if is_plain:
        timing = replace(timing, horizon=_horizon_by_design(dated, timing, roles))
        timing = _with_order(dated, timing, data, may_be_sorted=may_be_sorted)
        if timing.time and not data.time and not dates.are_all_times(table, timing.time):
            timing = replace(timing, time=None)  # Some are missing, or spelt unlike the others.
    groups = (*data.groups, *_scales(table, case, data)) if roles.model else data.groups
    return Reading(table.source, roles, tuple(case), timing, join, tuple(groups))


def _says_when(name: str) -> bool:
    """Whether a column's name suggests a date, an origin or a horizon."""
    if is_among(name, (*_TIMES, *headings.ORIGINS)) or headings.may_name_a_forecasts_date(name):
        return True
    return headings.names_a_horizon(name) or headings.may_name_a_horizon(name)


def _taken(roles: Roles) -> set[str | None]:
    """The columns of the models, the forecasts and the outcomes."""
    forecasts = roles.within_forecast if roles.value else roles.forecast_columns
    models = (roles.model, *roles.model_aliases)
    return {ROW_NAMES, roles.output_type, *models, *forecasts, *roles.outcome_columns}


def _case_columns(table: Table, roles: Roles, data: DataSpec, opened: Opened) -> list[str]:
    """Find the columns that identify a case: by default, those that have no other role."""
    if data.case:
        return list(map(table.resolve, data.case))
    taken = _taken(roles) | {first_in(table, [name]) for name in headings.OUTCOMES}
    names = [name for name in dict.fromkeys(table.names) if name not in taken]
    if not roles.value:
        names = [name for name in names if keys.is_plain_label_column(table, name)]
    names = [name for name in names if name not in _spare(table, names, roles, opened)]
    if roles.model and not names:
        raise InputError(
            f"No column of {table.source} identifies the cases, as a date or a station would. "
            "Name those that do with --case."
        )
    return names


def _spare(table: Table, names: Sequence[str], roles: Roles, opened: Opened) -> list[str]:
    """The columns that some files or models lack, and that the others do not need.

    One that dates most of the forecasts stays, so that an odd file never redates the rest.
    """
    kept = list(names)
    for name in names:
        lacks = opened.lacks(table, name) | _is_blank_for_its_model(table, name, roles)
        if not lacks.any() or (_says_when(name) and roles.model and lacks.mean() < 0.5):
            continue
        rows = table.take(~lacks)
        others = [other for other in (roles.model, *kept) if other and other != name]
        ids = keys.ids_of(rows, others)
        if not roles.model or keys.distinct_within(ids, rows.coded(name)[0]).max(initial=0) < 2:
            kept.remove(name)
    return [name for name in names if name not in kept]


def _is_blank_for_its_model(table: Table, name: str, roles: Roles) -> Mask:
    """The rows of the models that never fill a column which another model does fill."""
    codes, labels = table.coded(name)
    if not roles.model or "" not in labels:
        return np.zeros(len(table), bool)
    models = table.coded(roles.model)[0]
    filling = pd.unique(models[(labels != "")[codes]])
    return ~np.isin(models, filling) if len(filling) else np.zeros(len(table), bool)


def _timing(table: Table, case: Sequence[str], data: DataSpec) -> Timing:
    """Find the columns of the time, the target date, the origin and the horizon."""

    def named(names: Sequence[str]) -> list[str]:
        found = filter(None, (first_in(table, [name]) for name in names))
        return [name for name in found if name in case and dates.holds_times(table, name)]

    origins = named(headings.ORIGINS)
    dated = [name for name in case if name not in origins and _holds_own_dates(table, name)]
    if len(dated) > 1:
        dated.sort(key=lambda name: dates.middle_date(table, name), reverse=True)
    given = [table.resolve(data.time)] if data.time and data.time in table else []
    targets = [*named(headings.TARGET_DATES), *named(headings.DATES), *dated]
    targets += [name for name in given if name not in origins]
    target = next(iter(targets), None)
    if target in dated:
        earlier = (name for name in dated if name != target)
        origins += [name for name in earlier if _is_origin_of(table, name, target)]
    origin = next(iter(origins), None)
    time = next(iter(given), data.time) or target or origin
    return Timing(time, target, origin, _horizon_column(table, case, target or origin))


def _holds_own_dates(table: Table, name: str) -> bool:
    """Months and quarters count too, under a name such as 'target_period'."""
    if headings.may_name_a_forecasts_date(name):
        return dates.holds_calendar_times(table, name)
    return dates.holds_dates(table, name)


def _is_origin_of(table: Table, name: str, target: str) -> bool:
    """Whether a column of dates comes before the target, and moves on with it.

    A week's first day, or a season's, does too, but is no origin.
    """
    if re.search("(?i)start|begin|first|season", name):
        return False
    earlier, later = (np.asarray(dates.times_in(table, column)) for column in (name, target))
    moves = 2 * len(keys.labels_of(table, name)) > len(keys.labels_of(table, target))
    return bool(np.mean(earlier <= later) > 0.5) and (moves or _is_one_of_many(table, name, target))


def _is_one_of_many(table: Table, name: str, target: str) -> bool:
    """Whether some target date has several of this column's dates."""
    return bool(keys.distinct_within(keys.ids_of(table, [target]), table.coded(name)[0]).max() > 1)


def _horizon_column(table: Table, case: Sequence[str], time: str | None) -> str | None:
    for name in case:
        is_sure = headings.names_a_horizon(name)
        if is_sure or (time and headings.may_name_a_horizon(name)):
            labels = keys.labels_of(table, name)
            are_whole = 2 * sum(map(bool, map(_WHOLE_HORIZON.fullmatch, labels))) > len(labels)
            if are_whole and (is_sure or len(labels) < len(keys.labels_of(table, str(time)))):
                return name
    return None


def _is_panel(table: Table, dated: str | None) -> bool:
    """Whether the table's rows share their dates, as those of several stations do."""
    return dated is not None and 1 < len(keys.labels_of(table, dated)) <= len(table) / 2


def _horizon_by_design(table: Table, timing: Timing, roles: Roles) -> str | None:
    """Return a plain table's column of horizons, or None if it is only a predictor.

    A lead that differs from row to row of one series is a predictor.
    """
    horizon = timing.horizon
    dated = timing.target_date or timing.origin
    if not horizon or is_among(horizon, ["horizon"]) or len(keys.labels_of(table, horizon)) < 2:
        return horizon
    if not _is_panel(table, dated):
        return None
    if headings.names_a_horizon(horizon) or timing.origin:
        return horizon
    # A column such as 'h' is a horizon if a date's outcome comes again at each of its values.
    outcomes = [str(dated), *roles.outcome_columns]
    horizons_of_each = keys.distinct_within(keys.ids_of(table, outcomes), table.coded(horizon)[0])
    return horizon if np.median(horizons_of_each) > 1 else None


def _with_order(table: Table, timing: Timing, data: DataSpec, *, may_be_sorted: bool) -> Timing:
    """A plain table's dates become the time if its rows are a panel, or are out of order."""
    dated = timing.target_date or timing.origin
    if data.time:
        return timing
    if not dated or is_among(dated, data.groups) or not dates.holds_calendar_times(table, dated):
        return replace(timing, time=None)
    is_panel = _is_panel(table, dated)
    is_shuffled = not is_panel and not _is_in_order(table, dated, data.groups)
    if is_shuffled and not may_be_sorted:
        warn(
            f"The rows are not in the order of '{dated}', and the tests and standard errors take "
            f"them as they come. To order them, give --time {quoted(dated)}."
        )
    return replace(timing, time=dated if may_be_sorted and (is_panel or is_shuffled) else None)


def _is_in_order(table: Table, dated: str, groups: Sequence[str]) -> bool:
    """Whether the dates run only forwards, or only backwards, within the groups."""
    times = pd.Series(dates.times_in(table, dated))
    ids = keys.ids_of(table, (name for name in groups if name in table))
    steps = times.groupby(ids).diff()
    return not ((steps > pd.Timedelta(0)).any() and (steps < pd.Timedelta(0)).any())


def _scales(table: Table, case: Sequence[str], data: DataSpec) -> list[str]:
    """Find the columns that name scales, such as natural and log, which cannot be pooled."""
    found = []
    for name in case:
        if is_among(name, headings.SCALES) and not is_among(name, data.groups):
            labels = keys.labels_of(table, name)
            is_named = any(re.search("(?i)log|sqrt|natural", label) for label in labels)
            if len(labels) > 1 and is_named:
                warn(
                    f"The column '{name}' has {listing(labels)}, whose scores cannot be averaged. "
                    f"They are kept apart, as with --by {name}. To score just one, use --keep."
                )
                found.append(name)
    return found


def _declared_keys(data: DataSpec) -> dict[str, str]:
    """Read `data.join`, whose entries are OURS=ITS, or one name that both tables use."""
    declared = {}
    for text in data.join:
        ours, equals, its = text.partition("=")
        declared[ours.strip()] = its.strip() if equals else ours.strip()
    return declared


def _date_of_truth(truth: Table) -> str | None:
    """Find the truth's column of dates: one with a usual name, or else the only one there is."""
    if name := first_in(truth, _TIMES):
        return name
    labels = [name for name in truth.names if keys.is_plain_label_column(truth, name)]
    truth = dates.with_dates_spelt_alike(truth, labels)
    others = (*headings.VERSIONS, *headings.ORIGINS)
    dated = [
        name for name in labels if dates.holds_dates(truth, name) and not is_among(name, others)
    ]
    return dated[0] if len(dated) == 1 else None


def _with_derived_target(table: Table, truth: Table, timing: Timing, data: DataSpec) -> Timing:
    """Without a column of target dates, the outcome's date is the origin plus the horizon."""
    origin = timing.origin
    horizon = timing.horizon
    declared = _declared_keys(data)
    if timing.target_date or not (origin and horizon) or is_among(origin, declared):
        return timing
    date = _date_of_truth(truth)
    origins = dates.times_in(table, origin)
    if not date or first_in(truth, [origin]) or origins is None or origins.dtype.kind != "M":
        return timing
    spacing = horizons.Spacing.of(dates.times_in(dates.with_dates(truth, date), date))
    unit = horizons.unit_for_target_dates(table, origin, horizon, spacing, data)
    target = headings.TARGET_DATES[0]
    return Timing(data.time or target, target, origin, horizon, unit)


def _join(
    table: Table, truth: Table, roles: Roles, case: Sequence[str], timing: Timing, data: DataSpec
) -> Join:
    outcome = roles.outcome
    if _OBSERVED in str(outcome) and _OBSERVED not in truth and str(outcome) not in truth:
        # A stored experiment has the outcome under its new name.
        renaming = (first_in(truth, [name]) for name in ("value", *roles.forecast_columns))
        if original := next(filter(None, renaming), None):
            outcome = renamed(outcome, _OBSERVED, original)
    theirs = columns_read([outcome], truth)
    if not theirs:
        hint = suggestion(str(outcome), truth.names)
        raise InputError(f"{truth.source} has no column for the outcome {outcome}. {hint}")
    # The forecasts may have a column of the same name.
    in_use = ["value", *map(folded, roles.forecast_columns)]
    outcomes = {_OBSERVED if folded(name) in in_use else name: name for name in theirs}
    if outcomes.get(_OBSERVED, _OBSERVED) != _OBSERVED:
        outcome = renamed(outcome, outcomes[_OBSERVED], _OBSERVED)
    on = {
        ours if ours == timing.target_date else table.resolve(ours): truth.resolve(its)
        for ours, its in _declared_keys(data).items()
    }
    barred = (*theirs, *roles.forecast_columns, *_NEVER_KEYS)
    revisions = list(filter(None, (first_in(truth, [name]) for name in headings.VERSIONS)))
    if not on:
        on = _shared_keys(truth, [name for name in case if not is_among(name, barred)], timing)
        namesakes = _revision_namesakes(truth, on, timing, theirs[0])
        on = {ours: its for ours, its in on.items() if its not in namesakes}
        revisions += namesakes
    if not on:
        raise InputError(
            f"{truth.source} shares no column with the forecasts. It has {listing(truth.names)}, "
            f"and they have {listing(table.names)}. Pair them with --join OURS=ITS."
        )
    revised = (n for n in revisions if n not in on.values() and len(keys.labels_of(truth, n)) > 1)
    is_dated = (n for n in revised if is_among(n, ["as_of"]) or dates.are_all_times(truth, n))
    return Join(truth.source, on, outcomes, outcome, next(is_dated, None))


def _revision_namesakes(
    truth: Table, on: Mapping[str, str], timing: Timing, outcome: str
) -> list[str]:
    """The shared columns that date the truth's revisions, as 'version' or 'issue_date' may.

    In the forecasts such a name is a model's version or its origin, so it is no key.
    """
    if timing.target_date not in on:
        return []
    suspects = [
        its
        for its in on.values()
        if is_among(its, (*headings.VERSIONS, *headings.ORIGINS)) and dates.holds_times(truth, its)
    ]
    if not suspects:
        return []
    targets = keys.ids_of(truth, (its for its in on.values() if its not in suspects))
    return suspects if clashes(keys.numbers_or_nan(truth, outcome), targets).any() else []


def _shared_keys(truth: Table, names: Sequence[str], timing: Timing) -> dict[str, str]:
    """Pair the forecasts' columns with the truth's of the same name, and their dates.

    The truth's date is the target's, even if the forecasts use its name for their origin.
    """
    on = {name: its for name in names if (its := first_in(truth, [name]))}
    target = timing.target_date
    if target and target not in on and (date := _date_of_truth(truth)):
        is_taken = date in on.values() and not is_among(target, headings.TARGET_DATES)
        if not is_taken:
            on = {ours: its for ours, its in on.items() if its != date} | {target: date}
    return on
