"""One outcome for each forecast: from another table, or from the rows of its case."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simstudy.data import Table
from simstudy.data.cells import ROW_NAMES, categorical
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Index, Mask
from simstudy.runtime.host import warn
from simstudy.tables import dates, headings, keys, spelling
from simstudy.tables.horizons import Spacing
from simstudy.tables.keys import described, listing
from simstudy.tables.reading import Join, Reading


def first_known(values: Array, ids: Index) -> tuple[Array, Index]:
    """Each group's first value that is not missing, and its row; or NaN and −1."""
    known = np.flatnonzero(~np.isnan(values))[::-1]
    rows = np.full(ids.max(initial=-1) + 1, -1)
    rows[ids[known]] = known
    return np.where(rows < 0, np.nan, values[rows]), rows


def clashes(values: Array, ids: Index) -> Mask:
    """The rows whose value is not the first known one of their group."""
    firsts, _ = first_known(values, ids)
    return np.asarray((values != firsts[ids]) & ~np.isnan(values))


def two_values(table: Table, values: Array, ids: Index, is_clash: Mask, case: Sequence[str]) -> str:
    """Describe the first of the `clashes`: its case, both values, and where they stand."""
    row = int(is_clash.argmax())
    other = first_known(values, ids)[1][ids[row]]
    return (
        f"{described(table, case, row)}: {values[other]:.10g} in {table.where(other)}, and "
        f"{values[row]:.10g} in {table.where(row)}"
    )


def shared_among_models(table: Table, reading: Reading) -> Table:
    """Give a model that has no outcome for a case that of the others, if they agree."""
    ids = keys.ids_of(table, reading.case)
    columns = {}
    for name in reading.roles.outcome_columns:
        values = table.numbers(name)
        usual = first_known(values, ids)[0][ids]
        differs = ~np.isclose(values, usual, 1e-9, 0) & ~np.isnan(values)
        is_disputed = np.isin(ids, ids[differs])
        if differs.any():
            warn(
                f"The models' outcomes differ in {len(np.unique(ids[differs])):,} of "
                f"{ids.max() + 1:,} cases, first for "
                f"{two_values(table, values, ids, differs, reading.case)}. Each model is scored "
                "on its own outcomes, so their scores may not be comparable. To use one set, give "
                "it with --truth."
            )
        columns[name] = np.where(np.isnan(values) & ~is_disputed, usual, values)
    return table.with_columns(columns)


def joined(
    table: Table, truth: Table, join: Join, is_wanted: Callable[[Table], Mask]
) -> tuple[Table, Table]:
    """The forecasts with the truth's columns, and the truth with its keys spelt as theirs are.

    Of rows of the truth that have the same keys, those that `is_wanted` selects go first.
    """
    on = join.keys
    table, truth = _with_like_keys(table, _of_output_type(truth, table), on)
    ours, theirs = _common_ids(table, truth, on)
    if not (is_used := np.isin(theirs, ours)).any():
        raise InputError(
            f"No forecast matches a row of {truth.source} on {listing(on)}. "
            f"{_strangers(table, truth, on) or 'Each label occurs, but never together.'} "
            f"{_how_to_match(table, truth, on)}"
        )
    passes = is_wanted(truth)
    # Where none passes, any one will do: its forecasts are then not selected.
    is_used &= passes | (~np.isin(theirs, theirs[passes]) & ~pd.Index(theirs).duplicated())
    rows, ids = _one_row_each(truth.take(is_used), theirs[is_used], join)
    places = pd.Index(ids).get_indexer(pd.Index(ours))
    columns: dict[str, Any] = {
        name: np.append(rows.numbers(truth_column), np.nan)[places]
        for name, truth_column in join.outcomes.items()
    }
    for name in (name for name in truth.names if name not in table and name not in columns):
        codes, labels = rows.coded(name)
        columns[name] = categorical(np.append(codes, -1)[places], labels)
    if (places < 0).any() and (strangers := _strangers(table, truth, on, with_dates=False)):
        warn(strangers)
    return table.with_columns(columns), truth


def _how_to_match(table: Table, truth: Table, on: Mapping[str, str]) -> str:
    for ours, theirs in on.items():
        coarse = Spacing.of(dates.times_in(table, ours))
        fine = Spacing.of(dates.times_in(truth, theirs))
        if coarse and fine and fine.is_finer_than(coarse):
            return (
                f"The outcomes are {fine}, and the forecasts {coarse}. If they forecast totals or "
                "means over a period, give those with --truth."
            )
    return "Spell them alike, or choose the columns with --join."


def _common_ids(table: Table, truth: Table, on: Mapping[str, str]) -> tuple[Index, Index]:
    """A number for the keys of each row of either table."""
    columns = []
    for ours, theirs in on.items():
        our_codes, our_labels = table.coded(ours)
        their_codes, their_labels = truth.coded(theirs)
        common = pd.factorize(np.concatenate([our_labels, their_labels]))[0]
        columns.append(np.concatenate([common[our_codes], common[len(our_labels) + their_codes]]))
    ids = keys.group_ids(len(table) + len(truth), columns)
    return ids[: len(table)], ids[len(table) :]


