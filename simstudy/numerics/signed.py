"""Adaptive sums over whole numbers, and integrals, of functions that may change sign.

The accuracy is relative to the total of the absolute values.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.polynomial import chebyshev as polynomials
from numpy.typing import ArrayLike
from scipy import special

from simstudy.numerics import chebyshev
from simstudy.numerics.arrays import Array, Index, quiet
from simstudy.numerics.refinement import finite_edges, refine
from simstudy.runtime.host import warn

Terms = Callable[[Index, Array], Array]
"""A function of the case of each point, and of the points."""

# The rows of an array of panels. _SIZE is the total of the absolute values, and _FIRST and _LAST
# are the function at the two ends.
_CASE, _LOW, _HIGH, _VALUE, _ERROR, _SIZE, _FIRST, _LAST = range(8)
_TOLERANCE = 1e-10
_NEGLIGIBLE = 1e-13
_CASES_AT_ONCE = 2**15
_PANELS_AT_ONCE = 2**15
_MOST_PANELS = 2**22
_MOST_ROUNDS = 399
_DEGREE = 16
_TERM_BY_TERM = 64
_FURTHEST = 1e150
_SHARES = (1 - np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)) / 2


def _euler_maclaurin() -> Array:
    """Row j times h^(2j − 1), summed over j, is Σ Tₘ over a grid of step h on [−1, 1], less 1."""
    identity = np.eye(_DEGREE + 1)
    bernoulli = special.bernoulli(_DEGREE)
    rows = [polynomials.chebint(identity, lbnd=-1).sum(axis=0)]
    for order in range(2, _DEGREE + 1, 2):
        slopes = polynomials.chebder(identity, order - 1).sum(axis=0)
        rows.append(2 * bernoulli[order] / special.factorial(order) * slopes)
    return np.array(rows)


_SUMS = _euler_maclaurin()
_IS_EVEN = np.arange(_DEGREE + 1) % 2 == 0


@quiet
def summed(
    terms: Terms, low: Array, high: Array, marks: Sequence[ArrayLike], scale: Array
) -> Array:
    """The sum over the whole numbers from `low` to `high`, either of which may be infinite.

    A long stretch is summed as the polynomial through a few of its terms, if they lie on one.
    `marks` are the peaks and jumps, and `scale` is about the width of the function.
    """
    total = np.where(np.isnan(low + scale) | np.isnan(high), np.nan, 0.0)
    has_terms = (high >= low) & (high > -np.inf) & (low < np.inf) & ~np.isnan(total)
    for cases in _chunks(np.flatnonzero(has_terms)):
        whole_marks = [np.floor(np.broadcast_to(mark, low.shape)[cases]) for mark in marks]
        edges = np.array(
            [low[cases], high[cases] + 1, *whole_marks, *(mark + 1 for mark in whole_marks)]
        )
        total[cases] = _Sum(terms, cases).over(edges, np.ceil(6 * scale[cases]) + 3)
    return total


@quiet
def integrated(terms: Terms, edges: Array) -> Array:
    """The integral between the first and the last of each case's finite, rising `edges`.

    A function that has not died out by either end is taken to diverge there.
    """
    total = np.empty(edges.shape[1])
    for cases in _chunks(np.arange(total.size)):
        integral = _Integral(terms, cases)
        panels = integral.between(edges[:, cases])
        ends = [panels[_LOW] == edges[0, 0], panels[_HIGH] == edges[-1, 0]]
        size = integral.by_case(panels, _SIZE)
        for end, row in zip(ends, (_FIRST, _LAST), strict=True):
            height = integral.by_case(panels[:, end], row)
            rest = np.where(np.abs(height) > _TOLERANCE / 100 * size, np.inf * height, 0.0)
            panels[_VALUE, end] += rest[panels[_CASE, end].astype(np.intp)]
        total[cases] = integral.refined(panels)
    return total


def _chunks(cases: Index) -> Iterator[Index]:
    return (cases[k : k + _CASES_AT_ONCE] for k in range(0, cases.size, _CASES_AT_ONCE))


class _Integral:
    """The integrals of some cases. Panels are columns, with the rows from `_CASE` to `_LAST`."""

    def __init__(self, terms: Terms, cases: Index) -> None:
        self.terms = terms
        self.cases = cases

    def by_case(self, panels: Array, row: int) -> Array:
        return np.bincount(panels[_CASE].astype(np.intp), panels[row], self.cases.size)  # type: ignore[return-value]

    def between(self, edges: Array) -> Array:
        row, case = np.nonzero(edges[1:] > edges[:-1])
        return self.measured(case, edges[row, case], edges[row + 1, case])

    def measured(self, case: ArrayLike, low: Array, high: Array) -> Array:
        panels = np.zeros((8, low.size))
        panels[_CASE], panels[_LOW], panels[_HIGH] = case, low, high
        for start in range(0, low.size, _PANELS_AT_ONCE):
            some = panels[:, start : start + _PANELS_AT_ONCE]
            some[_VALUE:] = self._rule(self.cases[some[_CASE].astype(np.intp)], *some[_LOW:_VALUE])
        return panels

    def refined(self, first: Array) -> Array:
        """Halve the `first` panels until they are accurate, and return each case's total."""
        total = np.zeros(self.cases.size)
        for panels in refine(
            first, self._too_rough, self._halves, most_rounds=_MOST_ROUNDS, most_panels=_MOST_PANELS
        ):
            total += self.by_case(panels, _VALUE)
        # The last group holds any cases that ran into a limit.
        allowed = _TOLERANCE * self.by_case(panels, _SIZE)
        if missed := np.count_nonzero(self.by_case(panels, _ERROR) > 1000 * allowed + 1e-300):
            warn(
                f"{missed} sums or integrals missed a relative accuracy of 1e-08: the function is "
                "too rough for so wide a forecast."
            )
        return total

    def _too_rough(self, panels: Array, _: int) -> Index:
        allowed = _TOLERANCE * self.by_case(panels, _SIZE)[panels[_CASE].astype(np.intp)]
        middle = self._middle(panels[_LOW], panels[_HIGH])
        can_be_halved = (middle > panels[_LOW]) & (middle < panels[_HIGH])
        return np.flatnonzero((panels[_ERROR] > allowed + 1e-305) & can_be_halved)

    def _halves(self, panels: Array, _: int) -> Array:
        low, high = panels[_LOW], panels[_HIGH]
        middle = self._middle(low, high)
        case = np.tile(panels[_CASE], 2)
        return self.measured(case, np.append(low, middle), np.append(middle, high))

    def _middle(self, low: Array, high: Array) -> Array:
        return (low + high) / 2

    def _rule(self, case: Index, low: Array, high: Array) -> Array:
        points = chebyshev.nodes(low, high)
        values = self.terms(np.tile(case, len(points)), points.ravel()).reshape(points.shape)
        mean, error = chebyshev.mean_and_error(values)
        sums = (high - low) * np.array([mean, error, chebyshev.WEIGHTS @ np.abs(values)])
        return np.array([*_with_infinities(sums, values.sum(axis=0)), values[0], values[-1]])


