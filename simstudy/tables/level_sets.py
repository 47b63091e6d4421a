"""The WIS depends on the levels, so all the forecasts of a case need the same ones."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simstudy.distributions import Distribution, Quantiles
from simstudy.errors import InputError
from simstudy.experiment.cases import Setting
from simstudy.numerics.arrays import Index, Mask
from simstudy.runtime.host import warn
from simstudy.scores.combinators import properties_of
from simstudy.tables.cases import TableCases
from simstudy.tables.keys import described, ids_of, keeping, reference


@dataclass(frozen=True)
class _Forecasts:
    forecaster: str
    rows: Index
    sets: Index
    """For each row, the number that stands for its set of levels."""


class LevelSets:
    """Gathers each forecaster's sets, and then finds those that differ from their case's."""

    def __init__(self, cases: TableCases) -> None:
        self._cases = cases
        self._table = cases.whole.columns.table
        self._numbers: dict[tuple[float, ...], int] = {}
        self._forecasts: list[_Forecasts] = []
        self._unscorable: list[tuple[str, Index, str]] = []
        self._is_wis_used: bool | None = None

    def add(self, name: str, forecast: Distribution, rows: Index, setting: Setting) -> None:
        if not isinstance(forecast, Quantiles):
            return
        has = np.broadcast_to(~np.isnan(forecast.values), (1, len(rows), forecast.levels.size))[0]
        if not self._uses_wis(setting, name):
            self._try_scores(name, rows, setting, has)
            return
        if not (forecast.is_partial or has.all()):
            raise InputError(
                f"{name} lacks a quantile in {self._table.where(rows[has.all(axis=1).argmin()])}. "
                "Fill it in, or give Quantiles partial=true to score the levels that are there."
            )
        is_even = (has == has[0]).all()
        patterns, which = np.unique(has[:1] if is_even else has, axis=0, return_inverse=True)
        found = (tuple(forecast.levels[pattern].round(9).tolist()) for pattern in patterns)
        numbers = np.array(
            [self._numbers.setdefault(levels, len(self._numbers)) for levels in found]
        )
        sets = np.broadcast_to(numbers[which.ravel()], len(rows))
        self._forecasts.append(_Forecasts(name, rows, sets))

    def odd(self) -> Iterator[tuple[str, Index, str]]:
        """Yield a forecaster, its rows that cannot be compared, and a message about the first."""
        yield from self._unscorable
        if len(self._numbers) < 2:
            return
        data = self._cases.data
        size = len(self._table)
        case_of = ids_of(self._table, data.case) if data.model else np.arange(size)
        usual = self._usual_sets(case_of)
        for forecasts in self._forecasts:
            if (is_odd := forecasts.sets != usual[case_of[forecasts.rows]]).any():
                row, number = forecasts.rows[is_odd.argmax()], forecasts.sets[is_odd.argmax()]
                first = self._in_words(forecasts.forecaster, row, number, usual[case_of[row]])
                yield forecasts.forecaster, forecasts.rows[is_odd], first
        used = [self._levels(number) for number in np.unique(usual[usual >= 0])]
        if len(used) > 1:
            sizes = " to ".join(map(str, sorted({min(map(len, used)), max(map(len, used))})))
            warn(
                f"The cases have {len(used):,} different sets of quantile levels, of {sizes} each. "
                "A case's WIS is the mean over its own levels."
            )

    def _uses_wis(self, setting: Setting, name: str) -> bool:
        """Whether some score depends on all the levels, as the default scores of quantiles do."""
        if self._is_wis_used is None:
            labels = self._cases.experiment.scores
            declared = (properties_of(setting.rule(label, name)) for label in labels)
            self._is_wis_used = not labels or any(each.averages_over_levels for each in declared)
        return self._is_wis_used

    def _try_scores(self, name: str, rows: Index, setting: Setting, has: Mask) -> None:
        """Note the rows that lack a quantile which a score of single levels needs."""
        if has.all():
            return
        for label in self._cases.experiment.scores:
            found = np.ma.filled(setting.score(label, name, allow_nan=True), 0)[0]
            if len(lacking := rows[np.isnan(found) & ~has.all(axis=1)]):
                place = self._table.where(lacking[0])
                first = f"{name} lacks a quantile that the score {label} needs, in {place}."
                self._unscorable.append((name, lacking, first))

    def _usual_sets(self, case_of: Index) -> Index:
        """For each case, the set that most of its forecasts have, and of those the largest."""
        names = pd.factorize(pd.Series([each.forecaster for each in self._forecasts]))[0]
        lengths = [len(each.rows) for each in self._forecasts]
        forecasts = pd.DataFrame(
            {
                "case": case_of[np.concatenate([each.rows for each in self._forecasts])],
                "set": np.concatenate([each.sets for each in self._forecasts]),
                "forecaster": np.repeat(names, lengths),
            }
        ).drop_duplicates()
        votes = forecasts.groupby(["case", "set"]).size().rename("votes").reset_index()
        sizes = np.array(list(map(len, self._numbers)))
        overall = np.bincount(forecasts["set"], minlength=len(sizes))
        # A median alone never outvotes a distribution.
        sets = votes["set"].to_numpy()
        counts = votes["votes"].to_numpy()
        order = np.lexsort((sets, overall[sets], sizes[sets], counts, sizes[sets] > 1))
        winners = votes.iloc[order].drop_duplicates("case", keep="last")
        usual = np.full(case_of.max() + 1, -1)
        usual[winners["case"]] = winners["set"]
        # Nor does a set prevail just where no other model forecasts.
        agreed = winners["set"][winners["votes"] > 1]
        if len(agreed):
            is_alone = (usual >= 0) & ~np.isin(usual, agreed)
            usual[is_alone] = np.bincount(agreed).argmax()
        return usual

    def _levels(self, number: int) -> tuple[float, ...]:
        return list(self._numbers)[number]

    def _in_words(self, name: str, row: int, number: int, usual: int) -> str:
        data = self._cases.data
        odd_levels = set(self._levels(number))
        usual_levels = set(self._levels(usual))
        case = f" for {described(self._table, data.case, row)}" if data.case else ""
        differences = {"lacks": usual_levels - odd_levels, "adds": odd_levels - usual_levels}
        told = " and ".join(
            f"{verb} {', '.join(f'{level:g}' for level in sorted(levels))}"
            for verb, levels in differences.items()
            if levels
        )
        mend = "Give all the forecasters the same levels."
        if data.level and odd_levels & usual_levels:
            mend = (
                "To compare them on the levels that they share, give "
                f"{keeping(f'{reference(data.level)} in {sorted(odd_levels & usual_levels)}')}."
            )
        return (
            f"Of the quantile levels of the others, {name} {told}{case} "
            f"({self._table.where(row)}), so their WIS cannot be compared. {mend}"
        )
