"""From a row for each quantile, member or parameter to a row for each forecast."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simstudy.arrays import Array, Index
from simstudy.config.schema import DataSpec
from simstudy.data import Table, limits
from simstudy.errors import InputError
from simstudy.host import warn
from simstudy.tables.keys import (
    described,
    first_repeat,
    first_rows,
    group_ids,
    ids_of,
    labels_of,
    listing,
)

_SCORED_TYPES = ("quantile", "sample")


def scorable_types(table: Table) -> Table:
    """A hub's quantiles and samples. Its other rows are counted in a note."""
    codes, labels = table.coded("output_type")
    is_scored = np.array([label.lower() in _SCORED_TYPES for label in labels])
    counts = np.bincount(codes, minlength=len(labels)) * ~is_scored
    found = ", ".join(f"{n:,} of '{label}'" for label, n in zip(labels, counts, strict=True) if n)
    if counts.sum() == len(table):
        raise InputError(f"{table.source} has no quantile or sample to score. Its rows: {found}.")
    if found:
        warn(
            f"{counts.sum():,} of {len(table):,} rows have an output type that cannot be scored, "
            f"and are left out: {found}."
        )
    return table.take(is_scored[codes]) if found else table


def one_type(table: Table) -> tuple[Table, bool]:
    """A hub's quantiles, or else its samples; and whether they are quantiles."""
    codes, labels = table.coded("output_type")
    is_quantile = np.array([label.lower() == "quantile" for label in labels])[codes]
    if is_quantile.all() or not is_quantile.any():
        return table, bool(is_quantile[0])
    warn(
        f"{(~is_quantile).sum():,} rows of samples are left out, as the quantiles are scored. To "
        "score the samples, give --keep 'output_type == \"sample\"'."
    )
    return table.take(is_quantile), True


def with_values(table: Table, value: str, model: str) -> Table:
    """Without the rows that hold no forecast. Those that name no model hold only an outcome."""
    codes, labels = table.coded(model)
    is_named = ~np.isin(labels, ("", "NA"))[codes]
    is_empty = np.isnan(table.numbers(value))
    if len(nameless := np.flatnonzero(~is_named & ~is_empty)):
        raise InputError(f"Column '{model}', {table.where(nameless[0])}: name the model.")
    if is_empty.all():
        raise InputError(f"The column '{value}' of {table.source} is empty. It has no forecast.")
    if len(empty := np.flatnonzero(is_named & is_empty)):
        warn(
            f"{len(empty):,} of {len(table):,} rows have no '{value}', and are left out. The first "
            f"is {table.where(empty[0])}."
        )
    return table.take(~is_empty) if is_empty.any() else table


def pivoted(table: Table, data: DataSpec) -> tuple[Table, list[float]]:
    """The table of forecasts, and the levels of its quantiles if it has any.

    The column of values becomes a matrix, or a column for each parameter.
    """
    keys, value = [str(data.model), *data.case], str(data.value)
    forecasts, values = ids_of(table, keys), table.numbers(value)
    levels: list[float] = []
    if slot := data.level or data.member or data.parameter:
        slots, labels = table.coded(slot)
        if data.level:
            slots, levels = _levels(table, data.level)
        rows = _without_repeats(table, [*keys, slot], forecasts, slots, values)
        if len(rows) < len(table):
            table, forecasts, slots, values = (
                table.take(rows),
                forecasts[rows],
                slots[rows],
                values[rows],
            )
        if forecasts.max() + 1 == len(table) and np.ptp(slots):
            raise InputError(
                f"No two rows of {table.source} belong to one forecast, as they differ in some of "
                f"{listing(data.case, 12)}. Name the columns that identify a case with --case."
            )
    if not (data.level or data.parameter):
        slots = np.asarray(pd.Series(forecasts).groupby(forecasts).cumcount(), np.intp)
        if not slots.any():
            warn(
                f"Each forecast has one value, and is scored as a point forecast. Cases are told "
                f"apart by {listing(data.case, 12)}; if one of these numbers the members, name it "
                "with --member."
            )
    shape = forecasts.max() + 1, slots.max() + 1
    limits.check_size(table.source, shape[0] * shape[1], limits.MAX_CELLS, "values when laid out")
    matrix = np.full(shape, np.nan)
    matrix[forecasts, slots] = values
    if data.level:
        _refuse_crossing(table, keys, forecasts, slots, matrix, levels)
    columns = {value: matrix}
    if data.parameter:
        used = labels_of(table, data.parameter)
        columns = {label: matrix[:, k] for k, label in enumerate(labels) if label in used}
    others = (name for name in table.names if name != value)
    return table.take(first_rows(forecasts)).gathered(others).with_columns(columns), levels


def _levels(table: Table, name: str) -> tuple[Index, list[float]]:
    """Each row's place among the levels. 0.15 is one level, however it was computed."""
    found = table.numbers(name)
    if len(bad := np.flatnonzero(~((found > 0) & (found < 1)))):
        cell = table.take(bad[:1]).text(name)[0]
        raise InputError(
            f"Column '{name}', {table.where(bad[0])}: the quantile level '{cell}' is not strictly "
            f"between 0 and 1. Write 0.975, not 97.5, or leave such rows out with --keep "
            f"'0 < {name} < 1'."
        )
    codes, distinct = pd.factorize(found)
    levels, places = np.unique(distinct.round(7), return_inverse=True)
    return places[codes], levels.tolist()


def _without_repeats(
    table: Table, keys: Sequence[str], forecasts: Index, slots: Index, values: Array
) -> Index:
    places = forecasts * (int(slots.max()) + 1) + slots
    if (places[1:] > places[:-1]).all():  # As in most files.
        return np.arange(len(places))
    cells = group_ids(len(places), [places])
    firsts = first_rows(cells)
    if len(firsts) == len(cells):
        return firsts
    if len(clashes := np.flatnonzero(values != values[firsts][cells])):
        row, other = clashes[0], firsts[cells[clashes[0]]]
        raise InputError(
            f"There are two values for {described(table, keys, row)}: {values[other]:.10g} in "
            f"{table.where(other)}, and {values[row]:.10g} in {table.where(row)}. Remove one, or "
            "name what tells them apart with --case or --model."
        )
    first, row = first_repeat(cells)
    warn(
        f"{len(cells) - len(firsts):,} of {len(cells):,} rows are exact duplicates, and count "
        f"once. The first is {table.where(row)}, which repeats {table.where(first)}."
    )
    return firsts


def _refuse_crossing(
    table: Table,
    keys: Sequence[str],
    forecasts: Index,
    slots: Index,
    matrix: Array,
    levels: Sequence[float],
) -> None:
    crosses = matrix < np.fmax.accumulate(matrix, axis=1)
    if crosses.any():
        row = int(np.argmax(crosses[forecasts, slots]))
        own, high = matrix[forecasts[row]], slots[row]
        low = int(np.nanargmax(own[:high]))
        raise InputError(
            f"The quantiles cross in {table.where(row)} ({described(table, keys, row)}): "
            f"{own[high]:.10g} at the level {levels[high]:g} is below {own[low]:.10g} at "
            f"{levels[low]:g}. They cross in {crosses.any(axis=1).sum():,} of {len(matrix):,} "
            "forecasts. Correct those, or leave them out with --keep."
        )
