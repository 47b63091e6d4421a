"""Forecasts that need no nodes, since formulas or tables give their tails and their integrals.

Few errors are bounded here. Instead, the scores in which terms may cancel are marked.
"""

import operator
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from simstudy.distributions import Censored, Distribution, Mixture, Normal, Truncated
from simstudy.distributions.bounded import Bounded
from simstudy.distributions.family import ONE, ClosedFormFamily
from simstudy.fast.nodes import integrands
from simstudy.fast.nodes.along_tails import (
    AtEnds,
    Ends,
    distance_within,
    spread_within,
    tails_at_ends,
)
from simstudy.fast.nodes.estimates import Approximation, ErrorBound
from simstudy.fast.nodes.integrands import LossOfLevels
from simstudy.fast.nodes.interface import Method, Needs, PastQuantiles, Weighed
from simstudy.fast.nodes.weight_sets import Intervals, SmoothCurves, WeightSet
from simstudy.numerics.arrays import Array, Mask
from simstudy.numerics.containers import numbers
from simstudy.scores.intervals import quickest_tails
from simstudy.weights.smooth import NormalAbove

RELATIVE_ERROR = 1e-9
"""That of the scores of a replication, in Euclidean length."""
_SCORES_AT_ONCE = 2**17
_MANY = 10**6
"""Tables are read however few cases a call has, so that results do not depend on that."""
_LEAST_SHARE = 1e-6
"""A difference is trusted if it is at least this share of its terms."""


def has_closed_forms(needs: Needs, forecast: Distribution, count: int, weights: WeightSet) -> bool:
    """As judged by the forecasts of so many cases."""
    if needs is Needs.MASS and isinstance(weights, SmoothCurves):
        is_sharp_blurred = isinstance(weights.weights[0], NormalAbove) and weights.as_sharp
        return bool(is_sharp_blurred) and all(type(each) is Normal for each in _listed(forecast))
    if needs > Needs.TAILS or not isinstance(weights, Intervals):
        return False
    if needs is Needs.TAILS and not (weights.inside and _has_integrals(forecast)):
        return False
    if needs is Needs.TAILS:
        spread = np.median(forecast.bulk_hook()[1])
        return bool(np.min(weights.high - weights.low) > 0.01 * spread)
    for part in weights.parts:
        # The tail needs a formula of its own, and most masses must be no small differences.
        tails = tails_at_ends(forecast, count, Ends.of(part, forecast), None)
        near, error = tails.near.mean(axis=1), np.max(tails.error)
        if np.any((tails.difference.mean(axis=1) < 1e-3 * near) | (1e-11 * near < error)):
            return False
    return True


def outruns_tables(forecast: Distribution, y: Array, highest_threshold: float) -> bool:
    """Whether ∫ S is needed so far out that 1 − F, which has to serve for S, is mostly rounding."""
    base = forecast.base if isinstance(forecast, Bounded) else forecast
    if base.has_own_sf_hook():
        return False
    return bool(np.min(base.sf(np.maximum(y, highest_threshold))) < _LEAST_SHARE)


def _listed(forecast: Distribution) -> tuple[Distribution, ...]:
    if isinstance(forecast, Mixture) and isinstance(forecast.components, tuple):
        return forecast.components
    return (forecast,)


class ClosedFormMethod(Method):
    def __init__(
        self, needs: Needs, forecast: Distribution, weights: WeightSet, otherwise: Method
    ) -> None:
        self.needs, self._otherwise = needs, otherwise
        self.blur = 0.0
        """Under Φ((z − r) / blur), the mass is that above r, once such noise is added."""
        if isinstance(weights, SmoothCurves):
            self.blur = float(weights.weights[0].sd)
        intervals = weights.as_sharp if isinstance(weights, SmoothCurves) else weights
        assert isinstance(intervals, Intervals)
        self.intervals = intervals
        self.ends = [Ends.of(part, forecast) for part in intervals.parts]

    @property
    def cases_at_once(self) -> int:
        return _SCORES_AT_ONCE // len(self.intervals)

    def with_bounds(self) -> Method:
        return self._otherwise

    def weighed(self, forecast: Distribution, y: Array) -> "ClosedForms":
        return ClosedForms(forecast, y, self)


def _blurred(forecast: Distribution, sd: float) -> Distribution:
    normals = [each for each in _listed(forecast) if isinstance(each, Normal)]
    wider = [Normal(each.loc, np.sqrt(each.scale**2 + sd**2)) for each in normals]
    return Mixture.unchecked(wider, forecast.weights) if isinstance(forecast, Mixture) else wider[0]


