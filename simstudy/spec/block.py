"""A block of replications, as analyses see it."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self

import numpy as np

from simstudy.arrays import Array
from simstudy.distributions import Distribution, Ensemble, as_distribution
from simstudy.errors import InputError
from simstudy.spec.experiment import Design, Experiment
from simstudy.spec.expressions import Expression
from simstudy.spec.operations import as_score, numbers
from simstudy.spec.scope import EvaluationError, Scope, failure
from simstudy.streams import stream


class Block(ABC):
    """The cases of some replications, at `points` of the grid that share them."""

    def __init__(
        self, experiment: Experiment, design: Design, number: int, replications: int
    ) -> None:
        self.experiment = experiment
        self.design = design
        self.number = number
        self.points = design.points
        self.shape = (replications, design.n)
        self.first_replication = number * design.block_size
        self.latest_forecasts: dict[str, tuple[Any, Distribution]] = {}
        """Each forecaster's, with its setting: a sweep over thresholds builds it only once."""
        self.kept_scores: dict[tuple[Any, ...], Array] = {}
        """Scores that one analysis leaves for the next."""
        self.trace: dict[tuple[Any, ...], float] = {}
        """Sums that move with any edit of the user's code, where a count of rejections may not."""

    @abstractmethod
    def variable(self, name: str, scope: Scope) -> Any:
        """The values of a name that differs by case: read-only, of shape `self.shape`."""

    def scope(self, point: int) -> Scope:
        return Scope(
            self.experiment.names, self.experiment.points[point], self.variable, block=self.number
        )

    def forecast(self, forecaster: str, scope: Scope) -> Distribution:
        return as_forecast(scope.evaluate(self.experiment.forecasters[forecaster]), self.shape)

    def located(self, message: str) -> str:
        """A message, with a case's place in an array put as the user knows it."""
        return message

    def at(self, points: tuple[int, ...]) -> Self:
        """The same cases, at some of the points."""
        narrowed = copy.copy(self)
        narrowed.points = points
        return narrowed

    def samples(self, *depending_on: Expression) -> Iterator["Sample"]:
        """One sample for each setting that the expressions tell apart, so none is done twice."""
        axes = self.experiment.names.axes_of(depending_on)
        return (Sample(self, points) for points in self.experiment.group(self.points, axes))

    def scored_samples(self, label: str, forecasters: Iterable[str]) -> Iterator["Sample"]:
        """`samples`, for one score of some forecasters."""
        experiment = self.experiment
        return self.samples(experiment.scores[label], *map(experiment.forecasters.get, forecasters))  # type: ignore[arg-type]

    def rng(self, name: str) -> np.random.Generator:
        """A stream for an analysis's own use, such as breaking ties."""
        seed = int(self.experiment.points[self.points[0]].get("seed", self.experiment.config.seed))
        return stream(seed, {"n": self.design.n}, f"analysis:{name}", self.number)


class Sample:
    """A block at one setting. Arrays have the shape (replications, n)."""

    def __init__(self, block: Block, points: tuple[int, ...]) -> None:
        self.block = block
        self.points = points
        self.scope = block.scope(points[0])

    @property
    def y(self) -> Array:
        outcomes: Array = self.scope.value("outcome")
        return outcomes

    def forecast(self, forecaster: str) -> Distribution:
        expression, latest = (
            self.block.experiment.forecasters[forecaster],
            self.block.latest_forecasts,
        )
        setting = [self.scope.point[axis] for axis in self.scope.names.axes_of([expression])]
        if forecaster not in latest or latest[forecaster][0] != setting:
            try:
                latest[forecaster] = setting, self.block.forecast(forecaster, self.scope)
            except Exception as error:
                raise self.scope.failure(expression, error) from error
        return latest[forecaster][1]

    def evaluate(self, expression: Expression, forecaster: str | None = None, **given: Any) -> Any:
        """The value of an expression, in which `forecast` is that forecaster's."""
        if forecaster is not None and "forecast" in expression.names:
            given["forecast"] = self.forecast(forecaster)
        return self.scope.evaluate(expression, **given)

    def rule(self, label: str, forecaster: str) -> Callable[[Any, Any], Any]:
        """A score, as a function of the forecast and the outcome."""
        expression = self.block.experiment.scores[label]
        try:
            return as_score(self.evaluate(expression, forecaster))
        except InputError as error:
            raise self.scope.failure(expression, error) from error

    def score(self, label: str, forecaster: str, *, allow_nan: bool = False) -> Array:
        """Each case's score; masked outside its selection if the score is a restricted one."""
        rule, forecast, y = self.rule(label, forecaster), self.forecast(forecaster), self.y
        try:
            with np.errstate(all="ignore"), self.scope.drawing(f"{label} of {forecaster}"):
                scores = checked_scores(rule(forecast, y), y, allow_nan=allow_nan)
        except Exception as error:
            key = f"score '{label}' of forecaster '{forecaster}'"
            message = str(failure(key, self.scope.point, error))
            raise EvaluationError(self.block.located(message)) from error
        if self.block.experiment.users_words:
            self.block.trace[label, forecaster, self.points[0]] = (
                np.ma.masked_invalid(scores).filled(0).sum()
            )
        return scores


def check_shape(found: tuple[int, ...], cases: tuple[int, ...]) -> None:
    # A table's fitted forecasts have no axis for its one replication.
    if found not in ((), cases) and (1, *found) != cases:
        raise InputError(
            "it does not give one value or one distribution for each case. To try several values, "
            "sweep them; the members of an ensemble go in a list, as in Ensemble([a, b])"
        )


def as_forecast(value: Any, cases: tuple[int, ...]) -> Distribution:
    """A distribution for the cases. Plain numbers are point forecasts."""
    if isinstance(value, int | float | np.ndarray):
        value = Ensemble(numbers(value)[..., np.newaxis])
    forecast = as_distribution(value)
    check_shape(forecast.shape, cases)
    return forecast


def checked_scores(result: Any, y: Array, *, allow_nan: bool = False) -> Array:
    scores: Array = np.asanyarray(result)
    if scores.shape != y.shape or scores.dtype.kind not in "biuf":
        found = f"an array of shape {scores.shape}" if scores.ndim else repr(result)
        raise InputError(
            f"it gave {found} for outcomes of shape {y.shape}. Return one number for each outcome"
        )
    undefined = np.ma.filled(np.isnan(scores), False)
    if undefined.any() and not allow_nan:
        raise InputError(
            f"it is NaN for {undefined.sum():,} of {y.size:,} cases, first at "
            f"y={y[undefined][0]:g}. Mend the score, or remove it"
        )
    return scores.astype(float, copy=False)
