"""The statistic and the two-sided p-value of a test of equal skill, for each pair."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import PrivateAttr

from simstudy.analyses.base import Analysis, Contest, Measure, check_known, gap
from simstudy.analyses.choice_of_test import Test, chosen_test, expressions_in
from simstudy.analyses.skill_tests import (
    P_VALUE,
    DieboldMarianoTest,
    Pair,
    PairedResult,
    PairedTest,
    Samples,
    VarianceOptions,
)
from simstudy.analyses.users_tests import UsersTest
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.grid import Experiment, Points
from simstudy.experiment.rows import PAIRED
from simstudy.experiment.statistic import Statistics
from simstudy.fast.sweeps import scored
from simstudy.inference import summaries
from simstudy.language.expressions import Expression
from simstudy.language.names import Names
from simstudy.language.scope import Scope, failure
from simstudy.numerics.arrays import Array, Mask
from simstudy.runtime.host import collected


@dataclass(frozen=True)
class Tested:
    """A two-sided test in each replication. It is NaN for the causes that `gaps` counts."""

    points: Points
    pair: Pair
    score: str
    result: PairedResult
    gaps: Mapping[str, int]
    observations: Sequence[Array]

    @property
    @np.errstate(invalid="ignore")
    def difference(self) -> float:
        """The difference in mean score, in the first replication."""
        first, second = (np.ma.compressed(scores[0]) for scores in self.observations)
        return float(first.mean() - second.mean()) if len(first) else np.nan

    def gap_measures(self) -> Iterator[Measure]:
        return gap_measures(self.points, self.pair, self.score, self.gaps)


def gap_measures(
    points: Points, pair: Pair, score: str, gaps: Mapping[str, int]
) -> Iterator[Measure]:
    labels = {"forecaster": pair[0], "versus": pair[1], "score": score}
    for cause, number in gaps.items():
        yield from gap(points, f"samples with no test: {cause}", number, **labels)


class PairedTests(VarianceOptions, Analysis):
    """The base of the analyses that test each pair of forecasters."""

    test: str = DieboldMarianoTest.name
    """A built-in test or a plugin's, with any arguments, as in my_test(lags=3)."""
    pairs: list[Pair] | None = None
    """Every pair by default."""
    plain: bool = False
    """Score each threshold from scratch, as a check on the fast path."""
    uses_scores = True
    compares = "pairs"
    _test: Test = PrivateAttr()

    @classmethod
    def inner_expressions(cls, options: Mapping[str, object], names: Names) -> list[Expression]:
        text = options.get("test")
        return expressions_in(text, names) if isinstance(text, str) else []

    def settle(self, scope: Scope) -> None:
        given = [name for name in VarianceOptions.model_fields if name in self.model_fields_set]
        self._test = chosen_test(self.test, scope, {name: getattr(self, name) for name in given})

    def has_users_part(self) -> bool:
        return isinstance(self._test, UsersTest)

    @property
    def paired_test(self) -> PairedTest:
        test = self._test
        if not isinstance(test, PairedTest):
            raise InputError(
                f"test: {test.name} uses no score, and only rejection_rates takes it. Use "
                f"{DieboldMarianoTest.name}."
            )
        return test

    def check(self, cases: Cases, n: int) -> None:
        test = self.paired_test
        super().check(cases, n)
        self.check_pairs(cases.experiment)
        test.check(cases, n)

    def check_pairs(self, experiment: Experiment) -> None:
        pairs = self.chosen_pairs(experiment)
        check_known("pairs", itertools.chain(*pairs), experiment.forecasters)
        if not pairs:
            raise InputError(f"kind: {self.kind} compares two forecasters. Add a second one.")
        if len(set(map(frozenset, pairs))) < len(pairs) or any(a == b for a, b in pairs):
            raise InputError("pairs: list each pair of two different forecasters once.")

    def chosen_pairs(self, experiment: Experiment) -> list[Pair]:
        every = itertools.combinations(self.chosen_forecasters(experiment), 2)
        return list(every if self.pairs is None else self.pairs)

    def paired_forecasters(self, experiment: Experiment) -> list[str]:
        return list(dict.fromkeys(itertools.chain(*self.chosen_pairs(experiment))))

    def used_forecasters(self, experiment: Experiment) -> list[str]:
        return self.paired_forecasters(experiment)

    def idle_options(self, experiment: Experiment) -> dict[str, str]:
        if isinstance(self._test, DieboldMarianoTest):
            return {}
        reason = f"the test {self._test.name} has no such option"
        return dict.fromkeys(VarianceOptions.model_fields, reason)

    def contests(self, experiment: Experiment) -> Iterable[Contest]:
        return itertools.product(self.used_scores(experiment), self.chosen_pairs(experiment))

    def prepare(self, block: Block) -> None:
        if not self.plain:
            pairs = len(self.chosen_pairs(block.experiment)) / len(block.experiment.forecasters)
            self.paired_test.prepare_for(block.work_of_run * pairs)

    def tests(self, block: Block, score: str) -> Iterator[Tested]:
        """Each pair's test on one score, at each setting."""
        pairs = self.chosen_pairs(block.experiment)
        forecasters = self.paired_forecasters(block.experiment)
        self.prepare(block)
        for setting, scores in scored(
            block, score, forecasters, plain=self.plain or block.cases.has_own_cases
        ):
            for pair in pairs:
                yield self.tested(setting, pair, score, scores[pair[0]], scores[pair[1]])

    def tested(
        self, setting: Setting, pair: Pair, score: str, first: Array, second: Array
    ) -> Tested:
        scores = {pair[0]: first, pair[1]: second}
        try:
            both = setting.block.observations(scores, by_case=self.paired_test.is_of_mean)
            result, gaps = self._test_where_defined(setting, pair, score, *both)
        except Exception as error:  # A user's test may fail in any way.
            key = f"{self.paired_test.name} of '{pair[0]}' against '{pair[1]}' on score '{score}'"
            raise failure(key, setting.scope.point, error) from error
        return Tested(setting.points, pair, score, result, gaps, both)

    def _test_where_defined(
        self, setting: Setting, pair: Pair, score: str, first: Array, second: Array
    ) -> tuple[PairedResult, dict[str, int]]:
        """The result for each replication, and for each cause how many have none."""
        test = self.paired_test
        function = test.function(setting, pair, score)
        found = np.full((len(PairedResult._fields), len(first)), np.nan)
        too_few = "too few cases" if setting.block.times is None else "too few times"
        gaps = dict.fromkeys((too_few, "an infinite score", test.cause_of_no_test), 0)
        for samples in _by_sample_size(first, second):
            if samples.first.shape[1] < test.fewest_observations:
                gaps[too_few] += len(samples.replications)
                continue
            finite = _finite(samples)
            gaps["an infinite score"] += len(samples.replications) - len(finite.replications)
            if len(finite.replications):
                with collected():
                    result = function(finite)
                found[:, finite.replications] = result
                gaps[test.cause_of_no_test] += int(np.isnan(result.statistic).sum())
        return PairedResult(*found), gaps


