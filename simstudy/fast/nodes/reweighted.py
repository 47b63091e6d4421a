"""The measure w dF on panels, for the scores of the forecast given a smooth weight.

Its spread is the sum of those within each stretch, which are quadratic in dF at the nodes, and of
the distances between stretches, which follow from their masses and means.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from simstudy.fast.nodes import integrands, panels
from simstudy.fast.nodes.curves_on_panels import PAIRS, CurvesOnPanels
from simstudy.fast.nodes.estimates import Approximation, ErrorBound
from simstudy.fast.nodes.integrands import OfTail, TailItself
from simstudy.fast.nodes.on_panels import OnPanels
from simstudy.fast.nodes.pieces import Pieces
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
        self._own_density = np.zeros((panels.SIZE, 0))
        self._distances: dict[float | None, Approximation] = {}
        self._up_to = np.tri(len(self._order))
        self._past = 1 - self._up_to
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

    def _within_panels(self) -> tuple[Array, Array, Array]:
        """`CurvesOnPanels.of_density`: two arrays by weight, panel and case, and one sum."""
        linear, quadratic = self._curves.of_density
        density = self._density
        mass, rising = np.split((linear @ density.swapaxes(0, 1)).swapaxes(0, 1), 2)
        products = np.empty((len(PAIRS[0]), *density.shape[1:]))
        for node, start in enumerate(np.flatnonzero(PAIRS[0] == PAIRS[1])):
            later = density[node:]
            np.multiply(density[node], later, out=products[start : start + len(later)])
        return mass, rising, quadratic @ products.reshape(-1, self._count)

    def _within_pieces(self, pieces: Pieces) -> Iterator[tuple[Array, Array, Array]]:
        """The same for each weight: two arrays by piece, and a sum by case."""
        density = panels.TO_FINE @ self._own_density
        slope = pieces.bounds.slope(pieces.bounds.point(panels.FINE_POSITIONS[:, np.newaxis]))
        for w in self._own:
            running = panels.FINE_RUNNING @ (panels.TO_FINE @ w[1:] * density)
            rising = running * slope
            both = panels.FINE_WEIGHTS @ (rising * (running[-1] - running))
            yield running[-1], panels.FINE_WEIGHTS @ rising, pieces.by_case(both, self._count)

    def _spread(self) -> Array:
        masses, risings, total = self._within_panels()
        of_pieces = self._within_pieces(self._cases.pieces) if self._cases.pieces else None
        at_edges, length = self._curves.at_edges[..., np.newaxis], self._high - self._low
        for k, (mass, rising) in enumerate(zip(masses, risings, strict=True)):
            at_start = at_edges[k, :-1]
            if of_pieces:
                own_mass, own_rising, both = next(of_pieces)
                mass, rising = self._in_order(mass, own_mass), self._in_order(rising, own_rising)
                at_start = self._in_order(at_start, self._own[k, 0])
                total[k] += both
            with_atom = self._atoms * at_start + mass
            before = self._up_to @ with_atom - mass
            after = self._past @ with_atom + self._last_atom * at_edges[k, -1]
            falling = (mass + after) * length - rising
            total[k] += np.einsum("ji,ji->i", before, falling) + np.einsum(
                "ji,ji->i", after, rising
            )
        return 2 * total

    def _error(self, reach: Array | float) -> ErrorBound:
        """That of ∫ g w dF, for a g that is at most `reach` in each panel and |z| beyond them."""
        cases, curves = self._cases, self._curves
        tail = TailItself(self._weights.upper)
        beyond = np.zeros((2, self._count))
        if np.ndim(reach):
            for side, upper in enumerate((False, True)):
                beyond[side] = cases.beyond(OfTail(integrands.distance, upper))[side]
        causes = np.vstack(
            [2 * cases.sampled(tail).errors * reach, cases.levels.masses * reach, beyond]
        )
        return cases.bound(tail, curves.factors_of_errors, causes)

    @cached_property
    def _errors(self) -> tuple[ErrorBound, ErrorBound]:
        """Those of the mass, and of the distance from the outcome."""
        shared, y = self._cases.shared, self._cases.y
        reach = np.maximum(y - shared.low[:, np.newaxis], shared.high[:, np.newaxis] - y)
        return self._error(1.0), self._error(reach)

    def _total(self, of_nodes: Array, of_pieces: Array, of_atoms: Array, of_last: Array) -> Array:
        """Σ w times factors at the nodes; and Σ w dF times factors at the atoms."""
        cases, curves = self._cases, self._curves
        weights = curves.values.reshape(len(self._weights), -1)
        found: Array = weights @ of_nodes.reshape(-1, self._count)
        atoms = np.zeros(cases.is_cut.size + self._own.shape[-1] + 1)
        atoms[self._order] = self._atoms * of_atoms
        at_edges = atoms[: cases.is_cut.size].reshape(cases.is_cut.shape)
        found += curves.at_edges @ np.vstack([at_edges, self._last_atom * of_last])
        if pieces := cases.pieces:
            own = np.vstack([atoms[cases.is_cut.size : -1], of_pieces])
            found += pieces.by_case(np.einsum("kji,ji->ki", self._own, own), self._count)
        return found

    def distance(self, point: float | None) -> Approximation:
        if point not in self._distances:
            self._distances[point] = self._distance(point)
        return self._distances[point]

    def _distance(self, point: float | None) -> Approximation:
        cases, shared = self._cases, self._cases.shared
        x = cases.y if point is None else np.full(self._count, point)
        position = shared.position(x[:, np.newaxis]).T
        of_nodes = _with_sign((x - cases.levels.z) * self._density, position)
        of_pieces = np.zeros(0)
        if pieces := cases.pieces:
            own = x[pieces.case]
            signed = (own - pieces.levels.z) * self._own_density
            of_pieces = _with_sign(signed, pieces.bounds.position(own))
        value = self._total(of_nodes, of_pieces, np.abs(x - self._low), np.abs(x - shared.high[-1]))
        mass_error, error = self._errors
        return Approximation(value, error if point is None else error + mass_error.by(x - cases.y))

    def spread(self) -> Approximation:
        weights = panels.WEIGHTS[:, np.newaxis]
        of_nodes, one = weights[..., np.newaxis] * self._density, np.ones(1)
        mass = self._total(of_nodes, weights * self._own_density, one, one)
        mass_error, distance_error = self._errors
        error = distance_error.by(mass) + mass_error.by(self.distance(None).value)
        return Approximation(self._spread(), 2 * error)


def _with_sign(values: Array, u: Array) -> Array:
    """The factor of each node of w in ∫ w g up to the position u, less that integral from u on."""
    found: Array = values * panels.WEIGHTS.reshape(-1, *[1] * u.ndim)
    found *= np.where(u >= 1, 1.0, -1.0)
    inside = np.flatnonzero((u > 0) & (u < 1))
    flat = found.reshape(panels.SIZE, -1)
    some = values.reshape(panels.SIZE, -1).take(inside, axis=1)
    flat[:, inside] += 2 * panels.moments_up_to(some, u.take(inside))
    return found
