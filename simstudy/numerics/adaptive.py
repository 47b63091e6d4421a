"""Adaptive quadrature of many integrals at once, over finite and infinite ranges."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from simstudy.numerics import chebyshev
from simstudy.numerics.arrays import Array, Index, quiet
from simstudy.numerics.refinement import finite_edges, refine
from simstudy.runtime.host import warn

# Takes the case of each panel, and the points with a column for each panel.
Integrand = Callable[[Index, Array], Array]


# The rows of an array of panels. A panel with a STEP lies in a tail, where its ends are values
# of u in z = ORIGIN + STEP (e^u − 1); that turns a power law into an exponential.
CASE, LOW, HIGH, ORIGIN, STEP, VALUE, ERROR, NOISE = range(8)
_PROBES = np.array([0.0, 1, 2, 4, 8, 16, 32, 64, 128, 224, 320])
_PANELS_AT_ONCE = 1024
_MOST_PANELS = 1_000_000
_MOST_PANELS_A_CASE = 50_000
_MOST_ROUNDS = 559


@quiet
def integrate(
    integrand: Integrand,
    low: Array,
    high: Array,
    marks: Sequence[ArrayLike],
    scale: ArrayLike,
    tolerance: float = 1e-9,
) -> Array:
    """Integrate a non-negative function from `low` to `high`, one integral for each case.

    `marks` are the jumps, kinks and peaks (those that are not finite are ignored) and `scale` is
    about the width of the function. A divergent integral is inf and a NaN limit gives NaN.
    Missing the accuracy gives a warning.
    """
    total = np.where(np.isnan(low) | np.isnan(high), np.nan, 0.0)
    error = np.zeros(low.size)
    for cases, panels, beyond in subdivide(integrand, low, high, marks, scale, tolerance):
        case = panels[CASE].astype(np.intp)
        total[cases] = np.bincount(case, panels[VALUE], cases.size) + beyond[0].sum(axis=0)
        error[cases] = np.bincount(case, panels[ERROR], cases.size) + beyond[1].sum(axis=0)
    missed = (high > low) & ~(error <= 10 * tolerance * total + 1e-300) & (total != np.inf)
    if missed.any():
        warn(
            f"{missed.sum()} of {missed.size} integrals missed a relative accuracy of "
            f"{10 * tolerance:.0e} (estimated error up to {np.max((error / total)[missed]):.0e}). "
            "The forecast or the weight is too rough or not a number there, or too narrow for its "
            "distance from zero: smooth it, or centre the data."
        )
    return total


def subdivide(
    integrand: Integrand,
    low: Array,
    high: Array,
    marks: Sequence[ArrayLike],
    scale: ArrayLike,
    tolerance: float,
) -> Iterator[tuple[Index, Array, Array]]:
    """Yield for each chunk of cases their numbers, their panels, and what lies beyond these.

    The last has the axes (value or error, left or right, case). Chunks bound the memory.
    """
    wanted = np.flatnonzero(high > low)
    size = max(1, min(4096, 40_000 // (len(marks) + 2)))
    rows = [np.broadcast_to(row, low.shape) for row in (low, high, *marks)]
    scales = np.broadcast_to(np.asarray(scale, dtype=float), low.shape)
    for start in range(0, wanted.size, size):
        cases = wanted[start : start + size]
        chunk = _Chunk(integrand, cases, scales[cases])
        panels, beyond = chunk.first_panels(np.array([row[cases] for row in rows], dtype=float))
        yield cases, chunk.refined(panels, beyond[0].sum(axis=0), tolerance), beyond


def points_of(panels: Array, scale: Array | float) -> tuple[Array, Array]:
    """The nodes of the panels, and the length that each stands for in the rule."""
    points = chebyshev.nodes(panels[LOW], panels[HIGH])
    length = panels[HIGH] - panels[LOW]
    tail = panels[STEP] != 0
    if tail.any():
        offset = panels[STEP] * np.expm1(points * tail)
        points = np.where(tail, panels[ORIGIN] + offset, points)
        length = length * (np.abs(offset + panels[STEP]) + ~tail)
    chebyshev.move_ends_inside(points, scale)
    return points, length


class _Chunk:
    """Some cases whose integrals are computed together."""

    def __init__(self, integrand: Integrand, cases: Index, scale: Array) -> None:
        self.integrand = integrand
        self.cases = cases
        self.scale = np.where((scale > 0) & (scale < np.inf), scale, 1.0)

    def first_panels(self, edges: Array) -> tuple[Array, Array]:
        """Cut the ranges at the `edges`, and return the panels and the integral beyond them.

        The first two rows of `edges` are the limits, and the others are the marks.
        """
        low, high = edges[0], edges[1]
        edges = finite_edges(edges)
        long = np.diff(edges, axis=0) > 30 * self.scale
        if long.any():
            # A function that is 0 at a mark and dies out soon after would fall between the nodes.
            rows = long.any(axis=1)
            start = edges[:-1][rows]
            end = edges[1:][rows]
            margin = 3 * self.scale * long[rows]
            edges = np.sort(np.concatenate([edges, start + margin, end - margin]), axis=0)
        row, case = np.nonzero(edges[1:] > edges[:-1])
        inner = np.zeros((8, case.size))
        inner[CASE], inner[LOW], inner[HIGH] = case, edges[row, case], edges[row + 1, case]
        groups = [inner]
        beyond = np.zeros((2, 2, low.size))
        for side, (limit, origin) in enumerate([(low, edges[0]), (high, edges[-1])]):
            case = np.flatnonzero(np.isinf(limit))
            if case.size:
                panels, beyond[:, side, case] = self._tail(case, origin[case], 2 * side - 1)
                groups.append(panels)
        return np.concatenate(groups, axis=1), beyond

    def _tail(self, case: Index, origin: Array, sign: int) -> tuple[Array, Array]:
        """Panels out to where the tail is negligible, and the power law past the last probe."""
        step = sign * np.maximum(2 * self.scale[case], 1e-12 * np.abs(origin))
        points = origin + step * np.expm1(_PROBES)[:, None]
        points[0] = np.nextafter(origin, sign * np.inf)
        values = np.concatenate(
            [
                self.integrand(self.cases[case[part]], points[:, part])
                for part in _slices(case.size)
            ],
            axis=1,
        )
        # A formula may overflow to NaN this far out, long after it has decayed.
        heights = np.where(values > 0, values * np.abs(step) * np.exp(_PROBES)[:, None], 0.0)
        ahead = np.maximum.accumulate(heights[::-1], axis=0)[::-1]
        needed = ahead[:-1] > 1e-14 * ahead[0]
        needed[0] = True
        row, column = np.nonzero(needed)
        panels = np.zeros((8, row.size))
        panels[CASE] = case[column]
        panels[LOW], panels[HIGH] = _PROBES[row], _PROBES[row + 1]
        panels[ORIGIN] = origin[column]
        panels[STEP] = step[column]
        earlier, decay = np.log(heights[-3:-1] / heights[-2:]) / (_PROBES[-1] - _PROBES[-2])
        rest = np.where(decay > 1e-12, heights[-1] / decay, np.inf)
        rest = np.where(heights[-1] > 0, rest, 0.0)
        doubt = np.where(rest > 0, rest * np.fmin(np.abs(earlier / decay - 1), 1.0), 0.0)
        return panels, np.array([rest, doubt])

    def _measure(self, panels: Array) -> None:
        """Fill in the rows VALUE, ERROR and NOISE of the panels."""
        for part in _slices(panels.shape[1]):
            some = panels[:, part]
            case = some[CASE].astype(np.intp)
            points, length = points_of(some, self.scale[case])
            values = self.integrand(self.cases[case], points)
            top = values.max(axis=0)
            if np.isinf(top).any():
                # An infinite end is an integrable pole that rounding has landed on.
                values = values.copy()
                values[[0, -1]] = np.where(
                    np.isinf(values[[0, -1]]), values[[1, -2]], values[[0, -1]]
                )
                top = values.max(axis=0)
            some[VALUE], some[ERROR] = chebyshev.mean_and_error(values * length)
            some[VALUE, top == np.inf] = np.inf
            some[VALUE, top == 0] = some[ERROR, top == 0] = 0.0
            # Rounding the nodes does this much harm, and no splitting removes it.
            nearest = np.minimum(np.abs(points[0]), np.abs(points[-1]))
            some[NOISE] = 5e-17 * nearest * (top - values.min(axis=0))
            # Next to the end of a support it is no worse than rounding the limit, and is forgiven.
            slight = np.minimum(40 * some[NOISE], 1e-14 * self.scale[case] * np.minimum(top, 1))
            some[ERROR, some[ERROR] <= slight] = 0.0

    def refined(self, first: Array, beyond: Array, tolerance: float) -> Array:
        """Split the `first` panels until each case's error is within `tolerance` of its total."""
        count = self.cases.size

        def too_rough(panels: Array, _: int) -> Index:
            case = panels[CASE].astype(np.intp)
            # An early total can be far too large, so every panel of an open case is judged anew.
            allowed = tolerance * (np.bincount(case, panels[VALUE], count) + beyond) + 1e-305
            number = np.bincount(case, minlength=count)
            is_open = np.bincount(case, panels[ERROR], count) > allowed
            is_open &= number < _MOST_PANELS_A_CASE
            is_rough = panels[ERROR] > np.maximum((allowed / number)[case], panels[NOISE])
            return np.flatnonzero(is_open[case] & is_rough)

        def split(panels: Array, round_: int) -> Array:
            parts = 2 if round_ < 2 and count > 16 else 4
            fresh = np.repeat(panels, parts, axis=1)
            fresh[LOW], fresh[HIGH] = chebyshev.divide(panels[LOW], panels[HIGH], parts)
            self._measure(fresh)
            return fresh

        self._measure(first)
        groups = refine(first, too_rough, split, most_rounds=_MOST_ROUNDS, most_panels=_MOST_PANELS)
        return np.concatenate(list(groups), axis=1)


def _slices(size: int) -> Iterator[slice]:
    return (slice(start, start + _PANELS_AT_ONCE) for start in range(0, size, _PANELS_AT_ONCE))
