"""Signs that a table which is taken to have a row for each case does not."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from simstudy.config.schema import DataSpec
from simstudy.data import Table
from simstudy.data.cells import ROW_NAMES
from simstudy.numerics.arrays import Array, Index
from simstudy.tables import dates, keys
from simstudy.tables.cases import TableCases
from simstudy.tables.headings import ORIGINS, is_among
from simstudy.tables.model_names import files_repeat_cases
from simstudy.tables.references import columns_in

_MOST_LABELS = 12
_LEADS = re.compile(r"(?i)horizon|lead|step")
_CHANCE = 1e-3


def cautions(cases: TableCases) -> Iterator[str]:
    data = cases.experiment.config.data or DataSpec()
    names = cases.experiment.names
    if data.simulate or data.dataset or data.real_time:
        return
    rows = np.unique(np.concatenate(cases.rows))
    if cases.has_own_cases:
        if data.time is None:
            yield from _shared_dates(cases.whole.columns.table.take(rows), data.case, data.groups)
        return
    whole = cases.whole.columns.table
    y = np.asarray(cases.whole.scope(0).value("outcome"))[rows]
    table = whole.take(rows)
    written = (*cases.experiment.forecasters.values(), *names.definitions.values())
    used = {name for each in written for name in columns_in(each.tree, table)} - {data.time}
    spelt_once = (name for name in table.names if table.names.count(name) == 1)
    others = (name for name in spelt_once if name not in used and name != ROW_NAMES)
    labels = [name for name in others if keys.holds_labels(table, name)][:_MOST_LABELS]
    outcomes = pd.factorize(y)[0]
    if outcomes.max() + 1 < len(rows):
        observed = columns_in(cases.whole.variables["outcome"].tree, table)
        if files_repeat_cases(table, observed, [*used, *observed]):
            yield (
                "Several files have the same cases and outcomes, and their rows are pooled. If "
                "each file is a model, give one forecast with no name, as in --forecast "
                "'Normal(mu, sd)'."
            )
        else:
            yield from _repeats(table, labels, sorted(used), outcomes, data.groups)
    if data.time is None:
        yield from _shared_dates(table, labels, data.groups)


def _repeats(
    table: Table, labels: Sequence[str], used: Sequence[str], outcomes: Index, by: Sequence[str]
) -> Iterator[str]:
    """Warn of rows that are exact duplicates, or that repeat a case as a long table's do."""
    size = len(table)
    codes = {name: table.coded(name)[0] for name in labels}
    cases = keys.group_ids(size, codes.values())
    both = keys.group_ids(size, (cases, outcomes))
    if both.max() + 1 < size:
        again = np.flatnonzero(np.bincount(both)[both] > 1)
        values = [pd.factorize(table.take(again).text(name))[0] for name in used]
        copies = keys.group_ids(len(again), (both[again], *values))
        is_key = bool(labels) and cases.max() == both.max()
        is_telling = is_key or (outcomes.max() > 1 and _is_unlikely(table, used, both))
        if copies.max() + 1 < len(again) and is_telling:
            first, second = again[list(keys.first_repeat(copies))]
            yield (
                f"{len(again) - copies.max() - 1:,} of {size:,} rows are exact duplicates, and "
                f"count as cases of their own. The first is {table.where(second)}, which repeats "
                f"{table.where(first)}. Remove them unless they are different cases."
            )
            if copies.max() == len(np.unique(both[again])) - 1:
                return
    if not labels:
        return
    # A column may number the members, or name the models.
    says_when = [n for n in labels if _LEADS.search(n) or is_among(n, ORIGINS)]
    spared = [n for n in labels if n not in (*by, *says_when)] if len(labels) > 1 else []
    for without in [None, *spared]:
        case_columns = [name for name in labels if name != without]
        cases = keys.group_ids(size, (codes[name] for name in case_columns))
        count = cases.max() + 1
        is_telling = count < size if without is None else 2 * count <= size
        is_varied = outcomes.any() or without is None
        if is_telling and is_varied and (outcomes[keys.first_rows(cases)][cases] == outcomes).all():
            first, second = keys.first_repeat(cases)
            case = keys.described(table, case_columns, first)
            yield (
                f"Each row is scored as a case of its own, but {table.where(second)} repeats the "
                f"case and the outcome of {table.where(first)} ({case}). "
                "If this is a long table, with a row for each member, quantile or model, "
                "describe it with --case, --value and --member, --level or --model."
            )
            return


def _is_unlikely(table: Table, used: Sequence[str], both: Index) -> bool:
    """Whether two rows would hardly be alike by chance, as counts and rounded values often are."""
    columns = [both, *(table.coded(name)[0] for name in used)]
    distinct = keys.first_rows(keys.group_ids(len(table), columns))
    pairs = len(distinct) * (len(distinct) - 1) / 2

    def alike(codes: Index) -> float:
        counts: Array = np.bincount(codes[distinct]).astype(float)
        return float((counts * (counts - 1)).sum() / 2 / max(pairs, 1))

    return bool(pairs * np.prod([alike(codes) for codes in columns]) < _CHANCE)


def _shared_dates(table: Table, labels: Sequence[str], by: Sequence[str]) -> Iterator[str]:
    """Warn if many rows share a date, since they may then depend on each other."""
    for name in labels:
        is_date = re.fullmatch(
            "(?i)date|time|day|(epi)?week|month|quarter|year|period", name
        ) or all(map(dates.ISO_DATE.match, table.sample(name)))
        if (
            is_date
            and name not in by
            and 2 * (keys.ids_of(table, [name, *by]).max() + 1) <= len(table)
        ):
            yield (
                f"Several rows share their '{name}', yet tests and standard errors take each row "
                f"as an observation. If those rows depend on each other, give --time {name}."
            )
            return