class _Sum(_Integral):
    """The sums of some cases. A panel holds the whole numbers k with low ≤ k < high."""

    def over(self, edges: Array, reach: Array) -> Array:
        """Sum between the limits in the first two rows of `edges`, whose other rows are marks.

        `reach` is the distance within which the terms should have died out.
        """
        limits = edges[:2]
        edges = finite_edges(edges)
        margin = reach * (np.diff(edges, axis=0) > np.maximum(4 * reach, _TERM_BY_TERM))
        rows = margin.any(axis=1)
        edges = np.vstack([edges, (edges[:-1] + margin)[rows], (edges[1:] - margin)[rows]])
        edges.sort(axis=0)
        groups = [self.between(edges)]
        size = self.by_case(groups[0], _SIZE)
        for limit, start, row in [(limits[0], edges[0], _FIRST), (limits[1], edges[-1], _LAST)]:
            case = np.flatnonzero(np.isinf(limit))
            step = (np.sign(limit) * np.maximum(reach, 1e-9 * abs(start)))[case]
            start = start[case]
            while case.size:
                end = start + np.round(step)
                groups.append(fresh := self.measured(case, *np.sort([start, end], axis=0)))
                size = size + self.by_case(fresh, _SIZE)
                rest = np.abs(fresh[row] * step)
                is_far = np.abs(step) > _FURTHEST
                diverges = is_far & (rest > _TOLERANCE * size[case])
                fresh[_VALUE, diverges] = np.inf * fresh[row, diverges]
                going = (rest > _NEGLIGIBLE * size[case]) & ~is_far
                case, start, step = case[going], end[going], 2 * step[going]
        return self.refined(np.hstack(groups))

    def _middle(self, low: Array, high: Array) -> Array:
        return np.floor((low + high) / 2)

    def _rule(self, case: Index, low: Array, high: Array) -> Array:
        length = high - low
        is_long = length > _TERM_BY_TERM
        counts = np.where(is_long, _DEGREE + 1, length).astype(np.intp)
        panel = np.repeat(np.arange(case.size), counts)
        ends = np.cumsum(counts)
        starts = ends - counts
        in_long = is_long[panel]
        offsets = (np.arange(panel.size) - starts[panel]).astype(float)
        steps, which = np.unique(length[is_long] - 1, return_inverse=True)
        nodes = np.round(steps[:, None] * _SHARES)
        offsets[in_long] = nodes[which].ravel()
        values = self.terms(case[panel], low[panel] + offsets)
        plain = np.add.reduceat(values, starts)
        sums = np.array([plain, np.zeros(case.size), np.add.reduceat(np.abs(values), starts)])
        if steps.size:
            inverse = np.linalg.inv(polynomials.chebvander(2 * nodes / steps[:, None] - 1, _DEGREE))
            powers = (2 / steps[:, None]) ** np.arange(-1, _DEGREE, 2)
            weights = np.einsum("im,imk->ik", (powers @ _SUMS + 1) * _IS_EVEN, inverse)[which]
            at_nodes = values[in_long].reshape(-1, _DEGREE + 1)
            last = np.abs(np.einsum("imk,ik->im", inverse[which, -3:], at_nodes)).max(axis=1)
            size = np.vecdot(np.abs(weights), np.abs(at_nodes))
            sums[:, is_long] = np.vecdot(weights, at_nodes), last * length[is_long], size
        return np.array([*_with_infinities(sums, plain), values[starts], values[ends - 1]])


def _with_infinities(sums: Array, plain: Array) -> Array:
    """The value, error and size of panels. One with a term that is not finite is settled."""
    return np.where(np.isfinite(plain), sums, [plain, np.zeros(plain.size), np.abs(plain)])
