"""Fitting and reading a table that holds a polynomial of degree five for each cell of a grid.

The grids are the callers': `lookup` has an even one, and `fast.quintics` one whose cells widen.
"""

from collections.abc import Sequence

import numpy as np

from simstudy.numerics.arrays import Array, Index

TERMS = 6
"""The number of coefficients of a quintic."""
_NODES = (1 - np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)) / 2
_CHECKS = np.array([0.0, 0.5, 1.0])
_FIT = np.linalg.inv(np.vander(_NODES))
POSITIONS = np.concatenate([_NODES, _CHECKS])[:, None]
"""Where `fit` needs the function, as shares of a cell: six Chebyshev nodes, then three checks."""


def fit(values: Array, relative: float, absolute: float = 0.0) -> Array:
    """Interpolate a function in each cell, given a column of its values at the `POSITIONS`.

    The result has a column of coefficients for each cell, with the highest power first. They are
    NaN if the polynomial misses a check by more than `relative` × |value| + `absolute`.
    """
    at_nodes, at_checks = values[:TERMS], values[TERMS:]
    coefficients: Array = _FIT @ (at_nodes - at_checks[0])
    coefficients[-1] += at_checks[0]
    error = np.abs(np.vander(_CHECKS, TERMS) @ coefficients - at_checks)
    is_accurate = (error <= relative * np.abs(at_checks) + absolute).all(axis=0)
    coefficients[:, ~is_accurate] = np.nan
    return coefficients


def read(coefficients: Array | Sequence[Array], cell: Index, position: Array, out: Array) -> Array:
    """Evaluate each point's polynomial at its `position` by Horner's rule, into `out`.

    `coefficients` has a contiguous array for each power, the highest first, which `cell` indexes.
    A `cell` beyond the table is taken as the first or the last one.
    """
    spare = np.empty(out.shape)
    coefficients[0].take(cell, mode="clip", out=out)
    for of_power in coefficients[1:]:
        out *= position
        out += of_power.take(cell, mode="clip", out=spare)
    return out
