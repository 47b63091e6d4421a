"""A costly function of one variable, replaced by quintics on an even grid."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from simstudy.numerics import quintic_cells
from simstudy.numerics.arrays import Array, Index
from simstudy.numerics.compiling import kernels_for

KERNELS = "simstudy.numerics.kernels"
_CELLS = 2048
_REACH = 10.0
_CHUNK = 16384
_SECONDS_SAVED = 8e-9
"""By the compiled loop, for each value."""
Place = tuple[Index, Array]


class Lookup:
    """A table that gives `function` to a relative 2e-13 within ten scales of the centre.

    A value takes about 15 ns.

    Points further out, and in cells that fail a check of that accuracy, go to `function`. The
    cells are fitted to `sample`, if given: a cheaper form that may be NaN in places. If the
    function `is_probability`, 1 less it keeps a relative 1e-12 too, as far as floats allow.
    """

    # Callers choose by the size of the call, never by what is cached, so that results repeat.
    WORTHWHILE = 10_000

    def __init__(
        self,
        function: Callable[[Array], Array],
        centre: float,
        scale: float,
        *,
        sample: Callable[[Array], Array] | None = None,
        is_probability: bool = False,
    ) -> None:
        self.function, self._is_probability = function, is_probability
        self._sample = sample or function
        # A power of two keeps the position in a cell exact, and puts round kinks on edges.
        self._width = float(2.0 ** np.round(np.log2(2 * _REACH * scale / _CELLS)))
        self._first = float(np.round(centre / self._width) - _CELLS // 2)

    @cached_property
    def _coefficients(self) -> Array:
        points = (self._first + np.arange(_CELLS) + quintic_cells.POSITIONS) * self._width
        values = self._sample(points.ravel()).reshape(points.shape)
        coefficients = quintic_cells.fit(values, relative=2e-13)
        if self._is_probability:
            of_rest = quintic_cells.fit(1 - values, relative=1e-12, absolute=1e-15)
            coefficients[:, np.isnan(of_rest[0])] = np.nan
        coefficients[:, [0, -1]] = np.nan  # Points off the grid are clipped to these two cells.
        return coefficients

    @cached_property
    def _by_cell(self) -> Array:
        return np.ascontiguousarray(self._coefficients.T)

    def locate(self, z: Array) -> Place:
        """Return each point's cell and its position there. All tables on this grid can use them."""
        t = z * (1 / self._width)
        start = np.floor(t)
        t -= start
        start -= self._first
        return start.astype(np.intp), t

    def read(self, z: Array, place: Place) -> Array:
        """Evaluate the function at a flat array of points whose `place` is already known."""
        return self._mended(quintic_cells.read(self._coefficients, *place, np.empty(z.size)), z)

    def _mended(self, value: Array, z: Array) -> Array:
        """Call the function itself wherever the table gave NaN."""
        if np.isnan(value.min(initial=0)):
            missing = np.flatnonzero(np.isnan(value))
            value[missing] = self.function(z[missing])
        return value

    def __call__(self, z: Array) -> Array:
        flat = z.ravel()
        result = np.empty(flat.size)
        kernels = kernels_for(KERNELS, now=flat.size * _SECONDS_SAVED)
        if kernels and flat.dtype == result.dtype:
            cells = np.empty(flat.size, np.uint32)
            kernels.read_quintics(self._by_cell, flat, 1 / self._width, self._first, cells, result)
        else:
            for start in range(0, flat.size, _CHUNK):
                part = slice(start, start + _CHUNK)
                quintic_cells.read(self._coefficients, *self.locate(flat[part]), result[part])
        return self._mended(result, flat).reshape(z.shape)
