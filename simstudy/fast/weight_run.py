"""Scores a block under some weights of a sweep, in chunks that fit the cache."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from simstudy.distributions import Distribution
from simstudy.distributions.parameters import pick
from simstudy.errors import InputError
from simstudy.fast.decisions import DieboldMariano, Sums, Verdicts
from simstudy.fast.formulas import ScoreForm
from simstudy.fast.interface import Contest, Sweep, Totals
from simstudy.fast.nodes import closed_forms
from simstudy.fast.nodes.estimates import Approximation, ErrorBound
from simstudy.fast.nodes.interface import Method
from simstudy.fast.nodes.on_panels import PanelMethod
from simstudy.fast.nodes.weight_sets import Intervals, SmoothCurves, WeightSet
from simstudy.fast.recognising import NotFast, weight_set
from simstudy.fast.scoring import (
    FOR_DECISIONS,
    FOR_MEANS,
    Accuracy,
    Outcomes,
    Scorer,
    method_for,
)
from simstudy.numerics.arrays import Array, Index, Mask, quiet
from simstudy.runtime.host import collected
from simstudy.runtime.memo import Memo
from simstudy.scores.combinators import Score, weight_of, with_weight
from simstudy.weights import Weight

MOST_KEPT = 2**23
"""So many scores or weights of a block are held at a time."""
_SCORES_AT_ONCE = 2**18
_SHORT_ROW = 512
_FIRST_CASES = 500
"""The nodes are found on these, so that wrong guesses cost little."""


def has_lags(contests: Sequence[Contest]) -> bool:
    """If so, a replication's scores are needed all at once."""
    return any(isinstance(test, DieboldMariano) and test.lag_weights.size for _, test in contests)


