"""The interface of a source of cases, and its blocks as analyses see them."""

import contextlib
import copy
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from simstudy.distributions import Distribution
from simstudy.errors import InputError
from simstudy.experiment.functional import Functional, functional_of
from simstudy.experiment.grid import Design, Experiment, Points
from simstudy.experiment.rules import as_forecast, as_rule, as_vector_forecast, checked_scores
from simstudy.language.expressions import Expression
from simstudy.language.scope import Scope, Supply, failure
from simstudy.language.values import OF_BLOCK, Value, per_case
from simstudy.numerics.arrays import Array, Index
from simstudy.numerics.streams import stream
from simstudy.runtime.memo import Memo
from simstudy.scores.combinators import Score

if TYPE_CHECKING:
    from simstudy.models.windows import Fitting

Fits = Sequence[Sequence[Mapping[str, Array]]]
"""For each fitting, its results batch by batch."""


_are_settings_checked = ContextVar("are_settings_checked", default=False)


@contextlib.contextmanager
def checking_settings() -> Iterator[None]:
    """In here, a setting refuses a forecast or a score that differs between its points."""
    token = _are_settings_checked.set(True)
    try:
        yield
    finally:
        _are_settings_checked.reset(token)


class Indivisible(BaseException):
    """A block's draws cannot be had in parts.

    It is no `Exception`, so that the handlers that report a user's error let it through.
    """


class Cases(ABC):
    """An experiment's cases, drawn or read. Nothing in it changes once it is made."""

    experiment: Experiment
    designs: Sequence[Design]
    has_vectors = False
    """Whether each outcome is a vector."""
    can_replicate = True
    """Whether more replications can be had, and blocks are made where they are measured."""
    has_own_cases = False
    """Whether each forecaster is scored on the cases that it forecast, which may differ."""
    inputs: Mapping[str, str] = MappingProxyType({})
    """The checksum of each file that was read, by the file's name."""
    fittings: Mapping[tuple[str, str], "Fitting"] = MappingProxyType({})
    """The models to fit first, by forecaster and setting."""
    notes: Sequence[str] = ()

    @abstractmethod
    def block(self, design: Design, number: int, replications: int) -> "Block":
        """The first `replications` of a design's block."""

    def parts(self, design: Design, number: int, replications: int) -> Iterator["Block"]:
        """The same cases as `block`, a few replications at a time if memory demands it."""
        yield self.block(design, number, replications)

    @abstractmethod
    def trial_blocks(self) -> Iterator["Block"]:
        """A block for each design that shows bad settings before the real work starts."""

    def small_block(self, design: Design) -> "Block":
        """A few of a design's replications, at its full n."""
        return self.block(design, 0, 1)

    @abstractmethod
    def recipe(self) -> Callable[[], "Cases"]:
        """Makes these cases again in another process."""

    def with_fits(self, fits: Fits) -> "Cases":
        """The same, with the results of the `fittings`."""
        return self

    def horizon_of(self, design: Design) -> int | None:
        """How many time steps ahead a table's forecasts are. None for a simulation."""
        return None

    def record(self) -> dict[str, Any]:
        """What `run.json` says of where they came from."""
        return {}

    def are_independent(self, forecasters: Iterable[str], score: str) -> bool:
        """Whether the cases behind a row of the table are known to be independent."""
        return False

    def work(self, design: Design, replications: int) -> float:
        """How many scores of single cases so many replications of a design take."""
        config = self.experiment.config
        scores = len(design.points) * len(config.forecasters) * max(len(config.scores), 1)
        return float(replications * design.n * scores)

    def require_size(self, is_enough: bool, message: str) -> None:
        """Refuse too few cases, if the user chose their number. Otherwise they give a gap."""
        if not is_enough and self.can_replicate:
            raise InputError(message)

    def identity(self) -> dict[str, object]:
        """All that a block's numbers depend on."""
        config, plugins = self.experiment.config, self.experiment.plugins
        return {
            "design": config.model_dump(
                exclude={*config.INCIDENTAL, "seed"}, exclude_defaults=True
            ),
            "seed": config.seed,
            "plugin source": [plugin.checksum() for plugin in plugins],
        }


