"""Counts and ensembles, whose distribution functions are steps. Their nodes are their atoms."""

from functools import cached_property

import numpy as np

from simstudy.distributions import Distribution
from simstudy.distributions.discrete import Discrete
from simstudy.distributions.parameters import pick
from simstudy.fast.nodes.estimates import Blame, ErrorBound, Estimate, known_cost
from simstudy.fast.nodes.integrands import RELATIVE_ERROR, UNKNOWN, LossOfLevels
from simstudy.fast.nodes.interface import Method, Weighed
from simstudy.fast.nodes.reweighted import running_sum
from simstudy.fast.nodes.weight_sets import WeightSet
from simstudy.numerics.arrays import Array, Mask

_VALUES_AT_ONCE = 2**16
_ROUNDING = 1e-14
MOST_COUNTS = 20_000
"""A wider range of counts is left to the plain path."""


class Steps(Weighed):
    """Arrays have the atoms in order on their first axis, and then the cases or one column."""

    def __init__(
        self, forecast: Distribution, y: Array, weights: WeightSet, points: Array, masses: Array
    ) -> None:
        super().__init__(forecast, y)
        self.weights, self.points, self.masses = weights, points, masses

    @cached_property
    def _levels(self) -> tuple[Array, Array]:
        """F and S before the first atom, and after each."""
        zero = np.zeros((1, self.masses.shape[1]))
        return (
            running_sum(np.vstack([zero, self.masses])),
            running_sum(np.vstack([zero, self.masses[::-1]]))[::-1],
        )

    def _losses(self, loss: LossOfLevels) -> Array:
        """The loss on the gap between each atom and its neighbour on the side of the outcome."""
        (below, above), is_below = self._levels, self.points < self.y
        if self.masses.shape[1] == 1:
            lower, upper = loss(below[1:], lambda: above[1:]), loss(above[:-1], lambda: below[:-1])
            return np.where(is_below, lower, upper)
        wrong = np.where(is_below, below[1:], above[:-1])
        return loss(wrong, lambda: np.where(is_below, above[1:], below[:-1]))

    def integral(self, loss: LossOfLevels) -> Estimate:
        losses, y = self._losses(loss), self.y
        is_infinite = np.isinf(losses)
        has_infinite = is_infinite.any()
        if has_infinite:
            losses[is_infinite] = 0
        # The atoms and the outcome, in order.
        merged = np.empty((len(losses) + 1, len(y)))
        merged[:-1], merged[-1] = np.minimum(self.points, y), y
        np.maximum(merged[1:], self.points, out=merged[1:])
        value, error = np.empty((2, len(self.weights), len(y)))
        largest = losses.max(axis=0)
        for k in range(len(self.weights)):
            areas, its_error = self.weights.areas(k, merged)
            value[k], error[k] = np.einsum("ji,ji->i", areas, losses), its_error * largest
            if has_infinite:
                value[k, (is_infinite & (areas > 0)).any(axis=0)] = np.inf
        return Estimate(value, ErrorBound(error))

    @cached_property
    def _weights_of_atoms(self) -> Array:
        """By weight, atom, and case or one column."""
        return self.weights.at(self.points)

    def _expected(self, values: Array, power: float = 1) -> Estimate:
        """The sum over the atoms of a power of w, times the values."""
        w = self._weights_of_atoms if power == 1 else self._weights_of_atoms**power
        values = np.broadcast_to(values, (len(self.points), len(self.y)))
        found: Array = w[..., 0] @ values if w.shape[2] == 1 else np.einsum("kji,ji->ki", w, values)
        return Estimate(found, ErrorBound(RELATIVE_ERROR * found))

    def mass(self, wanted: Mask | None = None) -> Estimate:
        return self._expected(self.masses)

    def distance(self, point: float | None = None) -> Estimate:
        return self._expected(
            self.masses * np.abs(self.points - (self.y if point is None else point))
        )

    def spread(self) -> Estimate:
        """Each atom adds its distance from those before it, which grows gap by gap."""
        w, gaps = self._weights_of_atoms, np.diff(self.points, axis=0)
        before, reach, total, term = np.zeros((4, len(self.weights), len(self.y)))
        for place, masses in enumerate(self.masses):
            if place:
                reach += np.multiply(before, gaps[place - 1], out=term)
            before += np.multiply(w[:, place], masses, out=term)
            term *= reach
            total += term
        return Estimate(2 * total, ErrorBound(4 * RELATIVE_ERROR * total))

    def power_integral(self, power: float) -> Estimate:
        """Of points that may coincide, it is left to the plain path."""
        return Estimate(np.full((len(self.weights), len(self.y)), np.nan))


class MemberMethod(Method):
    def __init__(self, forecast: Discrete, weights: WeightSet) -> None:
        self._weights, self._size = weights, forecast.values.shape[-1]

    @property
    def cases_at_once(self) -> int:
        return _VALUES_AT_ONCE // (2 * self._size)

    def weighed(self, forecast: Distribution, y: Array) -> Steps:
        assert isinstance(forecast, Discrete)
        if forecast.masses is None and not np.isnan(forecast.values).any():
            points, masses = np.sort(forecast.values), np.full(self._size, 1 / self._size)
        else:
            points, below, above = forecast.steps()
            masses = np.where(below[..., 1:] < 0.5, np.diff(below), -np.diff(above))
        by_atom = (np.ascontiguousarray(np.atleast_2d(each).T) for each in (points, masses))
        return Steps(forecast, y, self._weights, *by_atom)


