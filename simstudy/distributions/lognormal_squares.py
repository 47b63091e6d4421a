"""The integral of a squared log-normal tail, from a table over the point and the shape.

With S the standard normal's upper tail, that is G(t, s) = ∫ S(u)² exp(su) du from t on. Its closed
form needs the bivariate normal, which is slow and cancels. The table holds what is left of G
without its leading behaviour:

- for t ≥ 0, G / exp(st − t²);
- for t ≤ 0, G less the integral of exp(su) from t to 0.

Each cell has a polynomial of total degree five. The cells are even in s and in t / (|t| + 3).
"""

from functools import cache

import numpy as np
from scipy import special

from simstudy.distributions.parameters import patch
from simstudy.numerics.arrays import Array
from simstudy.numerics.compiling import kernels_for
from simstudy.numerics.lookup import KERNELS

_MOST_SDLOG = 3.125
# The number of cells on each side of 0.
_CELLS_OF_T, _CELLS_OF_S = 128, 50
_BEND = 3
_DEGREE = 5
_SECONDS_SAVED = 2.5e-8
"""By the compiled loop, for each value."""
# In the order of Horner's rule: the powers of the position in t, and within each those in s.
_POWERS = [(i, j) for i in range(_DEGREE, -1, -1) for j in range(_DEGREE - i, -1, -1)]
_NODES = (1 - np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1))) / 2


def squared_tail(z: Array, t: Array, s: Array) -> Array:
    """|s| G(t, s), given z = exp(st) and |t| ≤ 50.

    That is ∫ S² above z for the sdlog s, or ∫ F² below z for the sdlog −s.
    """
    beyond = np.maximum(t, 0)
    value = _read(t, s)
    value *= np.abs(s)
    value *= np.exp((s - beyond) * beyond)
    value += (t < 0) * np.abs(1 - z)
    return value


def error_of(value: Array, sdlog: Array, mean: Array) -> Array:
    """A bound on the relative error of a `squared_tail`. Only the table's part of it has any."""
    share = np.minimum(sdlog * mean / value, 1)
    return patch((1.2e-11 + 4e-12 * (sdlog**2) ** 2) * share, sdlog >= _MOST_SDLOG, lambda: np.inf)


def _read(t: Array, s: Array) -> Array:
    along_t = _CELLS_OF_T * t / (np.abs(t) + _BEND)
    along_s = s * (_CELLS_OF_S / _MOST_SDLOG)
    row, column = np.floor(along_t), np.floor(along_s)
    along_t -= row
    along_s -= column
    cell = (row * (2 * _CELLS_OF_S) + column + (2 * _CELLS_OF_T + 1) * _CELLS_OF_S).astype(np.intp)
    value, inner, spare = (np.empty(np.shape(cell)) for _ in range(3))
    is_flat = np.ndim(cell) == 1 and np.shape(t) == np.shape(s)
    if is_flat and (kernels := kernels_for(KERNELS, now=value.size * _SECONDS_SAVED)):
        kernels.read_surface(_table_by_cell(), cell, along_t, along_s, value)
        return value
    rows = iter(_table())
    next(rows).take(cell, mode="clip", out=value)
    for degree in range(1, _DEGREE + 1):
        next(rows).take(cell, mode="clip", out=inner)
        for _ in range(degree):
            inner *= along_s
            inner += next(rows).take(cell, mode="clip", out=spare)
        value *= along_t
        value += inner
    return value


@cache
def _table() -> Array:
    """A row for each of the `_POWERS`, by least squares at a grid of nodes in each cell."""
    bent = (np.arange(_CELLS_OF_T)[:, None] + _NODES).ravel() / _CELLS_OF_T
    t = _BEND * bent / (1 - bent)
    s = (np.arange(-_CELLS_OF_S, _CELLS_OF_S)[:, None] + _NODES).ravel() * _MOST_SDLOG / _CELLS_OF_S
    upper = _above_zero(np.append(0, t), s)
    values = np.vstack([upper[0] + _below_zero(t, s)[::-1], upper[1:]])
    by_cell = values.reshape(2 * _CELLS_OF_T, len(_NODES), 2 * _CELLS_OF_S, len(_NODES))
    at_nodes = by_cell.transpose(1, 3, 0, 2).reshape(len(_NODES) ** 2, -1)
    monomials = np.array([np.outer(_NODES**i, _NODES**j).ravel() for i, j in _POWERS])
    coefficients: Array = np.linalg.pinv(monomials.T) @ (at_nodes - at_nodes[0])
    coefficients[-1] += at_nodes[0]
    return coefficients


@cache
def _table_by_cell() -> Array:
    return np.ascontiguousarray(_table().T)


def _gauss(edges: Array, count: int) -> tuple[Array, Array]:
    """The nodes and weights, with a row for each panel."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + nodes), half * weights


def _above_zero(t: Array, s: Array) -> Array:
    """∫ S(t + x)² exp(t² + sx) dx over x > 0, for each t and s."""
    x, weights = map(np.ravel, _gauss(np.append(0, np.geomspace(0.02, 9, 10)), 16))
    t = t[:, None]
    squares = special.erfcx((t + x) / 2**0.5) ** 2 / 4 * np.exp(-x * (2 * t + x))
    return (squares * weights) @ np.exp(x[:, None] * s)


def _below_zero(depths: Array, s: Array) -> Array:
    """∫ (S(u)² − 1) exp(su) du from −depth to 0, for each of the rising depths and each s."""
    x, weights = _gauss(np.append(0, np.minimum(depths, 13)), 4)
    cdf = special.ndtr(-x)
    panels: Array = np.einsum("ij,ijk->ik", weights * cdf * (cdf - 2), np.exp(-x[..., None] * s))
    return panels.cumsum(axis=0)