class Block:
    """The cases of some replications, at `points` of the grid that share them."""

    times: Index | None = None
    """Where the cases of each time start, if some cases share their time."""

    def __init__(
        self, cases: Cases, design: Design, replications: int, supply: Supply, skipped: int = 0
    ) -> None:
        """If it is a part of its block, `skipped` replications of that come before it."""
        self.cases = cases
        self.experiment = cases.experiment
        self.design = design
        self.supply = supply
        self.number = supply.block
        self.points = design.points
        self.shape = (replications, design.n)
        self.horizon = cases.horizon_of(design)
        self.forecasters: Sequence[str] = list(self.experiment.forecasters)
        """The forecasters that forecast all of its cases."""
        self._skipped = skipped
        self.first_replication = self.number * design.block_size + skipped
        self.is_first = self.first_replication == 0
        self.memo = Memo(32)
        """Arrays that one score or analysis leaves for the next."""
        self.latest_forecasts = defaultdict[str, Memo](lambda: Memo(1))
        self.trace: dict[tuple[str, str, int], float] = {}
        """Sums that move with any edit of the user's code, where a count of rejections may not."""

    @property
    def work_of_run(self) -> float:
        """About how many scores of single cases the run takes, if all designs are like this one."""
        return self.cases.work(self.design, self.design.replications) * len(self.cases.designs)

    def forecast(self, forecaster: str, scope: Scope) -> Distribution:
        """For vector outcomes it is a `VectorForecast`, which only their scores will take."""
        value = scope.compute(self.experiment.forecasters[forecaster])
        if self.cases.has_vectors:
            return cast(Distribution, as_vector_forecast(value, scope.value("outcome").shape))
        return cast(Distribution, as_forecast(value, self.shape))

    def scores(self, setting: "Setting", label: str, forecaster: str) -> Array:
        """`Setting.score`, which a block may keep for its next analysis."""
        return setting.score(label, forecaster)

    def known_scores(self, points: Points, label: str, forecaster: str) -> Array | None:
        """The scores, if the block can take them from one that it is the start of."""
        return None

    def by_size(self) -> Iterator["Block"]:
        """A block for each n of its points. Only under common draws are there several."""
        yield self

    def serves_all_sizes(self, label: str, forecasters: Iterable[str]) -> bool:
        """Whether the scores at each n of its points are the first of its own scores."""
        return True

    def shared_by(self, forecasters: Sequence[str]) -> "Block | None":
        """The cases that all of them forecast, if there are any."""
        return self

    def size_for(self, forecasters: Iterable[str]) -> int:
        """How many cases all of them forecast."""
        return self.design.n

    def observations(self, scores: Mapping[str, Array], *, by_case: bool = True) -> list[Array]:
        """Some forecasters' scores as a test takes them: on shared cases, and one for each time.

        With `by_case` each case weighs alike, so that their mean is the mean score. Without it,
        each is the mean of its time.
        """
        return list(scores.values())

    def effective_times(self, forecasters: Iterable[str]) -> int:
        """How many observations their shared cases are worth, if some times have more cases."""
        return self.design.n

    def horizon_for(self, forecasters: Iterable[str]) -> int | None:
        """`horizon`, on their shared cases, so that no other model's forecasts bear on it."""
        return self.horizon

    def at(self, points: Points) -> Self:
        """The same cases, at some of the points."""
        narrowed = copy.copy(self)
        narrowed.points = points
        return narrowed

    def settings(self, *depending_on: Expression) -> Iterator["Setting"]:
        """One setting for each combination of the axes that the expressions depend on."""
        axes = self.experiment.names.axes_of(depending_on)
        return (Setting(self, points) for points in self.experiment.group(self.points, axes))

    def forecast_settings(self, forecasters: Iterable[str]) -> Iterator["Setting"]:
        """`settings`, for the forecasts of some forecasters."""
        return self.settings(*(self.experiment.forecasters[name] for name in forecasters))

    def scored_settings(self, label: str, forecasters: Iterable[str]) -> Iterator["Setting"]:
        """`settings`, for one score of some forecasters."""
        forecasts = [self.experiment.forecasters[name] for name in forecasters]
        return self.settings(self.experiment.scores[label], *forecasts)

    def rng(self, name: str, draws: int | None = None) -> np.random.Generator:
        """A stream for an analysis's own use, such as breaking ties.

        `draws` is how many uniform numbers each replication takes in turn. Without it, the block
        cannot be divided into parts.
        """
        seed = int(self.experiment.points[self.points[0]].get("seed", self.experiment.config.seed))
        rng = stream(seed, {"n": self.design.n}, f"analysis:{name}", self.number)
        if self._skipped:
            if draws is None:
                raise Indivisible
            cast(np.random.PCG64, rng.bit_generator).advance(self._skipped * draws)
        return rng


