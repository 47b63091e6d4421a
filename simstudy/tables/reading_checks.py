"""Holds a reading against the data. Each finding names its column, and the flag that settles it."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from simstudy.config.schema import DataSpec
from simstudy.data import Table
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Index
from simstudy.runtime.host import warn
from simstudy.tables import dates, headings, keys
from simstudy.tables.horizons import Spacing
from simstudy.tables.keys import listing
from simstudy.tables.reading import Join, Reading
from simstudy.tables.references import columns_read

_OFFSET = re.compile(r"\d:\d\d[+-](?!00:?00)\d\d")
_UTC = re.compile(r"\d:\d\d ?(Z|UTC|[+-]00:?00)")
_LEAST_OUTCOMES = 6
"""So many distinct outcomes must agree before that is taken for more than chance."""


def check(table: Table, truth: Table | None, reading: Reading, data: DataSpec) -> None:
    """Warn of, or refuse, a reading that does not fit the data.

    `table` has a row for each forecast that has an outcome, or for each case.
    """
    if truth and reading.join:
        _check_keys(table, reading, reading.join, is_stated=bool(data.join or data.case))
        _check_spacing(table, truth, reading, reading.join)
    _check_leads(table, reading)
    columns = columns_read([reading.outcome], table)
    if reading.roles.model and columns:
        y = table.numbers(columns[0])
        _check_splitting(table, reading, y)
        _check_pooling(table, reading, y)


def check_zones(table: Table, truth: Table, join: Join) -> None:
    """Warn if only one side of a join has time zones.

    Times with an offset are turned into UTC, which those without one need not be in.
    """
    for ours, theirs in join.keys.items():
        if ours in table:
            sides = [" ".join(table.sample(ours)), " ".join(truth.sample(theirs))]
            has_offset = [bool(_OFFSET.search(cells)) for cells in sides]
            if sum(has_offset) == 1 and not _UTC.search(sides[has_offset.index(False)]):
                source = (table, truth)[has_offset.index(False)].source
                warn(
                    f"The times in {source} have no time zone, and are taken to be in UTC, while "
                    f"the others in the key '{ours}' have an offset. If they are local, add theirs."
                )


def _codes(table: Table, name: str) -> Index:
    """Return the codes of a column's labels. Targets that differ only in horizon get one code."""
    codes, labels = table.coded(name)
    if not headings.is_among(name, headings.TARGETS):
        return codes
    return np.asarray(pd.factorize(pd.Series(labels).map(headings.without_horizon))[0][codes])


def _of_what(reading: Reading) -> list[str]:
    """The columns of a case that say what is forecast, and not when the forecast was made."""
    timing = reading.timing
    return [name for name in reading.case if name not in (timing.origin, timing.horizon)]


def _how_to_separate(table: Table, name: str, reading: Reading) -> str:
    roles = reading.roles
    advice = f"Choose one with {keys.keeping_one(table, name)}, or give --by {name}."
    if roles.value and not roles.slot:
        advice += " If it holds quantile levels or members, give --level or --member."
    return advice


def _is_essential(name: str, reading: Reading) -> bool:
    """Whether forecasts that differ in this column can never be of the same outcome."""
    is_target_date = name == reading.timing.target_date
    return is_target_date or headings.is_among(name, (*headings.TARGETS, "location"))


def _missing_key(table: Table, reading: Reading, join: Join) -> str | None:
    """Find the first column, other than origin and horizon, in which one outcome's rows differ."""
    timing = reading.timing
    outcome = keys.ids_of(table, join.keys)
    when = filter(None, (reading.roles.model, timing.origin, timing.horizon))
    issue = keys.group_ids(len(table), [outcome, *(table.coded(name)[0] for name in when)])
    for name in _of_what(reading):
        groups = outcome if _is_essential(name, reading) else issue
        if name not in join.keys and keys.varies_within(groups, _codes(table, name)):
            return name
    return None


