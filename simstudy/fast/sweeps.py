"""Finds the threshold sweeps in an experiment by their values, and scores them the quickest way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from simstudy.distributions.parameters import patch
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Setting
from simstudy.experiment.grid import Points
from simstudy.fast.by_case import SweepByCase
from simstudy.fast.decisions import DieboldMariano, Verdicts, Wilcoxon
from simstudy.fast.fixed import Fixed
from simstudy.fast.terms import OneSided
from simstudy.numerics.arrays import Array
from simstudy.scores.combinators import Bound

_LEAST_DIFFERENCE = 1e-4
"""Of the scores' size: below this, the tables' errors could show in a test's statistic."""


@dataclass(frozen=True)
class Sweep:
    """One score of a block, at thresholds that go from the narrowest region outwards."""

    label: str
    settings: list[Points]
    """The points that have each threshold."""
    by_case: SweepByCase
    fixed: Fixed | None
    """If no forecast differs by case."""

    def setting(self, k: int) -> Setting:
        return Setting(self.by_case.setting.block, self.settings[k])

    def counts_in_regions(self, most: int) -> Array:
        """`count_of_events` at each threshold. It may stop counting at `most`."""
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

    def decisions(
        self, pair: tuple[str, str], test: DieboldMariano | Wilcoxon
    ) -> Iterator[tuple[slice, Verdicts]]:
        """For runs of thresholds. Those that are left out or not settled need the test itself."""
        if self.fixed:
            return self.fixed.decisions(self.by_case.setting, pair, test)
        return iter(()) if isinstance(test, Wilcoxon) else self.by_case.decisions(pair, test)

    def exact(self, k: int, forecaster: str, *, is_rough: bool = False) -> Array:
        """The scores at one threshold, with no digit lost to a table of the threshold."""
        setting = self.setting(k)
        found = self.fixed.scores(setting, k, forecaster, is_rough=is_rough) if self.fixed else None
        return setting.block.scores(setting, self.label, forecaster) if found is None else found

    def scores(self, forecaster: str, run: slice) -> list[Array]:
        """By threshold, replication and case."""
        numbers = range(len(self.settings))[run]
        if self.fixed:
            return [self.exact(k, forecaster) for k in numbers]
        found = self.by_case.outcomes.undo(self.by_case.scores(forecaster, run))
        return [
            self._mended(scores, k, forecaster) for k, scores in zip(numbers, found, strict=True)
        ]

    def totals(self, forecaster: str, run: slice) -> Array:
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

    def for_tests(self, forecasters: Sequence[str]) -> Iterator[tuple[Setting, dict[str, Array]]]:
        """Scores at each threshold whose differences are those of the plain path."""
        for run in self.by_case.runs():
            of_run = {} if self.fixed else {name: self.scores(name, run) for name in forecasters}
            for place, k in enumerate(range(len(self.settings))[run]):
                found = {name: scores[place] for name, scores in of_run.items()}
                if not found or _are_close([*found.values()], self.by_case.floor(*forecasters)):
                    found = {name: self.exact(k, name) for name in forecasters}
                yield self.setting(k), found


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


def sweeps(
    block: Block, score: str, forecasters: Sequence[str], *, plain: bool = False
) -> tuple[Iterator[Sweep], list[Points]]:
    """The block's settings for one score: those that form sweeps, and then the rest.

    The list of the rest is whole once the sweeps have been gone through.
    """
    experiment = block.experiment
    expressions = [experiment.forecasters[name] for name in forecasters]
    rest: list[Points] = []

    def found() -> Iterator[Sweep]:
        for shared in block.settings(*expressions):
            key = "forms", score, shared.points
            forms, others = experiment.memo.recall(
                key, partial(_forms, block.at(shared.points), score)
            )
            rest.extend(others)
            for form, (settings, edges) in forms.items():
                forecasts = {name: shared.forecast(name) for name in forecasters}
                by_case, fixed = SweepByCase(form, edges, shared), None
                if not any(map(experiment.names.varies_by_case, expressions)) and all(
                    Fixed.suits(form, forecast) for forecast in forecasts.values()
                ):
                    levels = tuple(forecasters), shared.levels(*expressions)
                    new = partial(Fixed, form, forecasts, levels, edges)
                    fixed = experiment.memo.recall((*key, form, levels), new)
                if fixed or all(SweepByCase.suits(form, each) for each in forecasts.values()):
                    yield Sweep(score, settings, by_case, fixed)
                else:
                    rest.extend(settings)

    if plain or experiment.names.varies_by_case(experiment.scores[score]):
        return iter(()), [each.points for each in block.scored_settings(score, forecasters)]
    return found(), rest


def _forms(
    block: Block, score: str
) -> tuple[dict[OneSided, tuple[list[Points], Array]], list[Points]]:
    """The settings and edges of each one-sided form, and the settings that have none."""
    expression, rest = block.experiment.scores[score], []
    by_form: dict[OneSided, list[tuple[float, Points]]] = {}
    for setting in block.settings(expression):
        rule, found = setting.scope.evaluate(expression), None
        if isinstance(rule, Bound) and len(rule.arguments) == 1:
            found = OneSided.recognise(rule.function, *rule.arguments)
        if found and np.isfinite(found[1]):
            by_form.setdefault(found[0], []).append((found[0].sign * found[1], setting.points))
        else:
            rest.append(setting.points)
    ordered = {form: sorted(settings, reverse=True) for form, settings in by_form.items()}
    return {
        form: ([p for _, p in settings], np.array([e for e, _ in settings]))
        for form, settings in ordered.items()
    }, rest


def scored(
    block: Block, score: str, forecasters: Sequence[str], *, plain: bool = False
) -> Iterator[tuple[Setting, dict[str, Array]]]:
    """Each forecaster's scores at each setting, for a test."""
    found, rest = sweeps(block, score, forecasters, plain=plain)
    for sweep in found:
        yield from sweep.for_tests(forecasters)
    for setting in (Setting(block, points) for points in rest):
        yield setting, {name: block.scores(setting, score, name) for name in forecasters}
