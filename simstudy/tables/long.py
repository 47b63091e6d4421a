"""From a row for each quantile, member or parameter to a row for each forecast."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simstudy.data import Table, limits
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Index, Mask
from simstudy.runtime.host import warn
from simstudy.tables import keys, outcomes
from simstudy.tables.account import NO_MODEL, Account
from simstudy.tables.keys import listing
from simstudy.tables.reading import Reading, Roles

DUPLICATE = "an exact duplicate"
NOT_A_NUMBER = "a cell that is not a number"
_SCORED_TYPES = ("quantile", "sample")


@dataclass(frozen=True)
class _Fault:
    """Some rows that spoil their forecasts."""

    cause: str
    forecasts: Index
    first: str


def of_scored_types(table: Table, roles: Roles, account: Account) -> Table:
    """Keep a hub's quantiles and samples. Its other rows are counted in a note."""
    codes, labels = table.coded(str(roles.output_type))
    is_scored = np.array([label.lower() in _SCORED_TYPES for label in labels])
    counts = np.bincount(codes, minlength=len(labels)) * ~is_scored
    found = ", ".join(f"{n:,} of '{label}'" for label, n in zip(labels, counts, strict=True) if n)
    if counts.sum() == len(table):
        raise InputError(f"{table.source} has no quantile or sample to score. Its rows: {found}.")
    if not found:
        return table
    warn(
        f"{counts.sum():,} of {len(table):,} rows have an output type that cannot be scored, "
        f"and are left out: {found}."
    )
    return account.leave_out(table, ~is_scored[codes], "an output type that cannot be scored")


def of_one_type(table: Table, roles: Roles, account: Account) -> tuple[Table, Roles]:
    """Keep a hub's quantiles, or its samples if more models have those."""
    codes, labels = table.coded(str(roles.output_type))
    is_quantile = np.array([label.lower() == "quantile" for label in labels])[codes]
    are_quantiles = bool(is_quantile[0])
    if is_quantile.any() and not is_quantile.all():
        models = table.coded(str(roles.model))[0]
        are_quantiles = len(pd.unique(models[is_quantile])) >= len(pd.unique(models[~is_quantile]))
        scored, other = _SCORED_TYPES if are_quantiles else reversed(_SCORED_TYPES)
        is_other = is_quantile != are_quantiles
        warn(
            f"{is_other.sum():,} rows of {other}s are left out, as the {scored}s are scored. To "
            f"score the {other}s, give {keys.keeping(f'{roles.output_type} == {other!r}')}."
        )
        table = account.leave_out(table, is_other, f"{other}s, where {scored}s are scored")
    if are_quantiles:
        return table, replace(roles, level=roles.output_id)
    return table, replace(roles, member=roles.output_id)


def with_values(table: Table, roles: Roles, account: Account) -> Table:
    """Leave out the rows that hold no forecast. Those that name no model hold only an outcome."""
    model, value = str(roles.model), str(roles.value)
    codes, labels = table.coded(model)
    is_named = ~np.isin(labels, NO_MODEL)[codes]
    is_empty = np.isnan(keys.numbers_or_nan(table, value)) & ~table.is_not_a_number(value)
    if is_empty.all():
        raise InputError(f"The column '{value}' of {table.source} is empty. It has no forecast.")
    if len(empty := np.flatnonzero(is_named & is_empty)):
        warn(
            f"{len(empty):,} of {len(table):,} rows have no '{value}', and are left out. The first "
            f"is {table.where(empty[0])}."
        )
    if is_named.all() or not is_empty.any():
        return account.leave_out(table, is_empty, "no value")
    table = account.leave_out(table, is_named & is_empty, "no value")
    return account.leave_out(table, is_empty[~(is_named & is_empty)], "an outcome and no forecast")


