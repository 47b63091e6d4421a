"""From the files' rows to a row for each case, or for each model and case, with its outcome.

The reading is worked out first. The steps after it follow it, and leave rows out only through the
account.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simstudy.config.schema import Config, DataSpec
from simstudy.data import Table
from simstudy.data.cells import categorical
from simstudy.errors import InputError
from simstudy.language.plugins import Plugin
from simstudy.numerics.arrays import Mask
from simstudy.runtime.host import collected, warn
from simstudy.tables import (
    dates,
    horizons,
    keys,
    long,
    matching,
    outcomes,
    reading_checks,
    rounds,
    spelling,
    wide,
)
from simstudy.tables.account import NO_MODEL, Account
from simstudy.tables.reading import Join, Reading, Roles
from simstudy.tables.references import columns_read
from simstudy.tables.roles import recognised
from simstudy.tables.selection import RowSelection
from simstudy.tables.sources import Opened


@dataclass(frozen=True)
class Arranged:
    table: Table
    reading: Reading
    account: Account
    levels: Sequence[float] = ()
    """The levels of the quantiles, if the files are a long table of quantiles."""


def arranged(
    config: Config, opened: Opened, plugins: Sequence[Plugin], *, may_be_sorted: bool
) -> Arranged:
    """Work out how the table is read, and arrange it in that way.

    `may_be_sorted` says that nothing depends on the order of the rows.
    """
    data = config.data or DataSpec()
    with collected() as cautions:
        found = _arranged(config, opened, plugins, may_be_sorted)
    is_guessed = not (data.model or config.forecasters)
    if is_guessed and found.reading.roles.models_from == "file" and _are_apart(found):
        warn("No two files share a case, so they are taken as the parts of one model's forecasts.")
        whole = config.model_copy(update={"data": data.model_copy(update={"model": "folder"})})
        return _arranged(whole, opened, plugins, may_be_sorted)
    for caution in cautions:
        warn(str(caution))
    return found


def _are_apart(found: Arranged) -> bool:
    """Whether there are several models, and no case has two of them."""
    table = found.table
    model = str(found.reading.roles.model)
    is_shared = keys.varies_within(keys.ids_of(table, found.reading.case), table.coded(model)[0])
    return not is_shared and len(keys.labels_of(table, model)) > 1


def _arranged(
    config: Config, opened: Opened, plugins: Sequence[Plugin], may_be_sorted: bool
) -> Arranged:
    data = config.data or DataSpec()
    selection = RowSelection.of(config, plugins)
    roles, table = recognised(config, opened)
    opened.tell_of_unread(may_be_left_out=bool(roles.model))
    if roles.model:
        table = _spelt_alike(table, roles, opened)
    account = Account(table, roles.model, opened.origins, opened.unread)
    if not (roles.model or opened.truth):
        table = selection.applied(table, account, data.time)
        reading = matching.reading_of(table, roles, data, opened, may_be_sorted=may_be_sorted)
        return Arranged(table, reading, account)

    early, late = selection.split(table)
    table, roles = _rows_of_forecasts(table, roles, opened, early, account)
    reading = matching.reading_of(table, roles, data, opened, may_be_sorted=may_be_sorted)
    table, levels = _one_row_each(table, reading, opened, account)
    if reading.timing.unit:
        table = horizons.with_target_dates(table, reading.timing)
    truth = opened.truth
    if truth and reading.join:
        if roles.model:
            table = _with_keys(table, truth, reading.join, account)
        reading_checks.check_zones(opened.table, truth, reading.join)
        # A condition on the truth's labels chooses among its rows. One on the outcome must not.
        of_truth = late.split(truth)[0].apart_from(reading.join.outcomes.values(), truth)[0]
        table, truth = outcomes.joined(table, truth, reading.join, of_truth.passes)
    if roles.model:
        table = _with_dates(table, reading.timing.time, account)
        table = _with_outcomes(table, reading, account)
    table = late.applied(table, account, reading.timing.time)
    table = rounds.with_common_origins(table, reading, account)
    reading_checks.check(table.take(~_lacks_outcome(table, reading)), truth, reading, data)
    return Arranged(table, reading, account, levels)


def _spelt_alike(table: Table, roles: Roles, opened: Opened) -> Table:
    """Give each model and label one spelling, so that it means the same in every file."""
    model = str(roles.model)
    taken = {model, roles.output_type, *roles.model_aliases, *roles.within_forecast}
    taken |= {*roles.outcome_columns, *roles.forecast_columns}
    labels = [n for n in table.names if n not in taken and keys.holds_labels(table, n)]
    table = dates.spelt_alike(table, labels)
    slot = roles.slot or roles.output_id
    return spelling.unified(table, [model, *labels], model, slot, opened.truth)


def _rows_of_forecasts(
    table: Table, roles: Roles, opened: Opened, selection: RowSelection, account: Account
) -> tuple[Table, Roles]:
    """Keep the rows that the user wants, and that hold a kind of forecast that can be scored."""
    needed = [*roles.within_forecast, *filter(None, [roles.output_type])]
    for name in needed:
        table = _without_lacking(table, name, opened.lacks(table, name), account)
    if roles.value in selection.columns(table):
        warn(
            f"keep selects single rows by their '{roles.value}', the column of the forecasts' "
            "values, so some forecasts may be scored on a part of their quantiles or members."
        )
    # A condition on levels or values may make no sense in rows of other types.
    of_labels, of_values = selection.apart_from(roles.within_forecast, table)
    table = of_labels.applied(table, account)
    if roles.output_type:
        table = long.of_scored_types(table, roles, account)
        table, roles = long.of_one_type(table, roles, account)
    table = of_values.applied(table, account)
    if roles.value:
        table = long.with_values(table, roles, account)
    if roles.model:
        codes, labels = table.coded(roles.model)
        if (is_nameless := np.isin(labels, NO_MODEL)[codes]).any():
            place = table.where(int(is_nameless.argmax()))
            first = f"Column '{roles.model}', {place}: name the model."
            table = account.leave_out_bad(table, is_nameless, "naming no model", first, "row")
    return table, roles


def _without_lacking(table: Table, name: str, lacks: Mask, account: Account) -> Table:
    """Leave out the rows whose file `lacks` a column that is needed."""
    if not lacks.any():
        return table
    files = keys.files_of(table.take(lacks))
    problem = f"The column '{name}', which other files have, is not in {keys.listing(files)}."
    if lacks.all():
        raise InputError(f"{problem} Add it, or move those files away.")
    warn(f"{problem} The {lacks.sum():,} rows there are left out.")
    return account.leave_out(table, lacks, f"no column '{name}' in its file")


def _completed(table: Table, name: str, lacks: Mask, case: Sequence[str]) -> tuple[Table, Mask]:
    """Rows that lack a column get the label that other files give their case, if they agree.

    Also gives the rows that still lack it.
    """
    ids = keys.ids_of(table, (other for other in case if other != name))
    codes, labels = table.coded(name)
    given = pd.Series(codes[~lacks]).groupby(ids[~lacks])
    agreed = given.first()[given.nunique() == 1].reindex(ids, fill_value=-1).to_numpy()
    is_filled = lacks & (agreed >= 0)
    if is_filled.any():
        files = keys.listing(keys.files_of(table.take(is_filled)))
        warn(f"The column '{name}' is not in {files}. It is taken from other files' same cases.")
    filled = categorical(np.where(is_filled, agreed, codes), labels)
    return table.with_columns({name: filled}), lacks & ~is_filled


def _one_row_each(
    table: Table, reading: Reading, opened: Opened, account: Account
) -> tuple[Table, list[float]]:
    """Return a table with one row for each model and case, and the levels of any quantiles."""
    roles = reading.roles
    levels: list[float] = []
    if not roles.model:
        return table, levels
    timing = reading.timing
    for name in reading.case:
        lacks = opened.lacks(table, name)
        if lacks.any() and name in (timing.target_date, timing.origin, timing.horizon):
            table, lacks = _completed(table, name, lacks, reading.case)
        table = _without_lacking(table, name, lacks, account)
    if roles.value:
        table, levels = long.pivoted(table, reading, account)
    else:
        table = wide.one_row_each(table, reading, account)
    if roles.outcome_columns:
        table = outcomes.shared_among_models(table, reading)
    return table, levels


def _lacks_outcome(table: Table, reading: Reading) -> Mask:
    columns = [table.numbers(name) for name in columns_read([reading.outcome], table)]
    return np.asarray(np.isnan(columns).any(axis=0)) if columns else np.zeros(len(table), bool)


def _with_outcomes(table: Table, reading: Reading, account: Account) -> Table:
    if (is_open := _lacks_outcome(table, reading)).any():
        if is_open.all():
            raise InputError(f"None of the {len(table):,} forecasts has an outcome yet.")
        first = keys.described(table, reading.case, int(is_open.argmax()))
        have, are = ("has", "is") if is_open.sum() == 1 else ("have", "are")
        warn(
            f"{is_open.sum():,} of {len(table):,} forecasts {have} no outcome yet, and "
            f"{are} left out. The first is for {first}."
        )
    return account.leave_out(table, is_open, "no outcome yet")


def _with_keys(table: Table, truth: Table, join: Join, account: Account) -> Table:
    """Leave out the forecasts that can meet no outcome, for a bad date or an empty label."""
    for name, theirs in join.keys.items():
        table = _with_dates(table, name, account)
        codes, labels = table.coded(name)
        is_empty = (labels == "")[codes]
        if is_empty.any() and "" not in keys.labels_of(truth, theirs):
            first = f"Column '{name}', {table.where(int(is_empty.argmax()))}: it is empty."
            table = account.leave_out_bad(table, is_empty, f"an empty '{name}'", first)
    return table


def _with_dates(table: Table, name: str | None, account: Account) -> Table:
    """Leave out the forecasts that have no valid date, if the named column holds dates."""
    if name and dates.holds_dates(table, name):
        is_bad = np.isnat(np.asarray(dates.times_in(table, name)))
        if is_bad.any():
            row = table.take([is_bad.argmax()])
            cell = row.text(name)[0]
            fault = f"'{cell}' is not a date such as 2024-02-01" if cell else "it is empty"
            first = f"Column '{name}', {row.where(0)}: {fault}."
            table = account.leave_out_bad(table, is_bad, "having no date", first)
    return table