class CountMethod(Method):
    """The cases share a range of positions on their lattice, which widens as they need."""

    def __init__(self, forecast: Distribution, y: Array, weights: WeightSet) -> None:
        self.weights = weights
        self.lattice = pick(forecast, y.shape, (0,) * y.ndim).lattice_hook()
        bottom, top = forecast.support()
        self.ends = (
            float(self.lattice.position(np.min(bottom))),
            float(self.lattice.position(np.max(top))),
        )
        centre = self.lattice.position(forecast.bulk_hook()[0])
        reach = 4 * forecast.lattice_hook().spread(forecast) + 2
        outcomes = self.lattice.position(np.clip([y.min(), y.max()], np.min(bottom), np.max(top)))
        low, high = (
            min(np.min(centre - reach), outcomes[0]),
            max(np.max(centre + reach), outcomes[1]),
        )
        self.range = np.clip([np.floor(low), np.ceil(high)], *self.ends)

    @property
    def size(self) -> float:
        return float(self.range[1] - self.range[0] + 1)

    @property
    def cases_at_once(self) -> int:
        return max(int(2 * _VALUES_AT_ONCE / self.size), 200)

    def weighed(self, forecast: Distribution, y: Array) -> "OnLattice":
        return OnLattice(forecast, y, self)

    def widen(self, sides: Mask) -> bool:
        """Whether that was possible."""
        wider = np.clip(self.range + np.ceil(self.size / 3) * sides * [-1, 1], *self.ends)
        if np.all(wider == self.range) or self.size > MOST_COUNTS:
            return False
        self.range = wider
        return True


class OnLattice(Steps):
    def __init__(self, forecast: Distribution, y: Array, method: CountMethod) -> None:
        self._method = method
        positions = np.arange(method.range[0], method.range[1] + 1)
        points = method.lattice.point(positions)[:, np.newaxis]
        masses = np.broadcast_to(forecast.lattice_masses_hook(positions), (len(points), len(y)))
        self._is_open = method.range != method.ends
        self._last_masses = masses[[0, -1]]
        self._tails = np.zeros((2, len(y)))
        """The probabilities beyond the range. They are put on its ends."""
        if self._is_open[0]:
            self._tails[0] = forecast.cdf_below(points[0])
        if self._is_open[1]:
            self._tails[1] = forecast.sf(points[-1])
        masses = np.array(masses)
        masses[0] += self._tails[0]
        masses[-1] += self._tails[1]
        super().__init__(forecast, y, method.weights, points, masses)

    @cached_property
    def _beyond(self) -> tuple[Array, Array, Array]:
        """By side and case: the probability left out, and a bound on its mean distance.

        The third is the largest weight out there, by weight and side.
        """
        method, last, tails = self._method, self._last_masses, self._tails
        # The mean of a geometric tail, with room for one that falls as a power.
        steps = 4 * (1 + tails / np.maximum(last, 1e-300))
        ladder = method.range[:, np.newaxis] + np.outer(
            [-1, 1], method.size * 2.0 ** np.arange(-5, 4)
        )
        points = method.lattice.point(np.clip(np.round(ladder), *method.ends))
        gaps = np.abs(self.points[[0, -1]] - points[:, 5:6]) / method.size
        heights = self.weights.heights_beyond(self.points[[0, -1], 0], points)
        return tails, np.minimum(steps * gaps, UNKNOWN), heights

    def _with_tails(self, found: Estimate, causes: Array) -> Estimate:
        """Add the error of leaving out what `causes` bounds, by side and case."""
        if not self._is_open.any():
            return found
        heights = 4 * self._beyond[2]
        error = heights @ causes

        def blame(cost: Array) -> list[Blame]:
            return [Blame(causes * (heights.T @ known_cost(cost, error)))]

        return Estimate(found.value, found.error + ErrorBound(error, blame))

    def integral(self, loss: LossOfLevels) -> Estimate:
        tails, reach, _ = self._beyond
        causes = loss(tails, lambda: 1 - tails) * reach
        losses = self._losses(loss)
        if not (np.isin(self.y, self.points).all() and np.isfinite(losses.sum())):
            return self._with_tails(super().integral(loss), causes)
        # With the outcome on an atom, each gap takes the loss of its atom that is further from it.
        on_gaps = np.where(self.points[:-1] < self.y, losses[:-1], losses[1:])
        areas = [self.weights.areas(k, self.points[:, 0]) for k in range(len(self.weights))]
        value = np.array([each for each, _ in areas]) @ on_gaps
        error = np.outer([each for _, each in areas], on_gaps.max(axis=0, initial=0))
        return self._with_tails(Estimate(value, ErrorBound(error + RELATIVE_ERROR * value)), causes)

    def mass(self, wanted: Mask | None = None) -> Estimate:
        return self._with_tails(super().mass(), self._beyond[0])

    def distance(self, point: float | None = None) -> Estimate:
        tails, reach, _ = self._beyond
        gap = np.abs(self.points[[0, -1]] - (self.y if point is None else point))
        return self._with_tails(super().distance(point), tails * (reach + gap))

    def spread(self) -> Estimate:
        tails, reach, _ = self._beyond
        value, error = super().spread()
        nothing = Estimate(value)
        left_out = self._with_tails(nothing, tails * (reach + np.ptp(self.points))).error
        return Estimate(value, error + 2 * left_out * self.mass().value)

    def power_integral(self, power: float) -> Estimate:
        return self._with_tails(
            self._expected(self.masses**power, power),
            self._tails * (self._tails + self._last_masses) ** (power - 1),
        )

    def improved(self, blames: list[Blame]) -> "OnLattice | None":
        sides = sum((blame.of_tails.mean(axis=1) for blame in blames), np.zeros(2)) > 0.01
        return self._method.weighed(self.forecast, self.y) if self._method.widen(sides) else None
