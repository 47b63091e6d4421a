"""One score under one weight, as the search tries it, and what the search can find."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from simstudy.distributions import Distribution
from simstudy.errors import InputError, SimstudyWarning
from simstudy.numerics.arrays import Array, quiet
from simstudy.propriety.expectation import SCORE_ACCURACY, Expectation, Rule, Truth
from simstudy.runtime.host import collected
from simstudy.weights import Weight

CLEARLY = 10
"""A difference counts if it is this many times its error."""
SMALL_MARGIN = (
    "The margin is small: if the score does its own quadrature or sampling, that may be the cause."
)
UNSEEN = 1e-3
"""The error of a score that is the same wherever it was tried, which gives no hint of its scale."""
_REMOTE_ACCURACY = 1e-5
"""Under a wide truth, a feature of a score at an ordinary scale is a spike that may go unseen."""
# How a score says that it is undefined or inaccurate for an input. Anything else is a fault.
_UNDEFINED = (ValueError, ArithmeticError, SimstudyWarning)
UNKNOWN = Expectation(np.nan, np.inf, np.inf)


@dataclass(frozen=True)
class Variant:
    """A score with all its arguments settled. `weight` is among them, if it takes one."""

    expression: str
    rule: Rule
    weight: Weight | None = None
    reweighted: "Callable[[str], Variant] | None" = None
    """Gives the score with the weight that a text names, if the search may choose the weight."""


@dataclass(frozen=True)
class Counterexample:
    """A forecast and a truth that violate a property, as expressions for Python and YAML alike.

    `margin` is the size of the difference between the expected scores of `forecast` and `truth`,
    under `truth`. Where there is a `y`, it is that between their scores for this outcome.
    It `is_small` if the score's own numerical error could explain it.
    """

    reason: str
    expression: str
    truth: str
    forecast: str
    weight: str
    margin: float
    error: float
    y: float = np.nan
    is_small: bool = False


class Gain(NamedTuple):
    """By how much a forecast beats the truth. It is NaN if either has no finite expectation."""

    value: float
    error: float
    spread: float

    @property
    def is_clear(self) -> bool:
        return self.value > CLEARLY * self.error


class LargestDifference(NamedTuple):
    """The largest difference between two forecasts' scores, and the outcome that has it."""

    size: float
    y: float
    error: float
    spread: float
    is_tie: bool


@dataclass
class Log:
    """How many comparisons were made, and why some decided nothing."""

    made: int = 0
    undecided: Counter[str] = field(default_factory=Counter)
    first: dict[str, str] = field(default_factory=dict)

    def skip(self, cause: str, where: str) -> None:
        self.undecided[cause] += 1
        self.first.setdefault(cause, where)

    @property
    def decided(self) -> int:
        return self.made - self.undecided.total()

    def require_a_decision(self) -> None:
        if not self.decided:
            causes = "; ".join(f"{cause}, as for {where}" for cause, where in self.first.items())
            raise InputError(f"no expected score could be compared: {causes or 'the weight is 0'}")


class ScoreFailure(Exception):
    """A score raised its `__cause__` on the input that the message names."""


def written(distribution: Distribution) -> str:
    """Return a distribution's expression, without `inf`, which Python does not know."""
    return re.sub(r", inf\)", ")", repr(distribution)).replace(", -inf, ", ", high=")


def cancellation(mean: Any, sd: Any) -> float:
    """The share of a score's spread that rounding can take far from 0, as in E X² − (E X)²."""
    return float(2e-16 * np.max(np.square(mean / sd)))


class Trial(ABC):
    """Compares the scores of forecasts with those of one truth, under one variant of a score."""

    small_share = 1e-3
    """A margin is small below this share of the score's spread."""

    def __init__(self, variant: Variant, truth: Any, log: Log, *, is_remote: bool = False) -> None:
        """A truth that `is_remote` is an input that nobody planned for, so any error skips it."""
        self.variant = variant
        self.truth = truth
        self._log = log
        self._refusals = (Exception,) if is_remote else _UNDEFINED
        self._refusal = ""

    @abstractmethod
    def gain(self, forecast: Any, *, tolerance: float = 3e-8) -> Gain:
        """Compute the gain quickly, to guide the search."""

    @abstractmethod
    def exact_gain(self, forecast: Any) -> Gain:
        """Compute the gain afresh and with more care, to confirm a counterexample."""

    def written(self, forecast: Any) -> str:
        return written(forecast)

    def counterexample(
        self, reason: str, forecast: Any, found: Gain | LargestDifference, *, is_tie: bool = False
    ) -> Counterexample:
        margin, y = (abs(found.value), np.nan) if isinstance(found, Gain) else (found.size, found.y)
        is_small = not is_tie and margin < self.small_share * found.spread
        return Counterexample(
            f"{reason} {SMALL_MARGIN}" if is_small else reason,
            self.variant.expression,
            self.written(self.truth),
            self.written(forecast),
            "" if self.variant.weight is None else repr(self.variant.weight),
            margin,
            found.error,
            y,
            is_small,
        )

    def _scores(self, forecast: Any, y: Array) -> Array:
        try:
            with collected(Warning) as caught:
                scores: Array = np.asanyarray(self.variant.rule(forecast, y))
            for warning in caught:
                if isinstance(warning, SimstudyWarning):
                    raise warning
            return scores
        except self._refusals as error:
            self._refusal = str(error)
            raise
        except Exception as error:
            raise ScoreFailure(self._input(forecast)) from error

    def _skipped(self, forecast: Any, found: Expectation) -> Gain:
        if np.isnan(found.value):
            detail = f": {self._refusal}" if self._refusal else ""
            self._log.skip("the score is undefined", self._input(forecast) + detail.rstrip("."))
        else:
            self._log.skip("an expected score is not finite", self._input(forecast))
        return Gain(np.nan, np.inf, np.inf)

    def _input(self, forecast: Any) -> str:
        weight = "" if self.variant.weight is None else f" and the weight {self.variant.weight!r}"
        return f"the forecast {self.written(forecast)}{weight}"