def pivoted(table: Table, reading: Reading, account: Account) -> tuple[Table, list[float]]:
    """The table of forecasts, and the levels of its quantiles if it has any.

    The column of values becomes a matrix, or a column for each parameter.
    """
    roles = reading.roles
    value = str(roles.value)
    forecasts = keys.ids_of(table, [str(roles.model), *reading.case])
    faults = _text_in(table, value, forecasts)
    values = keys.numbers_or_nan(table, value)
    levels: list[float] = []
    if roles.level:
        faults += _text_in(table, roles.level, forecasts) or _bad_levels(table, roles, forecasts)
        slots, levels = _places_among_levels(table, roles.level)
    elif roles.slot:
        slots = table.coded(roles.slot)[0]
    if roles.slot:
        is_repeat, clash = _repeats(table, reading, forecasts, slots, values)
        faults += clash
        if is_repeat.any():
            table = account.leave_out(table, is_repeat, DUPLICATE)
            forecasts, slots, values = forecasts[~is_repeat], slots[~is_repeat], values[~is_repeat]
        if forecasts.max() + 1 == len(table) and np.ptp(slots) and not faults:
            raise InputError(
                f"No two rows of {table.source} belong to one forecast, as they differ in some of "
                f"{listing(reading.case, 12)}. Name the columns that identify a case with --case."
            )
    if not (roles.level or roles.parameter):
        slots = np.asarray(pd.Series(forecasts).groupby(forecasts).cumcount(), np.intp)
    shape = forecasts.max() + 1, slots.max() + 1
    limits.check_size(table.source, shape[0] * shape[1], limits.MAX_CELLS, "values when laid out")
    matrix = np.full(shape, np.nan)
    matrix[forecasts, slots] = values
    columns = {value: matrix[:, : len(levels)] if roles.level else matrix}
    if roles.parameter:
        labels = table.coded(roles.parameter)[1]
        used = keys.labels_of(table, roles.parameter)
        columns = {label: matrix[:, k] for k, label in enumerate(labels) if label in used}
    for name in roles.outcome_columns:
        columns[name] = outcomes.first_known(table.numbers(name), forecasts)[0]
        faults += _two_outcomes(table, reading, name, forecasts)
    others = (name for name in table.names if name not in (value, *roles.outcome_columns))
    table = table.take(keys.first_rows(forecasts)).gathered(others).with_columns(columns)
    account.pivot(np.bincount(forecasts))
    for fault in faults:
        is_bad = np.isin(table.cases, fault.forecasts)
        table = account.leave_out_bad(table, is_bad, fault.cause, fault.first)
    return table, levels


def _text_in(table: Table, name: str, forecasts: Index) -> list[_Fault]:
    """Find the forecasts that have text in a column of numbers."""
    is_bad = table.is_not_a_number(name)
    if not is_bad.any():
        return []
    return [_Fault(NOT_A_NUMBER, forecasts[is_bad], keys.refusal(table, name))]


def _bad_levels(table: Table, roles: Roles, forecasts: Index) -> list[_Fault]:
    name = str(roles.level)
    found = table.numbers(name)
    if not len(bad := np.flatnonzero(~((found > 0) & (found < 1)))):
        return []
    cell = table.take(bad[:1]).text(name)[0]
    first = (
        f"Column '{name}', {table.where(bad[0])}: the quantile level '{cell}' is not strictly "
        f"between 0 and 1. Write 0.975, not 97.5, or leave such rows out with "
        f"{keys.keeping(f'0 < {keys.reference(name)} < 1')}."
    )
    return [_Fault("a quantile level that is not between 0 and 1", forecasts[bad], first)]


def _places_among_levels(table: Table, name: str) -> tuple[Index, list[float]]:
    """Return each row's place among the quantile levels, and the levels in order.

    Levels are rounded, so 0.15 is one level however it was computed. Bad ones share a last place.
    """
    codes, distinct = pd.factorize(keys.numbers_or_nan(table, name), use_na_sentinel=False)
    distinct = distinct.round(7)
    is_level = (distinct > 0) & (distinct < 1)
    levels = np.unique(distinct[is_level])
    places = np.where(is_level, np.searchsorted(levels, distinct), len(levels))
    return places[codes], levels.tolist()


def _repeats(
    table: Table, reading: Reading, forecasts: Index, slots: Index, values: Array
) -> tuple[Mask, list[_Fault]]:
    """The rows that are exact duplicates, and the forecasts that have two values in one place."""
    places = forecasts * (int(slots.max()) + 1) + slots
    is_repeat = np.zeros(len(places), bool)
    if (places[1:] > places[:-1]).all():  # As in most files.
        return is_repeat, []
    cells = keys.group_ids(len(places), [places])
    firsts = keys.first_rows(cells)
    if len(firsts) == len(cells):
        return is_repeat, []
    is_repeat = (firsts[cells] != np.arange(len(cells))) & (values == values[firsts][cells])
    if is_repeat.any():
        row = int(is_repeat.argmax())
        warn(
            f"{is_repeat.sum():,} of {len(cells):,} rows are exact duplicates, and count once. "
            f"The first is {table.where(row)}, which repeats {table.where(firsts[cells[row]])}."
        )
    if not (is_clash := outcomes.clashes(values, cells)).any():
        return is_repeat, []
    names = [str(reading.roles.model), *reading.case, str(reading.roles.slot)]
    first = (
        f"There are two values for {outcomes.two_values(table, values, cells, is_clash, names)}. "
        "Remove one, or name what tells them apart with --case or --model."
    )
    return is_repeat, [_Fault("two values in one place", forecasts[is_clash], first)]


def _two_outcomes(table: Table, reading: Reading, name: str, forecasts: Index) -> list[_Fault]:
    values = table.numbers(name)
    if not (is_clash := outcomes.clashes(values, forecasts)).any():
        return []
    both = outcomes.two_values(table, values, forecasts, is_clash, reading.case)
    first = (
        f"There are two outcomes for {both}. Remove one, or name all the columns that identify a "
        "case with --case."
    )
    return [_Fault("two outcomes", forecasts[is_clash], first)]
