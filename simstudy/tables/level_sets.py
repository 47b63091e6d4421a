"""The WIS depends on the levels, so all the forecasts of a case need the same ones."""

from collections.abc import Iterator

import numpy as np

from simstudy.config.schema import DataSpec
from simstudy.distributions import Quantiles
from simstudy.errors import InputError
from simstudy.tables.blocks import TableBlock
from simstudy.tables.cases import TableCases
from simstudy.tables.keys import described, ids_of


def checked(cases: TableCases) -> Iterator[str]:
    """Refuse levels that differ between forecasters, and tell of any that differ between cases."""
    table, data = cases.whole.columns.table, cases.experiment.config.data or DataSpec()
    case_of = ids_of(table, data.case) if cases.has_own_cases else np.arange(len(table))
    numbers: dict[tuple[float, ...], int] = {}
    names = list(cases.experiment.forecasters)
    # For each case: the number of its first forecast's set, its forecaster and its row.
    first = np.full((3, len(table)), -1)
    for block in (each for each in cases.trial_blocks() if isinstance(each, TableBlock)):
        for name in block.forecasters:
            if not isinstance(forecast := next(block.settings()).forecast(name), Quantiles):
                continue
            shape = (len(block.rows), forecast.levels.size)
            has = np.broadcast_to(~np.isnan(forecast.values), (1, *shape))[0]
            if not (forecast.is_partial or has.all()):
                place = table.where(block.rows[has.all(axis=1).argmin()])
                raise InputError(
                    f"{name} lacks a quantile in {place}. Fill it in, or give Quantiles "
                    "partial=true to score the levels that are there."
                )
            is_even = (has == has[0]).all()
            patterns, which = np.unique(has[:1] if is_even else has, axis=0, return_inverse=True)
            sets = (tuple(forecast.levels[pattern].round(9).tolist()) for pattern in patterns)
            own = np.array([numbers.setdefault(each, len(numbers)) for each in sets])[which.ravel()]
            own, at = np.broadcast_to(own, shape[0]), case_of[block.rows]
            is_new = first[0, at] < 0
            first[:, at[is_new]] = np.broadcast_arrays(
                own[is_new], names.index(name), block.rows[is_new]
            )
            if len(odd := np.flatnonzero(first[0, at] != own)):
                number, other, row = first[:, at[odd[0]]]
                theirs, ours = ({*[*numbers][k]} for k in (number, own[odd[0]]))
                case = f" for {described(table, data.case, row)}" * bool(data.case)
                column = data.level or "LEVEL"
                mend = f"--keep '{column} in {sorted(theirs & ours)}'"
                raise InputError(
                    f"The quantile levels of {names[other]} ({table.where(row)}) and {name} "
                    f"({table.where(block.rows[odd[0]])}) differ{case}: only one of them has "
                    f"{', '.join(f'{level:g}' for level in sorted(theirs ^ ours))}. Their WIS "
                    "cannot be compared. Leave that model or case out with --keep, or use only the "
                    f"levels that both have{f', with {mend}' if data.level else ''}."
                )
    if len(numbers) > 1:
        sizes = " to ".join(map(str, sorted({min(map(len, numbers)), max(map(len, numbers))})))
        yield (
            f"The cases have {len(numbers):,} different sets of quantile levels, of {sizes} each. "
            "A case's WIS is the mean over its own levels."
        )
