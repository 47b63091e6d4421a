"""Derivatives of a smooth function, by central differences and Richardson's extrapolation."""

from collections.abc import Callable

import numpy as np

from simstudy.numerics.arrays import Array, quiet

_HALVINGS = 26
_COLUMNS = 5
_ROUNDING = 2.0**-52


class _Extrapolation:
    """Neville's table of estimates at halving steps, of which the most accurate is kept."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.value, self.error = np.full(shape, np.nan), np.full(shape, np.inf)
        self._row: list[Array] = []

    def add(self, estimate: Array, rounding: Array) -> None:
        row = [estimate]
        for column, coarser in enumerate(self._row[:_COLUMNS], start=1):
            row.append(row[-1] + (row[-1] - coarser) / (4**column - 1))
        if len(self._row) > 1:
            error = np.maximum(np.abs(row[-1] - row[-2]), np.abs(row[-1] - self._row[-1]))
            error = error + rounding
            # Long steps can agree by chance, having passed over a narrow feature.
            is_refuted = np.abs(row[-1] - self.value) > 100 * (error + self.error)
            is_better = (error < self.error) | is_refuted
            self.value = np.where(is_better, row[-1], self.value)
            self.error = np.where(is_better, error, self.error)
        self._row = row


@quiet
def derivatives(function: Callable[[Array], Array], x: Array, reach: Array) -> tuple[Array, Array]:
    """The first and the second derivative at x, from values within `reach` of it.

    Steps at which the function is not finite are passed over. The result is NaN if all are.
    """
    middle = function(x)
    shape = np.broadcast_shapes(np.shape(middle), np.shape(reach))
    first, second = _Extrapolation(shape), _Extrapolation(shape)
    step = 2.0 ** np.floor(np.log2(reach))  # So that x ± step is seldom rounded.
    for _ in range(_HALVINGS):
        below, above = function(x - step), function(x + step)
        slope = (above - below) / (2 * step)
        noise = 2 * _ROUNDING * (np.abs(above) + np.abs(below) + np.abs(slope * x))
        first.add(slope, noise / step)
        second.add(((above - middle) + (below - middle)) / step**2, 4 * noise / step**2)
        step = step / 2
    return first.value[()], second.value[()]
