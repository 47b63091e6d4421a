"""The expectation of a user's function of two independent draws."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from simstudy.distributions.expectation import CasewiseFunction
from simstudy.distributions.parameters import by_case, patch
from simstudy.numerics.arrays import Array, Mask, Shape
from simstudy.numerics.containers import numbers

Kernel = Callable[[Array, Array], Any]
_RULES = ((8, 3.5, False), (8, 3.5, True), (16, 4.0, True), (32, 5.0, True), (96, 3.5, True))
"""Tanh-sinh rules to try in turn: nodes for each unit, reach, and whether to cut at the marks."""
_MOST_MARKS = 12
_TOLERANCE = 2e-9
_VALUES_AT_ONCE = 2**18
_NESTED_AT_ONCE = 16


def expected(law: Any, kernel: Kernel) -> Array:
    """By a product rule, and by one expectation within another where that does not converge."""
    diagonal = CasewiseFunction(lambda x: kernel(x, x), law)
    result, is_open = np.full(diagonal.shape, np.nan), np.ones(diagonal.shape, dtype=bool)
    rules = _RULES[law.has_atoms_hook() :]  # Atoms need the cuts.
    for rule in () if law.has_counts_hook() or len(law.marks_hook()) > _MOST_MARKS else rules:
        if diagonal.is_by_case or not law.shape:  # The kernel's own arrays cannot be picked from.
            found = _by_product_rule(law, kernel, diagonal.shape, *rule)
            result = np.where(is_open, found, result)
        else:
            result = patch(
                result, is_open, lambda d, r: _by_product_rule(d, kernel, d.shape, *r), law, rule
            )
        if not (is_open := np.isnan(result)).any():
            return result[()]
    return _completed(result, is_open, law, kernel, is_by_case=diagonal.is_by_case)


def _completed(
    result: Array, is_open: Mask, law: Any, kernel: Kernel, *, is_by_case: bool
) -> Array:
    def nested(some: Any) -> Array:
        value: Array = some.expect(lambda x: some.expect(lambda other: kernel(x, other)))
        return value

    if is_by_case or not law.shape:
        return np.where(is_open, nested(law), result)[()]
    return patch(result, is_open, lambda some: by_case(nested, some, chunk=_NESTED_AT_ONCE), law)


class _Stretch(NamedTuple):
    """A stretch of levels: the probabilities below it, within it and above it."""

    below: Array
    width: Array
    above: Array


def _stretches(law: Any, is_cut: bool) -> list[_Stretch]:
    """The levels between the marks, where the quantile function is smooth. An atom has its own."""
    marks = [*law.marks_hook(), *map(law.just_below_hook, law.atoms_hook())] if is_cut else []
    points = np.array([np.broadcast_to(x, law.shape) for x in (-np.inf, *marks, np.inf)])
    points = np.sort(np.where(np.isnan(points), np.inf, points), axis=0)
    below = np.where(np.isinf(points), points > 0, law.cdf(points))
    above = np.where(np.isinf(points), points < 0, law.sf(points))
    widths = np.where(below[1:] < 0.5, np.diff(below, axis=0), -np.diff(above, axis=0))
    found = map(_Stretch, below[:-1], widths, above[1:])
    return [stretch for stretch in found if np.any(stretch.width > 0)]


def _by_product_rule(
    law: Any, kernel: Kernel, shape: Shape, density: int, reach: float, is_cut: bool
) -> Array:
    """Over the levels u < v of the two draws, so that a kink at X = X′ lies on the edge.

    The result is NaN where the rule on every other node differs, or the terms have not died out.
    """
    standard, loc, scale = law.standard_form_hook() or (law, 0.0, 1.0)
    t = np.arange(-density * reach, density * reach + 1) / density
    share, rest = special.expit(np.pi * np.sinh(t)), special.expit(-np.pi * np.sinh(t))
    weights = np.pi * np.cosh(t) * share * rest / density

    def draws(stretch: _Stretch, share: Array, rest: Array) -> Array:
        share, rest = (each.reshape(-1, *(1 for _ in shape)) for each in (share, rest))
        below, above = stretch.below + stretch.width * share, stretch.above + stretch.width * rest
        return numbers(loc + scale * _quantiles(standard, below, above))

    fine, coarse, size, edge = np.zeros((4, *shape))
    step = max(_VALUES_AT_ONCE // max(int(np.prod(shape)), 1), 1)
    pairs = itertools.combinations_with_replacement(_stretches(standard, is_cut), 2)
    for (lower, upper), start in itertools.product(pairs, range(0, t.size**2, step)):
        row, column = np.divmod(np.arange(start, min(start + step, t.size**2)), t.size)
        area, mass = weights[row] * weights[column], lower.width * upper.width
        rows, place = np.unique(row, return_inverse=True)
        first = draws(lower, share[rows], rest[rows])[place]
        if lower is upper:  # A triangle: the second level lies beyond the first.
            area = area * rest[row]
            second = draws(upper, share[row] + rest[row] * share[column], rest[row] * rest[column])
        else:
            columns, place = np.unique(column, return_inverse=True)
            second = draws(upper, share[columns], rest[columns])[place]
        values = numbers(kernel(first, second)) + numbers(kernel(second, first))
        values = np.broadcast_to(values, (len(row), *shape))
        sizes = np.abs(values)
        is_coarse = (row % 2 == 0) & (column % 2 == 0)
        is_edge = (row % (t.size - 1) == 0) | (column % (t.size - 1) == 0)
        sums = [
            (area, values),
            (4 * area * is_coarse, values),
            (area, sizes),
            (area * is_edge, sizes),
        ]
        fine, coarse, size, edge = (
            total + np.where(mass > 0, mass * np.tensordot(factors, terms, 1), 0.0)
            for total, (factors, terms) in zip((fine, coarse, size, edge), sums, strict=True)
        )
    has_converged = np.abs(fine - coarse) + density * edge <= _TOLERANCE * size
    return np.where(has_converged, fine, np.nan)


def _quantiles(law: Any, below: Array, above: Array) -> Array:
    """The points with these probabilities on either side, each found from the smaller."""
    points = np.zeros(np.broadcast_shapes(below.shape, law.shape))
    tail = np.minimum(below, above)
    for upper in (False, True):
        chosen = ((above < below) == upper) & (tail > 0)
        points = patch(points, chosen, lambda d, p, s: d.tail_point_hook(p, s), law, tail, upper)
    return points
