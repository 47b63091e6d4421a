"""Diebold and Mariano's statistic on several starts of the same samples, by running sums."""

from collections.abc import Sequence

import numpy as np

from simstudy.numerics.arrays import Array, Index, quiet

_LEAST_VARIANCE = 1e-5
"""As a share of the mean square. Below it, the running sums have lost too many digits."""
_LEAST_DIFFERENCE = 1e-16
"""The mean square as a share of the scores', below which the rule for rounding noise may apply."""


@quiet
def totals_and_variances(
    first: Array, second: Array, sizes: Index, lag_weights: Sequence[Array], *, is_centred: bool
) -> tuple[Array, Array]:
    """By size and replication: the sum of the differences, and the variance of that sum.

    Each of the rising `sizes` has its `lag_weights`. The variance is NaN where it needs the test
    itself: where it is negative or nearly 0, or a score is not finite.
    """
    first, second = first[:, : sizes[-1]], second[:, : sizes[-1]]
    d = first - second

    def up_to_each_size(values: Array) -> Array:
        return np.add.reduceat(values, [0, *sizes[:-1]], axis=1).cumsum(axis=1)

    products = d * d
    totals, squares = up_to_each_size(d), up_to_each_size(products)
    mean = totals / sizes if is_centred else np.zeros_like(totals)
    variances = squares - mean * totals
    if longest := max(map(len, lag_weights)):
        weights = np.array([np.pad(each, (0, longest - len(each))) for each in lag_weights])
        running = np.cumsum(d, axis=1)
        for lag, weight in enumerate(weights.T, start=1):
            products[:, lag - 1] = 0
            np.multiply(d[:, lag:], d[:, :-lag], out=products[:, lag:])
            both_ends = totals - running[:, [lag - 1]] + running[:, np.maximum(sizes - lag - 1, 0)]
            centring = mean * ((sizes - lag) * mean - both_ends)
            variances += 2 * weight * (up_to_each_size(products) + centring)
    size = (np.vecdot(first, first) + np.vecdot(second, second))[:, np.newaxis]
    is_sure = (variances > _LEAST_VARIANCE * squares) & (squares > _LEAST_DIFFERENCE * size)
    is_sure &= (size > 1e-200) & (size < 1e200)
    return totals.T, np.where(is_sure, variances, np.nan).T
