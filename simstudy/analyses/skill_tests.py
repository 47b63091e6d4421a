"""Tests of equal skill as objects: each knows its name, its function and its fast form."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from simstudy import inference
from simstudy.config.validation import Schema
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.fast import decisions, growing_samples
from simstudy.fast.decisions import QuickTest
from simstudy.inference import signed_rank
from simstudy.inference.mean_difference import (
    WITHOUT_LAGS,
    Critical,
    NegativeVariance,
    Reference,
    Variance,
    check_fixed_b,
    default_test,
    estimator_of,
    lag_weights,
    usual_lags,
)
from simstudy.inference.variances import is_long_and_one_step
from simstudy.numerics.arrays import Array, Index, Mask

Pair = tuple[str, str]
P_VALUE = "p_value"


class Samples(NamedTuple):
    """Two forecasters' finite scores, in some replications that have equally many."""

    first: Array
    second: Array
    replications: Index
    """Which of the block's replications those are."""
    selected: Mask | None
    """Under a restricted score, which of their cases."""


class PairedResult(NamedTuple):
    """One value for each sample. It is NaN where there is no test."""

    statistic: Array
    pvalue: Array
    standard_error: Array
    """That of the difference in mean score, if that is what is tested."""

    @classmethod
    def of(cls, test: inference.SkillTest) -> "PairedResult":
        errors = test.standard_error
        if errors is None:
            errors = np.full_like(test.pvalue, np.nan)
        return cls(test.statistic, test.pvalue, errors)


class PairedTest(ABC):
    """A two-sided test of two forecasters' scores. A negative statistic favours the first."""

    name: str
    """As an experiment writes it."""
    statistic_name: ClassVar[str] = "test_statistic"
    """The entry of its rows in the column `statistic`."""
    is_of_mean: ClassVar[bool] = False
    """Whether it tests the difference in mean score, and gives that a standard error."""
    cause_of_no_test: ClassVar[str] = "a result that is NaN"

    @abstractmethod
    def function(
        self, setting: Setting, pair: Pair, score: str
    ) -> Callable[[Samples], PairedResult]:
        """The test of one pair on one score."""

    @abstractmethod
    def statistics(self) -> Statistics:
        """How its statistic and its p-value are shown."""

    @property
    def fewest_observations(self) -> int:
        return 2

    def check(self, cases: Cases, n: int) -> None:
        """Raise if it does not suit samples of that size."""
        most_refused = self.fewest_observations - 1
        cases.require_size(
            n > most_refused,
            f"test: n={n} is too few cases. Raise it above the horizon and the lags, "
            f"{most_refused}.",
        )

    def fast_form(self, block: Block, level: float) -> QuickTest | None:
        """The form in which the fast path decides it at a two-sided level, if there is one."""
        return None

    @property
    def has_running_form(self) -> bool:
        """Whether `at_sizes` is quicker than the test at each size."""
        return False

    def at_sizes(self, first: Array, second: Array, sizes: Sequence[int]) -> Array:
        """The fields of `PairedResult`, by size and replication, on the starts of the samples.

        They are NaN where it takes the test itself.
        """
        return np.full((len(PairedResult._fields), len(sizes), len(first)), np.nan)

    def prepare_for(self, differences: float) -> None:  # noqa: B027
        """Start any compiled loops, if a run with so many score differences repays that."""


def p_values(repeats: str = "") -> Statistic:
    return Statistic(
        "p-value", "Two-sided p-values", bounds=(0, 1), repeats=repeats, is_p_value=True
    )


def plain_statistic(test: str = "") -> Statistic:
    """For a test whose critical values are not known here. With no name, for several tests."""
    return Statistic(
        f"Statistic of {test}" if test else "Test statistic",
        f"{f'Statistics of {test}' if test else 'Test statistics'}; a negative one favours the "
        "forecaster named first",
        {"horizontal": {"Below 0 favours the first named": 0}},
        is_headline=True,
        test=test or "test",
    )


class VarianceOptions(Schema):
    """The options of Diebold and Mariano's test."""

    horizon: Annotated[int, Field(ge=1)] = 1
    variance: Variance = "truncated"
    lags: Annotated[int, Field(ge=0)] | None = None
    correction: Literal["harvey", "none"] | None = None
    centred: bool = True
    negative_variance: NegativeVariance = "no_test"
    critical: Critical = "standard"
    conservative: bool = False
    """Whether the variance is never taken to be less than it is with no lags."""


