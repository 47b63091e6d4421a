"""A user's function as a test of equal skill, and the checks of its contract."""

import functools
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy.analyses.skill_tests import P_VALUE, Pair, PairedResult, PairedTest, Samples, p_values
from simstudy.distributions.parameters import pick
from simstudy.errors import InputError
from simstudy.experiment.cases import Cases, Setting
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.language.signatures import accepts, check_arguments, parameter_names
from simstudy.language.users_functions import UsersFunction, drawing
from simstudy.numerics.arrays import Array
from simstudy.runtime.host import collected

OF_THE_CASES = ("outcome", "first_forecast", "second_forecast")
"""A test that names one of these parameters is given it."""
_TRIAL_SAMPLES = 5


@dataclass(frozen=True)
class UsersTest(PairedTest):
    users_function: UsersFunction
    arguments: Sequence[Any]
    keywords: Mapping[str, Any]

    def __post_init__(self) -> None:
        if not accepts(self.users_function, 2, ()) and len(self._parameters) < 2:
            raise InputError(f"{self.name} must take two arrays of scores, (first, second)")
        given = {**dict.fromkeys(self._wanted), **self.keywords}
        check_arguments(self.name, self.users_function, self.arguments, given, skipped=2)

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.users_function.__name__

    @property
    def _parameters(self) -> list[str]:
        return parameter_names(self.users_function)

    @property
    def _wanted(self) -> list[str]:
        return [name for name in self._parameters[2:] if name in OF_THE_CASES]

    def statistics(self) -> Statistics:
        statistic = Statistic(
            f"Statistic of {self.name}",
            f"Statistics of {self.name}; a negative one favours the forecaster named first",
            {"horizontal": {"Below 0 favours the first named": 0}},
            is_headline=True,
            test=self.name,
        )
        return {self.statistic_name: statistic, P_VALUE: p_values()}

    def function(
        self, setting: Setting, pair: Pair, score: str
    ) -> Callable[[Samples], PairedResult]:
        return functools.partial(self._on_samples, setting, pair, score)

    def _on_samples(
        self, setting: Setting, pair: Pair, score: str, samples: Samples
    ) -> PairedResult:
        of_cases = self._of_the_cases(setting, pair, samples) if self._wanted else {}
        # Samples of each size come in a call of their own, and must not share their random numbers.
        stream = f"test of {pair} on {score}, of {samples.first.shape[1]} cases"
        with setting.scope.drawing(stream):
            result = self._called(samples.first, samples.second, of_cases)
        key = f"{self.name} on {score}", " against ".join(pair), setting.points[0]
        setting.block.trace[key] = float(np.nansum(result.pvalue))
        return result

    def _called(self, first: Array, second: Array, of_cases: Mapping[str, Any]) -> PairedResult:
        # It may work in place, and other tests need the same scores.
        found = self.users_function(
            first.copy(), second.copy(), *self.arguments, **self.keywords, **of_cases
        )
        return self._checked(found, len(first))

    def _of_the_cases(self, setting: Setting, pair: Pair, samples: Samples) -> dict[str, Any]:
        """The outcomes and forecasts behind the scores, in the same shape."""
        block = setting.block.shared_by(pair) or setting.block
        if block.times is not None:
            raise InputError(
                f"{self.name} takes {self._wanted[0]}, but several cases share each time here, so "
                "a test gets one mean score for each time. Keep one series, or split them with by"
            )
        shared = Setting(block, setting.points)
        index: tuple[Any, ...] = (samples.replications, slice(None))
        if samples.selected is not None:
            cases = np.nonzero(samples.selected)[1].reshape(samples.first.shape)
            index = (samples.replications[:, np.newaxis], cases)
        given: dict[str, Any] = {"outcome": shared.y[index]}
        for parameter, forecaster in zip(OF_THE_CASES[1:], pair, strict=True):
            if parameter in self._wanted:
                given[parameter] = pick(shared.forecast(forecaster), block.shape, index)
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
        if not self._wanted and n >= self.fewest_observations:
            key = "conventions", self.name, repr(self.arguments), repr(self.keywords)
            if fault := cases.experiment.memo.recall(key, lambda: self._breach(max(n, 30))):
                raise InputError(f"test: {self.name} {fault}")

    def _breach(self, n: int) -> str:
        """What it does wrong on made-up scores, of which one forecaster's are clearly lower."""
        rng = np.random.default_rng(0)
        lower, higher = rng.random((2, _TRIAL_SAMPLES, n)) + np.reshape([1, 1.8], (2, 1, 1))
        # Such scores may not suit it. Any fault on the real ones shows in the rehearsal.
        with suppress(Exception), collected(Warning), drawing(0, 0, "trial"):
            ways = self._called(lower, higher, {}), self._called(higher, lower, {})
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
