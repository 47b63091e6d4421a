"""A sweep over the weight of any score that has a formula, for forecasts of any kind."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from simstudy.distributions.parameters import pick
from simstudy.fast.decisions import DieboldMariano, QuickTest, Verdicts
from simstudy.fast.formulas import ScoreForm
from simstudy.fast.interface import Contest, Sweep, Totals
from simstudy.fast.nodes.interface import Needs
from simstudy.fast.recognising import NotFast
from simstudy.fast.scoring import (
    FOR_CLOSE_DECISIONS,
    FOR_DECISIONS,
    FOR_MEANS,
    FOR_RANKS,
    FOR_TESTS,
    Accuracy,
)
from simstudy.fast.weight_run import MOST_KEPT, WeightRun, has_lags
from simstudy.numerics.arrays import Array, Index
from simstudy.runtime.memo import Memo
from simstudy.scores.combinators import Score
from simstudy.scores.events import count_of_events
from simstudy.weights import Weight

_MOST_WEIGHTS = 128


@dataclass(frozen=True)
class WeightSweep(Sweep):
    formula: ScoreForm
    rules: Sequence[Score]
    weights: Sequence[Weight]

    def obstacles(self, forecasters: Sequence[str]) -> dict[str, str]:
        run = self._run(0, len(self.settings))
        found = {name: run.scorer(name) for name in forecasters}
        return {name: str(each) for name, each in found.items() if isinstance(each, NotFast)}

    def _run(self, start: int, size: int) -> WeightRun:
        places = slice(start, start + size)
        # It gets a copy, since a cycle would keep the block's arrays until the next collection.
        new = partial(WeightRun, replace(self), places, self.formula, self.rules, self.weights)
        return self._latest_run.recall((start, size), new)

    def _runs(self, forecasters: Sequence[str], kept: int = 1) -> Iterator[WeightRun]:
        """A few thresholds at a time. Each threshold needs room for at least `kept` scores."""
        if self.formula.needs is Needs.NOTHING or self.obstacles(forecasters):
            kept = max(kept, self.shared.y.size)
        most = min(max(MOST_KEPT // kept, 1), _MOST_WEIGHTS)
        count = len(self.settings)
        size = math.ceil(count / math.ceil(count / most))
        return (self._run(start, size) for start in range(0, count, size))

    @cached_property
    def _latest_run(self) -> Memo:
        return Memo(1)

    def events(self, most: int) -> Array:
        def count() -> Array:
            y = self.shared.y.ravel()
            found = np.array([count_of_events(rule, y[: 50 * most]) for rule in self.rules], float)
            for k in np.flatnonzero(found < 2 * most).tolist():
                found[k] = count_of_events(self.rules[k], y)
            return found

        return self.block.memo.recall(("events", self.label, *self.settings), count)

    def totals(self, forecaster: str) -> Iterator[Totals]:
        for run in self._runs([forecaster]):
            found = run.totals(forecaster)
            run.trace(forecaster, found.sums)
            yield found

    def for_means(self, forecaster: str) -> Iterator[tuple[int, Array]]:
        for k, found in self._by_threshold([forecaster], FOR_MEANS):
            yield k, found[forecaster]

    def for_tests(
        self, forecasters: Sequence[str], *, are_of_means: bool
    ) -> Iterator[tuple[int, dict[str, Array]]]:
        return self._by_threshold(forecasters, FOR_TESTS if are_of_means else FOR_RANKS)

    def _by_threshold(
        self, forecasters: Sequence[str], accuracy: Accuracy
    ) -> Iterator[tuple[int, dict[str, Array]]]:
        shape = self.block.shape
        for run in self._runs(forecasters, len(forecasters) * shape[0] * shape[1]):
            scores = {name: np.empty((len(run.weights), *shape)) for name in forecasters}
            for rows, _, found in run.scores(forecasters, accuracy):
                if accuracy.by_replication and self.formula.needs > Needs.NOTHING:
                    run.mend_close(found, rows, accuracy)
                for name in forecasters:
                    scores[name][:, rows] = found[name].value
            for name in forecasters:
                run.trace(name, scores[name].sum(axis=2))
            for place, k in enumerate(range(len(self.settings))[run.places]):
                yield k, {name: self._checked(k, name, scores[name][place]) for name in forecasters}

    def _checked(self, k: int, forecaster: str, scores: Array) -> Array:
        """As the plain path gives them, which is also left to report a fault."""
        if np.isnan(scores.sum()):
            return self.plain(k, forecaster)
        if self.formula.selects:
            return np.ma.MaskedArray(scores, self.weights[k](self.shared.y) == 0)
        return scores

    def decides(self, test: QuickTest) -> bool:
        return isinstance(test, DieboldMariano) and (test.is_for_any_n or not self.formula.selects)

    def decisions(self, contests: Sequence[Contest]) -> Iterator[tuple[int, slice, Verdicts]]:
        names = list({name: None for pair, _ in contests for name in pair})
        # With lags, a sample's scores and their bounds are held in parts and whole.
        for run in self._runs(names, 2 * len(names) * self.block.shape[1] * has_lags(contests) + 1):
            verdicts = run.verdicts(contests, FOR_DECISIONS, np.arange(self.block.shape[0]))
            is_open = np.any([~each.settled.all(axis=0) for each in verdicts], axis=0)
            if (rows := np.flatnonzero(is_open)).size:
                for rough, fine in zip(
                    verdicts, run.verdicts(contests, FOR_CLOSE_DECISIONS, rows), strict=True
                ):
                    for field, better in zip(rough, fine, strict=True):
                        field[:, rows] = np.where(fine.settled, better, field[:, rows])
            for number, each in enumerate(verdicts):
                yield number, run.places, each

    def of_replications(self, k: int, forecaster: str, rows: Index, test: QuickTest) -> Array:
        setting = self.setting(k)
        forecast = pick(setting.forecast(forecaster), self.block.shape, (rows,))
        try:
            with np.errstate(all="ignore"):
                scores: Array = self.rules[k](forecast, setting.y[rows])
        except Exception:  # The whole block's turn words it.
            return self.plain(k, forecaster)[rows]
        is_sound = (
            np.shape(scores) == (len(rows), self.block.shape[1]) and not np.isnan(scores).any()
        )
        return scores if is_sound else self.plain(k, forecaster)[rows]
