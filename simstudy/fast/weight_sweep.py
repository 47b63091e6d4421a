"""A sweep over the weight of any score that has a formula, for forecasts of any kind."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from simstudy.distributions import Distribution
from simstudy.distributions.parameters import pick
from simstudy.errors import InputError
from simstudy.fast.decisions import DieboldMariano, QuickTest, Sums, Verdicts
from simstudy.fast.formulas import ScoreForm, Unknown
from simstudy.fast.interface import Contest, Sweep, Totals
from simstudy.fast.nodes import closed_forms
from simstudy.fast.nodes.estimates import Approximation, ErrorBound
from simstudy.fast.nodes.interface import Method
from simstudy.fast.nodes.on_panels import PanelMethod
from simstudy.fast.nodes.weight_sets import Intervals, SmoothCurves, WeightSet
from simstudy.fast.recognising import NotFast, weight_set
from simstudy.fast.scoring import (
    FOR_CLOSE_DECISIONS,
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
from simstudy.scores.combinators import Score, weight_of, with_weight
from simstudy.scores.events import count_of_events
from simstudy.weights import Weight

_MOST_WEIGHTS = 128
_SCORES_AT_ONCE = 2**18
_MOST_KEPT = 2**22
"""So many scores or weights of a block are held at a time."""
_SHORT_ROW = 512
_FIRST_CASES = 500
"""The nodes are found on these, so that wrong guesses cost little."""


@dataclass(frozen=True)
class WeightSweep(Sweep):
    formula: ScoreForm
    rules: Sequence[Score]
    weights: Sequence[Weight]

    def check(self, forecasters: Sequence[str]) -> None:
        """Raise `NotFast` if the plain path has to serve."""
        for name in forecasters:
            try:
                self._run(0, len(self.settings)).scorer(name)
            except NotFast as obstacle:
                raise NotFast(f"for '{name}', {obstacle}") from None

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
        for run in self._runs(1):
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
            def scores() -> Array:
                label = self._sweep.label
                return setting.score_by(rule, label, forecaster, allow_nan=True).ravel()

            def rule(_: Distribution, y: Array) -> Any:
                return function(forecast, y)

            return self._once.recall((forecaster, id(function)), scores)

        try:
            forecast = formula.scored(setting.forecast(forecaster))
            if any(term.uses_rest for term in formula.terms()):
                for weight in self.weights.weights:
                    weight.rest_hook(self._extreme_outcomes)
            method = method_for(
                formula, forecast, setting.y, formula.of_outcomes(forecast, self.weights)
            )
        except InputError as error:
            raise NotFast(str(error).rstrip(".")) from None
        return Scorer(formula, self.weights, forecast, self._block.shape, method, of_block)

    @cached_property
    def _extreme_outcomes(self) -> Array:
        return np.array([self._setting.y.min(), self._setting.y.max()])

    @quiet
    def totals(self, forecaster: str) -> Totals:
        (replications, n), y = self._block.shape, self._y
        everything = Outcomes(slice(None), y, n, partial(self.weights.of_outcomes, y))
        if (sums := self._any_scorer(forecaster).totals(everything)) is not None:
            return Totals(self.places, sums)
        sums, counts = np.empty((2, len(self.weights), replications))
        for rows, selected, found in self.scores([forecaster], FOR_MEANS):
            sums[:, rows] = np.einsum("kij->ki", found[forecaster].value)
            counts[:, rows] = n if selected is None else selected.sum(axis=2)
        return Totals(self.places, sums, counts if self._sweep.formula.selects else None)

    def scores(
        self, forecasters: Sequence[str], accuracy: Accuracy, rows: Index | None = None
    ) -> Iterator[tuple[Index, Mask | None, dict[str, Approximation]]]:
        """A few replications at a time: those, their selected cases, and each forecaster's scores.

        Arrays are by threshold, replication and case.
        """
        scorers = {name: self._any_scorer(name) for name in forecasters}
        replications, n = self._block.shape
        left = np.arange(replications) if rows is None else rows
        methods = [method for each in scorers.values() if (method := each.method_for(accuracy))]
        size = _FIRST_CASES if any(isinstance(each, PanelMethod) for each in methods) else 0
        while left.size:
            size = size or self._cases_at_once(methods)
            some, left = np.split(left, [max(size // n, 1)])
            parts, start = [], 0
            while start < n:
                size = size or self._cases_at_once(methods)
                stop = n if len(some) > 1 else min(start + size, n)
                parts.append(self._of_cases(scorers, accuracy, some, start, stop))
                start, size = stop, 0
            yield some, *self._joined(parts, len(some))

    def _cases_at_once(self, methods: list[Method]) -> int:
        sizes = [method.cases_at_once for method in methods]
        return max(min([_SCORES_AT_ONCE // len(self.weights), *sizes]), 100)

    def _joined(
        self, parts: list[tuple[Outcomes, dict[str, Approximation]]], rows: int
    ) -> tuple[Mask | None, dict[str, Approximation]]:
        shape = len(self.weights), rows, self._block.shape[1]

        def joined(arrays: list[Any]) -> Any:
            return (arrays[0] if len(arrays) == 1 else np.hstack(arrays)).reshape(shape)

        found = {}
        for name in parts[0][1]:
            values = [scores[name].value for _, scores in parts]
            errors = [scores[name].error.size for _, scores in parts]
            is_exact = not any(map(np.ndim, errors)) and not any(errors)
            wide = [np.broadcast_to(e, v.shape) for v, e in zip(values, errors, strict=True)]
            found[name] = Approximation(
                joined(values), ErrorBound(0.0 if is_exact else joined(wide))
            )
        selects = self._sweep.formula.selects
        return joined([outcomes.w for outcomes, _ in parts]) if selects else None, found

    @quiet
    def _of_cases(
        self, scorers: Mapping[str, Scorer], accuracy: Accuracy, rows: Index, start: int, stop: int
    ) -> tuple[Outcomes, dict[str, Approximation]]:
        """The cases from `start` to `stop` of some replications."""
        # NumPy copies what it broadcasts along rows shorter than this. `quiet` restores it.
        np.setbufsize(_SHORT_ROW)
        n = self._block.shape[1]
        cases: slice | Index = slice(rows[0] * n + start, rows[-1] * n + stop)
        if rows[-1] - rows[0] >= len(rows):
            cases = self._numbers(rows)
        y = self._y[cases]
        outcomes = Outcomes(cases, y, stop - start, partial(self._weights_at, cases, y))
        found = {
            name: self._scored(name, each, outcomes, accuracy) for name, each in scorers.items()
        }
        return outcomes, found

    def _numbers(self, rows: Index) -> Index:
        n = self._block.shape[1]
        numbers: Index = (rows[:, np.newaxis] * n + np.arange(n)).ravel()
        return numbers

    @cached_property
    def _y(self) -> Array:
        return self._setting.y.ravel()

    def _weights_at(self, cases: slice | Index, y: Array) -> Array | Mask:
        """A smooth weight of the outcomes is kept for the next forecaster."""
        weights = self.weights
        if isinstance(weights, Intervals) or len(weights) * self._y.size > _MOST_KEPT:
            return weights.of_outcomes(y)
        latest = self._block.memo.recall("weights of outcomes", lambda: Memo(1))
        key = self._sweep.label, *self._sweep.settings[self.places]
        kept: Array = latest.recall(key, lambda: weights.at(self._y))
        return kept[:, cases]

    def _scored(
        self, name: str, scorer: Scorer, outcomes: Outcomes, accuracy: Accuracy
    ) -> Approximation:
        """With the plain score where that is needed. NaN leaves a threshold to the plain path."""
        try:
            with collected() as caught:
                found, missed = scorer.scores(outcomes, accuracy)
        except Exception as error:
            # The plain path may not need the points at which a user's formula fails, or words it.
            if not (isinstance(error, InputError) or self._block.experiment.users_words):
                raise
            caught = [Warning(error)]
        if caught:
            return Approximation(np.full((len(self.weights), len(outcomes.y)), np.nan))
        if missed is None:
            return found
        cases = outcomes.cases
        numbers = np.arange(cases.start, cases.stop) if isinstance(cases, slice) else cases
        return self._mended(name, found, missed, numbers)

    def _mended(
        self, name: str, found: Approximation, where: Mask, numbers: Index
    ) -> Approximation:
        value, rules, weights = np.array(found.value), self._sweep.rules[self.places], self.weights
        which, case = np.divmod(np.flatnonzero(where), where.shape[1])
        if isinstance(weights, Intervals | SmoothCurves) and weight_of(rules[0]):
            rule = with_weight(rules[0], weights.stacked(which))
            value[which, case] = self._plainly(rule, name, numbers[case])
        else:
            for k in np.unique(which).tolist():
                value[k, where[k]] = self._plainly(rules[k], name, numbers[where[k]])
        if found.error.is_zero:
            return Approximation(value)
        return Approximation(value, ErrorBound(np.where(where, 0.0, found.error.size)))

    def _plainly(self, rule: Score, forecaster: str, numbers: Index) -> Array | float:
        setting, shape = self._setting, self._block.shape
        forecast = pick(setting.forecast(forecaster), shape, np.unravel_index(numbers, shape))
        try:
            return np.asarray(rule(forecast, self._y[numbers]), dtype=float)
        except Exception:  # The whole block's turn words it.
            return np.nan

    @quiet
    def mend_close(self, found: dict[str, Approximation], rows: Index, accuracy: Accuracy) -> None:
        """Take the plain scores where the errors could show in a difference's sign or size."""
        n = self._block.shape[1]
        is_close = {name: np.zeros(each.value.shape, bool) for name, each in found.items()}
        for number, (one, first) in enumerate(found.items()):
            for other, second in list(found.items())[:number]:
                gap, error = first.value - second.value, (first.error + second.error).size
                error = error + 1e-12 * (np.abs(first.value) + np.abs(second.value))
                typical = np.sqrt(np.vecdot(gap, gap) / n)[..., np.newaxis]
                close = error > 1e-6 * typical
                if accuracy.of_each < np.inf:
                    close = close | (error > 0.1 * np.abs(gap))
                is_close[one] |= close
                is_close[other] |= close
        for name, where in is_close.items():
            if where.any():
                value = found[name].value
                flat = Approximation(value.reshape(len(value), -1))
                mended = self._mended(
                    name, flat, where.reshape(len(value), -1), self._numbers(rows)
                ).value
                found[name] = Approximation(mended.reshape(value.shape))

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
            error = errors[names.index(pair[0])] + errors[names.index(pair[1])]
            if not accuracy.bounds_all:
                error = error + closed_forms.RELATIVE_ERROR * np.sqrt(of_pair.size)
            verdicts.append(
                test.of_rough(of_pair, error, sizes if self._sweep.formula.selects else None)
            )
        return verdicts

    def trace(self, forecaster: str, totals: Array) -> None:
        """As `Setting.score` does."""
        if self._block.experiment.users_words:
            sums = np.where(np.isfinite(totals), totals, 0).sum(axis=1)
            for points, total in zip(self._sweep.settings[self.places], sums, strict=True):
                self._block.trace[self._sweep.label, forecaster, points[0]] = total