def _check_keys(table: Table, reading: Reading, join: Join, *, is_stated: bool) -> None:
    """Check that only forecasts which differ in their origin or horizon share an outcome."""
    name = _missing_key(table, reading, join)
    if name is None:
        return
    problem = (
        f"{join.source} has no key for the column '{name}', so the forecasts of "
        f"{listing(keys.labels_of(table, name))} get the same outcomes. Choose one with "
        f"{keys.keeping_one(table, name)}, or pair the column with one of that file's with "
        f"--join.{_who_differs(table, name, reading)}"
    )
    if _is_essential(name, reading):
        raise InputError(problem)
    if reading.roles.value and not reading.roles.slot:
        problem += " If it holds quantile levels or members, give --level or --member."
    # A table with a row for each case may have any further columns, such as predictors.
    if is_stated or headings.is_among(name, headings.VARIANTS) or not reading.roles.model:
        warn(problem)
        return
    pairs = (ours if ours == its else f"{ours}={its}" for ours, its in join.keys.items())
    raise InputError(
        f"{problem} If they are forecasts of one outcome, confirm the keys with --join "
        f"'{','.join(pairs)}'."
    )


def _who_differs(table: Table, name: str, reading: Reading) -> str:
    """Name a label that only one model uses, since it may be misspelt."""
    if not (model := reading.roles.model) or len(keys.labels_of(table, model)) < 3:
        return ""
    for label in keys.labels_of(table, name):
        [first, *others] = keys.labels_of(table.take(table.text(name) == label), model)
        if not others:
            return f" Only {first} has '{label}'; if that is a misspelling, mend it."
    return ""


def _check_leads(table: Table, reading: Reading) -> None:
    """Warn of target dates far from where origin and horizon put them, as mistyped ones are."""
    timing = reading.timing
    if not (timing.origin and timing.target_date and timing.horizon):
        return
    origins, targets = (dates.times_in(table, name) for name in (timing.origin, timing.target_date))
    spacing = Spacing.of(targets)
    if origins is None or targets is None or spacing is None or origins.dtype.kind != "M":
        return
    leads = pd.Series((targets - origins) / np.timedelta64(1, "s"))
    usual = leads.groupby(table.coded(timing.horizon)[0]).transform("median")
    if (is_odd := ((leads - usual).abs() > 1.5 * spacing.seconds).to_numpy()).any():
        row = int(is_odd.argmax())
        when = [timing.origin, timing.horizon, timing.target_date]
        warn(
            f"In {is_odd.sum():,} of {len(table):,} forecasts the dates do not fit the horizon, "
            f"first in {table.where(row)}: {keys.described(table, when, row)}. Each is scored "
            f"against the outcome of its '{timing.target_date}'. Check those dates."
        )


def _check_spacing(table: Table, truth: Table, reading: Reading, join: Join) -> None:
    """Warn if the outcomes are more frequent than the forecasts, as daily against weekly."""
    for ours, theirs in join.keys.items():
        if ours != reading.timing.target_date:
            continue
        for other, its in join.keys.items():
            if other != ours:  # Other series may have other dates.
                truth = truth.take(np.isin(truth.text(its), keys.labels_of(table, other)))
        fine = Spacing.of(dates.times_in(truth, theirs))
        coarse = Spacing.of(dates.times_in(table, ours)) or _spacing_by_target(table)
        if fine and coarse and fine.is_finer_than(coarse):
            warn(
                f"The outcomes are {fine} ('{theirs}' in {join.source}), and the forecasts "
                f"{coarse} ('{ours}'). Each is scored against the one outcome of its date. If they "
                "forecast totals or means over a period, give those with --truth."
            )


def _spacing_by_target(table: Table) -> Spacing | None:
    name = headings.first_in(table, headings.TARGETS)
    labels = keys.labels_of(table, name) if name else []
    is_weekly = labels and all(re.search(r"\b(wk|week|weekly)\b", label) for label in labels)
    return Spacing(7 * 86_400) if is_weekly else None


