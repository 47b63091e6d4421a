"""The running integral of one function, tabulated once and read at many points."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from simstudy.numerics import chebyshev
from simstudy.numerics.adaptive import integrate
from simstudy.numerics.arrays import Array, Index, quiet
from simstudy.numerics.lookup import Lookup
from simstudy.numerics.refinement import refine

_STEPS = np.array(
    [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6, 7, 8, 11, *2.0 ** np.arange(4, 17)]
)
_GRID = np.concatenate([-_STEPS, [0.0], _STEPS])
# The rows of an array of panels. There is one case, and the rows from _SERIES on are coefficients.
_CASE, _LOW, _HIGH, _VALUE, _ERROR, _SERIES = range(6)


class RunningIntegral:
    """The integral of a non-negative function from −∞ to z, or from z to ∞ if `upper`.

    It is a piecewise polynomial that knows its own error. A point where that is too large,
    relative to the value, or that lies off the table, is integrated directly.
    """

    @quiet
    def __init__(
        self,
        function: Callable[[Array], Array],
        marks: Sequence[ArrayLike],
        centre: float,
        scale: float,
        *,
        upper: bool = False,
    ) -> None:
        self._function = function
        self._sign = -1.0 if upper else 1.0
        self._centre = centre
        self._scale = scale if 0 < scale < np.inf else 1.0
        self._marks = [self._sign * float(mark) for mark in np.array([centre, *marks], dtype=float)]
        edges = np.concatenate([self._marks[0] + self._scale * _GRID, self._marks])
        edges = np.unique(edges[np.isfinite(edges)])
        start = self._directly(edges[:1])
        panels = self._refined(edges, float(start[0]))
        self._edges = np.append(panels[_LOW], edges[-1])
        self._before = np.cumsum(np.concatenate([start, panels[_VALUE, :-1]]))
        self._least_trusted = 1e11 * np.cumsum(panels[_ERROR]) + 10 * start
        self._series = panels[_SERIES:]

    @quiet
    def __call__(self, z: Array) -> Array:
        z = np.asarray(z)
        return self._lookup(z) if z.size >= Lookup.WORTHWHILE else self._read(z)

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup(self._read, self._centre, self._scale, sample=self._tabulated)

    def _read(self, z: Array) -> Array:
        flat = z.ravel()
        result = self._tabulated(flat)
        doubtful = np.isnan(result)
        if doubtful.any():
            points, position = np.unique(flat[doubtful], return_inverse=True)
            result[doubtful] = self._directly(self._sign * points)[position]
        return result.reshape(z.shape)

    def _tabulated(self, z: Array) -> Array:
        value, least_trusted = self.estimate(z)
        return np.where(value >= least_trusted, value, np.nan)

    def estimate(self, z: Array) -> tuple[Array, Array]:
        """Return the table's values, and the least sum in which their errors are negligible."""
        z = self._sign * z
        panel = np.searchsorted(self._edges[1:-1], z)
        low = self._edges[panel]
        t = 2 * (z - low) / (self._edges[panel + 1] - low) - 1
        if z.size <= 100:
            terms = np.cos(np.arange(len(self._series))[:, None] * np.arccos(t))
            value = (self._series[:, panel] * terms).sum(axis=0)
        else:
            twice = 2 * t
            value = np.zeros(z.size)
            later = np.zeros(z.size)
            for row in self._series[:0:-1]:
                value, later = row[panel] + twice * value - later, value
            value = self._series[0][panel] + t * value - later
        value += self._before[panel]
        return np.where(np.abs(t) <= 1, value, np.nan), self._least_trusted[panel]

    def _directly(self, z: Array) -> Array:
        return integrate(
            lambda _, points: self._function(self._sign * points),
            np.full(z.size, -np.inf),
            z,
            self._marks,
            self._scale,
        )

    def _measure(self, low: Array, high: Array) -> Array:
        points = chebyshev.nodes(low, high)
        chebyshev.move_ends_inside(points, self._scale)
        values = self._function(self._sign * points) * (high - low)
        value, error = chebyshev.mean_and_error(values)
        error += 3e-16 * value
        case = np.zeros(low.size)
        return np.vstack([case, low, high, value, error, chebyshev.ANTIDERIVATIVE @ values])

    def _refined(self, edges: Array, start: float) -> Array:
        """Return the panels from left to right, each accurate relative to the integral up to it."""

        def too_rough(panels: Array, round_: int) -> Index:
            order = np.argsort(panels[_LOW])
            low, high, value, error = panels[_LOW:_SERIES, order]
            running = start + np.cumsum(value)
            typical = running[np.searchsorted(low, self._marks[0] + self._scale) - 1]
            # Relative accuracy is sought for two rounds only: it has no end where the function
            # is noisy or starts from zero, and the few points there can be integrated directly.
            floor, tolerance = (1e-16, 1e-12) if round_ < 2 else (1e-2, 3e-12)
            before = np.concatenate([[start], running[:-1]])
            is_rough = error > tolerance * (before + floor * typical) + 1e-300
            rough: Index = order[is_rough & (high - low > 1e-13 * np.abs(low))]
            return rough

        def split(panels: Array, _: int) -> Array:
            return self._measure(*chebyshev.divide(panels[_LOW], panels[_HIGH], 4))

        first = self._measure(edges[:-1], edges[1:])
        [panels] = refine(first, too_rough, split, most_rounds=24, most_panels=1500)
        return np.ascontiguousarray(panels[:, np.argsort(panels[_LOW])])
