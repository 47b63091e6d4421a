"""A function as a test of equal skill, ours or a user's, and the checks of its contract."""

import functools
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simstudy.analyses.skill_tests import (
    P_VALUE,
    Pair,
    PairedResult,
    PairedTest,
    Samples,
    p_values,
    plain_statistic,
)
from simstudy.distributions.parameters import pick
from simstudy.errors import InputError
from simstudy.experiment.cases import Cases, Setting
from simstudy.experiment.statistic import Statistics
from simstudy.language.expressions import Expression
from simstudy.language.signatures import accepts, check_arguments, parameter_names
from simstudy.language.users_functions import UsersFunction, drawing
from simstudy.language.values import over_cases, shape_of
from simstudy.numerics.arrays import Array
from simstudy.runtime.host import collected, warn

OF_THE_CASES = ("outcome", "first_forecast", "second_forecast")
"""A test that names one of these parameters is given it."""
_TRIAL_SAMPLES = 5
_Index = tuple[Any, ...]


@dataclass(frozen=True)
class FunctionTest(PairedTest):
    """An argument that differs by case is an `Expression`, and is evaluated in each block."""

    word: UsersFunction
    arguments: Sequence[Any]
    keywords: Mapping[str, Any]
    can_rank: bool = True
    """Whether a rejection shows that one forecaster is the better on average."""

    def __post_init__(self) -> None:
        if not accepts(self.word, 2, ()) and len(self._parameters) < 2:
            raise InputError(f"{self.name} must take two arrays of scores, (first, second)")
        given = {**dict.fromkeys(self._wanted), **self.keywords}
        check_arguments(self.name, self.word, self.arguments, given, skipped=2)

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.word.__name__

    @property
    def _parameters(self) -> list[str]:
        return parameter_names(self.word)

    @property
    def _wanted(self) -> list[str]:
        return [name for name in self._parameters[2:] if name in OF_THE_CASES]

    @property
    def _needs_cases(self) -> bool:
        given = (*self.arguments, *self.keywords.values())
        return bool(self._wanted) or any(isinstance(each, Expression) for each in given)

    def statistics(self) -> Statistics:
        statistic = plain_statistic(self.name)
        if not self.can_rank:
            statistic = replace(statistic, test="")
        return {self.statistic_name: statistic, P_VALUE: p_values()}

    def function(
        self, setting: Setting, pair: Pair, score: str
    ) -> Callable[[Samples], PairedResult]:
        return functools.partial(self._on_samples, setting, pair, score)

    def _on_samples(
        self, setting: Setting, pair: Pair, score: str, samples: Samples
    ) -> PairedResult:
        arguments, keywords = list(self.arguments), dict(self.keywords)
        if self._needs_cases:
            shared, index = self._cases_of(setting, pair, samples)
            arguments = [_at_cases(each, shared, index) for each in arguments]
            keywords = {key: _at_cases(each, shared, index) for key, each in keywords.items()}
            keywords |= self._of_the_cases(shared, pair, index)
        # Samples of each size come in a call of their own, and must not share their random numbers.
        stream = f"test of {pair} on {score}, of {samples.first.shape[1]} cases"
        with setting.scope.drawing(stream):
            result = self._called(samples.first, samples.second, arguments, keywords)
        key = f"{self.name} on {score}", " against ".join(pair), setting.points[0]
        trace = setting.block.trace
        trace[key] = trace.get(key, 0.0) + float(np.nansum(result.pvalue))
        return result

    def _called(
        self, first: Array, second: Array, arguments: Sequence[Any], keywords: Mapping[str, Any]
    ) -> PairedResult:
        # It may work in place, and other tests need the same scores.
        found = self.word(first.copy(), second.copy(), *arguments, **keywords)
        return self._checked(found, len(first))

    def _cases_of(self, setting: Setting, pair: Pair, samples: Samples) -> tuple[Setting, _Index]:
        """The setting that has the cases behind the scores, and where in it they are."""
        block = setting.block.shared_by(pair) or setting.block
        if block.times is not None:
            wanted = self._wanted[0] if self._wanted else "a value for each case"
            raise InputError(
                f"{self.name} takes {wanted}, but several cases share each time here, so "
                "a test gets one mean score for each time. Keep one series, or split them with by"
            )
        index: _Index = (samples.replications, slice(None))
        if samples.selected is not None:
            cases = np.nonzero(samples.selected)[1].reshape(samples.first.shape)
            index = (samples.replications[:, np.newaxis], cases)
        return Setting(block, setting.points), index

    def _of_the_cases(self, shared: Setting, pair: Pair, index: _Index) -> dict[str, Any]:
        """The outcomes and forecasts behind the scores, in the same shape."""
        given: dict[str, Any] = {"outcome": shared.y[index]}
        for parameter, forecaster in zip(OF_THE_CASES[1:], pair, strict=True):
            if parameter in self._wanted:
                given[parameter] = pick(shared.forecast(forecaster), shared.block.shape, index)
        return {name: given[name] for name in self._wanted}

    def _checked(self, found: Any, samples: int) -> PairedResult:
        if hasattr(found, "statistic") and hasattr(found, "pvalue"):
            found = found.statistic, found.pvalue
        if not isinstance(found, tuple | list) or len(found) != 2:
            raise InputError(
                f"{self.name} must return (statistic, pvalue), or an object with those attributes"
            )
        try:
            arrays: list[Array] = [np.ma.filled(np.ma.asarray(x, float), np.nan) for x in found]
        except (TypeError, ValueError):
            raise InputError(f"{self.name} must give numbers, and gave {found!r:.60}") from None
        for what, values in zip(("statistic", "p-value"), arrays, strict=True):
            if values.size != samples or values.shape[1:] not in ((), (1,)):
                raise InputError(
                    f"{self.name} must give one {what} for each row of the scores, but gave the "
                    f"shape {values.shape} for {samples} rows. Work along axis=1"
                )
        statistic, pvalue = (values.reshape(samples) for values in arrays)
        # Twice a tail probability may round to just above 1.
        if (is_outside := (pvalue < 0) | (pvalue > 1 + 1e-9)).any():
            raise InputError(
                f"{self.name} gave the p-value {pvalue[is_outside][0]:g}, which is not from 0 to "
                "1. Return the statistic first, and the p-value second"
            )
        has_no_test = np.isnan(statistic) | np.isnan(pvalue)
        return PairedResult(
            np.where(has_no_test, np.nan, statistic),
            np.where(has_no_test, np.nan, pvalue),
            np.full(samples, np.nan),
        )

    def check(self, cases: Cases, n: int) -> None:
        super().check(cases, n)
        reach = cases.experiment.memo.recall(
            "longest horizon", lambda: max(cases.horizon_of(each) or 1 for each in cases.designs)
        )
        is_left_out = "horizon" in self._parameters[2 + len(self.arguments) :]
        if reach > 1 and is_left_out and "horizon" not in self.keywords:
            warn(
                f"The forecasts are {reach} steps ahead, and {self.name} is not told so. Write "
                f"{self.name}(horizon={reach})."
            )
        if not self._needs_cases and n >= self.fewest_observations:
            key = "conventions", self.name, repr(self.arguments), repr(self.keywords)
            if fault := cases.experiment.memo.recall(key, lambda: self._breach(max(n, 30))):
                raise InputError(f"test: {self.name} {fault}")

    def _breach(self, n: int) -> str:
        """What it does wrong on made-up scores, of which one forecaster's are clearly lower."""
        rng = np.random.default_rng(0)
        lower, higher = rng.random((2, _TRIAL_SAMPLES, n)) + np.reshape([1, 1.8], (2, 1, 1))
        # Such scores may not suit it. Any fault on the real ones shows in the rehearsal.
        with suppress(Exception), collected(Warning), drawing(0, 0, "trial"):
            given = self.arguments, self.keywords
            ways = self._called(lower, higher, *given), self._called(higher, lower, *given)
            least, most = sorted(np.median(way.pvalue) for way in ways)
            if least < 0.05 and most > 0.9:
                return (
                    "gives a one-sided p-value. Return the two-sided one; for a one-sided test, "
                    "write 'alternative: one-sided'."
                )
            if most < 0.05 and not np.median(ways[0].statistic) < 0 < np.median(ways[1].statistic):
                return (
                    "must give a negative statistic where the first forecaster's scores are lower, "
                    "and a positive one where they are higher. Give it the sign of first - second."
                )
        return ""


def _at_cases(argument: Any, setting: Setting, index: _Index) -> Any:
    """In the shape of the scores, with any members or components after that."""
    if not isinstance(argument, Expression):
        return argument
    content = over_cases(setting.compute(argument), setting.block.shape).content
    return pick(content, shape_of(content), index)
