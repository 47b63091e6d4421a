"""A sweep of a one-sided score, for forecasts that are fixed or differ in location and scale."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from simstudy.distributions.parameters import patch
from simstudy.errors import InputError
from simstudy.fast.by_case import SweepByCase
from simstudy.fast.decisions import DieboldMariano, QuickTest, Verdicts
from simstudy.fast.fixed import Fixed
from simstudy.fast.interface import Contest, Sweep, Totals
from simstudy.numerics.arrays import Array, Index

_LEAST_DIFFERENCE = 1e-4
"""Of the scores' size: below this, the tables' errors could show in a test's statistic."""


@dataclass(frozen=True)
class OneSidedSweep(Sweep):
    """Its thresholds go from the narrowest region outwards."""

    by_case: SweepByCase
    fixed: Fixed | None
    """If no forecast differs by case."""

    def events(self, most: int) -> Array:
        form, setting = self.by_case.form, self.by_case.setting
        outcomes, edges = form.sign * setting.y.ravel(), self.by_case.edges[:, np.newaxis]

        def farthest(count: int) -> Array:
            first = max(outcomes.size - count, 0)
            return setting.block.memo.recall(
                ("farthest", form.upper, count), lambda: np.partition(outcomes, first)[first:]
            )

        if not form.sd:
            return np.asarray(np.count_nonzero(farthest(most) >= edges, axis=1), float)
        counts: Array = special.ndtr((farthest(50 * most) - edges) / form.sd).sum(axis=1)
        for k in np.flatnonzero(counts < most):
            counts[k] = special.ndtr((outcomes - edges[k]) / form.sd).sum()
        return counts

    def decides(self, test: QuickTest) -> bool:
        return test.is_by_sums or self.fixed is not None

    def decisions(self, contests: Sequence[Contest]) -> Iterator[tuple[int, slice, Verdicts]]:
        for number, (pair, test) in enumerate(contests):
            if self.fixed:
                found = self.fixed.decisions(self.shared, pair, test)
            else:
                assert isinstance(test, DieboldMariano)
                found = self.by_case.decisions(pair, test)
            is_tried = np.zeros(len(self.settings), bool)
            for run, verdicts in found:
                is_tried[run] = True
                yield number, run, verdicts
            for k in np.flatnonzero(~is_tried).tolist():
                both = (self.exact(k, name, is_rough=test.is_by_sums) for name in pair)
                yield number, slice(k, k + 1), test.of_scores(*both)

    def of_replications(self, k: int, forecaster: str, rows: Index, test: QuickTest) -> Array:
        # Ranks can turn on the last digit, since many differences tie.
        is_plain = isinstance(test, DieboldMariano) and not (self.fixed and test.lag_weights.size)
        return (self.plain(k, forecaster) if is_plain else self.exact(k, forecaster))[rows]

    def exact(self, k: int, forecaster: str, *, is_rough: bool = False) -> Array:
        """The scores at one threshold, with no digit lost to a table of the threshold."""
        setting = self.setting(k)
        found = self.fixed.scores(setting, k, forecaster, is_rough=is_rough) if self.fixed else None
        return self.plain(k, forecaster) if found is None else found

    def scores(self, forecaster: str, run: slice) -> list[Array]:
        """By threshold, replication and case."""
        numbers = range(len(self.settings))[run]
        if self.fixed:
            return [self.exact(k, forecaster) for k in numbers]
        found = self.by_case.outcomes.undo(self.by_case.scores(forecaster, run))
        return [
            self._mended(scores, k, forecaster) for k, scores in zip(numbers, found, strict=True)
        ]

    def for_means(self, forecaster: str) -> Iterator[tuple[int, Array]]:
        for run in self.by_case.runs():
            yield from enumerate(self.scores(forecaster, run), run.start)

    def totals(self, forecaster: str) -> Iterator[Totals]:
        return (Totals(run, self._totals(forecaster, run)) for run in self.by_case.runs())

    def _totals(self, forecaster: str, run: slice) -> Array:
        """The sums of `scores` over each replication's cases."""
        if self.fixed:
            return np.array([np.einsum("ij->i", scores) for scores in self.scores(forecaster, run)])
        found = self.by_case.scores(forecaster, run)
        totals: Array = np.einsum("kij->ki", found)
        sizes, least = np.abs(totals).sum(axis=1), 1e12 * self.by_case.floor(forecaster)
        for place in np.flatnonzero(~((least * found[0].size < sizes) & (sizes < np.inf))):
            scores = self._mended(
                self.by_case.outcomes.undo(found[place]), run.start + place, forecaster
            )
            totals[place] = np.einsum("ij->i", scores)
        return totals

    def _mended(self, scores: Array, k: int, forecaster: str) -> Array:
        """With the plain score in the cases that the tables do not serve."""
        setting, least = self.setting(k), 1e12 * self.by_case.floor(forecaster)
        if least < np.abs(scores).mean() < np.inf:
            return scores
        rule, forecast = setting.rule(self.label, forecaster), setting.forecast(forecaster)
        try:
            scores = patch(scores, ~np.isfinite(scores), rule, forecast, setting.y)
        except InputError:  # The plain path words it.
            return self.exact(k, forecaster)
        return scores if np.abs(scores).mean() > least else self.exact(k, forecaster)

    def for_tests(
        self, forecasters: Sequence[str], *, are_of_means: bool
    ) -> Iterator[tuple[int, dict[str, Array]]]:
        for run in self.by_case.runs():
            of_run = {} if self.fixed else {name: self.scores(name, run) for name in forecasters}
            for place, k in enumerate(range(len(self.settings))[run]):
                found = {name: scores[place] for name, scores in of_run.items()}
                if not found or _are_close([*found.values()], self.by_case.floor(*forecasters)):
                    found = {name: self.exact(k, name) for name in forecasters}
                yield k, found


@np.errstate(all="ignore")
def _are_close(scores: list[Array], floor: float) -> bool:
    """Whether some difference is too small to trust, in one case or in a whole replication."""
    for number, first in enumerate(scores):
        for second in scores[:number]:
            gap, size = np.abs(first - second), np.abs(first) + np.abs(second)
            if ((gap < 1e-10 * size + 1e12 * floor) & (size > 0)).any():
                return True
            if (gap.std(axis=1) < _LEAST_DIFFERENCE * size.mean(axis=1)).any():
                return True
    return False