class ScalarTrial(Trial):
    """A trial whose truth is of one number, so that adaptive quadrature gives the expectations."""

    def __init__(
        self,
        variant: Variant,
        outcomes: Truth,
        log: Log,
        scale: float = 0,
        *,
        is_remote: bool = False,
    ) -> None:
        """`scale` is the score's usual size: where it is far smaller, only rounding is left."""
        super().__init__(variant, outcomes.truth, log, is_remote=is_remote)
        self._rounding = 1e-16 + 1e-13 * scale
        self._is_remote = is_remote
        self._cancellation = cancellation(*self.truth.bulk_hook())
        self._outcomes = outcomes
        self._truth_expectations: dict[tuple[float, int], Expectation] = {}
        self._marks = (
            [] if variant.weight is None else variant.weight.marks_hook(*self.truth.bulk_hook())
        )

    @property
    def spread(self) -> float:
        """The spread of the truth's own score, or 0 if no finite one has been found."""
        spreads = (found.spread for found in self._truth_expectations.values())
        return next(filter(np.isfinite, spreads), 0.0)

    def gain(self, forecast: Distribution, *, tolerance: float = 3e-8, fineness: int = 1) -> Gain:
        self._log.made += 1
        if self._is_remote:
            tolerance = _REMOTE_ACCURACY
        if (tolerance, fineness) not in self._truth_expectations:
            self._truth_expectations[tolerance, fineness] = self._expect(
                self.truth, tolerance, fineness
            )
        of_truth = self._truth_expectations[tolerance, fineness]
        if not np.isfinite(of_truth.error):
            return self._skipped(self.truth, of_truth)
        of_forecast = self._expect(forecast, tolerance, fineness)
        if of_forecast.value == np.inf:
            return Gain(-np.inf, 0.0, of_truth.spread)
        if not np.isfinite(of_forecast.error):
            return self._skipped(forecast, of_forecast)
        rounding = self._rounding + self._cancellation * of_truth.spread
        if self._is_remote:
            is_constant = of_truth.spread <= 1e-13 * abs(of_truth.value)
            rounding += UNSEEN if is_constant else _REMOTE_ACCURACY * of_truth.spread
        return Gain(
            of_truth.value - of_forecast.value,
            of_truth.error + of_forecast.error + rounding,
            of_truth.spread,
        )

    def exact_gain(self, forecast: Distribution) -> Gain:
        """Compute the gain on much finer panels, which see spikes that the first may miss."""
        return self.gain(forecast, tolerance=1e-10, fineness=12)

    @quiet
    def contrast(self, forecast: Distribution, y: Array) -> LargestDifference | None:
        """Compare the forecast's scores with the truth's at y. Return None if undefined."""
        self._log.made += 1
        try:
            of_truth, of_forecast = (self._scores(each, y) for each in (self.truth, forecast))
        except self._refusals:
            self._skipped(forecast, UNKNOWN)
            return None
        counted = ~(np.ma.getmaskarray(of_truth) | np.ma.getmaskarray(of_forecast))
        of_truth, of_forecast, y = (
            np.ma.getdata(part)[counted].astype(float) for part in (of_truth, of_forecast, y)
        )
        if not (y.size and np.isfinite(of_truth + of_forecast).all()):
            self._skipped(forecast, UNKNOWN)
            return None
        sizes = np.abs(of_forecast - of_truth)
        spread = float(np.ptp(of_truth))
        rounding = 4e-15 * float(np.abs(of_truth).max())
        size = float(sizes.max())
        place = float(y[sizes.argmax()])
        error = 100 * SCORE_ACCURACY * spread + rounding
        return LargestDifference(size, place, error, spread, size <= 1e-11 * spread + rounding)

    def _expect(self, forecast: Distribution, tolerance: float, fineness: int) -> Expectation:
        def over(outcomes: Truth) -> Expectation:
            try:
                return outcomes.expect(
                    self._scores, forecast, self._marks, tolerance=tolerance, fineness=fineness
                )
            except self._refusals:
                return UNKNOWN

        # The far tails are costly, and there a formula such as log(1 − cdf(y)) breaks down.
        near = over(self._outcomes.shallow)
        if fineness == 1 and near.error <= (tolerance + 10 * SCORE_ACCURACY) * near.spread:
            return near
        far = over(self._outcomes)
        return far if np.isfinite(far.spread) else near
