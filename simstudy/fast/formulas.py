"""The scores of a sweep, for some cases under all its weights at once, with bounds on their errors.

Each is the formula of `simstudy.scores`, in the terms that `Weighed` gives. It is NaN, or its error
is not finite, in the cases that need the plain path.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np

from simstudy.distributions import Distribution, Normal
from simstudy.fast.crossings import Crossings
from simstudy.fast.nodes import integrands
from simstudy.fast.nodes.estimates import Approximation, ErrorBound, added, times
from simstudy.fast.nodes.integrands import LossOfLevels, log_of_rest
from simstudy.fast.nodes.interface import Needs, Weighed
from simstudy.fast.nodes.weight_sets import Intervals, WeightSet
from simstudy.numerics.arrays import Array, Mask
from simstudy.scores.combinators import Score
from simstudy.scores.likelihood import logs, moments
from simstudy.weights import above, below

_ROUNDING = 1e-15


class Chunk(Protocol):
    """Some cases of one forecaster."""

    @property
    def y(self) -> Array: ...

    @property
    def weights(self) -> WeightSet: ...

    @property
    def weighed(self) -> Weighed: ...

    @property
    def w(self) -> Array | Mask:
        """The weight of each outcome, by weight and case. Indicators give true or false."""

    def of_each_case(self, function: Score) -> Array:
        """A function of the forecast and the outcome, which is found once for all the weights."""


class ScoreForm(ABC):
    uses_density: ClassVar[bool] = False
    uses_rest: ClassVar[bool] = False
    """Whether the weight has to be at most 1."""
    reweighs: ClassVar[bool] = False
    """Whether it needs distances between draws from w dF."""
    selects: ClassVar[bool] = False
    """Whether the cases without weight have no score. It gives them 0."""

    @abstractmethod
    def __call__(self, cases: Chunk) -> Approximation: ...

    def totals(self, cases: Chunk, replications: int) -> Array | None:
        """By weight and replication, if running sums give them without the scores."""
        return None

    def scored(self, forecast: Distribution) -> Distribution:
        """The distribution that is scored in the forecast's place."""
        return forecast

    def of_outcomes(self, forecast: Distribution, weights: WeightSet) -> WeightSet:
        """The weights of the outcome under which the forecast is weighed."""
        return weights

    def terms(self) -> "list[ScoreForm]":
        return [self]

    @property
    def needs(self) -> Needs:
        return max(term.own_needs for term in self.terms())

    @property
    def own_needs(self) -> Needs:
        return Needs.NODES


def _mass_where_weighted(cases: Chunk) -> Approximation:
    return cases.weighed.mass(_as_mask(cases.w))


def _as_mask(w: Array | Mask) -> Mask | None:
    return w.view(np.bool_) if w.dtype == bool else None


def _rest(w: Array | Mask) -> Array | Mask:
    return ~w.view(np.bool_) if w.dtype == bool else np.subtract(1, w)


@dataclass(frozen=True)
class ConditionalLikelihood(ScoreForm):
    own_needs = Needs.MASS
    uses_density = True

    def __call__(self, cases: Chunk) -> Approximation:
        mass, error = _mass_where_weighted(cases)
        value = np.log(mass)
        value += cases.of_each_case(logs)
        error = error / mass
        if cases.weighed.forecast.has_atoms_hook():  # If one is all the region, the terms cancel.
            error += ErrorBound(_ROUNDING)
        return Approximation(times(cases.w, value, in_place=True), error.where(cases.w))


@dataclass(frozen=True)
class ConditionalLogs(ConditionalLikelihood):
    """The density given the region has the factor w(y), which `cl` leaves out."""

    def __call__(self, cases: Chunk) -> Approximation:
        value, error = super().__call__(cases)
        if cases.w.dtype == bool:
            return Approximation(value, error)
        return Approximation(value - times(cases.w, np.log(cases.w)), error)


@dataclass(frozen=True)
class CensoredLikelihood(ScoreForm):
    own_needs = Needs.MASS
    uses_density = uses_rest = True

    def __call__(self, cases: Chunk) -> Approximation:
        outside = _rest(cases.w)
        mass, error = cases.weighed.mass(_as_mask(outside))
        rest = 1 - mass
        value = times(cases.w, cases.of_each_case(logs))
        value -= times(outside, log_of_rest(mass, rest), in_place=True)
        return Approximation(value, (error / rest).where(outside))


@dataclass(frozen=True)
class PenalisedLikelihood(ScoreForm):
    own_needs = Needs.MASS
    uses_density = True

    def __call__(self, cases: Chunk) -> Approximation:
        mass, error = cases.weighed.mass()
        value = times(cases.w, cases.of_each_case(logs) - 1)
        value += mass
        return Approximation(value, error)