def _one_row_each(truth: Table, ids: Index, join: Join) -> tuple[Table, Index]:
    """The row that holds the outcome for each of the `ids`: one of its latest version."""
    groups = keys.group_ids(len(ids), [ids])
    if join.version:
        versions = np.unique(truth.times(join.version), return_inverse=True)[1]
        _refuse_two_outcomes(truth, keys.group_ids(len(ids), [groups, versions]), join)
        _check_versions(truth, groups, join)
        is_latest = versions == pd.Series(versions).groupby(groups).transform("max").to_numpy()
        if not is_latest.all():
            warn(
                f"{truth.source} has several versions of {len(np.unique(groups[~is_latest])):,} "
                f"outcomes. Each is that of its latest '{join.version}'."
            )
        truth, ids = truth.take(is_latest), ids[is_latest]
        groups = keys.group_ids(len(ids), [ids])
    else:
        _refuse_two_outcomes(truth, groups, join)
    firsts = keys.first_rows(groups)
    if len(firsts) < len(truth):
        warn(
            f"{len(truth) - len(firsts):,} rows of outcomes are duplicates, and count once. The "
            f"first is {truth.where(keys.first_repeat(groups)[1])}."
        )
        known = {
            column: first_known(truth.numbers(column), groups)[0]
            for column in join.outcomes.values()
        }
        truth = truth.with_columns({name: values[groups] for name, values in known.items()})
    return truth.take(firsts), ids[firsts]


def _other_labels(truth: Table, groups: Index, join: Join) -> list[str]:
    """The columns of labels in which rows with the same keys differ."""
    used = (ROW_NAMES, join.version, *join.keys.values(), *join.outcomes.values())
    others = (n for n in truth.names if n not in used and keys.is_plain_label_column(truth, n))
    return [name for name in others if keys.varies_within(groups, truth.coded(name)[0])]


def _refuse_two_outcomes(truth: Table, groups: Index, join: Join) -> None:
    for name in join.outcomes.values():
        values = truth.numbers(name)
        if (is_clash := clashes(values, groups)).any():
            mend = "Remove one, or add the column that tells them apart with --join OURS=ITS."
            if others := _other_labels(truth, groups, join):
                mend = f"They differ in '{others[0]}'. {_choose_one(truth, others[0])}"
                if dates.holds_dates(truth, others[0]) and not join.version:
                    mend += " If it dates the revisions, rename it as_of."
            both = two_values(truth, values, groups, is_clash, [*join.keys.values()])
            raise InputError(f"There are two outcomes for {both}. {mend}")


def _check_versions(truth: Table, groups: Index, join: Join) -> None:
    """Object to rows that would be taken for versions of one outcome, but differ in a label.

    Outcomes of two targets that were published on different days are not versions.
    """
    for name in _other_labels(truth, groups, join):
        labels = keys.labels_of(truth, name)
        if any(label.isdigit() for label in labels) or dates.holds_dates(truth, name):
            continue
        problem = (
            f"Rows of {truth.source} that differ in '{name}' ({listing(labels, 3)}) have the same "
            f"keys, and would be versions of one outcome. {_choose_one(truth, name)}"
        )
        if headings.is_among(name, (*headings.TARGETS, "location")):
            raise InputError(problem)
        warn(problem)


def _choose_one(truth: Table, name: str) -> str:
    return (
        f"Choose one with {keys.keeping_one(truth, name)}, or pair that column with one of "
        "the forecasts' with --join OURS=ITS."
    )


def _of_output_type(truth: Table, table: Table) -> Table:
    """Keep the truth's rows of the output type that is scored, if it has rows for each type."""
    if "output_type" in truth and "output_type" in table:
        kinds = truth.text("output_type")
        scored = keys.labels_of(table, "output_type")
        for wanted in (scored, ["quantile", "sample", "mean", "median"]):
            if (is_wanted := np.isin(kinds, wanted)).any():
                return truth.take(is_wanted)
    return truth


def _with_like_keys(table: Table, truth: Table, on: Mapping[str, str]) -> tuple[Table, Table]:
    table, truth = dates.spelt_alike(table, on), dates.spelt_alike(truth, on.values())
    for ours, theirs in on.items():
        if dates.holds_dates(table, ours) or dates.holds_dates(truth, theirs):
            table, truth = dates.with_dates(table, ours), dates.with_dates(truth, theirs)
        else:
            truth = spelling.like_forecasts(truth, theirs, table, ours)
    return table, truth


def _strangers(
    table: Table, truth: Table, on: Mapping[str, str], *, with_dates: bool = True
) -> str:
    """Name the labels of the forecasts that the truth has nowhere, for a message."""
    found = []
    for ours, theirs in on.items():
        known = dict.fromkeys(keys.labels_of(truth, theirs))
        absent = [label for label in keys.labels_of(table, ours) if label not in known]
        if absent and (with_dates or not dates.holds_dates(table, ours)):
            alike = set(map(spelling.core, absent))
            near = [label for label in known if spelling.core(label) in alike]
            found.append(
                f"{truth.source} has no {theirs} {listing(absent, 3)}; "
                f"it has {listing(near or known, 3)}."
            )
    return " ".join(found)