class WeightRun:
    """Some of a sweep's thresholds, which are scored together."""

    def __init__(
        self,
        sweep: Sweep,
        places: slice,
        formula: ScoreForm,
        rules: Sequence[Score],
        weights: Sequence[Weight],
    ) -> None:
        self._sweep, self.places, self._formula, self._rules = sweep, places, formula, rules[places]
        self._setting = sweep.shared
        self._block = sweep.block
        self.weights: WeightSet = weight_set(list(weights[places]))
        self._scorers: dict[str, Scorer | NotFast] = {}
        self._once = Memo(16)

    def scorer(self, forecaster: str) -> Scorer | NotFast:
        """Or why the forecaster's scores come from the plain path."""
        if forecaster not in self._scorers:
            self._scorers[forecaster] = self._scorer(forecaster)
        return self._scorers[forecaster]

    @quiet
    def _scorer(self, forecaster: str) -> Scorer | NotFast:
        setting, formula = self._setting, self._formula
        label, once = self._sweep.label, self._once

        def of_block(function: Score) -> Array:
            def scores() -> Array:
                return setting.score_by(rule, label, forecaster, allow_nan=True).ravel()

            def rule(_: Distribution, y: Array) -> Any:
                return function(forecast, y)

            return once.recall((forecaster, id(function)), scores)

        try:
            forecast = formula.scored(setting.forecast(forecaster))
            if any(term.uses_rest for term in formula.terms()):
                for weight in self.weights.weights:
                    weight.rest_hook(self._extreme_outcomes)
            method = method_for(
                formula, forecast, setting.y, formula.of_outcomes(forecast, self.weights)
            )
        except (InputError, NotFast) as error:
            return NotFast(str(error).rstrip("."))
        return Scorer(formula, self.weights, forecast, self._block.shape, method, of_block)

    @cached_property
    def _extreme_outcomes(self) -> Array:
        return np.array([self._setting.y.min(), self._setting.y.max()])

    @quiet
    def totals(self, forecaster: str) -> Totals:
        (replications, n), y = self._block.shape, self._y
        everything = Outcomes(slice(None), y, n, partial(self.weights.of_outcomes, y))
        scorer = self.scorer(forecaster)
        if isinstance(scorer, Scorer) and (sums := scorer.totals(everything)) is not None:
            return Totals(self.places, sums)
        sums, counts = np.zeros((2, len(self.weights), replications))
        for rows, selected, found in self.scores([forecaster], FOR_MEANS, is_whole=False):
            sums[:, rows] += np.einsum("kij->ki", found[forecaster].value)
            if selected is not None:
                counts[:, rows] += selected.sum(axis=2)
        return Totals(self.places, sums, counts if self._formula.selects else None)

    def scores(
        self,
        forecasters: Sequence[str],
        accuracy: Accuracy,
        rows: Index | None = None,
        *,
        is_whole: bool = True,
    ) -> Iterator[tuple[Index, Mask | None, dict[str, Approximation]]]:
        """A few replications at a time: those, their selected cases, and each forecaster's scores.

        Arrays are by threshold, replication and case. A long one comes in parts unless `is_whole`.
        """
        scorers = [each for each in map(self.scorer, forecasters) if isinstance(each, Scorer)]
        replications, n = self._block.shape
        left = np.arange(replications) if rows is None else rows
        methods = [method for each in scorers if (method := each.method_for(accuracy))]
        size = _FIRST_CASES if any(isinstance(each, PanelMethod) for each in methods) else 0
        while left.size:
            size = size or self._cases_at_once(methods)
            some, left = np.split(left, [max(size // n, 1)])
            parts, start = [], 0
            while start < n:
                size = size or self._cases_at_once(methods)
                stop = n if len(some) > 1 else min(start + size, n)
                parts.append(self._of_cases(forecasters, accuracy, some, start, stop))
                start, size = stop, 0
                if start == n or not is_whole:
                    yield some, *self._joined(parts, len(some))
                    parts = []

    def _cases_at_once(self, methods: list[Method]) -> int:
        sizes = [method.cases_at_once for method in methods]
        return max(min([_SCORES_AT_ONCE // len(self.weights), *sizes]), 100)

    def _joined(
        self, parts: list[tuple[Outcomes, dict[str, Approximation]]], rows: int
    ) -> tuple[Mask | None, dict[str, Approximation]]:
        shape = len(self.weights), rows, -1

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
        selects = self._formula.selects
        return joined([outcomes.w for outcomes, _ in parts]) if selects else None, found

    @quiet
    def _of_cases(
        self, forecasters: Sequence[str], accuracy: Accuracy, rows: Index, start: int, stop: int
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
        return outcomes, {name: self._scored(name, outcomes, accuracy) for name in forecasters}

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
        if isinstance(weights, Intervals) or len(weights) * self._y.size > MOST_KEPT:
            return weights.of_outcomes(y)
        latest = self._block.memo.recall("weights of outcomes", lambda: Memo(1))
        key = self._sweep.label, *self._sweep.settings[self.places]
        kept: Array = latest.recall(key, lambda: weights.at(self._y))
        return kept[:, cases]

    def _scored(self, name: str, outcomes: Outcomes, accuracy: Accuracy) -> Approximation:
        """With the plain score where that is needed. NaN leaves a threshold to the plain path."""
        if isinstance(scorer := self.scorer(name), NotFast):
            scores = self._once.recall(name, partial(self._all_plainly, name))
            return Approximation(scores[:, outcomes.cases])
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
        if missed is None:  # The blame would keep the nodes alive.
            return Approximation(found.value, ErrorBound(found.error.size))
        cases = outcomes.cases
        numbers = np.arange(cases.start, cases.stop) if isinstance(cases, slice) else cases
        return self._mended(name, found, missed, numbers)

    def _mended(
        self, name: str, found: Approximation, where: Mask, numbers: Index
    ) -> Approximation:
        value, rules, weights = np.array(found.value), self._rules, self.weights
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

    def _all_plainly(self, forecaster: str) -> Array:
        numbers = range(len(self._sweep.settings))[self.places]
        return np.array(
            [np.ma.filled(self._sweep.plain(k, forecaster), 0).ravel() for k in numbers]
        )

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
        sums = np.zeros((len(contests), len(Sums._fields), *shape))
        totals, squared_errors = np.zeros((2, len(names), *shape))
        sizes = np.zeros(shape)
        for some, selected, found in self.scores(
            names, accuracy, rows, is_whole=has_lags(contests)
        ):
            part = slice(first := np.searchsorted(rows, some[0]), first + len(some))
            for number, (pair, test) in enumerate(contests):
                assert isinstance(test, DieboldMariano)
                sums[number, ..., part] += test.sums(*(found[name].value for name in pair))
            for number, name in enumerate(names):
                value, error = found[name].value, found[name].error.size
                if np.ndim(error):
                    squared_errors[number, :, part] += np.vecdot(error, error)
                if self._block.experiment.users_words:
                    totals[number, :, part] += value.sum(axis=2)
            if selected is not None:
                sizes[:, part] += np.count_nonzero(selected, axis=2)
        errors = np.sqrt(squared_errors)
        if accuracy is FOR_DECISIONS:
            for name, total in zip(names, totals, strict=True):
                self.trace(name, total)

        verdicts = []
        for (pair, test), of_pair in zip(contests, map(Sums._make, sums), strict=True):
            assert isinstance(test, DieboldMariano)
            error = errors[names.index(pair[0])] + errors[names.index(pair[1])]
            if not accuracy.bounds_all:
                error = error + closed_forms.RELATIVE_ERROR * np.sqrt(of_pair.size)
            verdicts.append(test.of_rough(of_pair, error, sizes if self._formula.selects else None))
        return verdicts

    def trace(self, forecaster: str, totals: Array) -> None:
        """As `Setting.score` does."""
        if self._block.experiment.users_words:
            sums = np.where(np.isfinite(totals), totals, 0).sum(axis=1)
            for points, total in zip(self._sweep.settings[self.places], sums, strict=True):
                self._block.trace[self._sweep.label, forecaster, points[0]] = total
