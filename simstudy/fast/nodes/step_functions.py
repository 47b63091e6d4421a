"""Integrals of a step function of each case under all the weights of a sweep.

Its `points` are in order along the first axis, with its `heights` between them. It is 0 outside.
"""

import numpy as np

from simstudy.fast.nodes.estimates import Approximation, ErrorBound, added
from simstudy.fast.nodes.weight_sets import Curves, Intervals, WeightSet
from simstudy.numerics.arrays import Array, Index, Mask


def running_sums(terms: Array, *, upper: bool) -> Array:
    """With a row more: the sums of the rows from each on if `upper`, else of those before it."""
    sums = np.empty((len(terms) + 1, *terms.shape[1:]))
    rows, terms = (sums[::-1], terms[::-1]) if upper else (sums, terms)
    rows[0] = 0
    for place, term in enumerate(terms):  # On long rows, a loop beats `np.cumsum`.
        np.add(rows[place], term, out=rows[place + 1])
    return sums


def count_of(is_true: Mask) -> Index:
    """Along the first axis. Small integers are several times quicker to add."""
    counts = is_true.view(np.uint8).sum(axis=0, dtype=np.min_scalar_type(len(is_true)))
    return np.asarray(counts, np.intp)


def weighted_integrals(weights: WeightSet, points: Array, heights: Array) -> Approximation:
    if isinstance(weights, Intervals):
        return added([_within(part, points, heights) for part in weights.parts])
    return _under_curves(weights, points, heights)


def _under_curves(weights: Curves, points: Array, heights: Array) -> Approximation:
    value, error = np.empty((2, len(weights), points.shape[1]))
    largest = heights.max(axis=0)
    for k in range(len(weights)):
        areas, its_error = weights.areas(k, points)
        value[k], error[k] = np.einsum("ji,ji->i", areas, heights), its_error * largest
    return Approximation(value, ErrorBound(error))


def _within(intervals: Intervals, points: Array, heights: Array) -> Approximation:
    ends, upper = intervals.thresholds, intervals.upper
    outwards = _outwards(points, heights, ends[:, np.newaxis], upper)
    near = outwards[np.searchsorted(ends, intervals.low if upper else intervals.high)]
    if intervals.is_open_above or intervals.is_open_below:
        return Approximation(near)
    value = near - outwards[np.searchsorted(ends, intervals.high)]
    return Approximation(value, ErrorBound(1e-15 * near * (value > 0)))


def _outwards(points: Array, heights: Array, x: Array, upper: bool) -> Array:
    """The integral from each x of a column upwards if `upper`, else downwards."""
    count = points.shape[1]
    gap = count_of(points[1:-1, np.newaxis] <= x)
    gap *= count
    gap += np.arange(count)
    outer = slice(1, None) if upper else slice(-1)
    value = points[outer].take(gap)
    value -= np.minimum(np.maximum(x, points[0]), points[-1])
    value *= heights.take(gap)
    rest = running_sums(heights * np.diff(points, axis=0), upper=upper)[outer].take(gap)
    return rest + value if upper else rest - value
