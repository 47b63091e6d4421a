"""A block's cases as the tables and kernels take them: each replication's sorted by outcome."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from simstudy.distributions import Distribution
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

    def plain(self) -> tuple[object, ...]:
        """Return the fields as a tuple of types that Numba knows."""
        cells = self.tables.cells
        limit = float(np.int64((cells.first + cells.per_side) << cells.shift).view(np.float64))
        grid = cells.centre, cells.offset, limit, cells.shift, cells.first, cells.middle
        terms = np.array(self.factors), np.array([0, self.inside, len(self.factors)])
        return self.arrays, self.base, *terms, self.tables.coefficients, grid

    def columns(self, order: Index | None = None) -> dict[int, Array]:
        """The arrays that the score needs, by their numbers, with all cases in a row."""

        def column(values: Array) -> Array:
            if values.min() == values.max():  # NumPy is quicker with a single number.
                return np.broadcast_to(values[0], values.shape)
            return values if order is None else values.take(order)

        needed = {LOC, INVERSE, self.base, *self.factors}
        return {number: column(self.arrays[number].ravel()) for number in needed}

    def fill(
        self, out: Array, r: float, columns: Mapping[int, Array], cases: slice, *, is_inside: bool
    ) -> None:
        """Score some cases of the `columns`, which are all on one side of r."""
        total = columns[self.base][cases] if is_inside else 0.0
        numbers = range(self.inside) if is_inside else range(self.inside, len(self.factors))
        if not numbers:
            out[:] = total
            return
        z = r - columns[LOC][cases]
        z *= columns[INVERSE][cases]
        place = self.tables.cells.locate(z)
        for number in numbers:
            term = self.tables.read(number, place)
            term *= columns[self.factors[number]][cases]
            total = np.add(total, term, out=out)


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
        return _inverse(self._index.ravel())

    def of(self, values: Array) -> Array:
        """Sort values of the cases in the order of the outcomes."""
        if not np.ndim(values):
            return values
        return np.broadcast_to(values, self.order.shape).take(self._index)

    def undo(self, values: Array) -> Array:
        """Put sorted values back in the original order of the cases."""
        flat = values.reshape(*values.shape[:-2], -1)
        return flat.take(self._places, axis=-1).reshape(values.shape)

    def entries(self, edges: Array) -> Index:
        """For each sorted case, the first of the widening regions that holds it."""
        return np.searchsorted(-edges, -self.sign * self.y)

    def sizes(self, edges: Array) -> Index:
        """How many of each replication's cases are in each region."""
        rows = len(self.y)
        width = edges.size + 1
        first = self.entries(edges) + width * np.arange(rows)[:, None]
        counts = np.bincount(first.ravel(), None, rows * width)
        return np.cumsum(counts.reshape(rows, width)[:, :-1], axis=1)

    def by_region(self, edges: Array) -> tuple[Index, Index]:
        """An order of all sorted cases in which each region's come first, and the inverse order."""
        entries = self.entries(edges).astype(np.min_scalar_type(edges.size))  # For a radix sort.
        order = np.argsort(entries, axis=None, kind="stable")
        return order, _inverse(order)


def _inverse(order: Index) -> Index:
    places = np.empty(order.size, np.intp)
    places[order] = np.arange(order.size)
    return places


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
        self.arrays = arrays = room(DEPTH_AND_EXCESS + 1, self._y.shape)
        arrays[LOC] = self._loc
        arrays[2 + Factor.ONE] = 1
        arrays[2 + Factor.UNIT] = self._scale
        # A normal's mass under a smooth weight is its mass above a threshold, at a wider scale.
        arrays[INVERSE] = inverse = 1 / (np.hypot(self._scale, sd) if sd else self._scale)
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
            size[~(size < np.inf)] = 0
            self._extents[form.of_density] = size.max(axis=1)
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
