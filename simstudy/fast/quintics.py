"""Functions of the standardised threshold as quintics, on cells that widen with the distance.

A point's cell is the leading bits of |z − centre| + offset, so a few thousand cells reach far into
a heavy tail, or close to the end of a support.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from simstudy.distributions import Distribution
from simstudy.errors import InputError
from simstudy.numerics import quintic_cells
from simstudy.numerics.arrays import Array, Index, quiet
from simstudy.runtime.host import collected
from simstudy.scores.integrals import tabulated_tail_integral, tail_integral

_STRETCH = 128
Place = tuple[Index, Array]
"""Where each point's cell starts in a flat table, and its distance from that cell's inner edge."""
# Among the `POSITIONS` in a cell, and the matrix that integrates a quintic from the first to each.
_INNER_EDGE, _OUTER_EDGE = -3, -1
_POWERS = np.arange(quintic_cells.TERMS, 0, -1)
_INTEGRATE = quintic_cells.POSITIONS**_POWERS / _POWERS


class CellTolerance(NamedTuple):
    """The error that a cell may have. Worse cells give NaN."""

    relative: float
    absolute: float


class Cells(NamedTuple):
    """The grid of a table, which is symmetric about `centre`.

    The table's rows go from the greatest z to the least. The centre belongs to the cell below it,
    where the functions are simple if the support starts there.
    """

    centre: float
    offset: float
    shift: int
    """How many trailing bits lie within a cell."""
    first: int
    """The leading bits of the offset."""
    per_side: int

    @classmethod
    def around(cls, standard: Distribution) -> "Cells":
        """Choose a grid that suits the standard form of a forecast."""
        centre, spread = map(float, standard.bulk_hook())
        unit = 2.0 ** np.round(np.log2(spread))
        low = float(standard.support()[0])
        if centre - low < 6 * spread:  # Logarithms and powers need ever finer cells at the end.
            centre = low
            offset = unit * 2.0**-20
            bits = 8
            octaves = 36
        else:
            offset = 16 * unit
            bits = 10
            octaves = 12
        first = int(np.float64(offset).view(np.uint64)) >> (52 - bits)
        return cls(centre, float(offset), 52 - bits, first, octaves << bits)

    @property
    def middle(self) -> int:
        """The row just below the centre. The first and the last row are for all that is beyond."""
        return self.per_side + 1

    def locate(self, z: Array) -> Place:
        """Find the points in any table on these cells. This overwrites z."""
        u = np.subtract(self.centre, z, out=z)
        is_above = u.view(np.int64) >> 63  # −1 or 0
        size = np.abs(u, out=u)
        size += self.offset
        row = size.view(np.int64) >> self.shift
        size -= (row << self.shift).view(np.float64)
        row -= self.first
        row ^= is_above  # Turns k into −k − 1.
        row += self.middle
        row *= quintic_cells.TERMS
        return row, size


class Quintics:
    """Tables on the same cells. A stretch of them is fitted when it is first needed."""

    def __init__(
        self,
        cells: Cells,
        functions: Callable[[Array], Sequence[Array]],
        tolerances: Sequence[CellTolerance],
    ) -> None:
        """`functions` gives the values for each table, at a column of points for each cell."""
        self.cells = cells
        self._functions = functions
        self._tolerances = tolerances
        shape = (len(tolerances), 2 * cells.middle, quintic_cells.TERMS)
        self.coefficients = np.full(shape, np.nan)
        self._is_fitted = np.zeros((2, cells.per_side // _STRETCH), bool)

    @quiet
    def cover(self, lows: Array, highs: Array) -> None:
        """Fit the cells that these intervals reach into."""
        cells = self.cells
        starts = np.arange(self._is_fitted.shape[1] + 1) * _STRETCH
        edges = ((starts + cells.first) << cells.shift).view(np.float64)
        for side, (near, far) in enumerate([(lows, highs), (-highs, -lows)]):
            near, far = (ends[:, None] - cells.centre * (1 - 2 * side) for ends in (near, far))
            is_hit = (far + cells.offset >= edges[:-1]) & (near + cells.offset < edges[1:])
            for k in np.flatnonzero(is_hit.any(axis=0) & ~self._is_fitted[side]):
                self._fit(bool(side), np.arange(*starts[k : k + 2]))
                self._is_fitted[side, k] = True

    @quiet
    def _fit(self, is_below: bool, numbers: Index) -> None:
        cells = self.cells
        inner, outer = (
            ((numbers + cells.first + k) << cells.shift).view(np.float64) for k in (0, 1)
        )
        width = outer - inner
        distance = inner - cells.offset + width * quintic_cells.POSITIONS
        points = cells.centre + (-distance if is_below else distance)
        values = or_nan(lambda z: np.array(self._functions(z)), points)
        values = np.broadcast_to(values, (len(self._tolerances), *points.shape))
        rows = cells.middle + (numbers if is_below else -numbers - 1)
        for number, tolerance in enumerate(self._tolerances):
            found = quintic_cells.fit(values[number], *tolerance)
            # The fit is in shares of a cell, and the table in distances from its inner edge.
            self.coefficients[number, rows] = found.T / np.vander(width, quintic_cells.TERMS)

    def read(self, number: int, place: Place) -> Array:
        """Read one table, to the same last digit as the compiled `lanes.read`."""
        # A cell's coefficients lie side by side, so each power is the table from a later start.
        table = self.coefficients[number].ravel()
        by_power = [table[start:] for start in range(quintic_cells.TERMS)]
        return quintic_cells.read(by_power, *place, np.empty(place[0].shape))


def tail_integrals(standard: Distribution, z: Array, *, upper: bool, floor: float) -> list[Array]:
    """`tail_integral` for the powers 1 and 2, at the points that `Quintics` fits at one time.

    Far in the tail, each point would need a quadrature. There the integrals are summed over the
    cells from the far end inwards. They are NaN from the first cell on that has no good quintic,
    unless its error is below `floor`.
    """
    found = [tabulated_tail_integral(standard, z, power=power, upper=upper) for power in (1, 2)]
    if not np.isnan(found).any():
        return found
    tail = standard.sf(z) if upper else standard.cdf(z)
    width = (z[_OUTER_EDGE] - z[_INNER_EDGE]) * (1 if upper else -1)
    far_edge, inwards = (_OUTER_EDGE, -1) if width[0] > 0 else (_INNER_EDGE, 1)
    for power, integral in enumerate(found, 1):
        if np.isnan(integral).any():
            # A quintic's integral is some thirty times as accurate as its values.
            areas = _INTEGRATE @ quintic_cells.fit(tail**power, 1e-8, floor) * width
            whole = np.abs(areas[_OUTER_EDGE, ::inwards])
            rest = whole[:1]
            if rest[0] > 0:  # Otherwise it is 0 or NaN, and so is all that lies beyond.
                rest = tail_integral(standard, z[far_edge, ::inwards][:1], power=power, upper=upper)
            beyond = np.cumsum(np.append(rest, whole[:-1]))[::inwards]
            np.copyto(integral, beyond + (areas[far_edge] - areas), where=np.isnan(integral))
    return found


def or_nan(function: Callable[[Array], Array], points: Array) -> Array:
    """Evaluate a function, or return NaN throughout if it warns or refuses its input.

    NaN sends the work to the plain path, which may not need these points, and words errors
    properly.
    """
    try:
        with collected() as caught:
            values = np.asarray(function(points), dtype=float)
    except InputError:
        return np.full(points.shape, np.nan)
    return values * np.nan if caught else values