@dataclass(frozen=True)
class OfMatchingNormal(ScoreForm):
    """A score of the normal with the forecast's mean and standard deviation."""

    inner: ScoreForm
    uses_density = True

    def __call__(self, cases: Chunk) -> Approximation:
        return self.inner(cases)

    def scored(self, forecast: Distribution) -> Distribution:
        return Normal(*moments("the score", forecast))

    def terms(self) -> list[ScoreForm]:
        return [self.inner]


@dataclass(frozen=True)
class ThresholdWeighted(ScoreForm):
    loss: LossOfLevels

    @property
    def own_needs(self) -> Needs:
        return Needs.NODES if self.loss is integrands.logarithmic else Needs.TAILS

    def __call__(self, cases: Chunk) -> Approximation:
        return cases.weighed.integral(self.loss)


@dataclass(frozen=True)
class QuantileWeighted(ScoreForm):
    """Its weights are those of the level, `above` or `below` each p.

    With T the tail beyond the quantile q and t its probability, the score is ∫ T² − 2 T + 1 − (1 −
    t)² from q to an outcome beyond it, and ∫ T² from there on; any other outcome adds t² |y − q|.
    """

    own_needs = Needs.TAILS

    def of_outcomes(self, forecast: Distribution, weights: WeightSet) -> WeightSet:
        assert isinstance(weights, Intervals)
        if weights.upper:
            return Intervals([above(np.min(forecast.quantile(weights.low.min())))] * len(weights))
        return Intervals([below(np.max(forecast.quantile(weights.high.max())))] * len(weights))

    def __call__(self, cases: Chunk) -> Approximation:
        assert isinstance(cases.weights, Intervals)
        upper = cases.weights.upper
        levels = (cases.weights.low if upper else cases.weights.high)[:, np.newaxis]
        quantiles, first, second = cases.weighed.past_quantiles(levels, upper)
        tail, depth = (1 - levels, cases.y - quantiles) if upper else (levels, quantiles - cases.y)
        value = np.maximum(tail * (2 - tail) * depth, -tail * tail * depth)
        value += second.value - 2 * first.value
        return Approximation(value, second.error + 2 * first.error)


@dataclass(frozen=True)
class Scaled(ScoreForm):
    own_needs = Needs.TAILS

    def __call__(self, cases: Chunk) -> Approximation:
        distance, distance_error = cases.weighed.integral(integrands.distance)
        spread, spread_error = cases.weighed.symmetric_integral(integrands.spread)
        ratio = distance / spread
        error = (distance_error + spread_error.by(ratio) + 0.5 * spread_error) / spread
        return Approximation(ratio + 0.5 * np.log(spread), error)


@dataclass(frozen=True)
class ConditionalCrps(ScoreForm):
    own_needs = Needs.TAILS
    reweighs = True

    def __call__(self, cases: Chunk) -> Approximation:
        return _conditional_crps(cases, _mass_where_weighted(cases))


def _conditional_crps(cases: Chunk, found: Approximation) -> Approximation:
    mass, mass_error = found
    distance, distance_error = cases.weighed.distance()
    spread, spread_error = cases.weighed.spread(_as_mask(cases.w))
    value = spread / mass
    value *= -0.5
    value += distance
    value /= mass
    error = distance_error + (0.5 * spread_error + mass_error.by(distance)) / mass
    return Approximation(value, error / mass).where(cases.w)


@dataclass(frozen=True)
class ConditionalCrpsAndBrier(ScoreForm):
    own_needs = Needs.TAILS
    reweighs = True
    uses_rest = True

    def __call__(self, cases: Chunk) -> Approximation:
        mass, mass_error = found = cases.weighed.mass()
        value, error = _conditional_crps(cases, found)
        gap = cases.w - mass
        value += gap * gap
        if cases.w.dtype != bool:
            value += cases.w * _rest(cases.w)
        return Approximation(value, error + 2 * (mass_error.by(gap) + mass_error * mass_error.size))


@dataclass(frozen=True)
class VerticallyRescaled(ScoreForm):
    centre: float
    own_needs = Needs.TAILS
    reweighs = True

    def __call__(self, cases: Chunk) -> Approximation:
        weighed, w = cases.weighed, cases.w
        mass, mass_error = weighed.mass()
        distance, distance_error = weighed.distance()
        from_centre, centre_error = weighed.distance(self.centre)
        spread, spread_error = weighed.spread()
        gap, moved = mass - w, from_centre - w * np.abs(cases.y - self.centre)
        value = w * distance - 0.5 * spread + moved * gap
        error = w * distance_error + 0.5 * spread_error + centre_error.by(gap)
        return Approximation(value, error + mass_error.by(moved))


@dataclass(frozen=True)
class _OfPower(ScoreForm, ABC):
    """The quadratic score; or, if `is_spherical`, the pseudospherical score of that power."""

    power: float
    is_spherical: bool
    uses_density = True

    def _score(self, density: Array, area: Array) -> tuple[Array, Array]:
        """The score, and the size of its terms. Their relative errors are those of the two."""
        if not self.is_spherical:
            return area - 2 * density, area + 2 * density
        size = (density / area ** (1 / self.power)) ** (self.power - 1)
        return -size, size * max(self.power - 1, 1)


