"""Tells when finite values look like draws with no finite mean, or no finite variance."""

import math

import numpy as np

from simstudy.diagnostics import fit_tail
from simstudy.numerics.arrays import Array

NO_MEAN = (
    "largest values fall off like a power law with a shape near 1 or above: the mean may be "
    "infinite, or rest on rare cases, so trust neither it nor its standard error"
)
NO_VARIANCE = (
    "largest values fall off like a power law with a shape near 1/2 or above: the variance may "
    "be infinite, and the standard error too small"
)
_FEWEST = 1000


def doubts_about_mean(values: Array) -> dict[str, int]:
    """Return a warning about a heavy tail, if any, with the number of values that it rests on.

    A generalised Pareto tail of shape ξ has moments below 1/ξ only. As in Vehtari et al. (2024),
    it is fitted to the largest 3√n of the n values, here in absolute size.
    """
    if values.size < _FEWEST or not np.isfinite(values).all():
        return {}
    # A quick way out: under such a tail, one value has a fair share of the sum of squares.
    with np.errstate(all="ignore"):
        squares = (values - values.mean()) ** 2
        if squares.max() <= 0.005 * squares.sum() < np.inf:
            return {}
    count = int(3 * math.sqrt(values.size))
    sizes = np.abs(values - np.median(values)).ravel()
    top = np.sort(np.partition(sizes, -count - 1)[-count - 1 :])
    if top[-1] < 5 * top[0]:  # Far too light a tail to be worth a fit.
        return {}
    # Scores of rare events spread over many sizes too, but their very largest lie close together.
    fit = fit_tail(top, top[[0, -1 - count // 8]])
    shape, of_largest = fit.shape
    error, wide_error = 1.5 / np.sqrt(fit.exceedances.clip(1))
    if not (shape > 0.5 and of_largest > max(min(shape, 1) - 3 * wide_error, 0.15)):
        return {}
    return {NO_MEAN if shape > max(1 - 3 * error, 0.75) else NO_VARIANCE: count}
