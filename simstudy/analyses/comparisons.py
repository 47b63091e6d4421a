"""The statistic and the two-sided p-value of a test of equal skill, for each pair."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simstudy import inference
from simstudy.analyses.base import (
    Analysis,
    Contest,
    Measure,
    Statistic,
    Statistics,
    check_known,
    gap,
)
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.grid import Experiment
from simstudy.experiment.rows import PAIRED
from simstudy.fast.sweeps import scored
from simstudy.inference import signed_rank, summaries
from simstudy.inference.mean_difference import (
    VARIANCE_OPTIONS,
    WITHOUT_LAGS,
    NegativeVariance,
    Variance,
    default_test,
    estimator_of,
)
from simstudy.inference.variances import is_long_and_one_step
from simstudy.language.scope import failure
from simstudy.numerics.arrays import Array, Mask
from simstudy.runtime.host import collected

Pair = tuple[str, str]
_STATISTICS = {
    "dm_statistic": Statistic(
        "Diebold–Mariano statistic",
        "Diebold–Mariano statistics; a negative one favours the forecaster named first",
        {"horizontal": {"5% level; below 0 favours the first named": [-1.96, 1.96]}},
        is_headline=True,
    ),
    "wilcoxon_statistic": Statistic("Signed-rank statistic"),
    "p_value": Statistic("p-value", "Two-sided p-values", bounds=(0, 1), repeats="dm_statistic"),
}


@dataclass(frozen=True)
class Tested:
    """A two-sided test in each replication. It is NaN for the causes that `gaps` counts."""

    points: tuple[int, ...]
    pair: Pair
    score: str
    statistic: Array
    pvalue: Array
    gaps: dict[str, int] = field(default_factory=dict)
    error: Array = field(default_factory=lambda: np.zeros(0))
    """The standard error of the mean difference, if that is what is tested."""
    observations: Sequence[Array] = ()

    @property
    @np.errstate(invalid="ignore")
    def difference(self) -> float:
        """In mean score, in the first replication."""
        first, second = (np.ma.compressed(own[0]) for own in self.observations)
        return float(first.mean() - second.mean()) if len(first) else np.nan

    def gap_measures(self) -> Iterator[Measure]:
        labels = {"forecaster": self.pair[0], "versus": self.pair[1], "score": self.score}
        for cause, number in self.gaps.items():
            yield from gap(self.points, f"samples with no test: {cause}", number, **labels)


class PairedTests(Analysis):
    test: Literal["diebold_mariano", "wilcoxon"] = "diebold_mariano"
    pairs: list[Pair] | None = None
    """Every pair by default."""
    horizon: Annotated[int, Field(ge=1)] = 1
    variance: Variance = "truncated"
    lags: Annotated[int, Field(ge=0)] | None = None
    correction: Literal["harvey", "none"] | None = None
    centred: bool = True
    negative_variance: NegativeVariance = "no_test"
    conservative: bool = False
    """Whether the variance is never taken to be less than it is with no lags."""
    plain: bool = False
    """Score each threshold from scratch, as a check on the fast path."""
    uses_scores = True
    compares = "pairs"

    def check(self, cases: Cases, n: int) -> None:
        experiment = cases.experiment
        super().check(cases, n)
        self.check_pairs(experiment)
        if self.test == "wilcoxon" and self.horizon > 1:
            raise InputError(
                "horizon: Wilcoxon's test needs independent cases. Use diebold_mariano."
            )
        if self.conservative and self.variance in WITHOUT_LAGS:
            raise InputError(
                f"conservative: the {self.variance} variance has no lags to leave out. Remove this "
                "option, or choose another variance."
            )
        reach = self.reach
        too_few = f"test: n={n} is too few cases. Raise it above the horizon and the lags, {reach}."
        cases.require_size(n > reach, too_few)
        if n > reach:  # This warns of too few lags for the horizon.
            is_corrected = self.correction == "harvey"
            estimator_of(n, self.horizon, self.variance, self.lags, is_corrected=is_corrected)

    @property
    def has_default_variance(self) -> bool:
        """On a table, such a test gets the variance that suits the data."""
        return self.test == "diebold_mariano" and self.model_fields_set.isdisjoint(VARIANCE_OPTIONS)

    @property
    def reach(self) -> int:
        """A test needs more observations than this."""
        return 1 if self.variance in WITHOUT_LAGS else max(self.horizon, self.lags or 0)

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
        if self.test != "diebold_mariano":
            return dict.fromkeys(VARIANCE_OPTIONS, f"the test {self.test} has no such option")
        return {}

    def contests(self, experiment: Experiment) -> Iterable[Contest]:
        return itertools.product(self.used_scores(experiment), self.chosen_pairs(experiment))

    def prepare(self, block: Block) -> None:
        if self.test == "wilcoxon" and not self.plain:
            pairs = len(self.chosen_pairs(block.experiment)) / len(block.experiment.forecasters)
            signed_rank.prepare_for(block.work_of_run * pairs)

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
        block, is_of_mean = setting.block, self.test == "diebold_mariano"
        try:
            both = block.observations({pair[0]: first, pair[1]: second}, by_case=is_of_mean)
            found, gaps = self._test_where_defined(block, pair, *both)
        except InputError as error:
            key = f"test of '{pair[0]}' against '{pair[1]}' on score '{score}'"
            raise failure(key, setting.scope.point, error) from error
        statistic, pvalue, errors = found
        return Tested(setting.points, pair, score, statistic, pvalue, gaps, errors, both)

    def _test_for(self, block: Block, pair: Pair) -> Callable[[Array, Array], Array]:
        if not self.has_default_variance or (horizon := block.horizon_for(pair)) is None:
            return self._test
        times = block.effective_times(pair)
        if is_long_and_one_step(times, horizon):
            return self._test
        return lambda first, second: _found(default_test(first, second, horizon, times))

    def _test(self, first: Array, second: Array) -> Array:
        if self.test == "wilcoxon":
            return _found(inference.wilcoxon(first, second))
        test = functools.partial(
            inference.diebold_mariano,
            first,
            second,
            horizon=1 if self.variance in WITHOUT_LAGS else self.horizon,
            variance=self.variance,
            lags=self.lags,
            correction="harvey" if self.correction == "harvey" else None,
            centred=self.centred,
            negative_variance=self.negative_variance,
        )
        result = test()
        if not self.conservative or (result.variance >= np.var(first - second, axis=1)).all():
            return _found(result)
        other = test(variance="truncated", lags=0)
        is_less = result.negative_variance | (result.variance < other.variance)
        return np.where(is_less, _found(other), _found(result))

    def _test_where_defined(
        self, block: Block, pair: Pair, first: Array, second: Array
    ) -> tuple[Array, dict[str, int]]:
        """The statistics, the p-values and the standard errors; and the count of each gap."""
        found = np.full((3, len(first)), np.nan)
        too_few = "too few cases" if block.times is None else "too few times"
        gaps = dict.fromkeys((too_few, "an infinite score", "a negative variance"), 0)
        test = self._test_for(block, pair)
        for rows, a, b in _by_sample_size(first, second):
            if a.shape[1] <= self.reach:
                gaps[too_few] += len(rows)
                continue
            with np.errstate(invalid="ignore", over="ignore"):
                finite = np.isfinite(a @ (ones := np.ones(a.shape[1])) + b @ ones)
            if not finite.all():
                gaps["an infinite score"] += int((~finite).sum())
                rows, a, b = rows[finite], a[finite], b[finite]
            if len(rows):
                with collected():
                    found[:, rows] = test(a, b)
                gaps["a negative variance"] += int(np.isnan(found[0, rows]).sum())
        return found, gaps


def _found(test: inference.SkillTest) -> Array:
    """The statistics, the p-values and the standard errors."""
    errors = test.standard_error
    if errors is None:
        errors = np.full_like(test.pvalue, np.nan)
    return np.stack([test.statistic, test.pvalue, errors])


def _by_sample_size(first: Array, second: Array) -> Iterator[tuple[np.ndarray, Array, Array]]:
    """A restricted score is tested on its selected cases, whose number differs by replication."""
    if not (np.ma.isMaskedArray(first) or np.ma.isMaskedArray(second)):
        yield np.arange(len(first)), first, second
        return
    selected: Mask = ~np.ma.getmaskarray(first)
    if (selected == np.ma.getmaskarray(second)).any():
        raise InputError("the two are scored on different cases. Select the same ones for both")
    sizes = selected.sum(1)
    for size in np.unique(sizes):
        rows = np.flatnonzero(sizes == size)
        a, b = (np.ma.getdata(scores)[rows][selected[rows]] for scores in (first, second))
        yield rows, a.reshape(len(rows), size), b.reshape(len(rows), size)


class Comparisons(PairedTests):
    """With several replications, each row is the mean over them."""

    def statistics(self) -> Statistics:
        if self.variance not in WITHOUT_LAGS:
            return _STATISTICS
        # Its critical value depends on n, so the p-value has to show what is significant.
        lines = {"horizontal": {"Below 0 favours the first named": 0}}
        return _STATISTICS | {
            "dm_statistic": replace(_STATISTICS["dm_statistic"], layout=lines),
            "p_value": replace(_STATISTICS["p_value"], repeats=""),
        }

    def measure(self, block: Block) -> Iterator[Measure]:
        for score in self.chosen_scores(block.experiment):
            for tested in self.tests(block, score):
                yield from self.measures_of(tested)
                if self.test == "diebold_mariano" and not block.cases.can_replicate:
                    yield self.difference_of(tested, PAIRED)

    def measures_of(self, tested: Tested) -> Iterator[Measure]:
        name = "dm_statistic" if self.test == "diebold_mariano" else "wilcoxon_statistic"
        for statistic, values in ((name, tested.statistic), ("p_value", tested.pvalue)):
            is_defined = ~np.isnan(values)
            summary = summaries.ratio(np.where(is_defined, values, 0.0), is_defined)
            yield Measure(tested.points, statistic, summary, *tested.pair, tested.score)
        yield from tested.gap_measures()

    def difference_of(self, tested: Tested, statistic: str) -> Measure:
        """The difference in mean score that was tested, with the test's standard error."""
        summary = summaries.exact(tested.difference, tested.error[0])
        return Measure(tested.points, statistic, summary, *tested.pair, tested.score)
