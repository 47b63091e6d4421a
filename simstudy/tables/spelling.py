"""Labels that differ only in their spelling, such as 06 and 6, or US and us."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from simstudy.data import Table
from simstudy.data.cells import Texts, categorical, folded
from simstudy.numerics.arrays import Index
from simstudy.runtime.host import warn
from simstudy.tables import keys

_LEADING_ZEROS = re.compile(r"^0+(?=\d+$)")
_MOST_LABELS = 100_000


def core(label: str) -> str:
    """What all the spellings of a label share."""
    return _LEADING_ZEROS.sub("", folded(label))


def unified(
    table: Table, names: Sequence[str], model: str, slot: str | None, truth: Table | None
) -> Table:
    """Give each label in these columns one spelling, unless two are shown to be different.

    They are if the truth has both. Numbers are if one model's file has both, and words are if two
    rows differ in nothing else.
    """
    for name in names:
        codes, labels = table.coded(name)
        for twins in _twins(codes, labels):
            rows = table.take(np.isin(codes, twins))
            spellings = " and ".join(f"'{label}'" for label in labels[twins])
            if labels[twins[0]].isdigit():
                sources = [rows.files()[0], rows.coded(model)[0]]
                usual = max(labels[twins], key=len)
            else:
                others = [other for other in (*names, slot) if other and other != name]
                sources = [rows.coded(other)[0] for other in others]
                usual = min(
                    labels[twins],
                    key=lambda spelling: (-np.sum(rows.text(name) == spelling), spelling),
                )
            ids = keys.group_ids(len(rows), sources)
            in_truth = set(truth.coded(name)[1]) if truth and name in truth else set()
            if len(in_truth.intersection(labels[twins])) > 1:
                continue
            if keys.distinct_within(ids, rows.coded(name)[0]).max() > 1:
                warn(f"In the column '{name}', {spellings} are kept apart, as both are in use.")
                continue
            warn(f"In the column '{name}', {spellings} are both read as '{usual}'.")
            labels = labels.copy()
            labels[twins] = usual
        if (labels != table.coded(name)[1]).any():
            table = table.with_columns({name: categorical(codes, labels)})
    return table


def like_forecasts(truth: Table, theirs: str, table: Table, ours: str) -> Table:
    """Respell a key of the truth as the forecasts have it, where that leaves no doubt."""
    codes, labels = truth.coded(theirs)
    in_truth = _by_core(keys.labels_of(truth, theirs))
    wanted = _by_core(keys.labels_of(table, ours))
    changes = {
        spellings[0]: wanted[shared][0]
        for shared, spellings in in_truth.items()
        if len(spellings) == len(wanted.get(shared, ())) == 1 and spellings != wanted[shared]
    }
    if not changes:
        return truth
    old, new = next(iter(changes.items()))
    others = f", and likewise for {len(changes) - 1:,} more" if len(changes) > 1 else ""
    warn(f"The {theirs} '{old}' of {truth.source} is taken to be the forecasts' '{new}'{others}.")
    return truth.with_columns({theirs: categorical(codes, [changes.get(x, x) for x in labels])})


def _by_core(labels: Iterable[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for label in labels:
        found.setdefault(core(label), []).append(label)
    return found


def _twins(codes: Index, labels: Texts) -> list[list[int]]:
    """The groups of labels that are in use and have one core."""
    if len(labels) > _MOST_LABELS:
        return []
    place = {label: code for code, label in enumerate(labels)}
    alike = (spellings for spellings in _by_core(labels).values() if len(spellings) > 1)
    groups = [[place[label] for label in spellings] for spellings in alike]
    if not groups:
        return []
    is_used = np.bincount(codes, minlength=len(labels)) > 0
    used = ([code for code in group if is_used[code]] for group in groups)
    return [group for group in used if len(group) > 1]
