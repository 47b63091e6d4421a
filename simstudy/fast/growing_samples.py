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
    itself: where it is negative or nearly 0, or a score is not finite. It is 0 if all the
    differences are the same.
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
    is_in_range = (size > 1e-200) & (size < 1e200)
    is_signal = is_in_range & (squares > _LEAST_DIFFERENCE * size)
    variances[~(is_signal & (variances > _LEAST_VARIANCE * squares))] = np.nan
    if (rows := np.flatnonzero(np.isnan(variances).any(axis=1))).size:
        # Under a weighted score, the differences are all the same until a case is in the region.
        changes = d[rows] != d[rows, :1]
        unchanged = np.where(changes.any(axis=1), changes.argmax(axis=1), sizes[-1])
        is_plain = (d[rows, :1] == 0) | (is_signal[rows] & is_centred)
        is_constant = (sizes <= unchanged[:, np.newaxis]) & is_plain
        variances[rows] = np.where(is_constant, 0, variances[rows])
    return totals.T, variances.T
