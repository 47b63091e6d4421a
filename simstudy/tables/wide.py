"""Tables that have a row for each model and case already, and their bad rows."""

import numpy as np

from simstudy.data import Table
from simstudy.runtime.host import warn
from simstudy.tables import keys, outcomes
from simstudy.tables.account import Account
from simstudy.tables.long import DUPLICATE, NOT_A_NUMBER
from simstudy.tables.reading import Reading


def one_row_each(table: Table, reading: Reading, account: Account) -> Table:
    """Leave out forecasts that are unreadable, exact duplicates, or in conflict with another."""
    roles = reading.roles
    numeric = [name for name in roles.forecast_columns if name not in roles.text_columns]
    for name in numeric:
        if (is_text := table.is_not_a_number(name)).any():
            table = account.leave_out_bad(table, is_text, NOT_A_NUMBER, keys.refusal(table, name))
    columns = [*numeric, *roles.outcome_columns]
    forecast = [str(roles.model), *reading.case]
    if keys.ids_of(table, forecast).max() + 1 == len(table):
        return table
    for name in columns:
        ids = keys.ids_of(table, forecast)
        values = table.numbers(name)
        if (is_clash := outcomes.clashes(values, ids)).any():
            noun = "outcomes" if name in roles.outcome_columns else "forecasts"
            first = (
                f"There are two {noun} for "
                f"{outcomes.two_values(table, values, ids, is_clash, forecast)}. Remove one, or "
                "name all the columns that identify a case with --case."
            )
            is_bad = np.isin(ids, ids[is_clash])
            table = account.leave_out_bad(table, is_bad, f"two {noun} of one case", first)
    cells = (np.unique(table.numbers(name), return_inverse=True)[1] for name in columns)
    copies = keys.group_ids(len(table), [keys.ids_of(table, forecast), *cells])
    is_repeat = keys.first_rows(copies)[copies] != np.arange(len(table))
    if is_repeat.any():
        original, repeat = keys.first_repeat(copies)
        warn(
            f"{is_repeat.sum():,} of {len(table):,} rows are exact duplicates, and count once. The "
            f"first is {table.where(repeat)}, which repeats {table.where(original)}."
        )
    return account.leave_out(table, is_repeat, DUPLICATE)