def _has_integrals(forecast: Distribution) -> bool:
    base = forecast.base if isinstance(forecast, Bounded) else forecast
    if not isinstance(base, ClosedFormFamily):
        return False
    return base.standard_form_hook() is not None or base.tail_hook(ONE, ONE) is not None


class _Integrals(NamedTuple):
    """T at some points, and ∫ T and ∫ T² from there on."""

    mass: Array
    first: Array
    second: Array


class ClosedForms(Weighed):
    def __init__(self, forecast: Distribution, y: Array, method: ClosedFormMethod) -> None:
        super().__init__(forecast, y)
        self._method, self._intervals = method, method.intervals
        self._side = numbers(1.0 if method.intervals.upper else -1.0)
        self._doubts: list[Mask] = []

    def doubtful(self) -> Mask:
        """By weight and case, or by case: the scores that may have lost digits."""
        return reduce(operator.or_, self._doubts, np.zeros((), bool))

    def _check_outcomes(self, tails: AtEnds) -> None:
        """A probability that is a small difference counts where the outcome lies in a far tail."""
        if tails.near.max() > 1 - _LEAST_SHARE or np.any(tails.error):
            upper, forecast = self._intervals.upper, self.forecast
            is_atom_inside = forecast.has_atoms_hook() and not upper
            y = np.nextafter(self.y, -np.inf) if is_atom_inside else self.y
            tail, error = forecast.quick_tail_hook(y, upper)
            self._doubts.append((tail > 1 - _LEAST_SHARE) | (tail < error / RELATIVE_ERROR))

    def mass(self, wanted: Mask | None = None) -> Approximation:
        method = self._method
        if method.needs is Needs.TAILS:
            return Approximation(self._tails.difference)
        forecast = _blurred(self.forecast, method.blur) if method.blur else self.forecast
        parts = [tails_at_ends(forecast, len(self.y), ends, wanted) for ends in method.ends]
        if len(parts) == 1:
            self._check_outcomes(parts[0])
            return Approximation(parts[0].difference)
        mass = parts[0].near + parts[1].near
        self._doubts.append((mass > 1 - _LEAST_SHARE) & (True if wanted is None else wanted))
        return Approximation(mass)

    def _at(self, x: Array, *, only_first: bool = False) -> _Integrals:
        forecast, side = self.forecast, self._side
        if not isinstance(forecast, Bounded):
            return _of_family(forecast, x, side, only_first)
        near, far = (forecast.low, forecast.high) if side > 0 else (forecast.high, forecast.low)
        is_within = x.min() > forecast.low.max() and x.max() < forecast.high.min()
        inside = x if is_within else forecast.clip(x)
        mass, first, second = _of_family(forecast.base, inside, side, only_first)
        cut: Array | float = 0.0
        if np.any(far != side * np.inf):
            is_open = far == side * np.inf
            end = np.where(is_open, 0.0, far)
            cut, first_beyond, second_beyond = (
                each * ~is_open for each in _of_family(forecast.base, end, side, False)
            )
            first, second, length = (
                first - first_beyond,
                second - second_beyond,
                np.abs(end - inside),
            )
            self._sizes.append(first_beyond + cut * np.abs(end - x).max(axis=0))
        if isinstance(forecast, Truncated):
            whole = forecast.base.quick_tail_hook(numbers(near), bool(side > 0))[0]
            inverse = 1 / (whole - cut)
            if np.ndim(cut) or cut:
                second = second - cut * (2 * first - cut * length)
                mass, first = mass - cut, first - cut * length
                self._sizes[-1] = self._sizes[-1] * inverse**2
            mass, first, second = mass * inverse, first * inverse, second * inverse**2
        if is_within:
            return _Integrals(mass, first, second)
        if isinstance(forecast, Censored):
            is_passed = x >= far if side > 0 else x < far
            mass = np.where(x < near if side > 0 else x >= near, 1.0, mass * ~is_passed)
        before = np.maximum(side * (near - x), 0)
        return _Integrals(mass, first + before, second + before)

    @cached_property
    def _sizes(self) -> list[Array]:
        """By case, those of terms that have cancelled in the integrals."""
        return []

    def _check_tables(self, outermost: Array, largest: Array) -> None:
        """By case, from the point that lies farthest out, and the largest ∫ T."""
        base = self.forecast.base if isinstance(self.forecast, Bounded) else self.forecast
        error = quickest_tails(base, _MANY)(base, outermost, self._side).error()
        is_small = sum(self._sizes, largest) < self.forecast.bulk_hook()[1] / (10 * _LEAST_SHARE)
        self._doubts.append(~((error < 4 * RELATIVE_ERROR) & is_small))

    @cached_property
    def _at_ends(self) -> tuple[AtEnds, AtEnds, AtEnds]:
        [ends] = self._method.ends
        shape = len(ends.points), len(self.y)
        found = [np.broadcast_to(each, shape) for each in self._at(ends.points[:, np.newaxis])]
        order = ends.points.argsort()[:: int(self._side)]
        self._check_tables(ends.points[order[-1]] + 0 * self.y, found[1][order[0]])
        tails, first, second = (AtEnds(*ends.split(each), 0.0) for each in found)
        return tails, first, second

    @property
    def _tails(self) -> AtEnds:
        return self._at_ends[0]

    def _up_to(self, x: Array) -> tuple[Array, Array]:
        """How far x lies past the near ends; and ∫ T from each interval's point nearest to x."""
        intervals, first = self._intervals, self._at_ends[1]
        depth = (
            x - intervals.low[:, np.newaxis]
            if intervals.upper
            else intervals.high[:, np.newaxis] - x
        )
        at_point = np.minimum(self._at(x, only_first=True).first, first.near)
        return depth, np.maximum(at_point, first.far) if np.ndim(first.far) else at_point

    @property
    def _length(self) -> Array:
        return (self._intervals.high - self._intervals.low)[:, np.newaxis]

    def integral(self, loss: LossOfLevels) -> Approximation:
        """The length up to the outcome, less 2 ∫ T up to there, plus ∫ loss(T) over all."""
        (_, first, second), (depth, at_point) = self._at_ends, self._up_to(self.y)
        value = np.maximum(depth, 0, out=depth)
        if np.ndim(first.far):
            np.minimum(value, self._length, out=value)
        at_point -= first.near
        value += at_point
        value += at_point
        value += (second if loss is integrands.brier else first).difference
        return Approximation(value, self._rounding)

    @property
    def _rounding(self) -> ErrorBound:
        """By case. It counts where all of a sample's scores are small differences."""
        first = self._at_ends[1]
        if not (np.ndim(first.far) or self._sizes):
            return ErrorBound()
        return ErrorBound(4e-15 * sum(self._sizes, np.maximum(first.near[0], first.near[-1])))

    def _checked(self, value: Array, wanted: Mask | None = None) -> Approximation:
        size = sum(self._sizes, self._at_ends[1].near * self._tails.near)
        is_small = value < _LEAST_SHARE * size
        self._doubts.append(is_small if wanted is None else is_small & wanted)
        return Approximation(value)

    def symmetric_integral(self, loss: LossOfLevels) -> Approximation:
        assert loss is integrands.spread
        _, first, second = self._at_ends
        return self._checked(2 * (first.difference - second.difference))

    def distance(self, point: float | None = None) -> Approximation:
        depth, at_point = self._up_to(self.y if point is None else np.array([point]))
        tails, first, _ = self._at_ends
        return Approximation(distance_within(tails, first, at_point, depth, self._length))

    def spread(self, divided: Mask | None = None) -> Approximation:
        tails, first, second = self._at_ends
        value = spread_within(tails, first.difference, second.difference, self._length)
        if divided is None:
            return Approximation(value, self._rounding)
        return Approximation(value) if self._rounding.is_zero else self._checked(value, divided)

    def past_quantiles(self, levels: Array, upper: bool) -> PastQuantiles:
        quantiles = np.broadcast_to(self.forecast.quantile(levels), (len(levels), len(self.y)))
        _, first, second = self._at(quantiles)
        up_to_outcome = np.maximum(first - self._at(self.y, only_first=True).first, 0)
        self._check_tables(quantiles[-1 if upper else 0], first[0 if upper else -1])
        error = ErrorBound(4e-15 * sum(self._sizes, first))
        return PastQuantiles(quantiles, Approximation(up_to_outcome), Approximation(second, error))

    def power_integral(self, power: float) -> Approximation:
        raise AssertionError("It takes nodes.")


def _of_family(family: Distribution, x: Array, side: Array, only_first: bool) -> _Integrals:
    tail = quickest_tails(family, _MANY)(family, x, side)
    first = tail.first * tail.scale
    if only_first:
        return _Integrals(first, first, first)
    return _Integrals(tail.mass, first, tail.second * tail.scale)
