"""A continuous forecast under indicators: its tails at the thresholds, and running integrals."""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from simstudy.distributions import Distribution
from simstudy.fast.nodes import integrands, panels
from simstudy.fast.nodes.along_tails import (
    AtEnds,
    Ends,
    distance_within,
    spread_within,
    tails_at_ends,
)
from simstudy.fast.nodes.estimates import (
    Approximation,
    Blame,
    ErrorBound,
    added,
    either,
    known_cost,
)
from simstudy.fast.nodes.integrands import Integrand, LossOfLevels, OfTail, PowerOfDensity
from simstudy.fast.nodes.interface import PastQuantiles
from simstudy.fast.nodes.on_panels import OnPanels, PanelMethod
from simstudy.fast.nodes.panels import Panels
from simstudy.fast.nodes.step_functions import running_sums
from simstudy.fast.nodes.weight_sets import Intervals
from simstudy.numerics.arrays import Array, Index, Mask


class _Region(NamedTuple):
    """Intervals as seen along one tail, with their ends moved onto the panels."""

    intervals: Intervals
    upper: bool
    near: Array
    far: Array
    tails: AtEnds
    error: ErrorBound
    """That of the tails."""

    @property
    def length(self) -> Array:
        return np.abs(self.far - self.near)[:, np.newaxis]


