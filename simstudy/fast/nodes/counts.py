"""Forecasts of counts, whose cases share a range of their lattice as nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.distributions import Distribution
from simstudy.distributions.lattice import Lattice
from simstudy.distributions.parameters import pick
from simstudy.fast.nodes import integrands
from simstudy.fast.nodes.along_tails import AtEnds, spread_within
from simstudy.fast.nodes.estimates import Approximation, Blame, ErrorBound, either, known_cost
from simstudy.fast.nodes.integrands import LossOfLevels
from simstudy.fast.nodes.interface import Method, PastQuantiles
from simstudy.fast.nodes.steps import Steps
from simstudy.fast.nodes.weight_sets import Intervals, WeightSet
from simstudy.numerics.arrays import Array, Mask

MOST_COUNTS = 20_000
"""A wider range of counts is left to the plain path."""
_VALUES_AT_ONCE = 2**17
_FIRST_REACH = 4
"""In standard deviations."""
_LADDER = 2.0 ** np.arange(-5, 4)
"""Where a weight is looked at past an open end, in lengths of the range."""


@dataclass(frozen=True)
class _Range:
    """Consecutive positions of a lattice, with the weights there."""

    lattice: Lattice
    weights: WeightSet
    ends: Array
    limits: Array
    """The positions at which the supports end."""

    @property
    def size(self) -> float:
        return float(self.ends[1] - self.ends[0] + 1)

    @cached_property
    def is_open(self) -> Mask:
        return np.not_equal(self.ends, self.limits)

    @cached_property
    def positions(self) -> Array:
        return np.arange(self.ends[0], self.ends[1] + 1, dtype=float)

    @cached_property
    def points(self) -> Array:
        return self.lattice.point(self.positions)

    @cached_property
    def w(self) -> Array:
        return self.weights.exactly_at(self.points)

    @cached_property
    def areas(self) -> Array:
        """By weight, its integral from each point to the next."""
        start, stop = self.points[:-1], self.points[1:]
        return np.array([weight.integral_hook(start, stop) for weight in self.weights.weights])

    @cached_property
    def _further(self) -> Array:
        """By side, some points beyond the range."""
        positions = self.ends[:, np.newaxis] + np.outer([-1, 1], np.ceil(self.size * _LADDER))
        return self.lattice.point(np.clip(positions, *self.limits))

    @cached_property
    def gaps_beyond(self) -> Array:
        """By side, the mean distance between neighbouring points out there."""
        length = np.abs(self._further[:, _LADDER == 1] - self.points[[0, -1], np.newaxis])
        return length / self.size

    @cached_property
    def heights_beyond(self) -> Array:
        return self.weights.heights_beyond(self.points[[0, -1]], self._further)

    @cached_property
    def changes_beyond(self) -> Array:
        """By weight and side, how far it may get from its value at that end."""
        if isinstance(self.weights, Intervals):
            ends = np.stack([self.weights.low, self.weights.high], axis=1)
            is_before, is_after = ends <= self.points[0], ends >= self.points[-1]
            passes = [(np.isfinite(ends) & side).any(axis=1) for side in (is_before, is_after)]
            return np.stack(passes, axis=1).astype(float)
        changes = self.weights.exactly_at(self._further) - self.w[:, [0, -1], np.newaxis]
        largest: Array = np.abs(changes).max(axis=2)
        return largest


class CountMethod(Method):
    """The range widens as the cases need."""

    def __init__(self, forecast: Distribution, y: Array, weights: WeightSet) -> None:
        lattice = pick(forecast, y.shape, (0,) * y.ndim).lattice_hook()
        bottom, top = forecast.support()
        support = np.array([np.min(bottom), np.max(top)])
        limits = lattice.position(support)
        centre = lattice.position(forecast.bulk_hook()[0])
        reach = _FIRST_REACH * forecast.lattice_hook().spread(forecast) + 2
        outcomes = lattice.position(np.clip([y.min(), y.max()], *support))
        low, high = (
            min(np.min(centre - reach), outcomes[0]),
            max(np.max(centre + reach), outcomes[1]),
        )
        self.range = _Range(
            lattice, weights, np.clip([np.floor(low), np.ceil(high)], *limits), limits
        )

    @property
    def cases_at_once(self) -> int:
        return int(_VALUES_AT_ONCE / self.range.size)

    def weighed(self, forecast: Distribution, y: Array) -> "OnLattice":
        return OnLattice(forecast, y, self)

    def widen(self, sides: Mask) -> bool:
        """Whether that was possible."""
        shared = self.range
        ends = np.clip(shared.ends + np.ceil(shared.size / 4) * sides * [-1, 1], *shared.limits)
        if np.all(ends == shared.ends) or shared.size > MOST_COUNTS:
            return False
        self.range = _Range(shared.lattice, shared.weights, ends, shared.limits)
        return True


class OnLattice(Steps):
    def __init__(self, forecast: Distribution, y: Array, method: CountMethod) -> None:
        self._method = method
        self._range = shared = method.range
        points = shared.points[:, np.newaxis]
        masses = forecast.lattice_masses_hook(shared.positions)
        if masses.shape[1] < len(y):
            masses = np.tile(masses, len(y))
        self._tails = np.zeros((2, len(y)))
        """The probabilities beyond the range. They are put on its ends."""
        if shared.is_open[0]:
            self._tails[0] = forecast.cdf_below(points[0])
        if shared.is_open[1]:
            self._tails[1] = forecast.sf(points[-1])
        # The mean of a geometric tail, with room for one that falls as a power.
        steps = 4 * (1 + self._tails / np.maximum(masses[[0, -1]], 1e-300))
        self._reach = np.minimum(steps * shared.gaps_beyond, integrands.UNKNOWN)
        """By side and case, a bound on the mean distance of that probability from the end."""
        masses[0] += self._tails[0]
        masses[-1] += self._tails[1]
        super().__init__(forecast, y, shared.weights, points, masses)

    @cached_property
    def weights_of_atoms(self) -> Array:
        return self._range.w[..., np.newaxis]

    def _beyond(self, causes: Array, factors: Array | None = None) -> ErrorBound:
        """The error from what lies beyond the range, which `causes` bounds by side and case."""
        by_weight = 4 * (self._range.heights_beyond if factors is None else factors)
        if not (by_weight * self._range.is_open).any():
            return ErrorBound()
        error = by_weight @ causes
        return ErrorBound(
            error, lambda cost: [Blame(causes * (by_weight.T @ known_cost(cost, error)))]
        )

    def integral(self, loss: LossOfLevels) -> Approximation:
        beyond = self._beyond(loss(self._tails, lambda: 1 - self._tails) * self._reach)
        points = self._range.points
        if np.array_equal(points.take(np.searchsorted(points, self.y), mode="clip"), self.y):
            # No gap holds an outcome.
            below, above = (level[1:-1] for level in self.levels)
            is_below = self.points[:-1] < self.y
            losses = loss(either(is_below, below, above), lambda: either(is_below, above, below))
            value = self._range.areas @ losses
            if np.isfinite(value.sum()):
                return Approximation(value, beyond)
        value, error = super().integral(loss)
        return Approximation(value, error + beyond)

    def symmetric_integral(self, loss: LossOfLevels) -> Approximation:
        below, above = (level[1:-1] for level in self.levels)
        beyond = self._beyond(loss(self._tails, lambda: 1 - self._tails) * self._reach)
        return Approximation(self._range.areas @ loss(below, lambda: above), beyond)

    def past_quantiles(self, levels: Array, upper: bool) -> PastQuantiles:
        quantiles, first, second = super().past_quantiles(levels, upper)
        # No loss changes by more than twice the probability that has been moved.
        error = self._beyond(self._tails * self._reach, np.ones((len(levels), 2)))
        return PastQuantiles(quantiles, first, Approximation(second.value, error))

    def mass(self, wanted: Mask | None = None) -> Approximation:
        value, error = super().mass()
        return Approximation(value, error + self._beyond(self._tails, self._range.changes_beyond))

    def distance(self, point: float | None = None) -> Approximation:
        value, error = super().distance(point)
        gap = np.abs(self.points[[0, -1]] - (self.y if point is None else point))
        return Approximation(value, error + self._beyond(self._tails * (self._reach + gap)))

    def spread(self, divided: Mask | None = None) -> Approximation:
        weights = self.weights
        is_interval = isinstance(weights, Intervals) and weights.inside
        value, error = self._spread_within(weights) if is_interval else super().spread()  # type: ignore[arg-type]
        beyond = self._beyond(self._tails * (self._reach + np.ptp(self.points)))
        return Approximation(value, error + beyond * (2 * self._range.w.max(axis=1, keepdims=True)))

    def _spread_within(self, intervals: Intervals) -> Approximation:
        points, inside = self._range.points, self._range.w
        tail = self.levels[1] if intervals.upper else self.levels[0]
        before = np.searchsorted(points, intervals.low)
        after = np.searchsorted(points, intervals.high, side="right")
        near, far = (before, after) if intervals.upper else (after, before)
        is_open = intervals.is_open_above or intervals.is_open_below
        tails = AtEnds(tail[near], 0.0 if is_open else tail[far], 0.0)
        gaps = inside[:, :-1] * inside[:, 1:] * np.diff(points)
        first, second = gaps @ tail[1:-1], gaps @ tail[1:-1] ** 2
        value = spread_within(tails, first, second, gaps.sum(axis=1, keepdims=True))
        return Approximation(value, ErrorBound(1e-14 * first * tails.near))

    def power_integral(self, power: float) -> Approximation:
        value, error = self.expected(self.masses**power, power)
        causes = self._tails * self.masses[[0, -1]] ** (power - 1)
        return Approximation(value, error + self._beyond(causes, self._range.heights_beyond**power))

    def improved(self, blames: list[Blame]) -> "OnLattice | None":
        sides = sum((blame.of_tails.mean(axis=1) for blame in blames), np.zeros(2)) > 0.01
        return self._method.weighed(self.forecast, self.y) if self._method.widen(sides) else None