@dataclass(frozen=True)
class DieboldMarianoTest(PairedTest):
    """Diebold and Mariano's test of the difference in mean score."""

    options: VarianceOptions
    name = "diebold_mariano"
    statistic_name = "dm_statistic"
    is_of_mean = True
    cause_of_no_test = "a negative variance"

    @property
    def has_default_variance(self) -> bool:
        """On a table, a test with no options gets the variance that suits the data."""
        return not self.options.model_fields_set

    @property
    def _has_lags(self) -> bool:
        return self.options.variance not in WITHOUT_LAGS

    @property
    def fewest_observations(self) -> int:
        options = self.options
        if options.critical == "fixed_b":  # b may be 1.
            return max(options.horizon + 1, options.lags or 0)
        return 1 + max(options.horizon, options.lags or 0) if self._has_lags else 2

    def check(self, cases: Cases, n: int) -> None:
        options = self.options
        if options.conservative and not self._has_lags:
            raise InputError(
                f"conservative: the {options.variance} variance has no lags to leave out. Remove "
                "this option, or choose another variance."
            )
        is_corrected = options.correction == "harvey"
        if options.critical == "fixed_b":
            check_fixed_b(options.variance, is_corrected=is_corrected, is_centred=options.centred)
            if options.conservative:
                raise InputError("critical: fixed_b does not hold with conservative. Keep one.")
        super().check(cases, n)
        if n >= self.fewest_observations:  # This warns of too few lags for the horizon.
            estimator_of(
                n, options.horizon, options.variance, options.lags, is_corrected=is_corrected
            )

    def statistics(self) -> Statistics:
        lines: dict[str, object] = {"5% level; below 0 favours the first named": [-1.96, 1.96]}
        repeats = self.statistic_name
        if not self._has_lags or self.options.critical == "fixed_b":
            # The critical value depends on n, so the p-value has to show what is significant.
            lines = {"Below 0 favours the first named": 0}
            repeats = ""
        statistic = Statistic(
            "Diebold–Mariano statistic",
            "Diebold–Mariano statistics; a negative one favours the forecaster named first",
            {"horizontal": lines},
            is_headline=True,
            test="Diebold–Mariano test",
            has_default_variance=self.has_default_variance,
        )
        return {self.statistic_name: statistic, P_VALUE: p_values(repeats)}

    def function(
        self, setting: Setting, pair: Pair, score: str
    ) -> Callable[[Samples], PairedResult]:
        block = setting.block
        if not self.has_default_variance or (horizon := block.horizon_for(pair)) is None:
            return self._with_named_variance
        times = block.effective_times(pair)
        if is_long_and_one_step(times, horizon):
            return self._with_named_variance
        return lambda samples: PairedResult.of(
            default_test(samples.first, samples.second, horizon, times)
        )

    def _with_named_variance(self, samples: Samples) -> PairedResult:
        options = self.options
        test = functools.partial(
            inference.diebold_mariano,
            samples.first,
            samples.second,
            horizon=options.horizon if self._has_lags else 1,
            variance=options.variance,
            lags=options.lags,
            correction="harvey" if options.correction == "harvey" else None,
            centred=options.centred,
            negative_variance=options.negative_variance,
            critical=options.critical,
        )
        named = test()
        if not options.conservative:
            return PairedResult.of(named)
        if (named.variance >= np.var(samples.first - samples.second, axis=1)).all():
            return PairedResult.of(named)
        without_lags = test(variance="truncated", lags=0)
        is_less = named.negative_variance | (named.variance < without_lags.variance)
        return PairedResult(
            *np.where(is_less, PairedResult.of(without_lags), PairedResult.of(named))
        )

    def fast_form(self, block: Block, level: float) -> QuickTest | None:
        options, n = self.options, block.shape[1]
        if not self.has_running_form or n < self.fewest_observations:
            return None
        is_by_data = self.has_default_variance and block.horizon is not None
        if is_by_data and not is_long_and_one_step(n, block.horizon or 1):
            return None
        return decisions.DieboldMariano(
            n,
            self._reference(n).critical_value(level),
            self._lag_weights(n),
            centred=options.centred,
            skips_negative=options.negative_variance == "no_test",
            is_for_any_n=self._reference(n) == Reference()
            and options.variance == "truncated"
            and not self._lag_weights(n).size
            and not is_by_data,
        )

    @property
    def has_running_form(self) -> bool:
        return self._has_lags and not self.options.conservative

    def at_sizes(self, first: Array, second: Array, sizes: Sequence[int]) -> Array:
        if not self.has_running_form:
            return super().at_sizes(first, second, sizes)
        n, weights = np.array(sizes), list(map(self._lag_weights, sizes))
        totals, variances = growing_samples.totals_and_variances(
            first, second, n, weights, is_centred=self.options.centred
        )
        references = list(map(self._reference, sizes))
        sd = np.sqrt(variances) / [[reference.factor] for reference in references]
        with np.errstate(all="ignore"):
            statistics = np.where((totals == 0) & (sd == 0), 0, totals / sd)
        if len(set(references)) == 1:
            pvalues = references[0].pvalue(statistics)
        else:
            pvalues = np.array(list(map(Reference.pvalue, references, statistics)))
        return np.array([statistics, pvalues, sd / n[:, np.newaxis]])

    def _lag_weights(self, n: int) -> Array:
        options = self.options
        lags = options.lags
        if lags is None and options.variance == "bartlett":
            lags = usual_lags(n)  # `check` has warned if they are too few.
        return lag_weights(n, horizon=options.horizon, variance=options.variance, lags=lags)

    def _reference(self, n: int) -> Reference:
        if self.options.critical == "fixed_b":
            return Reference.at_fixed_b(n, self.options.lags)
        is_corrected = self.options.correction == "harvey"
        return Reference.corrected(n, self.options.horizon) if is_corrected else Reference()


class WilcoxonTest(PairedTest):
    """Wilcoxon's signed-rank test of the score differences, for independent cases."""

    name = "wilcoxon"
    statistic_name = "wilcoxon_statistic"

    def statistics(self) -> Statistics:
        statistic = Statistic("Signed-rank statistic", test="Wilcoxon test")
        return {self.statistic_name: statistic, P_VALUE: p_values()}

    def function(
        self, setting: Setting, pair: Pair, score: str
    ) -> Callable[[Samples], PairedResult]:
        return lambda samples: PairedResult.of(inference.wilcoxon(samples.first, samples.second))

    def fast_form(self, block: Block, level: float) -> QuickTest | None:
        return decisions.Wilcoxon(level) if block.shape[1] >= self.fewest_observations else None

    def prepare_for(self, differences: float) -> None:
        signed_rank.prepare_for(differences)
