"""Forecasts whose distribution functions are steps, such as ensembles. The atoms are the nodes."""

from functools import cached_property

import numpy as np

from simstudy.distributions import Distribution
from simstudy.distributions.discrete import Discrete
from simstudy.fast.nodes.estimates import Approximation, ErrorBound, either
from simstudy.fast.nodes.integrands import RELATIVE_ERROR, LossOfLevels
from simstudy.fast.nodes.interface import Method, PastQuantiles, Weighed
from simstudy.fast.nodes.step_functions import count_of, running_sums, weighted_integrals
from simstudy.fast.nodes.weight_sets import WeightSet
from simstudy.numerics.arrays import Array, Mask

_VALUES_AT_ONCE = 2**16


class Steps(Weighed):
    """Arrays have the atoms in order on their first axis, and then the cases or one column."""

    def __init__(
        self, forecast: Distribution, y: Array, weights: WeightSet, points: Array, masses: Array
    ) -> None:
        super().__init__(forecast, y)
        self.weights, self.points, self.masses = weights, points, masses

    @cached_property
    def levels(self) -> tuple[Array, Array]:
        """F and S before the first atom, and after each."""
        return running_sums(self.masses, upper=False), running_sums(self.masses, upper=True)

    def _losses(self, loss: LossOfLevels) -> Array:
        """The loss on the gap between each atom and its neighbour on the side of the outcome."""
        (below, above), is_below = self.levels, self.points < self.y
        if self.masses.shape[1] == 1:
            lower, upper = loss(below[1:], lambda: above[1:]), loss(above[:-1], lambda: below[:-1])
            return np.where(is_below, lower, upper)
        wrong = either(is_below, below[1:], above[:-1])
        return loss(wrong, lambda: either(is_below, above[1:], below[:-1]))

    def integral(self, loss: LossOfLevels) -> Approximation:
        losses, y = self._losses(loss), self.y
        is_infinite = np.isinf(losses)
        has_infinite = is_infinite.any()
        if has_infinite:
            losses[is_infinite] = 0
        # The atoms and the outcome, in order.
        merged = np.empty((len(losses) + 1, len(y)))
        merged[:-1], merged[-1] = np.minimum(self.points, y), y
        np.maximum(merged[1:], self.points, out=merged[1:])
        found = weighted_integrals(self.weights, merged, losses)
        if has_infinite:
            reach = weighted_integrals(self.weights, merged, is_infinite.astype(float)).value
            found.value[reach > 0] = np.inf
        return found

    def past_quantiles(self, levels: Array, upper: bool) -> PastQuantiles:
        place = count_of(self.levels[0][1:-1, np.newaxis] < levels)
        tail, gaps = self.levels[upper][1:-1], np.diff(self.points, axis=0)
        squares = running_sums(tail * tail * gaps, upper=upper)
        inner = (np.minimum if upper else np.maximum)(self.points, self.y)
        up_to_outcome = running_sums(tail * np.diff(inner, axis=0), upper=upper)
        quantiles, first, second = (
            np.take_along_axis(each, place, 0) for each in (self.points, up_to_outcome, squares)
        )
        return PastQuantiles(quantiles, Approximation(first), Approximation(second))

    @cached_property
    def weights_of_atoms(self) -> Array:
        """By weight, atom, and case or one column."""
        return self.weights.at(self.points)

    def expected(self, values: Array, power: float = 1) -> Approximation:
        """The sum over the atoms of a power of w, times the values."""
        w = self.weights_of_atoms if power == 1 else self.weights_of_atoms**power
        values = np.broadcast_to(values, (len(self.points), len(self.y)))
        found: Array = w[..., 0] @ values if w.shape[2] == 1 else np.einsum("kji,ji->ki", w, values)
        return Approximation(found, ErrorBound(RELATIVE_ERROR * found))

    def mass(self, wanted: Mask | None = None) -> Approximation:
        return self.expected(self.masses)

    def distance(self, point: float | None = None) -> Approximation:
        return self.expected(
            self.masses * np.abs(self.points - (self.y if point is None else point))
        )

    def spread(self, divided: Mask | None = None) -> Approximation:
        """Each atom adds its distance from those before it, which grows gap by gap."""
        w, gaps = self.weights_of_atoms, np.diff(self.points, axis=0)
        before, reach, total, term = np.zeros((4, len(self.weights), len(self.y)))
        for place, masses in enumerate(self.masses):
            if place:
                reach += np.multiply(before, gaps[place - 1], out=term)
            before += np.multiply(w[:, place], masses, out=term)
            term *= reach
            total += term
        return Approximation(2 * total, ErrorBound(4 * RELATIVE_ERROR * total))

    def power_integral(self, power: float) -> Approximation:
        """Of points that may coincide, it is left to the plain path."""
        return Approximation(np.full((len(self.weights), len(self.y)), np.nan))


class MemberMethod(Method):
    def __init__(self, forecast: Discrete, weights: WeightSet) -> None:
        self._weights, self._size = weights, int(forecast.values.shape[-1])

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