def _by_sample_size(first: Array, second: Array) -> Iterator[Samples]:
    """A restricted score is tested on its selected cases, whose number differs by replication."""
    if not (np.ma.isMaskedArray(first) or np.ma.isMaskedArray(second)):
        yield Samples(first, second, np.arange(len(first)), None)
        return
    selected: Mask = ~np.ma.getmaskarray(first)
    if (selected == np.ma.getmaskarray(second)).any():
        raise InputError("the two are scored on different cases. Select the same ones for both")
    sizes = selected.sum(1)
    for size in np.unique(sizes):
        rows = np.flatnonzero(sizes == size)
        a, b = (np.ma.getdata(scores)[rows][selected[rows]] for scores in (first, second))
        yield Samples(a.reshape(len(rows), size), b.reshape(len(rows), size), rows, selected[rows])


@np.errstate(invalid="ignore", over="ignore")
def _finite(samples: Samples) -> Samples:
    """The samples in which no score is infinite."""
    ones = np.ones(samples.first.shape[1])
    rows = np.isfinite(samples.first @ ones + samples.second @ ones)
    if rows.all():
        return samples
    selected = None if samples.selected is None else samples.selected[rows]
    return Samples(samples.first[rows], samples.second[rows], samples.replications[rows], selected)


class Comparisons(PairedTests):
    """With several replications, each row is the mean over them."""

    def statistics(self) -> Statistics:
        return self.paired_test.statistics()

    def measure(self, block: Block) -> Iterator[Measure]:
        for score in self.chosen_scores(block.experiment):
            for tested in self.tests(block, score):
                yield from self.measures_of(tested)
                if self.paired_test.is_of_mean and not block.cases.can_replicate:
                    yield self.difference_of(tested, PAIRED)

    def measures_of(self, tested: Tested) -> Iterator[Measure]:
        by_name = {
            self.paired_test.statistic_name: tested.result.statistic,
            P_VALUE: tested.result.pvalue,
        }
        for statistic, values in by_name.items():
            is_defined = ~np.isnan(values)
            summary = summaries.ratio(np.where(is_defined, values, 0.0), is_defined)
            yield Measure(tested.points, statistic, summary, *tested.pair, tested.score)
        yield from tested.gap_measures()

    def difference_of(self, tested: Tested, statistic: str) -> Measure:
        """The difference in mean score that was tested, with the test's standard error."""
        summary = summaries.exact(tested.difference, tested.result.standard_error[0])
        return Measure(tested.points, statistic, summary, *tested.pair, tested.score)
