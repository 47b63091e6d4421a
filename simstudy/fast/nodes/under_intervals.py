"""A continuous forecast under indicators: its tails at the thresholds, and running integrals."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from simstudy.distributions import Distribution
from simstudy.distributions.parameters import pick
from simstudy.fast.nodes import integrands, panels
from simstudy.fast.nodes.estimates import ErrorBound, Estimate, added, either
from simstudy.fast.nodes.integrands import Integrand, LossOfLevels, OfTail, PowerOfDensity
from simstudy.fast.nodes.on_panels import OnPanels, PanelMethod
from simstudy.fast.nodes.weight_sets import Intervals
from simstudy.numerics.arrays import Array, Mask


class _Region(NamedTuple):
    """Intervals as seen along one tail T, which falls from their near end to their far end."""

    intervals: Intervals
    upper: bool
    near: Array
    far: Array
    tail_near: Array | float
    tail_far: Array | float
    error: ErrorBound
    """That of those two tails."""


class UnderIntervals(OnPanels):
    def __init__(self, forecast: Distribution, y: Array, method: PanelMethod) -> None:
        super().__init__(forecast, y, method)
        assert isinstance(method.weights, Intervals)
        self.weights = method.weights
        self._tails: dict[Intervals, tuple[Array, Array | float, ErrorBound]] = {}
        self._wanted: Mask | None = None
        self._running_integrals: dict[tuple[Integrand, bytes, bool], Array] = {}

    def forget(self) -> None:
        super().forget()
        self._running_integrals = {}

    def mass(self, wanted: Mask | None = None) -> Estimate:
        self._wanted = wanted
        parts = []
        for part in self.weights.parts:
            near, far, error = self._tails_at_ends(part)
            parts.append(Estimate(near - far if np.ndim(far) else near, error))
        return added(parts)

    def _tails_at_ends(self, part: Intervals) -> tuple[Array, Array | float, ErrorBound]:
        """The tail at the near and at the far end, and a bound on the error of the two."""
        if part not in self._tails:
            # An atom on the lower end belongs to the region.
            low = np.nextafter(part.low, -np.inf) if self.forecast.has_atoms_hook() else part.low
            near, far = (low, part.high) if part.upper else (part.high, low)
            tail, error = self._tail(near, part.upper, unwanted=0.5)
            beyond = self._tail(far, part.upper, unwanted=0.0)[0] if np.isfinite(far[0]) else 0.0
            relative = (1.001 - tail) * (2 * integrands.RELATIVE_ERROR)
            relative *= tail
            if np.any(error):
                relative += 2 * error
            self._tails[part] = tail, beyond, ErrorBound(relative)
        return self._tails[part]

    def _tail(self, points: Array, upper: bool, unwanted: float) -> tuple[Array, Array | float]:
        forecast, wanted, shape = self.forecast, self._wanted, (len(points), len(self.y))
        if (points == points[0]).all():
            points, wanted = points[:1], None
        # Picking out the cases takes about as long as a cheap formula does.
        if wanted is None or wanted.mean() > (0.9 if forecast.has_costly_tail_hook() else 0.15):
            tail, error = forecast.quick_tail_hook(points[:, np.newaxis], upper)
            return np.broadcast_to(tail, shape), error
        places = np.flatnonzero(wanted)
        weight = np.repeat(np.arange(len(points)), np.count_nonzero(wanted, axis=1))
        some = pick(forecast, self.y.shape, (places - weight * len(self.y),))
        tail, errors = np.full(shape, unwanted), np.zeros(shape)
        tail.ravel()[places], errors.ravel()[places] = some.quick_tail_hook(points[weight], upper)
        return tail, errors

    def _running(self, integrand: Integrand, points: Array, upper: bool) -> Array:
        """By point and case, the integral from the point upwards if `upper`, else downwards."""
        key = integrand, points.tobytes(), upper
        if key not in self._running_integrals:
            self._running_integrals[key] = self._integrated(integrand, points, upper)
        return self._running_integrals[key]

    def _integrated(self, integrand: Integrand, points: Array, upper: bool) -> Array:
        points = points[:1] if (points == points[0]).all() else points

        def weights_of_nodes() -> Array:
            found = _weights(self.shared.position(points[:, np.newaxis]), upper)
            return np.moveaxis(found, 0, 1).reshape(len(points), -1)

        matrix = self.layout.memo.recall((points.tobytes(), upper), weights_of_nodes)
        sampled = self.sampled(integrand)
        found: Array = matrix @ sampled.values.reshape(-1, len(self.y))
        if pieces := self.pieces:
            low, high, wide = pieces.bounds.low, pieces.bounds.high, points[:, np.newaxis]
            parts = (low >= wide if upper else high <= wide) * (panels.WEIGHTS @ sampled.of_pieces)
            point, piece = np.nonzero((low < wide) & (wide < high))
            weights = _weights(pieces.bounds[piece].position(points[point]), upper)
            parts[point, piece] = np.einsum("ji,ji->i", weights, sampled.of_pieces[:, piece])
            found += pieces.by_case(parts, len(self.y))
        return found

    @cached_property
    def _weights_up_to_outcome(self) -> Array:
        return panels.weights_up_to(self.outcome_position)

    def _running_from_outcome(self, integrand: Integrand, upper: bool) -> Array:
        sampled, weights = self.sampled(integrand), self._weights_up_to_outcome
        if upper:
            weights = panels.WEIGHTS[:, np.newaxis] - weights
        found: Array = np.einsum("ji,ji->i", sampled.totals, self.past_outcome(1 if upper else -1))
        found += np.einsum("ji,ji->i", weights, self.in_panel(sampled.values, self.outcome_panel))
        if pieces := self.pieces:
            counts = pieces.panel == self.outcome_panel[pieces.case]
            counts &= (pieces.bounds.low >= self.y[pieces.case]) == upper
            found += pieces.by_case(counts * (panels.WEIGHTS @ sampled.of_pieces), len(self.y))
        return found

    def _error(self, integrand: Integrand, part: Intervals) -> ErrorBound:
        def factors() -> Array:
            low, high = part.ends_for(self.shared.low)
            overlaps = (low < self.shared.high) & (high > self.shared.low)
            ends = low < self.shared.low[0], high > self.shared.high[-1]
            return np.hstack([overlaps, np.zeros(overlaps.shape), *ends])

        sampled = self.sampled(integrand)
        causes = np.vstack([sampled.errors, np.zeros(sampled.errors.shape), sampled.beyond])
        return self.bound(integrand, self.layout.memo.recall(part, factors), causes)

    def _on_one_side(self, loss: LossOfLevels, part: Intervals, upper: bool) -> Estimate:
        """The integral over what lies above the outcome if `upper`, and otherwise below it."""
        integrand, y = OfTail(loss, upper, side=1 if upper else -1), self.y
        inner, outer = (part.low, part.high) if upper else (part.high, part.low)

        def reaches(ends: Array) -> Mask:
            return y < ends[:, np.newaxis] if upper else y > ends[:, np.newaxis]

        value, error = self._running_from_outcome(integrand, upper), self._error(integrand, part)
        if np.isfinite(inner[0]):
            value = either(reaches(inner), self._running(integrand, inner, upper), value)
        if not np.isfinite(outer[0]):
            return Estimate(value, error)
        counts = reaches(outer)
        return Estimate((value - self._running(integrand, outer, upper)) * counts, error * counts)

    def integral(self, loss: LossOfLevels) -> Estimate:
        parts = self.weights.parts
        return added([self._on_one_side(loss, p, upper) for p in parts for upper in (False, True)])

    def _over(self, integrand: Integrand, part: Intervals, upper: bool) -> Estimate:
        """The integral over all of each interval."""
        near, far = (part.low, part.high) if upper else (part.high, part.low)
        value = self._running(integrand, near, upper)
        if np.isfinite(far[0]):
            value = value - self._running(integrand, far, upper)
        return Estimate(value, self._error(integrand, part))

    def _over_all_parts(self, integrand: Integrand) -> Estimate:
        parts = []
        for part in self.weights.parts:
            if part.is_open_below or part.is_open_above:
                parts.append(self._over(integrand, part, part.upper))
            else:
                parts.append(self._over_interval(integrand, part))
        return added(parts)

    def _over_interval(self, integrand: Integrand, part: Intervals) -> Estimate:
        """A difference of running integrals keeps its digits if it comes from the emptier side."""
        above, below = (self._running(integrand, part.low, upper) for upper in (True, False))
        from_above = above - self._running(integrand, part.high, True)
        from_below = self._running(integrand, part.high, False) - below
        value = either(above < below + from_below, from_above, from_below)
        return Estimate(value, self._error(integrand, part))

    def symmetric_integral(self, loss: LossOfLevels) -> Estimate:
        return self._over_all_parts(OfTail(loss, self.weights.upper))

    def power_integral(self, power: float) -> Estimate:
        value, error = self._over_all_parts(PowerOfDensity(power))
        return Estimate(value + self.powers_of_atoms(power), error)

    def _regions(self, part: Intervals) -> list[_Region]:
        """Along the tail that is open, or else along both."""
        near, far, error = self._tails_at_ends(part)
        # The panels cover all the probability.
        ends = self.shared.low[0], self.shared.high[-1]
        low, high = np.clip(part.low, *ends), np.clip(part.high, *ends)
        if not part.upper:
            return [_Region(part, False, high, low, near, far, error)]
        upwards = _Region(part, True, low, high, near, far, error)
        if part.is_open_above:
            return [upwards]
        return [
            upwards,
            _Region(part, False, high, low, 1 - far, 1 - near, error + ErrorBound(1e-15)),
        ]

    def _of_smaller_tail(self, regions: list[_Region], found: list[Estimate]) -> Estimate:
        """Along a tail that is next to 1, the terms cancel."""
        if len(regions) == 1:
            return found[0]
        is_upper = np.less(regions[0].tail_near, regions[1].tail_near)
        upwards, downwards = found
        error = upwards.error * is_upper + downwards.error * ~is_upper
        return Estimate(either(is_upper, upwards.value, downwards.value), error)

    def _distance(self, part: Intervals, x: Array | None) -> Estimate:
        """From the outcome, or from a point for each weight."""
        regions = self._regions(part)
        return self._of_smaller_tail(regions, [self._distance_along(each, x) for each in regions])

    def _distance_along(self, region: _Region, x: Array | None) -> Estimate:
        """∫ (T(near) − T) up to the point of the region nearest to x, and ∫ (T − T(far)) on."""
        part, upper, near, far, tail_near, tail_far, tail_error = region
        integrand = OfTail(integrands.distance, upper)
        sign, ends = 1 if upper else -1, (near[:, np.newaxis], far[:, np.newaxis])
        at_near, at_far = (self._running(integrand, end, upper) for end in (near, far))
        if x is None:
            depth = sign * (self.y - ends[0])
            at_point = either(depth > 0, self._running_from_outcome(integrand, upper), at_near)
            if not (part.is_open_above or part.is_open_below):
                at_point = either(sign * (self.y - ends[1]) > 0, at_far, at_point)
        else:
            depth = sign * (x[:, np.newaxis] - ends[0])
            nearest = np.clip(x, np.minimum(near, far), np.maximum(near, far))
            at_point = self._running(integrand, nearest, upper)
        length = sign * (ends[1] - ends[0])
        within = np.minimum(np.maximum(depth, 0), length)
        value = 2 * at_point - at_near - at_far + tail_near * within
        value += (tail_near - tail_far) * np.abs(depth - within)
        if np.ndim(tail_far):
            value -= tail_far * (length - within)
            depth = np.abs(depth) + length
        return Estimate(value, self._error(integrand, part) + tail_error * np.abs(depth))

    def _spread_along(self, region: _Region) -> Estimate:
        """2 ∫ (T(near) − T) (T − T(far))."""
        part, upper, near, far, tail_near, tail_far, tail_error = region
        first, second = (
            self._over(OfTail(loss, upper), part, upper)
            for loss in (integrands.distance, integrands.brier)
        )
        both, reach = tail_near, first.value
        value = -second.value
        if np.ndim(tail_far):
            length = np.abs(far - near)[:, np.newaxis]
            both, reach = tail_near + tail_far, (tail_near - tail_far) * length
            value = value - tail_near * tail_far * length
        error = both * first.error + second.error + tail_error * np.abs(reach)
        return Estimate(2 * (value + both * first.value), 2 * error)

    def distance(self, point: float | None = None) -> Estimate:
        x = None if point is None else np.full(len(self.weights), point)
        return added([self._distance(part, x) for part in self.weights.parts])

    def spread(self) -> Estimate:
        parts, terms = self.weights.parts, []
        for regions in map(self._regions, parts):
            terms.append(self._of_smaller_tail(regions, list(map(self._spread_along, regions))))
        if len(parts) == 2:
            # The pairs with a draw in each part are measured from a point between the two.
            for part, other in (parts, parts[::-1]):
                mass, _, mass_error = self._tails_at_ends(other)
                value, error = self._distance(part, self.weights.low)
                terms.append(
                    Estimate(2 * mass * value, 2 * (mass * error + mass_error * np.abs(value)))
                )
        return added(terms)


def _weights(u: Array, upper: bool) -> Array:
    """The factors of the nodes in an integral from u to the end of the panel, or from its start."""
    found = np.where(u < 1, panels.weights_up_to(u) * (u > 0), _wide(panels.WEIGHTS, u))
    return _wide(panels.WEIGHTS, u) - found if upper else found


def _wide(by_node: Array, u: Array) -> Array:
    return by_node.reshape(-1, *[1] * u.ndim)
