"""A block's cases as the tables and kernels take them: each replication's sorted by outcome."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from simstudy.distributions import Distribution, Normal
from simstudy.fast.quintics import Quintics, or_nan
from simstudy.fast.terms import Factor, OneSided
from simstudy.numerics.arrays import Array, Index, Shape, quiet

SPARE = 4
"""The kernels go four cases at a time, and so up to three past the last."""
# The arrays of a forecaster: the location, 1 / scale, one for each `Factor`, and then the three
# that a score inside the region can start from.
LOC, INVERSE = range(2)
LOGS, DEPTH, DEPTH_AND_EXCESS = range(2 + len(Factor), 5 + len(Factor))


class TabulatedScore(NamedTuple):
    """One score of one forecaster. A term is an array times a table of z = (r − loc) × inverse."""

    arrays: Array
    base: int
    """Which array a score inside the region starts from."""
    factors: tuple[int, ...]
    """Which array multiplies each table."""
    inside: int
    """The number of tables that are for inside the region. The rest are for outside it."""
    tables: Quintics

    @property
    def has_outside(self) -> bool:
        return self.inside < len(self.factors)

    def plain(self) -> tuple[object, ...]:
        """Return the fields as a tuple of types that Numba knows."""
        centre, offset, shift, first, per_side = self.tables.cells
        limit = float(np.int64((first + per_side) << shift).view(np.float64))
        terms = np.array(self.factors), self.inside, len(self.factors), self.tables.coefficients
        return self.arrays, self.base, *terms, centre, (offset, limit, shift, first, per_side + 1)

    def terms(self, numbers: range, r: Array, start: Array | float) -> Array:
        """Add the terms with these `numbers` to `start`, at each threshold r."""
        z = (r[:, None, None] - self.arrays[LOC]) * self.arrays[INVERSE]
        total = start + np.zeros(z.shape)
        for number in numbers:
            total += self.arrays[self.factors[number]] * self.tables.read(number, z)
        return total


@dataclass(frozen=True)
class Sorted:
    """Each replication's outcomes from the far end of a tail inwards."""

    outcomes: Array
    sign: float

    @cached_property
    def order(self) -> Index:
        return np.argsort(-self.sign * self.outcomes, axis=1)

    @cached_property
    def y(self) -> Array:
        return self.of(self.outcomes)

    @cached_property
    def _index(self) -> Index:
        index: Index = self.order + self.order.shape[1] * np.arange(len(self.order))[:, None]
        return index

    @cached_property
    def _places(self) -> Index:
        places = np.empty(self.order.size, np.intp)
        places[self._index.ravel()] = np.arange(places.size)
        return places

    def of(self, values: Array) -> Array:
        """Sort values of the cases in the order of the outcomes."""
        if not np.ndim(values):
            return values
        return np.broadcast_to(values, self.order.shape).take(self._index)

    def undo(self, values: Array) -> Array:
        """Put sorted values back in the original order of the cases."""
        flat = values.reshape(*values.shape[:-2], -1)
        return flat.take(self._places, axis=-1).reshape(values.shape)

    def sizes(self, edges: Array) -> Index:
        """How many of each replication's cases are in each region."""
        rows = len(self.y)
        width = edges.size + 1
        first = np.searchsorted(-edges, -self.sign * self.y) + width * np.arange(rows)[:, None]
        counts = np.bincount(first.ravel(), None, rows * width)
        return np.cumsum(counts.reshape(rows, width)[:, :-1], axis=1)


class SortedCases:
    """A forecaster's arrays, which its scores on one side share."""

    @quiet
    def __init__(
        self, standard: Distribution, loc: Array, scale: Array, outcomes: Sorted, sd: float
    ) -> None:
        """`sd` is the standard deviation of a smooth weight, or 0 for an indicator."""
        self._loc = outcomes.of(loc)
        self._scale = outcomes.of(scale)
        self._y = outcomes.y
        self.standard = standard
        self.largest_scale = float(np.max(scale))
        # A normal's mass under a smooth weight is its mass above a threshold, at a wider scale.
        is_widened = bool(sd) and type(standard) is Normal
        self.sd = sd / float(scale) if sd and not is_widened else 0.0
        """The weight's sd in the standard form's units, or 0 if the tables need not allow for it.
        """
        self.arrays = arrays = room(DEPTH_AND_EXCESS + 1, self._y.shape)
        arrays[LOC] = self._loc
        arrays[2 + Factor.ONE] = 1
        arrays[2 + Factor.UNIT] = self._scale
        arrays[INVERSE] = inverse = 1 / (np.hypot(self._scale, sd) if is_widened else self._scale)
        self._inverses = np.array([inverse.min(), inverse.max()])
        self._extents: dict[bool, Array] = {}

    @quiet
    def base(self, form: OneSided) -> int:
        """Fill in the terms of y that the form needs, and say which array its scores start from."""
        arrays = self.arrays
        scale = self._scale
        if form.of_density not in self._extents:
            gap = self._y - self._loc
            feature = or_nan(partial(form.feature, self.standard), gap / scale)
            if form.of_density:
                size = 1 + np.abs(np.add(feature, np.log(scale), out=arrays[LOGS]))
            else:
                depth = np.multiply(form.sign, gap, out=arrays[DEPTH])
                excess = np.multiply(scale, feature, out=arrays[2 + Factor.EXCESS])
                size = np.abs(gap) + np.abs(np.add(depth, 2 * excess, out=arrays[DEPTH_AND_EXCESS]))
                size += (1 + abs(self.standard.bulk_hook()[1])) * scale
            self._extents[form.of_density] = size.max(axis=1, where=size < np.inf, initial=0)
        if form.of_density:
            return LOGS
        return DEPTH_AND_EXCESS if form.has_excess_in_base else DEPTH

    def extent(self, form: OneSided, r: Array) -> Array:
        """Estimate the size of the largest term inside the region, by threshold and replication."""
        if form.of_density:
            return self._extents[True]
        low, high = self._ends
        return self._extents[False] + np.maximum(r[:, None] - low, high - r[:, None])

    @cached_property
    def _ends(self) -> tuple[Array, Array]:
        loc = np.atleast_2d(self._loc)
        return loc.min(axis=1), loc.max(axis=1)

    @quiet
    def reach(self, r: Array) -> tuple[Array, Array]:
        """Bounds on z at each threshold."""
        low, high = self._ends
        inverses = self._inverses
        corners = (r - np.array([[low.min()], [high.max()]])) * inverses[:, None, None]
        return corners.min(axis=(0, 1)), corners.max(axis=(0, 1))


def room(count: int, shape: Shape) -> Array:
    """Allocate `count` arrays of zeros, with the spare cells that the kernels read beyond them."""
    size = count * math.prod(shape)
    return np.zeros(size + SPARE)[:size].reshape(count, *shape)
