"""Some rows of a table, as the one replication that analyses see."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from simstudy.distributions import Distribution, Normal
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.grid import Design
from simstudy.language.expressions import Expression
from simstudy.language.scope import Scope, Supply
from simstudy.language.values import Dim, Value, tagged
from simstudy.models.windows import Fitting
from simstudy.numerics.arrays import Array, Index, Mask
from simstudy.tables.whole_table import WholeTable

Fittings = Callable[[str, int], Fitting | None]
# A block keeps this many arrays of scores, or more as long as they hold this many numbers in all.
_SCORE_ARRAYS_KEPT = 36
_SCORES_KEPT = 2**24


class TableBlock(Block):
    def __init__(
        self, cases: Cases, whole: WholeTable, design: Design, rows: Index, fittings: Fittings
    ) -> None:
        self.rows = rows
        self.times = whole.times_of(rows)
        point = design.points[0]
        table = whole.columns.table
        names = cases.experiment.names

        def variable(name: str, _: Scope) -> Any:
            return whole.scope(point).value(name)[np.newaxis, rows]

        def fitted(forecaster: str) -> Value:
            """Another forecaster's fitted forecasts, to be part of a mixture, say."""
            if not (fitting := fittings(forecaster, point)):
                raise InputError(
                    f"there is no forecaster {forecaster!r} that fits a model. Name one"
                )
            # Before the fits, a rehearsal of the scores needs some forecast.
            return tagged(fitting.forecasts(rows) or Normal(0, 1), (Dim.CASE,))

        def place(case: int, expression: Expression) -> str:
            """Say where a case is in the file, and what the expression reads there."""
            read = (name for name in sorted(names.words_in(expression)) if name in table)
            row = table.take([rows[case]])
            cells = ", ".join(
                f"column '{row.resolve(name)}' is {row.text(name)[0]}" for name in read
            )
            return f"in {row.where(0)}, where {cells}" if cells else f"in {row.where(0)}"

        functions = {**names.functions, **whole.columns.functions(rows), "fitted": fitted}
        super().__init__(cases, design, 1, Supply(variable, functions=functions, place=place))
        self._whole = whole
        self._models = whole.models
        self._fitted = fitted
        self._kept: dict[tuple[object, ...], Array] = {}

    def forecast(self, forecaster: str, scope: Scope) -> Distribution:
        if forecaster not in self._models:
            return super().forecast(forecaster, scope)
        forecast: Distribution = self._fitted(forecaster).content
        return forecast

    def scores(self, setting: Setting, label: str, forecaster: str) -> Array:
        """A table's means and tests use the same scores, so the first of them are kept."""
        experiment = self.experiment
        used = experiment.scores[label], experiment.forecasters[forecaster]
        key = label, forecaster, setting.levels(*used)
        if key in self._kept:
            return self._kept[key]
        scores = setting.score(label, forecaster)
        room = max(_SCORE_ARRAYS_KEPT, _SCORES_KEPT // scores.size)
        if experiment.config.also and len(self._kept) < room:
            self._kept[key] = scores
        return scores

    def observations(self, scores: Mapping[str, Array], *, by_case: bool = True) -> list[Array]:
        return _by_time(list(scores.values()), self.times, by_case=by_case)

    def effective_times(self, forecasters: Iterable[str]) -> int:
        return self._whole.effective_times(self.rows)


class OwnCasesBlock(TableBlock):
    """The cases that anybody forecast, where each forecaster has rows of its own.

    `rows_by_forecaster` has each forecaster's row for each case, or −1 where it has none.
    """

    def __init__(
        self,
        cases: Cases,
        whole: WholeTable,
        design: Design,
        rows_by_forecaster: Mapping[str, Index],
        horizon_over: Callable[[Index], int],
    ) -> None:
        # Each case is represented by the row of the first forecaster that has one.
        rows = reduce(
            lambda first, other: np.where(first < 0, other, first), rows_by_forecaster.values()
        )
        super().__init__(cases, whole, design, rows, lambda *_: None)
        self._rows_by_forecaster = rows_by_forecaster
        self._horizon_over = horizon_over
        self._has_case = {name: rows >= 0 for name, rows in rows_by_forecaster.items()}
        self._alone: dict[str, TableBlock] = {}
        self.forecasters = [name for name, has in self._has_case.items() if has.all()]

    def shared_by(self, forecasters: Sequence[str]) -> Block | None:
        shared = self._shared(forecasters)
        if not shared.any():
            return None
        if len(forecasters) == 1:
            return self._block_of(forecasters[0])
        shared_rows = {name: self._rows_by_forecaster[name][shared] for name in forecasters}
        design = replace(self.design, n=int(shared.sum()))
        block = OwnCasesBlock(self.cases, self._whole, design, shared_rows, self._horizon_over)
        block.trace = self.trace
        return block.at(self.points)

    def size_for(self, forecasters: Iterable[str]) -> int:
        return int(np.count_nonzero(self._shared(forecasters)))

    def forecast(self, forecaster: str, scope: Scope) -> Distribution:
        block = self._block_of(forecaster)
        return block.forecast(forecaster, Scope(scope.names, scope.point, block.supply))

    def scores(self, setting: Setting, label: str, forecaster: str) -> Array:
        """Return the forecaster's scores, with NaN in the cases that it lacks."""
        block = self._block_of(forecaster)
        has_case = self._has_case[forecaster]
        scores = block.scores(Setting(block, setting.points), label, forecaster)
        if has_case.all():
            return scores
        padded = np.full(self.shape, np.nan)
        if np.ma.isMaskedArray(scores):
            padded = np.ma.masked_array(padded, True)
        padded[:, has_case] = scores
        return padded

    def observations(self, scores: Mapping[str, Array], *, by_case: bool = True) -> list[Array]:
        if (shared := self._shared(scores)).all():
            return super().observations(scores, by_case=by_case)
        times = self._whole.times_of(self.rows[shared])
        return _by_time([values[:, shared] for values in scores.values()], times, by_case=by_case)

    def effective_times(self, forecasters: Iterable[str]) -> int:
        return self._whole.effective_times(self.rows[self._shared(forecasters)])

    def horizon_for(self, forecasters: Iterable[str]) -> int | None:
        shared = self._shared(forecasters)
        if shared.all() or not shared.any() or not self.horizon:
            return self.horizon
        return min(self.horizon, self._horizon_over(self.rows[shared]))

    def _shared(self, forecasters: Iterable[str]) -> Mask:
        """Whether all these forecasters have each case."""
        everywhere = np.ones(self.design.n, bool)
        return reduce(np.logical_and, (self._has_case[name] for name in forecasters), everywhere)

    def _block_of(self, forecaster: str) -> TableBlock:
        """Return the block of just this forecaster's rows."""
        if forecaster not in self._alone:
            rows = self._rows_by_forecaster[forecaster][self._has_case[forecaster]]
            design = replace(self.design, n=len(rows))
            block = TableBlock(self.cases, self._whole, design, rows, lambda *_: None)
            block.forecasters = [forecaster]
            block.trace = self.trace
            self._alone[forecaster] = block
        return self._alone[forecaster].at(self.points)


@np.errstate(invalid="ignore")
def _by_time(scores: list[Array], starts: Index | None, *, by_case: bool) -> list[Array]:
    """Reduce each array of scores to one value for each time. `starts` is where the times start.

    The value is the time's mean score. With `by_case`, its distance from the overall mean is
    weighted by the time's number of cases. A restricted score has none where it selects no case.
    """
    if starts is None:
        return scores
    is_restricted = any(map(np.ma.isMaskedArray, scores))
    sizes = np.diff(starts, append=scores[0].shape[1])
    if is_restricted:
        masks = [np.ma.getmaskarray(case_scores) for case_scores in scores]
        if any((mask != masks[0]).any() for mask in masks):
            raise InputError("they are scored on different cases. Select the same ones for all")
        [sizes] = np.add.reduceat(~masks[0], starts, axis=1, dtype=int)
    series = []
    for case_scores in scores:
        sums = np.add.reduceat(np.ma.filled(case_scores, 0), starts, axis=1)
        values = sums / sizes
        if by_case:
            # The mean over cases is a ratio of sums. These are the terms of its linearisation.
            mean = sums.sum() / sizes.sum()
            usual_size = sizes.sum() / np.count_nonzero(sizes)
            if np.isfinite(mean):
                values = mean + (values - mean) * sizes / usual_size
        series.append(np.ma.masked_array(values, [sizes == 0]) if is_restricted else values)
    return series
