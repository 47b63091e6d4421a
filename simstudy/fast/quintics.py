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

_STRETCH = 128


class FunctionToFit(NamedTuple):
    """A function to tabulate, with the error that a cell may have. Worse cells give NaN."""

    function: Callable[[Array], Array]
    relative: float
    absolute: float


class Cells(NamedTuple):
    """The grid of a table, which is symmetric about `centre`."""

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
            offset = unit * 2.0**-30
            bits = 8
            octaves = 46
        else:
            offset = 16 * unit
            bits = 10
            octaves = 12
        first = int(np.float64(offset).view(np.uint64)) >> (52 - bits)
        return cls(centre, float(offset), 52 - bits, first, octaves << bits)

    def locate(self, z: Array) -> tuple[Index, Array]:
        """Each point's row of a table, and its distance from the inner edge of that cell."""
        u = z - self.centre
        size = np.abs(u) + self.offset
        leading = size.view(np.int64) >> self.shift
        within = size - (leading << self.shift).view(np.float64)
        row = np.minimum(leading - self.first, self.per_side) + (self.per_side + 1) * (u < 0)
        return row, within


class Quintics:
    """Tables on the same cells. A stretch of them is fitted when it is first needed."""

    def __init__(self, cells: Cells, functions: Sequence[FunctionToFit]) -> None:
        self.cells = cells
        self._functions = functions
        # The last row of each side is for all that lies beyond, and stays NaN.
        shape = (len(functions), 2 * (cells.per_side + 1), quintic_cells.TERMS)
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
    def _fit(self, is_left: bool, numbers: Index) -> None:
        cells = self.cells
        inner, outer = (
            ((numbers + cells.first + k) << cells.shift).view(np.float64) for k in (0, 1)
        )
        width = outer - inner
        distance = inner - cells.offset + width * quintic_cells.POSITIONS
        points = cells.centre + (-distance if is_left else distance)
        for table, (function, relative, absolute) in zip(
            self.coefficients, self._functions, strict=True
        ):
            found = quintic_cells.fit(or_nan(function, points), relative, absolute)
            # The fit is in shares of a cell, and the table in distances from its inner edge.
            found /= np.vander(width, quintic_cells.TERMS).T
            table[numbers + is_left * (cells.per_side + 1)] = found.T

    def read(self, number: int, z: Array) -> Array:
        """Read one table at z, to the same last digit as the compiled `lanes.quintic`."""
        row, within = self.cells.locate(z)
        # A cell's coefficients lie side by side, so each power is the table from a later start.
        table = self.coefficients[number].ravel()
        by_power = [table[start:] for start in range(quintic_cells.TERMS)]
        row *= quintic_cells.TERMS
        return quintic_cells.read(by_power, row, within, np.empty(z.shape))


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
