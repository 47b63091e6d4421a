"""One outcome for each case: from another file, or from any of the case's rows."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simstudy.arrays import Array, Index
from simstudy.data import Table
from simstudy.data.cells import ROW_NAMES, categorical, folded
from simstudy.errors import InputError
from simstudy.host import warn
from simstudy.tables import keys
from simstudy.tables.keys import described, listing

TARGETS = ("target", "target_type", "target_variable", "variable")
_NEVER_KEYS = (ROW_NAMES, "output_type", "output_type_id", "as_of")
_FOUND_IN = {"target_end_date": ("date", "time_value"), "target_date": ("date",)}


def of_each_case(table: Table, name: str, case: Sequence[str], ids: Index, mend: str = "") -> Array:
    """A column's one value in each of the groups `ids`, which some of their rows may lack."""
    values = table.numbers(name)
    known = np.flatnonzero(~np.isnan(values))
    giver = np.full(ids.max(initial=-1) + 1, -1)
    giver[ids[known[::-1]]] = known[::-1]
    found = np.append(values, np.nan)[giver]
    if len(clashes := known[values[known] != found[ids[known]]]):
        row, other = clashes[0], giver[ids[clashes[0]]]
        raise InputError(
            f"There are two outcomes for {described(table, case, row)}: {values[other]:.10g} in "
            f"{table.where(other)}, and {values[row]:.10g} in {table.where(row)}. Remove one, or "
            f"{mend or 'name all the columns that identify a case with --case'}."
        )
    return found


def join_keys(
    table: Table, truth: Table, declared: Sequence[str], others: Collection[str]
) -> dict[str, str]:
    """The truth's column for each of the forecasts'. `others` hold forecasts or outcomes."""
    if declared:
        pairs = ((part.strip() for part in (text.split("=", 1) * 2)[:2]) for text in declared)
        return {table.resolve(ours): truth.resolve(theirs) for ours, theirs in pairs}
    barred = {*map(folded, others), *_NEVER_KEYS}
    found = {
        name: truth.resolve(theirs[0])
        for name in table.names
        if folded(name) not in barred
        and (
            theirs := [name] * (name in truth)
            + [each for each in _FOUND_IN.get(name, ()) if each in truth and each not in table]
        )
    }
    if not found:
        raise InputError(
            f"{truth.source} shares no column with the forecasts. It has {listing(truth.names)}, "
            f"and they have {listing(table.names)}. Pair them with --join OURS=ITS."
        )
    return found


def joined(
    table: Table, truth: Table, on: Mapping[str, str], outcomes: Mapping[str, str]
) -> tuple[Table, Index]:
    """With the truth's columns; and each row's case in the truth, or −1.

    `outcomes` has the truth's column for each that is to hold outcomes.
    """
    table, truth = _with_like_dates(table, _current(table, truth), on)
    ours = pd.MultiIndex.from_arrays([table.text(name) for name in on])
    theirs = pd.MultiIndex.from_arrays([truth.text(name) for name in on.values()])
    if not (is_used := theirs.isin(ours)).any():
        raise InputError(
            f"No forecast matches a row of {truth.source} on {listing(on)}. "
            f"{_strangers(table, truth, on) or 'Each label occurs, but never together.'} "
            "Spell them alike, or choose the columns with --join."
        )
    whole, truth = truth, truth.take(is_used)
    ids = keys.ids_of(truth, on.values())
    firsts = keys.first_rows(ids)
    places = theirs[is_used][firsts].get_indexer(ours)
    mend = "add the column that tells them apart with --join OURS=ITS"
    columns: dict[str, Any] = {
        name: np.append(of_each_case(truth, own, [*on.values()], ids, mend), np.nan)[places]
        for name, own in outcomes.items()
    }
    if len(firsts) < len(truth):
        _, row = keys.first_repeat(ids)
        warn(
            f"{len(truth) - len(firsts):,} rows of outcomes are duplicates, and count once. The "
            f"first is {truth.where(row)}."
        )
    for name in (name for name in truth.names if name not in table and name not in columns):
        codes, labels = truth.coded(name)
        columns[name] = categorical(np.append(codes[firsts], -1)[places], labels)
    if (places < 0).any() and (strangers := _strangers(table, whole, on, dates=False)):
        warn(strangers)
    return table.with_columns(columns), places


def check_join(table: Table, truth: Table, places: Index, others: Sequence[str]) -> None:
    """Forecasts of different things must not share an outcome. `others` are not among the keys."""
    table, places = table.take(places >= 0), places[places >= 0]
    count = len(np.unique(places))
    for name in others:
        labels = keys.labels_of(table, name)
        is_name = not any(label[:1].isdigit() or label[:1] in "-" for label in labels)
        is_essential = folded(name) in (*TARGETS, "location")
        if (is_essential or is_name) and keys.group_ids(
            len(table), (places, table.coded(name)[0])
        ).max() >= count:
            problem = (
                f"{truth.source} has no key for the column '{name}', so the forecasts of "
                f"{listing(labels)} get the same outcomes. Choose one with --keep '{name} == "
                f"\"{labels[0]}\"', or pair the column with one of that file's with --join."
            )
            if is_essential:
                raise InputError(problem)
            warn(problem)


def _current(table: Table, truth: Table) -> Table:
    """A hub's truth may have rows for each output type, and for each date of its revision."""
    if "output_type" in truth and "output_type" in table:
        kinds = truth.text("output_type")
        for wanted in (
            keys.labels_of(table, "output_type"),
            ["quantile", "sample", "mean", "median"],
        ):
            if (is_wanted := np.isin(kinds, wanted)).any():
                truth = truth.take(is_wanted)
                break
    if "as_of" in truth and len(keys.labels_of(truth, "as_of")) > 1:
        truth = truth.take(np.argsort(truth.times("as_of"), kind="stable")[::-1])
        series = (name for name in truth.names if name in table or name == "date")
        ids = keys.ids_of(truth, (name for name in series if name not in ("as_of", "value")))
        versions = truth.coded("as_of")[0]
        truth = truth.take(versions == versions[keys.first_rows(ids)][ids])
        warn(f"{truth.source} has several versions. Each outcome is that of its latest 'as_of'.")
    return truth


def _with_like_dates(table: Table, truth: Table, on: Mapping[str, str]) -> tuple[Table, Table]:
    sides = [keys.spelt_alike(table, on), keys.spelt_alike(truth, on.values())]
    for names in on.items():
        if any(map(keys.holds_dates, sides, names)):
            for k, name in enumerate(names):
                if (spelt := keys.as_dates(sides[k], name, compact=True)) is not None:
                    column = categorical(sides[k].coded(name)[0], spelt)
                    sides[k] = sides[k].with_columns({name: column})
    return sides[0], sides[1]


def _strangers(table: Table, truth: Table, on: Mapping[str, str], *, dates: bool = True) -> str:
    """The labels of the forecasts that the truth has nowhere."""
    found = []
    for ours, theirs in on.items():
        known = dict.fromkeys(keys.labels_of(truth, theirs))
        absent = [label for label in keys.labels_of(table, ours) if label not in known]
        if absent and (dates or not keys.holds_dates(table, ours)):
            alike = {folded(label).lstrip("0") for label in absent}
            near = [label for label in known if folded(label).lstrip("0") in alike]
            found.append(
                f"{truth.source} has no {theirs} {listing(absent, 3)}; "
                f"it has {listing(near or known, 3)}."
            )
    return " ".join(found)
