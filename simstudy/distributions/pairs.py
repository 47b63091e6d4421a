"""The expectation of a user's function of two independent draws."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from simstudy.distributions.expectation import CasewiseFunction
from simstudy.distributions.parameters import by_case, patch
from simstudy.numerics.arrays import Array, Mask, Shape
from simstudy.numerics.containers import numbers

Kernel = Callable[[Array, Array], Any]
_RULES = ((8, 3.5), (16, 4.0), (32, 5.0))
"""The nodes for each unit, and the reach, of tanh-sinh rules that are tried in turn."""
_TOLERANCE = 2e-9
_VALUES_AT_ONCE = 2**18
_NESTED_AT_ONCE = 16


def expected(law: Any, kernel: Kernel) -> Array:
    """By a product rule, and by one expectation within another where that does not converge."""
    diagonal = CasewiseFunction(lambda x: kernel(x, x), law)
    result, is_open = np.full(diagonal.shape, np.nan), np.ones(diagonal.shape, dtype=bool)
    for rule in () if law.has_atoms_hook() else _RULES:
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


def _by_product_rule(law: Any, kernel: Kernel, shape: Shape, density: int, reach: float) -> Array:
    """Over the levels u < v of the two draws, so that a kink at X = X′ lies on the edge.

    The result is NaN where the rule on every other node differs, or the terms have not died out.
    """
    t = np.arange(-density * reach, density * reach + 1) / density
    share, rest = special.expit(np.pi * np.sinh(t)), special.expit(-np.pi * np.sinh(t))
    weights = np.pi * np.cosh(t) * share * rest / density
    row, column = (each.ravel() for each in np.indices((t.size, t.size)))
    area = weights[row] * rest[row] * weights[column]
    is_coarse = (row % 2 == 0) & (column % 2 == 0)
    is_edge = (row % (t.size - 1) == 0) | (column % (t.size - 1) == 0)
    fine, coarse, size, edge = np.zeros((4, *shape))
    step = max(_VALUES_AT_ONCE // max(int(np.prod(shape)), 1), 1)
    for start in range(0, row.size, step):
        some = slice(start, start + step)
        rows, place = np.unique(row[some], return_inverse=True)
        first = _quantiles(law, share[rows], rest[rows], shape)[place]
        below = share[row[some]] + rest[row[some]] * share[column[some]]
        second = _quantiles(law, below, rest[row[some]] * rest[column[some]], shape)
        values = numbers(kernel(first, second)) + numbers(kernel(second, first))
        values = np.broadcast_to(values, (len(below), *shape))
        sizes = np.abs(values)
        fine = fine + np.tensordot(area[some], values, 1)
        coarse = coarse + np.tensordot(4 * area[some] * is_coarse[some], values, 1)
        size = size + np.tensordot(area[some], sizes, 1)
        edge = edge + np.tensordot(area[some] * is_edge[some], sizes, 1)
    has_converged = np.abs(fine - coarse) + density * edge <= _TOLERANCE * size
    return np.where(has_converged, fine, np.nan)


def _quantiles(law: Any, below: Array, above: Array, shape: Shape) -> Array:
    """The points with these probabilities on either side, on an axis before those of the cases."""
    standard, loc, scale = law.standard_form_hook() or (law, 0.0, 1.0)
    is_upper = above < below
    tail = np.minimum(below, above).reshape(-1, *(1 for _ in shape))
    points = np.empty(np.broadcast_shapes(tail.shape, standard.shape))
    for upper in (False, True):
        if (chosen := is_upper == upper).any():
            points[chosen] = standard.tail_point_hook(tail[chosen], upper)
    return numbers(loc + scale * points)