@dataclass(frozen=True)
class ConditionalPower(_OfPower):
    def __call__(self, cases: Chunk) -> Approximation:
        mass, mass_error = _mass_where_weighted(cases)
        area, area_error = cases.weighed.power_integral(self.power)
        density = cases.w * np.exp(-cases.of_each_case(logs))
        value, size = self._score(density / mass, area / mass**self.power)
        error = np.abs(size) * (area_error / area + self.power * mass_error / mass)
        return Approximation(value, error).where(cases.w)


@dataclass(frozen=True)
class CensoredPower(_OfPower):
    uses_rest = True

    def __call__(self, cases: Chunk) -> Approximation:
        (mass, mass_error), w = cases.weighed.mass(), cases.w
        area, area_error = cases.weighed.power_integral(self.power)
        rest = np.maximum(1 - mass, 0)
        area = area + rest**self.power
        density = times(w, np.exp(-cases.of_each_case(logs)))
        if w.dtype == bool:
            value, size = self._score(density + _rest(w) * rest, area)
        else:
            inside, outside = self._score(density, area), self._score(rest, area)
            value, size = (w * a + (1 - w) * b for a, b in zip(inside, outside, strict=True))
        error = (area_error + self.power * mass_error) / area
        error += (mass_error / rest).where(_rest(w)) if self.power < 2 else mass_error
        return Approximation(value, (np.abs(size) + 1) * error)


@dataclass(frozen=True)
class Brier(ScoreForm):
    """Its weights are the events, `below` each threshold."""

    own_needs = Needs.MASS

    def __call__(self, cases: Chunk) -> Approximation:
        mass, error = cases.weighed.mass()
        gap, error = cases.w - mass, error + ErrorBound(_ROUNDING * mass)
        return Approximation(gap * gap, 2 * (error.by(gap) + error * error.size))


@dataclass(frozen=True)
class Once:
    """A score without a weight. Two are equal if they are made of the same parts."""

    score: Score
    parts: tuple[object, ...]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Once) and self.parts == other.parts

    def __hash__(self) -> int:
        return hash(self.parts)


@dataclass(frozen=True)
class Unweighted(ScoreForm):
    inner: Once
    own_needs = Needs.NOTHING

    def __call__(self, cases: Chunk) -> Approximation:
        value = cases.of_each_case(self.inner.score)
        return Approximation(np.broadcast_to(value, (len(cases.weights), len(value))))


@dataclass(frozen=True)
class TimesWeight(ScoreForm):
    inner: Once
    own_needs = Needs.NOTHING

    def __call__(self, cases: Chunk) -> Approximation:
        return Approximation(times(cases.w, cases.of_each_case(self.inner.score)))


@dataclass(frozen=True)
class Selected(TimesWeight):
    selects = True


@dataclass(frozen=True)
class Elementary(ScoreForm):
    """Of the mean, or of the quantile at a level. Its weights are `below` each θ."""

    level: float | None
    own_needs = Needs.NOTHING

    @cached_property
    def point(self) -> Score:
        def of(forecast: Distribution, y: Array) -> Array:
            point = forecast.mean() if self.level is None else forecast.quantile(self.level)
            # The plain path deals with any that is not finite.
            return np.where(np.isfinite(point + y), point, np.nan)

        return of

    def __call__(self, cases: Chunk) -> Approximation:
        assert isinstance(cases.weights, Intervals)
        point, y, theta = cases.of_each_case(self.point), cases.y, cases.weights.high[:, np.newaxis]
        is_crossed = (theta < point) != (theta < y)
        missing = 0 * point
        if self.level is not None:
            return Approximation(is_crossed * np.abs((y < point) - self.level + missing))
        value = np.abs((y + missing) / 2 - theta / 2)
        value *= is_crossed
        return Approximation(value)

    def totals(self, cases: Chunk, replications: int) -> Array | None:
        assert isinstance(cases.weights, Intervals)
        point, y, theta = cases.of_each_case(self.point), cases.y, cases.weights.high
        if np.isnan(point.sum()):
            return None
        crossings = Crossings(point, y, theta, replications)
        if self.level is None:
            distances = crossings.distances()
            return None if distances is None else distances / 2
        upwards, downwards = crossings.counts
        totals: Array = self.level * upwards + (1 - self.level) * downwards
        return totals


@dataclass(frozen=True)
class Sum(ScoreForm):
    parts: tuple[tuple[ScoreForm, float], ...]

    def __call__(self, cases: Chunk) -> Approximation:
        found = [(formula(cases), factor) for formula, factor in self.parts]
        return added(
            [Approximation(value * factor, error * factor) for (value, error), factor in found]
        )

    def terms(self) -> list[ScoreForm]:
        return [term for formula, _ in self.parts for term in formula.terms()]
