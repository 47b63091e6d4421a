"""A sweep over the weight of any score that has a formula, for forecasts of any kind."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from simstudy.distributions.parameters import pick
from simstudy.errors import InputError
from simstudy.fast.decisions import DieboldMariano, QuickTest, Sums, Verdicts
from simstudy.fast.formulas import Formula, Unknown
from simstudy.fast.interface import Contest, Sweep, Totals
from simstudy.fast.nodes.estimates import ErrorBound, Estimate
from simstudy.fast.nodes.weight_sets import Intervals, WeightSet
from simstudy.fast.recognising import NotFast, weight_set
from simstudy.fast.scoring import (
    FOR_DECISIONS,
    FOR_MEANS,
    FOR_RANKS,
    FOR_TESTS,
    Accuracy,
    Outcomes,
    Scorer,
    method_for,
)
from simstudy.numerics.arrays import Array, Index, Mask, quiet
from simstudy.runtime.host import collected
from simstudy.runtime.memo import Memo
from simstudy.scores.combinators import Score
from simstudy.scores.events import count_of_events
from simstudy.weights import Weight

_MOST_WEIGHTS = 128
_SCORES_AT_ONCE = 2**17
_MOST_KEPT = 2**22
"""So many scores or weights of a block are held at a time."""
_FIRST_CASES = 500
"""The nodes are found on these, so that wrong guesses cost little."""


@dataclass(frozen=True)
class WeightSweep(Sweep):
    formula: Formula
    rules: Sequence[Score]
    weights: Sequence[Weight]

    def check(self, forecasters: Sequence[str]) -> None:
        """Raise `NotFast` if the plain path has to serve."""
        for name in forecasters:
            self._run(0, len(self.settings)).scorer(name)

    def _run(self, start: int, size: int) -> "_Run":
        return self._latest_run.recall(
            (start, size), partial(_Run, self, slice(start, start + size))
        )

    def _runs(self, kept: int) -> "Iterator[_Run]":
        """A few thresholds at a time. Each threshold needs room for `kept` scores."""
        most = min(max(_MOST_KEPT // max(kept, self.block.shape[1]), 1), _MOST_WEIGHTS)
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
        replications = self.block.shape[0]
        for run in self._runs(1):
            sums, counts = np.empty((2, len(run.weights), replications))
            for rows, selected, found in run.scores([forecaster], FOR_MEANS):
                sums[:, rows] = np.einsum("kij->ki", found[forecaster].value)
                counts[:, rows] = self.block.shape[1] if selected is None else selected.sum(axis=2)
            run.trace(forecaster, sums)
            yield Totals(run.places, sums, counts if self.formula.selects else None)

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
        for run in self._runs(len(forecasters) * shape[0] * shape[1]):
            scores = {name: np.empty((len(run.weights), *shape)) for name in forecasters}
            for rows, _, found in run.scores(forecasters, accuracy):
                if accuracy.by_replication:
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
        for run in self._runs(1):
            verdicts = run.verdicts(contests, FOR_DECISIONS, np.arange(self.block.shape[0]))
            is_open = np.any([~each.settled.all(axis=0) for each in verdicts], axis=0)
            if (rows := np.flatnonzero(is_open)).size:
                for rough, fine in zip(
                    verdicts, run.verdicts(contests, FOR_TESTS, rows), strict=True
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


class _Run:
    """Some of a sweep's thresholds, which are scored together."""

    def __init__(self, sweep: WeightSweep, places: slice) -> None:
        self._sweep, self.places = sweep, places
        self._setting = sweep.shared
        self._block = sweep.block
        self.weights: WeightSet = weight_set(list(sweep.weights[places]))
        self._scorers: dict[str, Scorer] = {}
        self._once = Memo(8)

    def scorer(self, forecaster: str) -> Scorer:
        """It may raise `NotFast`."""
        if forecaster not in self._scorers:
            self._scorers[forecaster] = self._scorer(forecaster)
        return self._scorers[forecaster]

    def _any_scorer(self, forecaster: str) -> Scorer:
        try:
            return self.scorer(forecaster)
        except NotFast:
            forecast = self._setting.forecast(forecaster)
            return Scorer(Unknown(), self.weights, forecast, self._block.shape, None, np.asarray)

    @quiet
    def _scorer(self, forecaster: str) -> Scorer:
        setting, formula = self._setting, self._sweep.formula

        def of_block(function: Score) -> Array:
            make = partial(
                setting.score_by, function, self._sweep.label, forecaster, allow_nan=True
            )
            return self._once.recall((forecaster, id(function)), make)

        try:
            forecast = formula.scored(setting.forecast(forecaster))
            if any(term.uses_rest for term in formula.terms()):
                for weight in self.weights.weights:
                    weight.rest_hook(self._extreme_outcomes)
            method = method_for(formula, forecast, setting.y, self.weights)
        except InputError as error:
            raise NotFast(str(error)) from None
        return Scorer(formula, self.weights, forecast, self._block.shape, method, of_block)

    @cached_property
    def _extreme_outcomes(self) -> Array:
        return np.array([self._setting.y.min(), self._setting.y.max()])

    def scores(
        self, forecasters: Sequence[str], accuracy: Accuracy, rows: Index | None = None
    ) -> Iterator[tuple[Index, Mask | None, dict[str, Estimate]]]:
        """A few replications at a time: those, their selected cases, and each forecaster's scores.

        Arrays are by threshold, replication and case.
        """
        scorers = {name: self._any_scorer(name) for name in forecasters}
        replications, n = self._block.shape
        left = np.arange(replications) if rows is None else rows
        size = _FIRST_CASES
        while left.size:
            some, left = np.split(left, [max(size // n, 1)])
            parts, start = [], 0
            while start < n:
                cases = np.arange(start, n if n <= size else min(start + size, n))
                parts.append(self._of_cases(scorers, accuracy, some, cases))
                start, size = start + len(cases), self._cases_at_once(scorers)
            yield some, *self._joined(parts, len(some))

    def _cases_at_once(self, scorers: Mapping[str, Scorer]) -> int:
        sizes = [each.method.cases_at_once for each in scorers.values() if each.method]
        return max(min([_SCORES_AT_ONCE // len(self.weights), *sizes]), 100)

    def _joined(
        self, parts: list[tuple[Outcomes, dict[str, Estimate]]], rows: int
    ) -> tuple[Mask | None, dict[str, Estimate]]:
        shape = len(self.weights), rows, self._block.shape[1]

        def joined(arrays: list[Array]) -> Array:
            return (arrays[0] if len(arrays) == 1 else np.hstack(arrays)).reshape(shape)

        found = {}
        for name in parts[0][1]:
            values = [scores[name].value for _, scores in parts]
            errors = [scores[name].error.size for _, scores in parts]
            is_exact = not any(map(np.ndim, errors)) and not any(errors)
            wide = [np.broadcast_to(e, v.shape) for v, e in zip(values, errors, strict=True)]
            found[name] = Estimate(joined(values), ErrorBound(0.0 if is_exact else joined(wide)))
        selects = self._sweep.formula.selects
        return joined([outcomes.w for outcomes, _ in parts]) > 0 if selects else None, found

    @quiet
    def _of_cases(
        self, scorers: Mapping[str, Scorer], accuracy: Accuracy, rows: Index, cases: Index
    ) -> tuple[Outcomes, dict[str, Estimate]]:
        index = np.repeat(rows, len(cases)), np.tile(cases, len(rows))
        y = self._setting.y[index]
        shared = Outcomes(index, y, len(cases), partial(self._weights_at, index, y))
        found = {}
        for name, scorer in scorers.items():
            outcomes = shared
            if scorer.forecast.has_atoms_hook():
                outcomes = self._on_atoms(scorer, shared)
            found[name] = self._scored(name, scorer, outcomes, accuracy)
        return shared, found

    def _on_atoms(self, scorer: Scorer, outcomes: Outcomes) -> Outcomes:
        if not scorer.method:
            return outcomes
        y = pick(scorer.forecast, scorer.shape, outcomes.index).on_atoms_hook(outcomes.y)
        if y is outcomes.y:
            return outcomes
        return Outcomes(outcomes.index, y, outcomes.group, partial(self.weights.at, y))

    def _weights_at(self, index: tuple[Index, Index], y: Array) -> Array:
        """A smooth weight of the outcomes is kept for the next forecaster and score."""
        weights, whole = self.weights, self._setting.y
        start = index[0][0] * whole.shape[1] + index[1][0]
        is_run = index[0][-1] * whole.shape[1] + index[1][-1] == start + len(y) - 1
        if isinstance(weights, Intervals) or len(weights) * whole.size > _MOST_KEPT or not is_run:
            return weights.at(y)
        latest = self._block.memo.recall("weights of outcomes", lambda: Memo(1))
        key = self._sweep.label, *self._sweep.settings[self.places]
        return latest.recall(key, lambda: weights.at(whole.ravel()))[:, start : start + len(y)]

    def _scored(
        self, name: str, scorer: Scorer, outcomes: Outcomes, accuracy: Accuracy
    ) -> Estimate:
        """With the plain score in the cases that miss the accuracy, unless some may."""
        unknown = Estimate(np.full((len(self.weights), len(outcomes.y)), np.nan))
        try:
            with collected() as caught:
                found, missed = scorer.scores(outcomes, accuracy)
        except Exception as error:
            # The plain path may not need the points at which a user's formula fails, or words it.
            if not (isinstance(error, InputError) or self._block.experiment.users_words):
                raise
            return unknown
        if caught:
            return unknown
        if missed is None or accuracy.spare:
            return found
        return self._mended(name, found, missed, outcomes.index)

    def _mended(
        self, name: str, found: Estimate, where: Mask, index: tuple[Index, Index]
    ) -> Estimate:
        value = np.array(found.value)
        forecast = self._setting.forecast(name)
        for place in np.flatnonzero(where.any(axis=1)).tolist():
            cases = tuple(each[where[place]] for each in index)
            rule = self._sweep.rules[self.places][place]
            try:
                scores = rule(pick(forecast, self._block.shape, cases), self._setting.y[cases])
            except Exception:  # The whole block's turn words it.
                scores = np.nan
            value[place, where[place]] = scores
        return Estimate(value, ErrorBound(np.where(where, 0.0, found.error.size)))

    @quiet
    def mend_close(self, found: dict[str, Estimate], rows: Index, accuracy: Accuracy) -> None:
        """Take the plain scores where the errors could show in a difference's sign or size."""
        n = self._block.shape[1]
        is_close = {name: np.zeros(each.value.shape, bool) for name, each in found.items()}
        for number, (one, first) in enumerate(found.items()):
            for other, second in list(found.items())[:number]:
                gap, error = first.value - second.value, (first.error + second.error).size
                typical = np.sqrt(np.vecdot(gap, gap) / n)[..., np.newaxis]
                close = error > 1e-6 * typical
                if accuracy.of_each < np.inf:
                    close = close | (error > 0.1 * np.abs(gap))
                is_close[one] |= close
                is_close[other] |= close
        index = np.repeat(rows, n), np.tile(np.arange(n), len(rows))
        for name, where in is_close.items():
            if where.any():
                value, error = found[name]
                flat = Estimate(value.reshape(len(value), -1))
                mended = self._mended(name, flat, where.reshape(len(value), -1), index).value
                found[name] = Estimate(mended.reshape(value.shape), error)

    @quiet
    def verdicts(
        self, contests: Sequence[Contest], accuracy: Accuracy, rows: Index
    ) -> list[Verdicts]:
        names = list(dict.fromkeys(name for pair, _ in contests for name in pair))
        shape = len(self.weights), len(rows)
        sums = np.empty((len(contests), len(Sums._fields), *shape))
        totals, errors = np.zeros((2, len(names), *shape))
        sizes, done = np.empty(shape), 0
        for some, selected, found in self.scores(names, accuracy, rows):
            part = slice(done, done := done + len(some))
            for number, (pair, test) in enumerate(contests):
                assert isinstance(test, DieboldMariano)
                sums[number, ..., part] = test.sums(*(found[name].value for name in pair))
            for number, name in enumerate(names):
                value, error = found[name].value, found[name].error.size
                if np.ndim(error):
                    errors[number, :, part] = np.sqrt(np.vecdot(error, error))
                if self._block.experiment.users_words:
                    totals[number, :, part] = value.sum(axis=2)
            if selected is not None:
                sizes[:, part] = np.count_nonzero(selected, axis=2)
        if accuracy is FOR_DECISIONS:
            for name, total in zip(names, totals, strict=True):
                self.trace(name, total)

        verdicts = []
        for (pair, test), of_pair in zip(contests, map(Sums._make, sums), strict=True):
            assert isinstance(test, DieboldMariano)
            if self._sweep.formula.selects:
                test = replace(test, n=np.where(sizes < 2, np.nan, sizes))
            error = errors[names.index(pair[0])] + errors[names.index(pair[1])]
            verdicts.append(test.of_rough(of_pair, error))
        return verdicts

    def trace(self, forecaster: str, totals: Array) -> None:
        """As `Setting.score` does."""
        if self._block.experiment.users_words:
            sums = np.where(np.isfinite(totals), totals, 0).sum(axis=1)
            for points, total in zip(self._sweep.settings[self.places], sums, strict=True):
                self._block.trace[self._sweep.label, forecaster, points[0]] = total
