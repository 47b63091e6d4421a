"""A table with a polynomial of high degree for each cell, for a function that is costly to sample.

It needs far fewer cells than `quintic_cells`, and is slower to read. Nothing checks the fit, so the
function must be smooth within each cell.
"""

import numpy as np

from simstudy.numerics.arrays import Array, Index

_TERMS = 12
_NODES = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
POSITIONS = (_NODES + 1) / 2
"""Where `fit` needs the function, as shares of a cell."""


def fit(values: Array) -> Array:
    """The coefficients, with a row for each power, from a row of values for each cell."""
    return np.linalg.solve(np.vander(_NODES), values.T)


def read(coefficients: Array, place: Array, first_cell: Index | int = 0) -> Array:
    """The function at each `place`, which counts cells and their shares from `first_cell` on."""
    whole = np.floor(place)
    cell, position = whole.astype(np.intp) + first_cell, 2 * (place - whole) - 1
    value: Array = coefficients[0].take(cell)
    for of_power in coefficients[1:]:
        value *= position
        value += of_power.take(cell)
    return value
