"""Stretches of the real line, each with the nodes of a Gauss–Lobatto rule.

A function is known by its values at the nodes, which run along the first axis. A position u goes
from 0 to 1 within a panel. The ends are nodes, so no step of a distribution function goes unseen.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.polynomial import chebyshev, legendre

from simstudy.numerics.arrays import Array, Index

SIZE = 16
"""The number of nodes in a panel."""
_POINTS = np.concatenate([[-1], legendre.Legendre.basis(SIZE - 1).deriv().roots().real, [1]])
POSITIONS = (_POINTS + 1) / 2
# Each matrix takes values at the nodes to the Chebyshev coefficients of something.
_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, SIZE - 1))
_SERIES_OF_INTEGRAL = chebyshev.chebint(_SERIES, lbnd=-1) / 2
WEIGHTS = _SERIES_OF_INTEGRAL.sum(axis=0)
RUNNING = chebyshev.chebvander(_POINTS, SIZE) @ _SERIES_OF_INTEGRAL
"""Takes a function to its integral from the start of the panel to each node."""
DERIVATIVE = np.asarray(
    chebyshev.chebvander(_POINTS, SIZE - 2) @ chebyshev.chebder(_SERIES) * 2, float
)
# With these factors, the last three coefficients bound the error of any partial integral of a step
# or a kink, wherever it lies. That of a smooth function is several hundred times less.
_TOTAL_AND_LAST = np.vstack([WEIGHTS, _SERIES[-3:] * [[0.6], [2], [2]]])

# The product of two interpolants is itself interpolated by twice as many nodes, the fine ones.
_FINE_POINTS = -np.cos(np.pi * np.arange(2 * SIZE) / (2 * SIZE - 1))
FINE_POSITIONS = (_FINE_POINTS + 1) / 2
TO_FINE = chebyshev.chebvander(_FINE_POINTS, SIZE - 1) @ _SERIES
_FINE_SERIES = np.linalg.inv(chebyshev.chebvander(_FINE_POINTS, 2 * SIZE - 1))
_FINE_SERIES_OF_INTEGRAL = chebyshev.chebint(_FINE_SERIES, lbnd=-1) / 2
FINE_RUNNING = chebyshev.chebvander(_FINE_POINTS, 2 * SIZE) @ _FINE_SERIES_OF_INTEGRAL
FINE_WEIGHTS = FINE_RUNNING[-1]


def apply(matrix: Array, values: Array) -> Array:
    """The matrix times the values, along their first axis."""
    product = matrix @ values.reshape(len(values), -1)
    return product.reshape(*matrix.shape[:-1], *values.shape[1:])


def total_and_error(values: Array) -> tuple[Array, Array]:
    """The integral over each panel's u, and a bound on the error of any part of it."""
    found = apply(_TOTAL_AND_LAST, values)
    return found[0], np.abs(found[1:]).sum(axis=0)


def _chebyshev(u: Array, count: int) -> Array:
    """The first polynomials, along a first axis."""
    found = np.empty((count, *u.shape))
    found[0], found[1] = 1, 2 * u - 1
    twice = 2 * found[1]
    for degree in range(2, count):
        np.multiply(twice, found[degree - 1], out=found[degree])
        found[degree] -= found[degree - 2]
    return found


def interpolation_weights(u: Array) -> Array:
    """The factor of each node in a function's value at u."""
    return apply(_SERIES.T, _chebyshev(u, SIZE))


def weights_up_to(u: Array) -> Array:
    """The factor of each node in a function's integral from the start of the panel to u."""
    return apply(_SERIES_OF_INTEGRAL.T, _chebyshev(u, SIZE + 1))


def moments_up_to(values: Array, u: Array) -> Array:
    """The factor of each node of w in ∫ w g from the start of the panel to u, for these g."""
    weights = apply(_FINE_SERIES_OF_INTEGRAL.T, _chebyshev(u, 2 * SIZE + 1))
    weights *= apply(TO_FINE, values)
    return apply(TO_FINE.T, weights)


@dataclass(frozen=True)
class Panels:
    """Intervals whose nodes are spaced evenly, or else geometrically from an anchor outside.

    Geometric spacing follows a heavy tail.
    """

    low: Array
    high: Array
    anchor: Array
    """NaN where the spacing is even."""

    @classmethod
    def between(cls, edges: Array) -> Self:
        return cls(edges[:-1], edges[1:], np.full(len(edges) - 1, np.nan))

    @classmethod
    def joined(cls, parts: "list[Panels]") -> Self:
        fields = zip(*((part.low, part.high, part.anchor) for part in parts), strict=True)
        return cls(*map(np.concatenate, fields))

    def __len__(self) -> int:
        return len(self.low)

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.low[index], self.high[index], self.anchor[index])

    @cached_property
    def _growth(self) -> Array:
        return np.log((self.high - self.anchor) / (self.low - self.anchor))

    def point(self, u: Array | float) -> Array:
        """The outcome at a position in each panel."""
        even = self.low + (self.high - self.low) * u
        if np.isnan(self.anchor).all():
            return even
        geometric = self.anchor + (self.low - self.anchor) * np.exp(self._growth * u)
        return np.where(np.isnan(self.anchor), even, geometric)

    def position(self, z: Array) -> Array:
        """The inverse of `point`, for z or the end of the panel that is nearest to it."""
        gap = np.clip(z, self.low, self.high) - self.low
        geometric = np.log((self.low - self.anchor + gap) / (self.low - self.anchor)) / self._growth
        return np.where(np.isnan(self.anchor), gap / (self.high - self.low), geometric)

    def slope(self, z: Array) -> Array:
        """The derivative of `point`, where that is z."""
        geometric = (z - self.anchor) * self._growth
        return np.where(np.isnan(self.anchor), self.high - self.low, geometric)

    @cached_property
    def nodes(self) -> Array:
        """The ends are moved inside by a float, since atoms and jumps lie on them."""
        z = self.point(POSITIONS[:, np.newaxis])
        z[0], z[-1] = np.nextafter(self.low, np.inf), np.nextafter(self.high, -np.inf)
        return z

    def holding(self, z: Array) -> Index:
        """Which of adjoining panels holds each z. Beyond them all, it is the nearest."""
        return np.searchsorted(self.low[1:], z, side="right")

    def cut(self, at: Array) -> "Panels":
        """All the parts below a point of each panel, and then all those above it."""
        return Panels.joined(
            [Panels(self.low, at, self.anchor), Panels(at, self.high, self.anchor)]
        )