def _check_splitting(table: Table, reading: Reading, y: Array) -> None:
    """Look for a column in which the models differ, and which so splits one case into several."""
    model = str(reading.roles.model)
    timing = reading.timing
    models = table.coded(model)[0]
    cases = keys.ids_of(table, reading.case)
    sharing = keys.distinct_within(cases, models)
    if sharing.min() == len(keys.labels_of(table, model)):
        return
    # The fewest columns that still tell a model's forecasts apart, but for some that it repeats.
    needed = list(reading.case)
    outcomes = pd.factorize(y)[0]
    keys_of_truth = reading.join.keys if reading.join else ()
    # Dates are surer than a horizon, which models may count from 0 or from 1.
    order = {timing.horizon: 1, timing.origin: 2}
    for name in sorted(reading.case, key=lambda name: order.get(name, 0)):
        if name in (timing.target_date, *keys_of_truth, *reading.groups):
            continue
        merged = keys.ids_of(table, (other for other in needed if other != name))
        is_distinct = keys.distinct_within(merged, models).sum() >= 0.9 * len(table)
        if is_distinct and not keys.varies_within(merged, outcomes):
            needed.remove(name)
    merged = keys.ids_of(table, needed)
    most = pd.Series(sharing[cases]).groupby(merged).max().to_numpy()
    gains = keys.distinct_within(merged, models) > most
    if not gains.any() or not needed:
        return
    is_split = gains[merged]
    split = table.take(is_split)
    ids = keys.group_ids(is_split.sum(), [merged[is_split]])
    culprits = [name for name in reading.case if keys.varies_within(ids, split.coded(name)[0])]
    rest = ",".join(name for name in reading.case if name not in culprits)
    problem = (
        f"The models differ in {listing(culprits)} for {gains.sum():,} of {len(gains):,} cases "
        f"that they otherwise share, so they are not compared there. If those are the same cases, "
        f"give --case '{rest}'."
    )
    if culprits == [timing.horizon] and timing.origin:
        problem += " Their dates agree, so one model counts differently or has wrong dates."
    if sharing.max() == 1:
        raise InputError(f"No two forecasters share a case. {problem}")
    warn(problem)


def _check_pooling(table: Table, reading: Reading, y: Array) -> None:
    """Warn of pooled cases that are different targets, or one outcome repeated or rescaled."""
    firsts = keys.first_rows(keys.ids_of(table, reading.case))
    table, y = table.take(firsts), y[firsts]
    for name in _of_what(reading):
        codes = _codes(table, name)
        if name == reading.timing.target_date or name in reading.groups or not np.ptp(codes):
            continue
        if headings.is_among(name, headings.TARGETS):
            targets = dict.fromkeys(map(headings.without_horizon, keys.labels_of(table, name)))
            warn(
                f"The scores pool the targets {listing(targets)}, so the one with the largest "
                f"values weighs most. To see each apart, give --by {name}."
            )
            continue
        rest = keys.ids_of(table, (other for other in reading.case if other != name))
        if 2 * (rest.max() + 1) > len(table):
            continue
        if not keys.varies_within(rest, pd.factorize(y)[0]):
            if not reading.join:  # Its keys have been checked.
                _tell_of_same_outcomes(table, name, reading, y)
        elif not headings.is_among(name, ["location"]) and _are_rescaled(y, rest, codes):
            warn(
                f"The outcomes under the labels {listing(keys.labels_of(table, name))} of the "
                f"column '{name}' rise and fall together, on different scales. The scores pool "
                f"them, so the largest weighs most. {_how_to_separate(table, name, reading)}"
            )


def _tell_of_same_outcomes(table: Table, name: str, reading: Reading, y: Array) -> None:
    labels = keys.labels_of(table, name)
    problem = (
        f"Cases that differ only in the column '{name}' ({listing(labels, 3)}) have the same "
        f"outcome, and are scored as different cases. {_how_to_separate(table, name, reading)}"
    )
    if reading.roles.value and not reading.roles.slot and _look_like_levels(labels):
        raise InputError(f"{problem} If each row is a point forecast, give --by {name}.")
    if len(np.unique(y)) >= _LEAST_OUTCOMES:
        warn(problem)


def _look_like_levels(labels: Sequence[str]) -> bool:
    return all(re.fullmatch(r"0?[.,]\d+", label) for label in labels)


def _are_rescaled(y: Array, rest: Index, codes: Index) -> bool:
    """Whether the first two labels' outcomes have the same order, and far from the same spread."""
    first, second = (
        pd.Series(y[codes == code]).groupby(rest[codes == code]).first()
        for code in pd.unique(codes)[:2]
    )
    first, second = first.align(second, join="inner")
    if first.nunique() < _LEAST_OUTCOMES or not first.rank().equals(second.rank()):
        return False
    return not 1 / 3 < first.std() / second.std() < 3