class UnderIntervals(OnPanels):
    def __init__(self, forecast: Distribution, y: Array, method: PanelMethod) -> None:
        super().__init__(forecast, y, method)
        assert isinstance(method.weights, Intervals)
        self.weights = method.weights
        self._tails: dict[Intervals, tuple[AtEnds, ErrorBound]] = {}
        self._wanted: Mask | None = None
        self._running_integrals: dict[tuple[Integrand, bytes, bool], Array] = {}

    def forget(self) -> None:
        super().forget()
        self._running_integrals = {}

    def mass(self, wanted: Mask | None = None) -> Approximation:
        self._wanted = wanted
        found = map(self._tails_at_ends, self.weights.parts)
        return added([Approximation(tails.difference, error) for tails, error in found])

    def _tails_at_ends(self, part: Intervals) -> tuple[AtEnds, ErrorBound]:
        if part not in self._tails:
            tails = tails_at_ends(
                self.forecast, len(self.y), Ends.of(part, self.forecast), self._wanted
            )
            error = (1.001 - tails.near) * (2 * integrands.RELATIVE_ERROR)
            error *= tails.near
            if np.any(tails.error):
                error += 2 * tails.error
            self._tails[part] = tails, ErrorBound(error)
        return self._tails[part]

    def _running(self, integrand: Integrand, points: Array, upper: bool) -> Array:
        """By point and case, the integral from the point upwards if `upper`, else downwards."""
        key = integrand, points.tobytes(), upper
        if key not in self._running_integrals:
            shape = len(points), len(self.y)
            points = points[:1] if (points == points[0]).all() else points
            end = np.full(points.shape, np.inf if upper else -np.inf)
            ends = (points, end) if upper else (end, points)
            self._running_integrals[key] = np.broadcast_to(
                self._integrated(integrand, *ends), shape
            )
        return self._running_integrals[key]

    def _integrated(self, integrand: Integrand, start: Array, stop: Array) -> Array:
        """By pair of ends and case."""
        start, stop = start[:, np.newaxis], stop[:, np.newaxis]

        def weights_of_nodes() -> Array:
            return np.moveaxis(_weights(self.shared, start, stop), 0, 1).reshape(len(start), -1)

        matrix = self.layout.memo.recall((start.tobytes(), stop.tobytes()), weights_of_nodes)
        sampled = self.sampled(integrand)
        found: Array = matrix @ sampled.values.reshape(-1, len(self.y))
        if pieces := self.pieces:
            low, high = pieces.bounds.low, pieces.bounds.high
            is_whole = (low >= start) & (high <= stop)
            parts = is_whole * (panels.WEIGHTS @ sampled.of_pieces)
            pair, piece = np.nonzero((low < stop) & (high > start) & ~is_whole)
            weights = _weights(pieces.bounds[piece], start[pair, 0], stop[pair, 0])
            parts[pair, piece] = np.einsum("ji,ji->i", weights, sampled.of_pieces[:, piece])
            found += pieces.by_case(parts, len(self.y))
        return found

    @cached_property
    def _weights_up_to_outcome(self) -> Array:
        return _weights_up_to(self.shared[self.outcome_panel], self.y)

    def _running_from_outcome(self, integrand: Integrand, upper: bool) -> Array:
        place = self.outcome_panel, self._weights_up_to_outcome
        return self._running_from(integrand, upper, self.y, *place)

    def _running_from(
        self, integrand: Integrand, upper: bool, x: Array, panel: Index, weights: Array
    ) -> Array:
        """From a point of each case, given its panel and `weights_up_to` its position."""
        sampled, numbers = self.sampled(integrand), np.arange(len(self.shared))[:, np.newaxis]
        if upper:
            weights = panels.WEIGHTS[:, np.newaxis] - weights
        is_further = numbers > panel if upper else numbers < panel
        found: Array = np.einsum("ji,ji->i", sampled.totals, is_further)
        found += np.einsum("ji,ji->i", weights, self.in_panel(sampled.values, panel))
        if pieces := self.pieces:
            bounds, own = pieces.bounds, x[pieces.case]
            parts = (panels.WEIGHTS @ sampled.of_pieces) * ((bounds.low >= own) == upper)
            if (holding := np.flatnonzero((bounds.low < own) & (own < bounds.high))).size:
                end = np.full(holding.size, np.inf)
                ends = (own[holding], end) if upper else (-end, own[holding])
                weights = _weights(bounds[holding], *ends)
                parts[holding] = np.einsum("ji,ji->i", weights, sampled.of_pieces[:, holding])
            found += pieces.by_case(parts * (pieces.panel == panel[pieces.case]), len(x))
        return found

    def past_quantiles(self, levels: Array, upper: bool) -> PastQuantiles:
        # They outlast a change of the panels.
        find = partial(self.forecast.quantile, levels)
        found = self.forecast.cached_hook(("quantiles", levels.tobytes()), find)
        quantiles = np.broadcast_to(found, (len(levels), len(self.y)))
        tail, square = (OfTail(loss, upper) for loss in (integrands.distance, integrands.brier))
        first, second = np.empty((2, *quantiles.shape))
        holding = self.shared.holding(quantiles)
        for k, (x, panel) in enumerate(zip(quantiles, holding, strict=True)):
            place = x, panel, _weights_up_to(self.shared[panel], x)
            first[k], second[k] = (self._running_from(g, upper, *place) for g in (tail, square))
        first -= self._running_from_outcome(tail, upper)
        is_passed = self.y > quantiles if upper else self.y < quantiles
        return PastQuantiles(
            quantiles,
            Approximation(first, self._error_from(tail, holding)).where(is_passed),
            Approximation(second, self._error_from(square, holding)),
        )

    def _error_from(self, integrand: OfTail, panel: Index) -> ErrorBound:
        """That of the integral along its tail, from within some panels of each case."""
        sampled, upper = self.sampled(integrand), integrand.upper
        beyond = sampled.beyond * [[not upper], [upper]]
        sums = running_sums(sampled.errors, upper=upper)
        error = np.take_along_axis(sums, panel + (not upper), 0) + beyond.sum(axis=0)

        def blame(cost: Array) -> list[Blame]:
            cost = known_cost(cost, error)
            counts = (panel <= j if upper else panel >= j for j in range(len(self.shared)))
            shares = sampled.errors * [(cost * each).max(axis=0) for each in counts]
            return [Blame(beyond * cost.max(axis=0), shares, np.zeros(shares.shape), integrand)]

        return ErrorBound(error, blame)

    def _error(self, integrand: Integrand, part: Intervals) -> ErrorBound:
        def factors() -> Array:
            low, high = part.ends_for(self.shared.low)
            overlaps = (low < self.shared.high) & (high > self.shared.low)
            ends = low < self.shared.low[0], high > self.shared.high[-1]
            return np.hstack([overlaps, np.zeros(overlaps.shape), *ends])

        sampled = self.sampled(integrand)
        causes = np.vstack([sampled.errors, np.zeros(sampled.errors.shape), sampled.beyond])
        return self.bound(integrand, self.layout.memo.recall(part, factors), causes)

    def _on_one_side(self, loss: LossOfLevels, part: Intervals, upper: bool) -> Approximation:
        """The integral over what lies above the outcome if `upper`, and otherwise below it."""
        integrand, y = OfTail(loss, upper, side=1 if upper else -1), self.y
        inner, outer = (part.low, part.high) if upper else (part.high, part.low)

        def reaches(ends: Array) -> Mask:
            return y < ends[:, np.newaxis] if upper else y > ends[:, np.newaxis]

        value, error = self._running_from_outcome(integrand, upper), self._error(integrand, part)
        if np.isfinite(inner[0]):
            value = either(reaches(inner), self._running(integrand, inner, upper), value)
        if not np.isfinite(outer[0]):
            return Approximation(value, error)
        counts = reaches(outer)
        return Approximation(
            (value - self._running(integrand, outer, upper)) * counts, error * counts
        )

    def integral(self, loss: LossOfLevels) -> Approximation:
        parts = self.weights.parts
        return added([self._on_one_side(loss, p, upper) for p in parts for upper in (False, True)])

    def _over(self, integrand: Integrand, part: Intervals) -> Approximation:
        """The integral over all of each interval."""
        value = self._integrated(integrand, part.low, part.high)
        return Approximation(value, self._error(integrand, part))

    def _over_all_parts(self, integrand: Integrand) -> Approximation:
        return added([self._over(integrand, part) for part in self.weights.parts])

    def symmetric_integral(self, loss: LossOfLevels) -> Approximation:
        return self._over_all_parts(OfTail(loss, self.weights.upper))

    def power_integral(self, power: float) -> Approximation:
        value, error = self._over_all_parts(PowerOfDensity(power))
        return Approximation(value + self.powers_of_atoms(power), error)

    def _regions(self, part: Intervals) -> list[_Region]:
        """Along the tail that is open, or else along both."""
        tails, error = self._tails_at_ends(part)
        # The panels cover all the probability.
        ends = self.shared.low[0], self.shared.high[-1]
        low, high = np.clip(part.low, *ends), np.clip(part.high, *ends)
        if not part.upper:
            return [_Region(part, False, high, low, tails, error)]
        upwards = _Region(part, True, low, high, tails, error)
        if part.is_open_above:
            return [upwards]
        rests = AtEnds(1 - np.asarray(tails.far), 1 - tails.near, tails.error)
        return [upwards, _Region(part, False, high, low, rests, error + ErrorBound(1e-15))]

    def _of_smaller_tail(self, regions: list[_Region], found: list[Approximation]) -> Approximation:
        """Along a tail that is next to 1, the terms cancel."""
        if len(regions) == 1:
            return found[0]
        is_upper = regions[0].tails.near < regions[1].tails.near
        upwards, downwards = found
        error = upwards.error * is_upper + downwards.error * ~is_upper
        return Approximation(either(is_upper, upwards.value, downwards.value), error)

    def _distance(self, part: Intervals, x: Array | None) -> Approximation:
        """From the outcome, or from a point for each weight."""
        regions = self._regions(part)
        return self._of_smaller_tail(regions, [self._distance_along(each, x) for each in regions])

    def _distance_along(self, region: _Region, x: Array | None) -> Approximation:
        part, upper, near, far, tails, tail_error = region
        integrand, is_bounded = OfTail(integrands.distance, upper), bool(np.ndim(tails.far))
        at_far = self._running(integrand, far, upper) if is_bounded else 0.0
        first = AtEnds(self._running(integrand, near, upper), at_far, 0.0)
        depth = (self.y if x is None else x[:, np.newaxis]) - near[:, np.newaxis]
        depth = depth if upper else -depth
        if x is None:
            at_point = either(depth > 0, self._running_from_outcome(integrand, upper), first.near)
            if is_bounded:
                at_point = either(depth > region.length, first.far, at_point)
        else:
            nearest = np.clip(x, np.minimum(near, far), np.maximum(near, far))
            at_point = self._running(integrand, nearest, upper)
        value = distance_within(tails, first, at_point, depth, region.length)
        reach = np.abs(depth) + region.length if is_bounded else np.abs(depth)
        return Approximation(value, self._error(integrand, part) + tail_error * reach)

    def _spread_along(self, region: _Region) -> Approximation:
        part, upper, _, _, tails, tail_error = region
        first, second = (
            self._over(OfTail(loss, upper), part)
            for loss in (integrands.distance, integrands.brier)
        )
        reach = tails.difference * region.length if np.ndim(tails.far) else first.value
        error = (tails.near + tails.far) * first.error + second.error + tail_error.by(reach)
        return Approximation(
            spread_within(tails, first.value, second.value, region.length), 2 * error
        )

    def distance(self, point: float | None = None) -> Approximation:
        x = None if point is None else np.full(len(self.weights), point)
        return added([self._distance(part, x) for part in self.weights.parts])

    def spread(self, divided: Mask | None = None) -> Approximation:
        parts, terms = self.weights.parts, []
        for regions in map(self._regions, parts):
            terms.append(self._of_smaller_tail(regions, list(map(self._spread_along, regions))))
        if len(parts) == 2:
            # The pairs with a draw in each part are measured from a point between the two.
            for part, other in (parts, parts[::-1]):
                (mass, *_), mass_error = self._tails_at_ends(other)
                value, error = self._distance(part, self.weights.low)
                terms.append(
                    Approximation(2 * mass * value, 2 * (mass * error + mass_error.by(value)))
                )
        return added(terms)


def _weights(bounds: Panels, start: Array, stop: Array) -> Array:
    """The factors of the nodes in an integral over what each panel has between two points."""
    return _weights_up_to(bounds, stop) - _weights_up_to(bounds, start)


def _weights_up_to(bounds: Panels, z: Array) -> Array:
    """They are exact at the ends, so that an integral over nothing is 0."""
    u = bounds.position(z)
    weights = panels.weights_up_to(u)
    weights[:, u <= 0] = 0
    weights[:, z >= bounds.high] = panels.WEIGHTS[:, np.newaxis]
    return weights