class Setting:
    """A block at points that agree on what is asked. Arrays have the shape (replications, n)."""

    def __init__(self, block: Block, points: Points) -> None:
        self.block = block
        self.points = points
        experiment = block.experiment
        self.scope = Scope(experiment.names, experiment.points[points[0]], block.supply)

    @property
    def y(self) -> Array:
        outcomes: Array = self.scope.value("outcome")
        return outcomes

    def levels(self, *expressions: Expression) -> tuple[object, ...]:
        """The levels here of the axes that the expressions depend on."""
        return tuple(map(self.scope.point.get, self.scope.names.axes_of(expressions)))

    def _require_one_value(self, expression: Expression) -> None:
        if not _are_settings_checked.get():
            return
        grid = self.block.experiment.points
        for axis in self.scope.names.axes_of([expression]):
            if len({grid[point][axis] for point in self.points}) > 1:
                raise InputError(
                    f"{expression.key} depends on the axis '{axis}', and this setting covers "
                    "several of its values. Loop over block.scored_settings(score, forecasters), "
                    "or block.forecast_settings(forecasters), with all that you use"
                )

    def forecast(self, forecaster: str) -> Distribution:
        block = self.block
        expression = block.experiment.forecasters[forecaster]
        self._require_one_value(expression)
        try:
            return block.latest_forecasts[forecaster].recall(
                self.levels(expression), lambda: block.forecast(forecaster, self.scope)
            )
        except Exception as error:
            raise self.scope.failure(expression, error) from error

    def forecast_value(self, forecaster: str) -> Value:
        forecast = self.forecast(forecaster)
        return Value(forecast, OF_BLOCK[2 - len(forecast.shape) :])

    def compute(self, expression: Expression, forecaster: str | None = None) -> Value:
        """The value of an expression, in which `forecast` is that forecaster's."""
        scope = self.scope
        if forecaster and "forecast" in scope.names.reach(expression):
            scope = Scope(scope.names, scope.point, scope.supply, self.forecast_value(forecaster))
        return scope.compute(expression)

    def by_case(self, expression: Expression, forecaster: str | None = None) -> Any:
        """The content of an expression that must give one value, or one for each case."""
        try:
            return per_case(self.compute(expression, forecaster), self.block.shape)
        except InputError as error:
            raise self.scope.failure(expression, error) from error

    def rule(self, label: str, forecaster: str) -> Score:
        """A score, as a function of the forecast and the outcome."""
        expression = self.block.experiment.scores[label]
        self._require_one_value(expression)
        try:
            value = self.compute(expression, forecaster)
            uses_forecast = "forecast" in self.scope.names.reach(expression)
            return as_rule(value, self.block.shape, uses_forecast=uses_forecast)
        except InputError as error:
            raise self.scope.failure(expression, error) from error

    def functional(self, label: str, forecaster: str) -> Functional | None:
        """The one number of a forecast that a score judges, if the score declares one."""
        rule = self.rule(label, forecaster)
        try:
            return functional_of(rule)
        except InputError as error:
            raise self.scope.failure(self.block.experiment.scores[label], error) from error

    def score(self, label: str, forecaster: str, *, allow_nan: bool = False) -> Array:
        """Each case's score; masked outside its selection if the score is a restricted one."""
        experiment = self.block.experiment
        self._require_one_value(experiment.scores[label])
        self._require_one_value(experiment.forecasters[forecaster])
        known = None if allow_nan else self.block.known_scores(self.points, label, forecaster)
        if known is not None:
            return known
        scores = self.score_by(self.rule(label, forecaster), label, forecaster, allow_nan=allow_nan)
        if experiment.users_words:
            total = np.ma.masked_invalid(scores).filled(0).sum()
            self.block.trace[label, forecaster, self.points[0]] = total
        return scores

    def score_by(
        self, rule: Score, label: str, forecaster: str, *, allow_nan: bool = False
    ) -> Array:
        """Each case's score by a rule that is the labelled score, or a part of it."""
        experiment = self.block.experiment
        forecast = self.forecast(forecaster)
        y = self.y
        try:
            with np.errstate(all="ignore"), self.scope.drawing(f"{label} of {forecaster}"):
                scores = checked_scores(rule(forecast, y), y, allow_nan=allow_nan)
        except Exception as error:
            placed = self.scope.placed(error, experiment.forecasters[forecaster])
            key = f"score '{label}' of forecaster '{forecaster}'"
            raise failure(key, self.scope.point, placed) from error
        return scores
