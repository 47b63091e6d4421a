"""A forecast within intervals, from one tail T at their ends and from the integrals of T.

T is S or F, and falls from the near end of an interval to its far end. Arrays are by interval and
case. The far end may be infinite, and then its values are the number 0.
"""

from typing import NamedTuple

import numpy as np

from simstudy.distributions import Distribution
from simstudy.distributions.parameters import pick
from simstudy.fast.nodes.weight_sets import Intervals
from simstudy.numerics.arrays import Array, Index, Mask


class Ends(NamedTuple):
    """The distinct ends of intervals, and which of them is each one's near and far end."""

    points: Array
    upper: bool
    near: Index | slice
    far: Index | None

    @classmethod
    def of(cls, intervals: Intervals, forecast: Distribution) -> "Ends":
        low, high = intervals.low, intervals.high
        first, last = intervals.thresholds[[0, -1]]
        atoms = forecast.atoms_hook()
        may_meet_atom = forecast.has_atoms_hook() and (
            not atoms or any(np.any((atom >= first) & (atom <= last)) for atom in atoms)
        )
        if may_meet_atom:  # One on the lower end belongs to the region.
            low = np.nextafter(low, -np.inf)
        if intervals.is_open_above or intervals.is_open_below:
            return cls(low if intervals.upper else high, intervals.upper, slice(None), None)
        points, place = np.unique(np.concatenate([low, high]), return_inverse=True)
        if not may_meet_atom:
            # Such as r + 0.3, and the next but two of thresholds 0.1 apart.
            is_new = np.diff(points, prepend=-np.inf) > 1e-14 * np.min(high - low)
            points, place = points[is_new], (np.cumsum(is_new) - 1)[place]
        return cls(points, True, place[: len(low)], place[len(low) :])

    def split(self, at_points: Array) -> tuple[Array, Array | float]:
        """Values at the near ends, and at the far ends."""
        return at_points[self.near], 0.0 if self.far is None else at_points[self.far]


class AtEnds(NamedTuple):
    near: Array
    far: Array | float
    error: Array | float
    """As `quick_tail_hook` gives it."""

    @property
    def difference(self) -> Array:
        return self.near - self.far if np.ndim(self.far) else self.near


def tails_at_ends(forecast: Distribution, count: int, ends: Ends, wanted: Mask | None) -> AtEnds:
    """T for so many cases. Where it is not `wanted`, it may be any value that leaves some mass."""
    shape = len(ends.points), count
    # Picking out the cases takes about as long as a cheap formula does.
    if wanted is None or not forecast.has_costly_tail_hook():
        tail, error = forecast.quick_tail_hook(ends.points[:, np.newaxis], ends.upper)
        return AtEnds(*ends.split(np.broadcast_to(tail, shape)), error)
    needed = wanted
    if ends.far is not None:
        needed = np.zeros(shape, bool)
        for near, far, of_interval in zip(np.asarray(ends.near), ends.far, wanted, strict=True):
            needed[near] |= of_interval
            needed[far] |= of_interval
    tail, error = np.full(shape, 0.5), 0.0
    if (places := np.flatnonzero(needed)).size:
        point = np.repeat(np.arange(len(needed)), np.count_nonzero(needed, axis=1))
        some = pick(forecast, (count,), (places - point * count,))
        tail.ravel()[places], error = some.quick_tail_hook(ends.points[point], ends.upper)
    near, far = ends.split(tail)
    if ends.far is not None:
        near, far = np.where(wanted, near, 0.5), far * wanted
    return AtEnds(near, far, float(np.max(error)))


def distance_within(
    tails: AtEnds, first: AtEnds, at_point: Array, depth: Array, length: Array
) -> Array:
    """E |X − x| 1{X in the interval}, for an x that lies `depth` past the near end.

    `first` is ∫ T from each end on, and `at_point` that from the interval's point nearest to x.
    """
    value = at_point + at_point
    value -= first.near
    if not np.ndim(tails.far) and not np.ndim(first.far):
        value += tails.near * np.abs(depth)
        return value
    within = np.minimum(np.maximum(depth, 0), length)
    value += tails.difference * (within + np.abs(depth - within)) - first.far
    value += tails.far * (2 * within - length)
    return value


def spread_within(tails: AtEnds, first: Array, second: Array, length: Array) -> Array:
    """2 ∫ (T(near) − T) (T − T(far)), from ∫ T and ∫ T² over the interval."""
    value = tails.near * first - second
    if np.ndim(tails.far):
        value += tails.far * (first - tails.near * length)
    value *= 2
    return value
