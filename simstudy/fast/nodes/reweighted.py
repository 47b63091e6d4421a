"""The measure w dF on panels, for the scores of the forecast given a smooth weight.

Its spread is not linear in w, so each weight takes a pass over the nodes.
"""

from functools import cached_property

import numpy as np

from simstudy.fast.nodes import integrands, panels
from simstudy.fast.nodes.curves_on_panels import CurvesOnPanels
from simstudy.fast.nodes.estimates import Blame, ErrorBound, Estimate, known_cost
from simstudy.fast.nodes.integrands import OfTail, TailItself
from simstudy.fast.nodes.on_panels import OnPanels
from simstudy.fast.nodes.weight_sets import Curves
from simstudy.numerics.arrays import Array, Index


class ReweightedNodes:
    """Each case has its stretches in order, which are whole panels or pieces.

    Arrays by stretch are by place in that order, and by case. A stretch may start with an atom.
    """

    def __init__(self, cases: OnPanels, weights: Curves, curves: CurvesOnPanels) -> None:
        self._cases, self._weights, self._curves = cases, weights, curves
        levels, shared, upper = cases.levels, cases.shared, weights.upper
        self._count = len(cases.y)
        self._density = levels.derivative() * ~cases.is_cut
        self._order = self._ordered()
        self._own = np.zeros((len(weights), panels.SIZE + 1, 0))
        """The weights at each piece's start, and at its nodes."""
        ends = [levels.ends[0].beyond(upper), np.zeros((2, 0))]
        if pieces := cases.pieces:
            self._own = weights.at(np.vstack([pieces.bounds.low, pieces.levels.z]))
            self._own_density = pieces.levels.derivative()
            ends[1] = pieces.levels.ends[0].beyond(upper)

        # The fall of the tail from the end of one stretch to the start of the next is an atom.
        first, last = (self._in_order(ends[0][end], ends[1][end]) for end in (0, 1))
        is_real = self._order < self._density[0].size + self._own.shape[-1]
        before = np.vstack([np.full(self._count, float(upper)), last[:-1]])
        self._atoms = (before - first) * (1 if upper else -1) * is_real
        final = np.take_along_axis(last, is_real.sum(axis=0, keepdims=True) - 1, 0)[0]
        self._last_atom = final if upper else 1 - final
        self._low = self._in_order(shared.low[:, np.newaxis], pieces.bounds.low if pieces else 0.0)
        self._high = self._in_order(
            shared.high[:, np.newaxis], pieces.bounds.high if pieces else 0.0
        )

    def _ordered(self) -> Index:
        """By place and case: its number among the pairs of panel and case, and the pieces."""
        cases, count = self._cases, self._count
        pairs = np.arange(cases.is_cut.size)
        if not (pieces := cases.pieces):
            return pairs.reshape(-1, count)
        whole = pairs[~cases.is_cut.ravel()]
        stretch = np.concatenate([whole, pairs.size + np.arange(len(pieces))])
        case = np.concatenate([whole % count, pieces.case])
        low = np.concatenate([cases.shared.low[whole // count], pieces.bounds.low])
        order = np.lexsort((low, case))
        sizes = np.bincount(case, minlength=count)
        place = np.arange(len(order)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        found = np.full((sizes.max(), count), pairs.size + len(pieces))
        found[place, case[order]] = stretch[order]
        return found

    def _in_order(self, of_panels: Array, of_pieces: Array | float) -> Array:
        """By stretch, with 0 after a case's last."""
        whole = np.broadcast_to(of_panels, self._cases.is_cut.shape)
        if not self._cases.pieces:
            return whole
        return np.concatenate([whole.ravel(), np.atleast_1d(of_pieces), [0.0]])[self._order]

    def _of_stretches(self, k: int) -> list[Array]:
        """`_within` each stretch for one weight, and the weight at its start."""
        cases, curves = self._cases, self._curves
        w = curves.values[k, ..., np.newaxis]
        whole = _within(w * self._density, cases.levels.slope)
        whole[-2] += 4 * curves.heights[k, :, np.newaxis] * cases.levels.error
        whole.append(curves.at_edges[k, :-1, np.newaxis])
        if not (pieces := cases.pieces):
            return whole
        w = self._own[k]
        own = _within(w[1:] * self._own_density, pieces.levels.slope * pieces.width)
        own[-2] += 4 * w.max(axis=0) * pieces.levels.error
        return [self._in_order(*both) for both in zip(whole, [*own, w[0]], strict=True)]

    @cached_property
    def _summed(self) -> tuple[Array, ErrorBound, ErrorBound]:
        """The spread; and bounds on the errors of the mass, and of the distance from y."""
        cases, y, length = self._cases, self._cases.y, self._high - self._low
        reach = np.maximum(np.abs(self._low - y), np.abs(self._high - y))
        shape = len(self._weights), self._count
        spread = np.empty(shape)
        of_mass, of_distance = np.empty((2, len(self._weights), *length.shape))
        for k in range(len(self._weights)):
            mass, rising, both, error, error_of_both, at_start = self._of_stretches(k)
            atoms = self._atoms * at_start
            before = running_sum(mass + atoms) - mass
            after = running_sum((mass + atoms)[::-1])[::-1] - (mass + atoms)
            after += self._last_atom * self._curves.at_edges[k, -1]
            falling = mass * length - rising
            terms = before * (after * length + falling) + after * rising + both
            spread[k] = 2 * terms.sum(axis=0)
            total = before[0] + mass[0] + after[0]
            error += integrands.RELATIVE_ERROR * np.abs(mass)
            of_mass[k] = error
            of_distance[k] = error * reach + error_of_both / np.maximum(np.abs(total), 1e-150)
        below, above = (
            OfTail(integrands.distance, upper, 2 * upper - 1) for upper in (False, True)
        )
        beyond = np.array([cases.sampled(below).beyond[0], cases.sampled(above).beyond[1]])
        return spread, self._bound(of_mass, 0 * beyond), self._bound(of_distance, beyond)

    def _bound(self, causes: Array, beyond: Array) -> ErrorBound:
        """From the errors by weight, place and case, and those beyond the two ends."""
        cases, heights = self._cases, self._curves.heights_beyond
        error = causes.sum(axis=1) + heights @ beyond

        def blame(cost: Array) -> list[Blame]:
            cost, shape = known_cost(cost, error), cases.is_cut.shape
            by_stretch = (causes * cost[:, np.newaxis]).max(axis=0)
            pairs = cases.shared.holding(self._low) * self._count + np.arange(self._count)
            by_pair = np.bincount(pairs.ravel(), by_stretch.ravel(), cases.is_cut.size)
            of_tails = beyond * (heights[..., np.newaxis] * cost[:, np.newaxis]).max(axis=0)
            tail = TailItself(self._weights.upper)
            return [Blame(of_tails, tail, np.reshape(by_pair, shape), np.zeros(shape))]

        return ErrorBound(error, blame)

    def _total(self, factors: Array, of_pieces: Array, of_atoms: Array, of_last: Array) -> Array:
        """Σ w dF times factors: of the shared nodes, of the pieces' nodes, and of the atoms."""
        cases, curves = self._cases, self._curves
        by_node = (factors * self._density).reshape(-1, self._count)
        found: Array = curves.values.reshape(len(self._weights), -1) @ by_node
        found += curves.at_edges[:, -1:] * (self._last_atom * of_last)
        atoms = np.zeros(self._density[0].size + self._own.shape[-1] + 1)
        atoms[self._order] = self._atoms * of_atoms
        found += curves.at_edges[:, :-1] @ atoms[: cases.is_cut.size].reshape(cases.is_cut.shape)
        if pieces := cases.pieces:
            own = np.vstack([atoms[cases.is_cut.size : -1], of_pieces * self._own_density])
            found += pieces.by_case(np.einsum("kji,ji->ki", self._own, own), self._count)
        return found

    def distance(self, point: float | None) -> Estimate:
        cases = self._cases
        x = cases.y if point is None else np.array([point])
        shared = cases.shared
        position = shared.position(x[:, np.newaxis]).T
        factors = _signed_weights(position) * (x - cases.levels.z)
        of_pieces = np.zeros(0)
        if pieces := cases.pieces:
            own = np.broadcast_to(x, cases.y.shape)[pieces.case]
            of_pieces = _signed_weights(pieces.bounds.position(own)) * (own - pieces.levels.z)
        value = self._total(factors, of_pieces, np.abs(x - self._low), np.abs(x - shared.high[-1]))
        _, mass_error, error = self._summed
        return Estimate(value, error if point is None else error + mass_error * np.abs(x - cases.y))

    @cached_property
    def spread(self) -> Estimate:
        value, mass_error, distance_error = self._summed
        weights = panels.WEIGHTS[:, np.newaxis]
        mass = self._total(weights[..., np.newaxis], weights, np.ones(1), np.ones(1))
        distance = self.distance(None).value
        return Estimate(value, 2 * (np.abs(mass) * distance_error + mass_error * np.abs(distance)))


def _within(density: Array, slope: Array) -> list[Array]:
    """With G the integral of the density from the start: G at the end, ∫ G dz, ∫ G (that − G) dz.

    The last two results bound the errors of G and of the third.
    """
    mass, error = panels.total_and_error(density)
    running = panels.apply(panels.RUNNING, density)
    rising = running * slope
    np.subtract(mass, running, out=running)
    running *= rising
    both, error_of_both = panels.total_and_error(running)
    return [mass, panels.apply(panels.WEIGHTS, rising), both, error, error_of_both]


def _signed_weights(u: Array) -> Array:
    """The factors of the nodes in the integral up to u, less the integral from u on."""
    whole = panels.WEIGHTS.reshape(-1, *[1] * u.ndim)
    found = whole * np.where(u >= 1, 1.0, -1.0)
    is_inside = (u > 0) & (u < 1)
    found[:, is_inside] += 2 * panels.weights_up_to(u[is_inside])
    return found


def running_sum(values: Array) -> Array:
    """Along the first axis. On long rows, a loop beats `np.cumsum`."""
    found = np.array(values)
    for place in range(1, len(found)):
        found[place] += found[place - 1]
    return found
